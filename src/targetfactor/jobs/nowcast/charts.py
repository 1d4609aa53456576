"""Charts of nowcasts, of their news and of what they rest on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...engines.nowcast.change import RE_ESTIMATION
from ...engines.nowcast.contributions import LATEST_LEVEL, MEAN
from ...errors import counted
from ...report.answers import Outlook
from ...report.fan import draw_fan
from ...report.readout import read_out
from ...report.style import BLUE, GREY, INK, RED, finish, is_narrow, tick_label
from ...report.words import digits_to_show, in_words, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 10
PHONE_HEIGHT = 5.2  # of the charts with a row for each bar
# What each kind of news about a series is called.
NEWS_KINDS = {
    "release": "new value",
    "revision": "revision",
    "added": "new series",
    "outlier": "ignored as an outlier",
    "reweighting": "reweighting",
    "level": "latest level",
}


def fan(ax: Axes, target: str, *, outlooks: dict[str, Outlook], edges: pd.DataFrame) -> None:
    outlook = outlooks[target]
    draw_fan(ax, outlook, edges, "Nowcast", outlook.previous_round)
    finish(ax, f"{outlook.name}: nowcast", outlook.units)


def _room(ax: Axes) -> int:
    """For a series' name, in characters."""
    return 38 if is_narrow(ax) else 58


def _name_of_news(name: str, kind: str) -> str:
    if kind == RE_ESTIMATION:
        return kind.capitalize()
    return name if kind == "release" else f"{name}, {NEWS_KINDS.get(kind, kind)}"


def nearest_row(table: pd.DataFrame, target: str, current: pd.Period) -> pd.Series:
    """The target's first row for the period nearest to the current one."""
    rows = table[table["target"] == target]
    return rows.iloc[np.abs(pd.PeriodIndex(rows["period"]).asi8 - current.ordinal).argmin()]


def rows_for(table: pd.DataFrame, row: pd.Series) -> pd.DataFrame:
    """Those with that row's target and period."""
    return table[(table["target"] == row["target"]) & (table["period"] == row["period"])]


def _signed(value: float, digits: int) -> str:
    """With its own sign, however small it is."""
    if not value:
        return "0"
    return number(value, max(digits, digits_to_show([value], 1)), signed=True)


def _draw_steps(ax: Axes, start: float, moves: pd.Series, ends_named: tuple[str, str]) -> None:
    """A bar for each of the largest moves, each from where the one before it ended."""
    moves = moves.sort_values(key=abs, ascending=False)
    steps = list(moves.head(_MOST_BARS).items())
    if len(moves) > _MOST_BARS:
        steps.append((counted(len(moves) - _MOST_BARS, "other"), moves.iloc[_MOST_BARS:].sum()))
    sizes = np.array([value for _, value in steps])
    ends = start + np.r_[0.0, sizes.cumsum()]
    digits = min(digits_to_show(sizes, 2), 12)
    at = np.arange(1, len(steps) + 1)
    ax.use_sticky_edges = False
    bars = ax.barh(
        at, sizes, 0.65, ends[:-1], color=np.where(sizes >= 0, BLUE, RED).tolist() or None
    )
    ax.bar_label(bars, [_signed(value, digits) for value in sizes], padding=3, fontsize=8.5)
    ax.vlines(ends, np.arange(len(ends)), np.arange(len(ends)) + 1, color=GREY, lw=0.7, zorder=0.8)
    for y, value in ((0, ends[0]), (len(ends), ends[-1])):
        ax.plot(value, y, "o", color=INK)
        ax.annotate(
            f"{value:,.{digits}f}",
            (value, y),
            (7, 0),
            textcoords="offset points",
            va="center",
            fontsize=9,
            fontweight="bold",
        )
    first, last = ends_named
    names = [first, *(str(name) for name, _ in steps), last]
    width = 24 if is_narrow(ax) else 70
    ax.set_yticks(range(len(names)), [tick_label(name, width) for name in names])
    ax.margins(x=0.3 if is_narrow(ax) else 0.14)
    ax.invert_yaxis()
    values = {
        "Adds": ["", *(_signed(value, digits) for value in sizes), ""],
        "Total so far": [number(value, digits) for value in (*ends, ends[-1])],
    }
    read_out(ax, range(len(names)), names, values, across=True)


def waterfall(
    ax: Axes, target: str, *, outlooks: dict[str, Outlook], news: pd.DataFrame, current: pd.Period
) -> None:
    """From the previous nowcast to the new one, for the period nearest to the current one."""
    outlook = outlooks[target]
    row = nearest_row(outlook.rows, target, current)
    impacts = rows_for(news, row).groupby(["series", "kind"], sort=False)["impact"].sum()
    impacts.index = [
        _name_of_news(outlook.names.full(name, _room(ax)), kind) for name, kind in impacts.index
    ]
    start = row["previous_mean"] if pd.notna(row["previous_mean"]) else row["mean"]
    _draw_steps(ax, start, impacts, ("Previous nowcast", "New nowcast"))
    title = f"{outlook.name} in {in_words(row['period'])}: what moved the nowcast"
    finish(ax, title, outlook.units, dated=False, across=True)


def contributions(
    ax: Axes,
    target: str,
    *,
    outlooks: dict[str, Outlook],
    contributions: pd.DataFrame,
    current: pd.Period,
) -> None:
    """From what the nowcast would be with all data at its mean, by group if there are groups."""
    outlook = outlooks[target]
    row = nearest_row(outlook.rows, target, current)
    parts = rows_for(contributions, row)
    is_base = parts["series"].isin([MEAN, LATEST_LEVEL])
    has_groups = parts["group"][~is_base].nunique() > 2  # the target's own past is one
    moves = parts[~is_base].groupby("group" if has_groups else "series")["contribution"].sum()
    moves.index = [outlook.names.full(name, _room(ax)) for name in moves.index]
    _draw_steps(ax, parts["contribution"][is_base].sum(), moves, ("With average data", "Nowcast"))
    title = f"{outlook.name} in {in_words(row['period'])}: what the nowcast rests on"
    finish(ax, title, outlook.units, dated=False, across=True)
