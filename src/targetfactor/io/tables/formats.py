"""From a file's bytes to its sheets. The format is told from the content."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from ... import limits
from ...errors import InputError, warn
from ...notes import collecting
from ...text import composed
from .sheets import Sheet, cell_of, check_cells, refusing_damage
from .text_files import text_sheet
from .workbooks import workbook_sheets

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")  # since version 13, and before


def _on_the_calendar(column: pd.Series, name: str) -> pd.Series:
    """Fiscal periods would print under their own numbers, as 2021Q1 for mid-2020."""
    code = column.array.freqstr if isinstance(column.dtype, pd.PeriodDtype) else "D"
    if code[0] not in "QY" or code.endswith("DEC"):
        return column
    if code not in ("Q-MAR", "Q-JUN", "Q-SEP"):
        warn(f"{name}: each {code} period is taken as the calendar one it ends in.")
    return column.dt.asfreq("D", how="end").dt.asfreq(code[0])


def _frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    columns = [_on_the_calendar(column, name) for _, column in frame.items()]
    values = [column.astype(object).where(column.notna(), None).tolist() for column in columns]
    rows = [list(frame), *zip(*values, strict=True)]
    return Sheet(name, [list(map(cell_of, row)) for row in rows])


def _parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet as pq

    with refusing_damage(name, "a Parquet file"):
        file = pq.ParquetFile(io.BytesIO(content))
        meta = file.metadata
        check_cells(meta.num_rows * meta.num_columns, name)
        unpacked = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        if unpacked > limits.UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to over the limit of {limits.UNPACKED_BYTES:,} bytes."
            )
        frame = file.read(use_threads=False).to_pandas()
        if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
            frame = frame.reset_index()
        return _frame_sheet(frame, name)


def _stata(content: bytes, name: str) -> Sheet:
    """Labelled values stay numbers, except in a panel, where their labels name its members."""
    with refusing_damage(name, "a Stata file"), collecting():
        with pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as file:
            labels = file.variable_labels()
            frame = file.read()
        check_cells(frame.size, name)
        dates = frame.select_dtypes("datetime")
        if dates.size and dates.duplicated().any():
            frame = pd.read_stata(io.BytesIO(content))
        sheet = _frame_sheet(frame, name)
    return replace(sheet, labels={composed(key): composed(text) for key, text in labels.items()})


def sheets_of(
    content: bytes, name: str, sheet: Any = None, encoding: str | None = None
) -> Iterator[Sheet]:
    """The sheets in order, read when they are asked for. Only a workbook has more than one."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from workbook_sheets(content, name, sheet)
    elif content.startswith(b"PAR1"):
        yield _parquet(content, name)
    elif _STATA.match(content):
        yield _stata(content, name)
    else:
        yield text_sheet(content, name, encoding)
