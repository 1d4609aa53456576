"""Sources that are given by name, and not as a file."""

import os
from typing import Any

import pandas as pd

from ..data.panel import from_pandas, join, with_transforms
from ..data.series import BUILT_IN, Series
from ..notes import emit
from .records import fingerprint, input_record
from .tables.dialect import Dialect

_PANELS = ("fred-md", "fred-qd")
_SERIES_PREFIX = "fred:"
_US_MACRO_CODES = {
    **dict.fromkeys(("realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"), "cca"),
    **{"tbilrate": "chg", "unemp": "chg", "pop": "cca", "infl": "1", "realint": "1"},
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
    return list(with_transforms(join(from_pandas(frame, BUILT_IN)), _US_MACRO_CODES).values())


def is_named(item: Any) -> bool:
    """A file whose name starts as a series of FRED does is still a file."""
    if not isinstance(item, str):
        return False
    is_series = item.lower().startswith(_SERIES_PREFIX) and not os.path.lexists(item)
    return is_series or item in (BUILT_IN, *_PANELS)


def has_vintages(item: Any) -> bool:
    """Whether the argument `vintage` applies to it."""
    return isinstance(item, str) and item in _PANELS


def read_named(
    name: str, dialect: Dialect, vintage: str | None, timeout: float
) -> tuple[list[Series], dict[str, str]]:
    """Its series, and its record for `run.json`."""
    if name == BUILT_IN:
        series = _us_macro()
        return series, fingerprint(name, series)
    # These import the standard library's HTTP client, which a file does not need.
    from .downloads.fred_panels import fetch_panel
    from .downloads.fred_series import fetch_series

    if name in _PANELS:
        table = fetch_panel(name, dialect, vintage, timeout)
    else:
        table = fetch_series(name, dialect, timeout)
    for note in table.notes:
        emit(*note)
    return table.series, input_record(name, table.content) | {"file": table.file_name}
