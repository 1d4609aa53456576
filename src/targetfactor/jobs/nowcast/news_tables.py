"""A nowcast's news in a reader's words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...data.units import Units
from ...report.names import Names
from ...report.section import Cell, Columns, Table, numbers
from ...report.words import briefly, digits_to_show, in_words
from ..outlook import Outlook

_MOST_NEWS = 10
# These kinds of news come from the method and not from a series, though they name the target.
METHOD_KINDS = {
    "re-estimation": "Re-estimation",
    "forecaster": "The forecaster's part",
    "bounds": "Cut off by a bound",
}
# The other kinds come from one series.
SERIES_KINDS = {
    "release": "new value",
    "revision": "revision",
    "bridge": "bridge equation",
    "added": "new series",
    "outlier": "ignored as an outlier",
    "reweighting": "reweighting",
    "level": "latest level",
}


def _source(news: Any, names: Names) -> Cell:
    return Cell(METHOD_KINDS[news.kind]) if news.kind in METHOD_KINDS else names.cell(news.series)


def _what_was_new(news: Any) -> str:
    if news.kind == "release":
        return briefly(news.reference)
    if news.kind == "outlier":
        return f"{briefly(news.reference)}, {SERIES_KINDS[news.kind]}"
    return SERIES_KINDS.get(news.kind, "")


def _surprise(news: Any, names: Names) -> list[Cell]:
    """Give what was expected, what came, and their units. Logarithms are undone."""
    values = np.array([news.expected, news.actual], dtype=float)
    if np.isnan(values).all():
        return [*numbers(values), Cell("")]
    units = Units(names.series[news.series].code)
    if units.code == "5":  # A log change becomes a change in per cent.
        values, units = 100 * np.expm1(values), Units("pch")
    elif units.code == "4":  # A log becomes a level.
        values, units = np.exp(values), Units()
    cells = numbers(values, digits_to_show(values, 3 if units.is_level else 2))
    return [*cells, Cell(names.modelled_units(news.series, pd.Period(news.reference), units))]


def news_tables(outlook: Outlook, news: pd.DataFrame) -> Iterator[Table]:
    """Yield the largest news for the outlook's period and, if there are groups, their totals."""
    rows, names, period = outlook.in_period(news), outlook.names, in_words(outlook.period)
    largest = rows.sort_values("impact", key=abs, ascending=False, kind="stable").head(_MOST_NEWS)
    surprises = [_surprise(each, names) for each in largest.itertuples()]
    columns: Columns = {
        "Series": [_source(each, names) for each in largest.itertuples()],
        "Impact": outlook.part_cells(largest["impact"]),
        "News": [_what_was_new(each) for each in largest.itertuples()],
        **dict(zip(("Expected", "Actual", "Units"), zip(*surprises, strict=True), strict=False)),
    }
    yield Table(f"The largest news for {period}", columns, is_folded=True)

    if has_groups(rows):
        totals = rows["impact"].groupby(group_names(rows), sort=False).sum()
        columns = {"Group": totals.index, "Impact": outlook.part_cells(totals)}
        yield Table(f"News by group for {period}", columns, is_folded=True)


def has_groups(news: pd.DataFrame) -> bool:
    """Tell whether the series that brought news are in more than one group."""
    return news.loc[~news["kind"].isin(METHOD_KINDS), "group"].nunique() > 1


def group_names(news: pd.DataFrame) -> pd.Series:
    """Give each row's group, or its series if there are no groups. The method's rows are apart."""
    names = news["group"].replace("", "Ungrouped") if has_groups(news) else news["series"]
    return names.mask(news["kind"].isin(METHOD_KINDS), news["kind"].map(METHOD_KINDS))
