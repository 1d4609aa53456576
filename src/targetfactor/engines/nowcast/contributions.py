"""What a nowcast rests on: parts that add up to it, by series and by group."""

import numpy as np
import pandas as pd

from .edition import Edition
from .periods import Wanted

MEAN, LATEST_LEVEL, OWN_PAST = "(mean)", "(latest level)", "(own past)"
UNGROUPED = "Ungrouped"


def _parts(edition: Edition, wanted: Wanted) -> list[dict[str, object]]:
    """A series gives its weights times its distances from its mean. Then the largest come first.

    A level starts from the latest published one. Through a log, all count at the same average
    slope.
    """
    average, dataset = edition.average, edition.dataset
    distribution = edition.distributions[wanted]
    undoing, total = distribution.undoing, distribution.total.mean
    influence = average.influence(wanted.target, undoing.periods)
    by_series = undoing.slope(0.0, total) * (influence * average.deviations).sum(axis=0)

    own = dataset.n_predictors + wanted.target
    base = {} if undoing.latest_level is None else {LATEST_LEVEL: undoing.latest_level}
    base[MEAN] = undoing.value(total) - by_series.sum() - sum(base.values())
    base[OWN_PAST] = by_series[own]
    parts = [(name, name, value) for name, value in base.items()]
    for j in np.argsort(-np.abs(by_series), kind="stable"):
        if j != own:
            series = dataset.series[j]
            parts.append((series.name, series.group or UNGROUPED, by_series[j]))
    return [dict(zip(("series", "group", "contribution"), part, strict=True)) for part in parts]


def contribution_table(edition: Edition) -> pd.DataFrame:
    rows = [(each, part) for each in edition.periods.wanted for part in _parts(edition, each)]
    return edition.table(rows, ["series", "group", "contribution"])


def by_group(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The totals of contributions, or of the impacts of news."""
    keys = [key for key in ("target", "period", "group", "vintage") if key in table]
    named = table.assign(group=table["group"].replace("", UNGROUPED))
    totals = named.groupby(keys, as_index=False, sort=False)[[column]].sum()
    return totals[[*keys[:3], column, *keys[3:]]]
