"""A result's tables as CSV files and as a workbook."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..data.calendars import labels

WORKBOOK = "tables.xlsx"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_SHEET_SHAPE = 1_048_575, 16_384  # Excel's limits on rows, less the heading, and on columns
_SHEET_CELLS = 2_000_000  # a larger sheet is too slow to write


def _with_period_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Replace the periods in a table by the text that the commands write for them."""
    table = table.copy()
    for j, dtype in enumerate(table.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            codes, periods = pd.factorize(table.iloc[:, j])
            texts = [*labels(periods), None]  # A missing period has the code -1.
            table.isetitem(j, np.array(texts, dtype=object)[codes])
    return table


def _inert(value: Any) -> Any:
    """Put an apostrophe before a cell that a spreadsheet would otherwise run as a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


def _csv(table: pd.DataFrame) -> bytes:
    table = table.rename(columns=_inert)
    for j, dtype in enumerate(table.dtypes):
        if dtype.kind not in "fiub":
            table.isetitem(j, table.iloc[:, j].map(_inert))
    return table.to_csv(index=False, lineterminator="\n").encode(errors="backslashreplace")


def _workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    from xlsxwriter import Workbook

    out = io.BytesIO()
    with Workbook(out, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            if table.size > _SHEET_CELLS or np.greater(table.shape, _SHEET_SHAPE).any():
                sheet.write_string(0, 0, f"This table is too large for a sheet. Open {name}.csv.")
                continue
            sheet.freeze_panes(1, 0)
            for j, (heading, column) in enumerate(table.items()):
                numeric = column.dtype.kind in "fiu"
                texts = [heading] if numeric else [heading, *column.head(200)]
                sheet.set_column(j, j, min(max(10, *(len(str(t)) for t in texts)) + 2, 50))
                sheet.write_string(0, j, str(heading), bold)
                write = sheet.write_number if numeric else sheet.write_string
                cells = column.reset_index(drop=True).dropna()
                for i, value in (cells if numeric else cells.astype(str)).items():
                    write(i + 1, j, value)
    return out.getvalue()


def table_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    """Make a CSV file of each table, and one workbook of them all."""
    labelled = {name: _with_period_labels(table) for name, table in tables.items()}
    files = {f"{name}.csv": _csv(table) for name, table in labelled.items()}
    return files | {WORKBOOK: _workbook(labelled)}
