"""What the charts share. Matplotlib is slow to import, so that waits until one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..core.arrays import Array
from .cells import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (9.0, 4.0)
INK, BLUE, RED, GREY = "#1d2733", "#1f5fa8", "#c8503c", "#8a949f"
COLOURS = (
    BLUE,
    "#e08e2b",
    "#2f9176",
    RED,
    "#7d5ba6",
    "#58b0d4",
    "#a6763d",
    "#d377a8",
    "#99a832",
    INK,
    GREY,
    "#10405c",
)


def literal(text: object, most: int = 90) -> str:
    """Text that Matplotlib will not read as mathematics, nor hide for its leading underscore."""
    shown = printable(text)
    shown = shown if len(shown) <= most else shown[: most - 1] + "…"
    return ("\u200b" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def times(periods: Any) -> Array:
    """Each period's first day, so that 2020Q1 stands on the tick for 2020."""
    return pd.PeriodIndex(periods).asfreq("D", how="start").asi8.astype("datetime64[D]")


def finish(
    ax: Axes, title: str, label: str = "", *, dated: bool = True, across: bool = False
) -> None:
    """`label` names the value axis, which is the horizontal one if `across`."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import ScalarFormatter

    ax.set_title(literal(title), loc="left", fontsize=11, fontweight="bold", color=INK)
    values = ax.xaxis if across else ax.yaxis
    values.set_label_text(literal(label), fontsize=9)
    values.set_major_formatter(ScalarFormatter(useOffset=False))
    ax.ticklabel_format(axis="x" if across else "y", scilimits=(-6, 10))
    values.grid(color="#e3e7ec")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(labelsize=9, color=GREY)
    if dated:
        locator = AutoDateLocator(minticks=4, maxticks=11)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
        ax.margins(x=0.015)
    if names := ax.get_legend_handles_labels()[1]:
        columns = max(1, min(6, 110 // (max(map(len, names)) + 7)))
        drop = -0.16 if ax.get_xlabel() else -0.08
        ax.legend(
            loc="upper left", bbox_to_anchor=(0, drop), ncols=columns, frameon=False, fontsize=8.5
        )
