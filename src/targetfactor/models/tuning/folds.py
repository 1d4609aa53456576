"""Cross-validation: the folds of a sample, and candidate models' predictions of held-out rows."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.threads import threads_for
from ...errors import InputError
from ...notes import collecting
from ..fitted import FittedModel, estimate_each
from ..layout.schema import Schema
from ..layout.timeline import AlignedData
from ..options import FitPlan

FOLDS = 5  # as in scikit-learn
FEWEST_ROWS = 2 * FOLDS  # with a target; forward in time, each fold then holds out one
# The fewest dates that the first forward fold should train on: in all, and for each predictor.
# Both were chosen on the benchmarks.
_FIRST_TRAINING, _FIRST_PER_PREDICTOR = 24, 1.5
# A rule of thumb for the autocorrelation at which undated rows are taken to be in some order.
_ORDERED = 0.4
# The size of errors changes over time. Their weight halves over this share of the held-out dates,
# which was chosen on the benchmarks.
_MEMORY = 0.08
_TOLERANCE = 1e-5  # of EM in a fold; the last digits of a likelihood change no ranking


class _Fold(NamedTuple):
    """One split of the sample, as positions on its grid."""

    train: Array
    held: Array  # the rows in which the held-out periods of the targets end


def _until(data: AlignedData, stop: int, pad: int) -> AlignedData:
    """Return the periods before `stop`, then `pad` empty ones in which slow periods can end."""
    X, Y, controls = (cells[: stop + pad].copy() for cells in (data.X, data.Y, data.controls))
    X[stop:], Y[stop:] = np.nan, np.nan
    edges = None if data.edges is None else data.edges[data.edges <= stop]
    importance = None if data.importance is None else data.importance[: stop + pad]
    return AlignedData(data.first, X, Y, controls, data.rows[data.rows < stop], edges, importance)


def _times(index: pd.Index | None) -> Array | None:
    """Return the rank in time of each label, by the index or its first level that holds dates."""
    if index is None:
        return None
    for labels in map(index.get_level_values, range(index.nlevels)):
        is_iso = labels.inferred_type == "string" and labels.str.match(r"\d{4}-\d\d").all()
        if is_iso or labels.inferred_type in ("period", "datetime64", "datetime", "date"):
            return pd.factorize(labels, sort=True)[0]
    return None


def _first_training(n_dates: int, n_predictors: int) -> int:
    """Return the number of dates that the first forward fold trains on: a quarter to a half.

    It is raised with the number of predictors only if half the dates can determine a regression.
    """
    half, enough = n_dates // 2, _FIRST_TRAINING
    if n_predictors <= half:
        enough = max(enough, int(_FIRST_PER_PREDICTOR * n_predictors))
    return max(n_dates // 4, min(half, enough))


def _undated_folds(X: Array, Y: Array) -> tuple[Array, Array]:
    """Return a rank for each standardised row, which its copies share, and the fold of each row.

    Rows are dealt out by their distance from the mean, so that their order changes nothing. But if
    neighbouring rows have similar targets, as in a time series or in repeated measurements, they
    would leak into each other's predictions. Each fold is then a block of consecutive rows.
    """
    distances = np.nansum(np.hstack([X, Y]) ** 2, axis=1)
    _, firsts, ranks = np.unique(
        (distances / distances.max()).round(10), return_index=True, return_inverse=True
    )
    n, in_order = len(firsts), np.nan_to_num(Y[np.sort(firsts)])
    autocorrelation = (in_order[1:] * in_order[:-1]).sum() / (in_order**2).sum()
    if autocorrelation < max(_ORDERED, 3 / np.sqrt(n)):  # The second is three standard errors.
        return ranks, ranks % FOLDS
    return ranks, (firsts.argsort().argsort() * FOLDS // n)[ranks]


@dataclass(frozen=True)
class Folds:
    """A sample's folds. Between them they hold out n rows, each with at least one target."""

    schema: Schema
    data: AlignedData
    folds: list[_Fold]
    n_distinct: int  # the held-out rows that differ, or their dates
    recency: Array  # (n,) each one's weight in the spread of the next error
    fewest_trained: int  # the distinct rows that the smallest fold trains on

    @classmethod
    def of(cls, schema: Schema, data: AlignedData, index: pd.Index | None) -> "Folds | None":
        """Split the sample, or return None if it is too small.

        The folds run forward in time if the rows are linked, or if X's `index` dates them.
        """
        rows = np.unique(data.target_rows)
        rows = rows[~np.isnan(data.Y[rows]).all(axis=1)]
        if data.importance is not None:
            rows = rows[data.target_importance()[rows] > 0]
        times = np.arange(len(data.X)) if schema.timing.sequential else _times(index)
        if times is None:
            ranks, fold = _undated_folds(schema.x.apply(data.X[rows]), schema.y.apply(data.Y[rows]))
        else:
            ranks = np.unique(times[rows], return_inverse=True)[1]
        if (n := int(ranks.max()) + 1) < FEWEST_ROWS:
            return None
        if times is None:
            first, masks = 0, [(fold != i, fold == i) for i in range(FOLDS)]
        else:
            first = _first_training(n, len(schema.used))
            blocks = np.array_split(np.arange(first, n), FOLDS)
            masks = [(ranks < block[0], np.isin(ranks, block)) for block in blocks]
        half_life = max(_MEMORY * (n - first), 2 * FOLDS) if first else np.inf
        recency = 0.5 ** ((n - np.concatenate([ranks[held] for _, held in masks])) / half_life)
        folds = [_Fold(rows[train], rows[held]) for train, held in masks]
        fewest = len(folds[0].train) if first else len(np.unique(ranks[masks[0][0]]))
        if schema.timing.sequential:
            fewest = int(folds[0].train[-1]) + 1  # A slow target's period spans several rows.
        return cls(schema, data, folds, n - first, recency, fewest)

    @cached_property
    def _rows(self) -> Array:
        """The rows that any fold trains on or holds out."""
        return np.union1d(self.folds[-1].train, self.folds[-1].held)

    @cached_property
    def _has_gaps(self) -> bool:
        tables = self.data.X[np.ix_(self._rows, self.schema.used)], self.data.Y[self._rows]
        return any(np.isnan(table).any() for table in tables)

    @cached_property
    def held(self) -> Array:
        """The (n,) held-out rows, in the order of the folds."""
        return np.concatenate([fold.held for fold in self.folds])

    @property
    def importance(self) -> Array:
        """The (n, q) number of times that each held-out target counts: zero if it is missing."""
        data, seen = self.data, 1.0 - np.isnan(self.data.Y[self.held])
        return seen if data.importance is None else seen * data.target_importance()[self.held, None]

    def _training(self, fold: _Fold) -> AlignedData:
        timing = self.schema.timing
        if not timing.sequential:
            return self.data.take(fold.train)
        return _until(self.data, int(fold.train[-1]) + 1, len(self.data.X) if timing.slow else 0)

    def _test(self, fold: _Fold) -> tuple[AlignedData, Array]:
        """Return the data without the held-out targets, and a mask of its predictions of them."""
        if not self.schema.timing.sequential:
            return self.data.take(fold.held).without_targets(), np.ones(len(fold.held), dtype=bool)
        cut, hidden = int(fold.train[-1]) + 1, self.data.Y.copy()
        hidden[cut:] = np.nan
        test = replace(self.data, Y=hidden, rows=self.data.rows[self.data.rows >= cut])
        return test, np.isin(test.target_rows, fold.held)

    def stated_variances(self, fitted: FittedModel) -> Array:
        """Return the (n, q) variances that a model itself gives to the held-out predictions."""
        folds = self.folds if self.schema.timing.sequential else [_Fold(self.held[:0], self.held)]
        return np.vstack(
            [
                np.einsum("tjj->tj", fitted.infer(test, filtered=True).target_cov())[is_held]
                for test, is_held in map(self._test, folds)
            ]
        )

    def has_closed_form(self, plan: FitPlan) -> bool:
        """Return whether the candidates need no EM, and so can share all their decompositions."""
        timing, data = self.schema.timing, self.data
        is_static = plan.model.has_closed_form and not (timing.sequential or data.controls.size)
        return is_static and plan.solver.accelerated and not self._has_gaps

    def _in_closed_form(
        self, plans: Sequence[FitPlan], schema: Schema, train: AlignedData, fold: _Fold
    ) -> Iterator[Array]:
        """Yield each candidate's held-out predictions, from one decomposition for each power."""
        obs, X = schema.observations(train), schema.x.apply(self.data.X[fold.held], schema.used)
        for _, group in groupby(plans, lambda plan: plan.relevance):
            models = [plan.model for plan in group]
            counts = [min(model.n_factors, X.shape[1]) for model in models]
            coef = models[0].noise.for_sample(obs).static_regressions(obs, counts)
            yield from schema.y.mean + schema.y.scale * np.tensordot(X, coef, 1).swapaxes(0, 1)

    def _by_em(
        self, plans: Sequence[FitPlan], schema: Schema, train: AlignedData, fold: _Fold
    ) -> Iterator[Array]:
        """Yield each candidate's held-out predictions from its own fit, or NaN if that fails."""
        test, is_held = self._test(fold)
        for plan in plans:
            solver = replace(plan.solver, tol=max(plan.solver.tol, _TOLERANCE), n_starts=1)
            try:
                [fitted] = estimate_each([replace(plan, solver=solver)], schema, train)
                yield fitted.infer(test, filtered=True).target_mean()[is_held]
            except InputError:
                yield np.full((len(fold.held), schema.n_targets), np.nan)

    def errors(self, plans: Sequence[FitPlan]) -> Array:
        """Return the (1 + c, n, q) held-out errors of the training mean and of c candidates.

        They are NaN where a fold allows no fit, as when a target is constant there. A prediction
        beyond the range of its target is clipped to it, so that one outlier in X cannot dominate.
        """
        predict = self._in_closed_form if self.has_closed_form(plans[0]) else self._by_em
        targets = self.data.Y[self._rows]
        lowest, highest, by_fold = np.fmin.reduce(targets), np.fmax.reduce(targets), []
        with collecting(), threads_for(self.data.X.size):  # The final fit gives its own warnings.
            for fold in self.folds:
                train, actual = self._training(fold), self.data.Y[fold.held]
                found = np.full((1 + len(plans), *actual.shape), np.nan)
                with suppress(InputError):
                    schema = plans[0].schema_for(self.schema.timing, train, self.schema.names)
                    found[0], found[1:] = schema.y.mean, [*predict(plans, schema, train, fold)]
                by_fold.append(actual - found.clip(lowest, highest))
        return np.hstack(by_fold)
