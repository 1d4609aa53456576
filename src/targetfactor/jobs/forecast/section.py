"""What the page says of a forecast."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from ...paths.drivers import with_own_netted
from ...paths.path import MEAN, OWN_PAST
from ...report.answers import Outlook, event_in_words
from ...report.names import Names
from ...report.section import Answer, Block, Figure, Heading, Section, Table, numbers, periods
from ...report.words import briefly, digits_to_show, in_words, per_cent

CONDITIONING = (
    "The scenario is conditioning, not the effect of a policy: it shows what has tended to go with "
    "such paths, whatever caused them."
)
_MOST_DRIVERS, _MOST_ASSUMED = 6, 12
_MOST_IN_SUMMARY = 3  # periods; of more, the first and the last


def link_to_period(units: str) -> str:
    """Growth runs through its period."""
    return "through" if units.startswith("% growth") else "in"


def _path_in_words(path: pd.Series) -> str:
    """Every value or, of a long path, the first, the lowest, the highest and the last."""
    shown = path
    if len(path) > _MOST_ASSUMED:
        shown = path[path.index.isin([*path.index[[0, -1]], path.idxmin(), path.idxmax()])]
    words = "; ".join(f"{briefly(period)}: {value:,.10g}" for period, value in shown.items())
    return words if shown is path else f"{words} (the ends and extremes of {len(path)} values)"


@dataclass(frozen=True, kw_only=True)
class ForecastPage:
    """The outlooks are by target. The tables are those of `Forecast`."""

    outlooks: dict[str, Outlook]
    under_scenario: dict[str, Outlook]
    assumed: dict[str, pd.Series]  # the scenario's paths, by series
    doubts: tuple[str, ...]  # about the scenario
    names: Names
    quantiles: pd.DataFrame | None
    probabilities: pd.DataFrame | None
    drivers: pd.DataFrame
    changes: pd.DataFrame | None

    def _answers(self) -> Iterator[Answer]:
        for target, outlook in self.outlooks.items():
            rows = list(outlook.rows.itertuples())
            is_growth = link_to_period(outlook.rows["units"].iloc[0]) == "through"
            kind = "forecast, up to then" if is_growth else "forecast"
            if target in self.under_scenario:
                [last] = self.under_scenario[target].rows.tail(1).itertuples()
                yield outlook.answer(rows[-1], "baseline")
                yield self.under_scenario[target].answer(last, "under the scenario")
                continue
            for row in rows if len(rows) <= _MOST_IN_SUMMARY else (rows[0], rows[-1]):
                yield outlook.answer(row, kind)

    def _sentences(self) -> Iterator[str]:
        for target, outlook in self.outlooks.items():
            [last] = outlook.rows.tail(1).itertuples()
            sentence = outlook.sentence(last, link_to_period(str(last.units)))
            if target in self.under_scenario:
                mean = self.under_scenario[target].rows["mean"].iloc[-1]
                sentence += f" Under the scenario it is {outlook.text(mean)}."
            yield sentence
        if self.probabilities is not None:
            lead = "In the baseline, the" if self.assumed else "The"
            for row in self.probabilities.groupby("event", sort=False).tail(1).itertuples():
                yield (
                    f"{lead} chance of {event_in_words(row.event, row.target, self.names)} in "
                    f"{in_words(row.period)} is {per_cent(row.probability)}, and at some time by "
                    f"then {per_cent(row.by_then)}."
                )

    def _assumptions(self) -> Table:
        columns: dict[str, list] = {
            "Series": self.names.cells(self.assumed),
            "Units": [self.names.units(name, "level") for name in self.assumed],
            "Path": [_path_in_words(path) for path in self.assumed.values()],
        }
        return Table("What the scenario assumes", columns)

    def _scenario_table(self, outlook: Outlook) -> Table:
        rows = outlook.rows
        columns: dict[str, list] = {
            "Period": periods(rows["period"]),
            "Baseline": outlook.cells(rows["baseline"]),
            "Under the scenario": outlook.cells(rows["mean"]),
            "Difference": outlook.gaps("baseline"),
            **outlook.range_column(rows),
        }
        return Table(f"The scenario by period, {outlook.units}", columns, is_folded=True)

    def _largest(self, caption: str, drivers: pd.DataFrame, outlook: Outlook) -> Table:
        period = outlook.rows["period"].iloc[-1]
        rows = drivers[(drivers["target"] == outlook.target) & (drivers["period"] == period)]
        rows = rows.sort_values("contribution", key=abs, ascending=False).head(_MOST_DRIVERS)
        digits = digits_to_show(rows["contribution"], 2)
        columns: dict[str, list] = {
            "Series": self.names.cells(rows["series"]),
            "Group": list(rows["group"].mask(rows["group"] == rows["series"], "")),
            "Contribution": numbers(rows["contribution"], digits, signed=True),
        }
        return Table(f"{caption}, for {in_words(period)}", columns, is_folded=True)

    def _blocks_of(self, target: str) -> Iterator[Block]:
        outlook = self.outlooks[target]
        yield Heading(self.names.cell(target))
        charts = ["scenario" if self.under_scenario else "fan", "drivers"]
        if self.changes is not None:
            charts.append("changes")
        yield from (Figure(chart, target) for chart in charts)
        tables = self._tables_of(outlook)
        if self.under_scenario:
            yield self._scenario_table(self.under_scenario[target])
            tables = (replace(table, caption=f"Baseline. {table.caption}") for table in tables)
        yield from tables

    def _tables_of(self, outlook: Outlook) -> Iterator[Table]:
        if self.probabilities is not None:
            yield from outlook.chance_tables(self.probabilities)
        yield outlook.table("Forecast")
        if self.quantiles is not None:
            yield outlook.quantile_table(self.quantiles)
        predictors = self.drivers[~self.drivers["series"].isin([OWN_PAST, MEAN])]
        yield self._largest("Largest drivers", predictors, outlook)
        if self.changes is not None:
            caption = "Largest changes since the previous round"
            yield self._largest(caption, with_own_netted(self.changes), outlook)

    def section(self) -> Section:
        blocks: list[Block] = [self._assumptions()] if self.assumed else []
        for target in self.outlooks:
            blocks += self._blocks_of(target)
        return Section(
            summary=list(self._answers()),
            sentences=list(self._sentences()),
            cautions=[*self.doubts, CONDITIONING] if self.assumed else [],
            blocks=blocks,
        )
