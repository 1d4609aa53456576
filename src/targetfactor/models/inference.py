"""What a fitted model says about some data, in the data's own units.

There are T rows on the grid, and the given rows touch n of the targets' periods.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.model import Model
from ..core.moments import Moments, Posterior
from ..core.observations import Observations, Spans
from ..core.posterior import e_step, infer
from ..core.threads import threads_for
from .schema import Schema
from .timeline import AlignedData
from .training import Training


@dataclass(frozen=True)
class Inference:
    """One pass over the data, made by `FittedModel.infer`."""

    schema: Schema
    training: Training
    prior_root: Array
    model: Model  # with its paths on this data's periods
    data: AlignedData
    obs: Observations
    filtered: bool

    def on(self, data: AlignedData) -> "Inference":
        """For other values in the same rows, with every period and cell weighed as here."""
        return replace(self, data=data, obs=self.schema.observations(data))

    @cached_property
    def posterior(self) -> Posterior:
        obs, last = self.obs, self.obs.batches[-1]
        if last.is_target and last.spans is None and not last.column_counts.any():
            obs = Observations(obs.n_periods, obs.batches[:-1])  # nothing to condition on
        with threads_for(self.data.X.size):
            return infer(obs, self.model, filtered=self.excludes_later_rows)

    @property
    def excludes_later_rows(self) -> bool:
        """Whether filtering makes a difference, which it does only if rows share factors."""
        shares_factors = self.model.dynamics.lags or any(b.spans for b in self.obs.batches)
        return self.filtered and bool(shares_factors)

    @property
    def target_spans(self) -> Spans | None:
        """How the targets aggregate the rows; None if they do not."""
        return self.obs.batches[-1].spans

    def log_likelihood(self) -> float:
        """Of all standardised cells on the grid, as a fit would report it."""
        return e_step(self.obs, self.model).log_likelihood

    def factors(self) -> Moments:
        """Of the given rows, in the user's basis."""
        return self.posterior.factors.take(self.data.rows).times(self.prior_root)

    @cached_property
    def target_factors(self) -> Moments:
        """(n, k) the factors as the targets' periods aggregate them, in the core's basis."""
        periods, spans = self.data.target_periods, self.target_spans
        if spans is None:
            return self.posterior.factors.take(periods)
        factors = self.posterior.rows[-1].take(periods)
        if spans.start[0] >= 0:
            return factors
        # Periods before the sample are unknown draws, as spread out as the fitted factors.
        early = (spans.weights**2 * (spans.periods < 0)).sum(axis=1)[periods]
        spread = np.eye(self.model.n_factors)
        if self.model.dynamics.lags:
            spread = self.training.factors.second_moment
        return Moments(factors.mean, factors.cov + early[:, None, None] * spread)

    @cached_property
    def _control_effect(self) -> Moments:
        """On the standardised targets. A missing control is predicted from the rest of its row."""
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

    def target_mean(self) -> Array:
        """(n, q) the targets without their noise."""
        common = self.target_factors.mean @ self.model.loadings.of_targets.T
        return self.schema.y.mean + self.schema.y.scale * (common + self._control_effect.mean)

    def target_noise(self) -> Array:
        """(n, q) the standardised variance of the noise in a new value of each target."""
        rows, spans = self.data.target_rows, self.target_spans
        scale = np.ones(len(rows)) if spans is None else spans.norm[self.data.target_periods]
        if (by_period := self.model.period_scale()) is not None:
            # The path at t has seen y at t, so a prediction takes the period before.
            scale = scale * by_period[1, np.maximum(rows - 1, 0)]
        if math.isfinite(df := self.model.target_df):
            scale = scale * df / (df - 2)
        return np.outer(scale, self.model.noise.variances[self.obs.n_predictors :])

    def target_cov(self) -> Array:
        """(n, q, q) the predictive covariance, with the parameters taken as known."""
        Q, scale = self.model.loadings.of_targets, self.schema.y.scale
        noise = self.target_noise()[:, :, None] * np.eye(len(Q))
        cov = Q @ self.target_factors.cov @ Q.T + noise + self._control_effect.cov
        return cov * np.outer(scale, scale)

    def common_components(self) -> Array:
        """(T, p) expected predictors on the whole grid; a slow one in its periods' last rows."""
        common = np.zeros(self.data.X.shape)
        for batch, rows in zip(self.obs.batches, self.posterior.rows, strict=False):
            if not batch.is_target:
                on_grid = np.full((len(common), len(batch.columns)), np.nan)
                on_grid[batch.periods] = self.model.loadings.expected(batch, rows.mean)
                common[:, self.schema.used[batch.columns]] = on_grid
        return self.schema.x.mean + self.schema.x.scale * common

    def filled_predictors(self) -> Array:
        """The given rows of X, with each gap at its expected value."""
        X = self.data.X[self.data.rows]
        return np.where(np.isnan(X), self.common_components()[self.data.rows], X)
