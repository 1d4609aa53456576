"""The values that a chart shows on a page, to a pointer or a finger.

A chart's function states them as it draws. They are kept beside its axes, and change no picture.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..core.arrays import Array
from .style import Axes
from .words import digits_to_show, number

_MOST_STRIPS = 240  # More would be too thin to point at.


@dataclass(frozen=True)
class Strip:
    """A slice of the axes, between two shares of their width or height, and what it shows."""

    start: float
    stop: float
    lines: list[str]


@dataclass(frozen=True)
class Readout:
    """The arguments of one call of `read_out`."""

    positions: Any  # in the units of their axis
    headings: list[str]
    values: Mapping[str, Any]
    digits: int | None
    across: bool

    def _texts(self, kept: Array) -> dict[str, list[str]]:
        texts = {}
        for name, values in self.values.items():
            column = np.asarray(values)
            if column.dtype.kind not in "fiu":
                texts[name] = list(column[kept])
                continue
            digits = digits_to_show(column) if self.digits is None else self.digits
            texts[name] = [number(value, digits) for value in column[kept]]
        return texts

    def strips(self, ax: Axes) -> list[Strip]:
        """Cut the axes halfway between positions. Of very many, keep the last and every nth."""
        axis = ax.yaxis if self.across else ax.xaxis
        low, high = ax.get_ylim()[::-1] if self.across else ax.get_xlim()
        places = (np.asarray(axis.convert_units(self.positions), dtype=float) - low) / (high - low)
        every = -(-len(places) // _MOST_STRIPS)
        kept = np.argsort(places, kind="stable")[::-every][::-1]
        edges = np.r_[0.0, (places[kept][1:] + places[kept][:-1]) / 2, 1.0].clip(0, 1)
        texts = self._texts(kept)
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
