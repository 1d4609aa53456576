"""Sets of vintages that are stored as the values that were new or changed in each."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.calendars import check_span
from ...data.panel import Reading
from ...data.series import Series
from ..vintage_names import VintageDate
from .sets import Vintage, VintageSet


@dataclass(frozen=True)
class Changes:
    """Every value that one series has had, in order of period and then of day."""

    blank: Series  # the series without its values
    periods: Array
    days: Array  # on which each value came out
    values: Array  # NaN withdraws a value

    @classmethod
    def of(cls, blank: Series, periods: Array, days: Array, values: Array) -> "Changes":
        check_span(periods.min(), periods.max(), blank.calendar, blank.source)
        order = np.lexsort((days, periods))
        return cls(blank, periods[order], days[order], values[order])

    def as_of(self, day: np.datetime64, source: str) -> Series | None:
        periods, values = self.periods[self.days <= day], self.values[self.days <= day]
        is_kept = (np.diff(periods, append=periods[-1:] + 1) > 0) & ~np.isnan(values)
        if not is_kept.any():
            return None
        blank = self.blank
        item = Series.at(blank.name, blank.calendar, periods[is_kept], values[is_kept], source)
        return item.described_as(blank)


@dataclass(frozen=True)
class _TableVintage(Vintage):
    """One vintage of a table. The vintages of a set share the arrays of all its changes."""

    record: dict[str, str]
    changes: dict[str, Changes]  # by series

    def read(self, only: Collection[str] | None = None) -> Reading:
        source = self.record["name"]
        wanted = (own for name, own in self.changes.items() if not only or name in only)
        found = (own.as_of(self.date.day, source) for own in wanted)
        series = {item.name: item for item in found if item is not None}
        return Reading(series, (source,), (self.record,))

    def may_name(self, text: str) -> bool:
        return any(text in name for name in self.changes)


def set_of_changes(
    changes: Sequence[Changes], record: dict[str, str], dates: Iterable[tuple[VintageDate, str]]
) -> VintageSet:
    """Make a set from the changes of its series, and each vintage's date and name."""
    by_name = {own.blank.name: own for own in changes}
    entries = [_TableVintage(date, name, record, by_name) for date, name in dates]
    return VintageSet.of(record, entries, changes[0].blank.name if len(changes) == 1 else None)
