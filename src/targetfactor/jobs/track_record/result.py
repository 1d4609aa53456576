"""What `track_record` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from ...data.units import Units
from ...errors import counted
from ...report.result import Result
from ...report.section import Chart, Columns, Section, Table, numbers
from ...report.style import BLUE, INK, Axes, draw_band, finish, read_out, times
from ...report.words import digits_to_show, in_words, interval_name, number
from .. import accuracy
from ..accuracy import against, in_a_sentence, model_name
from .benchmarks import BENCHMARKS

_ONE_FILE = (
    "Each origin sees today's values with today's ragged edge moved back to it, not the "
    "values that were first published."
)
_REAL_TIME = (
    "Each origin sees only the vintages that were out by its last day, and is scored against "
    "{release}. A step past the period's end, as {after} for a quarter, is there only where the "
    "period was still unpublished."
)
_RELEASES = {"first": "the first release", "latest": "the latest vintage"}
_MONTHS = "A step is a month of the quarter, or its like."
_WEEKS = (
    "There is an origin at each vintage, and a step is a week of the period. Of several nowcasts "
    "of one period in one week, only the last is scored."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TrackRecord(Result):
    """Past nowcasts by `step`: the month of the quarter, or its like. 4 is the month after it.

    With an origin at each vintage, `origin` is a day and a step is a week, 14 being the one after
    a quarter. Only the last nowcast of a period in each week is scored.

    Attributes
    ----------
    nowcasts
        target, origin, period, step, mean, std, lower, upper, actual and window_mean; in real time
        vintage and actual_vintage; the benchmarks ar and bridge; and a column for each rival.
    scores
        By step: n, rmse, rmse_of_mean, coverage, rmse_of_ar and rmse_of_bridge.
    comparison
        By step, for each benchmark and rival on the periods that it shares with ours: n, rmse,
        rival_rmse, their ratio, and Diebold and Mariano's dm_statistic and p_value.
    judgement_scores
        By target and step: n, rmse_published, rmse_before_judgement, their ratio, dm_statistic
        and p_value. None unless `compare` has rounds with judgement.
    parts
        Under `totals`, each nowcast by part: target, period, part, contribution, breakdown, origin.
    failures
        Each origin that gave no nowcast, and why; in real time also its vintage.
    """

    nowcasts: pd.DataFrame
    scores: pd.DataFrame
    comparison: pd.DataFrame
    judgement_scores: pd.DataFrame | None
    parts: pd.DataFrame | None
    failures: pd.DataFrame
    _units: Units
    _last_step: int  # the last step that lies within its period

    @property
    def _target(self) -> str:
        return self.nowcasts["target"].iloc[0]

    @property
    def _units_words(self) -> str:
        return self._names.units(self._target, self._units, self.nowcasts["period"].iloc[0])

    @property
    def _is_weekly(self) -> bool:
        return self.settings["origins"] == "vintage"

    def _moment(self, step: int) -> str:
        """Say when a nowcast was made, as "step 2 of 3"."""
        last, name = self._last_step, f"{'week' if self._is_weekly else 'step'} {step}"
        if step > last:
            return f"{name}, after the period"
        return f"the end of the period ({name})" if step == last else f"{name} of {last}"

    def _sentences(self) -> Iterator[str]:
        if self.scores.empty:
            yield "No nowcast has an outturn to be scored against."
            return
        within = self.scores[self.scores["step"] <= self._last_step]
        if self._is_weekly:  # Some weeks may seldom have a vintage.
            within = within[2 * within["n"] >= within["n"].max()]
        [row] = (within.tail(1) if len(within) else self.scores.head(1)).itertuples()
        compared = self.comparison.dropna(subset="ratio")
        is_benchmark = compared["rival"].isin(BENCHMARKS)
        benchmarks = compared[is_benchmark & (compared["step"] == row.step)].itertuples()
        verdicts = [against(each.ratio, in_a_sentence(each.rival)) for each in benchmarks]
        yield (
            f"Nowcasts of {self._names.full(self._target)} "
            f"{accuracy.scored_span(self.nowcasts, 'period')}, made at {self._moment(row.step)}, "
            f"had an RMSE of {number(row.rmse, digits_to_show(self.scores['rmse']))}."
        )
        if verdicts:
            yield f"Their errors were {'; '.join(verdicts)}."
        yield from accuracy.judgement_sentences(self.judgement_scores, self._names)
        for rival, own in compared[~is_benchmark].groupby("rival", sort=False):
            # Take the latest step, unless only a few periods reach it.
            [last] = own[2 * own["n"] >= own["n"].max()].tail(1).itertuples()
            yield (
                f"At {self._moment(last.step)}, in the {counted(last.n, 'period')} that both have, "
                f"the errors were {against(last.ratio, accuracy.ROUNDS.get(rival, str(rival)))}."
            )

    def _accuracy_table(self) -> Table:
        scores, digits = self.scores, digits_to_show(self.scores["rmse"])
        columns: Columns = {
            "Made at": [self._moment(step) for step in scores["step"]],
            "Nowcasts": numbers(scores["n"], 0),
            "Ours": numbers(scores["rmse"], digits),
            **{model_name(name): numbers(scores[f"rmse_of_{name}"], digits) for name in BENCHMARKS},
            **accuracy.coverage_column(scores, self.settings["level"]),
        }
        return Table(
            f"RMSE by {'week' if self._is_weekly else 'step'}, {self._units_words}", columns
        )

    def _comparison_table(self) -> Table:
        rows = self.comparison
        keys: Columns = {
            "Made at": [self._moment(step) for step in rows["step"]],
            "Against": [model_name(name) if name in BENCHMARKS else name for name in rows["rival"]],
        }
        table = accuracy.comparison_table("Beside the benchmarks and rivals", keys, rows)
        return replace(table, is_folded=rows["rival"].isin(BENCHMARKS).all())

    def _draw(self, ax: Axes) -> None:
        """Draw each period's last nowcast beside its actual value."""
        rows = self.nowcasts.groupby("period").tail(1)
        x = times(rows["period"])
        ax.plot(x, rows["actual"], color=INK, lw=1.2, label="Actual")
        ax.plot(x, rows["mean"], color=BLUE, lw=1.5, label="Last nowcast of the period")
        draw_band(ax, x, rows["lower"], rows["upper"], interval_name(self.settings["level"]))
        columns: Columns = {"Actual": "actual", "Nowcast": "mean", "From": "lower", "To": "upper"}
        values = {heading: rows[column] for heading, column in columns.items()}
        read_out(ax, x, map(in_words, rows["period"]), values, digits=digits_to_show(rows["mean"]))
        title = f"{self._names.full(self._target)}: past nowcasts"
        finish(ax, title, self._units_words)

    def _draw_weeks(self, ax: Axes) -> None:
        """Draw how the errors change as the weeks of a period pass."""
        scores, x = self.scores, self.scores["step"]
        values = {"Ours": scores["rmse"], model_name("bridge"): scores["rmse_of_bridge"]}
        for (label, errors), colour in zip(values.items(), (BLUE, INK), strict=True):
            ax.plot(x, errors, color=colour, lw=1.5, marker="o", ms=3, label=label)
        ax.set_xlabel(f"Week of the period, which ends with week {self._last_step}")
        ax.locator_params(axis="x", integer=True)
        read_out(
            ax, x, (f"Week {week}" for week in x), values, digits=digits_to_show(scores["rmse"])
        )
        finish(
            ax, f"{self._names.full(self._target)}: RMSE by week", self._units_words, dated=False
        )

    def _section(self) -> Section:
        after, steps = (14, _WEEKS) if self._is_weekly else (4, _MONTHS)
        real_time = _REAL_TIME.format(release=_RELEASES[self.settings["actual"]], after=after)
        charts = [Chart("nowcasts", self._draw, self._target)]
        if self._is_weekly and len(self.scores):
            charts.append(Chart("weeks", self._draw_weeks, self._target))
        return Section(
            command="track-record",
            title="Track record of the nowcast",
            sentences=list(self._sentences()),
            summary=self._accuracy_table(),
            blocks=[
                *charts,
                *accuracy.judgement_tables(self.judgement_scores, self._names),
                self._comparison_table(),
            ],
            guide=" ".join(
                [real_time if self.settings["real_time"] else _ONE_FILE, steps, accuracy.GUIDE]
            ),
        )
