"""The draws of a bootstrap: fits to the data under random weights, or else to simulations."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from ...core.arrays import Array
from ...core.observations import Batch
from ...errors import ModelWarning, warn
from ..fitted import FittedModel
from ..layout.timeline import AlignedData
from ..layout.withholding import needs_sample

# With weights on linked rows, EM monitors a likelihood that it does not maximise. Its changes stay
# of first order, so this tolerance leaves an error of a few hundredths of a standard error.
_LINKED_TOL = 1e-5

# The next four are tuning choices. benchmarks/bootstrap.py measures the coverage that they give.
_TOLERANCE = 0.05  # the share of a long-run variance that the blocks may miss
_FEWEST_BLOCKS = 8
_MOST_SERIES = 200  # of a batch; more would not change their average
# A block is this many times as long as the periods that one term of the likelihood spans.
_SPANS_IN_A_BLOCK = 3.5


def correlation_at(lags: Array, length: float) -> Array:
    """Return the correlation of the random weights at these lags. It sums to `length`."""
    return np.exp(-np.pi * (lags / length) ** 2)


def _mean_autocorrelation(batch: Batch, factors: Array, counts: Array) -> Array:
    """Return the mean autocorrelation, by lag, of the products of series and factors."""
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


def _initial_positive(autocorrelation: Array) -> Array:
    """Cut the autocorrelations at the first pair whose sum is not positive (Geyer, 1992)."""
    pairs = autocorrelation[: len(autocorrelation) // 2 * 2].reshape(-1, 2).sum(axis=1)
    n_positive = int(np.argmax(np.r_[pairs, 0.0] <= 0))
    return autocorrelation[: 2 * n_positive]


def _shortest_length(autocorrelation: Array) -> float:
    """Return the shortest block length that captures nearly all of the long-run variance."""
    later = autocorrelation[1:]
    lags, long_run = np.arange(1, len(later) + 1), 1 + 2 * later.sum()
    length = 1.0
    while abs(2 * later @ (1 - correlation_at(lags, length))) > _TOLERANCE * max(long_run, 1.0):
        length *= 1.1
    return length


def block_length(fitted: FittedModel, sample: AlignedData) -> float:
    """Return the block length in the model's periods: the longest that any batch needs."""
    inference, model = fitted.infer(sample), fitted.model
    n_periods = len(sample.X)
    importance = np.ones(n_periods) if sample.importance is None else sample.importance
    needed = 1.0
    span = max(model.dynamics.lags + 1, 2) if model.has_memory else 0.0
    for batch, states in zip(inference.obs.batches, inference.posterior.rows, strict=True):
        factors = states.mean[:, : model.n_factors]
        autocorrelation = _mean_autocorrelation(batch, factors, importance[batch.periods])
        periods_in_a_row = n_periods / len(factors)
        length = _shortest_length(_initial_positive(autocorrelation))
        needed = max(needed, length * periods_in_a_row)
        if batch.spans is not None:
            span = max(span, periods_in_a_row)
    affordable = min(needed, effective_size(sample) / _FEWEST_BLOCKS)
    return max(affordable, min(_SPANS_IN_A_BLOCK * span, n_periods / 4), 1.0)


def effective_size(sample: AlignedData) -> float:
    """Return the effective number of periods of a weighted sample (Kish, 1965)."""
    if sample.importance is None:
        return len(sample.X)
    return float(sample.importance.sum() ** 2 / (sample.importance**2).sum())


def random_weights(n_periods: int, length: float, rng: np.random.Generator) -> Array:
    """Draw standard exponential weights, with the autocorrelation of `correlation_at`.

    Each is the mean square of two Gaussian moving averages.
    """
    size = n_periods + math.ceil(3 * length)  # the averages wrap round, but not into the sample
    positions = np.arange(size)
    window = correlation_at(np.minimum(positions, size - positions), length)
    window /= np.linalg.norm(window)
    shocks = rng.normal(size=(2, size))
    averages = np.fft.irfft(np.fft.rfft(shocks) * np.fft.rfft(window), size)
    return (averages[:, :n_periods] ** 2).mean(axis=0)


@dataclass(frozen=True)
class BlockWeights:
    """Draws by refitting the sample with random weights on blocks of about `length` periods.

    No row moves, so gaps, lags and mixed frequencies stay as they are. With a length of one this
    is the Bayesian bootstrap (Rubin, 1981).
    """

    fitted: FittedModel
    sample: AlignedData
    length: float

    def draw(self, rng: np.random.Generator) -> FittedModel:
        plan = self.fitted.plan
        if self.fitted.schema.timing.sequential:
            solver = replace(plan.solver, tol=max(plan.solver.tol, _LINKED_TOL))
            plan = replace(plan, solver=solver)
        return replace(self.fitted, plan=plan).refit(self._reweighted(rng))

    def _reweighted(self, rng: np.random.Generator) -> AlignedData:
        n_periods, given = len(self.sample.X), self.sample.importance
        given = np.ones(n_periods) if given is None else given
        weights = given * random_weights(n_periods, self.length, rng)
        return replace(self.sample, importance=weights * given.sum() / weights.sum())

    @property
    def _n_blocks(self) -> float:
        return max(effective_size(self.sample) / self.length, 2.0)

    @property
    def std_factor(self) -> float:
        """The small-sample correction: draws of m blocks have (m - 1) / (m + 1) of the variance."""
        return math.sqrt((self._n_blocks + 1) / (self._n_blocks - 1))

    def interval_factor(self, level: float) -> float:
        """Return how much to widen an interval, using Student's t because the blocks are few."""
        df, upper = math.sqrt(2) * self._n_blocks - 1, (1 + level) / 2
        return self.std_factor * float(stdtrit(df, upper) / ndtri(upper))


@dataclass(frozen=True)
class Simulations:
    """Draws by refitting samples simulated from the model, which is valid only if the model is."""

    fitted: FittedModel

    length = None
    std_factor = 1.0

    def draw(self, rng: np.random.Generator) -> FittedModel:
        like = self.fitted.estimated_on or self._complete_sample(rng)
        return self.fitted.refit(self.fitted.sample(like, rng).data)

    def interval_factor(self, level: float) -> float:
        return 1.0

    def _complete_sample(self, rng: np.random.Generator) -> AlignedData:
        """Return a template of the training sample's length, with no gaps and random controls."""
        schema, training = self.fitted.schema, self.fitted.training
        n = len(training.rows)
        controls = np.zeros((n, schema.n_controls))
        if schema.n_controls:
            drawn = rng.multivariate_normal(controls[0], training.control_cov, n)
            controls = schema.controls.mean + schema.controls.scale * drawn
        X, Y = np.tile(schema.x.mean, (n, 1)), np.tile(schema.y.mean, (n, 1))
        return AlignedData(0, X, Y, controls, np.arange(n))


Sampler = BlockWeights | Simulations


def sampler_for(fitted: FittedModel) -> Sampler:
    """Return the block bootstrap if the model has its sample, and otherwise simulations."""
    if (sample := fitted.estimated_on) is not None:
        return BlockWeights(fitted, sample, block_length(fitted, sample))
    if fitted.history is not None:
        raise needs_sample("The bootstrap of a model whose rows are linked in time")
    warn(
        "This model keeps no training sample, as its file had none or the sample is very large. "
        "The draws are simulated from it instead, as complete, independent and equally weighted "
        "rows, so the intervals are too narrow if the data was otherwise.",
        ModelWarning,
        code="bootstrap-simulated",
        remedy="To resample the data itself, fit on at most 2 million cells, and save the model "
        "with keep_data=True.",
    )
    return Simulations(fitted)
