"""Checking an estimator's options, and turning them into the parts of a model."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..core.arrays import Array
from ..core.em import Solver
from ..core.model import Model
from ..core.part import Modifier
from ..core.parts.drift import EstimatedDrift, TiedDrift
from ..core.parts.dynamics import Dynamics
from ..core.parts.full_noise import FullNoise
from ..core.parts.loadings import Loadings
from ..core.parts.noise import DiagonalNoise, IsotropicNoise, Noise
from ..core.parts.plug_in import PlugIn
from ..core.parts.relevance import RelevanceNoise
from ..core.parts.serial_noise import SerialNoise
from ..core.parts.sparse_loadings import SparseLoadings
from ..core.parts.student_t import CRASH, StudentPredictors, StudentTargets, common_shocks
from ..core.parts.volatility import FactorVolatility, Volatility
from ..data.outliers import OutlierRule
from ..errors import InputError, listing, require_count, require_known
from .layout.schema import Schema, SeriesNames, learn_schema
from .layout.timeline import AlignedData, Timing, slow_groups

_NOISES: dict[str, type[Noise]] = {
    "isotropic": IsotropicNoise,
    "diagonal": DiagonalNoise,
    "full": FullNoise,
}
# The options that take one of a few names.
CHOICES = {"noise": tuple(_NOISES), "missing": ("exact", "impute"), "solver": ("auto", "em")}

# The pairs of options that have no meaning together, each with the reason.
_NEEDS_OWN_NOISE = "it weighs each cell's own noise, and correlated noise is shared"
_REASONS = {
    ("relevance", "noise='diagonal'"): "each of them sets the predictors' noise variances",
    ("relevance", "noise='full'"): "each of them sets the predictors' noise variances",
    ("noise_lags", "noise='full'"): "noise that is correlated over series and time is more factors",
    ("predictor_df", "noise='full'"): _NEEDS_OWN_NOISE,
    ("target_df with several targets", "noise='full'"): _NEEDS_OWN_NOISE,
    ("target_weight", "noise='full'"): "a full covariance has no one variance to fix a ratio of",
    ("sparsity", "shrinkage"): "each of them is a prior on the targets' loadings",
    ("sparsity", "prior_cov"): "sparsity decides the number of factors and their basis",
}


def _flags(blocks: Any) -> Array:
    try:
        values = np.asarray(blocks, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or not values.size or not np.isin(values, (0, 1)).all():
        raise InputError(
            "blocks must be a table of True and False (or 1 and 0) with no gaps: a row for each "
            "predictor and then each target, and a column for each factor."
        )
    return values.astype(bool)


def factor_names(k: int, blocks: Any = None) -> list[str]:
    """Return the factors' names, which are the columns of a table of blocks if those are text."""
    if isinstance(blocks, pd.DataFrame) and all(isinstance(name, str) for name in blocks.columns):
        return list(blocks.columns)
    return [f"factor{i}" for i in range(k)]


def _rows_by_name(blocks: pd.DataFrame, schema: Schema) -> Array:
    """Return each series' row in `blocks`. Unnamed targets take the remaining rows, in order."""
    for kind, labels in (("row", blocks.index), ("column", blocks.columns)):
        if labels.has_duplicates:
            repeated = listing(map(repr, labels[labels.duplicated()].unique()))
            raise InputError(f"blocks has more than one {kind} named {repeated}. Keep one.")
    predictors = schema.x.labels("x")
    targets = schema.y.names or list(blocks.index.difference(predictors, sort=False))
    if absent := [name for name in [*predictors, *targets] if name not in blocks.index]:
        raise InputError(
            f"blocks has no row for {listing(map(repr, absent))}. Its index must name every "
            "predictor and target."
        )
    if len(targets) != schema.n_targets:
        raise InputError("y has no names to look up in blocks. Name its columns as they are there.")
    return blocks.index.get_indexer(pd.Index([*predictors, *targets], tupleize_cols=False))


def allowed_loadings(blocks: Any, schema: Schema, k: int) -> Array:
    """Return the (p + q, k) mask of free loadings, for the series that the model uses."""
    flags, p, q = _flags(blocks), schema.n_columns, schema.n_targets
    if isinstance(blocks, pd.DataFrame) and schema.x.names is not None:
        flags = flags[_rows_by_name(blocks, schema)]
    elif isinstance(blocks, pd.DataFrame) and list(blocks.index) != list(range(len(blocks))):
        raise InputError(
            "blocks names its rows, but the columns of X have no names to match them with. Pass X "
            "as a DataFrame (in a pipeline, use set_output), or blocks as an array in X's order."
        )
    if flags.shape != (p + q, k):
        raise InputError(
            f"blocks has the shape {flags.shape}, but needs {(p + q, k)}: a row for each of the "
            f"{p} predictors and then the {q} targets, and a column for each of the "
            f"n_components={k} factors. Correct blocks, or n_components."
        )

    if len(idle := np.flatnonzero(~flags.any(axis=1))):
        names = map(schema.label, idle)
        raise InputError(
            f"blocks lets {listing(names)} load on no factor. Allow each series at least one, or "
            "leave it out."
        )
    flags = flags[schema.series]
    if len(idle := np.flatnonzero(~flags.any(axis=0))):
        factors = listing(factor_names(k, blocks)[a] for a in idle)
        raise InputError(
            f"blocks lets no usable series load on the factor {factors}. Allow it at least one, "
            "or remove its column."
        )
    return flags


@dataclass(frozen=True)
class FitPlan:
    """The parts, solver and options of a fit, which is all that it needs besides its data."""

    model: Model  # its parts have no parameters yet, and no factors until "auto" has chosen
    solver: Solver
    standardize: bool | str = True
    prior_cov: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)  # the estimator's, as given

    def with_factors(self, k: int) -> "FitPlan":
        dynamics = self.model.dynamics.but(n_factors=k)
        return replace(self, model=self.model._replace(dynamics=dynamics))

    def with_options(self, **options: Any) -> "FitPlan":
        """Return the plan under other options for the factors and the noise."""
        options = {**self.options, **options}
        model = self.model._replace(dynamics=_dynamics(options), noise=_noise(options))
        return replace(self, model=model, options=options)

    @property
    def blocks(self) -> Any:
        return self.options.get("blocks")

    @property
    def relevance(self) -> float:
        """The power of the relevance weights, which is zero if all predictors count the same."""
        return self.options.get("relevance") or 0

    def without_crashes(self, timing: Timing, data: AlignedData) -> AlignedData:
        """Remove every value that includes a crash, if the model expects outliers in X.

        Sizes are in interquartile ranges here, which a crash does not inflate. Where crashes are
        the usual state, only the worst are removed, so that each target keeps half of its values.
        """
        if not self.model.find(StudentPredictors):
            return data
        shocks = common_shocks(OutlierRule.fit(data.X).distances(data.X), ~np.isnan(data.X))
        if shocks.max() <= CRASH:
            return data
        table, rows = data.table, np.arange(len(shocks))
        worst = np.repeat(shocks[:, None], table.shape[1], axis=1)
        for columns, first, last in slow_groups(timing, data):
            spans = zip(first.clip(0), last + 1, strict=True)
            by_period = np.array([shocks[start:stop].max(initial=0.0) for start, stop in spans])
            worst[:, columns] = by_period[np.searchsorted(last[:-1], rows), None]
        limit = CRASH
        for j, seen in enumerate(~np.isnan(data.Y.T), data.X.shape[1]):
            limit = np.sort(worst[seen, j])[: seen.sum() // 2 + 1].max(initial=limit)
        calm = data.with_table(np.where(worst > limit, np.nan, table))
        return replace(calm, controls=data.controls)

    def without_outliers(self, data: AlignedData) -> AlignedData:
        """Remove the outliers in X, if the model expects some, so that they set no scale."""
        if not self.model.find(StudentPredictors):
            return data
        is_outlier = OutlierRule.fit(data.X).cells(data.X)
        return replace(data, X=np.where(is_outlier, np.nan, data.X)) if is_outlier.any() else data

    def schema_for(self, timing: Timing, data: AlignedData, names: SeriesNames) -> Schema:
        cleaned = self.without_outliers(self.without_crashes(timing, data))
        return learn_schema(timing, cleaned, names, self.standardize)

    def model_for(self, schema: Schema) -> Model:
        """Return the model with the zero loadings that `blocks` imposes on these series."""
        if self.blocks is None:
            return self.model
        allowed = allowed_loadings(self.blocks, schema, self.model.n_factors)
        _require_zeros_kept(allowed, prior_root(self.prior_cov, self.model.n_factors))
        return self.model._replace(loadings=self.model.loadings.but(allowed=allowed))


def _number(name: str, value: Any, low: float, high: float, *, above: bool = False) -> float:
    """Require a real number with low <= value < high, and also low < value if `above`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not low <= value < high or (above and value == low):
        interval = f"{'(' if above else '['}{low:g}, {high:g})"
        raise InputError(f"{name} must be a number in {interval}, not {value!r}.")
    return float(value)


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def decays(volatility: Any) -> tuple[float, float]:
    """Return the option `volatility` as a pair of decays, for X and for y."""
    pair = list(volatility) if np.ndim(volatility) == 1 else [volatility] * 2
    if len(pair) != 2:
        raise InputError("volatility must be one decay, or a pair (for X, for y).")
    x, y = (_number("volatility (the EWMA decay)", decay, 0, 1) for decay in pair)
    return x, y


def _loadings(options: Mapping[str, Any], n_controls: int) -> Loadings:
    shrinkage, given = options["shrinkage"], options["control_shrinkage"]
    shrinkage = 0.0 if shrinkage is None else _number("shrinkage", shrinkage, 0, np.inf)
    if options["sparsity"] is not None and not _is_auto(options["sparsity"]):
        raise InputError(f"sparsity must be 'auto' or None, not {options['sparsity']!r}.")
    kind = Loadings if options["sparsity"] is None else SparseLoadings
    if given is None:
        return kind(shrinkage)
    values = list(given) if np.ndim(given) == 1 else [given] * n_controls
    if len(values) != n_controls:
        raise InputError(f"control_shrinkage needs one number, or one per control ({n_controls}).")
    precisions = [_number("control_shrinkage", value, 0, np.inf) for value in values]
    return kind(shrinkage, np.array(precisions))


def _dynamics(options: Mapping[str, Any]) -> Dynamics:
    k, blocks = options["n_components"], options["blocks"]
    if _is_auto(k) and blocks is not None:
        k = _flags(blocks).shape[1]
    elif _is_auto(k):
        k = 0 if options["prior_cov"] is None else max(len(np.atleast_1d(options["prior_cov"])), 1)
    else:
        k = require_count("n_components (unless 'auto')", k, 1)
    return Dynamics(k, require_count("factor_lags", options["factor_lags"], 0, limits.FACTOR_LAGS))


def _noise(options: Mapping[str, Any]) -> Noise:
    ratio, power = options["target_weight"], options["relevance"]
    ratio = None if ratio is None else _number("target_weight", ratio, 1e-9, 1e9)
    if (most := options["slow_relevance"]) is not None:
        most = _number("slow_relevance", most, 1e-9, np.inf)
    if power is not None and (power := _number("relevance", power, 0, 100)):
        return RelevanceNoise(ratio, power=power, most_for_slow=most)
    if most is not None:
        raise InputError("slow_relevance limits the weights of relevance. Set that, or drop it.")
    return _NOISES[options["noise"]](ratio)


def _modifiers(options: Mapping[str, Any]) -> tuple[Modifier, ...]:
    """Return the optional parts, in the order in which they are updated."""
    modifiers: list[Modifier] = []
    if options["missing"] == "impute":
        modifiers.append(PlugIn())
    if (volatility := options["volatility"]) is not None:
        modifiers.append(Volatility(decays(volatility)))
    if (df := options["target_df"]) is not None:
        modifiers.append(StudentTargets(_number("target_df", df, 2, np.inf, above=True)))
    if (df := options["predictor_df"]) is not None:
        modifiers.append(StudentPredictors(_number("predictor_df", df, 2, np.inf, above=True)))
    if (decay := options["factor_volatility"]) is not None:
        decay = _number("factor_volatility (the EWMA decay)", decay, 0, 1)
        modifiers.append(FactorVolatility(decay))
    if require_count("noise_lags", options["noise_lags"], 0, 1):
        modifiers.append(SerialNoise())
    if _is_auto(drift := options["drift"]):
        modifiers.append(EstimatedDrift())
    elif drift is not None and (ratio := _number("drift (unless 'auto')", drift, 0, 1e6)):
        modifiers.append(TiedDrift(ratio=ratio))
    return tuple(modifiers)


def _require_compatible(options: Mapping[str, Any], n_targets: int) -> None:
    """Refuse options that cannot be combined. Each must already be valid on its own."""
    in_use = {
        name
        for name, value in options.items()
        if value is not None and not (np.isscalar(value) and value == 0)
    }
    in_use.add(f"noise={options['noise']!r}")
    if "target_df" in in_use and n_targets > 1:
        in_use.add("target_df with several targets")
    for (one, other), reason in _REASONS.items():
        if one in in_use and other in in_use:
            raise InputError(f"{one} cannot be combined with {other}: {reason}. Drop one of them.")


def _require_zeros_kept(allowed: Array, root: Array) -> None:
    """Refuse a `prior_cov` whose change of basis would fill in the zeros of `blocks`."""
    inverse = np.abs(np.linalg.inv(root))
    if (allowed @ (inverse > 1e-12 * inverse.max()) & ~allowed).any():
        raise InputError(
            "prior_cov cannot correlate factors that blocks keeps apart: that would fill in the "
            "zeros. Make it diagonal between blocks, or drop it."
        )


def checked_standardize(value: Any) -> bool | str:
    """Return the option `standardize` as True, False or "none", and refuse any other text."""
    if isinstance(value, str) and value != "none":
        raise InputError(f"standardize must be True, False or 'none', not {value!r}.")
    return value if isinstance(value, str) else bool(value)


def solver_for(tol: Any, max_iter: Any, *, accelerated: bool = True) -> Solver:
    tol, max_iter = _number("tol", tol, 0, np.inf), require_count("max_iter", max_iter, 1)
    return Solver(accelerated, tol, max_iter)


def plan_for(options: Mapping[str, Any], n_targets: int, n_controls: int) -> FitPlan:
    """Check the options of `PTFA`, and turn them into parts."""
    for name, known in CHOICES.items():
        require_known(name, options[name], known)
    model = Model(
        _loadings(options, n_controls), _dynamics(options), _noise(options), _modifiers(options)
    )
    _require_compatible(options, n_targets)
    accelerated = options["solver"] == "auto"
    solver = solver_for(options["tol"], options["max_iter"], accelerated=accelerated)
    solver = replace(solver, n_starts=require_count("n_init", options["n_init"], 1, limits.STARTS))
    standardize = checked_standardize(options["standardize"])
    return FitPlan(model, solver, standardize, options["prior_cov"], options)


def prior_root(prior_cov: Any, k: int) -> Array:
    """Return the lower Cholesky factor of V_F, the covariance of the factors' shocks."""
    if prior_cov is None:
        return np.eye(k)
    try:
        matrix = np.atleast_2d(np.asarray(prior_cov, dtype=float))
        sound = matrix.shape == (k, k) and np.isfinite(matrix).all()
        if sound and np.abs(matrix - matrix.T).max() <= 1e-8 * np.abs(matrix).max():
            return np.linalg.cholesky(matrix)
    except (TypeError, ValueError):  # LinAlgError is a ValueError
        pass
    raise InputError(f"prior_cov must be a symmetric, positive definite {k} x {k} matrix.")
