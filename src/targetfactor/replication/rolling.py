"""Rolling forecasts by the paper's six models and three more, by its protocol or leak-free."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cross_decomposition import PLSRegression

from ..core.arrays import Array
from ..core.threads import one_thread
from ..data.outliers import OutlierRule
from ..data.scaling import Scaling
from ..models.ppca import PPCA
from ..models.ptfa import PTFA
from ..notes import collecting

POWER = 2.0  # This is the value given to `relevance`.
MODELS = ("PLS", "PTFA", "PTFA-SV", "PTFA-DFM", "PPCA", "PCA", "mean", "relevance", "tuned")
# These options make PTFA, PTFA-SV and PTFA-DFM.
_VARIANTS: tuple[dict, ...] = ({}, {"volatility": 0.94}, {"factor_lags": 1})


def cleaned(values: Array, outliers: bool) -> tuple[Array, Array, Array]:
    """Standardise the values, with gaps and outliers at the mean. Give the mean and scale too."""
    if outliers:
        values = np.where(OutlierRule.without_exceptions(values).cells(values), np.nan, values)
    scaling = Scaling.of(values, None)
    return np.nan_to_num(scaling.apply(values), copy=False), scaling.mean, scaling.scale


def regression(scores: Array, y: Array) -> Array:
    """Regress y on the first rows of the scores, with an intercept, and predict every row."""
    design = np.column_stack([np.ones(len(scores)), scores])
    return design @ np.linalg.lstsq(design[: len(y)], y, rcond=None)[0]


@dataclass(frozen=True)
class Protocol:
    """One way of making rolling forecasts: the paper's, or one with no look-ahead.

    Under the paper's, X and Y come cleaned and scaled over the whole sample, and the training pairs
    run up to the origin, whether or not their outcomes are known by then.
    """

    X: Array
    Y: Array
    window: int
    leak_free: bool
    outliers: bool

    def sample(self, horizon: int, origin: int) -> tuple[Array, Array, Any, Any]:
        """Give X up to the origin, and the training outcomes with their mean and scale."""
        stop = origin - horizon + 1 if self.leak_free else origin
        first = stop - self.window
        X = self.X[first : origin + 1]
        outcomes: tuple[Array, Any, Any] = self.Y[first + horizon : stop + horizon], 0.0, 1.0
        if self.leak_free:
            X, outcomes = cleaned(X, self.outliers)[0], cleaned(outcomes[0], self.outliers)
        return X[:, np.ptp(X[: self.window], axis=0) > 0], *outcomes

    def run(self, horizon: int, k: int, origins: range) -> list[list[list[float]]]:
        """Forecast by origin, model and target. Each window starts from the fit before it."""
        variants = [
            [PTFA(k, tol=2e-5, warm_start=True, **options) for _ in self.Y.T]
            for options in _VARIANTS
        ]
        rows, n = [], self.window
        months = pd.period_range("2000", periods=n, freq="M")  # Dates keep the folds in order.
        with one_thread(), collecting():  # Signals in levels give unstable VARs.
            for origin in origins:
                X, Y, mean, scale = self.sample(horizon, origin)
                both = np.vstack([X[:n], X[-1]])
                centred = (both - X[:n].mean(axis=0)) / X[:n].std(axis=0)
                axes = np.linalg.eigh(centred[:n].T @ centred[:n])[1][:, -k:]
                warm = [
                    [m.fit(X[:n], y).predict(X[n:])[-1] for m, y in zip(models, Y.T, strict=True)]
                    for models in variants
                ]
                found: list[Any] = [
                    [PLSRegression(k, scale=False).fit(X[:n], y).predict(X[-1:])[0] for y in Y.T],
                    *warm,
                    regression(PPCA(k).fit(X[:n]).transform(both), Y)[-1],
                    regression(centred @ axes, Y)[-1],
                    Y.mean(axis=0),
                    [PTFA(k, relevance=POWER).fit(X[:n], y).predict(X[-1:])[0] for y in Y.T],
                    [PTFA().fit(pd.DataFrame(X[:n], months), y).predict(X[-1:])[0] for y in Y.T],
                ]
                rows.append((mean + scale * np.array(found)).tolist())
        return rows
