"""Choosing the number of factors by cross-validated prediction of the targets."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..errors import InputError
from ..notes import collecting
from .fitted import estimate
from .layout.schema import Schema
from .layout.timeline import AlignedData
from .options import FitPlan

FOLDS = 5  # as in scikit-learn
MOST_FACTORS = 12  # a limit on the time that the search takes


class _Fold(NamedTuple):
    train: AlignedData
    test: AlignedData  # without the targets that are to be predicted
    actual: Array  # those targets, for each of the test data's target periods


def _until(data: AlignedData, stop: int, pad: int) -> AlignedData:
    """Return the periods before `stop`, then `pad` empty ones in which slow periods can end."""
    X, Y, controls = (cells[: stop + pad].copy() for cells in (data.X, data.Y, data.controls))
    X[stop:], Y[stop:] = np.nan, np.nan
    edges = None if data.edges is None else data.edges[data.edges <= stop]
    importance = None if data.importance is None else data.importance[: stop + pad]
    return AlignedData(data.first, X, Y, controls, data.rows[data.rows < stop], edges, importance)


def _independent_fold(data: AlignedData, held: Array, forward: bool) -> _Fold:
    train = np.arange(held[0]) if forward else np.setdiff1d(data.rows, held)
    test = replace(data.take(held), Y=np.full_like(data.Y[held], np.nan))
    return _Fold(data.take(train), test, data.Y[held])


def _sequential_fold(data: AlignedData, held: Array, cut: int, pad: int) -> _Fold:
    """Return a fold that trains on the rows before `cut`, and filters the rest without y."""
    hidden = data.Y.copy()
    hidden[cut:] = np.nan
    test = replace(data, Y=hidden, rows=data.rows[data.rows >= cut])
    is_held = np.isin(test.target_rows, held)[:, None]
    return _Fold(_until(data, cut, pad), test, np.where(is_held, data.Y[test.target_rows], np.nan))


def _folds(schema: Schema, data: AlignedData, forward: bool) -> Iterator[_Fold]:
    """Yield the folds. If `forward`, they cover the later half, and train on earlier rows only."""
    ends = np.unique(data.target_rows)
    ends = ends[~np.isnan(data.Y[ends]).all(axis=1)]
    for held in np.array_split(ends[len(ends) // 2 :] if forward else ends, FOLDS):
        if not len(held):
            continue
        if schema.timing.sequential:
            cut = int(ends[ends < held[0]].max(initial=-1)) + 1
            yield _sequential_fold(data, held, cut, len(data.X) if schema.timing.slow else 0)
        else:
            yield _independent_fold(data, held, forward)


def _squared_errors(plan: FitPlan, schema: Schema, fold: _Fold, most: int) -> list[Array]:
    """Return the standardised squared errors with 1, 2, ... factors, as far as the fold allows."""
    losses, counts = [], np.ones((1, 1))
    if fold.test.importance is not None:
        counts = fold.test.target_importance()[fold.test.target_rows, None]
    with suppress(InputError):
        fold_schema = plan.schema_for(schema.timing, fold.train, schema.names)
        for k in range(1, most + 1):
            fitted = estimate(plan.with_factors(k), fold_schema, fold.train)
            errors = fitted.infer(fold.test, filtered=True).target_mean() - fold.actual
            losses.append((counts * (errors / schema.y.scale) ** 2)[~np.isnan(fold.actual)])
    return losses


def most_factors(schema: Schema, data: AlignedData, lags: int) -> int:
    """Return the largest number of factors that is worth trying."""
    return max(1, min(MOST_FACTORS, len(schema.used), (len(data.rows) - 1) // (lags + 1)))


def choose_factors(
    plan: FitPlan, schema: Schema, data: AlignedData, days: Array | None, most: int = MOST_FACTORS
) -> tuple[int, Array]:
    """Return the fewest factors within a standard error of the best, and each count's loss.

    Validation runs forward in time if the rows' order matters, or if `days` dates them.
    """
    if plan.prior_cov is not None:
        raise InputError("prior_cov fixes the number of factors: set n_components to it.")
    forward = schema.timing.sequential or days is not None
    if days is not None and not schema.timing.sequential:
        data = data.take(days.argsort())
    quick = replace(plan, solver=replace(plan.solver, tol=max(plan.solver.tol, 1e-6), n_starts=1))
    with collecting():  # the final fit reports whatever applies to it
        folds = _folds(schema, data, forward)
        by_fold = [_squared_errors(quick, schema, fold, most) for fold in folds]
    by_fold = [losses for losses in by_fold if losses]
    if not by_fold:
        raise InputError("Too few target values to cross-validate. Set n_components to a number.")

    tried = min(map(len, by_fold))
    loss = np.hstack([np.array(losses[:tried]) for losses in by_fold])  # (factors, cells)
    excess = loss - loss[loss.mean(axis=1).argmin()]
    is_close = excess.mean(axis=1) <= excess.std(axis=1) / np.sqrt(loss.shape[1])
    return int(is_close.argmax()) + 1, loss.mean(axis=1)
