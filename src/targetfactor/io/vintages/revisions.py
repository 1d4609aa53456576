"""Every vintage of one series, held as the values that were new or changed in each."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar, check_span
from ...data.panel import Reading
from ...data.series import Series
from ..vintage_names import VintageDate
from .sets import Dated, VintageSet


@dataclass(frozen=True)
class Revisions:
    series: str
    calendar: Calendar
    record: dict[str, str]  # the table's name and SHA-256
    # Sorted by period and then by day. A value that was withdrawn changes to NaN.
    periods: Array
    days: Array
    values: Array

    def on(self, day: np.datetime64) -> list[Series]:
        """The series as it stood on that day, if it then had any value."""
        is_out = self.days <= day
        periods, values = self.periods[is_out], self.values[is_out]
        is_latest = np.diff(periods, append=periods[-1:] + 1) > 0
        is_kept = is_latest & ~np.isnan(values)
        periods, values = periods[is_kept], values[is_kept]
        if not len(periods):
            return []
        grid = np.full(periods[-1] - periods[0] + 1, np.nan)
        grid[periods - periods[0]] = values
        return [Series(self.series, self.calendar, int(periods[0]), grid, self.record["name"])]


@dataclass(frozen=True)
class ColumnVintage:
    name: str
    revisions: Revisions
    day: np.datetime64

    def read(self, only: Collection[str] | None = None) -> Reading:
        record = self.revisions.record
        series = {item.name: item for item in self.revisions.on(self.day)}
        return Reading(series, (record["name"],), (record,))

    def may_name(self, text: str) -> bool:
        return text in self.revisions.series


def set_of_changes(
    series: str,
    calendar: Calendar,
    record: dict[str, str],
    changes: tuple[Array, Array, Array],
    dates: Iterable[tuple[VintageDate, str]],
) -> VintageSet:
    """`changes` are periods, days and values. `dates` has each vintage's date and name."""
    periods, days, values = changes
    check_span(periods.min(), periods.max(), calendar, record["name"])
    order = np.lexsort((days, periods))
    revisions = Revisions(series, calendar, record, periods[order], days[order], values[order])
    entries = [Dated(date, ColumnVintage(name, revisions, date.day)) for date, name in dates]
    return VintageSet.of(f"{series} in {record['name']}", entries, series)
