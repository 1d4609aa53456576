"""What `forecast` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import pandas as pd

from ...data.calendars import Calendar
from ...data.units import Units
from ...errors import listing
from ...io.given.rows import Elasticity
from ...paths.drivers import OWN_AND_MEAN, with_own_netted
from ...paths.path import ASSUMPTIONS, JUDGEMENT, MEAN, NO_SERIES, OWN_PAST
from ...report.grid import Grid, Line
from ...report.section import Block, Chart, Heading, Section
from ...report.style import Axes
from ...report.words import capitalised, in_words
from ..outlook import Outlook, PathResult
from ..parts import part_blocks
from ..stacks import draw_contributions
from . import exhibits
from .inputs import scenario_source
from .projection import projected_lines, projection_table

_GUIDE = (
    "Drivers add up to the forecast. They show what the model leans on, and are not causes. "
    "A series' part is measured from its mean in the window. In a fan, a dotted line passes "
    "over periods that were not asked for, and the bands there only join their neighbours."
)
_CONDITIONING = (
    "scenario is conditioning, not the effect of a policy: it shows what has tended to go with "
    "such paths, whatever caused them."
)
_MOST_TARGETS_WITH_DRIVERS = 12  # With more targets, a terminal leaves the drivers out.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Forecast(PathResult):
    """Forecasts, and what they rest on. See `PathResult` too.

    Attributes
    ----------
    forecasts
        target, origin, period, horizon, mean, std, lower, upper, units and, given `previous`,
        previous_mean. Then unconditional, assumptions and judgement, which add up to the mean,
        and the part of the judgement that is from any long_run.
    drivers, driver_groups
        target, period, horizon, series, group and contribution, which sums to the mean; and the
        totals by group. Rows in brackets, such as "(own past)" and "(judgement)", are no series.
    changes
        As `drivers`, with contributions that sum to mean - previous_mean.
    scenario
        target, period, horizon, baseline, which is the central forecast, and the mean, std, lower
        and upper under each scenario, whose name is in the column scenario.
    scenario_parts
        As `parts`, under each scenario, whose name is in the column scenario.
    revisions
        target, period, previous, data, assumptions, judgement and mean, which is their sum. They
        are NaN for a period that the previous round did not have.
    assumed
        series, period, value, the unconditional forecast of that value, and scenario, which is
        empty for the central forecast's assumptions.
    judged
        target, period, value, add, reason, units, per, and the number before and after.
    projection
        target, and a column for each period: up to three of actual values, and then those of
        `forecasts`. A target that is already published in one of these has its actual value there.
    """

    forecasts: pd.DataFrame
    drivers: pd.DataFrame
    driver_groups: pd.DataFrame
    changes: pd.DataFrame | None
    scenario: pd.DataFrame | None
    scenario_parts: pd.DataFrame | None
    revisions: pd.DataFrame | None
    assumed: pd.DataFrame | None
    judged: pd.DataFrame | None
    _judged_units: list[Units]
    _elasticities: list[Elasticity]
    _previous: pd.DataFrame  # All that the previous round published, with periods now known.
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

    def _scenarios(self, central: Outlook) -> dict[str, Outlook]:
        """Return one target's answers under each scenario, by the scenario's title."""
        if self.scenario is None:
            return {}
        rows = central.own(self.scenario).sort_values("horizon", kind="stable")
        std = central.rows["std"].to_numpy()  # It sets the decimals, which must be the same.
        return {
            exhibits.scenario_title(name): replace(
                central, rows=rows[rows["scenario"] == name].assign(std=std)
            )
            for name in self.scenario["scenario"].unique()
        }

    def _blocks(self, outlook: Outlook, scenarios: dict[str, Outlook]) -> Iterator[Block]:
        target, origin = outlook.target, in_words(outlook.rows["origin"].iloc[0])
        yield Heading(self._names.cell(target))
        fan = partial(outlook.draw_fan, name="Forecast", title=f"forecast from {origin}")
        yield Chart("fan", fan, target, is_on_page=not scenarios)
        if scenarios:
            others = {title: each.rows["mean"].to_numpy() for title, each in scenarios.items()}
            yield Chart("scenario", partial(fan, others=others), target)
        yield from part_blocks(outlook, self.parts, self._past_parts)
        title = f"{outlook.name}: what the other series add to its own past and mean"
        stacks = partial(_stacks, outlook, self._of_others, "Total", title)
        yield Chart("drivers", stacks, target, is_folded=True)
        parts = {"Largest drivers": self.drivers}
        if self.changes is not None:
            netted = with_own_netted(outlook.own(self.changes))
            title = f"{outlook.name}: what changed since the previous round"
            stacks = partial(_stacks, outlook, netted, "Change", title)
            yield Chart("changes", stacks, target, is_folded=True)
            parts["Largest changes since the previous round"] = netted

        yield from outlook.tables(f"Forecasts from {origin}", "Forecast")
        for title, each in scenarios.items():
            table = each.period_table(title, "Forecast", "Baseline", "Difference")
            yield replace(table, is_folded=True, is_page_only=len(scenarios) > 1)
        is_crowded = len(self._units) > _MOST_TARGETS_WITH_DRIVERS
        for caption, rows in parts.items():
            yield replace(outlook.parts_table(caption, rows), is_page_only=is_crowded)

    def _method(self, scenario: Outlook) -> str:
        """Say so if a target's answers in a scenario rest on the user's elasticities."""
        assert self.assumed is not None
        moved = self.assumed["series"][
            self.assumed["scenario"] == scenario.rows["scenario"].iloc[0]
        ]
        given = {each.driver for each in self._elasticities if each.target == scenario.target}
        return ", by elasticities" if given & set(moved) else ""

    def _exhibits(self, outlooks: list[Outlook]) -> Iterator[Block]:
        """Yield the tables that cover all the targets."""
        if self.assumed is not None:
            yield exhibits.assumptions_table(self.assumed, self._names)
        if self.judged is not None:
            yield exhibits.judgement_table(self.judged, self._judged_units, self._names)
        yield from exhibits.stage_grids(outlooks, self.revisions)
        if self.scenario is not None:
            variables = [
                each.variable(
                    Line.of("", each.rows, "mean"),
                    *(
                        Line.of(title + self._method(own), own.rows, "mean")
                        for title, own in self._scenarios(each).items()
                    ),
                )
                for each in outlooks
            ]
            yield Grid("The forecast beside the scenarios", variables)
        if self._elasticities and self.scenario is not None:
            yield exhibits.elasticity_table(self._elasticities, self._names)

    def _basis(self) -> Iterator[str]:
        """Say what the forecast assumes, and that conditioning does not give causal effects."""
        if self.assumed is None:
            return
        in_scenario, series = self.assumed["scenario"] != "", self.assumed["series"]
        if paths := listing(map(self._names.full, series[~in_scenario].unique())):
            yield f"The forecast is conditional on assumed paths for {paths}."
        moved = series[in_scenario].unique()
        pairs = {(driver, target) for driver in moved for target in self._units if driver != target}
        given = pairs & {each[:2] for each in self._elasticities}
        if len(moved) and (pairs - given or not given):
            yield f"{'Where no elasticity was given, a' if given else 'A'} {_CONDITIONING}"

    def _section(self) -> Section:
        outlooks, variables, sentences = [], [], []
        blocks: list[Block] = []
        for target, rows in self.forecasts.groupby("target", sort=False):
            rows = rows.sort_values("horizon", kind="stable")
            outlooks.append(outlook := self._outlook(str(target), rows, rows["period"].iloc[-1]))
            projected, earlier = self._projected[outlook.target], outlook.own(self._previous)
            earlier = earlier[earlier["period"].isin(list(projected.values))]
            variables.append(
                outlook.variable(projected, Line.of("Previous round", earlier, "mean"))
            )
            scenarios = self._scenarios(outlook)
            sentences += _sentences(outlook, scenarios)
            blocks += self._blocks(outlook, scenarios)
        kind = Calendar.named(self.forecasts["period"].iloc[0].freqstr).name
        caption = f"{capitalised(kind)} projection"
        return Section(
            command="forecast",
            title="Forecast" if self.scenario is None else "Forecast and scenarios",
            sentences=[*sentences, *self._basis()],
            cautions=self._cautions,
            summary=Grid(caption, variables, name="projection"),
            blocks=[*self._exhibits(outlooks), *blocks],
            guide=_GUIDE,
        )


def _sentences(outlook: Outlook, scenarios: dict[str, Outlook]) -> list[str]:
    """State the forecast and, if there is just one scenario, the forecast under it."""
    sentence = outlook.sentence()
    if len(scenarios) == 1:
        [scenario] = scenarios.values()
        name = scenario_source(scenario.rows["scenario"].iloc[0]).removeprefix("The ")
        sentence += f" Under the {name} the forecast is {scenario.headline()}."
    return [sentence, *outlook.chance_sentences("In the baseline, the" if scenarios else "The")]


def _stacks(outlook: Outlook, table: pd.DataFrame, total_name: str, title: str, ax: Axes) -> None:
    """Stack the contributions by period and group, or by series if there are no groups."""
    rows = outlook.own(table)
    is_method = rows["group"].isin([*NO_SERIES, OWN_AND_MEAN, ASSUMPTIONS, JUDGEMENT])
    key = "group" if rows.loc[~is_method, "group"].nunique() > 1 else "series"
    wide = rows.groupby(["period", key])["contribution"].sum().unstack()
    draw_contributions(
        ax,
        outlook=outlook,
        wide=wide.reindex(outlook.rows["period"]),
        of_method=set(rows.loc[is_method, key]),
        total_name=total_name,
        title=title,
    )
