"""The fan chart: a series' recent past, and a path ahead within nested intervals."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .readout import read_out
from .style import BLUE, INK, RED, Axes, times
from .words import in_words, interval_name

BAND_EDGES = [0.15, 0.25, 0.75, 0.85]  # These quantiles bound the inner bands, of 70% and 50%.
_SHADES = ("#dbe7f4", "#b4cce7", "#88afd8")  # from the outer band to the innermost
Bands = dict[str, pd.DataFrame]  # The two ends of each interval, by name. The widest comes first.


def bands_of(rows: pd.DataFrame, edges: pd.DataFrame, level: float) -> Bands:
    """Give the rows' own interval, and the narrower ones among the quantiles `edges`."""
    bands = {interval_name(level): rows[["lower", "upper"]]}
    wide = edges.pivot_table("value", "period", "quantile", dropna=False)
    wide = wide.reindex(index=rows["period"], columns=BAND_EDGES)
    for low, high in zip(BAND_EDGES[:2], BAND_EDGES[:1:-1], strict=True):
        if (inner := round(high - low, 6)) < level:
            bands[interval_name(inner)] = wide[[low, high]]
    return bands


def _recent(past: pd.Series, last_ahead: pd.Period) -> pd.Series:
    """Keep three times as much of the past as the path reaches ahead, and at least 16 periods."""
    past = past.loc[: past.last_valid_index()]
    reach = last_ahead.ordinal - past.index[-1].ordinal if len(past) else 0
    return past.tail(max(16, 3 * reach))


def draw_fan(
    ax: Axes,
    past: pd.Series,
    paths: pd.DataFrame,
    bands: Bands,
    text: Callable[[float], str],
    *,
    may_join: bool,
) -> None:
    """Draw the first column of `paths` within its bands, and the other columns as dashed lines.

    `text` writes a value. If `may_join`, the fan opens from an actual value that directly
    precedes it.
    """
    past, (name, *others) = _recent(past, paths.index[-1]), paths.columns
    ax.plot(times(past.index), past, color=INK, lw=1.5, marker=".", ms=3, label="Actual")
    follows = past.notna().any() and paths.index[0].ordinal == past.index[-1].ordinal + 1
    joint = past.tail(1 if may_join and follows else 0)
    x, mean = np.r_[times(joint.index), times(paths.index)], np.r_[joint, paths[name]]
    ax.plot(x, mean, color=BLUE, marker="o", ms=3.5, markevery=slice(len(joint), None), label=name)
    shown = paths.map(text)

    for (band, ends), shade in zip(bands.items(), _SHADES, strict=False):
        low, high = ends.to_numpy().T
        if len(x) > 1:
            ax.fill_between(x, np.r_[joint, low], np.r_[joint, high], color=shade, lw=0, label=band)
        else:
            ax.plot(np.r_[x, x], np.r_[low, high], color=shade, lw=9, zorder=1, label=band)
            ax.lines[-1].set_solid_capstyle("butt")
        shown[band] = [" to ".join(pair) for pair in ends.map(text).to_numpy()]

    for other in others:
        ax.plot(times(paths.index), paths[other], "--", color=RED, lw=1.2, marker=".", label=other)
    table = pd.concat([past.dropna().map(text).rename("Actual"), shown], axis=1)
    table = table.astype(object).fillna("")
    read_out(ax, times(table.index), map(in_words, table.index), dict(table))
