"""What `forecast` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...data.units import Units
from ...notes import Note
from ...paths.drivers import OWN_AND_MEAN, with_own_netted
from ...paths.path import MEAN, NO_SERIES, OWN_PAST
from ...report.grid import Grid, Line, Variable
from ...report.section import Block, Chart, Columns, Heading, Section, Table
from ...report.style import INK, Axes, draw_stacks, finish, is_narrow, main_parts, read_out
from ...report.words import briefly, in_words
from ..outlook import Outlook, PathResult
from .projection import projected_lines, projection_table

_GUIDE = (
    "Drivers add up to the forecast. They show what the model leans on, and are not causes. "
    "A series' part is measured from its mean in the window. In a fan, a dotted line passes "
    "over periods that were not asked for, and the bands there only join their neighbours."
)
_CONDITIONING = Note(
    "scenario-is-conditioning",
    "The scenario is conditioning, not the effect of a policy: it shows what has tended to go with "
    "such paths, whatever caused them.",
)
_MOST_TARGETS_WITH_DRIVERS = 12  # With more targets, a terminal leaves the drivers out.
_MOST_BARS = 8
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
    projection
        target, and a column for each period: up to three of actual values, and then those of
        `forecasts`. A target that is already published in one of these has its actual value there.
    """

    forecasts: pd.DataFrame
    drivers: pd.DataFrame
    driver_groups: pd.DataFrame
    changes: pd.DataFrame | None
    scenario: pd.DataFrame | None
    _scenario_edges: pd.DataFrame | None
    _assumed: dict[str, pd.Series]  # the scenario's paths, by series
    projection: pd.DataFrame = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "projection", projection_table(self._projected))

    @cached_property
    def _projected(self) -> dict[str, Line]:
        return projected_lines(self.forecasts, self._past)

    @cached_property
    def _of_others(self) -> pd.DataFrame:
        """The drivers without the own past and the mean, which would dwarf them in a chart."""
        return self.drivers[~self.drivers["series"].isin([OWN_PAST, MEAN])]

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
        title = f"{subject}: what the other series add to its own past and mean"
        stacks = partial(_stacks, outlook, self._of_others, "Total", title)
        yield Chart("drivers", stacks, target, is_folded=True)
        parts = {"Largest drivers": self.drivers}
        if self.changes is not None:
            netted = with_own_netted(outlook.own(self.changes))
            title = f"{subject}: what changed since the previous round"
            stacks = partial(_stacks, outlook, netted, "Change", title)
            yield Chart("changes", stacks, target, is_folded=True)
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
        variables: list[Variable] = []
        sentences: list[str] = []
        blocks: list[Block] = [self._assumptions()]
        for target, rows in self.forecasts.groupby("target", sort=False):
            rows = rows.sort_values("horizon", kind="stable")
            outlook = self._outlook(str(target), rows, rows["period"].iloc[-1])
            scenario = self._under_scenario(outlook)
            lines = [
                self._projected[outlook.target],
                Line.of("Previous round", rows, "previous_mean"),
            ]
            if scenario:
                lines.append(Line.of("Scenario", scenario.rows, "mean"))
            variables.append(outlook.variable(*lines))
            sentences += _sentences(outlook, scenario)
            blocks += self._blocks(outlook, scenario)
        has_scenario = self.scenario is not None
        return Section(
            command="forecast",
            title="Forecast under a scenario" if has_scenario else "Forecast",
            sentences=sentences,
            cautions=[*self._cautions, _CONDITIONING] if has_scenario else self._cautions,
            summary=Grid("Projection", variables, name="projection"),
            blocks=blocks,
            guide=_GUIDE,
        )


def _sentences(outlook: Outlook, scenario: Outlook | None) -> list[str]:
    if not scenario:
        return [outlook.sentence(), *outlook.chance_sentences()]
    under = f"Under the scenario the forecast is {scenario.headline()}."
    return [f"{outlook.sentence()} {under}", *outlook.chance_sentences("In the baseline, the")]


def _path_in_words(path: pd.Series) -> str:
    """List every value or, of a long path, the first, the lowest, the highest and the last."""
    shown = path
    if len(path) > _MOST_ASSUMED:
        shown = path[path.index.isin([*path.index[[0, -1]], path.idxmin(), path.idxmax()])]
    words = "; ".join(f"{briefly(period)}: {value:,.10g}" for period, value in shown.items())
    return words if shown is path else f"{words} (the ends and extremes of {len(path)} values)"


def _stacks(outlook: Outlook, table: pd.DataFrame, total_name: str, title: str, ax: Axes) -> None:
    """Stack the contributions by period and group, or by series if there are no groups."""
    rows = outlook.own(table)
    periods, is_method = outlook.rows["period"], rows["series"].isin([*NO_SERIES, OWN_AND_MEAN])
    key = "group" if rows.loc[~is_method, "group"].nunique() > 1 else "series"
    wide = rows.pivot_table("contribution", "period", key, aggfunc="sum")
    bars, colours = main_parts(wide, _MOST_BARS, set(rows.loc[is_method, key]))
    bars = bars.reindex(periods).rename(columns=lambda name: outlook.names.full(name, 50))
    x, total = np.arange(len(bars)), bars.sum(axis=1, skipna=False)
    draw_stacks(ax, x, bars, colours, 0.7)
    ax.plot(x, total, "D", color=INK, ms=5, label=total_name)
    ax.axhline(0, color=INK, lw=0.8)
    values = {total_name: total, **bars}
    read_out(ax, x, map(in_words, periods), values, digits=outlook.digits + 1)

    every = -(-len(x) // (4 if is_narrow(ax) else 8))
    ax.set_xticks(x[::every], [briefly(period) for period in periods[::every]])
    ax.use_sticky_edges = False
    finish(ax, title, outlook.names.units_of_change(outlook.target, outlook.units), dated=False)
