"""What a forecast rests on: contributions that add up to it, in the units asked for."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .marginals import Marginals, answers
from .path import BOUNDS, INTERACTIONS, MEAN, OWN_PAST

NO_SERIES = (OWN_PAST, MEAN, INTERACTIONS, BOUNDS)
OWN_AND_MEAN = "(own past and mean)"
_KEYS = ["target", "period", "horizon"]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NUDGE = 1e-3


def contributions(marginals: Marginals) -> dict[str, Array]:
    """(n,) by driver.

    Where the units bend, as growth does, each move counts at the average slope on the way from
    the reference path to the forecast (Aumann and Shapley, 1974).
    """
    path, scale = marginals.path, marginals.path.scale
    reference, reference_name, moves = path.find_parts()
    moves = {OWN_PAST: 0 * reference, MEAN: 0 * reference} | moves

    def value(x: Array) -> Array:
        return answers(marginals.conversion, scale, scale.smooth(x))

    nudges = _NUDGE * np.array(list(moves.values())).T
    parts = np.zeros((len(marginals.centre), len(moves)))
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        x = (reference + node * (path.mean - reference))[:, None]
        parts += weight * (value(x + nudges) - value(x - nudges)) / (2 * _NUDGE)
    by_driver = dict(zip(moves, parts.T, strict=True))

    # What is left is the reference's own value, and the rounding of the slopes.
    unbounded = value(path.mean[:, None])[:, 0]
    by_driver[reference_name] = by_driver[reference_name] + unbounded - parts.sum(axis=1)
    by_driver[BOUNDS] = marginals.centre - unbounded
    return {
        name: part
        for name, part in by_driver.items()
        if name not in (INTERACTIONS, BOUNDS) or part.any()
    }


def driver_table(
    forecasts: pd.DataFrame, marginals: Marginals, groups: Mapping[str, str]
) -> pd.DataFrame:
    """For one target's rows of the forecasts. The series come last, the largest first."""
    by_driver = contributions(marginals)
    series = [name for name in by_driver if name not in NO_SERIES]
    series.sort(key=lambda name: -np.abs(by_driver[name]).sum())
    names = [name for name in NO_SERIES if name in by_driver] + series
    in_groups = [name if name in NO_SERIES else groups[name] or "Ungrouped" for name in names]
    table = forecasts[_KEYS].iloc[np.arange(len(forecasts)).repeat(len(names))]
    return table.reset_index(drop=True).assign(
        series=names * len(forecasts),
        group=in_groups * len(forecasts),
        contribution=np.array([by_driver[name] for name in names]).T.ravel(),
    )


def by_group(drivers: pd.DataFrame) -> pd.DataFrame:
    return drivers.groupby([*_KEYS, "group"], as_index=False, sort=False)["contribution"].sum()


def with_own_netted(changes: pd.DataFrame) -> pd.DataFrame:
    """For readers. What was drift in the last round is own past once it is published."""
    table = changes.copy()
    table.loc[table["series"].isin([OWN_PAST, MEAN]), ["series", "group"]] = OWN_AND_MEAN
    keys = [*_KEYS, "series", "group"]
    return table.groupby(keys, as_index=False, sort=False)["contribution"].sum()


def change_table(drivers: pd.DataFrame, previous: pd.DataFrame) -> pd.DataFrame:
    """`contribution` is to the change. A driver that one round lacks counts as zero there."""
    keys = ["target", "period", "series"]
    now = drivers.rename(columns={"contribution": "current"})
    before = previous.drop(columns="horizon").rename(columns={"contribution": "previous"})
    table = now.drop(columns="horizon").merge(before, "outer", on=keys, suffixes=("", "_before"))
    table = table.fillna({"current": 0.0, "previous": 0.0, "group": table["group_before"]})
    table["contribution"] = table["current"] - table["previous"]
    table = table.sort_values("contribution", key=lambda change: -change.abs(), kind="stable")
    table = drivers[_KEYS].drop_duplicates().merge(table, on=["target", "period"])
    return table[[*_KEYS, "series", "group", "contribution", "previous", "current"]]
