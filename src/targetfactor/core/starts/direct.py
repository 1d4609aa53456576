"""The global maximum of the static, isotropic likelihood on complete data, without EM.

For a fixed ratio r = s2_x / s2_y the model is probabilistic PCA on [X, sqrt(r) Y], which has a
closed form, so the search is over one number. X is decomposed once. Its leading components are
kept, and the rest enter through the few directions in which they are coupled to Y.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import NOISE_FLOOR, Array
from .spectrum import Spectrum, orthonormal_basis


class StaticSolution(NamedTuple):
    """The parameters of a model without dynamics, predictors first."""

    loadings: Array  # (p + q, k)
    variances: Array  # (p + q,) of the noise


def _subspace(values: Array, cross: Array, k: int, error: float) -> Array:
    """Return an orthonormal basis that spans the top k eigenvectors for any r, within `error`.

    On the trailing components such a vector is (l - values)^-1 cross u with l >= values[k - 1].
    A few values of l, crowded toward that bound, span all the others at Zolotarev's rate. The
    split between kept and compressed components is chosen to make the basis smallest.
    """
    n, q = cross.shape
    if not q or values[k - 1] == 0:
        return np.eye(n, k)
    ratios = values[k:] / values[k - 1]
    gaps = np.maximum(1 - ratios, 1e-14)
    counts = np.ceil(np.log(16 / gaps) * (-math.log(error) / math.pi**2))
    size = np.arange(k, n) + q * counts
    if size.min(initial=n) >= n:
        return np.eye(n)
    best = int(size.argmin())
    kept, gap, count = k + best, gaps[best], int(counts[best])
    nodes = np.sin(np.arange(0.5, count) * (math.pi / 2 / count)) ** 2  # Chebyshev's, on (0, 1)
    inverse_l = 1 + gap - gap * (1 + 1 / gap) ** nodes
    columns = cross[kept:, None] / (1 - ratios[best:, None] * inverse_l)[:, :, None]
    tail = orthonormal_basis(columns.reshape(n - kept, -1))
    basis = np.zeros((n, kept + tail.shape[1]))
    basis[:kept, :kept] = np.eye(kept)
    basis[kept:, kept:] = tail
    return basis


@dataclass(frozen=True)
class _Profile:
    """The profile deviance per period as a function of log r. Targets come first in `cov`."""

    basis: Array
    cov: Array
    p: int
    q: int
    k: int
    x_total: float
    y_total: float

    @classmethod
    def of(cls, spectrum: Spectrum, cross: Array, y_cov: Array, k: int, error: float) -> "_Profile":
        values, q = spectrum.values, len(y_cov)
        basis = _subspace(values, cross, k, error)
        cov = np.empty((q + basis.shape[1],) * 2)
        cov[:q, :q] = y_cov
        cov[q:, :q] = basis.T @ cross
        cov[:q, q:] = cov[q:, :q].T
        cov[q:, q:] = (basis.T * values) @ basis
        totals = float(values.sum()), max(float(y_cov.trace()), 1e-100)
        return cls(basis, cov, spectrum.X.shape[1], q, k, *totals)

    def matrices(self, log_r: Array) -> Array:
        """Return the covariance of [sqrt(r) Y, X] for each value of log r."""
        root, out = np.exp(log_r / 2)[:, None, None], self.cov[None].repeat(len(log_r), axis=0)
        out[:, : self.q] *= root
        out[:, :, : self.q] *= root
        return out

    def noise(self, log_r: Array | float, top: Array) -> tuple[Array, Array, Array]:
        """Return s2_x, the variance outside the top components, and whether s2_y is floored."""
        r = np.exp(log_r)
        rest = np.maximum(self.x_total + r * self.y_total - top.sum(axis=-1), 0.0)
        free = rest / max(self.p + self.q - self.k, 1)
        free = np.maximum(free, NOISE_FLOOR * self.x_total / self.p)
        y_floor = r * NOISE_FLOOR * self.y_total / max(self.q, 1)
        return np.maximum(free, y_floor), rest, y_floor > free

    def eigenvalues(self, log_r: Array) -> Array:
        return np.linalg.eigvalsh(self.matrices(log_r))

    def deviance(self, log_r: Array, eigenvalues: Array | None = None) -> Array:
        top = (self.eigenvalues(log_r) if eigenvalues is None else eigenvalues)[:, -self.k :]
        s2, rest, _ = self.noise(log_r, top)
        fitted = np.maximum(top, s2[:, None])
        kept = (np.log(fitted) + top / fitted).sum(axis=1)
        return kept + (self.p + self.q - self.k) * np.log(s2) + rest / s2 - self.q * log_r

    def components(self, log_r: float) -> tuple[Array, Array]:
        """Return the top k eigenvalues and eigenvectors at this log r, largest first."""
        values, vectors, failed = lapack.dsyevd(self.matrices(np.array([log_r]))[0])
        if failed:
            raise FloatingPointError("the eigenvalues did not converge")
        return values[: -self.k - 1 : -1], vectors[:, : -self.k - 1 : -1]

    def slope(self, log_r: float) -> float:
        """Return the derivative of the deviance with respect to log r."""
        top, vectors = self.components(log_r)
        s2, rest, floored = self.noise(log_r, top)
        share, fitted = (vectors[: self.q] ** 2).sum(axis=0), np.maximum(top, s2)
        outside = math.exp(log_r) * self.y_total - share @ top
        slope = share @ (top / fitted) + outside / s2 - self.q
        if floored:  # s2_x then rises with r
            slope += self.p + self.q - (top / fitted).sum() - rest / s2
        return float(slope)

    def bounds(self, x_rest: float) -> tuple[float, float]:
        """Return the feasible range of log r, if k components leave that variance of X."""
        x_mean, y_mean = self.x_total / self.p, self.y_total / self.q
        low = math.log(max(x_rest / self.p, NOISE_FLOOR * x_mean) / y_mean) - 0.25
        return low, math.log(x_mean / (NOISE_FLOOR * y_mean)) + 0.5

    def scan(self, x_rest: float, stride: int) -> tuple[Array, list[int]]:
        """Return a grid of the feasible values of log r, and its local optima, best first."""
        low, high = self.bounds(x_rest)
        # Modes crowd where a target first displaces a component; far beyond, the curve is flat.
        offsets = np.cumsum(0.12 * 1.1 ** np.arange(40)) - 0.12
        grid = np.append(low + offsets[offsets < high - low][::stride], high)
        deviance = self.deviance(grid)
        padded = np.concatenate([[np.inf], deviance, [np.inf]])
        dips = np.flatnonzero((deviance < padded[:-2]) & (deviance <= padded[2:]))
        return grid, sorted(dips.tolist(), key=lambda i: round(float(deviance[i]), 9))

    def best(self, modes: Array) -> float:
        """Return the best of the sorted optima. A tie goes to the least weight on the targets."""
        found = self.deviance(modes) if len(modes) > 1 else np.zeros(1)
        return float(modes[np.argmax(found <= found.min() + 1e-10)])

    def refine(self, grid: Array, i: int) -> float:
        """Return the optimum next to point i of the grid, as a root of the slope."""
        from scipy.optimize import brentq

        slope, middle = cache(self.slope), float(grid[i])
        other = float(grid[min(i + 1, len(grid) - 1) if slope(middle) < 0 else max(i - 1, 0)])
        for _ in range(20):
            if slope(middle) * slope(other) < 0:
                return float(brentq(slope, middle, other, xtol=1e-10))
            other = (middle + other) / 2  # a ridge lies between the two
        return middle


def solve(
    spectrum: Spectrum,
    Y: Array,
    k: int,
    ratio: float | None = None,
    *,
    rough: bool = False,
    unseen: float = 0.0,
) -> StaticSolution:
    """Return the maximum-likelihood static model, which is probabilistic PCA if Y is empty.

    A `rough` solution, which is enough to start EM from, stops at the best point of the scan.
    Where Y is one target's expected values, `unseen` is the variance that they leave out.
    """
    (T, p), q = spectrum.X.shape, Y.shape[1]
    moments = spectrum, spectrum.covariance_with(Y), Y.T @ Y / T + unseen, k
    profile = _Profile.of(*moments, 1e-2 if rough else 1e-10)
    log_r = math.log(ratio or 1.0)
    if ratio is None and q:
        # The deviance's error is of second order in the eigenvectors'.
        coarse = profile if rough else _Profile.of(*moments, 1e-4)
        grid, dips = coarse.scan(spectrum.values[k:].sum(), 2 if rough else 1)
        log_r = float(grid[dips[0]])
        if not rough:
            log_r = profile.best(np.sort([coarse.refine(grid, i) for i in dips]))
    top, vectors = profile.components(log_r)
    s2 = float(profile.noise(log_r, top)[0])
    loadings = vectors * np.sqrt(np.maximum(top - s2, 0.0))
    x_loadings = spectrum.to_predictors(profile.basis @ loadings[q:])
    y_loadings = loadings[:q] / math.exp(log_r / 2)
    variances = np.repeat([s2, s2 / math.exp(log_r)], [p, q])
    return StaticSolution(np.vstack([x_loadings, y_loadings]), variances)


def rough_regressions(
    spectrum: Spectrum, Y: Array, counts: Sequence[int], ratio: float | None = None
) -> Array:
    """Return the (p, m, q) coefficients of E[y | x] under each of m rising numbers of factors.

    They are those of rough solutions that share one scan. At a given r, the eigenvectors for k
    factors are the first of those for more, so a point of the scan is decomposed only once.
    """
    q, values = Y.shape[1], spectrum.values
    profile = _Profile.of(spectrum, spectrum.covariance_with(Y), Y.T @ Y / len(Y), counts[-1], 1e-2)
    (lowest, high), (low, _) = (profile.bounds(values[k:].sum()) for k in (counts[-1], counts[0]))
    # As in `scan`, the points are close where modes crowd, and far apart beyond.
    grid = np.r_[np.arange(lowest, low + 1.2, 0.4), low + 1.7, low + 3.0, high]
    grid = grid if ratio is None else np.log([ratio])
    eigenvalues, components, gains = profile.eigenvalues(grid), cache(profile.components), []
    for k in counts:
        with_k = replace(profile, k=k)
        log_r = float(grid[with_k.deviance(grid, eigenvalues).round(9).argmin()])
        top, vectors = (part[..., :k] for part in components(log_r))
        s2 = float(with_k.noise(log_r, top)[0])
        loadings = vectors * np.sqrt(np.maximum(top - s2, 0.0))
        Q, P = loadings[:q] / math.exp(log_r / 2), loadings[q:]
        gains.append(P @ np.linalg.solve(P.T @ P + s2 * np.eye(k), Q.T))
    return spectrum.to_predictors(profile.basis @ np.hstack(gains)).reshape(-1, len(counts), q)
