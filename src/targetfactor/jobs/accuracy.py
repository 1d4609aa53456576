"""The words and tables that backtests and track records share."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ..errors import counted
from ..io.rival_tables import BEFORE_JUDGEMENT, PUBLISHED
from ..report.names import Names
from ..report.section import Cell, Columns, Table, numbers, shares
from ..report.words import in_words, interval_name, smaller_or_larger

GUIDE = (
    "RMSE is the root of the mean squared error. A p-value is that of Diebold and Mariano's "
    "two-sided test of equal accuracy: a small one says that the gap is unlikely to be luck."
)
_MODELS = {
    "auto": "The default model",
    "ptfa": "Targeted factors",
    "ptfa-sv": "Targeted factors with changing volatility",
    "ptfa-dfm": "Dynamic targeted factors",
    "mean": "The past mean",
    "ar": "An autoregression",
    "bridge": "A bridge equation",
    "pca": "Principal components",
    "pca-ar": "Principal components with own lags",
    "ppca": "Probabilistic principal components",
    "pls": "Partial least squares",
    "3prf": "The three-pass regression filter",
    "ridge": "Ridge regression",
    "random-walk": "A forecast of no change",
    "drift": "The past trend",
    "last-year": "The value of a year before",
}
ROUNDS = {  # These name the rivals from earlier rounds in a sentence.
    PUBLISHED: "the published rounds",
    BEFORE_JUDGEMENT: "the rounds before judgement",
    "unconditional": "the rounds before assumptions and judgement",
}


def model_name(model: str) -> str:
    return _MODELS.get(model, model)


def in_a_sentence(model: str) -> str:
    """Name a built-in model in lower case. A user's own name stays as it is."""
    return _MODELS[model].lower() if model in _MODELS else model


def model_cells(models: Iterable[str]) -> list[Cell]:
    return [Cell(model_name(model), model if model in _MODELS else "") for model in models]


def scored_span(answers: pd.DataFrame, column: str) -> str:
    """Give the first and last origin, or period, among the answers that have an actual value."""
    first, last = answers.loc[answers["actual"].notna(), column].agg(["min", "max"])
    return f"from {in_words(first)} to {in_words(last)}"


def against(rmse_ratio: float, rival: str) -> str:
    """Finish a sentence such as "Its errors were 12% smaller than those of the past mean"."""
    return f"{smaller_or_larger(rmse_ratio)} those of {rival}"


def coverage_column(scores: pd.DataFrame, level: float) -> dict[str, list[Cell]]:
    return {f"Within the {interval_name(level)}": shares(scores["coverage"])}


def comparison_table(caption: str, keys: Columns, rows: pd.DataFrame) -> Table:
    """Set our errors beside the rivals'. `keys` are the columns that say what each row is.

    Each error has three significant digits of its own, since the rows may differ in their units.
    """
    columns: Columns = {
        **keys,
        "Periods": numbers(rows["n"], 0),
        "Our RMSE": [numbers([error])[0] for error in rows["rmse"]],
        "Their RMSE": [numbers([error])[0] for error in rows["rival_rmse"]],
        "Ratio": numbers(rows["ratio"], 2),
        "p-value": numbers(rows["p_value"], 2),
    }
    return Table(caption, columns, "On the periods that both have. A ratio below 1 favours ours.")


def judgement_sentences(scores: pd.DataFrame | None, names: Names) -> Iterator[str]:
    """Say for each target whether judgement helped, over all its horizons or steps."""
    for target, rows in () if scores is None else scores.groupby("target"):
        errors = rows[["rmse_published", "rmse_before_judgement"]]
        after, before = np.sqrt(np.average(errors**2, axis=0, weights=rows["n"]))
        verdict = "helped" if after < before else "did harm"
        is_same = np.isclose(after, before, atol=0)
        verdict = "made no difference" if is_same else verdict
        yield (
            f"Judgement {verdict} for {names.full(target)}: over "
            f"{counted(rows['n'].sum(), 'published forecast')} the RMSE "
            f"was {numbers([after])[0].text}, against {numbers([before])[0].text} before judgement."
        ) + ("" if is_same or (rows["p_value"] < 0.05).any() else " The gap could well be luck.")


def judgement_tables(scores: pd.DataFrame | None, names: Names) -> Iterator[Table]:
    """Set the published rounds' errors beside those before judgement, if there are any."""
    if scores is not None and len(scores):
        by = scores.columns[1]
        columns: Columns = {
            "Series": names.cells(scores["target"]),
            by.capitalize(): numbers(scores[by], 0),
            "Periods": numbers(scores["n"], 0),
            "Published RMSE": [numbers([error])[0] for error in scores["rmse_published"]],
            "Before judgement": [numbers([error])[0] for error in scores["rmse_before_judgement"]],
            "Ratio": numbers(scores["ratio"], 2),
            "p-value": numbers(scores["p_value"], 2),
        }
        yield Table("Did judgement help?", columns, "A ratio below 1 says that it did.")
