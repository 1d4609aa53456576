"""Charts of the data itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..report.style import finish, literal, times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES, _MOST_POINTS = 30, 1500


def availability(ax: Axes, *, panel: pd.DataFrame, widths: list[int]) -> None:
    """A slower series fills its own periods, so that it does not look full of gaps."""
    from matplotlib.colors import ListedColormap
    from matplotlib.dates import date2num

    seen = panel.iloc[:, 1:].notna().to_numpy().T.copy()
    x = date2num(times(panel.iloc[:, 0]))
    for row, width in zip(seen, widths, strict=True):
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
    ax.set_yticks(named, [literal(name, 30) for name in panel.columns[1:][named]], fontsize=7)
    ax.grid(False)
