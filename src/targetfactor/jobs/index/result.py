"""What `index` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ...errors import counted
from ...report import style
from ...report.result import Result
from ...report.section import Answer, Cell, Chart, Heading, Section, Table, numbers, periods
from ...report.style import BLUE, GREY, INK, Axes, finish, read_out, times
from ...report.words import briefly, in_words, interval_name, number, when

_MOST_ROWS, _MOST_PARTS, _MOST_POINTS = 6, 5, 1500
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

    def _draw_contributions(self, target: str, rows: pd.DataFrame, ax: Axes) -> None:
        """Draw the one-sided index over the stacked contributions of its main series."""
        parts = rows.pivot(index="period", columns="series", values="contribution")
        parts = parts.iloc[::-1][:: -(-len(parts) // _MOST_POINTS)][::-1]
        parts, colours = style.main_parts(parts, _MOST_PARTS)
        parts = parts.rename(columns=lambda name: self._names.full(name, 50))
        x, total = times(parts.index), parts.sum(axis=1)
        ax.plot(x, total, color=INK, lw=1.0, label="Index")
        labels = [style.literal(name, 60) for name in parts]
        ax.stackplot(x, parts.clip(lower=0).T, colors=colours, labels=labels, lw=0, alpha=0.8)
        ax.stackplot(x, parts.clip(upper=0).T, colors=colours, lw=0, alpha=0.8)
        read_out(ax, x, map(in_words, parts.index), {"Index": total, **parts}, digits=2)
        title = f"Index for {self._subject(target)}, with each series' contribution"
        finish(ax, title, "standard deviations")

    def _draw_bands(self, target: str, band: str, ax: Axes) -> None:
        """Draw the one-sided index in its band, the smoothed one and the first component."""
        table, x = self.index, times(self.index["period"])
        ax.plot(x, table[target], color=BLUE, lw=1.3, label="One-sided", zorder=3)
        style.draw_band(ax, x, table[f"{target}_lower"], table[f"{target}_upper"], band)
        ax.plot(x, table[f"{target}_smoothed"], color=INK, lw=0.8, label="Smoothed")
        ax.plot(x, table["first_component"], color=style.COLOURS[1], lw=1, label="First component")
        values = {str(line.get_label()): line.get_ydata() for line in ax.lines}
        read_out(ax, x, map(in_words, table["period"]), values, digits=2)
        ax.axhline(0, color=GREY, lw=0.8)
        title = f"Index for {self._subject(target)}, against the first principal component"
        finish(ax, title, "standard deviations")

    def _blocks(self, target: str) -> Iterator[Heading | Chart | Table]:
        names, band = self._names, interval_name(self.settings["level"])
        parts = self.contributions[self.contributions["target"] == target]
        yield Heading(self._heading(target))
        yield Chart("contributions", partial(self._draw_contributions, target, parts), target)
        yield Chart("bands", partial(self._draw_bands, target, band), target, is_folded=True)

        latest = self.index.tail(_MOST_ROWS)
        columns: dict[str, Any] = {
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
