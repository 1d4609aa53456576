"""What a fitted model says about a sample, in the data's own units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.observations import Observations, Spans
from ..core.params import Array
from ..core.posterior import Moments, e_step, infer
from ..core.threads import threads_for
from ..data.calendars import Calendar
from .state import State
from .timeline import Sample


@dataclass(frozen=True)
class Estimates:
    """The result of `smooth`, `filter` and `forecast`: pandas tables if dated, else arrays.

    There are T high-frequency rows and n target periods; n = T without aggregation.

    Attributes
    ----------
    factors, factor_cov : (T, k) and (T, k, k)
        Mean and covariance of the factors.
    predictors : (T, p)
        X with its gaps filled by their expected values.
    targets, target_std, target_cov : (n, q), (n, q) and (n, q, q)
        The targets as given, with no variance, or else their predictive mean and spread.
    fitted : (n, q)
        The targets' common component, without their noise, also where they were given.
    target_path : (T, q)
        The implied high-frequency target. When smoothed, it aggregates to the given values.
    log_likelihood : float
        Of all standardised cells that were used, earlier rows included.
    """

    factors: Any
    factor_cov: Array
    predictors: Any
    targets: Any
    target_std: Any
    target_cov: Array
    fitted: Any
    target_path: Any
    log_likelihood: float


class Inference:
    """One pass of a fitted model over a sample."""

    def __init__(self, state: State, sample: Sample, *, filtered: bool) -> None:
        self.state, self.sample, self.design = state, sample, state.design
        with threads_for(sample.X.size):
            self.obs = obs = state.design.observations(sample)
            self.params = state.params_on(sample, obs)
            last = obs.blocks[-1]
            if last.is_target and last.spans is None and not last.column_counts.any():
                obs = Observations(obs.n_periods, obs.blocks[:-1])  # nothing to condition on
            linked = len(self.params.transition) or any(b.spans for b in obs.blocks)
            self.filtered = filtered and bool(linked)
            self.post = infer(obs, self.params, filtered=self.filtered)
        self.Q = self.params.loadings[self.params.n_predictors :]
        self.spans = last.spans

    def factors(self) -> Moments:
        root, found, rows = self.state.root, self.post.factors, self.sample.rows
        cov = found.cov if len(found.cov) == 1 else found.cov[rows]
        return Moments(found.mean[rows] @ root.T, root @ cov @ root.T)

    @cached_property
    def target_factors(self) -> Moments:
        periods = self.sample.target_periods
        found = self.post.factors if self.spans is None else self.post.rows[-1]
        cov = found.cov if len(found.cov) == 1 else found.cov[periods]
        if self.spans is not None and self.spans.start[0] < 0:
            # Periods before the sample are unknown draws, as spread out as the fitted factors.
            early = (self.spans.weights**2 * (self.spans.periods < 0)).sum(axis=1)[periods]
            seen, spread = self.state.record.factors, np.eye(cov.shape[1])
            if len(self.params.transition):
                spread = seen.mean.T @ seen.mean / len(seen.mean) + seen.cov.mean(axis=0)
            cov = cov + early[:, None, None] * spread
        return Moments(found.mean[periods], cov)

    @cached_property
    def _control_effect(self) -> tuple[Array, Array | float]:
        """Mean and covariance. A missing control is predicted from the others in its row."""
        values = self.design.controls.apply(self.sample.controls[self.sample.target_rows])
        coef, cov, missing = self.params.control_coef, self.state.control_cov, np.isnan(values)
        if not missing.any():
            return values @ coef.T, 0.0
        spread = np.zeros((len(values), len(coef), len(coef)))
        for gap in np.unique(missing[missing.any(axis=1)], axis=0):
            rows = (missing == gap).all(axis=1)
            slope = cov[np.ix_(gap, ~gap)] @ np.linalg.pinv(cov[np.ix_(~gap, ~gap)])
            values[np.ix_(rows, gap)] = values[np.ix_(rows, ~gap)] @ slope.T
            left = cov[np.ix_(gap, gap)] - slope @ cov[np.ix_(~gap, gap)]
            spread[rows] = coef[:, gap] @ left @ coef[:, gap].T
        return values @ coef.T, spread

    def target_mean(self) -> Array:
        common = self.target_factors.mean @ self.Q.T + self._control_effect[0]
        return self.design.y.mean + self.design.y.scale * common

    def target_noise(self) -> Array:
        """(n, q) the standardised variance of each target's noise."""
        rows, periods = self.sample.target_rows, self.sample.target_periods
        scale = np.ones(len(rows)) if self.spans is None else self.spans.norm[periods]
        if self.params.volatility is not None:
            # The path at t has seen y at t, so a prediction takes the period before.
            scale = scale * self.params.volatility[1, np.maximum(rows - 1, 0)]
        if df := self.state.target_df:
            scale = scale * df / (df - 2)
        return np.outer(scale, self.params.noise[self.params.n_predictors :])

    def target_cov(self) -> Array:
        noise = self.target_noise()[:, :, None] * np.eye(len(self.Q))
        cov = self.Q @ self.target_factors.cov @ self.Q.T + noise + self._control_effect[1]
        return cov * np.outer(self.design.y.scale, self.design.y.scale)

    def common_components(self) -> Array:
        """(T, p) expected predictors on the whole grid; a slow one in its periods' last rows."""
        x, used = self.design.x, self.design.used
        common = np.zeros(self.sample.X.shape)
        for block, rows in zip(self.obs.blocks, self.post.rows, strict=False):
            if not block.is_target:
                part = np.full((len(common), len(block.columns)), np.nan)
                part[block.periods] = rows.mean @ self.params.loadings[block.columns].T
                common[:, used[block.columns]] = part
        return x.mean + x.scale * common

    def _target_path(self) -> Array:
        y, T = self.design.y, self.obs.n_periods
        path = y.scale * (self.post.factors.mean @ self.Q.T)
        if self.spans is None or self.sample.edges is None:
            return path + y.mean
        period = np.searchsorted(self.spans.end[:-1], np.arange(T))
        path += y.mean / self.spans.weights.sum(axis=1)[period, None]
        if not self.filtered:
            for j in range(path.shape[1]):
                path[:, j] += _reconcile(self.spans, path[:, j], self.sample.Y[self.spans.end, j])
        return path

    def target_index(self) -> pd.Index | None:
        layout = self.design.layout
        if layout.calendar is None or not isinstance(layout.target_period, Calendar):
            return None
        ends = self.sample.first + self.sample.target_rows
        return layout.target_period.index(layout.target_period.holding(layout.calendar, ends))

    def estimates(self, index: pd.Index | None) -> Estimates:
        rows, factors, fitted = self.sample.rows, self.factors(), self.target_mean()
        given, X = self.sample.Y[self.sample.target_rows], self.sample.X[rows]
        unknown = np.isnan(given)
        targets = np.where(unknown, fitted, given)
        cov = self.target_cov() * unknown[:, :, None] * unknown[:, None, :]
        found = Estimates(
            factors=factors.mean,
            factor_cov=factors.row_cov,
            predictors=np.where(np.isnan(X), self.common_components()[rows], X),
            targets=targets,
            target_std=np.sqrt(np.einsum("tjj->tj", cov)),
            target_cov=cov,
            fitted=fitted,
            target_path=targets if self.spans is None else self._target_path()[rows],
            log_likelihood=e_step(self.obs, self.params).log_likelihood,
        )
        if index is None:
            return found
        low, names = index if self.spans is None else self.target_index(), self.design.y.labels("y")
        return replace(
            found,
            factors=pd.DataFrame(found.factors, index, factor_names(len(self.state.root))),
            predictors=pd.DataFrame(found.predictors, index, self.design.x.labels("x")),
            targets=pd.DataFrame(found.targets, low, names),
            target_std=pd.DataFrame(found.target_std, low, names),
            fitted=pd.DataFrame(found.fitted, low, names),
            target_path=pd.DataFrame(found.target_path, index, names),
        )


def factor_names(k: int) -> list[str]:
    return [f"factor{i}" for i in range(k)]


def _reconcile(spans: Spans, path: Array, values: Array) -> Array:
    """The smallest change to a high-frequency path that makes it aggregate to the values."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import spsolve

    known = ~np.isnan(values) & (spans.start >= 0)
    if not known.any():
        return np.zeros(len(path))
    weights, periods = spans.weights[known], spans.periods[known]
    i, j = np.nonzero(weights)
    W = csr_array((weights[i, j], (i, periods[i, j])), shape=(len(weights), len(path)))
    return W.T @ np.atleast_1d(spsolve((W @ W.T).tocsc(), values[known] - W @ path))
