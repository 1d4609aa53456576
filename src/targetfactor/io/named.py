"""Sources that are given by name, and not as a file."""

from typing import Any

import pandas as pd

from ..data.panel import from_pandas, join, with_transforms
from ..data.series import BUILT_IN, Series
from .records import fingerprint, input_record
from .tables.dialect import Dialect
from .tables.table import read_table

_DOWNLOADS = ("fred-md", "fred-qd")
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
    return isinstance(item, str) and item in (BUILT_IN, *_DOWNLOADS)


def has_vintages(item: Any) -> bool:
    """Whether the argument `vintage` applies to it."""
    return isinstance(item, str) and item in _DOWNLOADS


def read_named(
    name: str, dialect: Dialect, vintage: str | None, timeout: float
) -> tuple[list[Series], dict[str, str]]:
    """Its series, and its record for `run.json`."""
    if name == BUILT_IN:
        series = _us_macro()
        return series, fingerprint(name, series)
    from .download import fetch

    content = fetch(name, vintage, timeout)
    return read_table(content, name, dialect), input_record(name, content)
