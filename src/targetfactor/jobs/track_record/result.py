"""What `track_record` returns."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from ...data.units import Units
from ...report.content import Chart, Content
from ...report.result import Result
from ...report.section import Figure, Section
from ...report.words import in_words
from . import charts
from . import section as page
from .tables import BENCHMARKS

_ONE_FILE = (
    "Each origin sees today's values with today's ragged edge moved back to it, not the "
    "values that were first published."
)
_REAL_TIME = (
    "Each origin sees only the vintages that were out by its last day, and is scored against "
    "{release}. A step past the period's end, as 4 for a quarter, is there only where the period "
    "was still unpublished."
)
_RELEASES = {"first": "the first release", "latest": "the latest vintage"}
_COMPARISON = (
    "A step is a month of the quarter, or its like. An error is the root of the mean squared "
    "error. A ratio below 1 favours our nowcast, and its p-value is that of Diebold and Mariano's "
    "test of equal accuracy."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TrackRecord(Result):
    """Past nowcasts by `step`: the month of the quarter, or its like. 4 is the month after it.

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
    failures
        Each origin that gave no nowcast, and why; in real time also its vintage.
    """

    nowcasts: pd.DataFrame
    scores: pd.DataFrame
    comparison: pd.DataFrame
    failures: pd.DataFrame
    _units: Units
    _last_step: int  # that lies within its period

    def _headline(self, error: str = "an RMSE") -> list[str]:
        within = self.scores[self.scores["step"] <= self._last_step]
        if self.scores.empty:
            return ["No nowcast has an outturn to be scored against."]
        [row] = (within.tail(1) if len(within) else self.scores.head(1)).itertuples()
        when = f"the end (step {row.step})" if row.step == self._last_step else f"step {row.step}"
        lines = [
            f"At {when} of each period, nowcasts of {self._names.full(row.target)} had {error} "
            f"of {row.rmse:.3g}, against {row.rmse_of_mean:.3g} for the past mean and "
            f"{row.rmse_of_ar:.3g} for an autoregression."
        ]
        others = self.comparison[~self.comparison["rival"].isin(list(BENCHMARKS))]
        return lines + [
            f"At step {last.step}, on the periods that it shares with {last.rival} ({last.n}), the "
            f"{error.split()[-1]} was {last.rmse:.3g} against {last.rival_rmse:.3g}."
            for _, own in others.groupby("rival", sort=False)
            # The latest step, unless only a few periods reach it.
            for last in own[2 * own["n"] >= own["n"].max()].tail(1).itertuples()
        ]

    def _guide(self) -> str:
        real_time = _REAL_TIME.format(release=_RELEASES[self.settings["actual"]])
        return f"{real_time if self.settings['real_time'] else _ONE_FILE} {_COMPARISON}"

    def _section(self) -> Section:
        target, periods = self.nowcasts["target"].iloc[0], self.nowcasts["period"]
        caption = (
            f"Errors for {self._names.full(target)}, "
            f"{self._names.units(target, self._units.words)}, "
            f"{in_words(periods.min())} to {in_words(periods.max())}"
        )
        level, last_step = self.settings["level"], self._last_step
        return Section(
            summary=page.accuracy_table(self.scores, last_step, level, caption),
            sentences=self._headline("a typical error"),
            blocks=[Figure("nowcasts", target), page.comparison_table(self.comparison, last_step)],
        )

    def _content(self) -> Content:
        level, units = self.settings["level"], self._units.words
        track = partial(
            charts.track, nowcasts=self.nowcasts, level=level, units=units, names=self._names
        )
        shown = {
            "Accuracy by step within the period": self.scores,
            "Beside the benchmarks and rivals": self.comparison.drop(columns="target"),
        }
        return Content(
            command="track-record",
            title="Track record of the nowcast",
            headline=self._headline(),
            shown={caption: table for caption, table in shown.items() if len(table)},
            section=self._section,
            charts={"nowcasts": Chart(track)},
            targets=list(self.nowcasts["target"].unique()),
            guide=self._guide(),
        )
