"""What the charts share. Matplotlib is slow to import, so that waits until one is drawn."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..core.arrays import Array
from .cells import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (9.0, 4.0)
INK, BLUE, RED, GREY = "#1d2733", "#1f5fa8", "#c8503c", "#8a949f"
PALE = "#c9d0d8"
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


def wrapped(text: object, width: int, most: int = 300) -> str:
    """As `literal`, on as many lines as it needs."""
    return textwrap.fill(literal(text, most), width, break_long_words=False, break_on_hyphens=False)


def tick_label(text: object, width: int) -> str:
    """On at most two lines of that width. Chinese or Japanese characters count double."""
    shown = printable(text)
    n_wide = sum(unicodedata.east_asian_width(character) == "W" for character in shown)
    width = round(width * len(shown) / (len(shown) + n_wide)) if shown else width
    first, *rest = textwrap.wrap(shown, width, break_on_hyphens=False) or [""]
    return "\n".join(literal(line, width + 4) for line in (first, " ".join(rest)) if line)


def plain(shown: str) -> str:
    """The text that `literal` or `wrapped` was given."""
    return shown.removeprefix("\u200b").replace(r"\$", "$").replace("\n", " ")


def is_narrow(ax: Axes) -> bool:
    """As on a phone, where there is room for fewer and shorter labels."""
    return ax.bbox.width < 4.5 * ax.figure.dpi


def colours_of(shown: Iterable[str], among: Iterable[str]) -> dict[str, str]:
    """If there are colours enough, a name keeps its own in every chart that draws `among` them."""
    shown, names = list(shown), sorted(set(among))
    palette = [colour for colour in COLOURS if colour not in (INK, GREY)]
    colours = dict(zip(names if len(names) <= len(palette) else shown, cycle(palette)))
    return {name: colours[name] for name in shown}


def times(periods: Any) -> Array:
    """Each period's first day, so that 2020Q1 stands on the tick for 2020."""
    return pd.PeriodIndex(periods).asfreq("D", how="start").asi8.astype("datetime64[D]")


def finish(
    ax: Axes, title: str, label: str = "", *, dated: bool = True, across: bool = False
) -> None:
    """`label` names the value axis, which is the horizontal one if `across`."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import ScalarFormatter

    heading = wrapped(title, 42 if is_narrow(ax) else 90)
    ax.set_title(heading, loc="left", fontsize=11, fontweight="bold", color=INK)
    values = ax.xaxis if across else ax.yaxis
    values.set_label_text(wrapped(label, 90 if across else 44), fontsize=9)
    values.set_major_formatter(ScalarFormatter(useOffset=False))
    ax.ticklabel_format(axis="x" if across else "y", scilimits=(-6, 10))
    values.grid(color="#e3e7ec")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(labelsize=9, color=GREY)
    if dated:
        locator = AutoDateLocator(minticks=2, maxticks=6 if is_narrow(ax) else 11)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
        ax.margins(x=0.015)
    if names := ax.get_legend_handles_labels()[1]:
        columns = max(1, min(6, 110 // (max(map(len, names)) + 7)))
        drop = -0.16 if ax.get_xlabel() else -0.08
        ax.legend(
            loc="upper left", bbox_to_anchor=(0, drop), ncols=columns, frameon=False, fontsize=8.5
        )
