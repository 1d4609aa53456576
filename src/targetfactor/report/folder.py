"""A result's folder: CSV files, a workbook, the page and the record of the run."""

import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import listing, warn
from ..files import protect_inputs
from .cells import with_period_labels

COMMON_FILES = ("report.html", "tables.xlsx", "run.json")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_SHEET_SHAPE, _SHEET_CELLS = (1_048_575, 16_384), 2_000_000


def _inert(value: Any) -> Any:
    """A spreadsheet runs a CSV cell that starts like a formula, unless an apostrophe leads."""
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


def note_leftovers(folder: Path, names: Iterable[str]) -> None:
    """Warn of the files that the folder's record lists, other than those now to be written."""
    try:
        earlier = set(json.loads((folder / "run.json").read_bytes())["files"]) - set(names)
        left = sorted(name for name in earlier if (folder / name).is_file())
    except (OSError, ValueError, LookupError, TypeError):
        return
    if left:
        warn(f"{folder} still holds files that belong to an earlier run: {listing(left)}.")


def files_of(
    folder: Path,
    attachments: Mapping[str, bytes],
    tables: Mapping[str, pd.DataFrame],
    record: dict[str, Any],
    page: bytes,
) -> dict[Path, bytes]:
    """What a result's folder is to hold: the tables, the page, and `record` as run.json."""
    labelled = {name: with_period_labels(table) for name, table in tables.items()}
    files = {f"{name}.csv": _csv(table) for name, table in labelled.items()}
    files |= attachments
    names = [*files, *COMMON_FILES]
    protect_inputs([folder / name for name in names], [item["name"] for item in record["inputs"]])
    note_leftovers(folder, names)
    files["report.html"] = page
    files["tables.xlsx"] = _workbook(labelled)
    files["run.json"] = json.dumps(record | {"files": names}, indent=2).encode() + b"\n"
    return {folder / name: data for name, data in files.items()}
