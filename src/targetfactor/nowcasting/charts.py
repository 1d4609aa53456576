"""Charts of nowcasts and of their news."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.calendars import labels
from ..report.fan import draw_fan
from ..report.style import BLUE, GREY, INK, RED, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 10


def fan(ax: Axes, target: str, *, nowcasts: pd.DataFrame, past: pd.DataFrame, level: float) -> None:
    rows = nowcasts[nowcasts["target"] == target]
    draw_fan(ax, past[target], rows, None, level)
    finish(ax, f"{target}: nowcast", rows["units"].iloc[0])


def waterfall(
    ax: Axes, target: str, *, nowcasts: pd.DataFrame, news: pd.DataFrame, current: pd.Period
) -> None:
    """From the previous nowcast to the new one, for the period nearest to the current one."""
    rows = nowcasts[nowcasts["target"] == target]
    row = rows.iloc[np.abs(pd.PeriodIndex(rows["period"]).asi8 - current.ordinal).argmin()]
    news = news[(news["target"] == target) & (news["period"] == row["period"])]
    impacts = news.groupby(["series", "kind"], sort=False)["impact"].sum()
    impacts = impacts.sort_values(key=abs, ascending=False)
    steps = [
        (f"{literal(name, 34)} ({kind})", value)
        for (name, kind), value in impacts.head(_MOST_BARS).items()
    ]
    if len(impacts) > _MOST_BARS:
        steps.append((f"{len(impacts) - _MOST_BARS} others", impacts.iloc[_MOST_BARS:].sum()))
    sizes = np.array([value for _, value in steps])
    ends = row["previous_mean"] + np.r_[0.0, sizes.cumsum()]
    digits = int(np.clip(1 - np.floor(np.log10(np.abs(sizes).max(initial=0) or 1)), 0, 12))
    at = np.arange(1, len(steps) + 1)
    ax.use_sticky_edges = False
    bars = ax.barh(
        at, sizes, 0.65, ends[:-1], color=np.where(sizes >= 0, BLUE, RED).tolist() or None
    )
    ax.bar_label(bars, [f"{value:+z.{digits}f}" for value in sizes], padding=3, fontsize=8.5)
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
    ax.set_yticks(
        range(len(steps) + 2), ["Previous nowcast", *(name for name, _ in steps), "New nowcast"]
    )
    ax.margins(x=0.14)
    ax.invert_yaxis()
    title = f"{target} in {labels([row['period']])[0]}: what moved the nowcast"
    finish(ax, title, row["units"], dated=False, across=True)
