"""Choosing the number of factors by cross-validated prediction of the targets."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.params import Array, Settings
from ..errors import InputError
from ..notes import collecting
from .design import Design, design_for
from .inference import Inference
from .state import estimate
from .timeline import Sample

FOLDS = 5
MOST_FACTORS = 12


def _until(sample: Sample, stop: int, pad: int) -> Sample:
    """The periods before `stop`, then `pad` empty ones in which slow periods can end."""
    X, Y, controls = (part[: stop + pad].copy() for part in (sample.X, sample.Y, sample.controls))
    X[stop:], Y[stop:] = np.nan, np.nan
    edges = None if sample.edges is None else sample.edges[sample.edges <= stop]
    return Sample(sample.first, X, Y, controls, sample.rows[sample.rows < stop], edges)


def _folds(design: Design, sample: Sample, forward: bool) -> Iterator[tuple[Sample, Sample, Array]]:
    """Training sample, test sample without its targets, and those targets."""
    ends = np.unique(sample.target_rows)
    ends = ends[~np.isnan(sample.Y[ends]).all(axis=1)]
    for held in np.array_split(ends[len(ends) // 2 :] if forward else ends, FOLDS):
        if not len(held):
            continue
        if not design.layout.sequential:
            train = np.arange(held[0]) if forward else np.setdiff1d(sample.rows, held)
            test = replace(sample.take(held), Y=np.full_like(sample.Y[held], np.nan))
            yield sample.take(train), test, sample.Y[held]
            continue
        cut = int(ends[ends < held[0]].max(initial=-1)) + 1
        blind = sample.Y.copy()
        blind[cut:] = np.nan
        rows = sample.rows[sample.rows >= cut]
        test = replace(sample, Y=blind, rows=rows)
        actual = np.where(
            np.isin(test.target_rows, held)[:, None], sample.Y[test.target_rows], np.nan
        )
        yield _until(sample, cut, len(sample.X) if design.layout.slow else 0), test, actual


def choose_factors(
    design: Design, sample: Sample, settings: Settings, *, standardize: bool, forward: bool
) -> tuple[int, Array]:
    """The fewest factors within a standard error of the best, and each count's mean loss."""
    names = design.x.names, design.y.names, design.controls.names
    losses: list[list[Array]] = []
    with collecting():  # the final fit reports whatever applies to it
        for train, test, actual in _folds(design, sample, forward):
            losses.append([])
            try:
                own = design_for(design.layout, train, names, standardize)
                for k in range(1, MOST_FACTORS + 1):
                    quick = replace(settings, n_factors=k, tol=max(settings.tol, 1e-6))
                    state = estimate(own, train, quick, np.eye(k))
                    errors = Inference(state, test, filtered=True).target_mean() - actual
                    losses[-1].append((errors / design.y.scale)[~np.isnan(actual)] ** 2)
            except InputError:
                continue  # this fold supports no more factors
    losses = [fold for fold in losses if fold]
    if not losses:
        raise InputError("Too few target values to cross-validate. Set n_components to a number.")
    most = min(map(len, losses))
    loss = np.hstack([np.array(fold[:most]) for fold in losses])
    excess = loss - loss[loss.mean(axis=1).argmin()]
    close = excess.mean(axis=1) <= excess.std(axis=1) / np.sqrt(loss.shape[1])
    return int(close.argmax()) + 1, loss.mean(axis=1)
