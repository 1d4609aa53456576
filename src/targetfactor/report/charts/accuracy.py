"""Charts of past accuracy."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from .style import BLUE, COLOURS, GREY, INK, finish, literal, times

if TYPE_CHECKING:  # some of these would import scikit-learn
    from ...workflows.backtest import Backtest
    from ...workflows.track_record import TrackRecord


def ratios(result: Backtest, ax: Axes, _: str) -> None:
    overall, scores = result._overall(), result.scores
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
    label = f"mean squared error over that of {result.settings['baseline']} (lower is better)"
    finish(ax, "Accuracy of each model", label, dated=False, across=True)


def cumulative(result: Backtest, ax: Axes, target: str) -> None:
    rows, baseline = (
        result.forecasts[result.forecasts["target"] == target],
        result.settings["baseline"],
    )
    horizon = rows["horizon"].min()
    rows = rows[rows["horizon"] == horizon].assign(loss=lambda t: (t["actual"] - t["mean"]) ** 2)
    loss = rows.pivot(index="period", columns="model", values="loss").dropna(how="all")
    rivals = [model for model in result.forecasts["model"].unique() if model != baseline]
    for model, colour in zip(rivals, cycle(COLOURS)):
        if model in loss and baseline in loss:
            gain = (loss[baseline] - loss[model]).cumsum()
            ax.plot(times(gain.index), gain, color=colour, lw=1.4, label=literal(model, 30))
    ax.axhline(0, color=INK, lw=0.8)
    title = f"{target} at horizon {horizon}: gain over {baseline} (rising is better)"
    finish(ax, title, "cumulative squared-error difference")


def track(result: TrackRecord, ax: Axes, target: str) -> None:
    rows = result.nowcasts.groupby("period").tail(1)
    x, name = times(rows["period"]), f"{100 * result.settings['level']:g}% interval"
    ax.plot(x, rows["actual"], color=INK, lw=1.2, label="Actual")
    ax.plot(x, rows["mean"], color=BLUE, lw=1.5, label="Last nowcast of the period")
    ax.fill_between(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.16, lw=0, label=name)
    units = result.coverage.set_index("series").loc[target, "transformation"].partition(": ")[2]
    finish(ax, f"{target}: past nowcasts", units)
