"""The joint path of all targets, and the tables that forecasts and nowcasts make of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.units import Units
from ..errors import InputError
from .comovement import History
from .drivers import UNGROUPED
from .events import Event
from .marginals import N_DRAWS, Marginals, Quotes
from .path import NO_SERIES, Path
from .shocks import DatedPath, Sampler, draw
from .target import Target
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
        [values] = draw([alone], [every], N_DRAWS, 0)
        drawn = np.logical_or.accumulate(event.holds(values)).mean(axis=1)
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
class JointPath:
    """The distribution of all targets over all the periods asked for.

    Its tables have a row for each target and period, or several, in the order of `members`.
    """

    members: Sequence[TargetPath]

    @property
    def units(self) -> dict[str, Units]:
        return {each.target.name: each.units for each in self.members}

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

    def sampler(self) -> Sampler:
        paths = [each.dated for each in self.members]
        return Sampler(self.keys(), paths, [each.conversion for each in self.members])
