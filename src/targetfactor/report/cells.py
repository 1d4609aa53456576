"""Tables and names made ready to be read by people."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..data.calendars import labels
from .names import Names
from .words import digits_to_show

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Spell out the characters that would steer a terminal or break a page."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def with_period_labels(table: pd.DataFrame) -> pd.DataFrame:
    """With periods as the text that the commands write."""
    table = table.copy()
    for j, dtype in enumerate(table.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            codes, periods = pd.factorize(table.iloc[:, j])
            texts = [*labels(periods), None]  # a missing period has the code -1
            table.isetitem(j, np.array(texts, dtype=object)[codes])
    return table


def _digits(size: float) -> int:
    """Decimals that give a number of this size four significant digits."""
    return int(np.clip(3 - np.floor(np.log10(size)), 0, 20)) if 0 < size < np.inf else 3


def _number(value: float, digits: int) -> str:
    if np.isnan(value):
        return ""
    return f"{value:z,.{digits}f}" if digits <= 8 and abs(value) < 1e15 else f"{value:.3e}"


def _floats(column: pd.Series) -> list[str]:
    """One precision for a column of like sizes, so that the points line up."""
    sizes = column.abs().fillna(0.0)
    if sizes.max() <= 30 * sizes.median() or 0.1 <= sizes.max() < 100:
        return [
            _number(value, _digits(max(sizes.max(), 1.0) if sizes.max() >= 0.1 else sizes.max()))
            for value in column
        ]
    return [_number(value, _digits(abs(value))) for value in column]


def _forecast_rows(table: pd.DataFrame) -> dict[str, list[str]]:
    """Targets differ in their units, so each is rounded by its own uncertainty."""
    finest = table.groupby("target")["std"].transform("min")
    digits = [max(_digits(std) - 1, 0) for std in finest]
    floats = table.select_dtypes("float")
    return {name: list(map(_number, floats[name], digits)) for name in floats}


def displayed(table: pd.DataFrame) -> tuple[list[tuple[str, bool]], list[tuple[str, ...]]]:
    """Headings, each with whether its column is numeric, and rows of text."""
    table = with_period_labels(table)
    rounded = _forecast_rows(table) if {"target", "std"} <= set(table.columns) else {}
    headings, columns = [], []
    for name, column in table.items():
        headings.append((printable(name), column.dtype.kind in "fiu"))
        if column.dtype.kind == "f":
            columns.append(rounded.get(str(name)) or _floats(column))
        else:
            columns.append([printable(value) for value in column.fillna("")])
    return headings, list(zip(*columns, strict=True))


def quantiles_across(quantiles: pd.DataFrame) -> pd.DataFrame:
    """With a column for each quantile, in place of a row."""
    wide = quantiles.pivot_table("value", ["target", "period"], "quantile", sort=False)
    return wide.rename(columns=lambda q: f"{100 * q:g}%").reset_index()


def digits_for(std: float) -> int:
    """The decimals that a number with so much uncertainty supports."""
    return digits_to_show([std], 2)


def quoted(row: Any, names: Names, level: float, link: str = "in") -> str:
    """A row of forecasts or nowcasts as a sentence, rounded to what its uncertainty supports."""
    digits = digits_for(row.std)
    mean, lower, upper = (f"{value:z,.{digits}f}" for value in (row.mean, row.lower, row.upper))
    units = names.units(row.target, row.units)
    subject = f"{names.full(row.target)} {link} {labels([row.period])[0]} ({units})"
    return f"{subject}: {mean}; {100 * level:g}% interval {lower} to {upper}."
