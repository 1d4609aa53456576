"""What the page says of a backtest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...report.answers import event_in_words
from ...report.names import Names
from ...report.section import (
    Block,
    Cell,
    Figure,
    Heading,
    Section,
    Table,
    numbers,
    numbers_of_any_size,
    shares,
)
from ...report.words import in_words, per_cent, smaller_or_larger

_MODELS = {
    "auto": "The default model",
    "ptfa": "Targeted factors",
    "ptfa-sv": "Targeted factors with changing volatility",
    "ptfa-dfm": "Dynamic targeted factors",
    "mean": "The past mean",
    "ar": "An autoregression",
    "pca": "Principal components",
    "pca-ar": "Principal components with own lags",
    "ppca": "Probabilistic principal components",
    "pls": "Partial least squares",
    "3prf": "The three-pass regression filter",
    "ridge": "Ridge regression",
    "random-walk": "No change",
    "drift": "The past trend",
    "last-year": "The same as a year before",
}


def model_name(model: str) -> str:
    return _MODELS.get(model, model)


def in_a_sentence(model: str) -> str:
    if model in ("random-walk", "last-year"):
        return f"a forecast of {_MODELS[model].lower()}"
    return _MODELS[model].lower() if model in _MODELS else model


def _model_cells(models: pd.Series) -> list[Cell]:
    return [Cell(model_name(model), model if model in _MODELS else "") for model in models]


@dataclass(frozen=True, kw_only=True)
class BacktestPage:
    """The tables are those of `Backtest`. Errors are root mean squares, in the targets' units."""

    overall: pd.DataFrame  # by model, the most accurate first
    forecasts: pd.DataFrame
    scores: pd.DataFrame
    event_scores: pd.DataFrame | None
    comparison: pd.DataFrame | None
    has_calibration: bool
    baseline: str
    level: float
    names: Names
    units: dict[str, str]  # by target

    @property
    def _within(self) -> str:
        return f"Outcomes within the {100 * self.level:g}% range"

    def _summary(self) -> Table:
        columns: dict[str, list] = {
            "Model": _model_cells(self.overall["model"]),
            "Error against the baseline's": numbers(np.sqrt(self.overall["msfe_ratio"]), 2),
            self._within: shares(self.overall["coverage"]),
        }
        return Table("Accuracy over all series and horizons", columns)

    def _verdict(self) -> str:
        if self.scores.empty:
            return "No forecast has an actual value to be scored against yet."
        scored = self.forecasts.dropna(subset="actual")
        first, last = map(in_words, scored["origin"].agg(["min", "max"]))
        best, baseline = self.overall.iloc[0], in_a_sentence(self.baseline)
        verdict = f"no model was more accurate than the baseline, {baseline}"
        if len(self.overall) == 1:
            verdict = f"{per_cent(best['coverage'])} of outcomes fell within their ranges"
        elif best["model"] != self.baseline:
            verdict = (
                f"the most accurate was {in_a_sentence(best['model'])}. Its errors were "
                f"{smaller_or_larger(np.sqrt(best['msfe_ratio']))} those of {baseline}"
            )
        return f"In forecasts made from {first} to {last}, {verdict}."

    def _scores(self, target: str) -> Table:
        rows = self.scores[self.scores["target"] == target].sort_values("horizon", kind="stable")
        columns: dict[str, list] = {
            "Periods ahead": numbers(rows["horizon"], 0),
            "Model": _model_cells(rows["model"]),
            "Forecasts": numbers(rows["n"], 0),
            "Error": numbers(np.sqrt(rows["msfe"])),
            "Against the baseline's": numbers(np.sqrt(rows["msfe_ratio"]), 2),
            "p-value": numbers(rows["dm_pvalue"], 2),
            self._within: shares(rows["coverage"]),
            "May be the best": list(rows["in_mcs"].map({True: "yes", False: "no"}).fillna("")),
        }
        caption = f"Accuracy by horizon, {self.units[target]}"
        return Table(caption, columns, is_folded=len(rows) > 12)

    def _events(self, table: pd.DataFrame) -> Table:
        events = zip(table["event"], table["target"], strict=True)
        columns: dict[str, list] = {
            "Event": [event_in_words(event, target, self.names) for event, target in events],
            "Periods ahead": numbers(table["horizon"], 0),
            "Model": _model_cells(table["model"]),
            "Mean chance given": shares(table["mean_probability"]),
            "How often it happened": shares(table["frequency"]),
            "Brier score": numbers(table["brier"], 3),
        }
        return Table("Events", columns, "A lower Brier score is better.", len(table) > 12)

    def _rivals(self, table: pd.DataFrame) -> Table:
        columns: dict[str, list] = {
            "Series": self.names.cells(table["target"]),
            "Periods ahead": numbers(table["horizon"], 0),
            "Model": _model_cells(table["model"]),
            "Rival": list(table["rival"]),
            "Forecasts": numbers(table["n"], 0),
            "Our error": numbers_of_any_size(table["rmse"]),
            "Their error": numbers_of_any_size(table["rival_rmse"]),
            "Ratio": numbers(table["ratio"], 2),
            "p-value": numbers(table["p_value"], 2),
        }
        note = "On the forecasts that both made. A ratio below 1 favours ours."
        return Table("Against others", columns, note)

    def _blocks(self) -> Iterator[Block]:
        has_rivals = len(self.overall) > 1
        if has_rivals:
            yield Figure("ratios")
        if self.has_calibration:
            yield Figure("calibration")
        if self.comparison is not None:
            yield self._rivals(self.comparison)
        if self.event_scores is not None:
            yield self._events(self.event_scores)
        for target in self.scores["target"].unique():
            yield Heading(self.names.cell(target))
            if has_rivals:
                yield Figure("cumulative", target)
            yield self._scores(target)

    def section(self, remarks: list[str]) -> Section:
        sentences = [self._verdict(), *remarks]
        return Section(summary=self._summary(), sentences=sentences, blocks=list(self._blocks()))
