"""Stacked bars of what drives a forecast, and of what changed it."""

import numpy as np
import pandas as pd

from ...paths.drivers import OWN_AND_MEAN, with_own_netted
from ...paths.path import MEAN, NO_SERIES, OWN_PAST
from ...report.readout import read_out
from ...report.style import INK, Axes, colours_of, draw_stacks, finish, is_narrow
from ...report.words import briefly, in_words
from ..outlook import Outlook

_MOST_BARS = 8
_OTHERS = "(all others)"


def _bars(rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Sum the contributions by period and group, or by series if there are no groups.

    The smallest are merged into one column. Each column's colour is returned too.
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


def _draw(ax: Axes, outlook: Outlook, rows: pd.DataFrame, total_name: str, title: str) -> None:
    periods = outlook.rows["period"]
    bars, colours = _bars(rows) if len(rows) else (pd.DataFrame(), {})
    labels = {name: outlook.names.full(name, 50) for name in bars}
    bars = bars.reindex(periods).rename(columns=labels)
    x, total = np.arange(len(bars)), bars.sum(axis=1, skipna=False)
    draw_stacks(ax, x, bars, {label: colours[name] for name, label in labels.items()}, 0.7)
    ax.plot(x, total, "D", color=INK, ms=5, label=total_name)
    ax.axhline(0, color=INK, lw=0.8)
    values = {total_name: total, **bars}
    read_out(ax, x, map(in_words, periods), values, digits=outlook.digits + 1)

    every = -(-len(x) // (4 if is_narrow(ax) else 8))
    ax.set_xticks(x[::every], [briefly(period) for period in periods[::every]])
    ax.use_sticky_edges = False
    finish(ax, title, outlook.names.units_of_change(outlook.target, outlook.units), dated=False)


def drivers(outlook: Outlook, table: pd.DataFrame, subject: str, ax: Axes) -> None:
    """Leave out the target's own past and its mean, which would dwarf all the rest."""
    rows = outlook.own(table[~table["series"].isin([OWN_PAST, MEAN])])
    title = f"{subject}: what the other series add to its own past and mean"
    _draw(ax, outlook, rows, "Total", title)


def changes(outlook: Outlook, table: pd.DataFrame, subject: str, ax: Axes) -> None:
    title = f"{subject}: what changed since the previous round"
    _draw(ax, outlook, with_own_netted(outlook.own(table)), "Change", title)
