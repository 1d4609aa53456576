"""Rolling forecasts by the paper's six models, under its protocol or without look-ahead."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.cross_decomposition import PLSRegression

from ..core.params import Array
from ..core.threads import one_thread
from ..data.outliers import beyond, outlier_bounds
from ..models.ppca import PPCA
from ..models.ptfa import PTFA

MODELS = ("PLS", "PTFA", "PTFA-SV", "PTFA-DFM", "PPCA", "PCA", "mean")
_VARIANTS: tuple[dict, ...] = ({}, {"volatility": 0.94}, {"factor_lags": 1})


def cleaned(values: Array, outliers: bool) -> tuple[Array, Array, Array]:
    """Standardised values with gaps and outliers at the mean; that mean; and the scale."""
    if outliers:
        values = np.where(beyond(values, outlier_bounds(values)), np.nan, values)
    masked = np.ma.masked_invalid(values)
    mean, scale = masked.mean(axis=0).filled(0.0), masked.std(axis=0).filled(0.0)
    scale[scale == 0] = 1.0
    return np.nan_to_num((values - mean) / scale), mean, scale


def _regression(scores: Array, y: Array) -> float:
    """Fit on all rows but the last, and predict that one."""
    design = np.column_stack([np.ones(len(scores)), scores])
    return design[-1] @ np.linalg.lstsq(design[:-1], y, rcond=None)[0]


@dataclass(frozen=True)
class Protocol:
    """Under the paper's protocol X and Y come cleaned and scaled over the whole sample."""

    X: Array
    Y: Array
    window: int
    leak_free: bool
    outliers: bool

    def _sample(self, target: int, horizon: int, origin: int) -> tuple[Array, Array, float, float]:
        """X from the first pair to the origin; the pairs' outcomes; and their mean and scale."""
        first = origin - horizon - self.window + 1
        X, y = self.X[first : origin + 1], self.Y[first + horizon : origin + 1, target]
        mean, scale = np.zeros(1), np.ones(1)
        if self.leak_free:
            X = cleaned(X, self.outliers)[0]
            y, mean, scale = cleaned(y[:, None], self.outliers)
        return X[:, np.ptp(X[: self.window], axis=0) > 0], y.ravel(), mean[0], scale[0]

    def run(self, target: int, horizon: int, k: int, origins: range) -> list[list[float]]:
        """Each origin's forecasts by MODELS. A window starts from the fit of the one before."""
        models = [PTFA(k, tol=1e-5, warm_start=True, **options) for options in _VARIANTS]
        rows, n = [], self.window
        with one_thread(), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # signals in levels give unstable VARs
            for origin in origins:
                X, y, mean, scale = self._sample(target, horizon, origin)
                both = np.vstack([X[:n], X[-1]])
                centred = (both - X[:n].mean(axis=0)) / X[:n].std(axis=0)
                axes = np.linalg.eigh(centred[:n].T @ centred[:n])[1][:, -k:]
                found = [
                    PLSRegression(k, scale=False).fit(X[:n], y).predict(X[-1:])[0],
                    *(model.fit(X[:n], y).predict(X[n:])[-1] for model in models),
                    _regression(PPCA(k).fit(X[:n]).transform(both), y),
                    _regression(centred @ axes, y),
                    y.mean(),
                ]
                rows.append([float(mean + scale * value) for value in found])
        return rows
