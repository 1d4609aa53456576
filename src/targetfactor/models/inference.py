"""The posterior of a fitted model on some data, and the records of that on its training sample.

There are T rows on the grid, and the given rows touch n of the targets' periods.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.em import Fit
from ..core.model import Model
from ..core.moments import Moments
from ..core.observations import Observations, RowSpans
from ..core.posterior import Posterior, e_step, infer
from ..core.terms.term import MissingCells
from ..core.threads import threads_for
from ..data.scaling import Scaling
from .layout.schema import Schema
from .layout.timeline import AlignedData

_FEWEST_VALUES = 12  # with fewer, the mean of a fifth would be little more than one value


class RowEstimates(NamedTuple):
    """The estimates for each training row. They come close to the data, so a file omits them."""

    factors: Array  # (n, k) given X and y, in the core's basis
    fitted: Array  # (n, q) the targets' standardised common component, given X and y
    drift: Array | None  # (2, n, q) as `drift_of` returns it


class SampleStatistics(NamedTuple):
    """The summaries of a model's history from which a nowcast judges its inputs and its error."""

    quintile_means: Array  # (5, p + q) of each series over the training rows
    noise_ratios: Array  # (q,) a target's own noise variance over the one that the model gives it
    counts: Array  # (q,) the number of values of each target
    factor_means: Array  # (q, k) the mean of the factors in the periods of those values
    factor_scatter: Array  # (q, k, k) their sums of squares and products around that mean


def quintile_means(table: Array) -> Array:
    """Return the (5, m) means of the fifths of each column's sorted values, or NaN if too few."""
    ordered, counts = np.sort(table, axis=0), np.count_nonzero(~np.isnan(table), axis=0)
    fifths = np.arange(6)[:, None]
    edges = fifths * (counts // 5) + np.minimum(fifths, counts % 5)  # The first have any remainder.
    rows = np.arange(len(table))[:, None]
    sums = [
        np.where((low <= rows) & (rows < high), ordered, 0.0).sum(axis=0)
        for low, high in pairwise(edges)
    ]
    return sums / np.where(counts >= _FEWEST_VALUES, np.diff(edges, axis=0), np.nan)


def drift_of(posterior: Posterior, y: Scaling, periods: Array) -> Array | None:
    """Return the drifting means and their standard deviations, (2, n, q), or None without drift."""
    own = posterior.prior.places.get("drift")
    if own is None:
        return None
    term, rows = posterior.terms[-1], posterior.rows[-1].take(periods)
    drift = Moments(rows.mean[:, own], rows.row_cov[:, own, own]).times(term.loadings[:, own])
    mean, std = drift.mean, np.sqrt(np.maximum(np.einsum("tjj->tj", drift.cov), 0.0))
    if (spans := term.batch.spans) is not None:
        # A period that reaches before the sample has only a share of its weights.
        inside = (spans.weights * (spans.periods >= 0)).sum(axis=1)
        whole = spans.weights.sum(axis=1)
        factor = np.divide(whole, inside, out=np.ones(len(whole)), where=inside != 0)[periods, None]
        mean, std = mean * factor, std * np.abs(factor)
    return np.array([y.mean + y.scale * mean, y.scale * std])


class Validation(NamedTuple):
    """The results of cross-validating c candidate models, which a fitted model keeps."""

    candidates: Array  # (c, 4) each one's number of factors, relevance, loss and weight
    weights: Array  # the weights of the model and then of its companions, which add up to one
    slope: Array  # (1,) the factor that shrinks the averaged prediction toward the mean of y
    error_cov: Array  # (q, q) the covariance of the held-out errors, in y's units
    stated_variance: Array  # (q,) the model's own median predictive variance on the held-out rows


@dataclass(frozen=True)
class Training:
    """The rows that a model was fitted to, and the outcome of the fit."""

    rows: Array  # the rows of X, as positions on the grid
    target_rows: Array  # the last row of each of the targets' periods
    estimates: RowEstimates | None  # None if the model's file did not keep the data
    factor_cov: Array | None  # (n or 1, k, k) of those factors; None if it would reveal the data
    factor_moment: Array  # (k, k) E[f f'] averaged over the rows, in the core's basis
    control_cov: Array  # (c, c) of the standardised controls
    log_likelihood: float
    path: Array  # the objective at each iteration
    converged: bool
    variances: Array | None  # (p + q,) of the standardised series; files before version 4 lack them
    cv_loss: Array | None = None  # of 1, 2, ... factors, if their number was cross-validated

    @classmethod
    def of(
        cls, schema: Schema, data: AlignedData, obs: Observations, fit: Fit, rotation: Array
    ) -> "Training":
        term, rows = fit.posterior.terms[-1], fit.posterior.rows[-1]  # any targets come last
        fitted, control_cov = np.zeros((len(data.target_rows), 0)), np.zeros((0, 0))
        if term.batch.is_target:
            fitted = term.common(rows.mean)[data.target_periods]
        if term.batch.controls is not None:
            complete = schema.controls.apply(data.controls[~np.isnan(data.controls).any(axis=1)])
            control_cov = complete.T @ complete / len(complete)
        factors = fit.posterior.factors.take(data.rows).times(rotation.T)
        drift = drift_of(fit.posterior, schema.y, data.target_periods)
        return cls(
            rows=data.rows,
            target_rows=data.target_rows,
            estimates=RowEstimates(factors.mean, fitted, drift),
            factor_cov=factors.cov,
            factor_moment=factors.second_moment,
            control_cov=control_cov,
            log_likelihood=fit.posterior.log_likelihood,
            path=np.array(fit.path),
            converged=fit.converged,
            variances=obs.variances,
        )


@dataclass(frozen=True)
class Inference:
    """A model conditioned on one dataset. `FittedModel.infer` makes it."""

    schema: Schema
    training: Training
    prior_root: Array
    model: Model  # with its paths on this data's periods
    data: AlignedData
    obs: Observations
    filtered: bool

    def on(self, data: AlignedData) -> "Inference":
        """Condition on other values in the same rows, keeping each period's and cell's weight."""
        return replace(self, data=data, obs=self.schema.observations(data))

    @cached_property
    def posterior(self) -> Posterior:
        with threads_for(self.data.X.size):
            return infer(self.obs, self.model, filtered=self.excludes_later_rows)

    @property
    def excludes_later_rows(self) -> bool:
        """Whether filtering makes a difference, which it does only if rows share states."""
        shares_states = self.model.has_memory or any(batch.spans for batch in self.obs.batches)
        return self.filtered and shares_states

    @property
    def target_spans(self) -> RowSpans | None:
        """The spans over which the targets aggregate the rows, or None if they do not."""
        return self.obs.batches[-1].spans

    def log_likelihood(self) -> float:
        """Return the log-likelihood of all standardised cells on the grid."""
        return e_step(self.obs, self.model).log_likelihood

    def factors(self) -> Moments:
        """Return the moments of the given rows' factors, in the user's basis."""
        return self.posterior.factors.take(self.data.rows).times(self.prior_root)

    @cached_property
    def _target_states(self) -> Moments:
        """The (n, K) states, aggregated over the targets' periods, in the core's basis."""
        periods, spans = self.data.target_periods, self.target_spans
        states = self.posterior.rows[-1].take(periods)
        if spans is None or spans.start[0] >= 0:
            return states
        early = (spans.weights**2 * (spans.periods < 0)).sum(axis=1)[periods]
        return Moments(
            states.mean, states.cov + early[:, None, None] * self._spread_before_sample()
        )

    def _spread_before_sample(self) -> Array:
        """Return the (K, K) covariance of the states before the sample, taken from the fit."""
        prior, k = self.posterior.prior, self.model.n_factors
        spread = np.zeros((prior.n_states, prior.n_states))
        spread[:k, :k] = self.training.factor_moment if self.model.dynamics.lags else np.eye(k)
        if prior.shock_precision is not None and (own := prior.places.get("noise")):
            spread[own, own] = np.diag(1 / prior.shock_precision[0, own])
        return spread

    @property
    def target_factors(self) -> Moments:
        """The (n, k) factors, aggregated over the targets' periods, in the core's basis."""
        return self._target_states.first(self.model.n_factors)

    @cached_property
    def _control_effect(self) -> Moments:
        """The controls' effect on the standardised targets. Missing ones are predicted by row."""
        values = self.schema.controls.apply(self.data.controls[self.data.target_rows])
        coef, cov = self.model.loadings.control_coef, self.training.control_cov
        missing = np.isnan(values)
        if not missing.any():
            return Moments(values @ coef.T, np.zeros((1, len(coef), len(coef))))
        spread = np.zeros((len(values), len(coef), len(coef)))
        for gap in np.unique(missing[missing.any(axis=1)], axis=0):
            rows = (missing == gap).all(axis=1)
            slope = cov[np.ix_(gap, ~gap)] @ np.linalg.pinv(cov[np.ix_(~gap, ~gap)])
            values[np.ix_(rows, gap)] = values[np.ix_(rows, ~gap)] @ slope.T
            unexplained = cov[np.ix_(gap, gap)] - slope @ cov[np.ix_(~gap, gap)]
            spread[rows] = coef[:, gap] @ unexplained @ coef[:, gap].T
        return Moments(values @ coef.T, spread)

    def target_common(self) -> Array:
        """Return the targets' (n, q) common component, which excludes their noise."""
        loadings = self.posterior.prior.common_loadings[self.obs.n_predictors :]
        common = self._target_states.mean @ loadings.T + self._control_effect.mean
        return self.schema.y.mean + self.schema.y.scale * common

    def target_signal(self) -> Array:
        """Return the (T, q) effect of the factors on the targets, before any aggregation."""
        return self.schema.y.scale * (
            self.posterior.states.mean @ self.posterior.terms[-1].loadings.T
        )

    def target_mean(self) -> Array:
        """Return the (n, q) expected value of each missing target, including its expected noise."""
        noise = self.posterior.terms[-1].expected_noise(self.posterior.moments[-1])
        return self.target_common() + self.schema.y.scale * noise[self.data.target_periods]

    @cached_property
    def unseen_targets(self) -> MissingCells:
        """The loadings and the noise covariance of a new value of the targets, in each period."""
        rows, periods, spans = self.data.target_rows, self.data.target_periods, self.target_spans
        scale = np.ones(len(rows)) if spans is None else spans.norm[periods]
        if (by_period := self.model.period_scale()) is not None:
            # The path at t has seen y at t, so a prediction takes the period before.
            scale = scale * by_period[1, np.maximum(rows - 1, 0)]
        if math.isfinite(df := self.model.target_df):
            scale = scale * df / (df - 2)
        loadings, noise_cov = self.posterior.terms[-1].unseen()
        if len(loadings) > 1:
            loadings, noise_cov = loadings[periods], noise_cov[periods]
        return MissingCells(loadings, scale[:, None, None] * noise_cov)

    def target_noise(self) -> Array:
        """Return the (n, q) standardised variance of a new value's noise outside the states."""
        return np.einsum("tjj->tj", self.unseen_targets.noise_cov)

    def target_cov(self) -> Array:
        """Return the (n, q, q) predictive covariance, with the parameters taken as known."""
        (loadings, noise_cov), scale = self.unseen_targets, self.schema.y.scale
        of_states = loadings @ self._target_states.cov @ loadings.transpose(0, 2, 1)
        return (of_states + noise_cov + self._control_effect.cov) * np.outer(scale, scale)

    def statistics(self) -> SampleStatistics:
        """Return the summaries of this data, which must begin with the training sample."""
        schema, targets = self.schema, self.data.Y[self.data.target_rows]
        ratios = np.ones(schema.n_targets)
        if not self.model.noise.per_series:
            squares = ((targets - self.target_common()) / schema.y.scale) ** 2 + 1e-300
            ratios = np.nanmean(squares, axis=0) / np.nanmean(squares)
        factors = [self.target_factors.mean[seen] for seen in ~np.isnan(targets.T)]
        centred = [own - own.mean(axis=0) for own in factors]
        trained = np.hstack([self.data.X, self.data.Y])[: self.training.rows[-1] + 1]
        return SampleStatistics(
            quintile_means=quintile_means(trained),
            noise_ratios=ratios,
            counts=np.array([len(own) for own in factors]),
            factor_means=np.array([own.mean(axis=0) for own in factors]),
            factor_scatter=np.array([own.T @ own for own in centred]),
        )

    def expected_predictors(self) -> Array:
        """Return the (T, p) expected missing cells. A slow one is in its period's last row."""
        expected, posterior = np.zeros(self.data.X.shape), self.posterior
        if self.excludes_later_rows and posterior.terms[0].needs_links:
            posterior = infer(self.obs, self.model, filtered=True, also_gaps=True)
        for term, moments in zip(posterior.terms, posterior.moments, strict=True):
            if not term.batch.is_target:
                on_grid = np.full((len(expected), len(term.batch.columns)), np.nan)
                on_grid[term.batch.periods] = term.expected(moments)
                expected[:, self.schema.used[term.batch.columns]] = on_grid
        return self.schema.x.mean + self.schema.x.scale * expected

    def filled_predictors(self) -> Array:
        """Return the given rows of X, with each gap filled by its expected value."""
        X = self.data.X[self.data.rows]
        return np.where(np.isnan(X), self.expected_predictors()[self.data.rows], X)
