"""What `nowcast` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ...errors import counted, listing
from ...models.ptfa import PTFA
from ...report.section import Block, Chart, Columns, Heading, Section, Table, number_cells, periods
from ...report.words import in_words
from ..outlook import Outlook, PathResult
from ..parts import in_breakdowns, numbered, part_blocks, part_sentence
from . import charts
from .news_tables import news_tables

_MOST_RELEASES, _MOST_VINTAGES = 5, 12
_REAL_TIME_GUIDE = (
    "Each vintage's nowcast uses only that vintage, with parameters estimated on it or on an "
    "earlier one. The outturn is the value as it was first published."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Nowcast(PathResult):
    """Nowcasts, what they rest on, and what changed since a previous vintage. See `PathResult` too.

    Attributes
    ----------
    nowcast
        target, period, mean, std, lower, upper, previous_mean (given a previous vintage), units.
        In real time, this and the tables without a `vintage` are those of the last vintage used.
    news, news_groups
        Impacts that sum to mean - previous_mean, and their totals by group; in real time, for each
        `vintage`. `kind` is "release" (one new value), "revision" (all changes to one series),
        "bridge" (all that an indicator did through a bridge equation), "added" (a new series),
        "outlier" (a new value that was ignored), "reweighting" (under Student-t noise), "level"
        (the latest published one, of a target that is modelled in changes), "forecaster" (what the
        default forecaster adds, and any change in the engines' weights), "bounds" (what a bound
        cuts off) or "re-estimation".
    news_parts
        For a total: target, period, part and impact, which is the part's `contribution` less its
        `previous` one. Within each `breakdown` the impacts sum to mean - previous_mean.
    monthly_path
        Each slow target at the model's frequency: target, period and level; the target's own period
        that it is `within`, whose level it averages to; and whether that `is_published`.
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
    model, models
        The first target's fitted `PTFA`, and every target's by name. `model` carries the others,
        so that `save` and later nowcasts have them all.
    """

    nowcast: pd.DataFrame
    news: pd.DataFrame | None
    news_groups: pd.DataFrame | None
    news_parts: pd.DataFrame | None
    monthly_path: pd.DataFrame | None
    history: pd.DataFrame | None
    failures: pd.DataFrame | None
    contributions: pd.DataFrame
    contribution_groups: pd.DataFrame
    upcoming: pd.DataFrame
    model: PTFA
    models: dict[str, PTFA]
    _current: pd.Period  # the period to lead with

    def _nearest_period(self, rows: pd.DataFrame) -> pd.Period:
        """Find the period of one target's rows that is nearest to the one to lead with."""
        index = pd.PeriodIndex(rows["period"])
        return index[abs(index.asi8 - self._current.asfreq(index.freq).ordinal).argmin()]

    def _kind(self, period: pd.Period) -> str:
        return "nowcast" if period <= self._current.asfreq(period.freq) else "forecast"

    def _latest(self, news: pd.DataFrame | None) -> pd.DataFrame | None:
        """Select the news that leads to `nowcast`: in real time, that of the last vintage used."""
        if news is None or self.history is None:
            return news
        vintage = self.history.loc[self.history["period"] == self._current, "vintage"].iloc[-1]
        return news[news["vintage"] == vintage]

    def _releases(self, outlook: Outlook) -> Table:
        rows = outlook.own(self.upcoming).head(_MOST_RELEASES)
        columns: Columns = {
            "Series": self._names.cells(rows["series"]),
            "For": periods(rows["reference"]),
            "Narrows the interval by": number_cells(f"{n:z.1%}" for n in rows["narrowing"]),
        }
        return Table("The releases to watch", columns)

    def _blocks(self, outlook: Outlook) -> Iterator[Block]:
        target, news = outlook.target, self._latest(self.news)
        yield Heading(self._names.cell(target))
        yield Chart("fan", partial(outlook.draw_fan, name="Nowcast", title="nowcast"), target)
        if self.history is not None:
            path = partial(charts.history, outlook=outlook, table=self.history, news=self.news)
            yield Chart("history", path, target, charts.HISTORY_SIZE)
        parts = partial(charts.contributions, outlook=outlook, table=self.contributions)
        height = charts.PHONE_HEIGHT
        yield Chart(
            "contributions", parts, target, phone_height=height, is_folded=self._has_previous
        )
        if self._has_previous:
            moves = partial(charts.waterfall, outlook=outlook, news=news)
            yield Chart("news", moves, target, phone_height=height)

        for which, rows in in_breakdowns(outlook, self._latest(self.news_parts)):
            if len(rows := outlook.in_period(rows)):
                by_part = partial(charts.news_by_part, outlook=outlook, rows=rows, which=which)
                name = numbered("news-parts", rows)
                yield Chart(name, by_part, target, phone_height=height)
        if self.monthly_path is not None and len(rows := outlook.own(self.monthly_path)):
            yield Chart("monthly-path", partial(charts.monthly, outlook=outlook, rows=rows), target)
        yield from part_blocks(outlook, self.parts, self._past_parts)

        yield from outlook.tables("Nowcasts", "Nowcast")
        if self.history is not None:
            yield _vintage_table(outlook, self.history)
        if news is not None:
            yield from news_tables(outlook, news)
        yield outlook.parts_table("Largest contributions", self.contributions)
        yield self._releases(outlook)

    @property
    def _has_previous(self) -> bool:
        return self.news is not None and self.nowcast["previous_mean"].notna().any()

    def _sentences(self, outlooks: list[Outlook]) -> Iterator[str]:
        for outlook in outlooks:
            yield outlook.sentence()
            yield from part_sentence(outlook, self.parts, "contribution")
            yield from part_sentence(outlook, self._latest(self.news_parts), "impact")
            yield from outlook.chance_sentences()
            if self.history is not None:
                yield _path_in_words(outlook, self.history)
        if isinstance(self.model.blocks, pd.DataFrame):
            yield f"The model has a factor for each block: {listing(self.model.blocks, 20)}."

    def _section(self) -> Section:
        by_target = self.nowcast.groupby("target", sort=False)
        outlooks = [
            self._outlook(name, rows, self._nearest_period(rows)) for name, rows in by_target
        ]
        blocks: list[Block] = []
        if self.failures is not None:
            reasons = [self._without_paths(reason) for reason in self.failures["reason"]]
            failed: Columns = {"Vintage": self.failures["vintage"], "Why": reasons}
            blocks.append(Table("Vintages that gave no nowcast", failed))
        main_chart = "news" if self._has_previous else "fan"
        return Section(
            command="nowcast",
            title="Nowcast",
            sentences=list(self._sentences(outlooks)),
            cautions=self._cautions,
            summary=[
                outlook.answer(row, self._kind(row.period))
                for outlook in outlooks
                for row in outlook.records
            ],
            blocks=blocks + [block for outlook in outlooks for block in self._blocks(outlook)],
            guide="" if self.history is None else _REAL_TIME_GUIDE,
            main_chart=main_chart if self.history is None else "history",
        )


def _path_in_words(outlook: Outlook, history: pd.DataFrame) -> str:
    """Say where the path across vintages began and ended, and what was first published."""
    rows = outlook.in_period(history)
    first, last = rows.iloc[0], rows.iloc[-1]
    words = f"The last vintage used for {outlook.name} is {in_words(last['vintage'])}."
    if len(rows) > 1:
        words += (
            f" At {in_words(first['vintage'])}, {counted(len(rows) - 1, 'vintage')} earlier, the "
            f"nowcast of {in_words(outlook.period)} was {outlook.text(first['mean'])}."
        )
    if pd.notna(last["actual"]):
        released = in_words(last["actual_vintage"])
        words += f" The first release, in {released}, was {outlook.text(last['actual'])}."
    return words


def _vintage_table(outlook: Outlook, history: pd.DataFrame) -> Table:
    rows = outlook.in_period(history).tail(_MOST_VINTAGES)
    columns: Columns = {
        "Vintage": periods(rows["vintage"]),
        **outlook.columns(rows, "Nowcast"),
        "Model estimated anew": ["yes" if anew else "no" for anew in rows["estimated"]],
    }
    return Table(f"The latest nowcasts of {in_words(outlook.period)}", columns)
