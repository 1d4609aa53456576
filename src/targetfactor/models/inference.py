"""The posterior of a fitted model on some data, in the data's own units.

There are T rows on the grid, and the given rows touch n of the targets' periods.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.model import Model
from ..core.moments import Moments
from ..core.observations import Observations, Spans
from ..core.posterior import Posterior, e_step, infer
from ..core.terms.term import MissingCells
from ..core.threads import threads_for
from .schema import Schema
from .timeline import AlignedData
from .training import SampleStatistics, Training, quintile_means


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
    def target_spans(self) -> Spans | None:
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
