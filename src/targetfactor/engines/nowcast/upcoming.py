"""Which of the releases still to come would narrow a nowcast most."""

from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.calendars import labels
from ...data.dataset import Dataset
from ...models.influence import variance_drops, variance_of_sum
from .edition import Edition
from .periods import Wanted

_COLUMNS = ["series", "group", "reference", "narrowing", "std_after"]


def _next_periods(dataset: Dataset) -> dict[int, int]:
    """By predictor, the period after its last value, unless it has been silent for a year."""
    latest = {
        j: int(item.observed[-1]) for j, item in enumerate(dataset.predictors) if len(item.observed)
    }
    days = {j: dataset.series[j].calendar.last_days(np.array(latest[j] + 1)) for j in latest}
    on_time = [day for j, day in days.items() if dataset.series[j].calendar == dataset.calendar]
    earliest = max(on_time or days.values()) - np.timedelta64(366, "D")
    return {j: latest[j] + 1 for j, day in days.items() if day > earliest}


def _shares_removed(edition: Edition, wanted: Wanted, cells: Array) -> Array:
    """(p,) of the nowcast's variance, by each predictor's cell, averaged over the models."""
    average, target = edition.average, wanted.target
    positions = average.positions(edition.distributions[wanted].undoing.periods)
    shares = [
        variance_drops(member, positions, target, cells).sum(axis=0)
        / variance_of_sum(member, positions, target)
        for member in average.members
    ]
    return (average.shares[:, target] @ np.array(shares)).clip(0.0, 1.0)


def upcoming_table(edition: Edition, level: float) -> pd.DataFrame:
    """Each predictor's next value on its own, for the period that the nowcast leads with."""
    dataset, data = edition.dataset, edition.average.main.data
    cells, references = np.zeros(data.X.shape, dtype=bool), {}
    for j, period in _next_periods(dataset).items():
        calendar = dataset.series[j].calendar
        [row] = dataset.calendar.ends(calendar, np.array([period]))
        if dataset.first <= row <= dataset.last:
            cells[row - data.first, j] = True
            [references[j]] = labels(calendar.index(np.array([period])))

    rows: list[tuple[Wanted, dict[str, Any]]] = []
    for wanted, distribution in edition.distributions.items():
        if wanted.period != edition.periods.headline:
            continue
        left = np.sqrt(1 - _shares_removed(edition, wanted, cells))
        std = distribution.interval(level).std
        for j in sorted(references, key=lambda j: left[j]):
            series = dataset.series[j]
            values = series.name, series.group, references[j], 1 - left[j], std * left[j]
            rows.append((wanted, dict(zip(_COLUMNS, values, strict=True))))
    return edition.table(rows, _COLUMNS)
