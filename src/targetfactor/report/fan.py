"""The fan chart."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .answers import Outlook
from .readout import read_out
from .style import BLUE, INK, RED, times
from .words import in_words, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The quantiles at the edges of the bands that lie within the interval asked for.
BAND_EDGES = [0.15, 0.25, 0.75, 0.85]
_SHADES = ("#dbe7f4", "#b4cce7", "#88afd8")  # from the outside in


def _bands(outlook: Outlook, edges: pd.DataFrame) -> dict[str, Array]:
    """(2, n) for each band's name, the widest first."""
    if outlook.is_probability:
        return {}
    bands = {f"{100 * outlook.level:g}% range": outlook.rows[["lower", "upper"]].to_numpy().T}
    own = edges[edges["target"] == outlook.target]
    wide = own.pivot_table("value", "period", "quantile", dropna=False)
    wide = wide.reindex(index=outlook.rows["period"], columns=BAND_EDGES)
    for low, high in zip(BAND_EDGES[:2], BAND_EDGES[:1:-1], strict=True):
        if round(high - low, 6) < outlook.level:
            bands[f"{high - low:.0%} range"] = wide[[low, high]].to_numpy().T
    return bands


def _recent(outlook: Outlook) -> pd.Series:
    """Enough of the past to set the answers against."""
    past = outlook.past.loc[: outlook.past.last_valid_index()]
    reach = outlook.rows["period"].iloc[-1].ordinal - past.index[-1].ordinal if len(past) else 0
    return past.tail(max(16, 3 * reach))


def _read_out(ax: Axes, outlook: Outlook, past: pd.Series, lines: Mapping[str, Any]) -> None:
    """`lines` have a text for each of the answers' periods."""
    actual = past.dropna().map(lambda value: number(value, outlook.digits)).rename("Actual")
    ahead = pd.DataFrame(lines, pd.PeriodIndex(outlook.rows["period"]))
    table = pd.concat([actual, ahead], axis=1).astype(object).fillna("")
    read_out(ax, times(table.index), map(in_words, table.index), dict(table))


def draw_fan(
    ax: Axes, outlook: Outlook, edges: pd.DataFrame, name: str, beside: Mapping[str, Any]
) -> None:
    """The answers, called `name`, and other paths `beside` them by name.

    `edges` is a table of quantiles at BAND_EDGES. The fan opens from the last actual value, unless
    that is measured otherwise or does not come just before it.
    """
    past, rows = _recent(outlook), outlook.rows
    ax.plot(times(past.index), past, color=INK, lw=1.5, marker=".", ms=3, label="Actual")
    is_joined = (
        past.notna().any()
        and not (outlook.past_note or outlook.is_probability)
        and rows["period"].iloc[0].ordinal == past.index[-1].ordinal + 1
    )
    joint = past.tail(1 if is_joined else 0)
    x = np.r_[times(joint.index), times(rows["period"])]
    mean = np.r_[joint, rows["mean"]]
    ax.plot(x, mean, color=BLUE, marker="o", ms=3.5, markevery=slice(len(joint), None), label=name)
    lines = {name: list(map(outlook.text, rows["mean"]))}

    for (band, (low, high)), shade in zip(_bands(outlook, edges).items(), _SHADES, strict=False):
        if len(x) > 1:
            ax.fill_between(x, np.r_[joint, low], np.r_[joint, high], color=shade, lw=0, label=band)
        else:
            ax.plot(np.r_[x, x], np.r_[low, high], color=shade, lw=9, zorder=1, label=band)
            ax.lines[-1].set_solid_capstyle("butt")
        pairs = zip(map(outlook.text, low), map(outlook.text, high), strict=True)
        lines[band] = [" to ".join(pair) for pair in pairs]

    for other, values in beside.items():
        ax.plot(times(rows["period"]), values, "--", color=RED, lw=1.2, marker=".", label=other)
        lines[other] = list(map(outlook.text, values))
    _read_out(ax, outlook, past, lines)
