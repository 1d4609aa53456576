"""Charts of forecasts, of their drivers and of scenarios."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.calendars import labels
from ..report.fan import draw_fan
from ..report.style import COLOURS, GREY, INK, RED, finish, literal, times
from .drivers import NO_SERIES, OWN_AND_MEAN, with_own_netted
from .paths import MEAN, OWN_PAST

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 8


def _rows(table: pd.DataFrame, target: str) -> pd.DataFrame:
    return table[table["target"] == target].sort_values("horizon", kind="stable")


def _draw_past_and_fan(
    ax: Axes, rows: pd.DataFrame, past: pd.Series, quartiles: pd.DataFrame | None, level: float
) -> None:
    if rows["units"].iloc[0] == "probability":
        rows, quartiles = rows.assign(lower=rows["mean"], upper=rows["mean"]), None
        level = 0.0
    inner = None if quartiles is None or level <= 0.5 else quartiles["value"].to_numpy()
    draw_fan(ax, past, rows, None if inner is None else inner.reshape(-1, 2).T, level)


def fan(
    ax: Axes,
    target: str,
    *,
    forecasts: pd.DataFrame,
    quartiles: pd.DataFrame,
    past: pd.DataFrame,
    level: float,
) -> None:
    rows = _rows(forecasts, target)
    _draw_past_and_fan(ax, rows, past[target], _rows(quartiles, target), level)
    if "previous_mean" in rows:
        x = times(rows["period"])
        ax.plot(x, rows["previous_mean"], "--", color=GREY, marker=".", label="Previous round")
    label = rows["units"].iloc[0]
    if label.startswith("% growth"):
        label += f" (actual: over {max(rows['horizon'].max(), 1)} periods)"
    finish(ax, f"{target}: forecast from {labels(rows['origin'])[0]}", label)


def scenario(
    ax: Axes,
    target: str,
    *,
    forecasts: pd.DataFrame,
    table: pd.DataFrame,
    past: pd.DataFrame,
    level: float,
) -> None:
    units = _rows(forecasts, target)["units"].iloc[0]
    rows = _rows(table, target).assign(units=units)
    _draw_past_and_fan(ax, rows, past[target], None, level)
    ax.plot(times(rows["period"]), rows["baseline"], "--", color=RED, marker=".", label="Baseline")
    finish(ax, f"{target}: under the scenario, against the baseline", units)


def _bars(rows: pd.DataFrame) -> pd.DataFrame:
    """By period, and by group if there are some and else by series; the small ones as one."""
    series = rows[~rows["series"].isin([*NO_SERIES, OWN_AND_MEAN])]
    key = "group" if series["group"].nunique() > 1 else "series"
    wide = rows.pivot_table("contribution", "period", key, aggfunc="sum", sort=False)
    order = wide.abs().sum().sort_values(ascending=False).index
    bars = wide[order[:_MOST_BARS]]
    if len(order) > _MOST_BARS:
        bars = bars.assign(**{"(all others)": wide[order[_MOST_BARS:]].sum(axis=1)})
    return bars


def contributions(
    ax: Axes,
    target: str,
    *,
    forecasts: pd.DataFrame,
    drivers: pd.DataFrame,
    of_change: bool = False,
) -> None:
    """Stacked bars. Of a forecast itself, the own past and the mean would dwarf all the rest."""
    rows, periods = _rows(drivers, target), _rows(forecasts, target)["period"]
    title, total = f"{target}: what changed since the previous round", "Change"
    if of_change:
        rows = with_own_netted(rows)
    else:
        rows = rows[~rows["series"].isin([OWN_PAST, MEAN])]
        title, total = f"{target}: what the predictors add to its own past and mean", "Total"
    bars = _bars(rows).reindex(periods) if len(rows) else pd.DataFrame(index=periods)
    x, above, below = np.arange(len(bars)), np.zeros(len(bars)), np.zeros(len(bars))
    for (name, column), colour in zip(bars.items(), (*COLOURS[:_MOST_BARS], GREY), strict=False):
        values = column.to_numpy()
        bottom = np.where(values >= 0, above, below)
        ax.bar(x, values, 0.7, bottom=bottom, color=colour, label=literal(name, 30))
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
    ax.plot(x, above + below, "D", color=INK, ms=5, label=total)
    ax.axhline(0, color=INK, lw=0.8)
    every = -(-len(x) // 12)
    ax.set_xticks(x[::every], labels(periods)[::every])
    ax.use_sticky_edges = False
    finish(ax, title, _rows(forecasts, target)["units"].iloc[0], dated=False)
