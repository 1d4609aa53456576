"""What `track_record` returns."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from ..report.content import Chart, Content
from ..report.result import Result
from . import track_record_charts as charts

_TRACK_RECORD_GUIDE = (
    "Each origin sees today's values with today's ragged edge moved back to it, not the "
    "values that were first published."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TrackRecord(Result):
    """Past nowcasts of the current period, by `step`: the month of the quarter, or its like.

    Attributes
    ----------
    nowcasts
        target, origin, period, step, mean, std, lower, upper, actual and window_mean.
    scores
        By step: n, rmse, the rmse of the window's mean, and coverage.
    failures
        Each origin that gave no nowcast, and why.
    """

    nowcasts: pd.DataFrame
    scores: pd.DataFrame
    failures: pd.DataFrame
    _units: str

    def _content(self) -> Content:
        level = self.settings["level"]
        track = partial(charts.track, nowcasts=self.nowcasts, level=level, units=self._units)
        headline = [
            f"At the end of each period, nowcasts of {row.target} had an RMSE of {row.rmse:.3g}, "
            f"against {row.rmse_of_mean:.3g} for the past mean."
            for row in self.scores.tail(1).itertuples()
        ]
        return Content(
            command="track-record",
            title="Track record of the nowcast",
            headline=headline,
            shown={"Accuracy by step within the period": self.scores},
            charts={"nowcasts": Chart(track)},
            targets=list(self.nowcasts["target"].unique()),
            guide=_TRACK_RECORD_GUIDE,
        )
