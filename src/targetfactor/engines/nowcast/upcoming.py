"""Which of the releases still to come would narrow a nowcast most."""

import numpy as np
import pandas as pd

from ...data.calendars import labels
from ...data.dataset import Dataset
from ...models.analysis.influence import variance_drops, variance_of_sum
from .nowcaster import Nowcaster


def _next_periods(dataset: Dataset) -> dict[int, int]:
    """Return the period after each predictor's last value, unless it has been silent for a year."""
    latest = {
        j: int(item.observed[-1]) for j, item in enumerate(dataset.predictors) if len(item.observed)
    }
    days = {j: dataset.series[j].calendar.last_days(np.array(latest[j] + 1)) for j in latest}
    on_time = [day for j, day in days.items() if dataset.series[j].calendar == dataset.calendar]
    earliest = max(on_time or days.values()) - np.timedelta64(366, "D")
    return {j: latest[j] + 1 for j, day in days.items() if day > earliest}


def upcoming_releases(
    nowcaster: Nowcaster, name: str, periods: range, std: float, weight: float
) -> pd.DataFrame:
    """Return how far each predictor's next value alone would narrow one nowcast.

    That nowcast is made of the target's modelled values in the periods, and has this spread. The
    dynamic model has this weight in it.
    """
    dataset, average, target = nowcaster.dataset, nowcaster.average, nowcaster.position(name)
    cells, references = np.zeros(average.main.data.X.shape, dtype=bool), {}
    for j, period in _next_periods(dataset).items():
        calendar = dataset.series[j].calendar
        [row] = dataset.calendar.ends(calendar, np.array([period]))
        if dataset.first <= row <= dataset.last:
            cells[row - average.main.data.first, j] = True
            [references[j]] = labels(calendar.index(np.array([period])))
    positions = average.positions(periods)
    shares_removed = [
        variance_drops(member, positions, target, cells).sum(axis=0)
        / variance_of_sum(member, positions, target)
        for member in average.members
    ]
    left = np.sqrt(
        1 - (weight * average.shares[:, target] @ np.array(shares_removed)).clip(0.0, 1.0)
    )
    rows = [
        (dataset.series[j].name, dataset.series[j].group, references[j], 1 - left[j], std * left[j])
        for j in sorted(references, key=lambda j: left[j])
    ]
    return pd.DataFrame(rows, columns=["series", "group", "reference", "narrowing", "std_after"])
