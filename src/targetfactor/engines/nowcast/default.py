"""The default nowcast: one dynamic PTFA, shrunk toward the target's mean.

The constants were chosen on the benchmarks in docs/benchmarks.md, unless a source is given.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...data.dataset import Dataset
from ...data.scaling import Scaling
from ...models.layout.withholding import with_coarse_noise
from ...models.ptfa import PTFA, attach, fitted_model
from .closeness import autocorrelation

_RELEVANCE = 3
_SLOW_RELEVANCE = 0.15  # Without a limit, the parts of GDP would take all the weight.
_SHRINKAGE = 4.0
_TARGET_DF = 8
_TOLERANCE = 3e-4  # A tenth of it doubles EM's time and gains nothing; 1e-3 costs accuracy.
_MONTHLY_DECAY = 0.97  # The decay of the noise's EWMA variance.
_MONTHLY_DRIFT = 0.00015  # The mean then remembers about 1 / sqrt(drift) = 80 months.
_PERSISTENT = 0.5  # An autocorrelation. That of GDP growth is at most 0.4 on the benchmarks.
_MOST_FACTORS = 10  # The default has no more, and a model with more gets no second lag.
_DF_PER_FACTOR = 3  # The degrees of freedom that a fit is taken to use, its choices included.


def _usual_factors(dataset: Dataset) -> int:
    p, T = dataset.n_predictors, len(dataset.values)
    n_usable = int(Scaling.of(dataset.values[:, :p], None).varies.sum())
    return max(1, min(_MOST_FACTORS, p // 6 + 1, n_usable - 1, T // 20))


def _lags(dataset: Dataset, factors: int | str) -> int:
    """Return the order of the factors' VAR: two, if the sample is long enough for it."""
    if isinstance(factors, str) or factors > _MOST_FACTORS:
        return 1
    return 2 if len(dataset.values) >= 15 * factors + 20 else 1


def main_estimator(dataset: Dataset, factors: int | str | None) -> PTFA:
    """Return the default model for a dataset, unfitted.

    The target's mean drifts slowly. For a persistent target, such as a rate or a growth whose
    trend has moved, the speed of the drift is estimated instead.
    """
    factors = _usual_factors(dataset) if factors is None else factors
    months = 12 / dataset.calendar.per_year  # in one period of the model
    # The table is without outliers and excluded spans, which the target's own series still has.
    training = dataset.targets[0].but(values=dataset.frames()[1].iloc[:, 0].to_numpy())
    is_persistent = autocorrelation(training) > _PERSISTENT
    has_slow_predictors = any(item.calendar != dataset.calendar for item in dataset.predictors)
    return PTFA(
        factors,
        factor_lags=_lags(dataset, factors),
        relevance=_RELEVANCE,
        slow_relevance=_SLOW_RELEVANCE if has_slow_predictors else None,
        # The growth triangle adds up five months, so each month's loadings should be smaller.
        shrinkage=_SHRINKAGE if dataset.target_aggregation == "growth" else _SHRINKAGE / 10,
        volatility=_MONTHLY_DECAY**months,
        drift="auto" if is_persistent else _MONTHLY_DRIFT * months**2,
        target_df=_TARGET_DF,
        tol=_TOLERANCE,
    )


def model_share(estimator: PTFA, dataset: Dataset) -> Array:
    """Return the fitted model's weight in the nowcast, (1, q). The rest goes to the sample mean.

    A fit overstates what holds on new data (Copas, 1983). If it leaves a share u of the variance
    of n values unexplained, with d degrees of freedom, its weight is n (1 - u) / (n (1 - u) + d u).
    """
    fitted = fitted_model(estimator)
    assert fitted.history is not None and fitted.training.estimates is not None
    actual = fitted.schema.y.apply(fitted.history.Y[fitted.history.target_rows])
    residuals = actual - fitted.training.estimates.fitted
    unexplained = np.minimum(np.nanmean(residuals**2, axis=0) / np.nanvar(actual, axis=0), 1.0)
    explained = (~np.isnan(actual)).sum(axis=0) * (1 - unexplained)
    df = _DF_PER_FACTOR * max(estimator.n_components_, _MOST_FACTORS)
    share = explained / (explained + df * unexplained)
    return share[None]


def coarsen(estimator: PTFA) -> None:
    """Round the fitted volatility and Student-t weights, so that a model file hides the residuals.

    This is done before any nowcast, so that a loaded model gives exactly the same nowcasts.
    """
    fitted = fitted_model(estimator)
    assert fitted.history is not None
    model = with_coarse_noise(fitted.schema, fitted.model, fitted.history)
    attach(estimator, replace(fitted, model=model))
