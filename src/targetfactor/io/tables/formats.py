"""From a file's bytes to its sheets. The format is told from the content."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from ... import limits
from ...errors import InputError
from ...notes import collecting
from ...text import composed
from .frames import cells_of
from .sheets import Sheet, cell_of, check_cells, refusing_damage, transposed
from .text_files import text_sheet
from .workbooks import workbook_sheets

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")  # since version 13, and before


def _frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    columns = [[cell_of(heading), *cells_of(column, name)] for heading, column in frame.items()]
    return Sheet(name, transposed(columns))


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
    """Read a Stata file. Value labels are used only in a panel, to name its members."""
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
    """Yield a file's sheets in order, reading each on demand. Only a workbook has several."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from workbook_sheets(content, name, sheet)
    elif content.startswith(b"PAR1"):
        yield _parquet(content, name)
    elif _STATA.match(content):
        yield _stata(content, name)
    else:
        yield text_sheet(content, name, encoding)
