"""One round of forecasts: the targets' joint path from the latest origin of some data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...data.calendars import Calendar, labels
from ...data.known import SeriesByName
from ...data.selection import pick_targets, require_one_frequency
from ...engines.benchmarks.dynamics import past_residuals
from ...engines.plan import Origin, Plan, known_now
from ...engines.question import Question, horizon_zero, is_published, reason_for, require_answerable
from ...engines.registry import Forecaster
from ...engines.windows.window import PathProblem, Window
from ...errors import InputError, warn
from ...paths.assumptions import Assumption, assumptions_of
from ...paths.conditioning import Constraint, conditioned, constraint
from ...paths.joint import JointPath, TargetPath
from ...paths.shocks import DatedPath
from ...paths.target import Target
from ...paths.units import Periods


@dataclass(frozen=True)
class TargetData:
    """One target, with the data that it is forecast from."""

    target: Target
    window: Window
    origin: Origin
    periods: Periods
    assumptions: dict[str, Assumption]  # They are the scenario's, by series.

    def assumed_steps(self, target: Target) -> int:
        """Return how many steps of this series' path the scenario reaches, if it has the series."""
        if target.name not in self.assumptions:
            return 0
        return max(int(self.assumptions[target.name].last[-1]) - target.latest_period, 1)


class Round:
    """The forecasts that a plan makes of some series. Targets with the same data share a window."""

    def __init__(
        self,
        plan: Plan,
        forecaster: Forecaster,
        series: SeriesByName,
        end: object,
        scenario: SeriesByName | None = None,
    ) -> None:
        self.plan, self.forecaster, self.scenario = plan, forecaster, scenario or {}
        self._windows: dict[tuple[object, ...], Window] = {}
        targets = pick_targets(series, plan.targets)
        if plan.per is None:
            require_one_frequency(targets, "Add per, such as per=quarter, or run them separately.")
        self.by_target = {item.name: self._data_for(series, item.name, end) for item in targets}
        if len({each.periods.answered for each in self.by_target.values()}) > 1:
            raise InputError(
                f"The targets' {plan.per}s end in different months. Run them separately."
            )

    def _data_for(self, series: SeriesByName, name: str, end: object) -> TargetData:
        plan, calendar = self.plan, series[name].calendar
        assumed = [each for each in self.scenario if each in series]
        known, origin = known_now(plan.series_for(series, [name, *assumed]), name, end)
        key = calendar, origin, *((item.name, len(item.values)) for item in known.values())
        if key not in self._windows:
            self._windows[key] = Window(known, calendar, origin.period, plan.options)
        window = self._windows[key]
        self.plan = plan = plan.settling(known, origin.period, [name])
        target = window.target(plan.coded(known[name]))
        require_answerable(plan, window.sample, target)
        assumptions = assumptions_of(self.scenario, known, calendar, origin.period)
        periods = Periods.of(calendar, plan.units(target))
        return TargetData(
            target, window, origin, periods, {each.name: each for each in assumptions}
        )

    @property
    def windows(self) -> list[Window]:
        return list(self._windows.values())

    @property
    def calendar(self) -> Calendar:
        """The calendar of the answers."""
        return next(iter(self.by_target.values())).periods.answered

    def horizon_zero(self, name: str) -> int:
        data = self.by_target[name]
        return horizon_zero(self.plan, data.periods, data.origin)

    def horizons(self) -> dict[str, list[int]]:
        """Return each target's horizons, without a horizon 0 that is published.

        If that would leave nothing to forecast, it stays, and is refused.
        """
        asked, left = list(self.plan.horizons), {}
        out = [n for n, s in self.by_target.items() if is_published(self.plan, s.target, s.origin)]
        if 0 not in asked or (asked == [0] and len(out) == len(self.by_target)):
            out = []
        for name in self.by_target:
            if name in out:
                warn(
                    f"{name} is already published at horizon 0, so it has no forecast there.",
                    code="already-published",
                )
            if own := [horizon for horizon in asked if horizon or name not in out]:
                left[name] = own
        return left

    def _forecast(self, name: str, horizons: Sequence[int]) -> TargetPath:
        data = self.by_target[name]
        asked = data.window, data.target, data.origin, horizons
        try:
            question = Question.of(self.plan, *asked, data.assumed_steps(data.target))
            member = question.answered_by(self.forecaster)
            member.quotes(self.plan.level)
        except Exception as error:
            for horizon in horizons if len(horizons) > 1 else ():
                self._forecast(name, [horizon])  # This names the first horizon that fails.
            raise InputError(
                f"Cannot forecast {name} at horizon {horizons[0]}: {reason_for(error)}"
            ) from None
        return member

    def path(self, horizons: Mapping[str, Sequence[int]]) -> JointPath:
        """Forecast each target at its own horizons."""
        return JointPath([self._forecast(name, own) for name, own in horizons.items()])

    def _constraint(self, assumption: Assumption, data: TargetData, path: JointPath) -> Constraint:
        """Return what is assumed of one series, against that series' own baseline."""
        window, calendar = data.window, data.periods.own
        for member in path.members:
            if member.target.name == assumption.name and member.dated.calendar == calendar:
                return constraint(assumption, member.target, member.dated)
        series = window.known[assumption.name]
        if series.is_faster_than(calendar):
            # A period that the data has begun is still to be forecast.
            series = series.through(int(series.calendar.ends(calendar, assumption.first - 1)[0]))
        target = window.target(series)
        problem = PathProblem(window, target, np.arange(1, data.assumed_steps(target) + 1))
        try:
            baseline = DatedPath.of(self.forecaster(problem), target, past_residuals(problem))
        except Exception as error:
            raise InputError(
                f"The scenario needs a baseline for {target.name}, which cannot be forecast: "
                f"{reason_for(error)}"
            ) from None
        return constraint(assumption, target, baseline)

    def under_scenario(self, path: JointPath) -> JointPath:
        """Return the path conditioned on the scenario."""
        by_window: dict[Window, list[Constraint]] = {}
        members = []
        for member in path.members:
            data = self.by_target[member.target.name]
            if data.window not in by_window:
                assumed = data.assumptions.values()
                by_window[data.window] = [self._constraint(a, data, path) for a in assumed]
            given = conditioned(member.path, member.dated, by_window[data.window])
            members.append(replace(member, path=given))
        return JointPath(members)

    @cached_property
    def origins(self) -> dict[str, object]:
        """Each target's origin, as a period of its own calendar."""
        return {
            name: each.periods.own.index(np.array([each.origin.period]))[0]
            for name, each in self.by_target.items()
        }

    def note_late_targets(self) -> None:
        plan = self.plan
        for name, data in self.by_target.items():
            if not (target := data.target).delay:
                continue
            periods = np.array([target.latest_period, target.origin])
            latest, origin = labels(data.periods.own.index(periods))
            lag = f" under its publication lag of {lag}" if (lag := target.series.lag) else ""
            message, remedy = f"{name} ends in {latest}{lag}, before the origin {origin}.", ""
            if plan.kinds[name] == "growth":
                message += " Its growth is measured from there."
            if 0 not in plan.horizons and not is_published(plan, target, data.origin):
                [skipped] = labels(self.calendar.index(np.array([self.horizon_zero(name)])))
                remedy = f"Horizon 0 gives {skipped}."
            warn(message, code="target-late", remedy=remedy)
