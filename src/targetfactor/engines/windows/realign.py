"""Squaring off the ragged edge, for direct forecasts.

A series whose latest known value is older than the origin is moved forward until that value stands
there. Every training pair then sees it just as late as the forecast does. Left as a gap, it would
be given a weight in training that the origin cannot honour. A faster series is moved before it is
averaged, so that an unfinished period is never taken for a whole one.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.dataset import Dataset, prepared
from ...data.panel import on_grid
from ...data.series import Series
from ...data.transforms import shifted

STALE_YEARS = 2  # A series that ends longer ago than this is taken to be discontinued.


class Realigned(NamedTuple):
    """The predictors, with each one's latest value in the origin's row."""

    values: Array  # (T, p) the predictors up to the origin; a stale one is all NaN
    moved: Array  # (p,) by how many rows, which for a faster series may be a fraction


def _moved_average(item: Series, delay: int, dataset: Dataset) -> Array:
    """Return a faster series' averages, had its values come `delay` of its periods later."""
    moved = prepared(replace(item, first=item.first + delay), dataset.calendar)
    return on_grid([moved], dataset.calendar, dataset.first, dataset.last).values[:, 0]


def _own_delay(item: Series, dataset: Dataset) -> int:
    """Return by how many of its own periods a faster series stops short of the origin."""
    origin = item.calendar.ends(dataset.calendar, np.array([dataset.last]))
    return int(origin[0] - item.observed[-1])


def realign(dataset: Dataset, start: int) -> Realigned:
    """Move each late series to the dataset's last row. Nothing enters from before `start`."""
    values = dataset.values[:, : dataset.n_predictors].copy()
    seen = ~np.isnan(values)
    delays, has_values = seen[::-1].argmax(axis=0).tolist(), np.ravel(seen.any(axis=0))
    moved = np.zeros(dataset.n_predictors)
    for j, item in enumerate(dataset.raw[: dataset.n_predictors]):
        is_faster = item.is_faster_than(dataset.calendar)
        if not has_values[j] or not (is_faster or delays[j]):
            continue
        delay = _own_delay(item, dataset) if is_faster else delays[j]
        per_year = (item.calendar if is_faster else dataset.calendar).per_year
        if delay > STALE_YEARS * per_year:
            values[:, j] = np.nan
        elif delay:
            if is_faster:
                values[:, j] = _moved_average(item, delay, dataset)
            else:
                values[:, j] = shifted(values[:, j], delay)
            moved[j] = delay * (dataset.calendar.per_year / per_year)
            values[: start + math.ceil(moved[j]), j] = np.nan
    return Realigned(values, moved)
