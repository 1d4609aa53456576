"""One dated series, at its own frequency."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .. import limits
from ..core.arrays import Array
from ..errors import InputError, listing, warn
from .aggregation import Scheme
from .calendars import Calendar, check_span, labels, series_calendar
from .transforms import TRANSFORMS, Transform

BUILT_IN = "us-macro"  # the source whose real data ships with the package


@lru_cache(maxsize=16)
def _holding(coarser: Calendar, calendar: Calendar, first: int, count: int) -> Array:
    """The coarser period of each of `count` periods. The series of one file all ask the same."""
    return coarser.holding(calendar, first + np.arange(count))


@dataclass(frozen=True)
class Series:
    """Raw values for consecutive periods from `first`; a period without one holds NaN."""

    name: str
    calendar: Calendar
    first: int
    values: Array
    source: str
    code: str = "1"
    group: str = ""
    lag: int = 0  # publication lag, in the series' own periods
    is_stated: bool = False  # whether the code was given; if not, a job chooses one for modelling
    adopts_choice: bool = False  # whether answers, too, are to be under the code that is chosen
    seasonal: bool | None = None  # as the specification has it; None leaves it to the values
    season: tuple[float, ...] = ()  # taken out of prepared values: period t has item t % length
    lower: float = -math.inf  # bounds on the raw values
    upper: float = math.inf
    label: str = ""
    units: str = ""  # of the raw values, in words
    blocks: tuple[str, ...] = ()  # that the specification puts it in
    weights: tuple[float, ...] = ()  # that tie it to faster periods, if not its transformation's
    year: int = 0  # the periods in its transformation's year, if not the calendar's
    lacks_year_end: bool = (
        False  # its years are fiscal, as 2018-19, and their last month is unknown
    )
    month_dated: int = 1  # if it is annual, the month in which its values were dated
    found_in: str = ""  # where in its file the table is, in words

    @classmethod
    def from_days(
        cls,
        name: str,
        days: Array,
        values: Array,
        table: Calendar,
        source: str,
        *,
        as_dated: bool = False,
    ) -> "Series":
        """From sorted days that fall in distinct periods of the table's calendar.

        Unless `as_dated`, values that are further apart than those periods make a slower series.
        """
        seen = ~np.isnan(values)
        calendar = table if as_dated else series_calendar(days[seen], table)
        if calendar != table:
            days, values = days[seen], values[seen]
        ordinals = calendar.ordinals(days)
        check_span(ordinals[0], ordinals[-1], calendar, source)
        grid = np.full(ordinals[-1] - ordinals[0] + 1, np.nan)
        grid[ordinals - ordinals[0]] = values
        month = days[-1].item().month if calendar.kind == "Y" else 1
        return cls(name, calendar, int(ordinals[0]), grid, source, month_dated=month)

    @property
    def transform(self) -> Transform:
        return TRANSFORMS[self.code]

    @property
    def aggregation(self) -> Scheme:
        """How one of its values is made of the periods of a faster calendar."""
        return self.weights or self.transform.aggregation

    def stating(self, code: str) -> "Series":
        return self.but(code=code, is_stated=True, adopts_choice=False)

    def choosing(self) -> "Series":
        """Under transform "auto"."""
        return self.but(code="1", is_stated=False, adopts_choice=True)

    def described_as(self, other: "Series") -> "Series":
        """These values, with all that is said of another vintage of the series."""
        return other.but(
            calendar=self.calendar, first=self.first, values=self.values, source=self.source
        )

    @property
    def may_be_adjusted(self) -> bool:
        """For its seasons. A stated code of 1 asks for the values as they are."""
        if self.seasonal is not None:
            return self.seasonal
        return not (self.is_stated and self.code == "1")

    def season_in(self, periods: Array) -> Array:
        """The seasonal part of its prepared values."""
        season = np.array(self.season or (0.0,))
        return season[periods % len(season)]

    @property
    def ordinals(self) -> Array:
        return self.first + np.arange(len(self.values))

    @property
    def observed(self) -> Array:
        """The periods that have a value."""
        return self.first + np.flatnonzero(~np.isnan(self.values))

    def _say(self, bad: Array, problem: str) -> None:
        if bad.any():
            periods = listing(labels(self.calendar.index(self.ordinals[bad])), 4)
            warn(f"{self.name} {problem} in {periods}: treated as missing.")

    def _under_code(self) -> Array:
        """The transformed values, infinite ones included."""
        values, transform = self.values, self.transform
        if transform.positive:
            values = np.where(values > 0, values, np.nan)
        with np.errstate(all="ignore"):
            return transform.apply(values, self.year or self.calendar.per_year)

    @cached_property
    def _transformed_values(self) -> Array:
        values = self._under_code()
        return np.where(np.isinf(values), np.nan, values)

    def transformed(self) -> "Series":
        """Under its code. A value that this leaves undefined is missing: see `note_losses`."""
        return self.but(values=self._transformed_values)

    def note_losses(self) -> None:
        """Name the values that the transformation loses."""
        if self.transform.positive:
            self._say(self.values <= 0, f"is zero or less under transformation {self.code}")
        values = self._under_code()
        self._say(np.isinf(values), f"has no finite value under transformation {self.code}")
        if np.isnan(values).all() and len(self.observed) > 2:
            warn(
                f"Transformation {self.code} leaves nothing of {self.name}, which was read as "
                f"{self.calendar.name} with {len(self.observed)} values in {len(values)} periods. "
                "Check its dates, or transform it beforehand."
            )

    def through(self, last: int) -> "Series":
        """Only the periods up to that one.

        No transformation looks ahead, so a backtest's cuts all share one set of transformed values.
        """
        kept = slice(max(last - self.first + 1, 0))
        return self.but(
            values=self.values[kept], _transformed_values=self._transformed_values[kept]
        )

    def __getstate__(self) -> dict[str, Any]:
        """The fields without the cache, which must not change a resumed run's fingerprint."""
        state = self.__dict__.copy()
        state.pop("_transformed_values", None)
        return state

    def but(self, **changes: Any) -> "Series":
        """`dataclasses.replace`, without the cost that shows at every origin of a backtest."""
        copy = object.__new__(Series)
        state = self.__getstate__()
        state.update(changes)
        object.__setattr__(copy, "__dict__", state)
        return copy

    def since(self, day: Array | None) -> "Series":
        """Only the periods from the one that holds that day, if there is one."""
        if day is None:
            return self
        first = max(int(self.calendar.ordinals(day)[0]), self.first)
        return self.but(first=first, values=self.values[first - self.first :])

    def is_faster_than(self, calendar: Calendar) -> bool:
        """Whether it must be averaged to fit that calendar, as weeks ending on another day must."""
        return calendar.code != self.calendar.code and calendar.per_year <= self.calendar.per_year

    def averaged(self, calendar: Calendar) -> "Series":
        """At a lower frequency, as the mean of each period's observed values."""
        if not self.is_faster_than(calendar):
            return self
        lag = math.ceil(self.lag * calendar.per_year / self.calendar.per_year)
        seen = ~np.isnan(self.values)
        periods = _holding(calendar, self.calendar, self.first, len(self.values))[seen]
        if not len(periods):
            return self.but(calendar=calendar, first=0, values=np.empty(0), lag=lag)
        count = np.bincount(periods - periods[0])
        total = np.bincount(periods - periods[0], self.values[seen])
        values = total / np.where(count > 0, count, np.nan)
        return self.but(calendar=calendar, first=int(periods[0]), values=values, lag=lag)

    def declared(self, calendar: Calendar) -> "Series":
        """At the frequency that a specification states, which the values must bear out."""
        if self.calendar.code == "Y" and calendar.kind == "Y" and calendar.offset:
            # Each value goes to the fiscal year that holds its date. A bare year, which is dated
            # in January or December, is the one in which the fiscal year ends.
            starts_in_its_year = calendar.offset < self.month_dated < 12
            first = self.first if starts_in_its_year else self.first - 1
            return self.but(calendar=calendar, first=first, lacks_year_end=False)
        if calendar.kind == self.calendar.kind or {calendar.kind, self.calendar.kind} == {"B", "D"}:
            return self
        moved = self.averaged(calendar)
        if moved is self or len(moved.observed) < len(self.observed):
            raise InputError(
                f"{self.name} is specified as {calendar.name}, but its values in {self.source} "
                f"are {self.calendar.name}. Correct the specification."
            )
        return moved

    def adjusted(self) -> "Series":
        """Transformed values without their seasonal pattern."""
        if not self.season:
            return self
        return self.but(values=self.values - self.season_in(self.ordinals))

    def copy_into(self, column: Array, first: int) -> None:
        """Write the values into a column whose rows are its periods from `first`."""
        inside = self.values[max(first - self.first, 0) :]
        column = column[max(self.first - first, 0) :]
        column[: len(inside)] = inside[: len(column)]

    def rows_on(self, grid: Calendar) -> Array:
        """The periods of a calendar, no coarser than its own, in which its periods end."""
        return self.ordinals if grid == self.calendar else grid.ends(self.calendar, self.ordinals)


def names_by_label(series: Mapping[str, Series]) -> dict[str, str]:
    """Map each label that identifies exactly one series to that series' name."""
    counts = Counter(item.label for item in series.values())
    return {
        item.label: name
        for name, item in series.items()
        if item.label and counts[item.label] == 1 and item.label not in series
    }


def require_year_ends(series: Sequence[Series]) -> None:
    """Refuse to line up fiscal years with faster data while the month they end in is unknown."""
    fiscal = [item.name for item in series if item.lacks_year_end]
    if fiscal and (faster := next((s for s in series if s.calendar.code != "Y"), None)):
        raise InputError(
            f"The years of {listing(fiscal)} are fiscal, as 2018-19 is, so they cannot be lined up "
            f"with {faster.calendar.name} data such as {faster.name}. When does the year end? Give "
            "the month as the series' frequency in a specification (--spec): Y-MAR for April to "
            "March, Y-JUN for July to June, and so on."
        )


def check_panel_size(n_series: int, n_periods: int, n_given: int, where: str) -> None:
    """Refuse a table past the limit, before it is made, if it is mostly the gaps between values.

    `n_given` counts the cells that are in memory already. A table of about as many is no danger.
    """
    if n_series * n_periods > max(limits.PANEL_CELLS, 2 * n_given):
        raise InputError(
            f"{where}: {n_series:,} series over {n_periods:,} periods pass the limit of "
            f"{limits.PANEL_CELLS:,} cells. Take fewer series or years, or look for mistyped years."
        )


def on_periods(series: Sequence[Series], first: int, last: int) -> Array:
    """(T, m) series of one calendar, with a row for each period from `first` to `last`."""
    n_given = sum(len(item.values) for item in series)
    check_panel_size(len(series), last - first + 1, n_given, "On one calendar")
    values = np.full((last - first + 1, len(series)), np.nan)
    for j, item in enumerate(series):
        item.copy_into(values[:, j], first)
    return values


def interpolated(values: Array) -> Array:
    """With each gap on the line between its neighbours, or at the nearest value if it has one."""
    seen = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), seen, values[seen])
