"""The fan chart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ..core.arrays import Array
from .style import BLUE, INK, times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_fan(
    ax: Axes, past: pd.Series, ahead: pd.DataFrame, quartiles: Array | None, level: float
) -> None:
    """`quartiles` are (2, n). A `level` of zero draws no interval."""
    past = past.loc[: past.last_valid_index()]
    reach = ahead["period"].iloc[-1].ordinal - past.index[-1].ordinal if len(past) else 0
    past = past.tail(max(24, 4 * reach))
    ax.plot(times(past.index), past, color=INK, lw=1.3, marker=".", ms=3, label="Actual")
    x, mean = times(ahead["period"]), ahead["mean"].to_numpy()
    bands = [(ahead[["lower", "upper"]].to_numpy().T, level, 0.16)] if level else []
    if quartiles is not None:
        bands.append((quartiles, 0.5, 0.3))
    for (low, high), probability, alpha in bands:
        name = f"{100 * probability:g}% interval"
        if len(x) > 1:
            ax.fill_between(x, low, high, color=BLUE, alpha=alpha, lw=0, label=name)
        else:
            ax.vlines(x, low, high, color=BLUE, alpha=alpha + 0.1, lw=9, label=name)
    ax.plot(x, mean, color=BLUE, marker="o", ms=4, lw=1.5, label="Mean")
