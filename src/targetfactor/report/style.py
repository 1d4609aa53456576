"""What the charts share. Matplotlib is slow to import, so that waits until one is drawn."""

import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..errors import counted
from .words import digits_to_show, number, printable, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

SIZE = (9.0, 4.0)
INK, BLUE, RED, GREY = "#1d2733", "#1f5fa8", "#c8503c", "#8a949f"
PALE = "#c9d0d8"
_BRIGHT = (BLUE, "#e08e2b", "#2f9176", RED, "#7d5ba6", "#58b0d4", "#a6763d", "#d377a8", "#99a832")
COLOURS = (*_BRIGHT, INK, GREY, "#10405c")
_GREYS = ("#5b6673", GREY, "#b0a89a")
_MOST_STRIPS = 240  # More would be too thin to point at.


def literal(text: object, most: int = 90) -> str:
    """Escape text, so that Matplotlib neither reads it as mathematics nor hides it."""
    shown = shortened(printable(text), most)
    return ("\u200b" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def wrapped(text: object, width: int, most: int = 300) -> str:
    """Escape text as `literal` does, and break it into lines."""
    return textwrap.fill(literal(text, most), width, break_long_words=False, break_on_hyphens=False)


def tick_label(text: object, width: int) -> str:
    """Fit text on two lines of that width. Chinese or Japanese characters count double."""
    shown = printable(text)
    n_wide = sum(unicodedata.east_asian_width(character) == "W" for character in shown)
    width = round(width * len(shown) / (len(shown) + n_wide)) if shown else width
    first, *rest = textwrap.wrap(shown, width, break_on_hyphens=False) or [""]
    return "\n".join(literal(line, width + 4) for line in (first, " ".join(rest)) if line)


def plain(shown: str) -> str:
    """Undo `literal` or `wrapped`."""
    return shown.removeprefix("\u200b").replace(r"\$", "$").replace("\n", " ")


def is_narrow(ax: Axes) -> bool:
    """Tell whether the axes are as narrow as a phone, and need fewer and shorter labels."""
    return ax.bbox.width < 4.5 * ax.figure.dpi


def times(periods: Any) -> Array:
    """Give each period's first day, so that 2020Q1 stands on the tick for 2020."""
    return pd.PeriodIndex(periods).asfreq("D", how="start").asi8.astype("datetime64[D]")


def draw_band(ax: Axes, x: Any, lower: Any, upper: Any, name: str | None = None) -> None:
    ax.fill_between(x, lower, upper, color=BLUE, alpha=0.18, lw=0, label=name)


def main_parts(
    parts: pd.DataFrame, most: int, of_method: Collection[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """Keep the `most` largest columns, sum the others in one, and give each column a colour.

    While colours last, a name has the same one in every chart. The columns `of_method` come from
    no series. They are grey, and always kept.
    """
    greys = [name for name in parts if name in of_method]
    order = list(parts.drop(columns=greys).abs().sum().sort_values(ascending=False).index)
    kept, rest = order[:most], order[most:]
    bright = dict(zip(sorted(order) if len(order) <= len(_BRIGHT) else kept, cycle(_BRIGHT)))
    colours = {name: bright[name] for name in kept} | dict(zip(greys, cycle(_GREYS)))
    if rest:
        others = counted(len(rest), "other")
        parts, colours[others] = parts.assign(**{others: parts[rest].sum(axis=1)}), PALE
    return parts[list(colours)], list(colours.values())


def draw_stacks(
    ax: Axes, x: Array, parts: pd.DataFrame, colours: Iterable[str], width: float, base: Any = 0
) -> None:
    """Stack a bar for each column of `parts`, with gains going up from `base` and losses down.

    A column's bars are one shape, which is drawn several times as fast as single bars.
    """
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    above = below = base + np.zeros(len(x))
    ax.xaxis.update_units(x)
    sides = np.asarray(ax.convert_xunits(x))[:, None] + width / 2 * np.array([-1, 1, 1, -1])
    for (name, column), colour in zip(parts.items(), colours, strict=True):
        values = np.nan_to_num(column.to_numpy())
        bottom = np.where(values >= 0, above, below)
        corners: Any = np.dstack([sides, bottom[:, None] + np.outer(values, [0, 0, 1, 1])])
        bars = Path.make_compound_path_from_polys(corners)
        ax.add_artist(PathPatch(bars, color=colour, lw=0, label=literal(name, 60)))
        ax.update_datalim(corners.reshape(-1, 2))
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    ax.autoscale_view()


def wrapped_title(ax: Axes, title: str) -> str:
    """Escape a title, and break it into lines that fit above the axes."""
    return wrapped(title, 42 if is_narrow(ax) else 90)


def set_heading(ax: Axes, title: str, **placing: Any) -> None:
    ax.set_title(title, loc="left", fontsize=11, fontweight="bold", color=INK, **placing)


def finish(
    ax: Axes, title: str, label: str = "", *, dated: bool = True, across: bool = False
) -> None:
    """Add the title, grid and legend. `label` names the value axis, horizontal if `across`."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import ScalarFormatter

    set_heading(ax, wrapped_title(ax, title))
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


class Strip(NamedTuple):
    """A slice of the axes, between two shares of their width or height, and what it shows."""

    start: float
    stop: float
    lines: list[str]


@dataclass(frozen=True)
class Readout:
    """The values that a chart shows on a page, to a pointer or a finger. They change no picture."""

    positions: Array  # in the units of their axis
    headings: list[str]
    values: Mapping[str, Any]
    digits: int | None
    across: bool

    def _texts(self, values: Any, kept: Array) -> list[str]:
        column = np.asarray(values)
        if column.dtype.kind not in "fiu":
            return list(column[kept])
        digits = digits_to_show(column) if self.digits is None else self.digits
        return [number(value, digits) for value in column[kept]]

    def strips(self, ax: Axes) -> list[Strip]:
        """Cut the axes halfway between positions. Of very many, keep the last and every nth."""
        axis = ax.yaxis if self.across else ax.xaxis
        low, high = ax.get_ylim()[::-1] if self.across else ax.get_xlim()
        places = (np.asarray(axis.convert_units(self.positions), dtype=float) - low) / (high - low)
        every = -(-len(places) // _MOST_STRIPS)
        kept = np.argsort(places, kind="stable")[::-every][::-1]
        edges = np.r_[0.0, (places[kept][1:] + places[kept][:-1]) / 2, 1.0].clip(0, 1)
        texts = {name: self._texts(values, kept) for name, values in self.values.items()}
        strips = []
        for i, position in enumerate(kept):
            lines = [f"{name}: {column[i]}" for name, column in texts.items() if column[i]]
            strips.append(Strip(edges[i], edges[i + 1], [self.headings[position], *lines]))
        return strips


READOUTS: WeakKeyDictionary[Axes, Readout] = WeakKeyDictionary()


def read_out(
    ax: Axes,
    positions: Any,
    headings: Iterable[str],
    values: Mapping[str, Any],
    *,
    digits: int | None = None,
    across: bool = False,
) -> None:
    """State what to show at each position: its heading, and a line from each column of `values`.

    The positions lie along the horizontal axis or, if the values run `across`, the vertical one.
    """
    if len(positions):
        READOUTS[ax] = Readout(np.asarray(positions), list(headings), values, digits, across)
