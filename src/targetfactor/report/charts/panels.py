"""Charts of indices, and of the data itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.dates import date2num

from .style import BLUE, COLOURS, GREY, INK, finish, literal, times

if TYPE_CHECKING:  # some of these would import scikit-learn
    from ...workflows.index import Index
    from ...workflows.inspect import Inspection

_MOST_PARTS, _MOST_NAMES, _MOST_POINTS = 5, 30, 1500


def contributions(result: Index, ax: Axes, target: str) -> None:
    rows = result.contributions[result.contributions["target"] == target]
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


def bands(result: Index, ax: Axes, target: str) -> None:
    table, name = result.index, f"{100 * result.settings['level']:g}% band"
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


def availability(result: Inspection, ax: Axes, _: str) -> None:
    """A slower series fills its own periods, so that it does not look full of gaps."""
    seen, x = (
        result.panel.iloc[:, 1:].notna().to_numpy().T.copy(),
        date2num(times(result.panel.iloc[:, 0])),
    )
    for row, width in zip(seen, result._widths, strict=True):
        if width > 1:
            row[:] = np.convolve(row, np.ones(width))[width - 1 :] > 0
    extent = x[0], x[-1] + (np.median(np.diff(x)) if len(x) > 1 else 1), len(seen) - 0.5, -0.5
    shown = seen[:: -(-len(seen) // _MOST_POINTS), :: -(-len(x) // _MOST_POINTS)]
    ax.imshow(
        shown,
        ListedColormap(["white", "#7fa6d1"]),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=extent,
    )
    ax.xaxis_date()
    finish(ax, "Where each series has values")
    named = np.arange(0, len(seen), -(-len(seen) // _MOST_NAMES))
    ax.set_yticks(
        named, [literal(name, 30) for name in result.panel.columns[1:][named]], fontsize=7
    )
    ax.grid(False)
