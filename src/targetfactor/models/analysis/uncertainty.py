"""Standard errors and intervals from the draws of a bootstrap, however those are made."""

from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from ... import limits
from ...arguments import interval_level, require_jobs
from ...core.arrays import Array
from ...core.threads import one_thread
from ...display import Outlined, html_table
from ...errors import InputError, ModelWarning, listing, require_count, warn
from ...notes import collecting
from ...progress import counting
from ..attributes import coefficients_of
from ..fitted import FittedModel
from ..layout.schema import by_series, tidy
from .bootstrap import Sampler, sampler_for
from .responses import responses_of
from .rotations import Matcher, rotated_loadings, warn_if_fixed

# Work is counted in cells times factors times EM iterations. An iteration has a fixed cost too.
_ITERATION_WORK, _HEAVY_WORK = 50_000, 1e9
_LOOSE_TURN = 20.0  # degrees; by a rule of thumb, a factor that turns further is ill-defined


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Outlined):
    """The result of `PTFA.uncertainty`. Each table has estimate, std, lower and upper.

    Attributes
    ----------
    x_loadings_std, y_loadings_std : (p, k) and (q, k)
        Standard errors of the loadings, in the rotation asked for.
    coef_std : like `coef_`
        None where the model has no `coef_`.
    loadings : DataFrame
        By series and factor. The last column, role, is "predictor" or "target".
    coefficients : DataFrame
        By target and series, in the data's units; None where the model has no `coef_`.
    responses : DataFrame
        By series, shock and step, with the role. The shocks are those of `impulse_responses`.
    draws, failed : int
        How many draws these rest on, and how many more could not be fitted.
    block_length : float
        In periods of X, as chosen from the data. None if the draws were simulated.
    """

    x_loadings_std: Array
    y_loadings_std: Array
    coef_std: Array | None
    loadings: pd.DataFrame
    coefficients: pd.DataFrame | None
    responses: pd.DataFrame
    draws: int
    failed: int
    block_length: float | None

    @property
    def _caption(self) -> str:
        return f"Uncertainty from {self.draws} draws ({self.failed} failed)"

    def __str__(self) -> str:
        return f"{self._caption}\n\n{self.loadings}"

    def _repr_html_(self) -> str:
        return html_table(self._caption, self.loadings)


class _Statistics(NamedTuple):
    """The quantities that are measured on each draw."""

    loadings: Array  # (p + q, k)
    turns: Array  # (k,) of its factors away from the fit's, in degrees
    responses: Array  # (p + q, k, steps + 1)
    coef: Array | None  # like coef_
    converged: bool


def _with_exact_zeros(values: Array) -> Array:
    """Round to zero the entries that the rotation fixes at zero. The first axis is the series."""
    sizes = np.abs(values)
    largest = sizes.max(axis=tuple(range(1, values.ndim)), keepdims=True)
    return np.where(sizes < 1e-13 * largest, 0.0, values)


def _draw(
    sampler: Sampler, factors: Matcher, shocks: Matcher, steps: int, seed: np.random.SeedSequence
) -> _Statistics | str:
    """Make one draw and measure it, matched to the fit, or return the reason why that failed.

    It runs on one thread, so that every process rounds alike.
    """
    with one_thread(), collecting():  # the fit itself has warned of what applies to it
        try:
            other = sampler.draw(np.random.default_rng(seed))
            if not np.array_equal(other.schema.used, sampler.fitted.schema.used):
                return "A predictor was constant or empty."
            loadings, turns = factors.match(other)
            responses = np.einsum("iah,ab->ibh", responses_of(other, steps), shocks.basis(other))
            coef = coefficients_of(other).get("coef_")
        except (InputError, FloatingPointError, np.linalg.LinAlgError) as error:
            return str(error)
    loadings, responses = _with_exact_zeros(loadings), _with_exact_zeros(responses)
    return _Statistics(loadings, turns, responses, coef, other.training.converged)


def _is_heavy(fitted: FittedModel, draws: int) -> bool:
    """Return whether the draws take longer than starting worker processes does."""
    cells = len(fitted.training.rows) * fitted.model.loadings.matrix.size
    return draws * len(fitted.training.path) * (cells + _ITERATION_WORK) > _HEAVY_WORK


def _usable(results: list[_Statistics | str]) -> list[_Statistics]:
    """Return the draws that could be fitted, and warn about the others."""
    usable = [result for result in results if isinstance(result, _Statistics)]
    if failed := [result for result in results if isinstance(result, str)]:
        what = f"{len(failed)} of {len(results)} bootstrap draws failed"
        why = f"The first said: {failed[0]}"
        if len(usable) < 2:
            raise InputError(f"{what}, which leaves too few. {why}")
        message = f"{what} and were left out, so the intervals may be too narrow. {why}"
        warn(message, ModelWarning, code="bootstrap-draws-failed")
    if unfinished := sum(not result.converged for result in usable):
        warn(
            f"EM stopped before converging in {unfinished} of {len(results)} bootstrap draws, "
            "which were kept.",
            ConvergenceWarning,
            code="bootstrap-not-converged",
            remedy="Raise max_iter or tol, or use fewer factors.",
        )
    return usable


def _warn_of_loose_factors(fitted: FittedModel, usable: list[_Statistics], rotation: str) -> None:
    """Warn of factors that nearly tie, whose uncertainty the bootstrap understates."""
    turns = np.quantile([one.turns for one in usable], 0.9, axis=0)
    if loose := list(compress(fitted.factor_names, turns > _LOOSE_TURN)):
        warn(
            f"The {rotation} rotation hardly pins down {listing(loose)}: a tenth of the draws "
            f"turn each by over {_LOOSE_TURN:g} degrees, and the intervals of their loadings may "
            "be too narrow.",
            ModelWarning,
            code="rotation-ill-defined",
            remedy="Try fewer factors or another rotation.",
        )


def _spread(
    estimate: Array, draws: list[Array], sampler: Sampler, level: float
) -> dict[str, Array]:
    """Return the draws' standard deviation, and their percentiles centred on the estimate.

    Draws repeat the estimate's own bias, so their plain percentiles would have it twice.
    """
    stacked = np.array(draws)
    probabilities = [(1 - level) / 2, 0.5, (1 + level) / 2]
    # By this method, a further draw falls between two percentiles as often as they say.
    low, median, high = np.quantile(stacked, probabilities, axis=0, method="weibull")
    widening = sampler.interval_factor(level)
    return {
        "estimate": estimate,
        "std": sampler.std_factor * stacked.std(axis=0, ddof=1),
        "lower": estimate + widening * (low - median),
        "upper": estimate + widening * (high - median),
    }


def _loadings_table(fitted: FittedModel, columns: dict[str, Array]) -> pd.DataFrame:
    return by_series(fitted.schema, {"factor": fitted.factor_names}, columns)


def _responses_table(fitted: FittedModel, columns: dict[str, Array]) -> pd.DataFrame:
    steps = range(columns["estimate"].shape[-1])
    return by_series(fitted.schema, {"shock": fitted.factor_names, "step": steps}, columns)


def without_draws(
    fitted: FittedModel, rotation: str, steps: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of loadings and responses, with their errors and intervals left blank."""

    def blank(estimate: Array) -> dict[str, Array]:
        unknown = np.full(estimate.shape, np.nan)
        return {"estimate": estimate, "std": unknown, "lower": unknown, "upper": unknown}

    warn_if_fixed(fitted, rotation)
    loadings = _loadings_table(fitted, blank(rotated_loadings(fitted, rotation)))
    return loadings, _responses_table(fitted, blank(responses_of(fitted, steps)))


def uncertainty_of(
    fitted: FittedModel,
    draws: int,
    seed: int,
    *,
    level: float,
    rotation: str,
    steps: int,
    jobs: int | None,
    sampler: Sampler | None = None,
) -> Uncertainty:
    """Run the bootstrap that `PTFA.uncertainty` describes. The default sampler suits the fit."""
    draws, level = require_count("draws", draws, 2, limits.DRAWS), interval_level(level)
    seed = require_count("seed", seed, 0)
    require_jobs(jobs)
    loadings, responses = rotated_loadings(fitted, rotation), responses_of(fitted, steps)
    if draws * responses.size > limits.PANEL_CELLS:
        raise InputError(
            f"draws={draws} and steps={steps} make {draws * responses.size:,} responses, over the "
            f"limit of {limits.PANEL_CELLS:,}. Use fewer steps or draws."
        )

    warn_if_fixed(fitted, rotation)
    sampler = sampler or sampler_for(fitted)
    if jobs is None:
        jobs = -1 if _is_heavy(fitted, draws) else 1
    factors, shocks = Matcher(fitted, rotation), Matcher(fitted, "targeted")
    draw = joblib.delayed(partial(_draw, sampler, factors, shocks, steps))
    seeds = np.random.SeedSequence(seed).spawn(draws)
    drawn = joblib.Parallel(jobs, return_as="generator", max_nbytes=None)(map(draw, seeds))
    usable = _usable(list(counting(drawn, "bootstrap draws", draws)))
    _warn_of_loose_factors(fitted, usable, rotation)

    of_loadings = _spread(loadings, [one.loadings for one in usable], sampler, level)
    of_responses = _spread(responses, [one.responses for one in usable], sampler, level)
    schema, coef_std, coefficients = fitted.schema, None, None
    if (coef := coefficients_of(fitted).get("coef_")) is not None:
        of_coef = _spread(coef, [np.asarray(one.coef) for one in usable], sampler, level)
        axes = {"target": schema.y.labels("y"), "series": schema.x.labels("x")}
        coef_std, coefficients = of_coef["std"], tidy(axes, of_coef)
    return Uncertainty(
        x_loadings_std=of_loadings["std"][: schema.n_columns],
        y_loadings_std=of_loadings["std"][schema.n_columns :],
        coef_std=coef_std,
        loadings=_loadings_table(fitted, of_loadings),
        coefficients=coefficients,
        responses=_responses_table(fitted, of_responses),
        draws=len(usable),
        failed=draws - len(usable),
        block_length=sampler.length,
    )
