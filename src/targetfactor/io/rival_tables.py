"""Someone else's forecasts, from a file or a DataFrame, as one long table."""

import os
import re
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.series import Series
from ..errors import InputError, listing, warn
from ..files import read_bytes
from ..notes import collecting, emit
from .records import input_record
from .tables.cells import dates_in, numbers_in, plain_word
from .tables.dates import parse_date
from .tables.dialect import Dialect
from .tables.formats import sheets_of
from .tables.frames import as_csv, as_frame, is_table
from .tables.sheets import HEADING_LINES, Sheet, text_of
from .tables.table import read_table

# `period` is a day within it, `kind` how it was written (D, M, Q or Y), and `made` a day.
# `name` and `target` may be empty, and `made`, `step` and `horizon` missing. `vintage` is the day
# in a column of that name, and `is_origin` says whether `made` was headed origin.
_COLUMNS = ["name", "target", "period", "kind", "value", "made", "step", "horizon"]
_COLUMNS += ["vintage", "is_origin"]
_ROLES = {  # the headings that each column may have, the most telling first
    "period": "period|targetperiod|referenceperiod|referencequarter|quarter|month|date",
    "value": "mean|value|forecast|nowcast",
    "target": "target|series|variable",
    "name": "name|model|forecaster",
    "made": "made|datemade|madeon|forecastdate|origin|vintage|asof|date",
    "step": "step",
    "horizon": "horizon",
}
LAYOUT = (
    "Make a table with the columns period and value, and if you have them made (the day of the "
    "forecast), target and name."
)


class RivalTable(NamedTuple):
    forecasts: pd.DataFrame
    record: dict[str, str]  # its name and SHA-256
    stem: str  # the name of a forecaster that has no other


def _table(**columns: Any) -> pd.DataFrame:
    blank = {"name": "", "target": "", "step": np.nan, "horizon": np.nan, "is_origin": False}
    blank["made"] = blank["vintage"] = np.full(len(columns["value"]), "NaT", dtype="datetime64[D]")
    return pd.DataFrame(blank | columns)[_COLUMNS].dropna(subset="value")


def _roles(row: list[str | float]) -> dict[str, int]:
    words = [plain_word(cell) for cell in row]
    at: dict[str, int] = {}
    for role, headings in _ROLES.items():
        positions = [words.index(word) for word in headings.split("|") if word in words]
        if free := [j for j in positions if j not in at.values()]:
            at[role] = free[0]
    return at


def _rows_below(sheet: Sheet, top: int) -> list[int]:
    return [i for i in range(top + 1, len(sheet.rows)) if any(c != "" for c in sheet.rows[i])]


def _long(sheet: Sheet, top: int, dialect: Dialect) -> pd.DataFrame:
    """A row for each forecast."""
    at, rows = _roles(sheet.rows[top]), _rows_below(sheet, top)
    if not rows:
        raise InputError(f"{sheet.where} has headings and no forecasts. {LAYOUT}")
    others = [text_of(c) for j, c in enumerate(sheet.rows[top]) if c and j not in at.values()]
    unused = [heading for heading in others if plain_word(heading) != "vintage"]
    if unused and not {"std", "lower", "upper"} <= set(unused):  # as our own tables have
        warn(f"{sheet.where}: did not use the columns {listing(unused)}.")
    columns: dict[str, Any] = {}
    columns["period"], columns["kind"] = dates_in(sheet, rows, at["period"], dialect)
    if "made" in at:
        columns["made"], _ = dates_in(sheet, rows, at["made"], dialect)
        words = [plain_word(cell) for cell in sheet.rows[top]]
        columns["is_origin"] = words[at["made"]] == "origin"
        if "vintage" in words:
            columns["vintage"], _ = dates_in(sheet, rows, words.index("vintage"), dialect)
    for role in at.keys() & {"value", "step", "horizon"}:
        columns[role] = numbers_in(sheet, rows, [at[role]], dialect)[at[role]]
    for role in at.keys() & {"name", "target"}:
        texts = [text_of(sheet.cell(i, at[role])) for i in rows]
        # Our CSV files put an apostrophe before a name that starts like a formula.
        columns[role] = [re.sub("^'(?=[-=+@])", "", text) for text in texts]
    return _table(**columns)


def _heads_periods(row: list[str | float]) -> bool:
    """Whether the first column is the day of the forecast, and the others are periods."""
    cells = [text_of(cell) for cell in row[1:] if cell != ""]
    is_made = bool(row) and plain_word(row[0]) in _ROLES["made"].split("|")
    return is_made and bool(cells) and all(map(parse_date, cells))


def _by_day_and_period(sheet: Sheet, top: int, dialect: Dialect) -> pd.DataFrame:
    """A row for each day on which forecasts were made, and a column for each period."""
    rows = _rows_below(sheet, top)
    if not rows:
        raise InputError(f"{sheet.where} has headings and no forecasts. {LAYOUT}")
    columns = [j for j, cell in enumerate(sheet.rows[top]) if j and cell != ""]
    headings = Sheet(sheet.where, [[cell] for cell in sheet.rows[top]], transposed=True)
    periods, kinds = dates_in(headings, columns, 0, dialect)
    made, _ = dates_in(sheet, rows, 0, dialect)
    values = numbers_in(sheet, rows, columns, dialect)
    return _table(
        period=np.repeat(periods, len(rows)),
        kind=np.repeat(kinds, len(rows)),
        made=np.tile(made, len(columns)),
        value=np.concatenate([values[j] for j in columns]),
    )


def _with_headings(sheet: Sheet, dialect: Dialect) -> pd.DataFrame | None:
    for top, row in enumerate(sheet.rows[:HEADING_LINES]):
        if _heads_periods(row):
            return _by_day_and_period(sheet, top, dialect)
        if {"period", "value"} <= _roles(row).keys():
            return _long(sheet, top, dialect)
    return None


def _note_numbered(series: list[Series], name: str) -> None:
    stems = {re.sub(r"\d+$", "", item.name) for item in series}
    if len(series) > 1 and len(stems) == 1:
        warn(
            f"{name}: took each of {listing((item.name for item in series), 3)} for a forecaster, "
            f"and each row's date for the period that was forecast. Are they horizons? {LAYOUT}"
        )


def _by_forecaster(content: bytes, name: str, dialect: Dialect) -> pd.DataFrame:
    """An ordinary dated table: a row for each period, and a column for each forecaster."""
    try:
        series = read_table(content, name, dialect).series
    except InputError as error:
        raise InputError(f"Cannot compare with {name}. {error} {LAYOUT}") from None
    _note_numbered(series, name)
    tables = [
        _table(
            name=item.name,
            period=item.calendar.last_days(item.ordinals),
            kind=item.calendar.kind if item.calendar.kind in "MQY" else "D",
            value=item.values,
        )
        for item in series
    ]
    return pd.concat(tables, ignore_index=True)


def _forecasts_in(content: bytes, name: str, dialect: Dialect) -> pd.DataFrame:
    with collecting() as notes:
        sheets = list(sheets_of(content, name, None, dialect.encoding))
    for sheet in sheets:
        if (table := _with_headings(sheet, dialect)) is not None:
            if sheet.siblings:
                warn(f"{name}: compared with the forecasts on sheet {sheet.name!r}.")
            for note in notes:
                emit(note)
            return table
    if len(filled := [sheet.name for sheet in sheets if sheet.rows]) > 1:
        raise InputError(
            f"{name} has the sheets {listing(filled, 4)}, and none says which period each number "
            f"is a forecast of. {LAYOUT}"
        )
    return _by_forecaster(content, name, dialect)


def _in_our_layout(frame: pd.DataFrame) -> pd.DataFrame:
    """From that of other libraries: unique_id, ds, perhaps cutoff, and a column for each model.

    Beside such columns, y is the outturn, and those such as ARIMA-lo-90 are intervals.
    """
    roles = {"unique_id": "target", "ds": "period", "cutoff": "made"}
    flat = frame.reset_index() if "unique_id" in frame.index.names else frame
    if not {"unique_id", "ds"} <= set(flat.columns):
        return frame
    keys = [name for name in roles if name in flat.columns]
    others = [name for name in flat.columns if name not in keys]
    models = [name for name in others if not re.fullmatch(r"y|.*-(lo|hi)-[\d.]+", str(name))]
    if models and (unused := [name for name in others if name not in models]):
        warn(f"Did not take the columns {listing(unused)} for forecasts to compare with.")
    by_model = [flat[keys].assign(name=name, value=flat[name]) for name in models or others]
    return pd.concat(by_model, ignore_index=True).rename(columns=roles) if by_model else frame


def read_rival(given: Any, number: int, dialect: Dialect) -> RivalTable:
    """The `number`th of the things given to compare with."""
    if is_table(given):
        name = stem = f"rival {number}"
        is_bare = isinstance(given, pd.Series) and given.name is None
        frame = as_frame(given.rename(name) if is_bare else given)
        content, dialect = as_csv(_in_our_layout(frame)), Dialect()
    elif isinstance(given, str | os.PathLike):
        name, stem, content = str(given), PurePath(given).stem, read_bytes(Path(given))
    else:
        raise InputError(f"compare takes paths or DataFrames, not a {type(given).__name__}.")
    forecasts = _forecasts_in(content, name, dialect)
    if forecasts.empty:
        raise InputError(f"{name} holds no forecasts. {LAYOUT}")
    return RivalTable(forecasts, input_record(name, content), stem)
