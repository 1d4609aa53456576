"""What `forecast` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from ...data.units import Units
from ...notes import Note
from ...paths.drivers import with_own_netted
from ...report.section import Answer, Block, Chart, Columns, Heading, Section, Table
from ...report.words import briefly, in_words
from ..outlook import Outlook, PathResult
from . import charts

_GUIDE = (
    "Drivers add up to the forecast. They show what the model leans on, and are not causes. "
    "A series' part is measured from its mean in the window."
)
_CONDITIONING = Note(
    "scenario-is-conditioning",
    "The scenario is conditioning, not the effect of a policy: it shows what has tended to go with "
    "such paths, whatever caused them.",
)
_MOST_TARGETS_WITH_DRIVERS = 12  # With more targets, a terminal leaves the drivers out.
_MOST_IN_SUMMARY = 3  # Of more periods than this, a page's summary has the first and the last.
_MOST_ASSUMED = 12  # Of a longer assumed path, only the ends and the extremes are listed.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Forecast(PathResult):
    """Forecasts, and what they rest on. See `PathResult` too.

    Attributes
    ----------
    forecasts
        target, origin, period, horizon, mean, std, lower, upper, units and, given the previous
        data, previous_mean.
    drivers, driver_groups
        target, period, horizon, series, group and contribution, which sums to the mean; and the
        totals by group. "(own past)", "(mean)", "(interactions)" and "(bounds)" are no series.
    changes
        As `drivers`, with contributions that sum to mean - previous_mean.
    scenario
        target, period, horizon, baseline, and the mean, std, lower and upper under the scenario.
    """

    forecasts: pd.DataFrame
    drivers: pd.DataFrame
    driver_groups: pd.DataFrame
    changes: pd.DataFrame | None
    scenario: pd.DataFrame | None
    _scenario_edges: pd.DataFrame | None
    _assumed: dict[str, pd.Series]  # the scenario's paths, by series

    def _under_scenario(self, baseline: Outlook) -> Outlook | None:
        if self.scenario is None or self._scenario_edges is None:
            return None
        rows = baseline.own(self.scenario).sort_values("horizon", kind="stable")
        return replace(baseline, rows=rows, edges=self._scenario_edges)

    def _assumptions(self) -> Table:
        columns: Columns = {
            "Series": self._names.cells(self._assumed),
            "Units": [self._names.units(name, Units()) for name in self._assumed],
            "Path": [_path_in_words(path) for path in self._assumed.values()],
        }
        return Table("What the scenario assumes", columns)

    def _blocks(self, outlook: Outlook, scenario: Outlook | None) -> Iterator[Block]:
        target, origin = outlook.target, in_words(outlook.rows["origin"].iloc[0])
        yield Heading(self._names.cell(target))
        fan = partial(outlook.draw_fan, name="Forecast", title=f"forecast from {origin}")
        yield Chart("fan", fan, target, is_on_page=scenario is None)
        if scenario:
            title = "under the scenario, against the baseline"
            fan = partial(scenario.draw_fan, name="Under the scenario", title=title)
            yield Chart("scenario", fan, target)
        subject = f"{outlook.name}, baseline" if scenario else outlook.name
        yield Chart("drivers", partial(charts.drivers, outlook, self.drivers, subject), target)
        parts = {"Largest drivers": self.drivers}
        if self.changes is not None:
            yield Chart("changes", partial(charts.changes, outlook, self.changes, subject), target)
            netted = with_own_netted(outlook.in_period(self.changes))
            parts["Largest changes since the previous round"] = netted

        if scenario:
            yield scenario.period_table("Under the scenario", "Forecast", "Baseline", "Difference")
        tables = list(outlook.tables(f"Forecasts from {origin}", "Forecast"))
        is_crowded = len(self._units) > _MOST_TARGETS_WITH_DRIVERS
        for caption, rows in parts.items():
            tables.append(replace(outlook.parts_table(caption, rows), is_page_only=is_crowded))
        for table in tables:
            yield replace(table, caption=f"Baseline. {table.caption}") if scenario else table

    def _section(self) -> Section:
        answers: list[Answer] = []
        sentences: list[str] = []
        blocks: list[Block] = [self._assumptions()]
        for target, rows in self.forecasts.groupby("target", sort=False):
            rows = rows.sort_values("horizon", kind="stable")
            outlook = self._outlook(str(target), rows, rows["period"].iloc[-1])
            scenario = self._under_scenario(outlook)
            answers += _answers(outlook, scenario)
            sentences += _sentences(outlook, scenario)
            blocks += self._blocks(outlook, scenario)
        has_scenario = self.scenario is not None
        return Section(
            command="forecast",
            title="Forecast under a scenario" if has_scenario else "Forecast",
            sentences=sentences,
            cautions=[*self._cautions, _CONDITIONING] if has_scenario else self._cautions,
            summary=answers,
            blocks=blocks,
            guide=_GUIDE,
        )


def _answers(outlook: Outlook, scenario: Outlook | None) -> list[Answer]:
    if scenario:
        baseline = outlook.answer(outlook.main_row, "baseline")
        return [baseline, scenario.answer(scenario.main_row, "under the scenario")]
    rows = outlook.records
    shown = rows if len(rows) <= _MOST_IN_SUMMARY else [rows[0], rows[-1]]
    return [outlook.answer(row, "forecast") for row in shown]


def _sentences(outlook: Outlook, scenario: Outlook | None) -> list[str]:
    if not scenario:
        return [outlook.sentence(), *outlook.chance_sentences()]
    under = f"Under the scenario the forecast is {scenario.text(scenario.main_row.mean)}."
    return [f"{outlook.sentence()} {under}", *outlook.chance_sentences("In the baseline, the")]


def _path_in_words(path: pd.Series) -> str:
    """List every value or, of a long path, the first, the lowest, the highest and the last."""
    shown = path
    if len(path) > _MOST_ASSUMED:
        shown = path[path.index.isin([*path.index[[0, -1]], path.idxmin(), path.idxmax()])]
    words = "; ".join(f"{briefly(period)}: {value:,.10g}" for period, value in shown.items())
    return words if shown is path else f"{words} (the ends and extremes of {len(path)} values)"
