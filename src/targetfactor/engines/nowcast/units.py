"""From a target as it is modelled back to the units of its answers.

A target with no stated transformation may be modelled in changes, and any may be modelled without
its seasons. It is still nowcast as the user has it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from ...data.calendars import Calendar, labels
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.series import Series
from ...errors import InputError, warn


def as_answered(dataset: Dataset, target: int) -> Series:
    """A target's own values, in the units of its nowcasts."""
    raw = dataset.raw[dataset.n_predictors + target].averaged(dataset.calendar)
    return raw.transformed() if raw.is_stated else raw.but(code="1")


@dataclass(frozen=True)
class Undoing:
    """One answer is `offset` plus the modelled values of `periods`, or the exponential of that."""

    periods: range  # of the target's calendar, up to the one answered
    offset: float
    in_logs: bool = False
    latest_level: float | None = None  # that the offset starts from, if the answer is a level

    @classmethod
    def of(cls, dataset: Dataset, target: int, period: int) -> "Undoing":
        modelled = dataset.targets[target]
        if modelled.is_stated or modelled.code == "1":
            return cls(range(period, period + 1), float(modelled.season_in(np.array(period))))
        levels, in_logs = as_answered(dataset, target), modelled.transform.relative
        is_usable = levels.values > 0 if in_logs else ~np.isnan(levels.values)
        earlier = levels.ordinals[is_usable & (levels.ordinals < period)]
        first = modelled.calendar.holding(dataset.calendar, np.array([dataset.first]))[0]
        if not len(earlier) or earlier[-1] + 1 < first:
            [name] = labels(modelled.calendar.index(np.array([period])))
            raise InputError(
                f"{modelled.name} is modelled in changes, and has no level in the sample before "
                f"{name} to start from. Ask for a later period, or state its transformation."
            )
        periods = range(earlier[-1] + 1, period + 1)
        base = float(levels.values[earlier[-1] - levels.first])
        seasons = modelled.season_in(np.array(periods)).sum()
        return cls(periods, float((np.log(base) if in_logs else base) + seasons), in_logs, base)

    def value(self, total: float) -> float:
        """`total` is the sum of the modelled values."""
        return float(np.exp(self.offset + total)) if self.in_logs else self.offset + total

    def slope(self, start: float, move: float) -> float:
        """The answer's average change for a unit of the total, over a move from `start`."""
        return self.value(start) * float(exprel(move)) if self.in_logs else 1.0


@dataclass(frozen=True)
class TargetUnits:
    """Those of every origin's answers, and of the outturns that they are scored against."""

    name: str
    calendar: Calendar
    code: str | None  # None if none is stated, so that the answers are levels

    @classmethod
    def of_each(cls, dataset: Dataset) -> list["TargetUnits"]:
        targets = [as_answered(dataset, j) for j in range(dataset.n_targets)]
        return [cls(s.name, s.calendar, s.code if s.is_stated else None) for s in targets]

    def require_in(self, known: SeriesByName) -> None:
        if self.name not in known:
            raise InputError(f"This vintage has no series {self.name}.")

    def imposed_on(self, item: Series) -> Series:
        """A vintage's own file may have another code for the target."""
        if item.is_stated and item.code != self.code:
            warn(
                f"The transformation of {self.name} is {item.code} here. The first origin's was "
                "kept, so that all are scored alike; --transform overrides it."
            )
        return item.but(code=self.code or "1", is_stated=self.code is not None, adopts_choice=False)

    def answered(self, raw: Series) -> Series:
        item = self.imposed_on(raw).averaged(self.calendar)
        # Too few values, or too many gaps, may be read as a slower series.
        return (
            item.transformed() if item.calendar == self.calendar else item.but(values=np.empty(0))
        )
