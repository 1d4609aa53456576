"""The tables as a paper prints them: a column for each factor, and errors beneath estimates."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ...data.calendars import labels
from ...report.latex import Typeset
from ...report.words import capitalised, digits_to_show
from .criteria import CRITERIA

_PANEL_HEADINGS = {"eigenvalue": "Eigenvalue", "share": "Share", "cumulative_share": "Cumulative"}


def _number(value: float, digits: int = 3) -> str:
    return "" if np.isnan(value) else f"{value:z.{digits}f}"


def _with_errors(keys: list[str], cells: pd.DataFrame, digits: int) -> list[list[str]]:
    """Make a row of estimates, and a row of their standard errors if they have any."""
    rows = [[*keys, *(_number(value, digits) for value in cells["estimate"])]]
    if cells["std"].notna().all():
        errors = [f"({_number(value, digits)})" for value in cells["std"]]
        rows.append([""] * len(keys) + errors)
    return rows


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
    rows = []
    for (series, role), cells in table.groupby(["series", "role"], sort=False):
        rows += _with_errors([series + " (target)" * (role == "target")], cells, 3)
    headings = ["Series", *table["factor"].unique()]
    return Typeset(f"Loadings of the standardised series, {rotation}", headings, rows, note)


def correlations(table: pd.DataFrame, rotation: str) -> Typeset:
    rows = [[name, *map(_number, values)] for name, *values in table.itertuples(index=False)]
    return Typeset(f"Correlations of the factors, {rotation}", ["", *table["factor"]], rows)


def responses(table: pd.DataFrame, note: str) -> Typeset:
    rows = []
    for series, own in table.groupby("series", sort=False):
        digits = digits_to_show(own["estimate"])
        for step, cells in own.groupby("step"):
            rows += _with_errors([series, str(step)], cells, digits)
    headings = ["Target", "Step", *table["shock"].unique()]
    return Typeset("Responses to a shock of one standard deviation", headings, rows, note)


def decomposition(table: pd.DataFrame, note: str) -> Typeset:
    rows = [
        [series, str(step), *map(_number, cells["share"])]
        for (series, step), cells in table.groupby(["series", "step"], sort=False)
    ]
    headings = ["Target", "Step", *table["shock"].unique()]
    return Typeset("Shares of the forecast error variance", headings, rows, note)


def factors(table: pd.DataFrame, names: Collection[str], rotation: str, note: str) -> Typeset:
    means = table[[f"{name}_smoothed" for name in names]]
    periods = zip(labels(table["period"]), means.to_numpy(), strict=True)
    rows = [[period, *map(_number, values)] for period, values in periods]
    return Typeset(f"Smoothed factors, {rotation}", ["Period", *names], rows, note)
