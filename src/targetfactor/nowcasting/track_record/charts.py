"""The chart of a track record."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ...report.style import BLUE, INK, finish, times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def track(ax: Axes, target: str, *, nowcasts: pd.DataFrame, level: float, units: str) -> None:
    """Each period's last nowcast beside its actual value."""
    rows = nowcasts.groupby("period").tail(1)
    x, name = times(rows["period"]), f"{100 * level:g}% interval"
    ax.plot(x, rows["actual"], color=INK, lw=1.2, label="Actual")
    ax.plot(x, rows["mean"], color=BLUE, lw=1.5, label="Last nowcast of the period")
    ax.fill_between(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.16, lw=0, label=name)
    finish(ax, f"{target}: past nowcasts", units)
