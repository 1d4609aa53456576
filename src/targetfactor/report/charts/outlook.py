"""Charts of forecasts and nowcasts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...data.calendars import labels
from ...workflows.outcomes import t_quantile
from .style import BLUE, GREY, INK, RED, finish, literal, times

if TYPE_CHECKING:  # some of these would import scikit-learn
    from ...workflows.forecast import Forecast
    from ...workflows.nowcast import Nowcast

_MOST_BARS = 10


def _fan(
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


def fan(result: Forecast, ax: Axes, target: str) -> None:
    level = result.settings["level"]
    rows = result.forecasts.assign(df=result._df)
    rows = rows[rows["target"] == target].sort_values("horizon")
    inner = t_quantile(rows["df"], 0.5) / t_quantile(rows["df"], level)
    _fan(ax, result._history[target], rows, inner if level > 0.5 else None, level)
    units = rows["units"].iloc[0]
    if result.settings["units"] == "growth":
        units += f" (actual: over {rows['horizon'].max()} periods)"
    finish(ax, f"{target}: forecast from {labels(rows['origin'])[0]}", units)


def nowcast_fan(result: Nowcast, ax: Axes, target: str) -> None:
    rows = result.nowcast[result.nowcast["target"] == target]
    _fan(ax, result._history[target], rows, None, result.settings["level"])
    finish(ax, f"{target}: nowcast", rows["units"].iloc[0])


def waterfall(result: Nowcast, ax: Axes, target: str) -> None:
    assert result.news is not None
    rows = result.nowcast[result.nowcast["target"] == target]
    row = rows.iloc[np.abs(pd.PeriodIndex(rows["period"]).asi8 - result._current.ordinal).argmin()]
    news = result.news[(result.news["target"] == target) & (result.news["period"] == row["period"])]
    impacts = news.groupby(["series", "kind"], sort=False)["impact"].sum()
    impacts = impacts.sort_values(key=abs, ascending=False)
    steps = [
        (f"{literal(name, 34)} ({kind})", value)
        for (name, kind), value in impacts.head(_MOST_BARS).items()
    ]
    if len(impacts) > _MOST_BARS:
        steps.append((f"{len(impacts) - _MOST_BARS} others", impacts.iloc[_MOST_BARS:].sum()))
    sizes = np.array([value for _, value in steps])
    ends = row["previous_mean"] + np.r_[0.0, sizes.cumsum()]
    digits = int(np.clip(1 - np.floor(np.log10(np.abs(sizes).max(initial=0) or 1)), 0, 12))
    at = np.arange(1, len(steps) + 1)
    ax.use_sticky_edges = False
    bars = ax.barh(
        at, sizes, 0.65, ends[:-1], color=np.where(sizes >= 0, BLUE, RED).tolist() or None
    )
    ax.bar_label(bars, [f"{value:+z.{digits}f}" for value in sizes], padding=3, fontsize=8.5)
    ax.vlines(ends, np.arange(len(ends)), np.arange(len(ends)) + 1, color=GREY, lw=0.7, zorder=0.8)
    for y, value in ((0, ends[0]), (len(ends), ends[-1])):
        ax.plot(value, y, "o", color=INK)
        ax.annotate(
            f"{value:,.{digits}f}",
            (value, y),
            (7, 0),
            textcoords="offset points",
            va="center",
            fontsize=9,
            fontweight="bold",
        )
    ax.set_yticks(
        range(len(steps) + 2), ["Previous nowcast", *(name for name, _ in steps), "New nowcast"]
    )
    ax.margins(x=0.14)
    ax.invert_yaxis()
    title = f"{target} in {labels([row['period']])[0]}: what moved the nowcast"
    finish(ax, title, row["units"], dated=False, across=True)
