"""One model's nowcasts from one vintage, as members of the joint path."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from ..core.arrays import Array
from ..data.calendars import labels
from ..data.dataset import Dataset
from ..data.known import SeriesByName
from ..data.series import Series
from ..data.units import Units
from ..errors import InputError, ModelWarning, warn
from ..paths.conditioning import Member
from ..paths.continuation import allowing_for_slip
from ..paths.joint import JointPath, TargetPath
from ..paths.path import Path
from ..paths.target import Target
from ..paths.units import Conversion, actual_values
from .benchmarks.dynamics import history_of, member_of
from .default import Weighted, weighted_path
from .nowcast.model import NowcastModel
from .nowcast.nowcaster import ModelledAnswer, Nowcaster
from .plan import Origin, Plan
from .windows.sample import ModelOptions
from .windows.window import PathProblem, Window

_SMALL_SHARE = 0.2  # It is noted if the predictors get less of a nowcast than this.


def published(plan: Plan, dataset: Dataset, name: str) -> Series:
    """Return the target's values that count as published, as levels or under its transformation."""
    raw = dataset.raw[dataset.grid.names.index(name)].averaged(dataset.calendar)
    return raw.transformed() if raw.is_stated and plan.kinds[name] == "transformed" else raw


def current_period(dataset: Dataset) -> int:
    """Return the period of the targets in which the predictors end."""
    return int(dataset.targets[0].calendar.holding(dataset.calendar, np.array([dataset.last]))[0])


@dataclass(frozen=True)
class Nowcasts:
    """A model, the vintage that it is applied to, and the periods wanted of each target."""

    plan: Plan
    model: NowcastModel
    known: SeriesByName
    dataset: Dataset
    periods: dict[str, list[int]]
    origin: int | None = None  # By default it is the last period of `known`.
    is_summed: bool = False  # Whether its paths must be of levels, to be added to others.
    # The default's problems and paths, by target and length. They do not depend on the units.
    _paths: dict[tuple[str, int], tuple[PathProblem, Weighted]] = field(
        default_factory=dict, init=False
    )
    _problems: dict[str, PathProblem] = field(default_factory=dict, init=False)

    @cached_property
    def nowcaster(self) -> Nowcaster:
        last = max(period for own in self.periods.values() for period in own)
        return Nowcaster(self.model, self.dataset).through(last)

    @cached_property
    def window(self) -> Window:
        """The vintage as the forecaster takes it."""
        known, calendar = self.model.as_estimated(self.known), self.dataset.targets[0].calendar
        origin = Origin.of(known, calendar).period if self.origin is None else self.origin
        return Window(known, calendar, origin, self.model.forecaster or ModelOptions())

    @property
    def forms(self) -> dict[str, str]:
        """How the forecaster took each target that it carried on, in words."""
        return self.window.forms

    def target(self, name: str) -> Target:
        return self.window.target(self.window.known[name])

    def levels_of(self, name: str, last: int) -> "Nowcasts":
        """Return the same model's nowcasts of one target's levels, in every period up to `last`."""
        periods = {name: list(range(self.target(name).latest_period + 1, last + 1))}
        other = replace(self, plan=self.plan.for_levels_of(name), periods=periods, is_summed=True)
        object.__setattr__(other, "_paths", self._paths)
        return other

    def _note_weak_model(self, name: str, weighted: Weighted) -> None:
        is_bridged = weighted.of_bridge.max(initial=0.0) > _SMALL_SHARE
        if self.model.stored["shares"].sum() < _SMALL_SHARE and not is_bridged:
            warn(
                f"The predictors explain too little of {name} for so short a sample, so the "
                "nowcast is mostly its mean.",
                ModelWarning,
                code="nowcast-mostly-mean",
                subjects=[name],
                remedy="Add closer predictors, or a longer history.",
            )

    def _default_path(self, problem: PathProblem) -> Path:
        try:
            if (key := (problem.target.name, problem.n_steps)) not in self._paths:
                weighted = weighted_path(problem, self.nowcaster)
                path = allowing_for_slip(weighted.path, problem.target)
                self._paths[key] = problem, weighted._replace(path=path)
                self._note_weak_model(problem.target.name, weighted)
            self._problems[problem.target.name], weighted = self._paths[key]
            return weighted.path
        except InputError as error:
            warn(
                f"The forecaster could not carry the nowcast of {problem.target.name} on, since "
                f"{error} The dynamic model gave every period.",
                ModelWarning,
                code="no-forecaster",
                subjects=[problem.target.name],
            )
            self.nowcaster.note_crisis(self.window.origin)
            return self.nowcaster.level_path(problem.target, problem.n_steps, problem.target.scale)

    def _member(self, whole: Target, latest: int, wanted: Array) -> TargetPath:
        """Return the path to some periods that all follow the same published level."""
        units, window = self.plan.units(whole), self.window
        is_default = self.model.forecaster is not None and latest == whole.latest_period
        # A model that stands alone keeps its Student-t in the units that it was estimated in.
        as_modelled = not is_default and whole.series.is_stated and not units.is_growth
        as_modelled &= units.code == whole.series.code and (units.is_level or not whole.is_bounded)
        as_modelled &= not self.is_summed
        target = whole if is_default else Target.of(whole.series, window.sample.first, latest)
        if as_modelled and not whole.is_binary:
            target = Target(whole.series, np.zeros(1), int(wanted[0]) - 1)
        elif np.isnan(target.raw).all():
            [name] = labels(whole.series.calendar.index(wanted[:1]))
            raise InputError(
                f"{whole.name} has no level in the sample before {name} to start from. Ask for a "
                "later period, or state its transformation."
            )
        try:
            conversion = Conversion.of(target, Units() if as_modelled else units, wanted)
        except InputError as error:
            raise InputError(f"Cannot nowcast {whole.name}: {error}") from None
        problem = PathProblem(window, target, np.arange(1, conversion.n_steps + 1))
        self._problems[whole.name] = problem if is_default else replace(problem, target=whole)
        if is_default:
            path = self._default_path(problem)
        else:
            self.nowcaster.note_crisis(int(wanted[-1]))
            is_read_by_step = as_modelled or (units.is_level and not whole.series.is_stated)
            calibrated = conversion.steps if is_read_by_step else None
            path = self.nowcaster.path(target, conversion.n_steps, calibrated)
            if not as_modelled:
                path = self.nowcaster.in_levels(path, target)
                path = allowing_for_slip(path, whole) if latest == whole.latest_period else path
            path = replace(path, scale=replace(whole.scale, power=path.scale.power))
            path = path.as_chances() if whole.is_binary else path
        history = partial(history_of, PathProblem(window, whole, np.array([1])))
        return TargetPath(target, path, conversion, units, current_period(self.dataset), history)

    def _members_of(self, name: str) -> Iterator[TargetPath]:
        """Yield one path for the periods ahead, and one for each earlier gap that is asked for."""
        whole = self.target(name)
        seen = np.r_[self.window.sample.first, whole.series.observed]
        for latest, wanted in groupby(self.periods[name], lambda period: seen[seen < period][-1]):
            yield self._member(whole, int(latest), np.array(list(wanted)))

    @cached_property
    def members(self) -> list[TargetPath]:
        return [member for name in self.periods for member in self._members_of(name)]

    def members_of(self, name: str, *, is_summed: bool = False) -> list[TargetPath]:
        """Return one target's paths. Those that are to be summed with others must be of levels."""
        stands_alone = self.model.forecaster is None
        own = replace(self, is_summed=True) if is_summed and stands_alone else self
        return [member for member in own.members if member.target.name == name]

    def joint_member(self, name: str) -> Member:
        """Return a target's path of levels as a member of the joint model."""
        path = self.members_of(name)[-1].path
        return member_of(self._problems[name], path)

    def levels(self, name: str) -> Series:
        """Return a target's published levels, and then its centres up to the last wanted period."""
        whole, last = self.target(name), max(self.periods[name])
        known = whole.series.through(whole.latest_period)
        if last <= whole.latest_period:
            return known
        own = self.levels_of(name, last) if self.model.forecaster is None else self
        path = own.members_of(name)[-1].path
        centres = path.scale.centre(path.mean)[: last - whole.latest_period]
        return known.but(values=np.r_[known.values, centres])

    def find(self, name: str, period: int) -> tuple[TargetPath, int]:
        """Return the path that has one of the wanted periods, and its position there."""
        return JointPath(self.members).find(name, period)

    def weighted(self, name: str, period: int) -> Weighted:
        """Return the path that has one of the wanted periods, with the engines' weights in it."""
        member, _ = self.find(name, period)
        _, found = self._paths.get((name, member.conversion.n_steps), (None, None))
        return found if found and found.path is member.path else Weighted(member.path)

    def dynamic_weight(self, name: str, period: int) -> float:
        """Return the dynamic model's weight in that period, or in the last with data before it."""
        (member, at), weights = (
            self.find(name, period),
            self.weighted(name, period).of_dynamic_model,
        )
        return float(weights[: member.conversion.steps[at]][-1]) if len(weights) else 1.0

    def modelled_answer(self, name: str, period: int, base: int | None = None) -> ModelledAnswer:
        """Return one answer as a function of the values that the dynamic model predicts."""
        member, _ = self.find(name, period)
        return self.nowcaster.answer(member.target, member.units, period, base)

    def past(self, name: str) -> Series:
        """Return the target's history, in the units of its nowcasts."""
        member, _ = self.find(name, self.periods[name][0])
        return actual_values(member.target.series, member.units)
