"""The outlier rule on a dataset, for the jobs that fit one dynamic model to it."""

from collections.abc import Iterable

import numpy as np

from ..core.arrays import Array
from ..errors import InputError, counted, listing, warn
from .calendars import Calendar, labels
from .dataset import Dataset
from .outliers import DEFINITION, FEW, SHORTEST_SHIFT, OutlierRule, are_flat

# Outliers are a common event if at least this share of a period's series have one, and at least
# three predictors (or both of two).
EVENT_SHARE = 0.05


def cell_listing(calendar: Calendar, cells: Iterable[tuple[str, int]], most: int = 5) -> str:
    """List cells for a note. Each is given as a series' name and a period."""
    names, periods = zip(*cells, strict=True)
    dates = labels(calendar.index(np.array(periods)))
    return listing(map(" ".join, zip(names, dates, strict=True)), most)


def _latest_first(dataset: Dataset, cells: Array, most: int) -> str:
    named = [(dataset.grid.names[j], dataset.first + i) for i, j in np.argwhere(cells)[::-1]]
    return cell_listing(dataset.calendar, named, most)


def rule_for(dataset: Dataset, outliers: bool) -> OutlierRule:
    """Fit the outlier rule, or return one that touches nothing if `outliers` is off."""
    return OutlierRule.fit(dataset.values) if outliers else OutlierRule.off(len(dataset.series))


def for_estimation(dataset: Dataset, rule: OutlierRule) -> Dataset:
    """Make every outlier missing, and name them in a note."""
    cells = rule.cells(dataset.values)
    if cells.any():
        warn(
            f"Left {counted(int(cells.sum()), 'outlier')} ({DEFINITION} median) out of estimation, "
            f"latest first: {_latest_first(dataset, cells, 5)}.",
            code="outliers-set-aside",
        )
    note_shifts(_shifted(dataset, rule))
    return dataset.without(cells)


def without_flat_predictors(dataset: Dataset) -> Dataset:
    """Leave out and name the predictors that have moved in only a few of the target's periods.

    The outlier rule spares such values, as the quartiles do not describe the series. But they would
    decide its loading and the factors' dynamics alone, and the model would extrapolate from them.
    """
    p, per_year = dataset.n_predictors, dataset.targets[0].calendar.per_year
    per_period = np.array([max(item.calendar.per_year // per_year, 1) for item in dataset.series])
    is_flat = are_flat(dataset.values, FEW * per_period)
    is_flat[p:] = False
    if not (names := [dataset.grid.names[j] for j in np.flatnonzero(is_flat)]):
        return dataset
    reason = f"too few periods to show any link to {dataset.targets[0].name}"
    if len(names) == p:
        raise InputError(
            f"Every predictor ({listing(names)}) has moved in {reason}. Add a series that varies."
        )
    warn(
        f"The dynamic model takes {listing(names)} as empty, for having moved in {reason}.",
        code="flat-predictors",
        subjects=names,
    )
    return dataset.without(np.broadcast_to(is_flat, dataset.values.shape))


def _shifted(dataset: Dataset, rule: OutlierRule, among: Array | bool = True) -> list[str]:
    cells = rule.beyond(dataset.values) & ~rule.cells(dataset.values) & among
    return [dataset.grid.names[j] for j in np.flatnonzero(cells.any(axis=0))]


def note_shifts(names: list[str], advice: str = "") -> None:
    if names:
        warn(
            f"The latest {SHORTEST_SHIFT} or more values of {listing(names)} are far outside the "
            "usual range. They were used, as a lasting shift.",
            code="level-shift",
            subjects=names,
            remedy=f"Check their units{advice}.",
        )


def is_event(n_beyond: Array | int, n_predictors: int, n_series: int) -> Array:
    """Tell whether so many outliers among a period's predictors are a common event."""
    return np.greater_equal(n_beyond, max(np.clip(n_predictors, 2, 3), EVENT_SHARE * n_series))


def lone_outliers(dataset: Dataset, rule: OutlierRule) -> Array:
    """Mark the cells, (T, p + q), that are not to be conditioned on.

    A crash that many series share is signal, and so is a published target.
    """
    p, cells = dataset.n_predictors, rule.cells(dataset.values)
    n_beyond = rule.beyond(dataset.values)[:, :p].sum(axis=1)
    cells[is_event(n_beyond, p, len(dataset.series))] = False
    cells[:, p:] = False
    return cells


def for_conditioning(dataset: Dataset, rule: OutlierRule) -> Dataset:
    """Make the lone outliers missing."""
    return dataset.without(lone_outliers(dataset, rule))


def note_conditioning(dataset: Dataset, rule: OutlierRule, among: Array | bool = True) -> None:
    """Name the values out of range, `among` the cells that estimation has not reported on."""
    if (ignored := lone_outliers(dataset, rule) & among).any():
        warn(
            f"Ignored {counted(int(ignored.sum()), 'outlier')} ({DEFINITION} median that the "
            f"model was estimated on), latest first: {_latest_first(dataset, ignored, 10)}.",
            code="outliers-ignored",
        )
    note_shifts(_shifted(dataset, rule, among), ", and estimate the model again")
    if (used := rule.cells(dataset.values) & ~lone_outliers(dataset, rule) & among).any():
        warn(
            f"Used {counted(int(used.sum()), 'value')} far outside the range that the model was "
            "estimated on, as they are a target's or are shared by several series; latest first: "
            f"{_latest_first(dataset, used, 5)}.",
            code="extreme-values-used",
        )
