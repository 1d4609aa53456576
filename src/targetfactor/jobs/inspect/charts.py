"""Charts of the data itself."""

import numpy as np
import pandas as pd

from ...report.names import Names
from ...report.readout import read_out
from ...report.style import SIZE, Axes, finish, is_narrow, literal, times

_MOST_NAMES, _MOST_POINTS = 40, 1500


def availability_size(n_series: int) -> tuple[float, float]:
    return SIZE[0], max(SIZE[1], 1.4 + 0.14 * min(n_series, _MOST_NAMES))


def availability(
    ax: Axes, *, panel: pd.DataFrame, widths: list[int], rows: pd.DataFrame, names: Names
) -> None:
    """Shade where each series has values. `rows` is the coverage table.

    A slower series fills its own periods, so that it does not look full of gaps.
    """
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
    codes = panel.columns[1:]
    most = 24 if is_narrow(ax) else 50
    ax.set_yticks(named, [literal(names.full(code, most), most + 10) for code in codes[named]])
    ax.tick_params(axis="y", labelsize=7.5)
    values = {column.capitalize(): rows[column] for column in ("first", "last", "gaps")}
    read_out(ax, range(len(codes)), map(names.full, codes), values, digits=0, across=True)
    ax.grid(False)
