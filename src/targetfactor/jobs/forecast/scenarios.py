"""Laying a scenario over the published forecast, with the user's elasticities where there are any.

A scenario is measured from that forecast, so it keeps judgement and long-run values as add-factors.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import attrgetter

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...io.given.rows import Elasticity
from ...io.given.values import GivenValue
from ...paths.accounts import Accounts
from ...paths.adjustments import effect_of
from ...paths.conditioning import Condition, Means, Solution
from ...paths.joint import JointPath
from ...paths.units import Conversion, Periods
from .inputs import ASSUMPTION_SOURCE, scenario_source
from .placing import calendar_for, units_on
from .stages import Stages, nowcasts_before, overlap


@dataclass(frozen=True)
class Scenario:
    """One of a round's scenarios. It replaces the assumptions that it overlaps."""

    stages: Stages
    name: str
    accounts: Accounts

    @classmethod
    def of(cls, stages: Stages, name: str) -> "Scenario":
        """Keep the sums among the round's series and the scenario's, unless it breaks them."""
        kept = stages.accounts.naming(each.series for each in stages.inputs.scenarios[name])
        return kept.as_tenable(partial(cls, stages, name), attrgetter("_conditioned"))

    @property
    def _values(self) -> list[GivenValue]:
        return self.stages.inputs.scenarios[self.name]

    @cached_property
    def _kept(self) -> list[GivenValue]:
        """The assumptions that the scenario leaves, and the rest of any that it overlaps."""
        stages, kept = self.stages, []
        for each in stages.inputs.assumptions:
            if not any(overlap(each, value) for value in self._values):
                kept.append(each)
                continue
            target = stages.model.members[each.series].target
            first, last = target.series.calendar.ordinals(np.array(each.days)).tolist()
            for period in range(max(first, target.latest_period + 1), last + 1):
                rest = GivenValue(each.series, target.series.calendar, period, np.nan)
                if not any(overlap(rest, value) for value in self._values):
                    kept.append(replace(rest, value=stages.number(rest, stages.final)))
        return kept

    def _fixed(self, series: str) -> list[GivenValue]:
        """Return all the values that one series has in the scenario."""
        return [each for each in (*self._kept, *self._values) if each.series == series]

    @cached_property
    def _conditions(self) -> list[Condition]:
        stages, source = self.stages, scenario_source(self.name)
        kept = stages.conditions(self._kept, ASSUMPTION_SOURCE)
        return kept + stages.checked(self._values, source, stages.final)

    @cached_property
    def _solution(self) -> Solution:
        stages = self.stages
        return stages.model.solve(stages.final, self._conditions, nowcasts_before(self._values))

    @cached_property
    def _conditioned(self) -> Means:
        """The paths with the estimated responses alone."""
        return self.accounts.moved(self.stages.final, self._solution, self._conditions)

    def _deviations(self, driver: str, answers: Conversion) -> tuple[int, Array]:
        """Return the first answered period in which a driver can move, and its moves from then.

        A move is zero before the scenario's first value, and the same throughout the period of
        each value, so that a desk can check the effects by hand.
        """
        stages, means = self.stages, self._conditioned
        target, calendar = stages.model.members[driver].target, answers.calendar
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
            moves[is_ahead] = stages.numbers(raw, means) - stages.numbers(raw, stages.final)

        days, groups = on.last_days(periods), np.arange(len(periods))
        longest_first = sorted(self._fixed(driver), key=lambda each: each.days[0] - each.days[1])
        for each in longest_first:
            groups[is_ahead & (days >= each.days[0]) & (days <= each.days[1])] = groups.max() + 1
        moves = pd.Series(moves).groupby(groups).transform("mean").to_numpy()
        start = min(each.days[0] for each in self._values if each.series == driver)
        return first, np.where(days < start, 0.0, moves)

    def _without(self, drivers: Collection[str]) -> Means:
        """Return the paths that add up, without the estimated responses to these drivers."""
        model, final, solution = self.stages.model, self.stages.final, self._solution
        others = {
            name: final[name]
            + sum(x for n, x in model.moves(name, solution).items() if n not in drivers)
            for name in self.accounts.summed
        }
        return self.accounts.adjusted({**final, **others}, solution)

    def _by_elasticities(self, name: str, rows: Sequence[Elasticity]) -> Array:
        """Return a target's path, with the user's responses to these rows' drivers."""
        stages, model, mean = self.stages, self.stages.model, self._conditioned[name]
        drivers = dict.fromkeys(each.driver for each in rows)
        target, moves = model.members[name].target, model.moves(name, self._solution)
        base: Means = {name: mean - sum(moves[each] for each in drivers)}
        if name in self.accounts.summed:
            base = self._without(drivers)
        kind, per = stages.inputs.elasticity_units[name]
        periods = Periods(target.series.calendar, calendar_for(target.series.calendar, per))
        first, last = (periods.last_ended(target.latest_period + n) for n in (0, len(mean)))
        wanted = np.arange(first, last) + 1
        if not len(wanted):
            return mean
        conversion = Conversion.of(target, units_on(target, kind, periods.answered), wanted)
        values = stages.numbers(Condition(name, conversion, np.zeros(0), ""), base)
        for driver in drivers:
            own = np.array([each[2:] for each in rows if each.driver == driver])
            start, deviations = self._deviations(driver, conversion)
            values += effect_of(deviations, *own.T)[first + 1 - start :]
        if conversion.units.is_level:
            values = values.clip(*model.members[name].path.scale.bounds)
        given = [
            GivenValue(name, periods.answered, period, value, units=kind)
            for period, value in zip(wanted.tolist(), values, strict=True)
        ]
        fixed = self._fixed(name)
        free = [each for each in given if not any(overlap(each, other) for other in fixed)]
        conditions = stages.conditions([*fixed, *free], "An elasticity")
        return model.solve(base, conditions, lambda _: 0).means[name]

    def path(self) -> JointPath:
        """Return the targets' distribution under the scenario."""
        moved, by_target = {each.series for each in self._values}, defaultdict(list)
        for each in self.stages.inputs.elasticities:
            if each.driver in moved - {each.target} and each.target in self.stages.path.units:
                by_target[each.target].append(each)
        own = {name: self._by_elasticities(name, rows) for name, rows in by_target.items()}
        means = self.accounts.steered(self._conditioned, own, self._solution)
        return self.stages.given(means, self._solution, self.accounts)
