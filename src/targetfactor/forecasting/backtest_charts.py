"""Charts of past accuracy."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..report.style import BLUE, COLOURS, GREY, INK, finish, literal, times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    loss = rows.groupby(["period", "model"])["loss"].sum(min_count=1).unstack().dropna(how="all")
    rivals = [model for model in forecasts["model"].unique() if model != baseline]
    for model, colour in zip(rivals, cycle(COLOURS)):
        if model in loss and baseline in loss:
            gain = (loss[baseline] - loss[model]).cumsum()
            ax.plot(times(gain.index), gain, color=colour, lw=1.4, label=literal(model, 30))
    ax.axhline(0, color=INK, lw=0.8)
    title = f"{target} at horizon {horizon}: gain over {baseline} (rising is better)"
    finish(ax, title, "cumulative squared-error difference")


def calibration(ax: Axes, *, table: pd.DataFrame) -> None:
    """How often actual values fell under each decile, over all targets and horizons."""
    ax.plot([0, 1], [0, 1], color=GREY, lw=1, ls="--", label="Perfect")
    for (model, rows), colour in zip(table.groupby("model", sort=False), cycle(COLOURS)):
        shares = rows.groupby("quantile")["share_below"].mean()
        ax.plot(shares.index, shares, color=colour, marker="o", ms=4, label=literal(model, 30))
    ax.set_xlabel("the forecasts' quantile", fontsize=9)
    title = "Calibration (flatter than the diagonal is too sure; steeper is too wide)"
    finish(ax, title, "share of actual values below it", dated=False)
