"""One origin's data as forecasters get it: predictors, and training pairs for each outcome."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.choice import for_modelling
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.outliers import OutlierRule
from ...data.scaling import Scaling
from ...errors import InputError
from ...paths.target import Outcome, Target
from .problem import Memo, Predictors, Problem
from .realign import realign
from .records import OutlierCell, Treatment
from .sample import FEWEST_PAIRS, Sample


class TrainingPairs(NamedTuple):
    """The rows of an outcome's window, and what followed each."""

    rows: Array
    outcomes: Array
    is_outlier: Array

    @property
    def kept(self) -> Array:
        return self.outcomes[~self.is_outlier]


def require_pairs(count: int) -> None:
    if count < FEWEST_PAIRS:
        raise InputError(
            f"there are only {count} training pairs, and {FEWEST_PAIRS} are needed. Use a shorter "
            "horizon or more data."
        )


class Window:
    """All targets and forecasters of an origin share one, and the work that it keeps."""

    def __init__(self, sample: Sample, known: SeriesByName, origin: int) -> None:
        self.sample, self.origin = sample, origin
        modelled = for_modelling(known.values(), sample.calendar, sample.first_day(origin))
        self.series = {item.name: item for item in modelled}
        self.treatment = Treatment()
        self._dataset = Dataset.of(modelled, [], sample.calendar, sample.first, origin)
        self._realigned = realign(self._dataset, sample.start)
        self._by_first_row: dict[int, Predictors] = {}

    def target(self, name: str) -> Target:
        return self.sample.target(self.series[name], self.origin)

    def predictors(self, first: int) -> Predictors:
        """From that row to the origin, cleaned and standardised on those rows."""
        if first not in self._by_first_row:
            self._by_first_row[first] = self._cleaned(first)
        return self._by_first_row[first]

    def _cleaned(self, first: int) -> Predictors:
        values, moved = self._realigned.values[first:], self._realigned.moved
        names = self._dataset.grid.names
        if not self._by_first_row:
            self.treatment.moved.extend(names[j] for j in np.flatnonzero(moved))
        if self.sample.outliers:
            rule = OutlierRule.fit(values)
            outliers = rule.cells(values)
            has_shifted = (rule.beyond(values) & ~outliers).any(axis=0)
            self.treatment.shifted.extend(names[j] for j in np.flatnonzero(has_shifted))
            values = values.copy()
            values[outliers] = np.nan
            for i, j in np.argwhere(outliers).tolist():
                period = self.sample.first + first + i - math.floor(moved[j])
                self.treatment.outliers.append(OutlierCell(names[j], period))
        scaling = Scaling.of(values, names)
        self.treatment.left_out.extend(names[j] for j in np.flatnonzero(~scaling.varies))
        used = np.flatnonzero(scaling.varies)
        if not len(used):
            raise InputError("every predictor is constant or empty in the window.")
        return Predictors(scaling.apply(values, used), [names[j] for j in used])

    def pairs(self, outcomes: Sequence[Outcome]) -> list[TrainingPairs]:
        """For each outcome. Their outliers are judged apart, but in one table."""
        rows = [self.sample.pair_rows(outcome.values) for outcome in outcomes]
        table = np.full((max(map(len, rows)), len(outcomes)), np.nan, order="F")
        for column, outcome, own in zip(table.T, outcomes, rows, strict=True):
            require_pairs(len(own))
            column[: len(own)] = outcome.values[own]
        is_outlier = np.zeros(table.shape, dtype=bool)
        if self.sample.outliers:
            n_summed = np.array([outcome.n_summed for outcome in outcomes])
            is_outlier = OutlierRule.fit(table, n_summed).cells(table)
        return [
            TrainingPairs(own, table[: len(own), j], is_outlier[: len(own), j])
            for j, own in enumerate(rows)
        ]

    def problem(self, outcome: Outcome, horizon: int) -> Problem:
        """For one direct regression."""
        sample, [pairs] = self.sample, self.pairs([outcome])
        first, own = int(pairs.rows[0]), outcome.own[sample.start :]
        if sample.outliers:
            # A lag cannot be left out without losing its pair, so it is clipped instead.
            own = OutlierRule.fit(outcome.own[pairs.rows, None]).clipped(own[:, None])[:, 0]
        if pairs.kept.std() <= 2e-15 * abs(pairs.kept.mean()) or np.isnan(own).all():
            raise InputError("the target is constant in the window.")
        return Problem(
            predictors=self.predictors(first),
            rows=pairs.rows[~pairs.is_outlier] - first,
            outcome=pairs.kept,
            own=own,
            horizon=horizon,
            per_year=sample.calendar.per_year,
            factors=sample.factors,
            lags=sample.lags,
        )


@dataclass(frozen=True)
class PathProblem:
    """What a forecaster is given: one target, and the steps of its path that are needed."""

    window: Window
    target: Target
    steps: Array  # in order; the last is S
    transformed_is_enough: bool = False  # whether no answer needs the target's level
    memo: Memo = field(default_factory=Memo, init=False)

    @property
    def n_steps(self) -> int:
        return int(self.steps[-1])
