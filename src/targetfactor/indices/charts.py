"""Charts of indices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..report.style import BLUE, COLOURS, GREY, INK, finish, literal, times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PARTS, _MOST_POINTS = 5, 1500


def contributions(ax: Axes, target: str, *, table: pd.DataFrame) -> None:
    """The one-sided index over the stacked contributions of its main series."""
    rows = table[table["target"] == target]
    parts = rows.pivot(index="period", columns="series", values="contribution")
    parts = parts.iloc[::-1][:: -(-len(parts) // _MOST_POINTS)][::-1]
    order = parts.std().sort_values(ascending=False).index
    layers = [
        (literal(name, 24), parts[name], colour)
        for name, colour in zip(order[:_MOST_PARTS], COLOURS, strict=False)
    ]
    if len(order) > _MOST_PARTS:
        rest = order[_MOST_PARTS:]
        layers.append((f"{len(rest)} others", parts[rest].sum(axis=1), "#c3cad2"))
    x = times(parts.index)
    ax.plot(x, parts.sum(axis=1), color=INK, lw=1.0, label="Index")
    for sign in (1, -1):
        heights = [sign * np.maximum(sign * part, 0) for _, part, _ in layers]
        names = [name for name, *_ in layers] if sign > 0 else ()
        ax.stackplot(
            x, heights, colors=[colour for *_, colour in layers], labels=names, lw=0, alpha=0.8
        )
    finish(ax, f"Index for {target}, with each series' contribution", "standard deviations")


def bands(ax: Axes, target: str, *, table: pd.DataFrame, level: float) -> None:
    """The one-sided and smoothed index, and the first principal component."""
    name = f"{100 * level:g}% band"
    x = times(table["period"])
    ax.plot(x, table[target], color=BLUE, lw=1.3, label="One-sided", zorder=3)
    ax.fill_between(
        x,
        table[f"{target}_lower"],
        table[f"{target}_upper"],
        color=BLUE,
        alpha=0.16,
        lw=0,
        label=name,
    )
    ax.plot(x, table[f"{target}_smoothed"], color=INK, lw=0.8, label="Smoothed")
    ax.plot(x, table["first_component"], color=COLOURS[1], lw=1.0, label="First component")
    ax.axhline(0, color=GREY, lw=0.8)
    finish(ax, f"Index for {target}, against the first principal component", "standard deviations")
