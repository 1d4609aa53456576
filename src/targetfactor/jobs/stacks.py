"""The chart of contributions that are stacked by period: of drivers, or of a total's parts."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..report.style import GREY, INK, Axes, draw_stacks, finish, is_narrow, main_parts, read_out
from ..report.words import briefly, in_words
from .outlook import Outlook

_MOST_BARS = 8


def draw_contributions(
    ax: Axes,
    *,
    outlook: Outlook,
    wide: pd.DataFrame,
    of_method: Collection[str],
    total_name: str,
    title: str,
    first_answer: pd.Period | None = None,
) -> None:
    """Stack the columns of `wide`, which has a row for each period, and mark their total.

    The columns `of_method` are no series. Periods before `first_answer` are actual values.
    """
    bars, colours = main_parts(wide, _MOST_BARS, of_method)
    bars, periods = bars.rename(columns=lambda name: outlook.names.full(name, 50)), wide.index
    x, total = np.arange(len(bars)), bars.sum(axis=1, min_count=1)
    draw_stacks(ax, x, bars, colours, 0.7)
    ax.plot(x, total, "D", color=INK, ms=5, label=total_name)
    ax.axhline(0, color=INK, lw=0.8)
    if first_answer is not None and (n_actual := int((periods < first_answer).sum())):
        ax.axvline(n_actual - 0.5, color=GREY, lw=1, ls="--", label="End of the actual values")
    values = {total_name: total, **bars}
    read_out(ax, x, map(in_words, periods), values, digits=outlook.digits + 1)

    every = -(-len(x) // (4 if is_narrow(ax) else 8))
    ax.set_xticks(x[::every], [briefly(period) for period in periods[::every]])
    ax.use_sticky_edges = False
    finish(ax, title, outlook.names.units_of_change(outlook.target, outlook.units), dated=False)
