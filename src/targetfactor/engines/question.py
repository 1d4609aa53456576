"""Asking a forecaster about one target at one origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import limits
from ..core.arrays import Array
from ..data.transforms import shifted
from ..data.units import Units
from ..errors import InputError
from ..notes import collecting
from ..paths.continuation import allowing_for_slip
from ..paths.joint import TargetPath
from ..paths.target import Target
from ..paths.units import ON_A_YEAR_AGO, Conversion, Periods
from .benchmarks.dynamics import history_of
from .plan import Origin, Plan
from .registry import Forecaster
from .windows.sample import Sample
from .windows.window import PathProblem, Window

ALREADY_PUBLISHED = "it is already published for that period. Ask for a horizon of 1 or more."


def horizon_zero(plan: Plan, periods: Periods, origin: Origin) -> int:
    """Return the period that horizons count from. Under `per`, it is the last that has ended."""
    if plan.per is None:
        return origin.period
    return periods.last_ended(origin.period - (not origin.has_ended))


def is_published(plan: Plan, target: Target, origin: Origin) -> bool:
    """Return whether the target is known for the period of horizon 0."""
    periods = Periods.of(target.series.calendar, plan.units(target))
    return periods.last_ended(target.latest_period) >= horizon_zero(plan, periods, origin)


def longest_pairs(plan: Plan, sample: Sample, target: Target) -> Array:
    """Return the rows whose outcome at the longest horizon is known, whatever the window."""
    with collecting():
        outcomes = shifted(target.stationary, -max(*plan.horizons, 1 - target.delay))
    return sample.start + np.flatnonzero(~np.isnan(outcomes[sample.start :]))


def require_answerable(plan: Plan, sample: Sample, target: Target) -> None:
    """Refuse options that the target, as the latest origin knows it, cannot meet."""
    calendar, per, longest = sample.calendar, plan.units(target).per, max(plan.horizons)
    if per and per.per_year > calendar.per_year:
        raise InputError(
            f"per cannot be {plan.per}: {target.name} is {calendar.name}. Leave it out."
        )
    if per and longest > (most := limits.HORIZON * per.per_year // calendar.per_year):
        raise InputError(
            f"Under per={plan.per} horizons count {plan.per}s, and can be at most {most}."
        )
    seen = np.flatnonzero(~np.isnan(target.raw))
    if plan.kinds[target.name] == "yoy" and len(seen) and np.ptp(seen) + 1 < calendar.per_year:
        raise InputError(
            f"yoy needs a year of history, and {target.name} has {np.ptp(seen) + 1} "
            f"{calendar.name} periods. Ask for level or growth, or give more data."
        )
    if sample.window and 0 < (count := len(longest_pairs(plan, sample, target))) < sample.window:
        raise InputError(
            f"window={sample.window} is longer than the sample: {target.name} has {count} training "
            f"pairs at horizon {longest}. Use a shorter window."
        )


def _rests_on_own_step(target: Target, units: Units) -> bool:
    """Return whether each answer is a function of the stationary value in its own period alone."""
    series = target.series
    if units.is_averaged or units.code in ON_A_YEAR_AGO:
        return False
    return not series.transform.differences or (units.code == series.code and not target.is_bounded)


def reason_for(error: Exception) -> str:
    """Return why a forecast failed. A user's model may raise any exception."""
    return str(error) if isinstance(error, InputError) else repr(error)


@dataclass(frozen=True)
class Question:
    """The problem that a forecaster is to solve, and how its path is then read."""

    problem: PathProblem
    conversion: Conversion
    horizon_zero: int

    @classmethod
    def of(
        cls,
        plan: Plan,
        window: Window,
        target: Target,
        origin: Origin,
        horizons: Sequence[int],
        least_steps: int = 0,
    ) -> "Question":
        """Ask for these horizons. With `least_steps`, the path has every step at least so far."""
        target.require_values()
        if min(horizons) == 0 and is_published(plan, target, origin):
            raise InputError(ALREADY_PUBLISHED)
        units = plan.units(target)
        zero = horizon_zero(plan, Periods.of(window.sample.calendar, units), origin)
        conversion = Conversion.of(target, units, zero + np.array(horizons))
        steps = np.arange(1, max(conversion.n_steps, least_steps) + 1)
        has_events = any(event.target == target.name for event in plan.events)
        if _rests_on_own_step(target, units) and not (least_steps or has_events):
            steps = np.unique(conversion.steps)
        return cls(PathProblem(window, target, steps), conversion, zero)

    def answered_by(self, forecaster: Forecaster) -> TargetPath:
        problem, conversion = self.problem, self.conversion
        path = allowing_for_slip(forecaster(problem), problem.target)
        history = partial(history_of, problem)
        return TargetPath(
            problem.target, path, conversion, conversion.units, self.horizon_zero, history
        )
