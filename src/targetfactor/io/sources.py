"""`read`: files, named sources and pandas objects into one panel."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.panel import Panel, from_pandas, join, with_transforms
from ..data.series import Series
from ..errors import InputError
from ..files import read_bytes
from ..notes import recording
from .sheets import sheets_of
from .spec import apply_spec
from .table import Dialect, read_table

_US_MACRO_CODES = {
    **dict.fromkeys(("realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"), "cca"),
    **{"tbilrate": "chg", "unemp": "chg", "pop": "cca"},
}


def _us_macro() -> list[Series]:
    """Quarterly US data for 1959 to 2009 that ships with statsmodels; public domain."""
    from statsmodels.datasets import macrodata

    frame = macrodata.load_pandas().data
    dates = (
        frame.pop("year").astype(int).astype(str)
        + "Q"
        + frame.pop("quarter").astype(int).astype(str)
    )
    frame.index = pd.PeriodIndex(dates, freq="Q")
    frame.loc[frame.index[0], ["infl", "realint"]] = float("nan")  # placeholders of zero
    return list(with_transforms(join(from_pandas(frame, "us-macro")), _US_MACRO_CODES).values())


def input_record(name: str, content: bytes) -> dict[str, str]:
    return {"name": name, "sha256": hashlib.sha256(content).hexdigest()}


def _fingerprint(name: str, series: list[Series]) -> dict[str, str]:
    return input_record(
        name, b"".join(f"{s.name}{s.first}".encode() + s.values.tobytes() for s in series)
    )


def read(
    data: Any,
    *,
    spec: Any = None,
    transform: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    block: str | int | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    missing: Sequence[str] = (),
    encoding: str | None = None,
    vintage: str | None = None,
    timeout: float = 30.0,
) -> Panel:
    """Read dated series, joined by period. Every choice made for you is a `DataWarning`.

    Parameters
    ----------
    data
        A path, "us-macro", "fred-md", "fred-qd", a dated DataFrame or Series, a Panel, or a list
        of these.
    spec
        A file or DataFrame of series, transformation, frequency, group and publication_lag.
    transform
        Transformation codes by series. They override `spec`, which overrides the file's own.
    sheet, block
        A workbook's sheet, by name or number from 1; a stacked table, by number or frequency.
    day_first, decimal, missing, encoding
        For ambiguous files: whether 01/02/2020 is 1 February; "." or ","; more marks for
        missing values; an encoding that is neither Unicode nor Western, such as "cp1251".
    vintage, timeout
        For "fred-md" and "fred-qd": a month such as "2023-04", and the seconds to wait.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    items = list(data) if isinstance(data, list | tuple) else [data]
    if vintage and not any(isinstance(i, str) and i in ("fred-md", "fred-qd") for i in items):
        raise InputError("vintage applies to the sources fred-md and fred-qd only.")
    marks = (missing,) if isinstance(missing, str) else tuple(map(str, missing))
    dialect = Dialect(sheet, block, day_first, decimal, marks, encoding)
    series: list[Series] = []
    inputs: list[dict[str, str]] = []
    earlier: list[str] = []
    options: dict[str, Any] = {}
    with recording() as notes:
        for number, item in enumerate(items, 1):
            if isinstance(item, Panel):
                series += item._series.values()
                inputs += item._inputs
                earlier += item._notes
                options |= item._options
            elif isinstance(item, pd.DataFrame | pd.Series) or (
                isinstance(item, str) and item == "us-macro"
            ):
                name = item if isinstance(item, str) else f"table {number}"
                found = _us_macro() if isinstance(item, str) else from_pandas(item, name)
                series += found
                inputs.append(_fingerprint(name, found))
            elif isinstance(item, str | os.PathLike):
                if item in ("fred-md", "fred-qd"):
                    from .download import fetch

                    content = fetch(str(item), vintage, timeout)
                else:
                    content = read_bytes(Path(item))
                series += read_table(content, str(item), dialect)
                inputs.append(input_record(str(item), content))
            else:
                raise InputError(
                    f"Cannot read a {type(item).__name__}. Pass a path or dated pandas data."
                )
        joined = join(series)
        if not any(len(item.observed) for item in series):
            raise InputError("The data holds no values.")
        if spec is not None:
            is_frame = isinstance(spec, pd.DataFrame)
            content = (
                spec.to_csv(index=spec.index.name is not None).encode()
                if is_frame
                else read_bytes(Path(spec))
            )
            name = "spec" if is_frame else str(spec)
            joined = apply_spec(
                joined, next(sheets_of(content, name, None, None if is_frame else encoding))
            )
            inputs.append(input_record(name, content))
    codes = {**options.get("transform", {}), **(transform or {})}
    given = vars(dialect) | {"vintage": vintage, "transform": codes}
    options |= {name: value for name, value in given.items() if value not in (None, (), {})}
    joined = with_transforms(joined, transform or {})
    return Panel(joined, tuple(inputs), (*earlier, *notes), options)
