"""The panel: dated series of any frequencies, with how each is to be transformed."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..arguments import as_name, by_name, is_match
from ..core.arrays import Array
from ..display import html_table
from ..errors import InputError, listing, require_known, warn
from ..notes import Note
from .calendars import Calendar, labels, parse_period
from .choice import start_day, with_own_codes
from .oddities import note_frequency_changes
from .series import Series, names_by_label, require_year_ends
from .transforms import AUTO, transform_code

UNREAD_TABLES = "unread-tables"  # the code of a note that a file has other sheets or blocks


@dataclass(frozen=True)
class Grid:
    """Series side by side on one calendar. A slower one sits in its periods' last rows."""

    calendar: Calendar
    first: int
    values: Array
    names: list[str]

    @property
    def index(self) -> pd.PeriodIndex:
        return self.calendar.index(self.first + np.arange(len(self.values)))

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, self.index, self.names)


@dataclass(frozen=True)
class Reading:
    """Raw series, with the record of where they came from."""

    series: Mapping[str, Series] = field(default_factory=dict)
    sources: tuple[str, ...] = ()  # the names of the files and tables that held the series
    inputs: tuple[dict[str, str], ...] = ()  # the name and SHA-256 of each, and of a specification
    notes: tuple[Note, ...] = ()  # the warnings from reading
    options: Mapping[str, Any] = field(default_factory=dict)  # the reader's options that were given
    left_out: Mapping[str, str] = field(default_factory=dict)  # why each missing series was dropped
    empty: Mapping[str, Series] = field(default_factory=dict)  # skipped for having no numbers

    def including_empty(self, names: Iterable[Any]) -> "Reading":
        """Restore those of the skipped, empty columns that the user asks for by name."""
        asked = [name for name in map(as_name, names) if name not in self.series]
        restored = {name: self.empty[name] for name in asked if name in self.empty}
        return replace(self, series={**self.series, **restored})

    def keeping(self, series: Mapping[str, Series], why: str) -> "Reading":
        """Keep only these series. `why` ends the message for a user who asks for another."""
        left_out = {name: why for name in self.series if name not in series}
        return replace(self, series=series, left_out={**self.left_out, **left_out})

    def require_kept(self, names: Iterable[Any], argument: str) -> None:
        """Refuse names, or patterns, that stand only for series which were left out."""
        for name in map(str, names):
            lost = [series for series in self.left_out if is_match(series, name)]
            if lost and not any(is_match(series, name) for series in self.series):
                raise InputError(f"{argument} names {lost[0]}, {self.left_out[lost[0]]}")

    def require_target(self, name: str) -> None:
        """Refuse an unknown target. Say so if it is a label, or if some tables were not read."""
        if short := names_by_label(self.series).get(name):
            raise InputError(f"{name!r} is the label of {short!r}. Give that name instead.")
        try:
            require_known("target", name, self.series)
        except InputError as error:
            unread = [note.text for note in self.notes if note.code == UNREAD_TABLES]
            raise InputError(" ".join([str(error), *unread[:1]])) from None

    def with_inputs(self, more: Iterable[dict[str, str]]) -> "Reading":
        """Add the records of other files that a job has used."""
        new = [record for record in more if record not in self.inputs]
        return replace(self, inputs=(*self.inputs, *new))


@dataclass(frozen=True, repr=False)
class Panel:
    """Dated series as they were read. `read` makes one, and every job takes it.

    Examples
    --------
    >>> import targetfactor as tf
    >>> tf.read("us-macro").to_frame(raw=True)[["unemp", "tbilrate"]].tail(1)
            unemp  tbilrate
    period
    2009Q3    9.6      0.12
    """

    _reading: Reading

    @property
    def names(self) -> list[str]:
        """The names of the series."""
        return list(self._reading.series)

    def to_frame(self, *, raw: bool = False) -> pd.DataFrame:
        """Put all series at the highest frequency among them, transformed unless `raw`.

        Returns
        -------
        DataFrame
            It has a column for each series. A slower series stands in its periods' last rows.
        """
        return whole_grid(with_own_codes(self._reading.series.values()), raw=raw).frame()

    def __repr__(self) -> str:
        series = self._reading.series.values()
        calendar = finest(series)
        first, last = labels(calendar.index(np.array(span(series, calendar))))
        return f"<Panel of {len(series)} series, {calendar.name}, {first} to {last}>"

    def _repr_html_(self) -> str:
        rows = []
        for item in self._reading.series.values():
            seen = item.observed
            ends = labels(item.calendar.index(seen[[0, -1]])) if len(seen) else ["", ""]
            rows.append([item.name, item.label, item.calendar.name, *ends])
        table = pd.DataFrame(rows, columns=["Series", "Label", "Frequency", "First", "Last"])
        return html_table(repr(self)[1:-1], table.loc[:, table.ne("").any()])


def reading_of(panel: Panel) -> Reading:
    """Return a panel's contents, which are not part of its public interface."""
    return vars(panel)["_reading"]


def _is_preferred(later: Series, earlier: Series, prefer: str) -> bool:
    """Tell whether the later series wins. At equal frequency, or if empty, it does not."""
    if prefer in ("first", "last"):
        return prefer == "last"
    if not len(later.observed) or not len(earlier.observed):
        return len(later.observed) > 0
    gain = later.calendar.per_year - earlier.calendar.per_year
    return gain > 0 if prefer == "faster" else gain < 0


def join(series: Iterable[Series], prefer: str | None = None) -> dict[str, Series]:
    """Index series by name. Of two of one name, `prefer` picks: faster, slower, first or last."""
    joined: dict[str, Series] = {}
    left_out: dict[str, list[str]] = {}  # by their description, as "later quarterly"
    for item in series:
        earlier = joined.get(item.name)
        if earlier is None:
            joined[item.name] = item
            continue
        if prefer is None:
            raise InputError(
                f"Two series are named {item.name!r}: in {earlier.source} and in {item.source}. "
                "Rename one, or say which to keep with --prefer faster, slower, first or last "
                "(prefer= of read)."
            )
        place, loser = "later", item
        if _is_preferred(item, earlier, prefer):
            joined[item.name] = item
            place, loser = "earlier", earlier
        left_out.setdefault(f"{place} {loser.calendar.name}", []).append(item.name)
    for which, names in left_out.items():
        warn(
            f"Where names repeat, prefer {prefer} left out the {which} series: "
            f"{listing(dict.fromkeys(names), 30)}.",
            code="duplicates-left-out",
        )
    return joined


def with_transforms(series: Mapping[str, Series], codes: Mapping[str, Any]) -> dict[str, Series]:
    """Set transformation codes, given by name or pattern. "auto" leaves one to be chosen."""
    changed = dict(series)
    for name, code in by_name(codes, series, "series in transform").items():
        if str(code).strip().lower() == AUTO:
            changed[name] = series[name].choosing()
        else:
            changed[name] = series[name].stating(transform_code(code, name))
    return changed


def finest(series: Iterable[Series]) -> Calendar:
    """Return the calendar with the most periods in a year."""
    return max((item.calendar for item in series), key=lambda calendar: calendar.per_year)


def span(series: Iterable[Series], calendar: Calendar, start: object = None) -> tuple[int, int]:
    """Return the first and last period of the calendar in which any series has a value."""
    ends = [
        item.rows_on(calendar)[seen[[0, -1]] - item.first]
        for item in series
        if len(seen := item.observed)
    ]
    first, last = (int(np.min(ends)), int(np.max(ends))) if ends else (1, 0)
    if start is not None:
        day = parse_period(start, "start")[0]
        holding = calendar.ordinals(day)
        first = max(first, int((holding + (calendar.last_days(holding) < day))[0]))
    if first > last:
        raise InputError("No values are left in the sample. Check start and end against the data.")
    return first, last


def on_grid(series: Sequence[Series], calendar: Calendar, first: int, last: int) -> Grid:
    """Lay out series no faster than the calendar, on its periods from `first` to `last`."""
    T = last - first + 1
    if T * len(series) > limits.PANEL_CELLS:
        raise InputError(
            f"{len(series):,} series over {T:,} {calendar.name} periods pass the limit of "
            f"{limits.PANEL_CELLS:,} cells. Use a lower frequency, or set start."
        )
    values = np.full((T, len(series)), np.nan)
    for j, item in enumerate(series):
        if item.calendar == calendar:  # a slice is much quicker
            item.copy_into(values[:, j], first)
        else:
            rows = item.rows_on(calendar) - first
            is_inside = (rows >= 0) & (rows < T)
            values[rows[is_inside], j] = item.values[is_inside]
    return Grid(calendar, first, values, [item.name for item in series])


def whole_grid(series: Sequence[Series], *, raw: bool, start: object = None) -> Grid:
    """Lay out series at the highest frequency among them, transformed unless `raw`."""
    require_year_ends(series)
    calendar = finest(series)
    for item in () if raw else series:
        item.note_losses()
    since = start_day(start)
    note_frequency_changes([item.since(since) for item in series], calendar)
    shown = series if raw else [item.transformed() for item in series]
    return on_grid(shown, calendar, *span(series, calendar, start))


def input_record(name: str, content: bytes) -> dict[str, str]:
    """Identify a file by its name and the SHA-256 of its content."""
    return {"name": name, "sha256": hashlib.sha256(content).hexdigest()}


def fingerprint(name: str, series: list[Series]) -> dict[str, str]:
    """Identify an input that is not a file by the hash of its series."""
    return input_record(
        name, b"".join(f"{s.name}{s.first}".encode() + s.values.tobytes() for s in series)
    )
