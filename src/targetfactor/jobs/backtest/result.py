"""What `backtest` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import cycle

import numpy as np
import pandas as pd

from ...data.units import Units
from ...errors import counted
from ...report import style
from ...report.result import Result
from ...report.section import Block, Chart, Columns, Heading, Section, Table, numbers, shares
from ...report.style import BLUE, COLOURS, GREY, INK, Axes, finish, literal, read_out, times
from ...report.words import in_words, per_cent
from .. import accuracy
from ..accuracy import coverage_column, in_a_sentence, model_cells, model_name
from ..outlook import event_in_words

_GUIDE = (
    f"{accuracy.GUIDE} Over several series and horizons, ratios to the baseline's RMSE are "
    "averaged geometrically. A model may be the best if it is in the 90% model confidence set."
)
_ONE_FILE = "The data is today's vintage, not what was first published."
_REAL_TIME = (
    "Each forecast used only its own vintage. The tests take the last vintage of each origin."
)
_MOST_UNFOLDED = 12  # A page folds a table of more rows than this.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Backtest(Result):
    """Forecasts, scores and failed fits.

    Attributes
    ----------
    forecasts
        model, target, origin, period, horizon, mean, std, lower, upper and actual, which is
        missing where the period is still ahead. Then, in real time, vintage and actual_vintage;
        and a column for each forecaster in `compare`.
    scores
        By model, target and horizon: n, msfe, msfe_ratio (to the baseline), r2_oos (against the
        window's mean), dm and cw with their p-values, coverage, crps, pinball, mcs_pvalue, in_mcs
        and, for events and for zeros and ones, brier.
    parts
        Under `totals`, each forecast by part: target, period, part, contribution, breakdown, model
        and origin.
    failures
        Each fit that gave no forecast, and why. An unreadable vintage has no origin or period.
    calibration
        By model, target and horizon: the share of actual values below each decile.
    quantiles, probabilities
        As for `forecast`, with model, origin and actual; None unless asked for.
    event_scores
        By model, event and horizon: n, brier, mean_probability, frequency and brier_of_frequency.
    comparison
        By model, target, horizon and rival: n, rmse, rival_rmse, ratio, dm_statistic and p_value.
        None without `compare`.
    judgement_scores
        By target and horizon: n, rmse_published, rmse_before_judgement, their ratio, dm_statistic
        and p_value. None unless `compare` has rounds with judgement.
    """

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    parts: pd.DataFrame | None
    failures: pd.DataFrame
    calibration: pd.DataFrame
    quantiles: pd.DataFrame | None
    probabilities: pd.DataFrame | None
    event_scores: pd.DataFrame | None
    comparison: pd.DataFrame | None
    judgement_scores: pd.DataFrame | None
    _units: dict[str, Units]  # by target

    @cached_property
    def _overall(self) -> pd.DataFrame:
        """Each model's scores over all targets and horizons, the most accurate first."""
        logs = self.scores.assign(log_ratio=np.log(self.scores["msfe_ratio"].clip(1e-300)))
        table = logs.groupby("model", sort=False)[["log_ratio", "r2_oos", "coverage"]].mean()
        table["rmse_ratio"] = np.exp(table["log_ratio"] / 2)
        return table.sort_values("rmse_ratio", kind="stable").reset_index()

    def _verdict(self) -> str:
        if self.scores.empty:
            return "No forecast has an actual value to be scored against yet."
        best, baseline = self._overall.iloc[0], self.settings["baseline"]
        if self._overall["rmse_ratio"].count() < 2:
            verdict = f"{per_cent(best['coverage'])} of outcomes fell within their intervals"
        elif best["model"] == baseline:
            verdict = f"no model was more accurate than the baseline, {in_a_sentence(baseline)}"
        else:
            verdict = (
                f"the most accurate was {in_a_sentence(best['model'])}. Its errors were "
                f"{accuracy.against(best['rmse_ratio'], in_a_sentence(baseline))}"
            )
        return f"In forecasts made {accuracy.scored_span(self.forecasts, 'origin')}, {verdict}."

    def _vintages_in_words(self) -> str:
        vintages = sorted(self.forecasts["vintage"].unique(), key=lambda v: pd.Period(v).end_time)
        return (
            f"Replayed in real time on {counted(len(vintages), 'vintage')}, "
            f"{in_words(vintages[0])} to {in_words(vintages[-1])}, and scored against the "
            f"{self.settings['actual']} release."
        )

    def _summary(self) -> Table:
        columns: Columns = {
            "Model": model_cells(self._overall["model"]),
            "RMSE over the baseline's": numbers(self._overall["rmse_ratio"], 2),
            "Out-of-sample R²": numbers(self._overall["r2_oos"], 2),
            **coverage_column(self._overall, self.settings["level"]),
        }
        return Table("Accuracy over all series and horizons", columns)

    def _score_table(self, target: str) -> Table:
        rows = self.scores[self.scores["target"] == target].sort_values("horizon", kind="stable")
        columns: Columns = {
            "Horizon": numbers(rows["horizon"], 0),
            "Model": model_cells(rows["model"]),
            "Forecasts": numbers(rows["n"], 0),
            "RMSE": numbers(np.sqrt(rows["msfe"])),
            "Over the baseline's": numbers(np.sqrt(rows["msfe_ratio"]), 2),
            "p-value": numbers(rows["dm_pvalue"], 2),
            **coverage_column(rows, self.settings["level"]),
            "May be the best": rows["in_mcs"].map({True: "yes", False: "no"}).fillna(""),
        }
        caption = f"Accuracy by horizon, {self._names.units(target, self._units[target])}"
        return Table(caption, columns, is_folded=len(rows) > _MOST_UNFOLDED)

    def _event_table(self, rows: pd.DataFrame) -> Table:
        events = zip(rows["event"], rows["target"], strict=True)
        columns: Columns = {
            "Event": [event_in_words(event, target, self._names) for event, target in events],
            "Horizon": numbers(rows["horizon"], 0),
            "Model": model_cells(rows["model"]),
            "Mean chance given": shares(rows["mean_probability"]),
            "How often it happened": shares(rows["frequency"]),
            "Brier score": numbers(rows["brier"], 3),
        }
        note = "A lower Brier score is better."
        return Table("Events", columns, note, is_folded=len(rows) > _MOST_UNFOLDED)

    def _rival_table(self, rows: pd.DataFrame) -> Table:
        keys: Columns = {
            "Series": self._names.cells(rows["target"]),
            "Horizon": numbers(rows["horizon"], 0),
            "Model": model_cells(rows["model"]),
            "Rival": rows["rival"],
        }
        return accuracy.comparison_table("Against others", keys, rows)

    def _blocks(self) -> Iterator[Block]:
        overall, baseline = self._overall, self.settings["baseline"]
        has_rivals = len(overall) > 1
        ratios = partial(_draw_ratios, overall=overall, scores=self.scores, baseline=baseline)
        size = style.SIZE[0], 2.0 + 0.35 * len(overall)
        yield Chart("ratios", ratios, size=size, is_on_page=has_rivals)
        if len(self.calibration):
            calibration = partial(_draw_calibration, table=self.calibration)
            yield Chart("calibration", calibration, is_folded=True)
        yield from accuracy.judgement_tables(self.judgement_scores, self._names)
        if self.comparison is not None:
            yield self._rival_table(self.comparison)
        if self.event_scores is not None:
            yield self._event_table(self.event_scores)
        for target, rows in self.forecasts.groupby("target", sort=False):
            is_scored = target in self.scores["target"].to_numpy()
            if is_scored:
                yield Heading(self._names.cell(target))
            name = self._names.full(target)
            gains = partial(_draw_gains, forecasts=rows, baseline=baseline, name=name)
            is_on_page = has_rivals and is_scored
            yield Chart("cumulative", gains, target, is_on_page=is_on_page, is_folded=True)
            yield self._score_table(target)

    def _section(self) -> Section:
        real_time = self.settings["real_time"]
        return Section(
            command="backtest",
            title="Backtest",
            sentences=[
                self._verdict(),
                *accuracy.judgement_sentences(self.judgement_scores, self._names),
                *([self._vintages_in_words()] if real_time else []),
            ],
            summary=self._summary(),
            blocks=list(self._blocks()),
            guide=f"{_GUIDE} {_REAL_TIME if real_time else _ONE_FILE}",
            main_chart="cumulative",
        )


def _draw_ratios(ax: Axes, *, overall: pd.DataFrame, scores: pd.DataFrame, baseline: str) -> None:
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


def _draw_gains(ax: Axes, *, forecasts: pd.DataFrame, baseline: str, name: str) -> None:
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


def _draw_calibration(ax: Axes, *, table: pd.DataFrame) -> None:
    """Plot how often actual values fell under each decile, over all targets and horizons."""
    from matplotlib.ticker import PercentFormatter

    ax.plot([0, 1], [0, 1], color=GREY, lw=1, ls="--", label="Perfect")
    below = table.pivot_table("share_below", "quantile", "model", sort=False).sort_index()
    below = below.rename(columns=model_name)
    for name, colour in zip(below, cycle(COLOURS)):
        ax.plot(below.index, below[name], color=colour, marker="o", ms=4, label=literal(name, 50))
    headings = [f"Given a chance of {per_cent(quantile)}" for quantile in below.index]
    read_out(ax, below.index, headings, dict(below.map(per_cent)))
    ax.set_xlabel("chance given of staying under a value", fontsize=9)
    title = "Calibration (flatter than the diagonal is too sure; steeper is too wide)"
    finish(ax, title, "how often the outcome stayed under it", dated=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
