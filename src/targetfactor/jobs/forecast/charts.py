"""Stacked bars of what drives a forecast, and of what changed it."""

import numpy as np
import pandas as pd

from ...paths.drivers import OWN_AND_MEAN, with_own_netted
from ...paths.path import MEAN, NO_SERIES, OWN_PAST
from ...report.style import INK, Axes, draw_stacks, finish, is_narrow, main_parts, read_out
from ...report.words import briefly, in_words
from ..outlook import Outlook

_MOST_BARS = 8


def _draw(ax: Axes, outlook: Outlook, rows: pd.DataFrame, total_name: str, title: str) -> None:
    """Stack the contributions by period and group, or by series if there are no groups."""
    periods, is_method = outlook.rows["period"], rows["series"].isin([*NO_SERIES, OWN_AND_MEAN])
    key = "group" if rows.loc[~is_method, "group"].nunique() > 1 else "series"
    wide = rows.pivot_table("contribution", "period", key, aggfunc="sum")
    bars, colours = main_parts(wide, _MOST_BARS, set(rows.loc[is_method, key]))
    bars = bars.reindex(periods).rename(columns=lambda name: outlook.names.full(name, 50))
    x, total = np.arange(len(bars)), bars.sum(axis=1, skipna=False)
    draw_stacks(ax, x, bars, colours, 0.7)
    ax.plot(x, total, "D", color=INK, ms=5, label=total_name)
    ax.axhline(0, color=INK, lw=0.8)
    values = {total_name: total, **bars}
    read_out(ax, x, map(in_words, periods), values, digits=outlook.digits + 1)

    every = -(-len(x) // (4 if is_narrow(ax) else 8))
    ax.set_xticks(x[::every], [briefly(period) for period in periods[::every]])
    ax.use_sticky_edges = False
    finish(ax, title, outlook.names.units_of_change(outlook.target, outlook.units), dated=False)


def drivers(outlook: Outlook, table: pd.DataFrame, subject: str, ax: Axes) -> None:
    """Draw the drivers, without the own past and the mean, which would dwarf all the rest."""
    rows = outlook.own(table[~table["series"].isin([OWN_PAST, MEAN])])
    title = f"{subject}: what the other series add to its own past and mean"
    _draw(ax, outlook, rows, "Total", title)


def changes(outlook: Outlook, table: pd.DataFrame, subject: str, ax: Axes) -> None:
    title = f"{subject}: what changed since the previous round"
    _draw(ax, outlook, with_own_netted(outlook.own(table)), "Change", title)
