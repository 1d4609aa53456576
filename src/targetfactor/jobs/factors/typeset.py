"""The tables as a paper prints them: a column for each factor, and errors beneath estimates."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ...data.calendars import labels
from ...report.latex import Typeset
from ...report.words import capitalised, digits_to_show
from .criteria import CRITERIA

_PANEL_HEADINGS = {"eigenvalue": "Eigenvalue", "share": "Share", "cumulative_share": "Cumulative"}


def _number(value: float, digits: int = 3) -> str:
    return "" if np.isnan(value) else f"{value:z.{digits}f}"


def _by_factor(table: pd.DataFrame, keys: list[str], digits: int = 3) -> Iterator[list[str]]:
    """Yield a row of estimates for each key, and a row of any standard errors beneath it."""
    for key, cells in table.groupby(keys, sort=False):
        yield [*map(str, key), *(_number(value, digits) for value in cells["estimate"])]
        if "std" in cells and cells["std"].notna().all():
            yield [""] * len(keys) + [f"({_number(value, digits)})" for value in cells["std"]]


def criteria(table: pd.DataFrame) -> Typeset:
    headings = _PANEL_HEADINGS | {name: capitalised(text) for name, text in CRITERIA.items()}
    rows = []
    for row in table.to_dict("records"):
        chosen_by = row["chosen_by"].split()
        cells = ["*" * (name in chosen_by) + _number(row[name]) for name in headings]
        rows.append([str(row["k"]), *cells])
    note = (
        "A star marks each criterion's choice. IC1 to IC3 are Bai and Ng's, and the eigenvalue "
        "ratio is Ahn and Horenstein's. Cross-validation takes the fewest factors within a "
        "standard error of the smallest loss in predicting the targets."
    )
    return Typeset("Criteria for the number of factors", ["k", *headings.values()], rows, note)


def loadings(table: pd.DataFrame, rotation: str, note: str) -> Typeset:
    names = table["series"].mask(table["role"] == "target", table["series"] + " (target)")
    by_role = table.assign(series=names).groupby("role", sort=False)
    rows = [row for _, own in by_role for row in _by_factor(own, ["series"])]
    headings = ["Series", *table["factor"].unique()]
    return Typeset(f"Loadings of the standardised series, {rotation}", headings, rows, note)


def correlations(table: pd.DataFrame, rotation: str) -> Typeset:
    rows = [[name, *map(_number, values)] for name, *values in table.itertuples(index=False)]
    return Typeset(f"Correlations of the factors, {rotation}", ["", *table["factor"]], rows)


def responses(table: pd.DataFrame, note: str) -> Typeset:
    rows: list[list[str]] = []
    for _, own in table.groupby("series", sort=False):
        rows += _by_factor(own, ["series", "step"], digits_to_show(own["estimate"]))
    headings = ["Target", "Step", *table["shock"].unique()]
    return Typeset("Responses to a shock of one standard deviation", headings, rows, note)


def decomposition(table: pd.DataFrame, note: str) -> Typeset:
    rows = list(_by_factor(table.rename(columns={"share": "estimate"}), ["series", "step"]))
    headings = ["Target", "Step", *table["shock"].unique()]
    return Typeset("Shares of the forecast error variance", headings, rows, note)


def factors(table: pd.DataFrame, names: Collection[str], rotation: str, note: str) -> Typeset:
    means = table[[f"{name}_smoothed" for name in names]]
    periods = zip(labels(table["period"]), means.to_numpy(), strict=True)
    rows = [[period, *map(_number, values)] for period, values in periods]
    return Typeset(f"Smoothed factors, {rotation}", ["Period", *names], rows, note)
