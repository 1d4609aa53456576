"""Someone else's forecasts, from a file or a DataFrame, as one long table."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.panel import input_record
from ..data.series import Series
from ..errors import InputError, listing, warn
from ..files import read_bytes
from ..notes import collecting, emit
from .saved_runs import Wanted, matching_answers, rounds_in
from .tables.cells.dates import FISCAL_YEAR, parse_date
from .tables.cells.sheets import HEADING_LINES, Sheet, text_of
from .tables.dialect import Dialect
from .tables.formats import sheets_of
from .tables.frames import as_csv, is_table
from .tables.headed import columns_by_role, dates_in, numbers_in, plain_word, rows_below, texts_in
from .tables.table import read_table

# The columns of the long table, with the defaults of the optional ones. `period` is a day within
# the period, and `kind` the frequency that it was written in (D, M, Q or Y). `made` is the day of
# the forecast, `is_origin` says whether that was headed origin, and `vintage` is a day too.
_NO_DAY = np.datetime64("NaT", "s")
_DEFAULTS = {"name": "", "target": "", "made": _NO_DAY, "step": np.nan, "horizon": np.nan}
_DEFAULTS |= {"vintage": _NO_DAY, "is_origin": False}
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
PUBLISHED, BEFORE_JUDGEMENT = "published", "before judgement"  # Earlier rounds give these rivals.


class RivalTable(NamedTuple):
    """One of the things given to compare with."""

    forecasts: pd.DataFrame
    record: dict[str, str]  # its name and SHA-256
    stem: str  # the name of a forecaster that has no other
    rounds: tuple[dict[str, str], ...] = ()  # the record of each round, if it was made of rounds


def _table(**columns: Any) -> pd.DataFrame:
    table = pd.DataFrame(_DEFAULTS | columns).dropna(subset="value")
    table["kind"] = table["kind"].replace(FISCAL_YEAR, "Y").str[0]
    # January of a year lies in the fiscal year of that number, whichever month that ends in.
    is_year = (table["kind"] == "Y") & (table["period"].dt.month == 12)
    table.loc[is_year, "period"] -= pd.Timedelta(days=364)
    return table


def _forecast_rows(sheet: Sheet, top: int) -> list[int]:
    if rows := rows_below(sheet, top):
        return rows
    raise InputError(f"{sheet.where} has headings and no forecasts. {LAYOUT}")


def _long(sheet: Sheet, top: int, at: dict[str, int], dialect: Dialect) -> pd.DataFrame:
    """Read a table with a row for each forecast. `at` has the column of each role."""
    rows = _forecast_rows(sheet, top)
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
        columns[role] = texts_in(sheet, rows, at[role])
    return _table(**columns)


def _by_model(sheet: Sheet, top: int, at: dict[str, int], dialect: Dialect) -> pd.DataFrame:
    """Read forecasting libraries' layout: unique_id, ds, perhaps cutoff, and a column per model.

    Beside such columns, y is the outturn, and those such as ARIMA-lo-90 are intervals.
    """
    others = {j: text_of(c) for j, c in enumerate(sheet.rows[top]) if c and j not in at.values()}
    models = [j for j in others if not re.fullmatch(r"y|.*-(lo|hi)-[\d.]+", others[j])]
    if models and (unused := [others[j] for j in others if j not in models]):
        message = f"Did not take the columns {listing(unused)} for forecasts to compare with."
        warn(message, code="columns-unused")
    if not others:
        raise InputError(f"{sheet.where} holds no forecasts. {LAYOUT}")
    tables = [
        _long(sheet, top, at | {"value": j}, dialect).assign(name=others[j])
        for j in models or others
    ]
    return pd.concat(tables, ignore_index=True)


def _heads_periods(row: list[str | float]) -> bool:
    """Tell whether the first column is the day of the forecast, and the others are periods."""
    cells = [text_of(cell) for cell in row[1:] if cell != ""]
    is_made = bool(row) and plain_word(row[0]) in _ROLES["made"].split("|")
    return is_made and bool(cells) and all(map(parse_date, cells))


def _by_day_and_period(sheet: Sheet, top: int, dialect: Dialect) -> pd.DataFrame:
    """Read a table with a row for each day of a forecast, and a column for each period."""
    rows = _forecast_rows(sheet, top)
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
        at = columns_by_role(row, {"target": "uniqueid", "period": "ds", "made": "cutoff"})
        if {"target", "period"} <= at.keys():
            return _by_model(sheet, top, at, dialect)
        if {"period", "value"} <= (at := columns_by_role(row, _ROLES)).keys():
            others = [text_of(c) for j, c in enumerate(row) if c and j not in at.values()]
            unused = [heading for heading in others if plain_word(heading) != "vintage"]
            if unused and not {"std", "lower", "upper"} <= set(unused):  # as our own tables have
                message = f"{sheet.where}: did not use the columns {listing(unused)}."
                warn(message, code="columns-unused")
            return _long(sheet, top, at, dialect)
    return None


def _note_numbered(series: list[Series], name: str) -> None:
    stems = {re.sub(r"\d+$", "", item.name) for item in series}
    if len(series) > 1 and len(stems) == 1:
        warn(
            f"{name}: took each of {listing((item.name for item in series), 3)} for a forecaster, "
            "and each row's date for the period that was forecast.",
            code="rivals-may-be-horizons",
            remedy=f"Are they horizons? {LAYOUT}",
        )


def _by_forecaster(content: bytes, name: str, dialect: Dialect) -> pd.DataFrame:
    """Read an ordinary dated table, with a column for each forecaster."""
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
                warn(
                    f"{name}: compared with the forecasts on sheet {sheet.name!r}.",
                    code="rival-sheet",
                )
            for note in notes:
                emit(note)
            return table
    if len(filled := [sheet.name for sheet in sheets if sheet.rows]) > 1:
        raise InputError(
            f"{name} has the sheets {listing(filled, 4)}, and none says which period each number "
            f"is a forecast of. {LAYOUT}"
        )
    return _by_forecaster(content, name, dialect)


def read_rival(given: Any, number: int, dialect: Dialect) -> RivalTable:
    """Read the `number`th of the things given to compare with."""
    if is_table(given):
        name = stem = f"rival {number}"
        is_bare = isinstance(given, pd.Series) and given.name is None
        content, dialect = as_csv(given.rename(name) if is_bare else given), Dialect()
    elif isinstance(given, str | os.PathLike):
        name, stem, content = str(given), PurePath(given).stem, read_bytes(Path(given))
    else:
        raise InputError(f"compare takes paths or DataFrames, not a {type(given).__name__}.")
    forecasts = _forecasts_in(content, name, dialect)
    if forecasts.empty:
        raise InputError(f"{name} holds no forecasts. {LAYOUT}")
    return RivalTable(forecasts, input_record(name, content), stem)


def read_rounds(folders: Sequence[Path], wanted: Wanted, command: str) -> RivalTable:
    """Read what earlier rounds published, and what they had before judgement and assumptions.

    A forecast counts as made where its round's data ends. Within a round, the first run of
    `command` counts. Of two rounds on the same data, the last by name does.
    """
    where = listing((folder.name or folder for folder in folders), 3)
    rounds = {place: runs for folder in folders for place, runs in rounds_in(folder).items()}
    tables, records, skipped = [], [], list[str]()
    for place, runs in rounds.items():
        found, others = matching_answers(runs, wanted, command)
        skipped += [f"{place.name or place} has {text}" for text in others.values()]
        tables += [rows.assign(round=place.name) for _, rows in reversed(found)]
        digests = "".join(record["sha256"] for run in runs for record in run.records)
        records.append(input_record(str(place), digests.encode()))
    if not tables:
        raise InputError(
            f"Cannot compare with {where}: {listing(skipped, 1)}. Ask for the rounds' units and "
            "periods (units, per)."
            if skipped
            else f"{where} holds no run's folder with forecasts or nowcasts of {listing(wanted)}. "
            "Name a folder that --out wrote, or a folder of such folders."
        )
    matched = {rows["target"].iloc[0] for rows in tables}
    if growing := [name for name in wanted if name in matched and wanted[name][0].is_growth]:
        warn(
            f"Each round's growth of {listing(growing)} runs from its own latest level, so two "
            "figures for one period may cover different spans.",
            code="growth-from-own-level",
            remedy="Ask for yoy or level to compare like with like.",
        )
    if skipped:
        warn(f"Did not score all of {where}: {listing(skipped, 1)}.", code="rounds-in-other-units")
    keys = ["target", "day", "data_end"]
    rows = pd.concat(tables, ignore_index=True).drop_duplicates([*keys, "round"], keep="last")
    if len(repeated := rows.loc[rows.duplicated(keys, keep="last"), "round"].unique()):
        warn(
            f"Passed over {listing(repeated)} where a round that is later by name has the same "
            "forecasts, from data that ends on the same day.",
            code="rounds-repeated",
        )
    rows = rows.drop_duplicates(keys, keep="last")
    values = {PUBLISHED: rows["mean"]}
    if rows["judgement"].any():
        values[BEFORE_JUDGEMENT] = rows["unconditional"] + rows["assumptions"]
    if rows[["assumptions", "judgement"]].any(axis=None):
        values["unconditional"] = rows["unconditional"]
    shared = {"target": rows["target"], "period": rows["day"], "made": rows["data_end"]}
    forecasts = pd.concat(
        (_table(name=name, value=value, kind="D", **shared) for name, value in values.items()),
        ignore_index=True,
    )
    return RivalTable(forecasts, {"name": where}, "rounds", tuple(records))
