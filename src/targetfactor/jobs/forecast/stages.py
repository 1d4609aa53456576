"""From the unconditional forecast to the published one, and on to its scenarios.

Assumptions move the centres and narrow the spreads. Long-run values and then judgement move the
centres alone. A scenario is measured from the result, so it keeps those two as add-factors.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.units import Units
from ...errors import warn
from ...io.given.rows import Elasticity
from ...io.given.values import GivenValue
from ...paths.adjustments import effect_of, toward_long_run
from ...paths.conditioning import Condition, Held, JointModel, Means, Solution
from ...paths.joint import JointPath
from ...paths.path import ASSUMPTIONS, JUDGEMENT, LONG_RUN
from ...paths.shocks import Sampler
from ...paths.target import Target
from ...paths.units import Conversion, Periods
from .inputs import ASSUMPTION_SOURCE, JUDGEMENT_SOURCE, RoundInputs, scenario_source
from .placing import calendar_for, conditions_of, units_on


def _overlap(one: GivenValue, other: GivenValue) -> bool:
    if one.series != other.series:
        return False
    return bool(one.days[0] <= other.days[1] and other.days[0] <= one.days[1])


def _named(units: Units) -> str:
    """Name units as a table of judgement may, in a way that rests on no specification."""
    return "growth" if units.is_growth else {"1": "level", "pc1": "yoy"}.get(units.code, units.code)


def _steps_before(day: np.datetime64, target: Target) -> int:
    """Count the target's unpublished periods that end before the day."""
    return max(
        int(target.series.calendar.ordinals(np.array([day]))[0]) - 1 - target.latest_period, 0
    )


def _nowcasts_before(values: Sequence[GivenValue]) -> Held:
    """Hold the nowcasts that end before any of the values begins, so that only data moves them."""
    first = min((each.days[0] for each in values), default=np.datetime64("1970-01-01"))
    return lambda target: min(_steps_before(first, target), target.delay)


@dataclass(frozen=True)
class Stages:
    """One round's inputs, which are placed on their series' calendars, applied to its forecasts."""

    path: JointPath  # The unconditional one.
    model: JointModel
    inputs: RoundInputs

    def _conditions(self, values: Iterable[GivenValue], source: str) -> list[Condition]:
        by_series = defaultdict(list)
        for each in values:
            by_series[each.series].append(each)
        members = self.model.members
        return [
            c for n, own in by_series.items() for c in conditions_of(own, members[n].target, source)
        ]

    def _numbers(self, condition: Condition, means: Means) -> Array:
        return condition.numbers(
            self.model.members[condition.name].path.scale, means[condition.name]
        )

    def _number(self, given: GivenValue, means: Means) -> float:
        """Return the number that a given value is about, as it is on these paths."""
        [condition] = self._conditions(
            [given], JUDGEMENT_SOURCE if given.units else ASSUMPTION_SOURCE
        )
        return float(self._numbers(condition, means)[0])

    def _checked(self, values: Iterable[GivenValue], source: str, means: Means) -> list[Condition]:
        conditions = self._conditions(values, source)
        for each in conditions:
            self.model.check(each, means[each.name])
        return conditions

    @cached_property
    def unconditional(self) -> Means:
        return {name: each.path.mean for name, each in self.model.members.items()}

    @cached_property
    def _assumptions(self) -> list[Condition]:
        return self._checked(self.inputs.assumptions, ASSUMPTION_SOURCE, self.unconditional)

    @cached_property
    def _solution(self) -> Solution:
        n_held = _nowcasts_before(self.inputs.assumptions)
        return self.model.solve(self.unconditional, self._assumptions, n_held)

    @cached_property
    def assumed(self) -> Means:
        """The paths under the assumptions."""
        return self.model.moved(self.unconditional, self._solution)

    def _units(self, given: GivenValue) -> Units:
        target = self.model.members[given.series].target
        calendar = given.calendar or calendar_for(target.series.calendar, given.per)
        return units_on(target, given.units, calendar)

    def _settled(self, anchor: GivenValue, means: Means, least_held: int = 0) -> Array:
        """Bend one path to its long-run value. Periods with data or assumptions stay."""
        member = self.model.members[anchor.series]
        ends = [c.conversion.n_steps for c in self._assumptions if c.name == anchor.series]
        n_held = max(member.target.delay, least_held, *ends)
        mean = means[anchor.series]
        return toward_long_run(member, mean, anchor.value, self._units(anchor), n_held)

    @property
    def _anchors(self) -> list[GivenValue]:
        return [each for each in self.inputs.judgement if each.calendar is None]

    @cached_property
    def _anchored(self) -> Means:
        """The paths with their long-run values too."""
        means = dict(self.assumed)
        for each in self._anchors:
            means[each.series] = self._settled(each, means)
        return means

    def _as_value(self, given: GivenValue, means: Means) -> GivenValue:
        """Turn an add into the value that it and the other adds for that number make."""
        if not given.is_added:
            return given
        same = replace(given, value=0.0, reason="")
        adds = [o.value for o in self.inputs.judgement if replace(o, value=0.0, reason="") == same]
        return replace(given, value=self._number(given, means) + sum(adds))

    def surprise(self, given: GivenValue) -> float:
        """Return a value's distance from the unconditional forecast, in standard deviations."""
        means = self.unconditional
        [condition] = self._conditions([self._as_value(given, means)], "The previous round")
        return float(self.model.surprises(condition, means[given.series])[0])

    def _note_reversed_add(self, given: GivenValue, means: Means) -> None:
        """Caution if earlier judgement has moved a number further than the add for it does.

        Adds for consecutive periods are a path, in which that is meant.
        """
        earlier = [
            (o.series, o.calendar, o.period + 1) for o in self.inputs.judgement if o.is_added
        ]
        before, carried = (self._number(given, each) for each in (self._anchored, means))
        is_reversed = (given.value - before) * (given.value - carried) < 0
        if is_reversed and (given.series, given.calendar, given.period) not in earlier:
            warn(
                f"The add for {given.series} in {given.label} takes it from {before:.6g} to "
                f"{given.value:.6g}, which undoes part of the earlier judgement: that alone would "
                f"make it {carried:.6g}.",
                code="add-reversed",
                remedy="Adds count from the forecast before any judgement. Give a value instead.",
                subjects=[given.series],
            )

    @cached_property
    def final(self) -> Means:
        """The paths with the judgement too. Each is a surprise, so no earlier period moves."""
        dated, means = [each for each in self.inputs.judgement if each.calendar], self._anchored
        by_start: dict[np.datetime64, list[GivenValue]] = defaultdict(list)
        for each in dated:
            # Values for overlapping periods must be met together.
            tied = [other for other in (*dated, *self.inputs.assumptions) if _overlap(each, other)]
            by_start[min(other.days[0] for other in tied)].append(self._as_value(each, means))
        conditions = list(self._assumptions)
        for start in sorted(by_start):
            conditions += self._checked(by_start[start], JUDGEMENT_SOURCE, self._anchored)
            for each in (each for each in by_start[start] if each.is_added):
                self._note_reversed_add(each, means)
            means = self.model.moved(
                means, self.model.solve(means, conditions, partial(_steps_before, start))
            )
        # The gap that judgement leaves to a long-run value closes as the forecast's own did.
        for each in self._anchors if dated else ():
            ends = [c.conversion.n_steps for c in conditions if c.name == each.series]
            target = self.model.members[each.series].target
            n_held = max([_steps_before(min(by_start), target), *ends])
            judged, plain = (self._settled(each, m, n_held) for m in (means, self._anchored))
            means = {**means, each.series: self._anchored[each.series] + judged - plain}
        return means

    def answers(self, means: Means) -> Array:
        """Return the centres on these paths, in the rows of the table of forecasts."""
        centres = []
        for each in self.path.members:
            scale, mean = self.model.members[each.target.name].path.scale, means[each.target.name]
            centres.append(each.conversion(scale.centre(mean[:, None]))[:, 0])
        return np.hstack(centres)

    def _given(self, means: Means, solution: Solution) -> JointPath:
        given, members = self.model.given, self.path.members
        return JointPath(
            [replace(m, path=given(m.target.name, means[m.target.name], solution)) for m in members]
        )

    @cached_property
    def central(self) -> JointPath:
        """The distribution that is published."""
        return self._given(self.final, self._solution)

    def sampler(self) -> Sampler:
        paths, solution = {}, self._solution
        for each in self.central.members:
            dated, path = self.model.dated(each.target.name, solution), each.path
            paths[each.target.name] = replace(
                dated, scale=path.scale, mean=path.mean, conditional_root=path.root
            )
        paths |= {n: self.model.dated(n, solution) for n in solution.slopes if n not in paths}
        conversions = [each.conversion for each in self.path.members]
        return Sampler(self.path.keys(), list(paths.values()), conversions)

    def split(self) -> dict[str, Array]:
        """Split the central forecasts into the columns that add up to them."""
        stages = self.unconditional, self.assumed, self._anchored, self.final
        plain, assumed, anchored, final = map(self.answers, stages)
        parts = {
            "unconditional": plain,
            "assumptions": assumed - plain,
            "judgement": final - assumed,
        }
        return parts | {"long_run": anchored - assumed} if self._anchors else parts

    def drivers(self) -> pd.DataFrame:
        """Return what each assumed series, the long-run values and the judgement contribute."""
        means, names = self.unconditional, list(self._solution.slopes)
        moves = {
            m.target.name: self.model.moves(m.target.name, self._solution)
            for m in self.path.members
        }
        stages = {}
        for name in names:
            means = {target: means[target] + own[name] for target, own in moves.items()}
            stages[f"(assumed {name})", ASSUMPTIONS] = self.assumed if name == names[-1] else means
        is_dated = [each.calendar is not None for each in self.inputs.judgement]
        stages |= {(LONG_RUN, JUDGEMENT): self._anchored} if not all(is_dated) else {}
        stages |= {(JUDGEMENT, JUDGEMENT): self.final} if any(is_dated) else {}
        effects = np.diff(list(map(self.answers, [self.unconditional, *stages.values()])), axis=0)
        rows = pd.DataFrame(list(stages), columns=["series", "group"])
        return self.path.keys().merge(rows, "cross").assign(contribution=effects.T.ravel())

    def _deviations(
        self, driver: str, means: Means, answers: Conversion, stated: Sequence[GivenValue]
    ) -> tuple[int, Array]:
        """Return the first answered period in which a driver can move, and its moves from then.

        `stated` are the scenario's values. A move is the same throughout the period of each value
        that is given, and zero before the scenario's first, so that a desk can check the effects.
        """
        target, calendar = self.model.members[driver].target, answers.calendar
        own = target.series.calendar
        first = min(int(calendar.ends(own, np.array([target.latest_period]))[0]), answers.base) + 1
        periods, on = np.arange(first, answers.periods.max() + 1), calendar
        if own.per_year < calendar.per_year:
            periods, on = own.holding(calendar, periods), own
        steps = Periods(own, on).ends(periods) - target.latest_period
        is_ahead, moves = (steps > 0) & (steps <= len(means[driver])), np.zeros(len(periods))
        if is_ahead.any():
            conversion = Conversion.of(target, units_on(target, "", on), periods[is_ahead])
            raw = Condition(driver, conversion, moves, "")
            moves[is_ahead] = self._numbers(raw, means) - self._numbers(raw, self.final)
        days, groups = on.last_days(periods), np.arange(len(periods))
        given = [each for each in (*self._kept_under(stated), *stated) if each.series == driver]
        for each in sorted(given, key=lambda each: each.days[0] - each.days[1]):  # longest first
            is_within = is_ahead & (days >= each.days[0]) & (days <= each.days[1])
            groups[is_within] = groups.max() + 1
        start = min(each.days[0] for each in stated if each.series == driver)
        moves = pd.Series(moves).groupby(groups).transform("mean").to_numpy()
        return first, np.where(days < start, 0.0, moves)

    def _by_elasticities(
        self,
        rows: Sequence[Elasticity],
        means: Means,
        solution: Solution,
        stated: Sequence[GivenValue],
    ) -> Array:
        """Return a target's path in a scenario, with its own responses to these drivers."""
        fixed = [*self._kept_under(stated), *stated]
        name, drivers = rows[0].target, dict.fromkeys(each.driver for each in rows)
        target, moves = self.model.members[name].target, self.model.moves(name, solution)
        base = {name: means[name] - sum(moves[each] for each in drivers)}
        kind, per = self.inputs.elasticity_units[name]
        periods = Periods(target.series.calendar, calendar_for(target.series.calendar, per))
        first, last = (periods.last_ended(target.latest_period + n) for n in (0, len(means[name])))
        wanted = np.arange(first, last) + 1
        if not len(wanted):
            return means[name]
        conversion = Conversion.of(target, units_on(target, kind, periods.answered), wanted)
        values = self._numbers(Condition(name, conversion, np.zeros(0), ""), base)
        for driver in drivers:
            own = np.array([each[2:] for each in rows if each.driver == driver])
            start, deviations = self._deviations(driver, means, conversion, stated)
            values += effect_of(deviations, *own.T)[first + 1 - start :]
        given = [
            GivenValue(name, periods.answered, period, value, units=kind)
            for period, value in zip(wanted.tolist(), values, strict=True)
        ]
        own_fixed = [each for each in fixed if each.series == name]
        free = [each for each in given if not any(_overlap(each, other) for other in own_fixed)]
        scale = self.model.members[name].path.scale
        if conversion.units.is_level:
            low, high = (0, 1) if scale.is_binary else (scale.lower, scale.upper)
            free = [replace(each, value=np.clip(each.value, low, high)) for each in free]
        conditions = self._conditions([*own_fixed, *free], "An elasticity")
        return self.model.solve(base, conditions, lambda _: 0).means[name]

    def _kept_under(self, values: Sequence[GivenValue]) -> Iterator[GivenValue]:
        """Yield the assumptions that these values leave, and the rest of any that they overlap."""
        for each in self.inputs.assumptions:
            if not any(_overlap(each, value) for value in values):
                yield each
                continue
            target = self.model.members[each.series].target
            first, last = target.series.calendar.ordinals(np.array(each.days)).tolist()
            for period in range(max(first, target.latest_period + 1), last + 1):
                rest = GivenValue(each.series, target.series.calendar, period, np.nan)
                if not any(_overlap(rest, value) for value in values):
                    yield replace(rest, value=self._number(rest, self.final))

    def scenario(self, name: str) -> JointPath:
        """Return the distribution under a scenario, which replaces the assumptions it overlaps."""
        values = self.inputs.scenarios[name]
        kept = list(self._kept_under(values))
        conditions = self._conditions(kept, ASSUMPTION_SOURCE)
        conditions += self._checked(values, scenario_source(name), self.final)
        solution = self.model.solve(self.final, conditions, _nowcasts_before(values))
        means, moved = self.model.moved(self.final, solution), {each.series for each in values}
        by_target = defaultdict(list)
        for each in self.inputs.elasticities:
            if (
                each.driver in moved
                and each.target in self.path.units
                and each.target != each.driver
            ):
                by_target[each.target].append(each)
        own = {
            t: self._by_elasticities(rows, means, solution, values) for t, rows in by_target.items()
        }
        return self._given(means | own, solution)

    def assumed_table(self) -> pd.DataFrame | None:
        """List each value assumed, in the central forecast or in a scenario, beside the model's."""
        rows = [
            (each.series, each.label, each.value, self._number(each, self.unconditional), name)
            for name, values in [("", self.inputs.assumptions), *self.inputs.scenarios.items()]
            for each in values
        ]
        columns = ["series", "period", "value", "unconditional", "scenario"]
        return pd.DataFrame(rows, columns=columns) if rows else None

    def judged_table(self) -> pd.DataFrame | None:
        """List each judgement, with its number before and after all of the dated judgement."""
        rows = [
            {
                "target": each.series,
                "period": each.label,
                "value": np.nan if each.is_added else each.value,
                "add": each.value if each.is_added else np.nan,
                "reason": each.reason,
                "units": _named(self._units(each)),
                "per": each.per or "",
                "before": self._number(each, self._anchored) if each.calendar else np.nan,
                "after": self._number(each, self.final) if each.calendar else np.nan,
            }
            for each in self.inputs.judgement
        ]
        return pd.DataFrame(rows) if rows else None

    @property
    def judged_units(self) -> list[Units]:
        return [self._units(each) for each in self.inputs.judgement]
