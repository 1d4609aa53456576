"""What the page says of a nowcast."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...report.answers import Outlook, event_in_words
from ...report.names import Names
from ...report.section import Block, Cell, Figure, Heading, Section, Table, numbers, periods, shares
from ...report.words import briefly, digits_to_show, in_words, per_cent
from .charts import NEWS_KINDS, nearest_row, rows_for

_MOST_NEWS, _MOST_RELEASES, _MOST_VINTAGES = 10, 5, 12


def _what_was_new(news: Any) -> str:
    if news.kind == "release":
        return briefly(news.reference)
    if news.kind == "outlier":
        return f"{briefly(news.reference)}, {NEWS_KINDS[news.kind]}"
    return NEWS_KINDS.get(news.kind, "")


@dataclass(frozen=True, kw_only=True)
class NowcastPage:
    """The outlooks are by target. The tables are those of `Nowcast`."""

    outlooks: dict[str, Outlook]
    current: pd.Period
    names: Names
    charts: list[str]
    news: pd.DataFrame | None  # that led to the latest nowcasts
    history: pd.DataFrame | None
    failures: pd.DataFrame | None
    upcoming: pd.DataFrame
    quantiles: pd.DataFrame | None
    probabilities: pd.DataFrame | None

    def _sentences(self) -> Iterator[str]:
        for target, outlook in self.outlooks.items():
            row = nearest_row(outlook.rows, target, self.current)
            [led_with] = rows_for(outlook.rows, row).itertuples()
            yield outlook.sentence(led_with)
        if self.probabilities is not None:
            current = self.probabilities[self.probabilities["period"] == self.current]
            for event in current.itertuples():
                yield (
                    f"The chance of {event_in_words(event.event, event.target, self.names)} in "
                    f"{in_words(event.period)} is {per_cent(event.probability)}."
                )

    def _source(self, news: Any) -> Cell:
        is_of_a_series = news.kind in NEWS_KINDS
        return self.names.cell(news.series) if is_of_a_series else Cell(news.kind.capitalize())

    def _surprise(self, news: Any) -> tuple[Cell, Cell, Cell]:
        """What was expected, what came, and their units. Logarithms are undone."""
        values, words = np.array([news.expected, news.actual]), self.names.modelled_as(news.series)
        if words.partition(",")[0] == "log change":
            values, words = 100 * np.expm1(values), words.replace("log", "%")
        elif words == "log":
            values, words = np.exp(values), "level"
        expected, actual = numbers(values, digits_to_show(values, 3 if words == "level" else 2))
        return expected, actual, Cell(self.names.units(news.series, words) if actual.text else "")

    def _news(self, news: pd.DataFrame, row: pd.Series) -> Table:
        rows = rows_for(news, row).head(_MOST_NEWS)
        surprises = [self._surprise(each) for each in rows.itertuples()]
        columns: dict[str, list] = {
            "Series": [self._source(each) for each in rows.itertuples()],
            "Impact": numbers(rows["impact"], digits_to_show(rows["impact"], 2), signed=True),
            "News": [_what_was_new(each) for each in rows.itertuples()],
            "Expected": [expected for expected, _, _ in surprises],
            "Actual": [actual for _, actual, _ in surprises],
            "Units": [units for _, _, units in surprises],
        }
        return Table(f"The largest news for {in_words(row['period'])}", columns)

    def _vintages(self, history: pd.DataFrame, row: pd.Series, outlook: Outlook) -> Table:
        rows = rows_for(history, row).tail(_MOST_VINTAGES)
        columns: dict[str, list] = {
            "Vintage": [briefly(vintage) for vintage in rows["vintage"]],
            "Nowcast": outlook.cells(rows["mean"]),
            **outlook.range_column(rows),
            "Model estimated anew": ["yes" if anew else "no" for anew in rows["estimated"]],
        }
        return Table(f"The latest nowcasts of {in_words(row['period'])}", columns)

    def _releases(self, target: str) -> Table:
        rows = self.upcoming[self.upcoming["target"] == target].head(_MOST_RELEASES)
        columns: dict[str, list] = {
            "Series": self.names.cells(rows["series"]),
            "For": periods(rows["reference"]),
            "Narrows the range by": shares(rows["narrowing"]),
        }
        return Table("The releases to watch", columns)

    def _blocks_of(self, target: str) -> Iterator[Block]:
        outlook = self.outlooks[target]
        row = nearest_row(outlook.rows, target, self.current)
        yield Heading(self.names.cell(target))
        for chart in ("fan", "history", "contributions", "news"):
            if chart in self.charts:
                yield Figure(chart, target)
        if self.news is not None:
            yield self._news(self.news, row)
        if self.history is not None:
            yield self._vintages(self.history, row, outlook)
        if self.probabilities is not None:
            yield from outlook.chance_tables(self.probabilities)
        if self.quantiles is not None:
            yield outlook.quantile_table(self.quantiles)
        yield self._releases(target)

    def section(self, remarks: list[str], cautions: list[str]) -> Section:
        blocks: list[Block] = []
        for target in self.outlooks:
            blocks += self._blocks_of(target)
        if self.failures is not None and len(self.failures):
            failed = {"Vintage": self.failures["vintage"], "Why": self.failures["reason"]}
            blocks.append(Table("Vintages that gave no nowcast", failed))
        return Section(
            summary=[
                outlook.answer(row, "nowcast" if row.period <= self.current else "forecast")
                for outlook in self.outlooks.values()
                for row in outlook.rows.itertuples()
            ],
            sentences=[*self._sentences(), *remarks],
            cautions=cautions,
            blocks=blocks,
        )
