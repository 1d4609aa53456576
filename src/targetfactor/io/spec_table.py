"""Writing a specification, which `spec/` reads back."""

import math
from collections.abc import Iterable

import pandas as pd

from ..data.series import Series


def _row(item: Series) -> dict[str, object]:
    return {
        "series": item.name,
        "transformation": item.code if item.is_stated else "",
        "frequency": item.calendar.code,
        "group": item.group,
        "publication_lag": item.lag,
        "seasonal": {True: "yes", False: "no", None: ""}[item.seasonal],
        "lower": item.lower if math.isfinite(item.lower) else None,
        "upper": item.upper if math.isfinite(item.upper) else None,
        "label": item.label,
        "units": item.units,
    }


def spec_rows(series: Iterable[Series]) -> list[dict[str, object]]:
    """Describe series as a specification's rows. What is not stated is left empty."""
    series = list(series)
    if not any(item.blocks for item in series):
        return [_row(item) for item in series]
    return [_row(item) | {"blocks": "; ".join(item.blocks)} for item in series]


def spec_table(series: Iterable[Series]) -> pd.DataFrame:
    return pd.DataFrame(spec_rows(series)).astype({"lower": float, "upper": float})
