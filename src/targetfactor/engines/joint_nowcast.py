"""Several models' nowcasts from one vintage, as one joint path in which totals add up."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..data.known import SeriesByName
from ..data.series import Series
from ..errors import require_known
from ..paths.accounts import Accounts, with_exact_sums
from ..paths.joint import JointPath, TargetPath
from ..paths.path import effects_at
from ..paths.target import Target
from .default import path_without_dynamic_model
from .nowcasts import Nowcasts
from .plan import Plan
from .totals import accounts_of, forecasting_part, last_periods, part_member
from .windows.window import PathProblem, Window


@dataclass(frozen=True)
class JointNowcast:
    """The nowcasts of some targets, and of every other series in their totals."""

    plan: Plan
    by_name: Mapping[str, Nowcasts]
    targets: Sequence[str]
    known: SeriesByName  # It has every series of the vintage that the plan may use.
    minor: Collection[str]  # These parts go without a dynamic model, even if they have one.

    def under(self, by_name: Mapping[str, Nowcasts]) -> "JointNowcast":
        """Return the joint nowcast that these models give, or this one if they are its own."""
        is_same = all(by_name.get(name) is own for name, own in self.by_name.items())
        return self if is_same else replace(self, by_name=by_name)

    def noting(self, name: str) -> AbstractContextManager[None]:
        """Pass on all of a target's notes, but few of a part's."""
        return nullcontext() if name in self.targets else forecasting_part(name)

    @cached_property
    def _minor_targets(self) -> dict[str, tuple[Window, Target]]:
        """Each minor part as a target, in a window that it shares with the others if it can."""
        first, plan, windows, found = self.by_name[self.targets[0]].window, self.plan, {}, {}
        for name in self.minor:
            with forecasting_part(name):
                require_known("series", name, self.known)
                known = plan.series_for(self.known, [name])
                if (key := None if name in first.known else name) not in windows:
                    windows[key] = Window(known, first.sample.calendar, first.origin, plan.options)
                coded = plan.settling(known, first.origin, [name]).coded(known[name])
                found[name] = windows[key], windows[key].target(coded)
        return found

    @cached_property
    def _lasts(self) -> dict[str, int]:
        """The last period of each series that must add up with others."""
        whole = {name: each.target(name) for name, each in self.by_name.items()}
        whole |= {name: target for name, (_, target) in self._minor_targets.items()}
        breakdowns = with_exact_sums(self.plan.totals, [whole[n].series for n in self.targets])
        wanted = {name: max(self.by_name[name].periods[name]) for name in self.targets}
        return last_periods(breakdowns, whole, wanted)

    @cached_property
    def in_levels(self) -> dict[str, Nowcasts]:
        """The dynamic models' nowcasts of those series' levels, in every unpublished period."""
        major = {name: last for name, last in self._lasts.items() if name not in self.minor}
        return {name: self.by_name[name].levels_of(name, last) for name, last in major.items()}

    @cached_property
    def _accounts(self) -> Accounts:
        members = {}
        for name, each in self.in_levels.items():
            with self.noting(name):
                members[name] = each.joint_member(name)
        for name, (window, target) in self._minor_targets.items():
            steps = np.arange(target.latest_period, self._lasts[name]) + 1 - target.latest_period
            members[name] = part_member(
                PathProblem(window, target, steps), path_without_dynamic_model
            )
        return accounts_of(self.plan, members, self.targets)

    @cached_property
    def path(self) -> JointPath:
        own = [
            member
            for name in self.targets
            for member in self.by_name[name].members_of(name, is_summed=name in self._lasts)
        ]
        return self._accounts.unconditional(JointPath(own))

    def find(self, name: str, period: int) -> tuple[TargetPath, int]:
        """Return the path that has one of a target's wanted periods, and its position there."""
        return self.path.find(name, period)

    def levels(self, name: str) -> Series:
        """Return a target's published levels, and then the centres of its nowcasts."""
        for group in self.path.groups:
            if name in group.levels:
                return group.levels[name]
        return self.by_name[name].levels(name)

    def slopes(self, name: str, period: int) -> dict[str, Array]:
        """Return an answer's slope in the levels that each series' own model gives in its steps.

        There are none unless the answer was reconciled with others.
        """
        member, at = self.find(name, period)
        groups = [group for group in self._accounts.groups if name in group.members]
        if (
            not groups
            or member.target.latest_period != groups[0].members[name].target.latest_period
        ):
            return {}
        [group], path = groups, member.path
        shape, levels = group.is_published.shape, path.scale.centre(path.mean)
        effects = group.own_steps(
            group.combining(np.eye(shape[0] * shape[1]).reshape(*shape, -1)), name
        )
        size = float(np.mean(path.scale.slopes(path.mean) * path.std)) or 1.0
        of_answer = effects_at(member.conversion, levels, size * np.eye(len(levels)))[at] / size
        slopes = (of_answer @ effects).reshape(shape)
        return {
            each: group.own_steps(slopes, each) for each in group.members if each in self.in_levels
        }
