"""The dense oracle: one joint Gaussian of all states and cells, conditioned by brute force.

It shares no code with the product, and reads only a model's options and public parameters. It
works out the scaling, the Student-t weights and the volatility paths for itself.
"""

from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import sparse, special, stats
from scipy.linalg import block_diag, solve_triangular


def period_weights(scheme, counts):
    """(periods, T + padding) weights on the high-frequency rows, and which reach before row 0."""
    edges = np.r_[0, np.cumsum(counts)]
    pad = 2 * max(counts) + (0 if isinstance(scheme, str) else len(scheme))
    W = np.zeros((len(counts), pad + edges[-1]))
    for i, (a, b) in enumerate(zip(edges[:-1] + pad, edges[1:] + pad, strict=True)):
        if scheme == "growth":
            level = np.tril(np.ones((W.shape[1],) * 2))  # log levels are sums of growth rates
            W[i] = level[a:b].mean(axis=0) - level[a - counts[max(i - 1, 0)] : a].mean(axis=0)
        elif isinstance(scheme, str):
            W[i, a:b] = 1 if scheme == "sum" else 1 / (b - a)
        else:
            W[i, b - len(scheme) : b] = scheme[::-1]
    return W[:, pad:], (W**2).sum(axis=1), np.abs(W[:, :pad]).sum(axis=1) > 1e-12


def _by_row(variance, rows, columns, per_series):
    """Noise variances by cell; past the training sample they stay where they ended."""
    variance = np.asarray(variance)
    if variance.ndim == per_series:
        return np.broadcast_to(variance, (rows, columns)).copy()
    variance = variance.reshape(len(variance), -1)[np.minimum(np.arange(rows), len(variance) - 1)]
    return np.broadcast_to(variance, (rows, columns)).copy()


def _scaling(values, standardize):
    if not standardize:
        return np.zeros(values.shape[1]), np.ones(values.shape[1])
    return np.nanmean(values, axis=0), np.nanstd(values, axis=0)


def ewma(means, decay, level):
    """Of each period's mean, which is NaN in a period without cells."""
    path = []
    for mean in means:
        level = level if np.isnan(mean) else decay * level + (1 - decay) * mean
        path.append(level)
    return np.array(path)


def floored_ewma(squares, decay):
    """Of a masked table's row means, from an early average and above the stated floor."""
    seen = np.flatnonzero(squares.count(axis=1))
    start = squares[seen[: max(10, round(1 / (1 - decay)))]].mean()
    path = ewma(squares.mean(axis=1).filled(np.nan), decay, start)
    return np.maximum(path, 0.02 * np.sort(path[seen])[len(seen) // 2])


def _t_bound(weights, draws, df):
    """What Gamma posteriors with these means add to the Gaussian likelihood."""
    shape = (df + draws) / 2
    excess_log = special.digamma(shape) - np.log(shape)
    prior = stats.gamma(df / 2, scale=2 / df).logpdf(weights) + (df / 2 - 1) * excess_log
    return (
        draws * excess_log / 2 + prior + stats.gamma(shape, scale=weights / shape).entropy()
    ).sum()


class Cell(NamedTuple):
    when: int  # the period in which it ends
    side: int  # 0 for X and 1 for y
    row: int  # in its side's table
    column: int
    value: float
    on_states: np.ndarray
    on_periods: np.ndarray
    norm: float
    length: int  # of its own period


class Oracle:
    """Every cell, seen or not, is a sum of states and of independent draws of noise.

    `controls` is their effect on y in y's units; `slow` maps columns to (length, scheme).
    `training` is the X and Y that the model was fitted to, if they are not these. `noise` and
    `weights` hold the variances and Student-t weights, of X by period and of y by row, and
    `shock_scale` the variance of the factors' shocks. After a change to any, call `condition`.
    """

    def __init__(self, model, X, Y, counts=None, controls=0.0, slow=None, training=None):
        self.model, self.controls = model, controls
        (self.T, self.p), self.q, self.k = X.shape, Y.shape[1], model.x_loadings_.shape[1]
        self.df = model.predictor_df, model.target_df
        X_train, Y_train = training or (X, Y)
        self.x_mean, self.x_scale = _scaling(X_train, model.standardize)
        self.y_mean, self.y_scale = _scaling(Y_train, model.standardize)
        Z, U = (X - self.x_mean) / self.x_scale, (Y - controls - self.y_mean) / self.y_scale

        self._set_states(len(X_train))
        self._set_cells(Z, U, [1] * self.T if counts is None else counts, slow or {})
        self._set_draws()
        per_series = model.noise != "isotropic"
        self.noise = [
            _by_row(model.x_noise_variance_, *X.shape, per_series or bool(model.relevance)),
            _by_row(model.y_noise_variance_, *Y.shape, per_series),
        ]
        self.weights = [self._ordinary_weights(side) for side in (0, 1)]
        self.shock_scale = _by_row(getattr(model, "factor_volatility_", 1.0), self.T, 1, False)[
            :, 0
        ]
        self.condition()

    def _set_states(self, n_training):
        """The factors of every period, then any drifts, as mean + state_root @ shocks."""
        model, T, k = self.model, self.T, self.k
        H = np.eye(T * k)
        for lag, A in enumerate(model.transition_, 1):
            H -= np.kron(np.eye(T, k=-lag), A)
        root = np.linalg.inv(H)
        V = np.eye(k) if model.prior_cov is None else model.prior_cov
        walks = np.zeros((0, 0))
        if model.drift:
            steps = np.diag(model.drift_variance_)
            if model.noise == "full" and model.drift != "auto":
                steps = model.drift * model.y_noise_cov_
            sums = np.tril(np.ones((T, T)))
            sums[:, 0] = np.sqrt(n_training)
            walks = np.kron(sums, np.linalg.cholesky(steps))
        self.n_drifts = len(walks) // T
        self.mean = np.r_[root[:, :k] @ model.initial_mean_, np.zeros(len(walks))]
        self.state_root = block_diag(root @ np.kron(np.eye(T), np.linalg.cholesky(V)), walks)

    def _set_cells(self, Z, U, counts, slow):
        model, cells = self.model, []

        def add(side, j, scheme, counts):
            W, norm, early = period_weights(scheme, counts)
            loadings = (model.x_loadings_, model.y_loadings_)[side][j]
            own_drift = side * (np.arange(self.n_drifts) == j)
            for i, t in enumerate(np.cumsum(counts) - 1):
                row = i if side else t
                value = np.nan if early[i] else (Z, U)[side][row, j]
                on_states = np.r_[
                    np.outer(W[i], loadings).ravel(), np.outer(W[i], own_drift).ravel()
                ]
                cells.append(Cell(t, side, row, j, value, on_states, W[i], norm[i], counts[i]))

        for j in range(self.p):
            length, scheme = slow.get(j, (1, "sum"))
            add(0, j, scheme, [length] * (self.T // length))
        for j in range(self.q):
            add(1, j, "sum" if model.aggregation is None else model.aggregation, counts)
        in_order = sorted(cells, key=lambda cell: cell.when)
        self.cells = Cell(*map(np.array, zip(*in_order, strict=True)))
        self.seen = np.flatnonzero(~np.isnan(self.cells.value))
        self.design = self.cells.on_states[self.seen]
        self.surprise = self.cells.value[self.seen] - self.design @ self.mean

    def _set_draws(self):
        """Each draw has the variance of the cell that owns it. `on_draws` makes cells of them."""
        cells, model = self.cells, self.model
        series = cells.side * self.p + cells.column
        if model.noise_lags:
            on_draws, self.owner = np.zeros((len(series), self.T * (self.p + self.q))), []
            since = np.subtract.outer(np.arange(self.T), np.arange(self.T))
            for j, a in enumerate(model.noise_ar_):
                own, effects = np.flatnonzero(series == j), np.tril(a ** np.abs(since))
                effects[:, 0] /= np.sqrt(1 - a**2)
                on_draws[own, j * self.T : (j + 1) * self.T] = cells.on_periods[own] @ effects
                self.owner += list(np.repeat(own, cells.length[own]))
            self.owner = np.array(self.owner)
        else:
            on_draws, self.owner = np.diag(np.sqrt(cells.norm)), np.arange(len(series))
        if model.noise == "full":
            cov = block_diag(model.x_noise_cov_, model.y_noise_cov_)
            for t in range(self.T):
                own = np.flatnonzero(cells.when == t)
                block = cov[np.ix_(series[own], series[own])]
                on_draws[np.ix_(own, own)] @= np.linalg.cholesky(block) / np.sqrt(np.diag(block))
        self.on_draws = sparse.csr_array(on_draws)
        self.n_draws = np.bincount(self.owner)

    def _by_cell(self, tables):
        """From a table for each side, each cell's entry."""
        entries = np.empty(len(self.cells.side))
        for side, table in enumerate(tables):
            own = self.cells.side == side
            entries[own] = table[self.cells.row[own], self.cells.column[own]]
        return entries

    def _as_table(self, side, by_cell):
        """The reverse, for the observed cells of one side. The others are NaN."""
        own = self.seen[self.cells.side[self.seen] == side]
        table = np.full(self.noise[side].shape, np.nan)
        table[self.cells.row[own], self.cells.column[own]] = by_cell[own]
        return table

    def _ordinary_weights(self, side):
        """A missing cell has the t's own variance."""
        ones, df = self._as_table(side, np.ones(len(self.n_draws))), self.df[side]
        return np.nan_to_num(ones, nan=(df - 2) / df if df else 1.0)

    def condition(self):
        self.draw_variances = (self._by_cell(self.noise) / self._by_cell(self.weights))[self.owner]
        self.shock_variances = np.r_[
            self.shock_scale.repeat(self.k), np.ones(self.T * self.n_drifts)
        ]
        self.cov = (self.state_root * self.shock_variances) @ self.state_root.T
        self.with_draws = self.on_draws * self.draw_variances
        self.noise_cov = (self.with_draws @ self.on_draws.T).toarray()
        cov = self.design @ self.cov @ self.design.T + self.noise_cov[np.ix_(self.seen, self.seen)]
        self.root = np.linalg.cholesky(cov)
        self.white = self._whitened(self.surprise)
        return self

    def _whitened(self, with_seen_cells):
        return solve_triangular(self.root, with_seen_cells, lower=True, check_finite=False)

    def _shared(self, with_seen_cells, until):
        """Cells are in time order, so the past is a leading block of the whitened cells."""
        return self._whitened(with_seen_cells) * (self.cells.when[self.seen, None] <= until)

    def _squares(self, variances, with_seen_cells, until):
        """E[u^2] of variables u with mean zero."""
        shared = self._shared(with_seen_cells, until)
        return (self.white @ shared) ** 2 + variances - (shared**2).sum(axis=0)

    def log_likelihood(self):
        """Under Student-t noise the variational bound, with a Gamma posterior for each weight."""
        total = stats.norm.logpdf(self.white).sum() - np.log(np.diag(self.root)).sum()
        for side, df in enumerate(self.df):
            own = self.seen[self.cells.side[self.seen] == side]
            if df:
                total += _t_bound(self._by_cell(self.weights)[own], self.n_draws[own], df)
        return total

    def squared_noise(self, side, filtered=False):
        """In one side's table, the sum of E[draw^2] over each cell's draws."""
        own = np.flatnonzero(self.cells.side[self.owner] == side)
        until = self.cells.when[self.owner[own]] if filtered else np.inf
        with_cells = self.with_draws.toarray()[np.ix_(self.seen, own)]
        squares = self._squares(self.draw_variances[own], with_cells, until)
        return self._as_table(side, np.bincount(self.owner[own], squares, len(self.n_draws)))

    def squared_shocks(self, filtered=False):
        """(T, k) E[v^2] of the factors' standardised shocks, masked in a period without cells."""
        own = slice(self.T * self.k)
        with_cells = self.design @ self.state_root[:, own] * self.shock_variances[own]
        until = np.arange(self.T).repeat(self.k) if filtered else np.inf
        squares = self._squares(self.shock_variances[own], with_cells, until).reshape(self.T, -1)
        squares[~np.isin(np.arange(self.T), self.cells.when[self.seen])] = np.nan
        return np.ma.masked_invalid(squares)

    def expected_weights(self, side, filtered=False):
        df, draws = self.df[side], self._as_table(side, self.n_draws)
        squares = self.squared_noise(side, filtered) / self.noise[side]
        if filtered and side == 0:  # a new fast cell that is part of a crash has the weight one
            is_fast = self._as_table(0, self.cells.length) == 1
            sizes = np.where(is_fast, np.abs(self._as_table(0, self.cells.value)), np.inf)
            for row, own in zip(squares, sizes, strict=True):
                if len(seen := np.sort(own[np.isfinite(own)])) >= 3:
                    shock = seen[-3 - len(seen) // 5]
                    row[own < 20 * shock * min(shock - 3, 1)] = 1.0
        return np.nan_to_num((df + draws) / (df + squares), nan=(df - 2) / df)

    def adapt(self, first_period, first_row):
        """Find the weights and the shocks' volatility from there on, each from its own past."""
        for _ in range(500):
            before = [table.copy() for table in (*self.weights, self.shock_scale)]
            for side, first in enumerate((first_period, first_row)):
                if self.df[side]:
                    self.weights[side][first:] = self.expected_weights(side, filtered=True)[first:]
            if (decay := self.model.factor_volatility) is not None:
                means = self.squared_shocks(filtered=True).mean(axis=1).filled(np.nan)
                path = ewma(means[first_period:], decay, self.shock_scale[first_period - 1])
                floor = 0.02 * np.median(self.shock_scale[:first_period])
                self.shock_scale[first_period:] = np.maximum(path, floor)
            pairs = zip((*self.weights, self.shock_scale), before, strict=True)
            if all(np.abs(new / old - 1).max() < 1e-10 for new, old in pairs):
                break
            self.condition()
        return self

    def relative_noise(self, side, filtered=False):
        """Each cell's mean squared draw, in units of its series' variance in the first row."""
        squares = self.squared_noise(side, filtered) / self._as_table(side, self.n_draws)
        return self.weights[side] * squares / self.noise[side][0]

    def decay(self, side):
        return np.broadcast_to(self.model.volatility, 2)[side]

    def volatility_path(self, side):
        """The paper's EWMA over all periods."""
        return floored_ewma(np.ma.masked_invalid(self.relative_noise(side)), self.decay(side))

    def _project(self, maps, times, filtered, cells=None):
        """Of (n, m) sums of the states, plus the noise of as many `cells` if they are given."""
        n, m, _ = maps.shape
        prior = maps @ self.cov @ maps.transpose(0, 2, 1)
        with_seen_cells = self.design @ self.cov @ maps.reshape(n * m, -1).T
        if cells is not None:
            prior += self.noise_cov[cells[:, :, None], cells[:, None]]
            with_seen_cells += self.noise_cov[np.ix_(self.seen, cells.ravel())]
        shared = self._shared(with_seen_cells, np.repeat(times, m) if filtered else np.inf)
        mean, shared = (
            maps @ self.mean + (self.white @ shared).reshape(n, m),
            shared.reshape(-1, n, m),
        )
        return mean, prior - np.einsum("cia,cib->iab", shared, shared)

    def factors(self, filtered=False):
        maps = np.eye(self.T * self.k, len(self.mean)).reshape(self.T, self.k, -1)
        return self._project(maps, range(self.T), filtered)

    def predictors(self, filtered=False):
        """The expected value of every predictor's cells, in its own units."""
        own, cells = np.flatnonzero(self.cells.side == 0), self.cells
        mean, _ = self._project(cells.on_states[own, None], cells.when[own], filtered, own[:, None])
        table = np.full((self.T, self.p), np.nan)
        table[cells.row[own], cells.column[own]] = mean[:, 0]
        return self.x_mean + self.x_scale * table

    def targets(self, filtered=False, part="all"):
        """Mean and covariance of every period's targets in their own units; or of one `part`.

        That is "all", "common" (without the noise) or "drift".
        """
        own = np.flatnonzero(self.cells.side == 1).reshape(-1, self.q)
        maps, times = self.cells.on_states[own], self.cells.when[own[:, 0]]
        if part == "drift":
            maps[:, :, : self.T * self.k] = 0.0
        mean, cov = self._project(maps, times, filtered, own if part == "all" else None)
        known = self.y_mean + (0.0 if part == "drift" else self.controls)
        return known + self.y_scale * mean, cov * np.outer(self.y_scale, self.y_scale)


def own_spread():
    """A context in which a fit finds no folds, and so keeps its model's own covariance."""
    return mock.patch("targetfactor.models.tuning.folds.Folds.of", return_value=None)
