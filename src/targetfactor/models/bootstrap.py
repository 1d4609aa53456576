"""The draws of a bootstrap: fits to the data under random weights, or else to simulations."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from ..core.arrays import Array
from ..errors import ModelWarning, warn
from .block_length import block_length, correlation_at, effective_size
from .fitted import FittedModel
from .timeline import AlignedData
from .withholding import needs_sample

# With weights on linked rows EM watches a likelihood that it does not climb. That still moves in
# the first order near the end, so this leaves an error of a few hundredths of a standard error.
_LINKED_TOL = 1e-5


def random_weights(n_periods: int, length: float, rng: np.random.Generator) -> Array:
    """Standard exponential weights, which are correlated over time as `correlation_at` says.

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
    """The sample itself, in which stretches of about `length` periods count more or less.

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
        """Draws of a mean of m blocks have only (m - 1) / (m + 1) of its variance."""
        return math.sqrt((self._n_blocks + 1) / (self._n_blocks - 1))

    def interval_factor(self, level: float) -> float:
        """A variance from few blocks is itself uncertain, so Student's t replaces the normal."""
        df, upper = math.sqrt(2) * self._n_blocks - 1, (1 + level) / 2
        return self.std_factor * float(stdtrit(df, upper) / ndtri(upper))


@dataclass(frozen=True)
class Simulations:
    """Samples from the fitted model, which are right only if the model is."""

    fitted: FittedModel

    length = None
    std_factor = 1.0

    def draw(self, rng: np.random.Generator) -> FittedModel:
        like = self.fitted.estimated_on or self._complete_sample(rng)
        return self.fitted.refit(self.fitted.sample(like, rng).data)

    def interval_factor(self, level: float) -> float:
        return 1.0

    def _complete_sample(self, rng: np.random.Generator) -> AlignedData:
        """As many rows as the training sample had, whose gaps and controls were not kept."""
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
