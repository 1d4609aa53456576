"""One round of forecasts: the targets' joint path from the latest origin of some data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import limits
from ...data.calendars import Calendar, labels
from ...data.known import SeriesByName
from ...data.selection import pick_targets, require_one_frequency
from ...data.series import Series
from ...data.totals import minor_parts, names_in
from ...engines.plan import Origin, Plan, known_now
from ...engines.question import Question, horizon_zero, is_published, reason_for, require_answerable
from ...engines.registry import Forecaster
from ...engines.totals import (
    accounts_of,
    forecaster_of,
    forecasting_part,
    last_periods,
)
from ...engines.windows.window import PathProblem, Window
from ...errors import InputError, listing, require_known, warn
from ...io.given.values import GivenValue
from ...paths.accounts import Accounts, with_exact_sums
from ...paths.adjustments import SETTLING_YEARS
from ...paths.conditioning import Member
from ...paths.continuation import continued
from ...paths.joint import JointPath, TargetPath
from ...paths.path import Path
from ...paths.target import Target
from ...paths.units import Periods
from ...progress import counting
from .inputs import ASSUMPTION_SOURCE, JUDGEMENT_SOURCE, RoundInputs, scenario_source
from .placing import member_for, placed


@dataclass(frozen=True)
class TargetData:
    """One series, with the data that it is forecast from."""

    target: Target
    window: Window
    origin: Origin
    raw: Series  # As it is known, before any averaging.


def _with_known_days(path: Path, data: TargetData) -> Path:
    """Start an averaged series' path from the days that its first period has so far.

    The rest of that period is taken to stay at the latest value.
    """
    raw, calendar = data.raw, data.target.series.calendar
    before, last = raw.calendar.ends(calendar, data.target.latest_period + np.array([0, 1]))
    known = raw.values[raw.observed[raw.observed > before] - raw.first]
    if raw.calendar == calendar or not len(known):
        return path
    left = (last - raw.observed[-1]) / (last - before)
    average = path.scale.modelled((1 - left) * known.mean() + left * known[-1:])
    first = replace(
        path,
        mean=np.where(np.isnan(average), path.mean[:1], average),
        std=left * path.std[:1],
        df=path.df[:1],
        find_correlation_root=lambda: np.eye(1),
    )
    return continued(first, path)


class Round:
    """The forecasts that a plan makes of some series. Targets with the same data share a window."""

    def __init__(
        self, plan: Plan, forecaster: Forecaster, series: SeriesByName, end: object
    ) -> None:
        self.plan, self.forecaster, self.series, self.end = plan, forecaster, series, end
        self._windows: dict[tuple[object, ...], Window] = {}
        targets = pick_targets(series, plan.targets)
        if plan.per is None:
            require_one_frequency(targets, "Add per, such as per=quarter, or run them separately.")
        self.by_target = {item.name: self._data_for(series, item.name) for item in targets}
        self._by_series = dict(self.by_target)
        for each in self.by_target.values():
            require_answerable(self.plan, each.window.sample, each.target)
        if len({self.periods(name).answered for name in self.by_target}) > 1:
            raise InputError(
                f"The targets' {plan.per}s end in different months. Run them separately."
            )

    def _data_for(self, series: SeriesByName, name: str) -> TargetData:
        plan, calendar = self.plan, series[name].calendar
        known, origin = known_now(plan.series_for(series, [name]), name, self.end)
        key = calendar, origin, *((item.name, len(item.values)) for item in known.values())
        if key not in self._windows:
            self._windows[key] = Window(known, calendar, origin.period, plan.options)
        window = self._windows[key]
        self.plan = plan = plan.settling(known, origin.period, [name])
        return TargetData(window.target(plan.coded(known[name])), window, origin, known[name])

    def known(self, name: str) -> Series:
        """Return a series as far as it is known, before any averaging."""
        return known_now(self.series, name, self.end)[0][name]

    def _series_data(self, name: str) -> TargetData:
        """Return any series' data, averaged if it is faster than both months and the targets."""
        if name in self._by_series:
            return self._by_series[name]
        if not len(self.series[name].observed):
            raise InputError(f"{name} has no values, so it cannot be assumed. Leave it out.")
        calendars = [each.target.series.calendar for each in self.by_target.values()]
        calendar = max(Calendar("M"), *calendars, key=lambda each: each.per_year)
        if self.series[name].calendar.per_year <= calendar.per_year or name in self.plan.parts:
            data = self._data_for(self.series, name)
        else:
            raw = self.known(name)
            # A period that the data has only begun is still to be forecast.
            begun = calendar.holding(raw.calendar, raw.observed[-1:] + 1)
            whole = raw.through(int(raw.calendar.ends(calendar, begun - 1)[0])).averaged(calendar)
            data = replace(self._data_for({**self.series, name: whole.but(lag=0)}, name), raw=raw)
        if np.isnan(data.target.raw).all():
            raise InputError(f"{name} has no values by then, so it cannot be assumed.")
        return self._by_series.setdefault(name, data)

    def periods(self, name: str) -> Periods:
        target = self.by_target[name].target
        return Periods.of(target.series.calendar, self.plan.units(target))

    @property
    def windows(self) -> list[Window]:
        return list(self._windows.values())

    @property
    def calendar(self) -> Calendar:
        """The calendar of the answers."""
        return self.periods(self.plan.targets[0]).answered

    def horizon_zero(self, name: str) -> int:
        return horizon_zero(self.plan, self.periods(name), self.by_target[name].origin)

    @cached_property
    def horizons(self) -> dict[str, list[int]]:
        """Each target's horizons, without a horizon 0 that is published.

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

    @property
    def last_day(self) -> np.datetime64:
        """The last day of the last period asked for."""
        last = max(map(self.horizon_zero, self.by_target)) + max(self.plan.horizons)
        return self.calendar.last_days(np.array([last]))[0]

    def _placed(self, values: Sequence[GivenValue], source: str) -> list[GivenValue]:
        found = []
        for name in dict.fromkeys(each.series for each in values):
            data, own = self._series_data(name), [each for each in values if each.series == name]
            found += placed(own, data.target, data.raw, source)
        return found

    def placed(self, inputs: RoundInputs) -> RoundInputs:
        """Check the inputs against the data, and put them on their series' calendars."""
        judgement, last_day = self._placed(inputs.judgement, JUDGEMENT_SOURCE), self.last_day
        if later := [each for each in judgement if each.calendar and each.days[0] > last_day]:
            which = listing(f"{each.series} in {each.label}" for each in later)
            warn(
                f"The judgement of {which} is after the last period asked for.",
                code="judgement-later",
            )
        return replace(
            inputs,
            assumptions=self._placed(inputs.assumptions, ASSUMPTION_SOURCE),
            judgement=[each for each in judgement if each not in later],
            scenarios={n: self._placed(v, scenario_source(n)) for n, v in inputs.scenarios.items()},
        )

    def _steps_needed(self, inputs: Sequence[RoundInputs]) -> dict[str, int]:
        """Return how far the path of each series that the inputs name must reach."""
        values = [value for each in inputs for value in each.values]
        day = np.array([max([self.last_day, *(v.days[1] for v in values if v.calendar)])])
        names = [each.series for each in values]
        names += [
            e.target for each in inputs for e in each.elasticities if e.target in self.by_target
        ]
        anchored, steps = {each.series for each in values if each.calendar is None}, {}
        for name in dict.fromkeys(names):
            target = self._series_data(name).target
            calendar = target.series.calendar
            needed = max(int(calendar.ordinals(day)[0]) - target.latest_period, 1)
            if name in anchored:  # Its pace in each period is measured over the year about it.
                needed = max(needed, SETTLING_YEARS * calendar.per_year) + calendar.per_year // 2
            steps[name] = min(needed, limits.HORIZON + target.delay)
        # Series that must add up are all forecast as far as any of them is.
        named = {n: self._series_data(n).target for n in dict.fromkeys([*self.by_target, *names])}
        every = named | {name: self._part_data(name).target for name in self.plan.parts}
        breakdowns = with_exact_sums(self.plan.totals, [each.series for each in named.values()])
        wanted = {
            name: max(
                int(each.series.calendar.ordinals(day)[0]), each.latest_period + steps.get(name, 0)
            )
            for name, each in every.items()
        }
        lasts = last_periods(breakdowns, every, wanted)
        return steps | {name: last - every[name].latest_period for name, last in lasts.items()}

    def _part_data(self, name: str) -> TargetData:
        with forecasting_part(name):
            require_known("series", name, self.series)
            if name not in self._by_series:
                self._by_series[name] = self._data_for(self.series, name)
        return self._by_series[name]

    @cached_property
    def _minor_parts(self) -> list[str]:
        known = {name: self._series_data(name).raw for name in names_in(self.plan.totals)}
        return minor_parts(self.plan.totals, known)

    def _forecaster_of(self, name: str) -> Forecaster:
        return forecaster_of(name, self._minor_parts, self.forecaster)

    def _forecast(
        self,
        name: str,
        horizons: Sequence[int],
        least_steps: int = 0,
        given: Sequence[GivenValue] = (),
    ) -> tuple[TargetPath, Member]:
        data = self.by_target[name]
        try:
            question = Question.of(
                self.plan, data.window, data.target, data.origin, horizons, least_steps
            )
            answer = question.answered_by(self._forecaster_of(name))
            answer.quotes(self.plan.level)
        except Exception as error:
            for horizon in horizons if len(horizons) > 1 else ():
                self._forecast(name, [horizon])  # This names the first horizon that fails.
            raise InputError(
                f"Cannot forecast {name} at horizon {horizons[0]}: {reason_for(error)}"
            ) from None
        member = member_for(question.problem, answer.path, given)
        return replace(answer, path=member.as_forecast), member

    def _other(self, name: str, n_steps: int, given: Sequence[GivenValue]) -> Member:
        data = self._series_data(name)
        problem = PathProblem(data.window, data.target, np.arange(1, n_steps + 1))
        if name in self.plan.parts:
            with forecasting_part(name):
                return member_for(problem, self._forecaster_of(name)(problem).worked_out(), given)
        try:
            return member_for(problem, _with_known_days(self.forecaster(problem), data), given)
        except Exception as error:
            raise InputError(
                f"A path for {name} is measured from its own forecast, which cannot be made: "
                f"{reason_for(error)}"
            ) from None

    def forecasts(
        self, horizons: Mapping[str, Sequence[int]], inputs: Sequence[RoundInputs] = ()
    ) -> tuple[JointPath, Accounts]:
        """Forecast each target at its own horizons, and each series that totals or inputs name."""
        steps, given = self._steps_needed(inputs), [v for each in inputs for v in each.values]
        asked = counting(horizons.items(), "targets", len(horizons))
        made = {n: self._forecast(n, own, steps.get(n, 0), given) for n, own in asked}
        members = {name: member for name, (_, member) in made.items()}
        members |= {n: self._other(n, count, given) for n, count in steps.items() if n not in made}
        accounts = accounts_of(self.plan, members, self.plan.targets)
        return accounts.unconditional(JointPath([answer for answer, _ in made.values()])), accounts

    @cached_property
    def origins(self) -> dict[str, object]:
        """Each target's origin, as a period of its own calendar."""
        return {
            name: each.target.series.calendar.index(np.array([each.origin.period]))[0]
            for name, each in self.by_target.items()
        }

    def note_late_targets(self) -> None:
        plan = self.plan
        for name, data in self.by_target.items():
            if not (target := data.target).delay:
                continue
            periods = np.array([target.latest_period, target.origin])
            latest, origin = labels(target.series.calendar.index(periods))
            lag = f" under its publication lag of {lag}" if (lag := target.series.lag) else ""
            message, remedy = f"{name} ends in {latest}{lag}, before the origin {origin}.", ""
            if plan.kinds[name] == "growth":
                message += " Its growth is measured from there."
            if 0 not in plan.horizons and not is_published(plan, target, data.origin):
                [skipped] = labels(self.calendar.index(np.array([self.horizon_zero(name)])))
                remedy = f"Horizon 0 gives {skipped}."
            warn(message, code="target-late", remedy=remedy)
