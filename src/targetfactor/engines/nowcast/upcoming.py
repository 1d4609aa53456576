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


def shares_removed(nowcaster: Nowcaster, name: str, periods: range) -> pd.DataFrame:
    """Return the share of one nowcast's variance that each predictor's next value would remove.

    That nowcast is made of the target's modelled values in the periods. The columns are series,
    group, reference and share.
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
    shares = average.shares[:, target] @ [
        variance_drops(member, positions, target, cells).sum(axis=0)
        / variance_of_sum(member, positions, target)
        for member in average.members
    ]
    rows = [
        (dataset.series[j].name, dataset.series[j].group, reference, shares[j])
        for j, reference in references.items()
    ]
    return pd.DataFrame(rows, columns=["series", "group", "reference", "share"])
