"""What `nowcast` returns."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from ..errors import listing
from ..models.ptfa import PTFA
from ..report.cells import quoted
from ..report.content import Chart, Content
from ..report.result import Result
from . import charts

_SHOWN_NEWS = ["target", "series", "kind", "reference", "expected", "actual", "weight", "impact"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Nowcast(Result):
    """Nowcasts, and what changed since a previous vintage.

    Attributes
    ----------
    nowcast
        target, period, mean, std, lower, upper, previous_mean (given a previous vintage), units.
    news, news_groups
        Impacts that sum to mean - previous_mean, and their totals by group. `kind` is "release"
        (one new value), "revision" (all changes to one series), "added" (a new series),
        "outlier" (a new value that was ignored), "reweighting" (under Student-t noise) or "level"
        (the latest published one, of a target that is modelled in changes).
    model
        The fitted `PTFA`, whose `save` keeps it for later updates.
    """

    nowcast: pd.DataFrame
    news: pd.DataFrame | None
    news_groups: pd.DataFrame | None
    model: PTFA
    _past: pd.DataFrame  # of each target
    _current: pd.Period  # the period to lead with

    def _headline(self) -> list[str]:
        lines = []
        for row in self.nowcast[self.nowcast["period"] == self._current].itertuples():
            line = quoted(row, self.settings["level"])
            if self.news is not None:
                line += f" Change since the previous vintage: {row.mean - row.previous_mean:+.3g}."
            lines.append(line)
        if isinstance(self.model.blocks, pd.DataFrame):
            lines.append(
                f"The model has a factor for each block: {listing(self.model.blocks, 20)}."
            )
        return lines

    def _shown(self) -> dict[str, pd.DataFrame]:
        shown = {"Nowcasts": self.nowcast.drop(columns="units")}
        if self.news is not None and self.news_groups is not None and len(self.news):
            news, groups = (t[t["period"] == self._current] for t in (self.news, self.news_groups))
            shown[f"Largest news for {self._current}"] = news.groupby("target").head(10)[
                _SHOWN_NEWS
            ]
            if groups["group"].nunique() > 1:
                shown["News by group"] = groups
        return shown

    def _content(self) -> Content:
        level = self.settings["level"]
        fan = partial(charts.fan, nowcasts=self.nowcast, past=self._past, level=level)
        drawn = {"fan": Chart(fan)}
        if self.news is not None:
            news = partial(
                charts.waterfall, nowcasts=self.nowcast, news=self.news, current=self._current
            )
            drawn = {"news": Chart(news)} | drawn
        return Content(
            command="nowcast",
            title="Nowcast",
            headline=self._headline(),
            shown=self._shown(),
            charts=drawn,
            targets=list(self.nowcast["target"].unique()),
        )
