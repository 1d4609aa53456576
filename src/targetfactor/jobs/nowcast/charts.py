"""Charts of a nowcast's news, of what it rests on, and of its path across vintages."""

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.units import Units
from ...errors import counted
from ...paths.path import LATEST_LEVEL, MEAN
from ...report import style
from ...report.style import BLUE, GREY, INK, RED, Axes, finish, is_narrow, read_out, tick_label
from ...report.words import briefly, digits_to_show, in_words, interval_name, number
from ..outlook import Outlook
from .news_tables import METHOD_KINDS, SERIES_KINDS, group_names

PHONE_HEIGHT = 5.2  # inches, for the charts that have a row for each bar
HISTORY_SIZE = (9.0, 4.8)
_MOST_BARS, _MOST_STACKED, _PATH_PERIODS = 10, 8, 10


def _fitted_name(ax: Axes, outlook: Outlook, series: str) -> str:
    return outlook.names.full(series, 38 if is_narrow(ax) else 58)


def _signed(value: float, digits: int) -> str:
    """Write a move with enough decimals to show its sign, however small it is."""
    if not value:
        return "0"
    return number(value, max(digits, digits_to_show([value], 1)), signed=True)


def draw_steps(ax: Axes, start: float, moves: pd.Series, ends_named: tuple[str, str]) -> None:
    """Draw a bar for each of the largest moves, starting where the one before it ended."""
    moves = moves.sort_values(key=abs, ascending=False)
    steps = list(moves.head(_MOST_BARS).items())
    if len(moves) > _MOST_BARS:
        steps.append((counted(len(moves) - _MOST_BARS, "other"), moves.iloc[_MOST_BARS:].sum()))
    sizes = np.array([value for _, value in steps])
    ends = start + np.r_[0.0, sizes.cumsum()]
    digits = min(digits_to_show(sizes, 2), 12)
    at = np.arange(1, len(steps) + 1)
    ax.use_sticky_edges = False
    colours = np.where(sizes >= 0, BLUE, RED).tolist()
    bars = ax.barh(at, sizes, 0.65, ends[:-1], color=colours or None)
    ax.bar_label(bars, [_signed(value, digits) for value in sizes], padding=3, fontsize=8.5)
    ax.vlines(ends, np.arange(len(ends)), np.arange(len(ends)) + 1, color=GREY, lw=0.7, zorder=0.8)
    for y, value in ((0, ends[0]), (len(ends), ends[-1])):
        ax.plot(value, y, "o", color=INK)
        text = ax.annotate(number(value, digits), (value, y), (7, 0), textcoords="offset points")
        text.set(va="center", fontsize=9, fontweight="bold")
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


def waterfall(ax: Axes, *, outlook: Outlook, news: pd.DataFrame) -> None:
    """Draw the steps from the previous nowcast to the new one."""
    impacts = outlook.in_period(news).groupby(["series", "kind"], sort=False)["impact"].sum()
    labels = []
    for series, kind in impacts.index:
        name = _fitted_name(ax, outlook, series)
        name = name if kind == "release" else f"{name}, {SERIES_KINDS.get(kind)}"
        labels.append(METHOD_KINDS.get(kind, name))
    row = outlook.main_row
    start = row.previous_mean if pd.notna(row.previous_mean) else row.mean
    draw_steps(ax, start, impacts.set_axis(labels), ("Previous nowcast", "New nowcast"))
    title = f"{outlook.name} in {in_words(outlook.period)}: what moved the nowcast"
    finish(ax, title, outlook.units_words, dated=False, across=True)


def news_by_part(ax: Axes, *, outlook: Outlook, rows: pd.DataFrame, which: str) -> None:
    """Draw the steps from a total's previous nowcast to the new one, part by part."""
    impacts = rows["impact"].set_axis([_fitted_name(ax, outlook, part) for part in rows["part"]])
    draw_steps(ax, rows["previous"].sum(), impacts, ("Previous nowcast", "New nowcast"))
    title = f"{outlook.name} in {in_words(outlook.period)}: the change by part{which}"
    finish(ax, title, outlook.units_words, dated=False, across=True)


def monthly(ax: Axes, *, outlook: Outlook, rows: pd.DataFrame) -> None:
    """Draw the target's path at the model's frequency, with the levels that it averages to."""
    rows = rows[rows["within"].isin(rows["within"].unique()[-_PATH_PERIODS:])]
    x, averages = style.times(rows["period"]), rows.groupby("within")["level"].transform("mean")
    for i, (_, at) in enumerate(rows.groupby("within").indices.items()):
        label = "Each period's average" if i == 0 else None
        ax.plot(x[at], averages.iloc[at], color=GREY, lw=2.5, alpha=0.5, label=label)
    is_nowcast = ~rows["is_published"]
    ax.plot(x, rows["level"].mask(is_nowcast), color=INK, lw=1.5, label="Within published periods")
    joined = rows["level"].where(is_nowcast | is_nowcast.shift(-1, fill_value=False))
    ax.plot(x, joined, color=BLUE, lw=1.5, marker=".", label="Within the nowcasts")
    digits = digits_to_show(rows["level"].diff().dropna(), 2)
    read_out(ax, x, map(in_words, rows["period"]), {"Level": rows["level"]}, digits=digits)
    kind = Calendar.named(rows["period"].iloc[0].freqstr).name
    units = outlook.names.units(outlook.target, Units())
    finish(ax, f"{outlook.name}: the estimated {kind} path", units)


def contributions(ax: Axes, *, outlook: Outlook, table: pd.DataFrame) -> None:
    """Draw the steps from the nowcast with all data at its mean, by group if there are groups."""
    parts = outlook.in_period(table)
    is_base = parts["series"].isin([MEAN, LATEST_LEVEL])
    has_groups = parts.loc[parts["series"].isin(outlook.names.series), "group"].nunique() > 1
    moves = parts[~is_base].groupby("group" if has_groups else "series")["contribution"].sum()
    moves.index = [_fitted_name(ax, outlook, name) for name in moves.index]
    draw_steps(ax, parts["contribution"][is_base].sum(), moves, ("With average data", "Nowcast"))
    title = f"{outlook.name} in {in_words(outlook.period)}: what the nowcast rests on"
    finish(ax, title, outlook.units_words, dated=False, across=True)


def _days(vintages: list[str] | pd.Series) -> Array:
    """Give the day on which each vintage became known, which ends the period that names it."""
    return style.times([pd.Period(label).asfreq("D", how="end") for label in vintages])


def _mark_vintages(ax: Axes, vintages: list[str]) -> None:
    """Put the names of as many vintages on the axis as there is room for."""
    days = _days(vintages)
    least_gap, marked = (days[-1] - days[0]) / (3 if is_narrow(ax) else 7), [0]
    for i in range(1, len(days)):
        if days[i] - days[marked[-1]] > least_gap:
            marked.append(i)
    ax.set_xticks(days[marked], [briefly(vintages[i]) for i in marked])


def history(ax: Axes, *, outlook: Outlook, table: pd.DataFrame, news: pd.DataFrame) -> None:
    """Draw the nowcast's path across vintages, with each vintage's news in stacked bars.

    The bars stand on zero or, for a path that is far from zero, on the previous nowcast.
    """
    rows = outlook.in_period(table)
    days, mean = _days(rows["vintage"]), rows["mean"].to_numpy()
    is_far = np.abs(mean).min() > 5 * (rows["upper"] - rows["lower"]).max()
    ax.use_sticky_edges = False
    band = interval_name(outlook.level)
    if not outlook.units.is_probability:
        ax.fill_between(days, rows["lower"], rows["upper"], color=INK, alpha=0.07, lw=0, label=band)
    values = {"Nowcast": mean, band: list(map(outlook.interval, rows["lower"], rows["upper"]))}
    if len(own := outlook.in_period(news)):
        impacts = own["impact"].groupby([own["vintage"], group_names(own)]).sum().unstack()
        impacts = impacts.reindex(rows["vintage"]).fillna(0.0)
        stacks, colours = style.main_parts(impacts, _MOST_STACKED, METHOD_KINDS.values())
        stacks.columns = [outlook.names.full(column, 50) for column in stacks]
        width = 0.8 * np.diff(days).astype(float).min() if len(days) > 1 else 1.0
        base = rows["previous_mean"].fillna(rows["mean"]).to_numpy() if is_far else 0
        style.draw_stacks(ax, days, stacks, colours, width, base)
        values |= dict(stacks.where(stacks != 0))
    read_out(ax, days, map(in_words, rows["vintage"]), values, digits=outlook.digits + 1)
    if not is_far:
        ax.axhline(0, color=GREY, lw=0.7)
    ax.plot(days, mean, color=INK, marker="o", ms=3.5, lw=1.5, label="Nowcast")
    if len(out := rows.dropna(subset="actual").tail(1)):
        when = _days(out["actual_vintage"])
        ax.plot(when, out["actual"], "D", color=INK, mfc="white", ms=7, label="First release")
    _mark_vintages(ax, [*rows["vintage"], *out["actual_vintage"]])
    title = f"{outlook.name} in {in_words(outlook.period)}: the nowcast by vintage, and its news"
    finish(ax, title, outlook.units_words, dated=False)
