"""All the sums that a run's series must keep: the totals that were stated, and exact sums."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..data.exact_sums import exact_sums
from ..data.series import Series
from ..data.totals import Breakdown, in_groups, names_in
from ..errors import InputError, listing, warn
from ..notes import collecting, emit
from .conditioning import Condition, JointModel, Means, Solution
from .joint import JointPath
from .totals.reconciliation import Reconciliation

Made = TypeVar("Made")
EXACT_SUM = "exact-sum"  # The code of the note that names a sum found in the data.
# A discrepancy may be so many standard deviations from its forecast. Student's t with five degrees
# of freedom goes further about once in a thousand draws.
_PLAUSIBLE = 5.0


class BrokenSum(InputError):
    """The values given cannot add up. `unstated` has any sums among them that were not stated."""

    unstated: Sequence[Breakdown] = ()


def with_exact_sums(stated: Sequence[Breakdown], series: Sequence[Series]) -> list[Breakdown]:
    """Add the sums that have always held among these series, unless they were stated."""
    covered = [set(names_in(group)) for group in in_groups(stated)]
    found = (b for b in exact_sums(series) if not any(set(b.names) <= own for own in covered))
    return [*stated, *found]


@dataclass(frozen=True)
class Accounts:
    """The stated totals, and the exact sums among the series that are `named`."""

    model: JointModel
    stated: Sequence[Breakdown]
    named: Sequence[str]
    broken: Sequence[Breakdown] = ()  # These exact sums give way to the values that were given.
    _made: dict[str, Reconciliation] = field(default_factory=dict, repr=False)  # a shared cache

    def naming(self, more: Iterable[str]) -> "Accounts":
        """Return the accounts that hold once these series are given values too."""
        new = [name for name in dict.fromkeys(more) if name not in self.named]
        return replace(self, named=[*self.named, *new]) if new else self

    def as_tenable(
        self, make: Callable[["Accounts"], Made], solve: Callable[[Made], object]
    ) -> Made:
        """Make something with these accounts, less any exact sums that solving it would break."""
        with collecting() as notes:
            try:
                solve(made := make(self))
            except BrokenSum as error:
                if not (unstated := error.unstated):
                    raise
            else:
                unstated = ()
        if not unstated:
            for note in notes:
                emit(note)
            return made
        for each in unstated:
            warn(
                f"{each.total} has always been {each.formula}, but the values given say otherwise. "
                "They were followed.",
                code="sum-broken",
                subjects=[each.total],
            )
        return replace(self, broken=[*self.broken, *unstated]).as_tenable(make, solve)

    @cached_property
    def groups(self) -> list[Reconciliation]:
        series = [self.model.members[name].target.series for name in self.named]
        breakdowns = [b for b in with_exact_sums(self.stated, series) if b not in self.broken]
        for each in breakdowns[len(self.stated) :]:
            warn(f"{each.total} has always been {each.formula}, and was kept so.", code=EXACT_SUM)
        for group in (groups := in_groups(breakdowns)):
            if repr(group) not in self._made:
                self._made[repr(group)] = Reconciliation(group, self.model)
        return [self._made[repr(group)] for group in groups]

    @property
    def summed(self) -> list[str]:
        """The names of the totals, parts and discrepancies that must add up."""
        return [name for group in self.groups for name in group.members]

    @cached_property
    def combined(self) -> Means:
        """Every series' path before any assumption or judgement."""
        reconciled = {name: x for group in self.groups for name, x in group.combined.items()}
        return {**self.model.means, **reconciled}

    def adjusted(self, means: Means, solution: Solution, steered: Collection[str] = ()) -> Means:
        """Make the paths add up. The solution's series, and those `steered`, keep their own."""
        for group in self.groups:
            means = group.adjusted(means, solution, steered)
        return means

    def steered(self, means: Means, paths: Means, solution: Solution) -> Means:
        """Put these paths in place of some series' own, and have the other series follow.

        A total whose parts all have such a path, or given values, can only follow them.
        """
        paths, held = dict(paths), {*paths, *solution.slopes}
        for each in (each for group in self.groups for each in reversed(group.breakdowns)):
            if held >= set(each.weights):
                held.add(each.total)
                if paths.pop(each.total, None) is not None:
                    warn(
                        f"{each.total} follows from its parts, which leave nothing free. So its "
                        "own long-run value or elasticity was not used.",
                        code="total-follows-parts",
                        remedy="Remove that, or one of the parts' values.",
                        subjects=[each.total],
                    )
        return self.adjusted({**means, **paths}, solution, paths) if paths else means

    def _require_met(self, conditions: Sequence[Condition], apart: Means, means: Means) -> None:
        """Refuse values that had to be moved for the sums to hold."""
        for each in (each for each in conditions if means[each.name] is not apart[each.name]):
            try:
                self.model.require_met(each, means[each.name])
            except InputError:
                every = (b for group in self.groups for b in group.breakdowns)
                sums = [breakdown for breakdown in every if each.name in breakdown.names]
                given = [c for c in conditions if c.name in names_in(sums)]
                values = listing((c.described(0).replace("The", "the", 1) for c in given), 6)
                error = BrokenSum(
                    f"These values cannot add up: {values}. {sums[0].total} is {sums[0].formula}, "
                    "and no other series or discrepancy can plausibly make up the difference. "
                    "Correct a value, or leave the total or one of its parts free."
                )
                error.unstated = [breakdown for breakdown in sums if not breakdown.number]
                raise error from None

    def _surprise(self, each: Breakdown, means: Means, conditions: Sequence[Condition]) -> float:
        """Return how many standard deviations a discrepancy is from its forecast on these paths.

        If one of the series was given only as averages, it is averaged over the same periods.
        """
        name, sizes = each.discrepancy, dict[str, float]()
        move, std = means[name] - self.combined[name], self.model.members[name].path.std
        for given in (c for c in conditions if c.name in each.names):
            conversion, own = given.conversion, slice(-len(means[given.name]), None)
            averages = conversion.averages(np.c_[move, std, 0 * std][own])
            moved, usual, known = averages[conversion.periods - conversion.first].T
            size = float(np.max(np.abs(moved - known) / (usual - known).clip(1e-300)))
            sizes[given.name] = max(sizes.get(given.name, 0.0), size)
        return min(sizes.values(), default=float(np.max(np.abs(move) / std.clip(1e-300))))

    def moved(self, means: Means, solution: Solution, conditions: Sequence[Condition]) -> Means:
        """Return every series' path under the solution, or refuse values that cannot add up."""
        if not conditions:
            return means
        apart = self.model.moved(means, solution)
        adjusted = self.adjusted(apart, solution)
        self._require_met(conditions, apart, adjusted)
        # The values must also add up with each discrepancy held within its plausible range.
        held = {
            name: self.combined[name] + (adjusted[name] - self.combined[name]) * _PLAUSIBLE / size
            for each in self.stated
            if (name := each.discrepancy) in means
            and (size := self._surprise(each, adjusted, conditions)) > _PLAUSIBLE
        }
        tight: Means = {**adjusted, **held}
        for group in (group for group in self.groups if held.keys() & group.members):
            tight = group.holding(tight, solution, held)
            self._require_met(conditions, apart, tight)
        return adjusted

    def path(self, own: JointPath, means: Means, solution: Solution) -> JointPath:
        """Put the reconciled paths about these means in place of the targets' `own`."""
        made = [group.distribution(means, solution) for group in self.groups]
        paths = {
            (name, self.model.members[name].target.latest_period): path
            for _, by_name in made
            for name, path in by_name.items()
        }
        members = [
            replace(each, path=paths[key])
            if (key := (each.target.name, each.target.latest_period)) in paths
            else each
            for each in own.members
        ]
        return JointPath(members, [reconciled for reconciled, _ in made])

    def unconditional(self, own: JointPath) -> JointPath:
        """Return the targets' distribution before any assumption or judgement."""
        return self.path(own, self.combined, Solution.of_nothing())
