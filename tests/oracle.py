"""The dense oracle: one joint Gaussian of all factors and cells, conditioned by brute force.

It shares no code with the product, and reads only a model's public attributes.
"""

import numpy as np
from scipy import stats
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


def _path(variance, rows, columns, diagonal):
    """Noise variances by cell; past the training sample they stay where they ended."""
    variance = np.asarray(variance)
    if variance.ndim == diagonal:
        return np.broadcast_to(variance, (rows, columns))
    variance = variance.reshape(len(variance), -1)
    return np.broadcast_to(
        variance[np.minimum(np.arange(rows), len(variance) - 1)], (rows, columns)
    )


class Oracle:
    """`controls` is their effect on y in y's units; `slow` maps columns to (length, scheme)."""

    def __init__(self, model, X, Y, counts=None, controls=0.0, slow=None):
        self.model = model
        (T, p), q, k = X.shape, Y.shape[1], model.x_loadings_.shape[1]
        self.T, self.k, self.q = T, k, q
        H = np.eye(T * k)
        for lag, A in enumerate(model.transition_, 1):
            H -= np.kron(np.eye(T, k=-lag), A)
        root = np.linalg.inv(H)
        V = np.eye(k) if model.prior_cov is None else model.prior_cov
        self.mean, self.cov = (
            root[:, :k] @ model.initial_mean_,
            root @ np.kron(np.eye(T), V) @ root.T,
        )

        diagonal = model.noise == "diagonal"
        x_noise = _path(model.x_noise_variance_, T, p, diagonal)
        y_noise = _path(model.y_noise_variance_, len(Y), q, diagonal)
        Z = (X - model.x_mean_) / model.x_scale_
        cells = []  # (period, design row, noise variance, value)
        for j in range(p):
            length, scheme = (slow or {}).get(j, (1, "sum"))
            W, norm, early = period_weights(scheme, [length] * (T // length))
            for i in np.flatnonzero(~early):
                t = (i + 1) * length - 1
                cells.append(
                    (t, np.kron(W[i], model.x_loadings_[j]), x_noise[t, j] * norm[i], Z[t, j])
                )
        counts = [1] * T if counts is None else counts
        scheme = "sum" if model.aggregation is None else model.aggregation
        self.W, norm, early = period_weights(scheme, counts)
        self.ends, self.y_noise, self.controls = (
            np.cumsum(counts) - 1,
            y_noise * norm[:, None],
            controls,
        )
        U = (Y - controls - model.y_mean_) / model.y_scale_
        for i in np.flatnonzero(~early):
            for j in range(q):
                row = np.kron(self.W[i], model.y_loadings_[j])
                cells.append((self.ends[i], row, self.y_noise[i, j], U[i, j]))
        seen = sorted((cell for cell in cells if not np.isnan(cell[3])), key=lambda cell: cell[0])
        self.when, design, noise, values = map(np.array, zip(*seen, strict=True))
        self.root = np.linalg.cholesky(design @ self.cov @ design.T + np.diag(noise))
        self.white = solve_triangular(self.root, values - design @ self.mean, lower=True)
        self.cross = solve_triangular(self.root, design @ self.cov, lower=True)

    def log_likelihood(self):
        return stats.norm.logpdf(self.white).sum() - np.log(np.diag(self.root)).sum()

    def given(self, until=np.inf):
        """Cells are in time order, so the past is a leading block of the whitened cells."""
        n = np.searchsorted(self.when, until, side="right")
        cross, white = self.cross[:n], self.white[:n]
        return self.mean + cross.T @ white, self.cov - cross.T @ cross

    def _project(self, maps, times, filtered):
        found = [self.given(t) for t in times] if filtered else [self.given()] * len(times)
        means = [M @ mean for M, (mean, _) in zip(maps, found, strict=True)]
        return np.array(means), np.array(
            [M @ c @ M.T for M, (_, c) in zip(maps, found, strict=True)]
        )

    def factors(self, filtered=False):
        maps = np.eye(self.T * self.k).reshape(self.T, self.k, -1)
        return self._project(maps, range(self.T), filtered)

    def targets(self, filtered=False):
        """Predictive mean and covariance of every period's targets, in their own units."""
        maps = [np.kron(w, self.model.y_loadings_) for w in self.W]
        mean, cov = self._project(maps, self.ends, filtered)
        cov += self.y_noise[:, :, None] * np.eye(self.q)
        scale = self.model.y_scale_
        return self.model.y_mean_ + scale * mean + self.controls, cov * np.outer(scale, scale)
