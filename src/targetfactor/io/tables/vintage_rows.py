"""Recognising a long table of vintages by its headings."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import Array
from ...errors import InputError
from .body.columns import group_codes
from .cells.numbers import looks_numeric
from .cells.sheets import HEADING_LINES, Cell, Sheet
from .columnar import ColumnTable, Preview
from .headed import columns_by_role

REAL_TIME = "--real-time (real_time=True), which nowcast, track-record and backtest take"

# These are the headings of ALFRED, fredapi, SDMX and forecasting libraries, and their plain
# synonyms, the most telling first.
ROLES = {
    "vintage": "realtimestart|realtimestartdate|vintage|vintagedate|asof|asofdate|releasedate|"
    "pubdate|publicationdate|published|revisiondate",
    "until": "realtimeend|realtimeenddate",
    "date": "observationdate|obsdate|periodstartdate|referencedate|refdate|referenceperiod|"
    "timeperiod|date|period|ds|time|timestamp",
    "series": "seriesid|seriescode|series|uniqueid|itemid|variable|indicator|mnemonic|ticker|"
    "symbol|seriesname|variablename|code|name|id",
    "value": "value|obsvalue|observationvalue|values|val|y",
}


def roles_in(heading: Sequence[Cell]) -> dict[str, int]:
    """Return the column of each role, or nothing unless there are dates and vintages."""
    at = columns_by_role(heading, ROLES)
    return at if {"vintage", "date"} <= at.keys() else {}


def heading_row(sheet: Sheet) -> int | None:
    return next((i for i, row in enumerate(sheet.rows[:HEADING_LINES]) if roles_in(row)), None)


def _keys(table: ColumnTable, at: dict[str, int]) -> Iterator[Array]:
    """Yield the codes of the dates, and of each column that may name a series, as countries do."""
    for j, heading in enumerate(table.headings):
        if j in (at["date"], at.get("series")):
            yield table.coded(j).codes.astype(np.int64)
        elif heading and j not in at.values():
            codes, sheet = table.coded(j)
            may_be_values = "value" not in at and any(looks_numeric(row[0]) for row in sheet.rows)
            if 2 * len(sheet.rows) <= len(codes) and not may_be_values:
                yield codes.astype(np.int64)


def refuse_vintage_rows(preview: Preview) -> None:
    """Refuse to read a table as one vintage if its vintages alone tell some of its rows apart."""
    if (top := heading_row(preview.head)) is None:
        return
    table, at = ColumnTable.under(preview, top), roles_in(preview.head.rows[top])
    if table.body.empty:
        return
    keys = group_codes(_keys(table, at))
    order = keys.argsort()
    vintages = table.coded(at["vintage"]).codes[order]
    if ((np.diff(keys[order]) == 0) & (np.diff(vintages) != 0)).any():
        raise InputError(
            f"{preview.head.where} is a table of vintages, as its column "
            f"{table.headings[at['vintage']]!r} gives a date several values. Add {REAL_TIME}."
        )
