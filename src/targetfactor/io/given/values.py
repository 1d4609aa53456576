"""A given number with its period, and the sheets that such numbers are read from."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...data.calendars import Calendar, labels
from ...data.panel import input_record
from ...errors import InputError, warn
from ...files import read_bytes
from ..tables.cells.dates import FISCAL_YEAR
from ..tables.cells.sheets import Sheet, text_of
from ..tables.dialect import Dialect
from ..tables.formats import sheets_of
from ..tables.frames import as_csv, is_table
from ..tables.headed import dates_in, stamp_of

LONG_RUN_PERIOD = "long run"  # A row of judgement has this period if it gives a long-run value.
_FORMULA_ERRORS = ("#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!")
_HALF_YEAR = re.compile(r"(?<![a-z])[hs][12](?!\d)", re.IGNORECASE)

Record = dict[str, str]  # The name and SHA-256 of a file or a table.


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
        if self.calendar is None:
            return LONG_RUN_PERIOD
        return labels(self.calendar.index(np.array([self.period])))[0]

    @property
    def days(self) -> tuple[np.datetime64, np.datetime64]:
        """The first and the last day of its period."""
        assert self.calendar is not None
        before, last = self.calendar.last_days(self.period + np.array([-1, 0]))
        return before + np.timedelta64(1, "D"), last


def periods_in(sheet: Sheet, rows: list[int], j: int, dialect: Dialect) -> list[GivenValue]:
    """Read a column's periods, each as a given value that still lacks its series and number."""
    days, kinds = dates_in(sheet, rows, j, dialect) if rows else ((), ())
    periods = []
    for day, kind in zip(days, kinds, strict=True):
        calendar = Calendar.named("Y" if kind == FISCAL_YEAR else kind)
        period = int(calendar.ordinals(np.array([day]))[0])
        periods.append(GivenValue("", calendar, period, 0.0, lacks_year_end=kind == FISCAL_YEAR))
    return periods


def note_other_sheets(sheet: Sheet) -> None:
    if sheet.siblings:
        warn(f"Read {sheet.where}, and no other sheet.", code="sheets-skipped")


def checked_sheets(
    given: Any, argument: str, dialect: Dialect
) -> tuple[list[Sheet], Record, Dialect]:
    """Read a file's or a table's cells, with their record and the dialect that they are in.

    The spacing of a few given values says nothing of their frequency, so dates stay as written.
    """
    if is_table(given):
        name, content, dialect = argument, as_csv(given), Dialect()
    elif isinstance(given, str | os.PathLike):
        name, content = str(given), read_bytes(Path(given))
    else:
        raise InputError(f"{argument} takes a file or a table, not a {type(given).__name__}.")
    sheets = list(sheets_of(content, name, None, dialect.encoding))
    for cell in (text_of(cell) for sheet in sheets for row in sheet.rows for cell in row):
        if _HALF_YEAR.search(cell) and stamp_of(cell):  # It would be read as its last quarter.
            raise InputError(f"{name} has the half-year {cell}. Give its two quarters instead.")
        if cell in _FORMULA_ERRORS:
            raise InputError(f"{name} has {cell}, which is a formula's error. Correct it.")
    return sheets, input_record(name, content), replace(dialect, as_dated=True)
