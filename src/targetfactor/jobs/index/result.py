"""What `index` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ...errors import counted
from ...report.result import Result
from ...report.section import (
    Answer,
    Block,
    Cell,
    Chart,
    Columns,
    Heading,
    Section,
    Table,
    numbers,
    periods,
)
from ...report.words import briefly, in_words, interval_name, number, when
from . import charts

_MOST_ROWS = 6
_GUIDE = (
    "The one-sided index uses the predictors up to each period, but its parameters and scale "
    "come from the whole sample. The smoothed index also uses the later predictors."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Index(Result):
    """Indices with mean zero and unit variance. Their parameters come from the whole sample.

    Attributes
    ----------
    index
        period; each one-sided index, from the predictors up to that period, under its target's
        name (or "joint"); then NAME_lower, NAME_upper, NAME_smoothed with its own band, and
        first_component.
    contributions
        period, target, series, contribution: they add up to the one-sided index.
    loadings
        target, series, loading: the slope of each standardised series on the smoothed index.
    diagnostics
        Each index's correlation with the first principal component and with its target.
    """

    index: pd.DataFrame
    contributions: pd.DataFrame
    loadings: pd.DataFrame
    diagnostics: pd.DataFrame

    def _subject(self, target: str) -> str:
        return "all the targets" if self.settings["joint"] else self._names.full(target)

    def _heading(self, target: str) -> Cell:
        if self.settings["joint"]:
            return Cell("Joint index")
        name = self._names.cell(target)
        return Cell(f"Index for {name.text}", name.note)

    def _sentence(self, diagnostics: Any) -> str:
        target, last, lead = diagnostics.target, self.index.iloc[-1], self.settings["lead"]
        ahead = f", {counted(lead, 'period')} ahead," if lead else ""
        side = "above" if last[target] >= 0 else "below"
        correlations = f"{diagnostics.with_first_component:z.2f} with the first principal component"
        if with_target := number(diagnostics.with_target, 2):
            which = "the first" if self.settings["joint"] else "its"
            correlations += f", and {with_target} with {which} target"
        return (
            f"The index for {self._subject(target)}{ahead} stands {abs(last[target]):.2f} standard "
            f"deviations {side} its mean {when(last['period'])}. It correlates {correlations}."
        )

    def _answer(self, target: str) -> Answer:
        last, before = self.index.iloc[-1], self.index.iloc[-2]
        earlier = f"was {_signed(before[target])} in {briefly(before['period'])}"
        return Answer(
            series=self._heading(target),
            units="standard deviations from its mean",
            period=Cell(briefly(last["period"]), "index"),
            value=Cell(_signed(last[target]), earlier),
            interval=Cell(_interval(last, target), f"{100 * self.settings['level']:g}% chance"),
        )

    def _blocks(self, target: str) -> Iterator[Block]:
        names, band = self._names, interval_name(self.settings["level"])
        parts = self.contributions[self.contributions["target"] == target]
        title = f"Index for {self._subject(target)}"
        yield Heading(self._heading(target))
        stacks = partial(charts.contributions, rows=parts, names=names, title=title)
        yield Chart("contributions", stacks, target)
        lines = partial(charts.bands, table=self.index, target=target, band=band, title=title)
        yield Chart("bands", lines, target)

        latest = self.index.tail(_MOST_ROWS)
        columns: Columns = {
            "Period": periods(latest["period"]),
            "Index": numbers(latest[target], 2, signed=True),
            band: [Cell(_interval(row, target), is_number=True) for _, row in latest.iterrows()],
        }
        yield Table("Latest values, in standard deviations", columns, is_folded=True)
        period = latest["period"].iloc[-1]
        rows = parts[parts["period"] == period]
        rows = rows.sort_values("contribution", key=abs, ascending=False).head(_MOST_ROWS)
        columns = {
            "Series": names.cells(rows["series"]),
            "Contribution": numbers(rows["contribution"], 2, signed=True),
        }
        yield Table(f"Largest contributions for {in_words(period)}", columns)

    def _section(self) -> Section:
        targets = self.diagnostics["target"]
        return Section(
            command="index",
            title="Targeted index",
            sentences=[self._sentence(row) for row in self.diagnostics.itertuples()],
            summary=[self._answer(target) for target in targets],
            blocks=[block for target in targets for block in self._blocks(target)],
            guide=_GUIDE,
        )


def _signed(value: float) -> str:
    return number(value, 2, signed=True)


def _interval(row: pd.Series, target: str) -> str:
    return f"{_signed(row[f'{target}_lower'])} to {_signed(row[f'{target}_upper'])}"
