"""The fan chart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .style import BLUE, INK, times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_fan(
    ax: Axes, past: pd.Series, ahead: pd.DataFrame, inner: pd.Series | None, level: float
) -> None:
    """`inner` is the share of the interval's width that the central half of the outcomes takes."""
    past = past.loc[: past.last_valid_index()]
    reach = ahead["period"].iloc[-1].ordinal - past.index[-1].ordinal if len(past) else 0
    past = past.tail(max(24, 4 * reach))
    ax.plot(times(past.index), past, color=INK, lw=1.3, marker=".", ms=3, label="Actual")
    x, mean = times(ahead["period"]), ahead["mean"].to_numpy()
    bands = [(np.ones(len(x)), level, 0.16)] + (
        [] if inner is None else [(inner.to_numpy(), 0.5, 0.3)]
    )
    for share, probability, alpha in bands:
        low, high = (mean + share * (ahead[side].to_numpy() - mean) for side in ("lower", "upper"))
        name = f"{100 * probability:g}% interval"
        if len(x) > 1:
            ax.fill_between(x, low, high, color=BLUE, alpha=alpha, lw=0, label=name)
        else:
            ax.vlines(x, low, high, color=BLUE, alpha=alpha + 0.1, lw=9, label=name)
    ax.plot(x, mean, color=BLUE, marker="o", ms=4, lw=1.5, label="Mean")
