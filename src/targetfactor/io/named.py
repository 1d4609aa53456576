"""Sources that are given by name, and not as a file.

`us-macro` is quarterly US data for 1959 to 2009, in the public domain.
Skipper Seabold compiled it for statsmodels, as `macrodata`, on 15 December 2009. Unemployment is
from the Bureau of Labor Statistics, and the rest from FRED, of the Federal Reserve Bank of
St. Louis. The zeros that stood in for the first `infl` and `realint` are left out here.
"""

import os
import re
from importlib.resources import files
from typing import Any

import pandas as pd

from ..data.panel import fingerprint, input_record, join, with_transforms
from ..data.series import BUILT_IN, Series
from ..errors import InputError, warn
from ..notes import emit
from . import simulated
from .tables.dialect import Dialect
from .tables.frames import read_frame

_US_MACRO_CODES = {
    **dict.fromkeys(("realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"), "cca"),
    **{"tbilrate": "chg", "unemp": "chg", "pop": "cca", "infl": "1", "realint": "1"},
}
_PANELS = ("fred-md", "fred-qd")
_WITH_VINTAGES = (*_PANELS, simulated.NAME)
_SERIES_PREFIX = "fred:"


def us_macro() -> list[Series]:
    with files(__package__).joinpath("us-macro.csv").open("rb") as file:
        frame = pd.read_csv(file, index_col="quarter")
    frame.index = pd.PeriodIndex(frame.index, freq="Q")
    series = join(read_frame(frame, BUILT_IN, Dialect()))
    return list(with_transforms(series, _US_MACRO_CODES).values())


def is_named(item: Any) -> bool:
    """Tell whether an item names a source. A file named like fred:ID or a vintage stays a file."""
    if not isinstance(item, str):
        return False
    if item in (BUILT_IN, *_WITH_VINTAGES):
        return True
    is_series = item.lower().startswith(_SERIES_PREFIX)
    is_vintage = item.partition("@")[0] in (BUILT_IN, *_WITH_VINTAGES)
    return (is_series or is_vintage) and not os.path.lexists(item)


def has_vintages(item: Any) -> bool:
    """Tell whether the argument `vintage` applies to it."""
    return isinstance(item, str) and item in _WITH_VINTAGES


def source_and_vintage(name: str) -> tuple[str, str | None]:
    """Split a name such as "fred-md@2023-04". The vintage is None if the name has none."""
    source, at, vintage = name.partition("@")
    if not at:
        return name, None
    if not has_vintages(source):
        raise InputError(f"{name}: {source} has no vintages to choose from. Leave out @{vintage}.")
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", vintage, re.ASCII):
        raise InputError(f"{name}: write the vintage as a month, as in {source}@2023-04.")
    return source, vintage


def read_named(
    name: str, dialect: Dialect, vintage: str | None, timeout: float
) -> tuple[list[Series], dict[str, str]]:
    """Return a source's series and its record. A vintage in the name overrides `vintage`."""
    source, own_vintage = source_and_vintage(name)
    vintage = own_vintage or vintage
    if source == BUILT_IN:
        series = us_macro()
        return series, fingerprint(name, series)
    if source == simulated.NAME:
        series = simulated.published(vintage)
        warn(simulated.NOTE, code="simulated-data")
        return series, fingerprint(name, series)
    # These import an HTTP client, which a file does not need.
    from .downloads.fred import fetch_panel, fetch_series

    if source in _PANELS:
        table = fetch_panel(source, dialect, vintage, timeout)
    else:
        table = fetch_series(name, dialect, timeout)
    for note in table.notes:
        emit(note)
    return table.series, input_record(name, table.content) | {"file": table.file_name}
