"""A result's tables as CSV files and as a workbook."""

import io
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..data.calendars import labels
from .grid import GAP, SHADE, Grid, periods_of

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


def _write_grid(book: Any, name: str, grid: Grid) -> None:
    """Write a sheet whose numbers are unrounded, and formatted as the page rounds them."""
    sheet, periods = book.add_worksheet(name), grid.periods
    style = cache(lambda **properties: book.add_format(properties))
    filled = periods_of(grid.variables)
    dates = [text if p in filled else GAP for p, text in zip(periods, labels(periods), strict=True)]
    for j, heading in enumerate(["Series", "Code", "Units", *dates]):
        sheet.write_string(0, j, heading, style(bold=True, bottom=1, align="right" * (j > 2)))
    i = 0
    for each in grid.variables:
        first, *others = each.within(periods).lines
        shape = "0%" if each.digits is None else f"#,##{0:.{each.digits}f}"
        for line in (first, *others):
            i += 1
            texts = [each.name.text, each.name.note or each.name.text, each.units]
            for j, text in enumerate(texts if line is first else [line.label]):
                look = style(bold=not j) if line is first else style(italic=True, indent=1)
                sheet.write_string(i, j, text, look)
            shown = f"+{shape};-{shape};{shape}" if line.is_signed else shape
            for j, period in enumerate(periods, 3):
                if period in line.values:
                    shade = {"bg_color": SHADE} if period in line.actual else {}
                    look = style(num_format=shown, italic=line is not first, **shade)
                    sheet.write_number(i, j, line.values[period], look)
    sheet.write_string(i + 2, 0, grid.note)
    for j, width in enumerate([34, 12, 44, *[11] * len(periods)]):  # in characters
        sheet.set_column(j, j, width)
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()


def _workbook(tables: Mapping[str, pd.DataFrame], grids: Mapping[str, Grid]) -> bytes:
    from xlsxwriter import Workbook

    out = io.BytesIO()
    with Workbook(out, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name in {**tables, **grids}:
            if name in grids:
                _write_grid(book, name, grids[name])
                continue
            table = tables[name]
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
                cells = (column if numeric else column.astype(str)).tolist()
                for i in np.flatnonzero(column.notna()).tolist():
                    write(i + 1, j, cells[i])
    return out.getvalue()


def table_files(tables: Mapping[str, pd.DataFrame], grids: Mapping[str, Grid]) -> dict[str, bytes]:
    """Make a CSV file of each table, and one workbook of them all, where a grid is formatted."""
    labelled = {name: _with_period_labels(table) for name, table in tables.items()}
    files = {f"{name}.csv": _csv(table) for name, table in labelled.items()}
    return files | {WORKBOOK: _workbook(labelled, grids)}
