"""What `forecast` returns."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ... import limits
from ...data.calendars import labels
from ...data.units import Units
from ...errors import counted, require_count
from ...notes import Note
from ...paths.drivers import with_own_netted
from ...paths.joint import Member, draw
from ...paths.units import Conversion
from ...report.answers import Outlook
from ...report.cells import quantiles_across, quoted
from ...report.content import Chart, Content
from ...report.result import Result
from ...report.section import Section
from . import charts
from .section import CONDITIONING, ForecastPage, link_to_period

_GUIDE = (
    "Drivers add up to the forecast. They show what the model leans on, and are not causes. "
    "A series' part is measured from its mean in the window."
)
_SHOWN_TARGETS, _SHOWN_DRIVERS = 12, 6


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Forecast(Result):
    """Forecasts, and what they rest on. A table that was not asked for is None.

    Attributes
    ----------
    forecasts
        target, origin, period, horizon, mean, std, lower, upper, units and, given the previous
        data, previous_mean.
    quantiles
        target, period, horizon, quantile and value.
    probabilities
        event, period, horizon, probability, and by_then: that it happens at least once up to there.
    drivers, driver_groups
        target, period, horizon, series, group and contribution, which sums to the mean; and the
        totals by group. "(own past)", "(mean)", "(interactions)" and "(bounds)" are no series.
    changes
        As `drivers`, with contributions that sum to mean - previous_mean.
    scenario
        target, period, horizon, baseline, and the mean, std, lower and upper under the scenario.
    """

    forecasts: pd.DataFrame
    quantiles: pd.DataFrame | None
    probabilities: pd.DataFrame | None
    drivers: pd.DataFrame
    driver_groups: pd.DataFrame
    changes: pd.DataFrame | None
    scenario: pd.DataFrame | None
    _units: dict[str, Units]  # by target
    _past: pd.DataFrame  # of each target, in the units of its forecasts
    _edges: pd.DataFrame  # the quantiles at the edges of the fan's bands
    _scenario_edges: pd.DataFrame | None
    _assumed: dict[str, pd.Series]  # the scenario's paths, by series
    _cautions: tuple[Note, ...]  # what must be read with the answers
    _members: list[Member]  # by target, as are the conversions
    _conversions: list[Conversion]

    def draws(self, n: int = 1000, seed: int | None = 0) -> pd.DataFrame:
        """Joint paths, in the units asked for: draw, target, period, horizon, value."""
        require_count("n", n, 1, limits.PANEL_CELLS // max(len(self.forecasts), 1000))
        if seed is not None:
            require_count("seed", seed, 0)
        values = np.vstack(list(draw(self._members, self._conversions, n, seed)))
        keys = self.forecasts[["target", "period", "horizon"]]
        table = pd.DataFrame({"draw": np.arange(n)}).merge(keys, "cross")
        return table.assign(value=values.T.ravel())

    def _furthest(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["horizon"] == self.forecasts["horizon"].max()]

    def _headline(self) -> list[str]:
        lines, level = [], self.settings["level"]
        furthest = self._furthest(self.forecasts)
        for row in furthest.itertuples():
            name = self._names.full(row.target)
            line = quoted(row, self._names, level, link_to_period(row.units))
            if row.units == "probability":
                line = f"{name} in {labels([row.period])[0]}: probability {row.mean:.1%}."
            if self.changes is not None:
                line += f" Change since the previous round: {row.mean - row.previous_mean:+.3g}."
            lines.append(line)
        if self.probabilities is not None:
            lead = "" if self.scenario is None else "In the baseline, "
            lines += [
                f"{lead}{row.event} in {labels([row.period])[0]}: {row.probability:.1%}; at some "
                f"time by then: {row.by_then:.1%}."
                for row in self._furthest(self.probabilities).itertuples()
            ]
        if self.scenario is not None:
            lines += [
                f"Under the scenario, {row.target} in {labels([row.period])[0]} differs from the "
                f"baseline by {row.mean - row.baseline:+z.3g}."
                for row in self._furthest(self.scenario).itertuples()
            ]
            lines.append(CONDITIONING)
        return lines

    def _largest(self, drivers: pd.DataFrame) -> pd.DataFrame:
        rows = self._furthest(drivers)
        rank = rows["contribution"].abs().groupby(rows["target"]).rank("first", ascending=False)
        order = rows.assign(rank=rank, place=pd.factorize(rows["target"])[0])
        order = order[rank <= _SHOWN_DRIVERS].sort_values(["place", "rank"])
        return order[["target", "period", "series", "group", "contribution"]]

    def _shown(self) -> dict[str, pd.DataFrame]:
        shown = {"Forecasts": self.forecasts.drop(columns="units")}
        if self.quantiles is not None:
            shown["Quantiles"] = quantiles_across(self.quantiles)
        if self.probabilities is not None:
            shown["Probabilities"] = self.probabilities.drop(columns="target")
        if self.scenario is not None:
            shown["Scenario"] = self.scenario
        if len(self._members) <= _SHOWN_TARGETS:
            shown["Largest drivers"] = self._largest(self.drivers)
            if self.changes is not None:
                shown["Largest changes since the previous round"] = self._largest(
                    with_own_netted(self.changes)
                )
        return shown

    def _outlooks_in(self, table: pd.DataFrame) -> dict[str, Outlook]:
        """By target."""
        outlooks, span = {}, counted(max(table["horizon"].max(), 1), "period")
        for target, rows in table.groupby("target", sort=False):
            is_growth = link_to_period(rows["units"].iloc[0]) == "through"
            outlooks[target] = Outlook(
                rows.sort_values("horizon", kind="stable"),
                self._past[target],
                self._names,
                self.settings["level"],
                past_note=f"over {span}" if is_growth else "",
            )
        return outlooks

    @cached_property
    def _outlooks(self) -> dict[str, Outlook]:
        return self._outlooks_in(self.forecasts)

    @cached_property
    def _under_scenario(self) -> dict[str, Outlook]:
        if self.scenario is None:
            return {}
        units = self.forecasts[["target", "period", "units"]]
        return self._outlooks_in(self.scenario.merge(units))

    def _charts(self) -> dict[str, Chart]:
        fan = partial(charts.fan, outlooks=self._outlooks, edges=self._edges)
        bars = partial(
            charts.contributions, outlooks=self._outlooks, has_scenario=bool(self._assumed)
        )
        drawn = {"fan": Chart(fan), "drivers": Chart(partial(bars, drivers=self.drivers))}
        if self.changes is not None:
            drawn["changes"] = Chart(partial(bars, drivers=self.changes, of_change=True))
        if self._scenario_edges is not None:
            drawn["scenario"] = Chart(
                partial(charts.scenario, outlooks=self._under_scenario, edges=self._scenario_edges)
            )
        return drawn

    def _section(self) -> Section:
        page = ForecastPage(
            outlooks=self._outlooks,
            under_scenario=self._under_scenario,
            assumed=self._assumed,
            doubts=tuple(note.text for note in self._cautions),
            names=self._names,
            quantiles=self.quantiles,
            probabilities=self.probabilities,
            drivers=self.drivers,
            changes=self.changes,
        )
        return page.section()

    def _content(self) -> Content:
        return Content(
            command="forecast",
            title="Forecast" if self.scenario is None else "Forecast under a scenario",
            headline=self._headline(),
            shown=self._shown(),
            section=self._section,
            charts=self._charts(),
            targets=list(self.forecasts["target"].unique()),
            guide=_GUIDE,
        )
