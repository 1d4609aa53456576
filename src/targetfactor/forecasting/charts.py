"""Charts of forecasts and of their past accuracy."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.calendars import labels
from ..models.prediction import half_width
from ..report.fan import draw_fan
from ..report.style import BLUE, COLOURS, GREY, INK, finish, literal, times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fan(
    ax: Axes, target: str, *, forecasts: pd.DataFrame, past: pd.DataFrame, level: float, units: str
) -> None:
    """`forecasts` also has each one's degrees of freedom, `df`."""
    rows = forecasts[forecasts["target"] == target].sort_values("horizon")
    inner = half_width(rows["df"], 0.5) / half_width(rows["df"], level)
    draw_fan(ax, past[target], rows, inner if level > 0.5 else None, level)
    label = rows["units"].iloc[0]
    if units == "growth":
        label += f" (actual: over {rows['horizon'].max()} periods)"
    finish(ax, f"{target}: forecast from {labels(rows['origin'])[0]}", label)


def ratios(ax: Axes, *, overall: pd.DataFrame, scores: pd.DataFrame, baseline: str) -> None:
    """Each model's mean squared errors over the baseline's."""
    for row, model in enumerate(overall["model"]):
        own = scores.loc[scores["model"] == model, "msfe_ratio"]
        label = None if row else "One target and horizon"
        ax.plot(own, np.full(len(own), row), "o", color=GREY, alpha=0.5, ms=4, label=label)
    ax.plot(
        overall["msfe_ratio"], range(len(overall)), "D", color=BLUE, ms=8, label="Geometric mean"
    )
    ax.axvline(1, color=INK, lw=0.8)
    ax.set_yticks(range(len(overall)), [literal(name, 30) for name in overall["model"]])
    ax.set_ylim(max(len(overall), 1) - 0.5, -0.5)
    label = f"mean squared error over that of {baseline} (lower is better)"
    finish(ax, "Accuracy of each model", label, dated=False, across=True)


def cumulative(ax: Axes, target: str, *, forecasts: pd.DataFrame, baseline: str) -> None:
    """When each model gained on the baseline, at the shortest horizon."""
    rows = forecasts[forecasts["target"] == target]
    horizon = rows["horizon"].min()
    rows = rows[rows["horizon"] == horizon].assign(loss=lambda t: (t["actual"] - t["mean"]) ** 2)
    loss = rows.pivot(index="period", columns="model", values="loss").dropna(how="all")
    rivals = [model for model in forecasts["model"].unique() if model != baseline]
    for model, colour in zip(rivals, cycle(COLOURS)):
        if model in loss and baseline in loss:
            gain = (loss[baseline] - loss[model]).cumsum()
            ax.plot(times(gain.index), gain, color=colour, lw=1.4, label=literal(model, 30))
    ax.axhline(0, color=INK, lw=0.8)
    title = f"{target} at horizon {horizon}: gain over {baseline} (rising is better)"
    finish(ax, title, "cumulative squared-error difference")
