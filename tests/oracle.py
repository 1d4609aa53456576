"""The dense oracle: one joint Gaussian of all factors and cells, conditioned by brute force.

It shares no code with the product, and reads only a model's options and public parameters. It
works out the scaling, the Student-t weights and the volatility path for itself.
"""

import numpy as np
from scipy import special, stats
from scipy.linalg import solve_triangular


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


def _by_row(variance, rows, columns, diagonal):
    """Noise variances by cell; past the training sample they stay where they ended."""
    variance = np.asarray(variance)
    if variance.ndim == diagonal:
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


class Oracle:
    """`controls` is their effect on y in y's units; `slow` maps columns to (length, scheme).

    `training` is the X and Y that the model was fitted to, if they are not these. `noise` holds
    the variances of X by period and of y by row, and `weights` the Student-t weights of y. After
    a change to either, call `condition`.
    """

    def __init__(self, model, X, Y, counts=None, controls=0.0, slow=None, training=None):
        self.model = model
        (T, p), q, k = X.shape, Y.shape[1], model.x_loadings_.shape[1]
        self.T, self.k, self.q = T, k, q
        H = np.eye(T * k)
        for lag, A in enumerate(model.transition_, 1):
            H -= np.kron(np.eye(T, k=-lag), A)
        root = np.linalg.inv(H)
        V = np.eye(k) if model.prior_cov is None else model.prior_cov
        self.mean = root[:, :k] @ model.initial_mean_
        self.cov = root @ np.kron(np.eye(T), V) @ root.T

        X_train, Y_train = training or (X, Y)
        self.x_mean, self.x_scale = _scaling(X_train, model.standardize)
        self.y_mean, self.y_scale = _scaling(Y_train, model.standardize)
        Z, U = (X - self.x_mean) / self.x_scale, (Y - controls - self.y_mean) / self.y_scale

        cells = []  # period, side, row in its table, column, |w|^2, value, design
        for j in range(p):
            length, scheme = (slow or {}).get(j, (1, "sum"))
            W, norm, early = period_weights(scheme, [length] * (T // length))
            for i in np.flatnonzero(~early):
                t = (i + 1) * length - 1
                cells.append((t, 0, t, j, norm[i], Z[t, j], np.kron(W[i], model.x_loadings_[j])))
        counts = [1] * T if counts is None else counts
        scheme = "sum" if model.aggregation is None else model.aggregation
        self.W, self.y_norm, early = period_weights(scheme, counts)
        self.ends, self.controls = np.cumsum(counts) - 1, controls
        for i in np.flatnonzero(~early):
            for j in range(q):
                design = np.kron(self.W[i], model.y_loadings_[j])
                cells.append((self.ends[i], 1, i, j, self.y_norm[i], U[i, j], design))
        seen = sorted((cell for cell in cells if not np.isnan(cell[5])), key=lambda cell: cell[0])
        columns = map(np.array, zip(*seen, strict=True))
        self.when, self.side, self.row, self.column, self.norm, values, self.design = columns
        self.surprise = values - self.design @ self.mean
        self.common_cov = self.design @ self.cov @ self.design.T

        diagonal = model.noise == "diagonal"
        self.noise = [
            _by_row(model.x_noise_variance_, T, p, diagonal),
            _by_row(model.y_noise_variance_, len(Y), q, diagonal),
        ]
        self.weights = np.ones(Y.shape)
        self.condition()

    def _by_cell(self, of_x, of_y):
        """From a table for each side, each observed cell's entry."""
        entries = np.empty(len(self.side))
        for side, table in enumerate((of_x, of_y)):
            own = self.side == side
            entries[own] = table[self.row[own], self.column[own]]
        return entries

    def condition(self):
        variances = self.norm * self._by_cell(self.noise[0], self.noise[1] / self.weights)
        self.root = np.linalg.cholesky(self.common_cov + np.diag(variances))
        self.white = solve_triangular(self.root, self.surprise, lower=True)
        self.cross = solve_triangular(self.root, self.design @ self.cov, lower=True)
        return self

    def log_likelihood(self):
        """Under Student-t noise the variational bound, with a Gamma posterior for each weight."""
        gaussian = stats.norm.logpdf(self.white).sum() - np.log(np.diag(self.root)).sum()
        if (df := self.model.target_df) is None:
            return gaussian
        w = self.weights[self.row[self.side == 1], self.column[self.side == 1]]
        shape = (df + 1) / 2
        mean_log = special.digamma(shape) + np.log(w / shape)
        prior = stats.gamma(df / 2, scale=2 / df).logpdf(w) + (df / 2 - 1) * (mean_log - np.log(w))
        entropy = stats.gamma(shape, scale=w / shape).entropy()
        return gaussian + ((mean_log - np.log(w)) / 2 + prior + entropy).sum()

    def squared_noise(self, side, filtered=False):
        """E[e^2] / |w|^2 in one side's table, with NaN for a missing cell."""
        own = self.side == side
        shared = self.cross @ self.design[own].T
        if filtered:
            shared *= self.when[:, None] <= self.when[own]
        squares = (self.surprise[own] - self.white @ shared) ** 2
        squares += np.diag(self.common_cov)[own] - (shared**2).sum(axis=0)
        table = np.full(self.noise[side].shape, np.nan)
        table[self.row[own], self.column[own]] = squares / self.norm[own]
        return table

    def expected_weights(self, filtered=False):
        df = self.model.target_df
        weights = (df + 1) / (df + self.squared_noise(1, filtered) / self.noise[1])
        return np.nan_to_num(weights, nan=(df - 2) / df)

    def weigh(self, first=0, filtered=False):
        """Find the weights of y's rows from `first` on, and keep the earlier ones."""
        for _ in range(500 if self.model.target_df else 0):
            before = self.weights.copy()
            self.weights[first:] = self.expected_weights(filtered)[first:]
            self.condition()
            if np.abs(self.weights / before - 1).max() < 1e-11:
                break
        return self

    def relative_noise(self, side, filtered=False):
        """Each cell's expected squared noise, in units of its series' variance in the first row."""
        weights = self.weights if side else 1.0
        return weights * self.squared_noise(side, filtered) / self.noise[side][0]

    def decay(self, side):
        return np.broadcast_to(self.model.volatility, 2)[side]

    def volatility_path(self, side):
        """The paper's EWMA over all periods, from an early average and above the stated floor."""
        squares, decay = np.ma.masked_invalid(self.relative_noise(side)), self.decay(side)
        seen = np.flatnonzero(squares.count(axis=1))
        start = squares[seen[: max(10, round(1 / (1 - decay)))]].mean()
        path = ewma(squares.mean(axis=1).filled(np.nan), decay, start)
        return np.maximum(path, 0.02 * np.sort(path[seen])[len(seen) // 2])

    def given(self, until=np.inf):
        """Cells are in time order, so the past is a leading block of the whitened cells."""
        n = np.searchsorted(self.when, until, side="right")
        cross, white = self.cross[:n], self.white[:n]
        return self.mean + cross.T @ white, self.cov - cross.T @ cross

    def _project(self, maps, times, filtered):
        found = [self.given(t) for t in times] if filtered else [self.given()] * len(times)
        means = [M @ mean for M, (mean, _) in zip(maps, found, strict=True)]
        covs = [M @ cov @ M.T for M, (_, cov) in zip(maps, found, strict=True)]
        return np.array(means), np.array(covs)

    def factors(self, filtered=False):
        maps = np.eye(self.T * self.k).reshape(self.T, self.k, -1)
        return self._project(maps, range(self.T), filtered)

    def predictors(self):
        """The expected value of every fast predictor, in its own units."""
        return self.x_mean + self.x_scale * (self.factors()[0] @ self.model.x_loadings_.T)

    def targets(self, filtered=False):
        """Predictive mean and covariance of every period's targets, in their own units."""
        maps = [np.kron(w, self.model.y_loadings_) for w in self.W]
        mean, cov = self._project(maps, self.ends, filtered)
        noise = self.noise[1] * self.y_norm[:, None]
        if self.model.target_df:
            noise = noise * stats.t(self.model.target_df).var()
        cov += noise[:, :, None] * np.eye(self.q)
        scale = self.y_scale
        return self.y_mean + scale * mean + self.controls, cov * np.outer(scale, scale)
