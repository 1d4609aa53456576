"""The desk's chart: a nowcast's path across vintages, with its news stacked by group."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...engines.nowcast.change import RE_ESTIMATION
from ...engines.nowcast.contributions import UNGROUPED
from ...report.answers import Outlook
from ...report.readout import read_out
from ...report.style import COLOURS, GREY, INK, PALE, finish, is_narrow, literal, times
from ...report.words import briefly, in_words
from .charts import nearest_row, rows_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (9.0, 4.8)
_MOST_STACKED = 8
_OTHERS, _ESTIMATION = "Others", RE_ESTIMATION.capitalize()


def _days(vintages: pd.Series) -> Array:
    """On which each became known. They may be named by day, month or quarter."""
    return times([pd.Period(label).asfreq("D", how="end") for label in vintages])


def _mark_vintages(ax: Axes, vintages: list[str]) -> None:
    """By their names: one that is named by month stands at that month's end."""
    days = _days(pd.Series(vintages))
    least_gap, marked = (days[-1] - days[0]) / (3 if is_narrow(ax) else 7), [0]
    for i in range(1, len(days)):
        if days[i] - days[marked[-1]] > least_gap:
            marked.append(i)
    ax.set_xticks(days[marked], [briefly(vintages[i]) for i in marked])


def _stacks(news: pd.DataFrame, vintages: pd.Series) -> pd.DataFrame:
    """Impacts, with a row for each vintage and a column for each group, or series if none."""
    is_estimation = news["kind"] == RE_ESTIMATION
    groups = news["group"].replace("", UNGROUPED)
    names = groups if groups[~is_estimation].nunique() > 1 else news["series"]
    sizes = news["impact"][~is_estimation].abs().groupby(names).sum()
    kept = list(sizes.nlargest(_MOST_STACKED).index)
    names = names.where(names.isin(kept), _OTHERS).mask(is_estimation, _ESTIMATION)
    totals = news["impact"].groupby([news["vintage"], names.rename("name")]).sum().unstack()
    order = [name for name in dict.fromkeys([*kept, _OTHERS, _ESTIMATION]) if name in totals]
    return totals.reindex(index=vintages, columns=order).fillna(0.0)


def _draw_stacks(ax: Axes, days: Array, stacks: pd.DataFrame, base: Array) -> None:
    """Gains go up from `base`, and losses down."""
    width = 0.8 * np.diff(days).astype(float).min() if len(days) > 1 else 1.0
    above, below = base.copy(), base.copy()
    for i, (name, impacts) in enumerate(stacks.items()):
        values, colour = impacts.to_numpy(), COLOURS[i % len(COLOURS)]
        colour = {_OTHERS: PALE, _ESTIMATION: GREY}.get(str(name), colour)
        bottom = np.where(values >= 0, above, below)
        ax.bar(days, values, width, bottom, color=colour, label=literal(name, 60))
        above, below = above + values.clip(min=0), below + values.clip(max=0)


def path(
    ax: Axes,
    target: str,
    *,
    history: pd.DataFrame,
    news: pd.DataFrame,
    current: pd.Period,
    outlooks: dict[str, Outlook],
) -> None:
    """The bars stand on zero or, for a path far from it as a level's is, on the previous value."""
    outlook = outlooks[target]
    row = nearest_row(history, target, current)
    rows = rows_for(history, row)
    days, mean = _days(rows["vintage"]), rows["mean"].to_numpy()
    is_far = np.abs(mean).min() > 5 * (rows["upper"] - rows["lower"]).max()
    base = rows["previous_mean"].fillna(rows["mean"]).to_numpy() if is_far else np.zeros(len(days))
    ax.use_sticky_edges = False
    name = f"{100 * outlook.level:g}% range"
    ax.fill_between(days, rows["lower"], rows["upper"], color=INK, alpha=0.07, lw=0, label=name)
    values = {"Nowcast": mean, name: [outlook.interval(each) for each in rows.itertuples()]}
    if len(own := rows_for(news, row)):
        stacks = _stacks(own, rows["vintage"])
        stacks.columns = [outlook.names.full(column, 50) for column in stacks]
        _draw_stacks(ax, days, stacks, base)
        values |= dict(stacks.where(stacks != 0))
    read_out(ax, days, map(in_words, rows["vintage"]), values, digits=outlook.digits + 1)
    if not is_far:
        ax.axhline(0, color=GREY, lw=0.7)
    ax.plot(days, mean, color=INK, marker="o", ms=3.5, lw=1.5, label="Nowcast")
    if len(out := rows.dropna(subset="actual").tail(1)):
        when = _days(out["actual_vintage"])
        ax.plot(when, out["actual"], "D", color=INK, mfc="white", ms=7, label="First release")
    title = f"{outlook.name} in {in_words(row['period'])}: the nowcast by vintage, and its news"
    _mark_vintages(ax, [*rows["vintage"], *out["actual_vintage"]])
    finish(ax, title, outlook.units, dated=False)
