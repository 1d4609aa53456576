"""Forecasts and nowcasts in words and tables, beside the latest actual value and the last round."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .cells import digits_for
from .names import Names
from .section import Answer, Cell, Table, numbers, periods, shares
from .words import briefly, in_words, number, per_cent, when

PROBABILITY = "probability"
_COMPARISONS = {">=": "at or above", "<=": "at or below", ">": "above", "<": "below"}


@dataclass(frozen=True)
class Outlook:
    """One target's answers, a row for each period, with its past in the same units."""

    rows: pd.DataFrame  # target, period, mean, std, lower, upper, units and maybe previous_mean
    past: pd.Series
    names: Names
    level: float
    past_note: str = ""  # if the past is not measured quite as the answers are

    @property
    def target(self) -> str:
        return self.rows["target"].iloc[0]

    @property
    def name(self) -> str:
        return self.names.full(self.target)

    @property
    def units(self) -> str:
        units = self.names.units(self.target, self.rows["units"].iloc[0])
        return "in the data's own units" if units == "level" else units  # which may be growth

    @property
    def units_of_parts(self) -> str:
        """Of a contribution to an answer, or to its change."""
        is_per_cent = re.match("%|per ?cent$", self.units, re.IGNORECASE)
        return "percentage points" if is_per_cent else self.units

    @cached_property
    def is_probability(self) -> bool:
        return self.rows["units"].iloc[0] == PROBABILITY

    @cached_property
    def digits(self) -> int:
        """As many decimals as the surest of the answers supports."""
        return digits_for(self.rows["std"].min())

    def text(self, value: float) -> str:
        return per_cent(value) if self.is_probability else number(value, self.digits)

    def cells(self, values: Any) -> list[Cell]:
        return [Cell(self.text(value), is_number=True) for value in values]

    def gap(self, value: float, earlier: float) -> str:
        """The difference between two answers as they are shown, so that a row adds up."""
        scale, digits = (100, 0) if self.is_probability else (1, self.digits)
        gap = round(scale * value, digits) - round(scale * earlier, digits)
        text = number(gap, digits, signed=True)
        return f"{text} points" if self.is_probability and text else text

    def gaps(self, column: str) -> list[Cell]:
        """Between the answers and another of their columns."""
        pairs = zip(self.rows["mean"], self.rows[column], strict=True)
        return [Cell(self.gap(*pair), is_number=True) for pair in pairs]

    def interval(self, row: Any) -> str:
        return "" if self.is_probability else f"{self.text(row.lower)} to {self.text(row.upper)}"

    def range_column(self, rows: pd.DataFrame) -> dict[str, list[Cell]]:
        """The intervals of some answers, under their heading."""
        cells = [Cell(self.interval(row), is_number=True) for row in rows.itertuples()]
        return {f"{100 * self.level:g}% range": cells}

    @property
    def previous_round(self) -> dict[str, pd.Series]:
        """Its answers under their name, if there was one."""
        has_one = "previous_mean" in self.rows
        return {"Previous round": self.rows["previous_mean"]} if has_one else {}

    def _latest(self) -> tuple[str, pd.Period] | None:
        if (period := self.past.last_valid_index()) is None:
            return None
        return number(self.past[period], 0 if self.is_probability else self.digits), period

    def _previous(self, row: Any) -> Cell:
        if np.isnan(previous := getattr(row, "previous_mean", np.nan)):
            return Cell("")
        return Cell(self.text(previous), f"change {self.gap(row.mean, previous)}")

    def answer(self, row: Any, kind: str) -> Answer:
        """`kind` says what the number is, such as "nowcast"."""
        latest = Cell("")
        if found := self._latest():
            latest = Cell(found[0], f"{briefly(found[1])} {self.past_note}".strip())
        chance = "" if self.is_probability else f"{100 * self.level:g}% chance"
        return Answer(
            series=self.names.cell(self.target),
            units=self.units,
            period=Cell(briefly(row.period), kind),
            value=Cell(self.text(row.mean)),
            interval=Cell(self.interval(row), chance),
            latest=latest,
            previous=self._previous(row),
        )

    def sentence(self, row: Any, link: str = "in") -> str:
        period = when(row.period) if link == "in" else f"{link} {in_words(row.period)}"
        words = f"{self.name}: {self.text(row.mean)} {period} ({self.units})"
        if found := self._latest():
            words += f", against {found[0]} {when(found[1])} {self.past_note}".rstrip()
        if previous := self._previous(row).text:
            words += f". The previous round gave {previous}"
        return f"{words}."

    def table(self, heading: str) -> Table:
        """Every period. `heading` names the answers' column."""
        columns: dict[str, Any] = {
            "Period": periods(self.rows["period"]),
            heading: self.cells(self.rows["mean"]),
            **self.range_column(self.rows),
        }
        if "previous_mean" in self.rows:
            columns["Previous round"] = self.cells(self.rows["previous_mean"])
            columns["Change"] = self.gaps("previous_mean")
        return Table(f"{heading} by period, {self.units}", columns, is_folded=len(self.rows) > 6)

    def quantile_table(self, quantiles: pd.DataFrame) -> Table:
        rows = quantiles[quantiles["target"] == self.target]
        wide = rows.pivot_table("value", "period", "quantile", sort=False)
        columns = {f"{100 * q:g}%": numbers(wide[q], self.digits) for q in wide}
        note = "Each column has the value that the outcome stays under with that chance."
        return Table(f"Quantiles, {self.units}", {"Period": periods(wide.index), **columns}, note)

    def chance_tables(self, probabilities: pd.DataFrame) -> list[Table]:
        rows = probabilities[probabilities["target"] == self.target]
        return [
            Table(
                f"The chance of {event_in_words(str(event), self.target, self.names)}",
                {
                    "Period": periods(own["period"]),
                    "In that period": shares(own["probability"]),
                    "At some time by then": shares(own["by_then"]),
                },
                is_folded=len(own) > 6,
            )
            for event, own in rows.groupby("event", sort=False)
        ]


def event_in_words(event: str, target: str, names: Names) -> str:
    """As "Unemployment rate (UNRATE) above 5", from "UNRATE>5"."""
    found = re.fullmatch(r".*?([<>]=?)\s*([^<>]+)", event, re.DOTALL)
    return f"{names.full(target)} {_COMPARISONS[found[1]]} {found[2]}" if found else event
