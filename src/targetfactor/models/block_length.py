"""How long the bootstrap's blocks must be, to keep what ties a sample's periods together."""

import math

import numpy as np

from ..core.arrays import Array
from ..core.observations import Batch
from .fitted import FittedModel
from .timeline import AlignedData

_TOLERANCE = 0.05  # the share of a long-run variance that the blocks may miss
_FEWEST_BLOCKS = 8
_MOST_SERIES = 200  # of a batch; more would not change their average
# A block is this many times as long as the periods that one term of the likelihood spans.
_SPANS_IN_A_BLOCK = 3.5


def correlation_at(lags: Array, length: float) -> Array:
    """Between the weights of periods so far apart. Over all lags it adds up to `length`."""
    return np.exp(-np.pi * (lags / length) ** 2)


def _mean_autocorrelation(batch: Batch, factors: Array, counts: Array) -> Array:
    """(n,) by lag, of the products of series and factors, whose means the estimates rest on."""
    some = slice(None, None, math.ceil(len(batch.columns) / _MOST_SERIES))
    values, weights = batch.values[:, some], batch.seen[:, some] * counts[:, None]
    n = len(values)
    power = np.zeros(n + 1)
    for factor in factors.T:
        products = values * factor[:, None]
        means = (weights * products).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
        centred = weights * (products - means)
        centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
        power += (np.abs(np.fft.rfft(centred, 2 * n, axis=0)) ** 2).sum(axis=1)
    autocovariance = np.fft.irfft(power)[:n]
    return autocovariance / max(autocovariance[0], 1e-300)


def _before_the_noise(autocorrelation: Array) -> Array:
    """Up to the first pair of lags whose sum is not positive (Geyer, 1992)."""
    pairs = autocorrelation[: len(autocorrelation) // 2 * 2].reshape(-1, 2).sum(axis=1)
    n_positive = int(np.argmax(np.r_[pairs, 0.0] <= 0))
    return autocorrelation[: 2 * n_positive]


def _shortest_length(autocorrelation: Array) -> float:
    """At which the draws have nearly all of the long-run variance of such a series."""
    later = autocorrelation[1:]
    lags, long_run = np.arange(1, len(later) + 1), 1 + 2 * later.sum()
    length = 1.0
    while abs(2 * later @ (1 - correlation_at(lags, length))) > _TOLERANCE * max(long_run, 1.0):
        length *= 1.1
    return length


def block_length(fitted: FittedModel, sample: AlignedData) -> float:
    """In the model's periods: the longest that the predictors or the targets call for."""
    inference, model = fitted.infer(sample), fitted.model
    n_periods = len(sample.X)
    importance = np.ones(n_periods) if sample.importance is None else sample.importance
    needed = 1.0
    span = max(model.dynamics.lags + 1, 2) if model.has_memory else 0.0
    for batch, states in zip(inference.obs.batches, inference.posterior.rows, strict=True):
        factors = states.mean[:, : model.n_factors]
        autocorrelation = _mean_autocorrelation(batch, factors, importance[batch.periods])
        periods_in_a_row = n_periods / len(factors)
        length = _shortest_length(_before_the_noise(autocorrelation))
        needed = max(needed, length * periods_in_a_row)
        if batch.spans is not None:
            span = max(span, periods_in_a_row)
    affordable = min(needed, effective_size(sample) / _FEWEST_BLOCKS)
    return max(affordable, min(_SPANS_IN_A_BLOCK * span, n_periods / 4), 1.0)


def effective_size(sample: AlignedData) -> float:
    """The number of equally weighted periods that would say as much (Kish, 1965)."""
    if sample.importance is None:
        return len(sample.X)
    return float(sample.importance.sum() ** 2 / (sample.importance**2).sum())
