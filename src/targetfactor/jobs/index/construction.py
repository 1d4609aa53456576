"""Building one index: fit a dynamic model, and follow one direction among its factors."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...core.arrays import Array
from ...core.components import Components
from ...core.moments import Moments
from ...core.threads import threads_for
from ...data import cleaning
from ...data.dataset import Dataset
from ...errors import InputError
from ...models import datasets
from ...models.analysis.influence import filtered_by_predictor
from ...models.fitted import FittedModel
from ...models.inference import Inference
from ...models.ptfa import PTFA
from .settings import IndexSettings

_COMPONENT = "first_component"


@dataclass(frozen=True)
class OneIndex:
    """One index by period, with each predictor's contributions to it and loading on it."""

    name: str
    one_sided: pd.Series
    bands: pd.DataFrame  # the one-sided index's band, and the smoothed index with its own
    first_component: pd.Series
    contributions: pd.DataFrame
    loadings: pd.Series
    with_target: float  # the one-sided index's correlation with the first target


class _Band(NamedTuple):
    centre: Array
    lower: Array
    upper: Array


def _band_columns(name: str) -> list[str]:
    suffixes = ("lower", "upper", "smoothed", "smoothed_lower", "smoothed_upper")
    return [f"{name}_{suffix}" for suffix in suffixes]


def require_own_columns(names: Collection[str]) -> None:
    """Refuse names of indices that would give their table two columns of one name."""
    bands = [column for name in names for column in _band_columns(name)]
    counts = Counter(["period", _COMPONENT, *names, *bands])
    if clashing := [name for name in names if counts[name] > 1]:
        raise InputError(
            f"The target {clashing[0]!r} has the name of another column of the index table. "
            "Rename the series, or pass --joint (joint=True) for one index named 'joint'."
        )


def _standardised(values: Array) -> Array:
    return (values - values.mean()) / values.std()


def _correlation(complete: Array, gappy: Array) -> float:
    seen = ~np.isnan(gappy)
    return float(np.corrcoef(complete[seen], gappy[seen])[0, 1]) if seen.sum() > 2 else np.nan


def _estimator(n_predictors: int, settings: IndexSettings) -> PTFA:
    k = max(1, min(4, n_predictors - 1)) if settings.factors is None else settings.factors
    relevance = settings.relevance
    if relevance is None:
        relevance = 0.0 if k == 1 else 2.0  # With one factor, this is the paper's index.
    # The prior keeps a spare factor from becoming the target itself.
    return PTFA(k, factor_lags=1, shrinkage=None if k == 1 else 3.0, relevance=relevance)


def _from_zero(fitted: FittedModel) -> FittedModel:
    """Start the factors at zero, since their first mean was estimated from later data."""
    return replace(fitted, model=fitted.model._replace(dynamics=fitted.model.dynamics.from_zero()))


def _direction(smoothed: Inference) -> Array:
    """Find the weights of the k factors that explain most of the targets' variance.

    The combination rises with the first target. With one target, the weights are its loadings.
    """
    Q = smoothed.model.loadings.of_targets
    explained_cov = np.atleast_2d(np.cov(smoothed.factors().mean @ Q.T, rowvar=False))
    weights = np.linalg.eigh(explained_cov)[1][:, -1]
    return weights @ Q * (-1 if weights[0] < 0 else 1)


def _band(factors: Moments, direction: Array, level: float) -> _Band:
    """Standardise the index, and put a band for the factors' uncertainty around it."""
    values = factors.mean @ direction
    std = np.sqrt(factors.row_cov @ direction @ direction) / values.std()
    centre, reach = _standardised(values), ndtri((1 + level) / 2) * std
    return _Band(centre, centre - reach, centre + reach)


def _contributions(filtered: Inference, direction: Array) -> Array:
    """Split the one-sided index into each predictor's part, as a (T, p) array."""
    rows = filtered.data.rows
    parts = np.zeros((len(rows), filtered.schema.n_columns))
    with threads_for(parts.size):
        for column, factors in filtered_by_predictor(filtered):
            parts[:, column] = factors[rows] @ direction
    return (parts - parts.mean(axis=0)) / parts.sum(axis=1).std()


def _slopes(index: Array, standardised: Array) -> Array:
    """Regress each predictor on the index, over the periods in which it has values."""
    seen = ~np.isnan(standardised)
    return index @ np.nan_to_num(standardised) / np.maximum(index**2 @ seen, 1e-300)


def _with_target(index: Array, fitted: FittedModel, filtered: Inference) -> float:
    """Correlate the index with the first target, at its frequency and without its outliers."""
    assert fitted.history is not None
    if (spans := filtered.target_spans) is not None:
        index = spans.aggregate(index)[filtered.data.target_periods]
    return _correlation(index, fitted.history.Y[filtered.data.target_rows, 0])


def build_index(name: str, dataset: Dataset, settings: IndexSettings) -> OneIndex:
    """Build one index. The targets shape the parameters, but only the predictors enter it."""
    rule = cleaning.rule_for(dataset, settings.outliers)
    estimator = _estimator(dataset.n_predictors, settings)
    fitted = datasets.fit(estimator, cleaning.for_estimation(dataset, rule))
    X, _ = cleaning.for_conditioning(dataset, rule).frames()
    data = fitted.align(X)
    smoothed = fitted.infer(data)
    filtered = _from_zero(fitted).infer(data, filtered=True)

    direction = _direction(smoothed)
    unscaled = filtered.factors().mean @ direction
    if not unscaled.std() > 0:
        raise InputError(
            f"The predictors say nothing about {name}. Check that their dates overlap."
        )
    if settings.anchor is not None:
        anchor = dataset.values[:, dataset.grid.names.index(settings.anchor)]
        direction *= -1 if _correlation(unscaled, anchor) < 0 else 1

    one_sided = _band(filtered.factors(), direction, settings.level)
    two_sided = _band(smoothed.factors(), direction, settings.level)
    bands = dict(
        zip(_band_columns(name), (one_sided.lower, one_sided.upper, *two_sided), strict=True)
    )
    standardised = fitted.schema.x.apply(X.to_numpy())
    component = Components(standardised[:, fitted.schema.used]).scores(1)[:, 0]
    return OneIndex(
        name=name,
        one_sided=pd.Series(one_sided.centre, X.index, name=name),
        bands=pd.DataFrame(bands, X.index),
        first_component=pd.Series(_standardised(component), X.index, name=_COMPONENT),
        contributions=pd.DataFrame(_contributions(filtered, direction), X.index, X.columns),
        loadings=pd.Series(_slopes(two_sided.centre, standardised), X.columns),
        with_target=_with_target(one_sided.centre, fitted, filtered),
    )
