"""One round of forecasts, from the latest origin of some data, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import InputError, warn
from ..paths.assumptions import Assumption
from ..paths.conditioning import Constraint, conditioned, constraint
from ..paths.drivers import driver_table
from ..paths.joint import Member
from ..paths.marginals import Marginals, Quotes
from ..paths.path import Path
from ..paths.target import Target
from .benchmarks.dynamics import past_shocks
from .plan import Plan
from .preparation import Prepared
from .questions import Question, is_published, question, reason_for
from .windows.window import PathProblem, Window


def _member(path: Path, problem: PathProblem) -> Member:
    return Member.of(path, past_shocks(problem), problem.target.delay)


@dataclass(frozen=True)
class TargetForecast:
    """One target's question, and the answer."""

    question: Question
    marginals: Marginals
    quotes: Quotes

    @property
    def target(self) -> Target:
        return self.question.problem.target

    @cached_property
    def member(self) -> Member:
        return _member(self.marginals.path, self.question.problem)


class Round:
    """It forecasts as it is made, and then gives the tables, with rows by target and horizon."""

    def __init__(self, plan: Plan, window: Window, assumptions: Sequence[Assumption] = ()) -> None:
        self.plan, self.window = plan, window
        self.assumptions = {each.name: each for each in assumptions}
        [self.forecaster] = plan.forecasters.values()
        targets = [window.target(name) for name in plan.targets]
        self.forecasts = {
            target.name: self._forecast(target, horizons)
            for target, horizons in zip(targets, self._horizons(targets), strict=True)
            if horizons
        }

    def _horizons(self, targets: list[Target]) -> list[list[int]]:
        """For each target. Horizon 0 is left out where it is published, unless it is for all."""
        plan = self.plan
        published = [t.name for t in targets if is_published(plan, t, self.window.origin)]
        if 0 not in plan.horizons or len(published) == len(targets):
            return [plan.horizons] * len(targets)
        for name in published:
            warn(f"{name} is already published at horizon 0, so it has no forecast there.")
        return [[h for h in plan.horizons if h or t.name not in published] for t in targets]

    def _assumed_steps(self, target: Target) -> int:
        """How far the scenario, if it has this series, takes its path."""
        if target.name not in self.assumptions:
            return 0
        latest = self.window.origin - target.delay
        return max(int(self.assumptions[target.name].last[-1]) - latest, 1)

    def _forecast(self, target: Target, horizons: list[int]) -> TargetForecast:
        try:
            asked = question(self.plan, self.window, target, horizons, self._assumed_steps(target))
            return TargetForecast(asked, *asked.answered_by(self.forecaster(asked.problem)))
        except Exception as error:
            for horizon in horizons if len(horizons) > 1 else ():
                self._forecast(target, [horizon])  # to name the first that fails
            raise InputError(
                f"Cannot forecast {target.name} at horizon {horizons[0]}: {reason_for(error)}"
            ) from None

    def _keys(self, each: TargetForecast) -> pd.DataFrame:
        periods = self.plan.periods.answered.index(each.question.conversion.periods)
        keys = {"target": each.target.name, "period": periods, "horizon": each.question.horizons}
        return pd.DataFrame(keys)

    def keys(self) -> pd.DataFrame:
        """target, period and horizon."""
        return _stacked([self._keys(each) for each in self.forecasts.values()])

    def table(self) -> pd.DataFrame:
        quotes = np.hstack([each.quotes for each in self.forecasts.values()])
        table = self.keys().assign(**Quotes(*quotes)._asdict())
        table.insert(1, "origin", self.plan.calendar.index(np.full(len(table), self.window.origin)))
        return table

    def _quantiles(self, of: list[Marginals], probabilities: Sequence[float]) -> pd.DataFrame:
        values = [marginals.quantiles(np.array(probabilities)) for marginals in of]
        table = self.keys().merge(pd.DataFrame({"quantile": probabilities}), "cross")
        return table.assign(value=np.vstack(values).ravel())

    def quantiles(self, probabilities: Sequence[float]) -> pd.DataFrame:
        return self._quantiles([each.marginals for each in self.forecasts.values()], probabilities)

    def probabilities(self) -> pd.DataFrame:
        tables = []
        for event in self.plan.events:
            if each := self.forecasts.get(event.target):
                chances = each.question.chances(event, each.marginals.path)
                tables.append(self._keys(each).assign(event=event.text, **chances._asdict()))
        columns = ["event", "period", "horizon", "probability", "by_then", "target"]
        return _stacked(tables)[columns] if tables else pd.DataFrame(columns=columns)

    def drivers(self) -> pd.DataFrame:
        groups = {name: item.group for name, item in self.window.series.items()}
        return _stacked(
            [driver_table(self._keys(f), f.marginals, groups) for f in self.forecasts.values()]
        )

    def _constraint(self, assumption: Assumption) -> Constraint:
        series, origin = self.window.series[assumption.name], self.window.origin
        if series.is_faster_than(self.plan.calendar):
            # A period that the data has begun is still to be forecast.
            before = series.calendar.ends(self.plan.calendar, assumption.first[:1] - 1)
            series = series.through(int(before[0]))
        target = self.plan.sample.target(series, origin)
        if target.name in self.forecasts:
            return constraint(assumption, target, self.forecasts[target.name].member, origin)
        problem = PathProblem(self.window, target, np.arange(1, self._assumed_steps(target) + 1))
        try:
            member = _member(self.forecaster(problem), problem)
        except Exception as error:
            raise InputError(
                f"The scenario needs a baseline for {target.name}, which cannot be forecast: "
                f"{reason_for(error)}"
            ) from None
        return constraint(assumption, target, member, origin)

    @cached_property
    def _under_scenario(self) -> list[Marginals]:
        """By target."""
        constraints = [self._constraint(each) for each in self.assumptions.values()]
        return [
            Marginals(conditioned(f.marginals.path, f.member, constraints), f.question.conversion)
            for f in self.forecasts.values()
        ]

    def scenario(self) -> pd.DataFrame:
        tables = []
        for each, marginals in zip(self.forecasts.values(), self._under_scenario, strict=True):
            quotes = marginals.quotes(self.plan.level)
            tables.append(self._keys(each).assign(baseline=each.quotes.mean, **quotes._asdict()))
        return _stacked(tables)

    def scenario_quantiles(self, probabilities: Sequence[float]) -> pd.DataFrame:
        return self._quantiles(self._under_scenario, probabilities)


def latest_round(prepared: Prepared, assumptions: Sequence[Assumption] = ()) -> Round:
    plan = prepared.plan
    return Round(plan, Window(plan.sample, prepared.known_at(plan.last), plan.last), assumptions)


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)
