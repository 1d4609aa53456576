"""What the page says of a factor model."""

import re

import pandas as pd

from ...report.names import Names
from ...report.section import Table, numbers, shares
from ...report.words import capitalised
from .criteria import choices_in


def factor_name(factor: str) -> str:
    """As "Factor 1", from "factor0". A block's factor has the block's name."""
    numbered = re.fullmatch(r"factor(\d+)", factor)
    return f"Factor {int(numbered[1]) + 1}" if numbered else capitalised(factor)


def explained_table(explained: pd.Series, step: int, names: Names) -> Table:
    columns = {
        "Series": names.cells(explained.index),
        f"Share of the forecast error variance at step {step}": shares(explained),
    }
    return Table("What the factors explain", columns)


def criteria_table(criteria: pd.DataFrame) -> Table:
    choices = choices_in(criteria)
    columns: dict[str, list] = {
        "Factors": numbers(criteria["k"], 0),
        "Share of variance": shares(criteria["share"]),
        "Cumulative": shares(criteria["cumulative_share"]),
        **{f"IC{i}": numbers(criteria[f"ic{i}"], 3) for i in (1, 2, 3)},
        "Eigenvalue ratio": numbers(criteria["eigenvalue_ratio"], 2),
        "Cross-validated loss": numbers(criteria["cv_loss"], 3),
        "Chosen by": [", ".join(choices.get(k, [])) for k in criteria["k"]],
    }
    return Table("Criteria for the number of factors", columns)


def loadings_table(caption: str, loadings: pd.DataFrame, names: Names) -> Table:
    columns: dict[str, list] = {
        "Series": names.cells(loadings["series"]),
        "Factor": [factor_name(factor) for factor in loadings["factor"]],
        "Loading": numbers(loadings["estimate"], 3),
    }
    if "std" in loadings:
        columns["Standard error"] = numbers(loadings["std"], 3)
    return Table(caption, columns)


def correlations_table(correlations: pd.DataFrame) -> Table:
    factors = list(correlations["factor"])
    columns: dict[str, list] = {"": [factor_name(factor) for factor in factors]}
    for position, factor in enumerate(factors, 1):
        columns[factor_name(factor)] = numbers(correlations.iloc[:, position], 2)
    return Table("Correlations of the factors", columns)
