"""Asking a forecaster about one target at one origin: what `forecast` and `backtest` share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..data.transforms import shifted
from ..errors import InputError
from ..paths.events import Event
from ..paths.marginals import Marginals, Quotes
from ..paths.path import Path
from ..paths.probabilities import by_then, probabilities
from ..paths.target import Target
from ..paths.units import Conversion, bridging, conversion_for
from .plan import Plan
from .windows.window import PathProblem, Window, require_pairs

PUBLISHED = "it is already published for that period. Ask for a horizon of 1 or more."


class Chances(NamedTuple):
    """(n,) of an event, at the horizons asked for."""

    probability: Array
    by_then: Array


@dataclass(frozen=True)
class Question:
    """What is asked of one target: the problem for a forecaster, and how its path is read."""

    horizons: list[int]
    level: float
    conversion: Conversion
    problem: PathProblem
    events: list[Event]
    every_horizon: Conversion | None  # up to the longest, which events need

    def answered_by(self, path: Path) -> tuple[Marginals, Quotes]:
        marginals = Marginals(path, self.conversion)
        quotes = marginals.quotes(self.level)
        if not np.isfinite(quotes).all():
            if self.conversion.units == "yoy":
                raise InputError("yoy needs levels that stay positive. Ask for level.")
            raise InputError("the forecast is not finite.")
        return marginals, quotes

    def chances(self, event: Event, path: Path) -> Chances:
        assert self.every_horizon is not None
        marginals = Marginals(path, self.every_horizon)
        asked = self.conversion.periods - self.every_horizon.periods[0]
        probability = probabilities(event, marginals)
        return Chances(probability[asked], by_then(event, marginals, probability)[asked])


def reason_for(error: Exception) -> str:
    """A user's regressor may raise anything."""
    return str(error) if isinstance(error, InputError) else repr(error)


def is_published(plan: Plan, target: Target, origin: int) -> bool:
    """Whether the period of horizon 0 is known."""
    return plan.periods.last_ended(origin - target.delay) == plan.periods.last_ended(origin)


def question(
    plan: Plan, window: Window, target: Target, horizons: Sequence[int], least_steps: int = 0
) -> Question:
    """With `least_steps`, the path has every step up to there or to its longest horizon."""
    target.require_values()
    origin, units, series = window.origin, plan.units[target.name], target.series
    if min(horizons) == 0 and is_published(plan, target, origin):
        raise InputError(PUBLISHED)
    require_pairs(len(window.sample.pair_rows(shifted(target.raw, -max(horizons)))))

    def conversion_at(horizons: Sequence[int]) -> Conversion:
        return bridging(
            conversion_for(target, origin, plan.periods, units, horizons), target, origin
        )

    conversion = conversion_at(horizons)
    events = [event for event in plan.events if event.target == target.name]
    every = conversion_at(range(min(1, *horizons), max(horizons) + 1)) if events else None

    # A direct regression fits only the steps that it must, and the transformed value if it can.
    is_free = math.isinf(series.lower) and math.isinf(series.upper)
    as_stated = units == "transformed" and conversion.code != "1" and conversion.sizes is None
    transformed_is_enough = as_stated and is_free and least_steps <= 0
    steps = np.arange(1, max(conversion.n_steps, least_steps) + 1)
    if (transformed_is_enough or conversion.uses_one_step) and not (events or least_steps):
        steps = np.unique(conversion.steps)
    problem = PathProblem(window, target, steps, transformed_is_enough)
    return Question(list(horizons), plan.level, conversion, problem, events, every)
