"""The joint path of all targets, and the tables that forecasts and nowcasts make of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import limits
from ..core.arrays import Array
from ..data.units import Units
from ..errors import InputError, require_count
from .comovement import History
from .drivers import UNGROUPED
from .events import Event
from .marginals import N_DRAWS, Marginals, Quotes
from .path import NO_SERIES, Path
from .shocks import DatedPath, draw
from .target import Target
from .totals.contributions import contributions
from .totals.reconciled import Reconciled
from .units import Conversion


class Chances(NamedTuple):
    """An event's (n,) probabilities in each period, and in any period up to there."""

    probability: Array
    by_then: Array


@dataclass(frozen=True)
class TargetPath:
    """One target's path, with the periods and the units in which it is read."""

    target: Target
    path: Path
    conversion: Conversion
    units: Units  # They differ from the conversion's only if the path is in these units already.
    horizon_zero: int  # The answered period that horizons count from.
    find_history: Callable[[], History]  # It ties the path to other series' paths.

    @property
    def horizons(self) -> Array:
        return self.conversion.periods - self.horizon_zero

    @cached_property
    def marginals(self) -> Marginals:
        return Marginals(self.path, self.conversion)

    @cached_property
    def dated(self) -> DatedPath:
        return DatedPath.of(self.path, self.target, self.find_history())

    @cached_property
    def keys(self) -> pd.DataFrame:
        """The target, period and horizon of each answer."""
        periods = self.conversion.calendar.index(self.conversion.periods)
        keys = {"target": self.target.name, "period": periods, "horizon": self.horizons}
        return pd.DataFrame(keys)

    def with_growth_from(self, base: int | None) -> "TargetPath":
        """Measure any growth from a later period, as a round that knows that period does."""
        conversion = self.conversion.with_growth_from(base)
        return self if conversion is self.conversion else replace(self, conversion=conversion)

    def quotes(self, level: float) -> Quotes:
        """Return the centres, spreads and intervals, or refuse if any of them is not finite."""
        quotes = self.marginals.quotes(level)
        if not np.isfinite(quotes).all():
            if self.units.code == "pc1":
                raise InputError("yoy needs levels that stay positive. Ask for level.")
            raise InputError("the forecast is not finite.")
        return quotes

    def chances(self, event: Event) -> Chances:
        """Return the event's probabilities. `by_then` counts from horizon 1, or an earlier answer.

        It takes draws, which are always the same, and is kept within the limits that the exact
        probabilities of the single periods set.
        """
        asked = self.conversion.periods
        first = max(min(asked.min(), self.horizon_zero + 1), self.conversion.base + 1)
        every = Conversion.of(self.target, self.conversion.units, np.arange(first, asked.max() + 1))
        in_each = Marginals(self.path, every).probabilities(event)
        alone = DatedPath.of(self.path, self.target, History(self.target.series))
        [levels] = draw([alone], N_DRAWS, 0)
        drawn = np.logical_or.accumulate(event.holds(every(levels))).mean(axis=1)
        by_then = drawn.clip(np.maximum.accumulate(in_each), in_each.cumsum())
        return Chances(in_each[asked - first], by_then[asked - first])

    def drivers(self, groups: Mapping[str, str]) -> pd.DataFrame:
        """Return each driver's contribution to each answer. The largest series come first."""
        parts = self.marginals.contributions()
        series = [name for name in parts if name not in NO_SERIES]
        series.sort(key=lambda name: -np.abs(parts[name]).sum())
        others = [name for name in NO_SERIES if name in parts]
        n_answers, names = len(self.keys), others + series
        table = self.keys.iloc[np.arange(n_answers).repeat(len(names))]
        return table.assign(
            series=names * n_answers,
            group=(others + [groups.get(name) or UNGROUPED for name in series]) * n_answers,
            contribution=np.array([parts[name] for name in names]).T.ravel(),
        )


def stacked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the tables one below the other."""
    return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True)
class Sampler:
    """What a result keeps in order to draw its paths later."""

    keys: pd.DataFrame  # It has the target, period and horizon of every answer.
    # A path goes by its series' name and latest period. The targets' come first.
    paths: dict[tuple[str, int], DatedPath]
    conversions: list[Conversion]
    groups: Sequence[Reconciled]

    def draws(self, n: int, seed: int | None) -> pd.DataFrame:
        """Return a table of draw, target, period, horizon and value."""
        require_count("n", n, 1, limits.PANEL_CELLS // max(len(self.keys), 1000))
        if seed is not None:
            require_count("seed", seed, 0)
        levels = dict(zip(self.paths, draw(list(self.paths.values()), n, seed), strict=True))
        for group in self.groups:
            keys = {name: (name, path.future.latest_period) for name, path in group.paths.items()}
            balanced = group.balanced({name: levels[key] for name, key in keys.items()})
            levels |= {key: balanced[name] for name, key in keys.items()}
        pairs = zip(self.conversions, levels.values(), strict=False)
        values = np.vstack([conversion(own) for conversion, own in pairs])
        table = pd.DataFrame({"draw": np.arange(n)}).merge(self.keys, "cross")
        return table.assign(value=values.T.ravel())


@dataclass(frozen=True)
class JointPath:
    """The distribution of all targets over all the periods asked for.

    Its tables have a row for each target and period, or several, in the order of `members`.
    """

    members: Sequence[TargetPath]
    groups: Sequence[Reconciled] = ()  # The totals and parts that the members are among.

    @property
    def units(self) -> dict[str, Units]:
        return {each.target.name: each.units for each in self.members}

    def find(self, name: str, period: int) -> tuple[TargetPath, int]:
        """Return the path that has one of the periods asked for, and its position there."""
        return next(
            (member, member.conversion.periods.tolist().index(period))
            for member in self.members
            if member.target.name == name and period in member.conversion.periods
        )

    def with_growth_from(self, bases: Mapping[str, int]) -> "JointPath":
        """Measure each target's growth from its period among the `bases`, if it has one."""
        members = [m.with_growth_from(bases.get(m.target.name)) for m in self.members]
        return replace(self, members=members)

    def keys(self) -> pd.DataFrame:
        return stacked(each.keys for each in self.members)

    def quotes(self, level: float) -> pd.DataFrame:
        """Return the columns mean, std, lower and upper, after the keys."""
        return stacked(each.keys.assign(**each.quotes(level)._asdict()) for each in self.members)

    def quantiles(self, probabilities: Sequence[float]) -> pd.DataFrame:
        values = [each.marginals.quantiles(np.array(probabilities)) for each in self.members]
        table = self.keys().merge(pd.DataFrame({"quantile": probabilities}), "cross")
        return table.assign(value=np.vstack(values).ravel())

    def probabilities(self, events: Sequence[Event]) -> pd.DataFrame:
        tables = [
            each.keys.assign(event=event.text, **each.chances(event)._asdict())
            for event in events
            for each in self.members
            if each.target.name == event.target
        ]
        columns = ["event", "period", "horizon", "probability", "by_then", "target"]
        return stacked(tables)[columns] if tables else pd.DataFrame(columns=columns)

    def drivers(self, groups: Mapping[str, str]) -> pd.DataFrame:
        """Return the contributions that add up to each answer. `groups` is by series."""
        return stacked(each.drivers(groups) for each in self.members)

    def parts(self, n_past: int = 0) -> pd.DataFrame | None:
        """Return each part's contribution to the targets that are stated totals, if any are.

        With `n_past`, it is their contribution in so many of the latest published periods instead.
        """
        tables = [
            contributions(breakdown, group.levels, each.conversion, each.marginals.centre, n_past)
            for each in self.members
            for group in self.groups
            for breakdown in group.breakdowns
            if breakdown.number and breakdown.total == each.target.name
            if group.paths[breakdown.total].future.latest_period == each.target.latest_period
        ]
        return stacked(tables) if tables else None

    def sampler(self, given: Iterable[DatedPath] = ()) -> Sampler:
        """Keep what joint draws need. `given` has the paths under any conditions."""
        others = [*given, *(path for group in self.groups for path in group.paths.values())]
        paths = {
            (path.future.history.series.name, path.future.latest_period): path
            for path in (*(each.dated for each in self.members), *others)
        }
        return Sampler(self.keys(), paths, [each.conversion for each in self.members], self.groups)
