"""From the unconditional forecast to the published one.

Assumptions move the centres and narrow the spreads. Long-run values and then judgement move the
centres alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.units import Units
from ...errors import warn
from ...io.given.values import GivenValue
from ...paths.accounts import Accounts
from ...paths.adjustments import toward_long_run
from ...paths.conditioning import Condition, Held, JointModel, Means, Solution
from ...paths.joint import JointPath, Sampler
from ...paths.path import ASSUMPTIONS, JUDGEMENT, LONG_RUN
from ...paths.target import Target
from .inputs import ASSUMPTION_SOURCE, JUDGEMENT_SOURCE, RoundInputs
from .placing import calendar_for, conditions_of, units_on


def overlap(one: GivenValue, other: GivenValue) -> bool:
    """Tell whether two values are for one series, in periods that share a day."""
    if one.series != other.series:
        return False
    return bool(one.days[0] <= other.days[1] and other.days[0] <= one.days[1])


def _named(units: Units) -> str:
    """Return the name of these units for judged.csv, which any later round can read back."""
    return "growth" if units.is_growth else {"1": "level", "pc1": "yoy"}.get(units.code, units.code)


def _steps_before(day: np.datetime64, target: Target) -> int:
    """Count the target's unpublished periods that end before the day."""
    return max(
        int(target.series.calendar.ordinals(np.array([day]))[0]) - 1 - target.latest_period, 0
    )


def nowcasts_before(values: Sequence[GivenValue]) -> Held:
    """Hold the nowcasts that end before any of the values begins, so that only data moves them."""
    first = min((each.days[0] for each in values), default=np.datetime64("1970-01-01"))
    return lambda target: min(_steps_before(first, target), target.delay)


@dataclass(frozen=True)
class Stages:
    """A round's forecasts after each stage: assumptions, long-run values and judgement.

    The inputs must already be on their series' calendars, as `Round.placed` returns them.
    """

    path: JointPath  # The unconditional one.
    unconditional: Means  # It has the path of every series.
    accounts: Accounts
    inputs: RoundInputs

    @property
    def model(self) -> JointModel:
        return self.accounts.model

    @classmethod
    def of(cls, path: JointPath, accounts: Accounts, inputs: RoundInputs) -> "Stages":
        """Keep the sums among the targets and the assumed series, unless the inputs break them."""
        kept = accounts.naming(each.series for each in inputs.assumptions)
        return kept.as_tenable(
            partial(cls, path, accounts.combined, inputs=inputs), lambda s: s.final
        )

    def conditions(self, values: Iterable[GivenValue], source: str) -> list[Condition]:
        """Make dated values into conditions. Messages call them by their `source`."""
        by_series = defaultdict(list)
        for each in values:
            by_series[each.series].append(each)
        members = self.model.members
        return [
            c for n, own in by_series.items() for c in conditions_of(own, members[n].target, source)
        ]

    def numbers(self, condition: Condition, means: Means) -> Array:
        """Return the numbers that a condition is about, as they are on these paths."""
        return condition.numbers(
            self.model.members[condition.name].path.scale, means[condition.name]
        )

    def number(self, given: GivenValue, means: Means) -> float:
        """Return the number that a given value is about, as it is on these paths."""
        [condition] = self.conditions(
            [given], JUDGEMENT_SOURCE if given.units else ASSUMPTION_SOURCE
        )
        return float(self.numbers(condition, means)[0])

    def checked(self, values: Iterable[GivenValue], source: str, means: Means) -> list[Condition]:
        """Make conditions of the values, after checking each against these paths."""
        conditions = self.conditions(values, source)
        for each in conditions:
            self.model.check(each, means[each.name])
        return conditions

    @cached_property
    def _assumptions(self) -> list[Condition]:
        return self.checked(self.inputs.assumptions, ASSUMPTION_SOURCE, self.unconditional)

    @cached_property
    def _solution(self) -> Solution:
        n_held = nowcasts_before(self.inputs.assumptions)
        return self.model.solve(self.unconditional, self._assumptions, n_held)

    @cached_property
    def assumed(self) -> Means:
        """The paths under the assumptions."""
        return self.accounts.moved(self.unconditional, self._solution, self._assumptions)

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

    @property
    def _dated(self) -> list[GivenValue]:
        return [each for each in self.inputs.judgement if each.calendar is not None]

    @cached_property
    def _anchored(self) -> Means:
        """The paths with their long-run values too."""
        settled = {each.series: self._settled(each, self.assumed) for each in self._anchors}
        return self.accounts.steered(self.assumed, settled, self._solution)

    def _as_value(self, given: GivenValue, means: Means) -> GivenValue:
        """Turn an add into the value that it and the other adds for that number make."""
        if not given.is_added:
            return given
        same = replace(given, value=0.0, reason="")
        adds = [o.value for o in self.inputs.judgement if replace(o, value=0.0, reason="") == same]
        return replace(given, value=self.number(given, means) + sum(adds))

    def surprise(self, given: GivenValue) -> float:
        """Return a value's distance from the unconditional forecast, in standard deviations."""
        means = self.unconditional
        [condition] = self.conditions([self._as_value(given, means)], "The previous round")
        return float(self.model.surprises(condition, means[given.series])[0])

    def _note_reversed_add(self, given: GivenValue, means: Means) -> None:
        """Warn if an add undoes part of what earlier judgement carried into its period.

        An add that follows one for the period before is exempt, since together they state a path.
        """
        earlier = [
            (o.series, o.calendar, o.period + 1) for o in self.inputs.judgement if o.is_added
        ]
        before, carried = (self.number(given, each) for each in (self._anchored, means))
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
        dated, means = self._dated, self._anchored
        by_start: dict[np.datetime64, list[GivenValue]] = defaultdict(list)
        for each in dated:
            # Values for overlapping periods must be met together.
            tied = [other for other in (*dated, *self.inputs.assumptions) if overlap(each, other)]
            by_start[min(other.days[0] for other in tied)].append(self._as_value(each, means))
        conditions, solution = list(self._assumptions), self._solution
        for start in sorted(by_start):
            conditions += self.checked(by_start[start], JUDGEMENT_SOURCE, self._anchored)
            for each in (each for each in by_start[start] if each.is_added):
                self._note_reversed_add(each, means)
            solution = self.model.solve(means, conditions, partial(_steps_before, start))
            means = self.accounts.moved(means, solution, conditions)
        settled = {}
        # The gap that judgement leaves to a long-run value closes as the forecast's own did.
        for each in self._anchors if dated else ():
            ends = [c.conversion.n_steps for c in conditions if c.name == each.series]
            target = self.model.members[each.series].target
            n_held = max([_steps_before(min(by_start), target), *ends])
            judged, plain = (self._settled(each, m, n_held) for m in (means, self._anchored))
            settled[each.series] = self._anchored[each.series] + judged - plain
        return self.accounts.steered(means, settled, solution)

    def answers(self, means: Means) -> Array:
        """Return the centres on these paths, in the rows of the table of forecasts."""
        centres = []
        for each in self.path.members:
            scale, mean = self.model.members[each.target.name].path.scale, means[each.target.name]
            centres.append(each.conversion(scale.centre(mean[:, None]))[:, 0])
        return np.hstack(centres)

    def given(self, means: Means, solution: Solution, accounts: Accounts) -> JointPath:
        """Return the targets' distribution about these paths, given the solution's conditions."""
        members = [
            each
            if (name := each.target.name) in accounts.summed
            else replace(each, path=self.model.given(name, means[name], solution))
            for each in self.path.members
        ]
        return accounts.path(JointPath(members), means, solution)

    @cached_property
    def central(self) -> JointPath:
        """The distribution that is published."""
        return self.given(self.final, self._solution, self.accounts)

    def sampler(self) -> Sampler:
        model, solution, targets = self.model, self._solution, self.path.units
        assumed = [model.dated(name, solution) for name in solution.slopes if name not in targets]
        drawn = [model.drawn(name, self.final[name], solution) for name in targets]
        return self.central.sampler([*drawn, *assumed])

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
        moved = dict.fromkeys([*self.path.units, *self.accounts.summed])
        moves, stages = {name: self.model.moves(name, self._solution) for name in moved}, {}
        for name in names:
            means = {each: means[each] + own[name] for each, own in moves.items()}
            is_last, key = name == names[-1], (f"(assumed {name})", ASSUMPTIONS)
            stages[key] = self.assumed if is_last else self.accounts.adjusted(means, self._solution)
        if self._anchors:
            stages[LONG_RUN, JUDGEMENT] = self._anchored
        if self._dated:
            stages[JUDGEMENT, JUDGEMENT] = self.final
        effects = np.diff(list(map(self.answers, [self.unconditional, *stages.values()])), axis=0)
        rows = pd.DataFrame(list(stages), columns=["series", "group"])
        return self.path.keys().merge(rows, "cross").assign(contribution=effects.T.ravel())

    def assumed_table(self) -> pd.DataFrame | None:
        """List each value assumed, in the central forecast or in a scenario, beside the model's."""
        rows = [
            (each.series, each.label, each.value, self.number(each, self.unconditional), name)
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
                "before": self.number(each, self._anchored) if each.calendar else np.nan,
                "after": self.number(each, self.final) if each.calendar else np.nan,
            }
            for each in self.inputs.judgement
        ]
        return pd.DataFrame(rows) if rows else None

    @property
    def judged_units(self) -> list[Units]:
        return [self._units(each) for each in self.inputs.judgement]
