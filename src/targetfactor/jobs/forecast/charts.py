"""Charts of forecasts, of their drivers and of scenarios."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...paths.drivers import NO_SERIES, OWN_AND_MEAN, with_own_netted
from ...paths.path import MEAN, OWN_PAST
from ...report.answers import Outlook
from ...report.fan import draw_fan
from ...report.readout import read_out
from ...report.style import INK, colours_of, finish, is_narrow, literal
from ...report.words import briefly, digits_to_show, in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 8
_OTHERS = "(all others)"


def _units(outlook: Outlook) -> str:
    note = f" (actual values: {outlook.past_note})" if outlook.past_note else ""
    return outlook.units + note


def fan(ax: Axes, target: str, *, outlooks: dict[str, Outlook], edges: pd.DataFrame) -> None:
    outlook = outlooks[target]
    draw_fan(ax, outlook, edges, "Forecast", outlook.previous_round)
    title = f"{outlook.name}: forecast from {in_words(outlook.rows['origin'].iloc[0])}"
    finish(ax, title, _units(outlook))


def scenario(ax: Axes, target: str, *, outlooks: dict[str, Outlook], edges: pd.DataFrame) -> None:
    outlook = outlooks[target]
    draw_fan(ax, outlook, edges, "Under the scenario", {"Baseline": outlook.rows["baseline"]})
    finish(ax, f"{outlook.name}: under the scenario, against the baseline", _units(outlook))


def _bars(rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """By period, and by group if there are some and else by series; the small ones as one.

    With the colour of each column.
    """
    series = rows[~rows["series"].isin([*NO_SERIES, OWN_AND_MEAN])]
    key = "group" if series["group"].nunique() > 1 else "series"
    wide = rows.pivot_table("contribution", "period", key, aggfunc="sum", sort=False)
    order = wide.abs().sum().sort_values(ascending=False).index
    bars = wide[order[:_MOST_BARS]]
    if len(order) > _MOST_BARS:
        bars = bars.assign(**{_OTHERS: wide[order[_MOST_BARS:]].sum(axis=1)})
    of_series = [name for name in bars if name in set(series[key])]
    greys = dict.fromkeys(bars, "#9aa4af") | {OWN_AND_MEAN: "#5b6673", _OTHERS: "#dde2e8"}
    return bars, greys | colours_of(of_series, series[key])


def contributions(
    ax: Axes,
    target: str,
    *,
    outlooks: dict[str, Outlook],
    drivers: pd.DataFrame,
    has_scenario: bool,
    of_change: bool = False,
) -> None:
    """Stacked bars. Of a forecast itself, the own past and the mean would dwarf all the rest."""
    outlook = outlooks[target]
    rows, periods = drivers[drivers["target"] == target], outlook.rows["period"]
    subject = f"{outlook.name}, baseline" if has_scenario else outlook.name
    title, total = f"{subject}: what changed since the previous round", "Change"
    if of_change:
        rows = with_own_netted(rows)
    else:
        rows = rows[~rows["series"].isin([OWN_PAST, MEAN])]
        title, total = f"{subject}: what the other series add to its own past and mean", "Total"
    bars, colours = _bars(rows) if len(rows) else (pd.DataFrame(), {})
    bars = bars.reindex(periods)

    x, above, below = np.arange(len(bars)), np.zeros(len(bars)), np.zeros(len(bars))
    parts = {}
    for name, column in bars.items():
        label, values = outlook.names.full(str(name), 50), column.to_numpy()
        bottom = np.where(values >= 0, above, below)
        ax.bar(x, values, 0.7, bottom=bottom, color=colours[str(name)], label=literal(label, 60))
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
        parts[label] = values
    ax.plot(x, above + below, "D", color=INK, ms=5, label=total)
    ax.axhline(0, color=INK, lw=0.8)
    digits = digits_to_show([above, below], 2)
    read_out(ax, x, map(in_words, periods), {total: above + below} | parts, digits=digits)

    every = -(-len(x) // (4 if is_narrow(ax) else 8))
    ax.set_xticks(x[::every], [briefly(period) for period in periods[::every]])
    ax.use_sticky_edges = False
    finish(ax, title, outlook.units_of_parts, dated=False)
