"""The chart of a track record."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ...report.names import Names
from ...report.readout import read_out
from ...report.style import BLUE, INK, finish, times
from ...report.words import digits_to_show, in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def track(
    ax: Axes, target: str, *, nowcasts: pd.DataFrame, level: float, units: str, names: Names
) -> None:
    """Each period's last nowcast beside its actual value."""
    rows = nowcasts.groupby("period").tail(1)
    x, name = times(rows["period"]), f"{100 * level:g}% range"
    ax.plot(x, rows["actual"], color=INK, lw=1.2, label="Actual")
    ax.plot(x, rows["mean"], color=BLUE, lw=1.5, label="Last nowcast of the period")
    ax.fill_between(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.16, lw=0, label=name)
    columns = {"Actual": "actual", "Nowcast": "mean", "Range from": "lower", "Range to": "upper"}
    values = {heading: rows[column] for heading, column in columns.items()}
    read_out(ax, x, map(in_words, rows["period"]), values, digits=digits_to_show(rows["mean"]))
    finish(ax, f"{names.full(target)}: past nowcasts", names.units(target, units))
