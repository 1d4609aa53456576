"""Charts of indices."""

import numpy as np
import pandas as pd

from ...errors import counted
from ...report.names import Names
from ...report.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    PALE,
    Axes,
    draw_band,
    finish,
    literal,
    read_out,
    times,
)
from ...report.words import in_words

_MOST_PARTS, _MOST_POINTS = 5, 1500


def contributions(ax: Axes, *, rows: pd.DataFrame, names: Names, title: str) -> None:
    """Draw the one-sided index over the stacked contributions of its main series."""
    parts = rows.pivot(index="period", columns="series", values="contribution")
    parts = parts.iloc[::-1][:: -(-len(parts) // _MOST_POINTS)][::-1]
    order = parts.std().sort_values(ascending=False).index
    layers = [
        (names.full(name, 50), parts[name], colour)
        for name, colour in zip(order[:_MOST_PARTS], COLOURS, strict=False)
    ]
    if len(order) > _MOST_PARTS:
        rest = order[_MOST_PARTS:]
        layers.append((counted(len(rest), "other"), parts[rest].sum(axis=1), PALE))
    x = times(parts.index)
    ax.plot(x, parts.sum(axis=1), color=INK, lw=1.0, label="Index")
    for sign in (1, -1):
        heights = [sign * np.maximum(sign * part, 0) for _, part, _ in layers]
        labels = [literal(name, 60) for name, *_ in layers] if sign > 0 else ()
        ax.stackplot(
            x, heights, colors=[colour for *_, colour in layers], labels=labels, lw=0, alpha=0.8
        )
    values = {"Index": parts.sum(axis=1)} | {name: part for name, part, _ in layers}
    read_out(ax, x, map(in_words, parts.index), values, digits=2)
    finish(ax, f"{title}, with each series' contribution", "standard deviations")


def bands(ax: Axes, *, table: pd.DataFrame, target: str, band: str, title: str) -> None:
    """Draw the one-sided index in its band, the smoothed one and the first principal component."""
    x = times(table["period"])
    ax.plot(x, table[target], color=BLUE, lw=1.3, label="One-sided", zorder=3)
    draw_band(ax, x, table[f"{target}_lower"], table[f"{target}_upper"], band)
    ax.plot(x, table[f"{target}_smoothed"], color=INK, lw=0.8, label="Smoothed")
    ax.plot(x, table["first_component"], color=COLOURS[1], lw=1.0, label="First component")
    ax.axhline(0, color=GREY, lw=0.8)
    values = {str(line.get_label()): line.get_ydata() for line in ax.lines[:-1]}
    read_out(ax, x, map(in_words, table["period"]), values, digits=2)
    finish(ax, f"{title}, against the first principal component", "standard deviations")
