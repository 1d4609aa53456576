"""Charts of past accuracy."""

from itertools import cycle

import numpy as np
import pandas as pd

from ...errors import counted
from ...report import style
from ...report.style import BLUE, COLOURS, GREY, INK, Axes, finish, literal, read_out, times
from ...report.words import in_words, per_cent
from ..accuracy import in_a_sentence, model_name


def ratios(ax: Axes, *, overall: pd.DataFrame, scores: pd.DataFrame, baseline: str) -> None:
    """Plot each model's RMSE over the baseline's, for each series and horizon and on average."""
    each = [np.sqrt(scores.loc[scores["model"] == m, "msfe_ratio"]) for m in overall["model"]]
    for row, own in enumerate(each):
        label = None if row else "One series and horizon"
        ax.plot(own, np.full(len(own), row), "o", color=GREY, alpha=0.5, ms=4, label=label)
    means, rows = overall["rmse_ratio"], range(len(overall))
    ax.plot(means, rows, "D", color=BLUE, ms=8, label="Geometric mean")
    ax.axvline(1, color=INK, lw=0.8)

    names = [model_name(model) for model in overall["model"]]
    ax.set_yticks(rows, [style.tick_label(n, 22 if style.is_narrow(ax) else 44) for n in names])
    ax.set_ylim(max(len(overall), 1) - 0.5, -0.5)
    ends = {"Lowest": [own.min() for own in each], "Highest": [own.max() for own in each]}
    read_out(ax, rows, names, {"Geometric mean": means} | ends, digits=2, across=True)
    label = f"RMSE over that of {in_a_sentence(baseline)} (lower is better)"
    finish(ax, "Accuracy of each model", label, dated=False, across=True)


def cumulative(ax: Axes, *, forecasts: pd.DataFrame, baseline: str, name: str) -> None:
    """Show when each model gained on the baseline, for one target at the shortest horizon."""
    horizon = forecasts["horizon"].min()
    rows = forecasts[forecasts["horizon"] == horizon]
    rows = rows.assign(loss=(rows["actual"] - rows["mean"]) ** 2)
    loss = rows.groupby(["period", "model"])["loss"].sum(min_count=1).unstack().dropna(how="all")
    gains = {}
    for model, colour in zip(forecasts["model"].unique(), cycle(COLOURS)):
        if model != baseline and model in loss and baseline in loss:
            label = model_name(model)
            gains[label] = gain = (loss[baseline] - loss[model]).cumsum()
            ax.plot(times(loss.index), gain, color=colour, lw=1.4, label=literal(label, 50))
    ax.axhline(0, color=INK, lw=0.8)
    if gains:
        read_out(ax, times(loss.index), map(in_words, loss.index), gains)
    title = f"{name}, {counted(horizon, 'period')} ahead: the gain over {in_a_sentence(baseline)}"
    finish(ax, title, "squared error saved so far (rising is better)")


def calibration(ax: Axes, *, table: pd.DataFrame) -> None:
    """Plot how often actual values fell under each decile, over all targets and horizons."""
    from matplotlib.ticker import PercentFormatter

    ax.plot([0, 1], [0, 1], color=GREY, lw=1, ls="--", label="Perfect")
    shares = table.pivot_table("share_below", "quantile", "model", sort=False).sort_index()
    shares = shares.rename(columns=model_name)
    for name, colour in zip(shares, cycle(COLOURS)):
        ax.plot(shares.index, shares[name], color=colour, marker="o", ms=4, label=literal(name, 50))
    headings = [f"Given a chance of {per_cent(quantile)}" for quantile in shares.index]
    read_out(ax, shares.index, headings, dict(shares.map(per_cent)))
    ax.set_xlabel("chance given of staying under a value", fontsize=9)
    title = "Calibration (flatter than the diagonal is too sure; steeper is too wide)"
    finish(ax, title, "how often the outcome stayed under it", dated=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
