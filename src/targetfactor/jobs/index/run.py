"""Building indices. Each fits a dynamic model, and follows one direction among its factors."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...core.arrays import Array
from ...core.components import Components
from ...core.moments import Moments
from ...core.threads import threads_for
from ...data import cleaning
from ...data.calendars import Calendar
from ...data.choice import for_sample, note_choices
from ...data.dataset import Dataset
from ...data.known import SeriesByName, known_at
from ...data.selection import all_but, model_calendar, pick_targets
from ...data.series import Series
from ...errors import InputError, require_known, warn
from ...models import datasets
from ...models.analysis.influence import filtered_by_predictor
from ...models.fitted import FittedModel
from ...models.inference import Inference
from ...models.ptfa import PTFA
from ...notes import recording
from ...report.provenance import provenance
from .result import Index
from .settings import IndexSettings

_COMPONENT = "first_component"


class _OneIndex(NamedTuple):
    """One index's share of each of the result's tables."""

    columns: pd.DataFrame  # by period: the index, its bands and the first principal component
    contributions: pd.DataFrame
    loadings: pd.DataFrame
    with_target: float  # the one-sided index's correlation with the first target


def _band_columns(name: str) -> list[str]:
    suffixes = ("lower", "upper", "smoothed", "smoothed_lower", "smoothed_upper")
    return [f"{name}_{suffix}" for suffix in suffixes]


def _require_own_columns(names: Collection[str]) -> None:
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


def _band(factors: Moments, direction: Array, level: float) -> list[Array]:
    """Give the standardised index, and the two ends of a band for the factors' uncertainty."""
    values = factors.mean @ direction
    std = np.sqrt(factors.row_cov @ direction @ direction) / values.std()
    centre, reach = _standardised(values), ndtri((1 + level) / 2) * std
    return [centre, centre - reach, centre + reach]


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


def _build_index(name: str, dataset: Dataset, settings: IndexSettings) -> _OneIndex:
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
    standardised = fitted.schema.x.apply(X.to_numpy())
    component = _standardised(Components(standardised[:, fitted.schema.used]).scores(1)[:, 0])
    columns = np.column_stack([*one_sided, *two_sided, component])
    keys = pd.MultiIndex.from_product([X.index, [name], X], names=["period", "target", "series"])
    slopes = _slopes(two_sided[0], standardised)
    return _OneIndex(
        pd.DataFrame(columns, X.index, [name, *_band_columns(name), _COMPONENT]),
        keys.to_frame(index=False).assign(contribution=_contributions(filtered, direction).ravel()),
        pd.DataFrame({"target": name, "series": X.columns, "loading": slopes}),
        _with_target(one_sided[0], fitted, filtered),
    )


def run_index(settings: IndexSettings) -> Index:
    with recording() as notes:
        reading = settings.read_all()
        known = settings.selection().among(known_at(reading.series, settings.end))
        targets = pick_targets(known, settings.target)
        predictors = _predictors(known, targets, settings)
        calendar = model_calendar(predictors, targets, settings.frequency)
        predictors = for_sample(predictors, calendar, settings.start)
        targets = for_sample(targets, calendar, settings.start)
        note_choices(predictors + targets)
        by_index = _targets_by_index(targets, calendar, settings.joint, settings.start)
        _require_own_columns(by_index)
        indices = []
        for name, own in by_index.items():
            dataset = Dataset.spanning(predictors, own, calendar, settings.start)
            dataset.note_trends()
            indices.append(_build_index(name, dataset.with_targets_ahead(settings.lead), settings))

    table = pd.concat([one.columns.drop(columns=_COMPONENT) for one in indices], axis=1)
    names, component = list(by_index), indices[0].columns[_COMPONENT]
    if component.corr(table[names[0]]) < 0:
        component = -component
    diagnostics = {
        "target": names,
        "with_target": [one.with_target for one in indices],
        "with_first_component": [component.corr(table[name]) for name in names],
    }
    return Index(
        index=pd.concat([table[names], table.drop(columns=names), component], axis=1).reset_index(),
        contributions=pd.concat([one.contributions for one in indices], ignore_index=True),
        loadings=pd.concat([one.loadings for one in indices], ignore_index=True),
        diagnostics=pd.DataFrame(diagnostics),
        **provenance(settings, reading, targets + predictors, notes),
    )


def _predictors(
    known: SeriesByName, targets: list[Series], settings: IndexSettings
) -> list[Series]:
    predictors = all_but(known, targets)
    columns = settings.selection().columns or ()
    if both := [item.name for item in targets if item.name in columns]:
        raise InputError(f"{both[0]} is a target, so take it out of columns.")
    if settings.anchor is not None:
        require_known("anchor", settings.anchor, [item.name for item in predictors])
    return predictors


def _targets_by_index(
    targets: list[Series], calendar: Calendar, joint: bool, start: Any
) -> dict[str, list[Series]]:
    """List the targets of each index, under the index's name."""
    if not joint:
        return {item.name: [item] for item in targets}
    slowest = min(targets, key=lambda item: item.calendar.per_year).calendar
    if len({item.transform.aggregation for item in targets}) > 1 and slowest != calendar:
        message = f"The joint index aggregates every target as it does {targets[0].name}."
        warn(message, code="one-aggregation")
    # A seasonal pattern belongs to a series' own frequency, so its averages start without one.
    slowed = [
        s.averaged(slowest).but(season={}) if s.is_faster_than(slowest) else s for s in targets
    ]
    return {"joint": for_sample(slowed, slowest, start)}
