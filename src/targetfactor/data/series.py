"""One dated series, at its own frequency."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .. import limits
from ..core.arrays import Array
from ..errors import InputError, listing, warn
from .calendars import Calendar, check_span, labels, series_calendar
from .forms.calendar import Effects, effect_of, season_length
from .forms.flows import Composition
from .transforms import TRANSFORMS, Scheme, Transform

BUILT_IN = "us-macro"  # the source whose real data ships with the package


@lru_cache(maxsize=16)
def _holding(coarser: Calendar, calendar: Calendar, first: int, count: int) -> Array:
    """Map `count` periods to coarser ones. It is cached, as a file's series all ask the same."""
    return coarser.holding(calendar, first + np.arange(count))


@dataclass(frozen=True)
class Series:
    """Raw values for consecutive periods from `first`; a period without one holds NaN."""

    name: str
    calendar: Calendar
    first: int
    values: Array
    source: str
    code: str = "1"  # its transformation
    group: str = ""
    lag: int = 0  # publication lag, in the series' own periods
    is_stated: bool = False  # whether the code was given; if not, a job chooses one for modelling
    adopts_choice: bool = False  # whether answers are also given under the code that is chosen
    seasonal: bool | None = None  # as the specification says; if None, the values decide
    season: Effects = field(default_factory=dict)  # the calendar effects to remove
    restart: int | None = None  # if it is modelled as a yearly total, the season that starts one
    published_as: str = ""  # the code that its file has it in; the values are compounded from that
    # If its last period was completed by a forecast, that forecast's errors so many periods back.
    completion_errors: tuple[float, ...] = ()
    lower: float = -math.inf  # bounds on the raw values
    upper: float = math.inf
    label: str = ""
    units: str = ""  # of the raw values, in words
    blocks: tuple[str, ...] = ()  # the blocks of a factor model that it belongs to
    weights: tuple[float, ...] = ()  # aggregation weights that replace its transformation's
    year: int = 0  # the periods per year for its transformation, if not the calendar's
    lacks_year_end: bool = False  # its years are as 2018-19, and their last month is unknown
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
        """Build a series from sorted days that fall in distinct periods of the table's calendar.

        Unless `as_dated`, values that are further apart than those periods make a slower series.
        """
        seen = ~np.isnan(values)
        calendar = table if as_dated else series_calendar(days[seen], table)
        if calendar != table:
            days, values = days[seen], values[seen]
        item = cls.at(name, calendar, calendar.ordinals(days), values, source)
        return item.but(month_dated=days[-1].item().month) if calendar.kind == "Y" else item

    @classmethod
    def at(
        cls, name: str, calendar: Calendar, periods: Array, values: Array, source: str
    ) -> "Series":
        """Build a series from its values in sorted, distinct periods."""
        check_span(periods[0], periods[-1], calendar, source)
        grid = np.full(periods[-1] - periods[0] + 1, np.nan)
        grid[periods - periods[0]] = values
        return cls(name, calendar, int(periods[0]), grid, source)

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
        """Leave its transformation to be chosen, as transform "auto" does."""
        return self.but(code="1", is_stated=False, adopts_choice=True)

    def described_as(self, other: "Series") -> "Series":
        """Give these values the transformation, labels and other metadata of another vintage."""
        return other.but(
            calendar=self.calendar, first=self.first, values=self.values, source=self.source
        )

    @property
    def may_be_adjusted(self) -> bool:
        """Whether it may be seasonally adjusted. A stated code of 1 asks for the raw values."""
        if self.seasonal is not None:
            return self.seasonal
        return not (self.is_stated and self.code == "1")

    def season_in(self, periods: Array) -> Array:
        """Return the seasonal component of its transformed values in those periods."""
        if not self.season or not periods.size:
            return np.zeros(periods.shape)
        first, count = int(periods.min()), int(np.ptp(periods)) + 1
        effects = effect_of(self.season, self.calendar, first, count, self.transform.order)
        return effects[periods - first]

    def modelled_as(self, other: "Series") -> "Series":
        """Give it the form that was chosen for another vintage of it."""
        return self.but(code=other.code, season=other.season, restart=other.restart)

    def flows(self) -> "Series":
        """Return what a yearly total gains in each period. Any other series stays as it is."""
        if self.restart is None or np.isnan(self.values).all():
            return self
        composition = Composition(season_length(self.calendar), self.restart)
        return self.but(values=composition.flows(self.values, self.first), restart=None)

    @property
    def ordinals(self) -> Array:
        return self.first + np.arange(len(self.values))

    @cached_property
    def observed(self) -> Array:
        """The periods that have a value."""
        return self.first + np.flatnonzero(~np.isnan(self.values))

    def _note_lost(self, bad: Array, problem: str) -> None:
        if bad.any():
            periods = listing(labels(self.calendar.index(self.ordinals[bad])), 4)
            warn(f"{self.name} {problem} in {periods}: treated as missing.", code="values-lost")

    def _under_code(self) -> Array:
        """Apply the transformation, keeping any infinite results."""
        values, transform = self.flows().values, self.transform
        if transform.positive:
            values = np.where(values > 0, values, np.nan)
        with np.errstate(all="ignore"):
            return transform.apply(values, self.year or self.calendar.per_year)

    @cached_property
    def _transformed_values(self) -> Array:
        values = self._under_code()
        return np.where(np.isinf(values), np.nan, values)

    def transformed(self) -> "Series":
        """Apply its transformation. Undefined results are missing: see `note_losses`."""
        return self.but(values=self._transformed_values, restart=None)

    def note_losses(self) -> None:
        """Name the values that the transformation loses."""
        if self.transform.positive:
            self._note_lost(self.values <= 0, f"is zero or less under transformation {self.code}")
        values = self._under_code()
        self._note_lost(np.isinf(values), f"has no finite value under transformation {self.code}")
        if np.isnan(values).all() and len(self.observed) > 2:
            warn(
                f"Transformation {self.code} leaves nothing of {self.name}, which was read as "
                f"{self.calendar.name} with {len(self.observed)} values in {len(values)} periods.",
                code="nothing-left",
                remedy="Check its dates, or transform it beforehand.",
            )

    def through(self, last: int) -> "Series":
        """Keep only the periods up to `last`.

        No transformation looks ahead, so a backtest's cuts all share one set of transformed values.
        """
        kept = slice(max(last - self.first + 1, 0))
        return self.but(
            values=self.values[kept], _transformed_values=self._transformed_values[kept]
        )

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the caches, which must not change a resumed run's fingerprint."""
        state = self.__dict__.copy()
        state.pop("_transformed_values", None)
        state.pop("observed", None)
        return state

    def but(self, **changes: Any) -> "Series":
        """Copy with changes. `dataclasses.replace` is too slow for every origin of a backtest."""
        copy = object.__new__(Series)
        state = self.__getstate__()
        state.update(changes)
        object.__setattr__(copy, "__dict__", state)
        return copy

    def since(self, day: Array | None) -> "Series":
        """Keep only the periods from the one that holds that day, if a day is given."""
        if day is None:
            return self
        first = max(int(self.calendar.ordinals(day)[0]), self.first)
        return self.but(first=first, values=self.values[first - self.first :])

    def is_faster_than(self, calendar: Calendar) -> bool:
        """Tell whether it must be averaged to fit that calendar, as other weeks must too."""
        return calendar.code != self.calendar.code and calendar.per_year <= self.calendar.per_year

    def averaged(self, calendar: Calendar) -> "Series":
        """Convert to a lower frequency, by the mean of each period's observed values."""
        if not self.is_faster_than(calendar):
            return self
        if self.restart is not None:
            return self.flows().but(restart=None).averaged(calendar)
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
        """Convert to the frequency that a specification states, which the values must bear out."""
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
        """Subtract the seasonal pattern from values that are transformed already."""
        if not self.season:
            return self
        return self.but(values=self.values - self.season_in(self.ordinals))

    def copy_into(self, column: Array, first: int) -> None:
        """Write the values into a column whose rows are its periods from `first`."""
        inside = self.values[max(first - self.first, 0) :]
        column = column[max(self.first - first, 0) :]
        column[: len(inside)] = inside[: len(column)]

    def rows_on(self, grid: Calendar) -> Array:
        """Return the periods in which its own end, on a calendar that is no coarser."""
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
    """Stack m series of one calendar into a (T, m) array, for periods `first` to `last`."""
    n_given = sum(len(item.values) for item in series)
    check_panel_size(len(series), last - first + 1, n_given, "On one calendar")
    values = np.full((last - first + 1, len(series)), np.nan)
    for j, item in enumerate(series):
        item.copy_into(values[:, j], first)
    return values


def by_calendar(
    series: Sequence[Series], since: Array | None = None
) -> Iterator[tuple[list[int], Calendar, int, Array]]:
    """Stack each calendar's series from that day: yield positions, calendar, first and values."""
    for calendar in dict.fromkeys(item.calendar for item in series if len(item.values)):
        own = {j: s for j, s in enumerate(series) if s.calendar == calendar and len(s.values)}
        first = min(item.since(since).first for item in own.values())
        last = max(item.first + len(item.values) - 1 for item in own.values())
        if first < last:
            yield list(own), calendar, first, on_periods(list(own.values()), first, last)


def interpolated(values: Array) -> Array:
    """Fill gaps by linear interpolation, and those at either end with the nearest value."""
    seen = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), seen, values[seen])
