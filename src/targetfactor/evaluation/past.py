"""The two kinds of past that can be replayed: one file cut back, and true vintages."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.calendars import Calendar, labels, parse_period
from ..data.known import SeriesByName, ended_by, known_at
from ..data.panel import Reading
from ..data.series import Series
from ..data.totals import names_in, require_adding_up
from ..data.units import Units
from ..errors import InputError, listing, warn
from ..io.vintages import OutOfReach, Vintages, open_vintages
from ..notes import collecting
from ..paths.units import actual_values
from .outturns import OutturnQuery, find_outturns, values_at

_STALE_DAYS = 400  # A set of vintages that is silent for so long has ended, even an annual one.


def period_named(period: Any, calendar: Calendar, option: str) -> int:
    """Return the option first_origin or last_origin as a period of the calendar."""
    first_day, last_day = parse_period(period, option)
    return int(calendar.ordinals(first_day if option == "first_origin" else last_day)[0])


def origins_by(calendar: Calendar, days: Array) -> Array:
    """Return the first period that ends on or after each day. A weekend waits for its Monday."""
    held = calendar.ordinals(days)
    return held + (calendar.last_days(held) < days)


def origins_within(
    calendar: Calendar, earliest: int, latest: int, asked: tuple[Any, Any], what: str
) -> Array:
    """Return the origins from the first asked for to the last. `what` names the data's span."""
    first_origin, last_origin = asked
    first = (
        earliest if first_origin is None else period_named(first_origin, calendar, "first_origin")
    )
    last = latest if last_origin is None else period_named(last_origin, calendar, "last_origin")
    if not earliest <= first <= latest:
        low, high = labels(calendar.index(np.array([earliest, latest])))
        raise InputError(
            f"first_origin {first_origin} is outside the {what}, {low} to {high}. Choose one "
            "within that span."
        )
    if last < first:
        raise InputError(
            f"last_origin {last_origin} is before the first origin. Choose a later one."
        )
    return np.arange(first, min(last, latest) + 1)


def _in_units(calendar: Calendar, units: Units, span: int, raw: Series) -> Series:
    """Return a vintage's target in the answers' units, or empty if it has another frequency."""
    item = raw.averaged(calendar)
    if item.calendar != calendar:
        item = item.but(calendar=calendar, values=np.empty(0))
    return actual_values(item, units, span)


def _queries(
    table: pd.DataFrame, calendar: Calendar, units: Mapping[str, Units]
) -> Iterator[tuple[Array, OutturnQuery]]:
    """Yield the positions of the rows that are in the same units, and the outturns they need."""
    periods, days = table["period"].to_numpy(), table["day"].to_numpy().astype("datetime64[D]")
    groups = table.groupby(["target", "code", "span"], sort=False).indices
    for (target, code, span), rows in groups.items():
        in_units = partial(_in_units, calendar, replace(units[target], code=code), span)
        yield rows, OutturnQuery(target, in_units, periods[rows], days[rows])


@dataclass(frozen=True)
class OneFile:
    """Today's values. Each origin sees them with today's ragged edge moved back to it."""

    reading: Reading
    happened: SeriesByName  # It has every value up to the job's `end`, published by then or not.
    known: SeriesByName

    def with_vintages(self, table: pd.DataFrame) -> pd.DataFrame:
        return table

    def with_outturns(
        self, table: pd.DataFrame, calendar: Calendar, units: Mapping[str, Units]
    ) -> pd.DataFrame:
        """Return a replay's answers with `actual`, which is NaN for a period still ahead."""
        actual = np.full(len(table), np.nan)
        for rows, query in _queries(table, calendar, units):
            actual[rows] = values_at(query.in_units(self.happened[query.target]), query.periods)
        return table.assign(actual=actual)


@dataclass(frozen=True)
class RealTime:
    """True vintages. Each origin sees those that were out by its day."""

    vintages: Vintages
    release: str  # It says whether the first or the latest release is the outturn.

    @property
    def reading(self) -> Reading:
        return self.vintages.record

    def label(self, day: int) -> str:
        """Return the name of the newest vintage that was out by that day."""
        return self.vintages.label(np.datetime64(day, "D"))

    def with_vintages(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table of a replay with the `vintage` that each row's day saw."""
        names = {day: self.label(int(day)) for day in table["day"].unique()}
        return table.assign(vintage=[names[day] for day in table["day"]])

    def with_outturns(
        self, table: pd.DataFrame, calendar: Calendar, units: Mapping[str, Units]
    ) -> pd.DataFrame:
        """Return a replay's answers with `vintage`, `actual` and `actual_vintage`."""
        table = self.with_vintages(table)
        _note_changing_units(table)
        positions, queries = zip(*_queries(table, calendar, units), strict=True)
        actual, source = np.full(len(table), np.nan), np.full(len(table), None)
        found = find_outturns(self.vintages, queries, self.release)
        for rows, outturns in zip(positions, found, strict=True):
            actual[rows], source[rows] = outturns
        return table.assign(actual=actual, actual_vintage=source)

    def first_with(self, targets: Sequence[str], days: Array) -> SeriesByName:
        """Return the first vintage on those days that can be read and has all the targets."""
        faults = []
        for day in days:
            try:
                with collecting():
                    known = self.vintages.as_of(day)
            except OutOfReach:
                raise
            except InputError as error:
                faults.append(str(error))
                continue
            if all(name in known and len(known[name].observed) for name in targets):
                return known
        remedy = faults[0] if faults else "Check the names, or run each target by itself."
        raise InputError(f"No vintage that can be read has values of {listing(targets)}. {remedy}")

    def origins(self, calendar: Calendar, first_origin: Any, last_origin: Any) -> Array:
        """Return the periods to replay: by default all from the first vintage to the last."""
        earliest, latest = origins_by(calendar, self.vintages.days[[0, -1]]).tolist()
        origins = origins_within(
            calendar, earliest, latest, (first_origin, last_origin), "vintages"
        )
        [last_day] = calendar.last_days(origins[-1:])
        for each in self.vintages.sets:
            if (last_day - each.days[-1]).astype(int) > _STALE_DAYS:
                warn(
                    f"{each.name} has no vintage after {each.entries[-1].date.label}, so later "
                    "origins all see that one.",
                    code="vintages-end",
                    remedy="Set last_origin to stop there.",
                )
        return origins

    def vintage_origins(self, calendar: Calendar, first_origin: Any, last_origin: Any) -> Array:
        """Return the day of each vintage from the first origin's start to the last one's end."""
        self.origins(calendar, first_origin, last_origin)  # It checks them against the vintages.
        days = self.vintages.days
        if first_origin is not None:
            days = days[days >= parse_period(first_origin, "first_origin")[0]]
        if last_origin is not None:
            days = days[days <= parse_period(last_origin, "last_origin")[1]]
        if not len(days):
            raise InputError(
                "No vintage came out between first_origin and last_origin. Choose a longer span."
            )
        return days


def _note_changing_units(table: pd.DataFrame) -> None:
    for target, rows in table.drop_duplicates(["target", "code"]).groupby("target", sort=False):
        if len(rows) > 1:
            codes = listing(f"{row.code} from {row.vintage}" for row in rows.itertuples())
            warn(
                f"The vintages differ in the transformation of {target}: {codes}. Each forecast "
                "is scored in its own units, so the scores mix them.",
                code="units-change",
                remedy="Give it one with --transform, or ask for other units.",
            )


@contextmanager
def open_real_time(settings: Any, targets: Sequence[str]) -> Iterator[RealTime]:
    """Open a job's vintages. Its `end` hides the later ones, from the scores too."""
    with open_vintages(settings, targets) as vintages:
        if settings.end is not None:
            vintages = vintages.through(parse_period(settings.end, "end")[1][0])
        for name in targets:
            vintages.require(name, "target")
        past = RealTime(vintages, getattr(settings, "actual", "first"))
        for name in (names := names_in(settings.breakdowns)):
            vintages.require(name, "series in totals:")
        if names:
            require_adding_up(settings.breakdowns, past.first_with(names, vintages.days[::-1]))
        yield past


@contextmanager
def open_past(settings: Any, targets: Sequence[str]) -> Iterator[OneFile | RealTime]:
    """Open a job's data as vintages or as one file, as its option `real_time` says."""
    if settings.real_time:
        with open_real_time(settings, targets) as past:
            yield past
    else:
        reading = settings.read()
        series = reading.series
        yield OneFile(reading, ended_by(series, settings.end), known_at(series, settings.end))
