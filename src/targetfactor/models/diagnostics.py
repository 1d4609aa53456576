"""The checks before a fit, and the warnings after it."""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .. import limits
from ..core.em import Fit, Solver
from ..core.model import Model
from ..core.observations import Observations
from ..core.parts.full_noise import FullNoise
from ..core.parts.serial_noise import SerialNoise
from ..errors import InputError, ModelWarning, listing, warn
from .schema import Schema


def require_enough_data(schema: Schema, obs: Observations, n_rows: int, model: Model) -> None:
    k, lags, p = model.n_factors, model.dynamics.lags, len(schema.used)
    if k > min(p, n_rows - 1):
        raise InputError(
            f"n_components={k} is too large: it can be at most {min(p, n_rows - 1)} with {p} "
            f"usable predictors (n_features={p}) and {n_rows} rows. Use fewer factors."
        )
    if lags and (lags + 1) * k >= n_rows:
        raise InputError(
            f"factor_lags={lags} with {k} factors needs more than {(lags + 1) * k} rows, and X "
            f"has {n_rows}. Use fewer lags or factors."
        )
    targets = obs.batches[-1]
    if targets.is_target and len(scarce := np.flatnonzero(targets.seen.sum(axis=0) < 2)):
        raise InputError(
            f"The target {listing(map(schema.y.label, scarce))} has fewer than two values whose "
            "periods lie within X and whose controls are known. Add data."
        )


def require_within_limits(obs: Observations, model: Model) -> None:
    """Refuse too many series for the two parts whose cost is cubic in their number."""
    if model.find(FullNoise) and (count := len(obs.counts)) > limits.FULL_NOISE_SERIES:
        raise InputError(
            f"noise='full' takes at most {limits.FULL_NOISE_SERIES:,} series, and there are "
            f"{count:,}: its time grows with their cube. Use relevance, or noise='diagonal'."
        )
    if model.find(SerialNoise):
        count = sum(len(batch.columns) for batch in obs.batches if not batch.is_fast)
        if count > limits.NOISE_STATES:
            raise InputError(
                f"noise_lags=1 takes at most {limits.NOISE_STATES} targets and slow predictors, "
                f"and there are {count}: each needs a state. Use fewer, or noise_lags=0."
            )


def warn_if_unusual(schema: Schema, fit: Fit, solver: Solver) -> None:
    dynamics = fit.model.dynamics
    if not fit.converged:
        warn(
            f"EM stopped at its limit of {solver.max_iter} iterations before converging.",
            ConvergenceWarning,
            code="em-not-converged",
            remedy="Raise max_iter or tol, or use fewer factors.",
        )
    if len(floored := fit.model.noise.at_floor()):
        names = map(schema.label, schema.series[floored])
        warn(
            f"The noise variance is at its floor for {listing(names)}: the factors reproduce "
            "these series exactly in the sample. Predictions remain valid.",
            ModelWarning,
            code="noise-at-floor",
            remedy="Fewer factors avoid it.",
        )
    if dynamics.lags and (radius := dynamics.largest_root()) >= 1:
        warn(
            f"The factors' VAR is not stable (largest root {radius:.4f}), so long forecasts "
            "diverge.",
            ModelWarning,
            code="unstable-var",
            remedy="Difference the trending series.",
        )
