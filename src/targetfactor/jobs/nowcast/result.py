"""What `nowcast` returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from ...data.calendars import labels
from ...data.units import Units
from ...errors import counted, listing
from ...models.ptfa import PTFA
from ...notes import Note
from ...report.answers import Outlook
from ...report.cells import digits_for, quantiles_across, quoted
from ...report.content import Chart, Content
from ...report.method import for_a_reader
from ...report.result import Result
from ...report.section import Section
from ...report.words import in_words
from . import charts, history_chart
from .section import NowcastPage

_SHOWN_NEWS = ["target", "series", "kind", "reference", "expected", "actual", "weight", "impact"]
_SHOWN_HISTORY = ["target", "vintage", "mean", "std", "lower", "upper", "estimated"]
_MOST_VINTAGES_SHOWN = 12
_REAL_TIME_GUIDE = (
    "Each vintage's nowcast uses only that vintage, with parameters estimated on it or on an "
    "earlier one. The outturn is the value as it was first published."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Nowcast(Result):
    """Nowcasts, what they rest on, and what changed since a previous vintage.

    Attributes
    ----------
    nowcast
        target, period, mean, std, lower, upper, previous_mean (given a previous vintage), units.
        In real time, this and the tables without a `vintage` are those of the last vintage used.
    news, news_groups
        Impacts that sum to mean - previous_mean, and their totals by group; in real time, for each
        `vintage`. `kind` is "release" (one new value), "revision" (all changes to one series),
        "added" (a new series), "outlier" (a new value that was ignored), "reweighting" (under
        Student-t noise), "level" (the latest published one, of a target that is modelled in
        changes) or "re-estimation".
    history
        In real time: target, period, vintage, mean, std, lower, upper, previous_mean, actual (the
        first release) and actual_vintage; whether the model was `estimated` on that vintage, and
        whether the data was `unusual`, that is far outside its experience; units.
    failures
        In real time, each vintage that gave no nowcast, and why.
    contributions, contribution_groups
        target, period, series, group and contribution, which sum to the mean; totals by group.
    upcoming
        For the period of the headline, each predictor's next value: series, group, reference, the
        `narrowing` of the interval that it alone would bring, as a share, and std_after.
    quantiles, probabilities
        As for `forecast`. Horizon 0 is the period in which the data ends.
    model
        The main fitted `PTFA`. It carries the rest of the default's average, for `save` and for
        later nowcasts.
    """

    nowcast: pd.DataFrame
    news: pd.DataFrame | None
    news_groups: pd.DataFrame | None
    history: pd.DataFrame | None
    failures: pd.DataFrame | None
    contributions: pd.DataFrame
    contribution_groups: pd.DataFrame
    upcoming: pd.DataFrame
    quantiles: pd.DataFrame | None
    probabilities: pd.DataFrame | None
    model: PTFA
    _units: dict[str, Units]  # by target
    _past: pd.DataFrame  # of each target
    _edges: pd.DataFrame  # the quantiles at the edges of the fan's bands
    _current: pd.Period  # the period to lead with
    _cautions: tuple[Note, ...]  # what must be read with the answers

    def _of_current(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["period"] == self._current]

    def _latest(self, news: pd.DataFrame) -> pd.DataFrame:
        """The rows that lead to `nowcast`."""
        if self.history is None:
            return news
        vintage = self._of_current(self.history)["vintage"].iloc[-1]
        return news[news["vintage"] == vintage].drop(columns="vintage")

    def _path_lines(self, history: pd.DataFrame, dated: Callable[[str], str] = str) -> list[str]:
        """`dated` words a vintage's name."""
        lines = []
        for target, rows in self._of_current(history).groupby("target", sort=False):
            first, last = rows.iloc[0], rows.iloc[-1]
            digits = digits_for(rows["std"].min())
            name = self._names.full(str(target))
            line = f"The last vintage used for {name} is {dated(last['vintage'])}."
            if len(rows) > 1:
                line += (
                    f" At {dated(first['vintage'])}, {counted(len(rows) - 1, 'vintage')} earlier, "
                    f"the nowcast was {first['mean']:z,.{digits}f}."
                )
            if pd.notna(last["actual"]):
                line += (
                    f" The first release, in {dated(last['actual_vintage'])}, was "
                    f"{last['actual']:z,.{digits}f}."
                )
            lines.append(line)
        return lines

    def _headline(self) -> list[str]:
        lines = []
        for row in self._of_current(self.nowcast).itertuples():
            line = quoted(row, self._names, self.settings["level"])
            if self.news is not None and pd.notna(row.previous_mean):
                line += f" Change since the previous vintage: {row.mean - row.previous_mean:+.3g}."
            lines.append(line)
        lines += [note.text for note in self._cautions]
        if self.history is not None:
            lines += self._path_lines(self.history)
        if self.probabilities is not None:
            lines += [
                f"{row.event} in {labels([row.period])[0]}: {row.probability:.1%}."
                for row in self._of_current(self.probabilities).itertuples()
            ]
        return lines + self._block_lines()

    def _block_lines(self) -> list[str]:
        if not isinstance(self.model.blocks, pd.DataFrame):
            return []
        return [f"The model has a factor for each block: {listing(self.model.blocks, 20)}."]

    def _shown_news(self) -> dict[str, pd.DataFrame]:
        if self.news is None or self.news_groups is None:
            return {}
        news, groups = (self._of_current(self._latest(t)) for t in (self.news, self.news_groups))
        shown = {}
        if len(news):
            largest = news.groupby("target").head(10)
            shown[f"Largest news for {self._current}"] = largest[_SHOWN_NEWS]
        if groups["group"].nunique() > 1:
            shown["News by group"] = groups
        return shown

    def _shown(self) -> dict[str, pd.DataFrame]:
        shown = {"Nowcasts": self.nowcast.drop(columns="units")}
        if self.history is not None:
            path = self._of_current(self.history).groupby("target").tail(_MOST_VINTAGES_SHOWN)
            shown[f"The latest nowcasts of {self._current}"] = path[_SHOWN_HISTORY]
        if self.quantiles is not None:
            shown["Quantiles"] = quantiles_across(self.quantiles)
        if self.probabilities is not None:
            shown["Probabilities"] = self.probabilities.drop(columns="target")
        shown |= self._shown_news()
        largest = self._of_current(self.contributions).groupby("target").head(8)
        shown[f"What {self._current} rests on most"] = largest.drop(columns="period")
        if len(self.upcoming):
            first = self.upcoming.groupby("target").head(5)
            shown["The releases that would narrow it most"] = first.drop(columns="period")
        if self.failures is not None and len(self.failures):
            shown["Vintages that gave no nowcast"] = self.failures
        return shown

    @cached_property
    def _outlooks(self) -> dict[str, Outlook]:
        """By target."""
        return {
            str(target): Outlook(rows, self._past[target], self._names, self.settings["level"])
            for target, rows in self.nowcast.groupby("target", sort=False)
        }

    def _charts(self) -> dict[str, Chart]:
        shared, drawn = {"outlooks": self._outlooks, "current": self._current}, {}
        if self.history is not None:
            path = partial(history_chart.path, history=self.history, news=self.news, **shared)
            drawn["history"] = Chart(path, size=history_chart.SIZE)
        if self.news is not None and self.nowcast["previous_mean"].notna().any():
            news = partial(charts.waterfall, news=self._latest(self.news), **shared)
            drawn["news"] = Chart(news, phone_height=charts.PHONE_HEIGHT)
        drawn["fan"] = Chart(partial(charts.fan, outlooks=self._outlooks, edges=self._edges))
        parts = partial(charts.contributions, contributions=self.contributions, **shared)
        return drawn | {"contributions": Chart(parts, phone_height=charts.PHONE_HEIGHT)}

    def _failures_for_a_reader(self) -> pd.DataFrame | None:
        if self.failures is None:
            return None
        paths = [item["name"] for item in self.inputs]
        reasons = [for_a_reader(reason, paths) for reason in self.failures["reason"]]
        return self.failures.assign(reason=reasons)

    def _section(self) -> Section:
        page = NowcastPage(
            outlooks=self._outlooks,
            current=self._current,
            names=self._names,
            charts=list(self._charts()),
            news=None if self.news is None else self._latest(self.news),
            history=self.history,
            failures=self._failures_for_a_reader(),
            upcoming=self.upcoming,
            quantiles=self.quantiles,
            probabilities=self.probabilities,
        )
        path = [] if self.history is None else self._path_lines(self.history, in_words)
        return page.section(path + self._block_lines(), [note.text for note in self._cautions])

    def _content(self) -> Content:
        return Content(
            command="nowcast",
            title="Nowcast",
            headline=self._headline(),
            shown=self._shown(),
            section=self._section,
            charts=self._charts(),
            targets=list(self.nowcast["target"].unique()),
            guide="" if self.history is None else _REAL_TIME_GUIDE,
        )
