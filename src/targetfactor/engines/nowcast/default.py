"""The default nowcast: an average of three models and the target's mean.

A model that follows the few predictors closest to the target is sharpest, but may have picked them
by luck. So it is averaged with one that has more factors, and with one that heeds the whole panel
and lets the target's mean move. docs/benchmarks.md has what each ingredient earns.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.parts.drift import EstimatedDrift
from ...data.dataset import Dataset
from ...errors import InputError, ModelWarning, listing, warn
from ...models import datasets
from ...models.fitted import FittedModel
from ...models.ptfa import PTFA, attach, fitted_model
from ...notes import collecting

_MAIN_WEIGHT = 2  # against one for each companion
_TARGET_DF = 5
_SLOW_RELEVANCE = 0.15  # or the parts of GDP, which come out with it, would take all the weight
_MONTHLY_DECAY = 0.97  # of the noise's volatility
_MONTHLY_DRIFT = 0.001  # the mean then remembers two or three years
_MOST_DRIFT = 10.0
_MANY_FACTORS = 10  # past these there is no second lag, and no companion with more
_MOST_IN_A_COMPANION = 20  # factors. The time grows with their cube, and more gain nothing
_MOST_GROWTH = 1.1  # in a year, of the factors of a companion that does not explode
_LITTLE_TRUST = 0.2
_COST_OF_FITTING = 20  # the degrees of freedom that a fit is taken to use, its choices included


def _usual_factors(dataset: Dataset) -> int:
    p, T = dataset.n_predictors, len(dataset.values)
    return max(1, min(7, p // 5 + 1, p - 1, T // 20))


def _lags(dataset: Dataset, factors: int) -> int:
    has_room = factors <= _MANY_FACTORS and len(dataset.values) >= 15 * factors + 20
    return 2 if has_room else 1


def _estimator(dataset: Dataset, factors: int | str, shrinkage: float, **options: Any) -> PTFA:
    # The growth triangle adds up five months, so each month's loadings are expected to be small.
    shrinkage /= 1 if dataset.target_aggregation == "growth" else 10
    if any(item.calendar != dataset.calendar for item in dataset.predictors):
        options["slow_relevance"] = _SLOW_RELEVANCE
    return PTFA(factors, shrinkage=shrinkage, target_df=_TARGET_DF, tol=1e-5, **options)


def main_estimator(dataset: Dataset, factors: int | str | None) -> PTFA:
    """The model that follows the few predictors closest to the target."""
    factors = _usual_factors(dataset) if factors is None else factors
    lags = _lags(dataset, factors) if isinstance(factors, int | np.integer) else 1
    decay = _MONTHLY_DECAY ** (12 / dataset.calendar.per_year)
    return _estimator(dataset, factors, 3.0, relevance=4, factor_lags=lags, volatility=decay)


def _usual_drift(dataset: Dataset) -> float:
    return _MONTHLY_DRIFT * (12 / dataset.calendar.per_year) ** 2


def _wide_estimator(dataset: Dataset, factors: int) -> PTFA:
    """With more than the main model's `factors`. It also estimates how fast the mean moves."""
    most = min(_MANY_FACTORS, dataset.n_predictors // 2, len(dataset.values) // 12)
    more = max(factors, min(2 * factors, most))
    return _estimator(dataset, more, 10.0, relevance=2, factor_lags=1, drift="auto")


def _even_estimator(dataset: Dataset, factors: int, drift: float) -> PTFA:
    """The model that heeds the whole panel."""
    lags = _lags(dataset, factors)
    return _estimator(dataset, factors, 10.0, relevance=1, factor_lags=lags, drift=drift)


def _companion(estimator: PTFA, dataset: Dataset) -> FittedModel | None:
    """None if it cannot be fitted, or explodes. The main fit gives the notes on the data."""
    with collecting(), suppress(InputError):
        fitted = datasets.fit(estimator, dataset)
        if fitted.model.dynamics.largest_root() < _MOST_GROWTH ** (1 / dataset.calendar.per_year):
            return fitted
    return None


def _found_drift(wide: FittedModel | None) -> float:
    """The variance of a step of the targets' means, over that of their noise."""
    if wide is None or (drift := wide.model.find(EstimatedDrift)) is None:
        return 0.0
    noise = wide.model.noise.variances[-wide.schema.n_targets :]
    return min(float(np.mean(drift.step_sizes**2 / noise)), _MOST_DRIFT)


def _trust(main: FittedModel) -> Array:
    """(q,) the share of a fitted move from the mean that should hold on new data (Copas, 1983)."""
    assert main.history is not None
    actual = main.history.Y[main.history.target_rows]
    errors = actual - main.infer(main.history).target_common()
    unexplained = np.minimum(np.nanmean(errors**2, axis=0) / np.nanvar(actual, axis=0), 1.0)
    evidence = (~np.isnan(actual)).sum(axis=0) * (1 - unexplained)
    return evidence / (evidence + _COST_OF_FITTING * unexplained)


def add_companions(estimator: PTFA, dataset: Dataset) -> Array:
    """Fit them to the fitted main model's dataset, and return the (m, q) shares of all.

    If the targets' means turn out to move fast, the main model is fitted again to follow them.
    """
    main, factors = fitted_model(estimator), estimator.n_components_
    fewer = min(factors, _MOST_IN_A_COMPANION)
    wide = _companion(_wide_estimator(dataset, fewer), dataset)
    drift = max(_found_drift(wide), _usual_drift(dataset))
    if drift > _usual_drift(dataset):
        main = datasets.fit(estimator.set_params(n_components=factors, drift=drift), dataset)
    even = _companion(_even_estimator(dataset, fewer, drift), dataset)

    companions = tuple(each for each in (wide, even) if each is not None)
    attach(estimator, replace(main, companions=companions))
    weights = np.array([_MAIN_WEIGHT] + [1] * len(companions))
    trust = _trust(main)
    if idle := [dataset.targets[j].name for j in np.flatnonzero(trust < _LITTLE_TRUST)]:
        warn(
            f"The predictors explain too little of {listing(idle)} for so short a sample, so the "
            "nowcast is mostly its mean.",
            ModelWarning,
            code="nowcast-mostly-mean",
            remedy="Add closer predictors, or a longer history.",
        )
    return np.outer(weights / weights.sum(), trust)
