"""Candidate models compared on held-out rows: their losses, weights and errors.

A candidate is a number of factors and a power of relevance. With L its mean squared error on n
held-out rows, its weight is in proportion to L ** (-0.4 sqrt(n)). A loss is known to within about
1 / sqrt(n) of itself, so a longer sample tells the candidates apart more sharply. Picking one
candidate would lose most of the gain.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ..fitted import FittedModel
from ..inference import Validation
from ..layout.schema import Schema
from ..options import FitPlan
from .averaging import MEAN_ABS_NORMAL, turbulence
from .folds import FOLDS, Folds

MOST_FACTORS = 12  # where rows are linked; a limit on the time that the search takes
# The rest were chosen on the benchmarks. Spectra and weak factors need the largest counts.
_COUNTS = 1, 2, 3, 4, 5, 6, 8, 12, 20, 32, 48, 96, 192, 384
_MOST_AT_ONCE = 32  # in closed form; by EM it is MOST_FACTORS
_RELEVANCES = 0, 3
_SHARPNESS = 0.4
_MOST_AVERAGED, _LEAST_WEIGHT = 16, 0.05  # the second as a share of the largest weight


@dataclass(frozen=True)
class Comparison:
    """The held-out errors of c candidates, on the cells that any of them could predict."""

    folds: Folds
    plans: list[FitPlan]
    errors: Array  # (c, n, q) in y's units
    of_mean: Array  # (n, q) the errors of the training mean
    importance: Array  # (n, q) how many times each cell counts

    @classmethod
    def of(cls, folds: Folds, plans: list[FitPlan], errors: Array) -> "Comparison | None":
        """Compare the candidates on `Folds.errors`, without any that failed where others fitted."""
        is_known = np.isfinite(errors[1:])
        is_scored = is_known.any(axis=0)
        is_complete = (is_known == is_scored).all(axis=(1, 2))
        if not (is_scored.any() and is_complete.any()):
            return None
        errors, kept = np.where(is_scored, errors, 0.0), np.flatnonzero(is_complete)
        plans = [plans[i] for i in kept]
        return cls(folds, plans, errors[1 + kept], errors[0], folds.importance * is_scored)

    @cached_property
    def counts(self) -> Array:
        """Each candidate's number of factors."""
        return np.array([plan.model.n_factors for plan in self.plans])

    @cached_property
    def powers(self) -> Array:
        """Each candidate's power of relevance."""
        return np.array([plan.relevance for plan in self.plans])

    @cached_property
    def _cell_weights(self) -> Array:
        """The (n, q) weights that average squared errors, in units of each target's variance."""
        return self.importance / self.importance.sum() / self.folds.schema.y.scale**2

    @cached_property
    def losses(self) -> Array:
        """Each candidate's mean squared error on the held-out, standardised targets."""
        return (self._cell_weights * self.errors**2).sum(axis=(1, 2)) + 1e-100

    @cached_property
    def best(self) -> int:
        """The candidate with the fewest factors within a standard error of the lowest loss.

        Beyond the true count the losses are flat, so the lowest would be a matter of chance.
        """
        by_row = (self._cell_weights * self.errors**2).sum(axis=2)
        share = self.importance.sum(axis=1) / self.importance.sum()
        excess = (by_row - by_row[self.losses.argmin()])[:, share > 0] / share[share > 0]
        mean = self.losses - self.losses.min()
        variance = (excess - mean[:, None]) ** 2 @ share[share > 0]
        is_close = mean**2 <= variance / self.folds.n_distinct
        return int(np.lexsort((self.losses, self.counts, ~is_close))[0])

    @property
    def loss_by_count(self) -> Array:
        """The loss of 1, 2, ... factors under the best relevance, up to the first count skipped."""
        is_alike = self.powers == self.powers[self.best]
        counts, losses = self.counts[is_alike], self.losses[is_alike]
        return losses[counts == 1 + np.arange(len(counts))]

    @cached_property
    def weights(self) -> Array:
        """The candidates' weights, which are zero for those that would hardly count."""
        odds = (self.losses / self.losses.min()) ** (-_SHARPNESS * self.folds.n_distinct**0.5)
        is_kept = (odds >= _LEAST_WEIGHT) & (odds >= np.sort(odds)[-_MOST_AVERAGED:][0])
        is_kept[self.best] = True
        return odds * is_kept / odds[is_kept].sum()

    @property
    def averaged(self) -> list[int]:
        """The candidates that have a weight, with the best first."""
        return [self.best, *(i for i in np.flatnonzero(self.weights).tolist() if i != self.best)]

    def _spread(self, errors: Array, best: FittedModel) -> tuple[Array, Array]:
        """Return the errors' (q, q) covariance, and the model's own (q,) median variance.

        Each standard deviation is estimated from the mean absolute error, which is more robust to
        outliers than the mean square. A target with hardly any errors keeps the model's variance.
        """
        by_row, weights = self.folds.stated_variances(best), self.importance + 1e-300
        weights *= self.folds.recency[:, None]
        stated = np.median(by_row, axis=0)
        sizes = turbulence(best.schema, best.training, self.folds.data.X[self.folds.held])
        errors = errors / np.sqrt(sizes * by_row / stated)
        weights *= np.minimum(stated / by_row, 1.0)  # A row with gaps says less of a typical one.
        weights /= weights.sum(axis=0)
        std = (weights * np.abs(errors)).sum(axis=0) / MEAN_ABS_NORMAL
        is_measured = (self.importance.sum(axis=0) >= FOLDS) & (std > 0)
        std = np.where(is_measured, std, np.sqrt(stated))
        unit = errors * np.sqrt(self.importance) * is_measured
        unit /= np.linalg.norm(unit, axis=0) + 1e-300
        correlation = unit.T @ unit
        np.fill_diagonal(correlation, 1.0)
        return correlation * np.outer(std, std), stated

    def validation(self, best: FittedModel, *, shrinks: bool) -> Validation:
        """Return the record of the comparison, with the error covariance of the weighted average.

        If `shrinks` is true, the average is multiplied by the slope of the held-out outcomes on
        it, within [0, 1]. This corrects for overfitting (Copas, 1983).
        """
        predicted = self.of_mean - np.tensordot(self.weights, self.errors, 1)
        weighted, slope = self._cell_weights * predicted, 1.0
        if shrinks and predicted.any():
            slope = np.clip((weighted * self.of_mean).sum() / (weighted * predicted).sum(), 0, 1)
        cov, stated = self._spread(self.of_mean - slope * predicted, best)
        table = np.column_stack([self.counts, self.powers, self.losses, self.weights])
        return Validation(table, self.weights[self.averaged], np.array([slope]), cov, stated)


def most_factors(schema: Schema, n_rows: int, lags: int) -> int:
    """Return the largest number of factors that a sample of `n_rows` allows."""
    return max(1, min(len(schema.used), (n_rows - 2) // (lags + 1)))


def compared(plan: FitPlan, folds: Folds | None, most: int | None = None) -> Comparison | None:
    """Cross-validate the usual numbers of factors, or every number up to `most`.

    The result is None if the sample allows no folds, or no candidate can be fitted to them.
    """
    if folds is None:
        return None
    is_free = plan.options["relevance"] is None and plan.model.noise.is_isotropic
    powers = _RELEVANCES if is_free else [plan.options["relevance"]]
    wanted = (
        range(1, 1 + (most or MOST_FACTORS)) if most or folds.schema.timing.sequential else _COUNTS
    )
    allowed = most_factors(folds.schema, folds.fewest_trained, plan.model.dynamics.lags)
    counts = sorted({min(k, allowed) for k in wanted})

    # A large count takes time, so it is tried only while the largest so far has the lowest loss.
    at_once = _MOST_AT_ONCE if folds.has_closed_form(plan) else MOST_FACTORS
    large = [k for k in counts if k > at_once]
    plans: list[FitPlan] = []
    errors: list[Array] = []
    for batch in [k for k in counts if k not in large], *([k] for k in large):
        more = [plan.with_options(n_components=k, relevance=g) for g in powers for k in batch]
        plans, errors = plans + more, [*errors, folds.errors(more)[1 if errors else 0 :]]
        found = Comparison.of(folds, plans, np.vstack(errors))
        if found is None or found.counts[found.losses.argmin()] < batch[-1]:
            break
    return found
