"""Reading the numbers that a user gives a forecast: assumed paths, judgement and elasticities."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arguments import as_name
from ..data.calendars import Calendar, labels
from ..data.panel import UNREAD_TABLES, Panel, input_record
from ..data.series import Series
from ..data.transforms import TRANSFORMS
from ..data.units import KINDS, PER
from ..errors import InputError, did_you_mean, listing, require_known, warn
from ..files import read_bytes
from ..notes import collecting, emit, recording
from .named import is_named
from .sources import read_one
from .tables.cells.dates import FISCAL_YEAR
from .tables.cells.sheets import HEADING_LINES, Sheet, text_of, transposed
from .tables.dialect import Dialect
from .tables.formats import sheets_of
from .tables.frames import as_csv, is_table
from .tables.headed import (
    columns_by_role,
    dates_in,
    numbers_in,
    plain_word,
    rows_below,
    stamp_of,
    texts_in,
)
from .tables.table import read_sheet

LONG_RUN = "long run"  # It stands in place of a period, for the value that a target settles at.
_FIRST_STAND_IN = np.datetime64("1801-01-01")
_FORMULA_ERRORS = ("#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!")
_HALF_YEAR = re.compile(r"(?<![a-z])[hs][12](?!\d)", re.IGNORECASE)


@dataclass(frozen=True)
class GivenValue:
    """A number that the user gives for one series in one period, or in the long run."""

    series: str
    calendar: Calendar | None  # None in the long run
    period: int
    value: float
    is_added: bool = False
    units: str = ""  # One of KINDS, or a transformation's code. An assumption has none.
    per: str | None = None
    reason: str = ""
    lacks_year_end: bool = False  # Whether its year was written as 2026-27.

    @property
    def label(self) -> str:
        return (
            labels(self.calendar.index(np.array([self.period])))[0] if self.calendar else LONG_RUN
        )

    @property
    def days(self) -> tuple[np.datetime64, np.datetime64]:
        """The first and the last day of its period."""
        assert self.calendar is not None
        before, last = self.calendar.last_days(self.period + np.array([-1, 0]))
        return before + np.timedelta64(1, "D"), last


class Elasticity(NamedTuple):
    """The response of a target, at one horizon, to a lasting rise of one unit in a driver."""

    driver: str
    target: str
    horizon: int
    response: float


def _periods(sheet: Sheet, rows: list[int], j: int, dialect: Dialect) -> list[GivenValue]:
    """Read a column's periods, each as a given value that still lacks its series and number."""
    days, kinds = dates_in(sheet, rows, j, dialect) if rows else ((), ())
    periods = []
    for day, kind in zip(days, kinds, strict=True):
        calendar = Calendar.named("Y" if kind == FISCAL_YEAR else kind)
        period = int(calendar.ordinals(np.array([day]))[0])
        periods.append(GivenValue("", calendar, period, 0.0, lacks_year_end=kind == FISCAL_YEAR))
    return periods


def _note_other_sheets(sheet: Sheet) -> None:
    if sheet.siblings:
        warn(f"Read {sheet.where}, and no other sheet.", code="sheets-skipped")


def _mixed_periods(sheet: Sheet) -> tuple[Sheet, int, list[int]] | None:
    """Find a column whose periods differ in length, in the sheet or in its transpose."""
    for turned in (sheet, replace(sheet, rows=transposed(sheet.rows), transposed=True)):
        for j, column in enumerate(transposed(turned.rows)[:HEADING_LINES]):
            stamps = {
                i: stamp for i, cell in enumerate(column) if (stamp := stamp_of(text_of(cell)))
            }
            is_mostly_dates = 2 * len(stamps) > sum(cell != "" for cell in column)
            if is_mostly_dates and len({s.kind.replace("?", "D") for s in stamps.values()}) > 1:
                return turned, j, list(stamps)
    return None


def _of_mixed_periods(sheet: Sheet, j: int, rows: list[int], dialect: Dialect) -> list[GivenValue]:
    """Read such a sheet in any layout, by letting a day stand in for each of its periods."""
    periods = _periods(sheet, rows, j, dialect)
    distinct = list(dict.fromkeys(periods))
    cells, written = [list(row) for row in sheet.rows], {}
    for i, period in zip(rows, periods, strict=True):
        day = str(_FIRST_STAND_IN + np.timedelta64(distinct.index(period), "D"))
        cells[i][j], written[day] = day, text_of(cells[i][j])
    by_day = replace(sheet, rows=transposed(cells) if sheet.transposed else cells, transposed=False)

    def reworded(message: str) -> str:
        return re.sub(r"180\d-\d\d-\d\d", lambda day: written.get(day[0], day[0]), message)

    try:
        with collecting() as notes:
            series = read_sheet(by_day, PurePath(sheet.where).stem, dialect)
    except InputError as error:
        raise InputError(reworded(str(error))) from None
    for note in notes:
        emit(replace(note, message=reworded(note.message)))
    _note_other_sheets(sheet)
    values = []
    for given in (each for item in series for each in _of_series(item)):
        if (day := str(given.days[1])) in written:
            period = distinct[int((given.days[1] - _FIRST_STAND_IN).astype(int))]
            values.append(replace(period, series=given.series, value=given.value))
        elif not np.isnan(given.value):
            raise InputError(f"{sheet.where}: cannot place {day}. Write 2026-03, 2026Q1 or 2026.")
    return values


def _of_series(item: Series) -> Iterator[GivenValue]:
    for period, value in zip(item.ordinals.tolist(), item.values.tolist(), strict=True):
        yield GivenValue(
            item.name, item.calendar, period, value, lacks_year_end=item.lacks_year_end
        )


def _rows_under(sheet: Sheet, top: int) -> list[int]:
    """List a table's rows, and make sure that no cell and no sheet is lost in silence."""
    rows, width = rows_below(sheet, top), len(sheet.rows[top])
    for i in rows if sheet.separator else ():
        if any(cell != "" for cell in sheet.rows[i][width:]):
            raise InputError(
                f"{sheet.where}, {sheet.line(i)} has more cells than there are headings. Put "
                f"quotes round any text or number that has {sheet.separator!r} in it."
            )
    _note_other_sheets(sheet)
    return rows


class GivenReader:
    """Reads a job's given numbers, and keeps the record of each file or table."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = replace(dialect, as_dated=True)
        self.records: list[dict[str, str]] = []

    def _sheets(self, given: Any, argument: str) -> tuple[list[Sheet], dict[str, str], Dialect]:
        if is_table(given):
            name, content, dialect = argument, as_csv(given), Dialect(as_dated=True)
        elif isinstance(given, str | os.PathLike):
            name, content, dialect = str(given), read_bytes(Path(given)), self.dialect
        else:
            raise InputError(f"{argument} takes a file or a table, not a {type(given).__name__}.")
        sheets = list(sheets_of(content, name, None, dialect.encoding))
        for cell in (text_of(cell) for sheet in sheets for row in sheet.rows for cell in row):
            if _HALF_YEAR.search(cell) and stamp_of(cell):  # It would be read as its last quarter.
                raise InputError(f"{name} has the half-year {cell}. Give its two quarters instead.")
            if cell in _FORMULA_ERRORS:
                raise InputError(f"{name} has {cell}, which is a formula's error. Correct it.")
        return sheets, input_record(name, content), dialect

    def _paths_in(self, given: Any, argument: str) -> list[GivenValue]:
        if isinstance(given, Mapping):
            values = []
            for name, path in given.items():
                if isinstance(path, Mapping):
                    path = pd.Series(path.values(), pd.Index(map(str, path), name="date"))
                if not isinstance(path, pd.Series):
                    raise InputError(
                        f'{argument}: give {name} numbers by period, as {{"2026Q1": 90}}.'
                    )
                values += self._paths_in(path.rename(name), argument)
            return values
        mixed, has_sheets = None, False
        if not (isinstance(given, Panel) or is_named(given)):
            with collecting():
                sheets, record, dialect = self._sheets(given, argument)
            mixed, has_sheets = (
                next(filter(None, map(_mixed_periods, sheets)), None),
                sheets[1:] != [],
            )
        with recording() as notes:
            if mixed:
                values = _of_mixed_periods(*mixed, dialect)
                self.records.append(record)
            else:
                reading = read_one(given, argument, self.dialect)
                values = [value for item in reading.series.values() for value in _of_series(item)]
                self.records += reading.inputs
        if not has_sheets and any(note.code == UNREAD_TABLES for note in notes):
            raise InputError(
                f"{self.records[-1]['name']} has several tables of paths. Join them in one, which "
                "may mix months, quarters and years."
            )
        return values

    def paths(self, given: Any, argument: str) -> list[GivenValue]:
        """Read dated values from a table, a mapping by series and period, or a list of those."""
        items = given if isinstance(given, list | tuple) else [given] * (given is not None)
        every = [value for item in items for value in self._paths_in(item, argument)]
        values = [each for each in every if not np.isnan(each.value)]
        if items and not values:
            raise InputError(f"{argument} holds no values. Give a series' numbers by period.")
        if empty := sorted({each.series for each in every} - {each.series for each in values}):
            warn(f"{argument} has no values for {listing(empty)}.", code="scenario-empty")
        return values

    def _rows(
        self, given: Any, argument: str, roles: Mapping[str, str], needed: list[str]
    ) -> tuple[Sheet, list[int], dict[str, int], Dialect]:
        """Find a table's rows, and the column of each role. Each of `needed` is as "value|add"."""
        if isinstance(given, Mapping | list | tuple):
            is_row = isinstance(given, Mapping) and all(np.ndim(v) == 0 for v in given.values())
            try:
                given = pd.DataFrame([given] if is_row else given, dtype=object)
            except (TypeError, ValueError) as error:
                raise InputError(f"{argument} is not a table: {error}.") from None
        sheets, record, dialect = self._sheets(given, argument)
        self.records.append(record)
        for sheet in sheets:
            for top, row in enumerate(sheet.rows[:HEADING_LINES]):
                at = columns_by_role(row, roles)
                if all(at.keys() & choices.split("|") for choices in needed):
                    for heading in (text_of(c) for j, c in enumerate(row) if j not in at.values()):
                        if hint := did_you_mean(heading, roles.keys() - at.keys()):
                            raise InputError(f"{sheet.where} has a column {heading!r}. {hint}")
                    return sheet, _rows_under(sheet, top), at, dialect
        columns = ", ".join(choices.replace("|", " or ") for choices in needed)
        raise InputError(f"{record['name']} needs the columns {columns}. Add those headings.")

    def judgement(self, given: Any) -> list[GivenValue]:
        """Read rows of target, period, value or add, and perhaps reason, units and per."""
        roles = {"target": "target|series|variable", "period": "period|date", "value": "value"}
        roles |= {"add": "add", "reason": "reason|reasons", "units": "units", "per": "per"}
        needed = ["target", "period", "value|add"]
        sheet, rows, at, dialect = self._rows(given, "judgement", roles, needed)
        texts = {role: texts_in(sheet, rows, at.get(role)) for role in roles}
        numbers = numbers_in(sheet, rows, [at[r] for r in ("value", "add") if r in at], dialect)
        is_dated = [plain_word(text) != plain_word(LONG_RUN) for text in texts["period"]]
        dated = [i for i, has_date in zip(rows, is_dated, strict=True) if has_date]
        periods = dict(zip(dated, _periods(sheet, dated, at["period"], dialect), strict=True))
        values = []
        for k, i in enumerate(rows):
            where, row = f"{sheet.where}, {sheet.line(i)}", {r: texts[r][k] for r in roles}
            filled = [j for j in numbers if not np.isnan(numbers[j][k])]
            if len(filled) != 1 or (filled[0] == at.get("add") and i not in periods):
                raise InputError(
                    f"{where}: give either a value or an add. The long run takes a value."
                )
            require_known(f"units in {where}:", row["units"] or KINDS[0], [*KINDS, *TRANSFORMS])
            require_known(f"per in {where}:", row["per"] or "year", PER)
            value = replace(
                periods.get(i, GivenValue("", None, 0, 0.0)),
                series=as_name(row["target"]),
                value=float(numbers[filled[0]][k]),
                is_added=filled[0] == at.get("add"),
                units=row["units"],
                per=row["per"] or None,
                reason=row["reason"],
            )
            values.append(value)
        return values

    def elasticities(self, given: Any) -> list[Elasticity]:
        """Read rows of driver, target, horizon and response."""
        roles = {role: role for role in Elasticity._fields}
        sheet, rows, at, dialect = self._rows(given, "elasticities", roles, list(roles))
        numbers = numbers_in(sheet, rows, [at["horizon"], at["response"]], dialect)
        columns = [texts_in(sheet, rows, at[role]) for role in ("driver", "target")]
        columns += [numbers[at[role]].tolist() for role in ("horizon", "response")]
        found: dict[tuple[str, str, float], Elasticity] = {}
        for i, driver, target, horizon, response in zip(rows, *columns, strict=True):
            where = f"{sheet.where}, {sheet.line(i)}"
            if not (float(horizon).is_integer() and float(horizon) >= 1 and np.isfinite(response)):
                raise InputError(
                    f"{where}: give a response, and a whole horizon from 1, which is the period of "
                    "the rise."
                )
            each = Elasticity(as_name(driver), as_name(target), int(horizon), float(response))
            if found.setdefault(each[:3], each) != each:
                raise InputError(f"{where} gives a second response at that horizon. Keep one.")
        return list(found.values())
