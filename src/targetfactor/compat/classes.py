"""The five classes of the `ptfa` package, by the same names, on top of this library's model.

Outputs are in standardised units, as they are there. docs/moving-from-ptfa.md says what differs.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..data.scaling import Scaling
from ..errors import InputError
from ..models.ppca import PPCA
from ..models.ptfa import PTFA, fitted_model


def _array(values: Any) -> Array:
    filled: Array = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    return filled[:, None] if filled.ndim == 1 else filled


def _mean_and_std(values: Array) -> tuple[Array, Array]:
    """Return the data's means and standard deviations, even if the model does not standardise."""
    scaling = Scaling.of(values, names=None)
    return scaling.mean, scaling.scale


class _Settings(NamedTuple):
    """The arguments of `fit` that all five classes have and that have an effect here."""

    standardize: bool
    V_prior: Any
    track_r2: bool
    tolerance: float
    max_iter: int


class _Base:
    """The attributes that all five classes share. Each estimate is None until `fit` sets it."""

    model: Any
    X_mean: Any = None
    X_std: Any = None
    P: Any = None
    sigma2: Any = None  # only ProbabilisticPCA ever sets it
    factors: Any = None
    r2_array: Any = None

    def __init__(self, n_components: int) -> None:
        self.n_components = n_components

    def _require_fit(self) -> None:
        if self.P is None:
            raise InputError("Call fit before fitted or predict.")

    def _build(self, kind: type, settings: _Settings, **options: Any) -> None:
        self.standardize, self.tolerance = settings.standardize, settings.tolerance
        self.max_iter, prior = settings.max_iter, settings.V_prior
        # `ptfa` bounds the parameters' change. Ours bounds the likelihood's, which is smaller.
        options |= {"tol": self.tolerance / 100, "max_iter": self.max_iter, "prior_cov": prior}
        self.model = kind(self.n_components, standardize=self.standardize or "none", **options)

    def _expose(self, X: Array, track_r2: bool, actual: Array) -> None:
        """Set the shared attributes. `actual` is the data that `fitted` estimates, in its units."""
        model = self.model
        self.V_prior = (
            np.eye(self.n_components) if model.prior_cov is None else np.array(model.prior_cov)
        )
        self.V_prior_inv = np.linalg.inv(self.V_prior)
        self.X_mean, self.X_std = _mean_and_std(X)
        self.P, self.factors = model.x_loadings_, model.factors_
        self.r2_array = None
        if track_r2:
            errors = np.nansum((actual - self.fitted()) ** 2, axis=0)
            total = np.nansum((actual - _mean_and_std(actual)[0]) ** 2, axis=0)
            self.r2_array = 1 - errors[None] / np.maximum(total, 1e-300)

    def fitted(self, compute_variance: bool = False) -> Any:
        raise NotImplementedError


class ProbabilisticPCA(_Base):
    """Probabilistic principal components of X."""

    L: Any = None

    def fit(
        self,
        X: Any,
        standardize: bool = True,
        V_prior: Any = None,
        track_r2: bool = True,
        tolerance: float = 1e-6,
        max_iter: int = 1000,
        r2_stop: bool = False,
        r2_iters: int = 25,
        rng: Any = None,
    ) -> None:
        settings = _Settings(standardize, V_prior, track_r2, tolerance, max_iter)
        self._build(PPCA, settings)
        X = _array(X)
        self.sigma2 = self.model.fit(X).x_noise_variance_
        self.L = self.model.x_loadings_
        self._expose(X, track_r2, (X - self.model.x_mean_) / self.model.x_scale_)

    def _reconstruct(self, factors: Array, compute_variance: bool) -> Any:
        if not compute_variance:
            return factors @ self.P.T
        cov = np.linalg.inv(self.V_prior_inv + self.P.T @ self.P / self.sigma2)
        return factors @ self.P.T, self.P @ cov @ self.P.T + self.sigma2 * np.eye(len(self.P))

    def fitted(self, compute_variance: bool = False) -> Any:
        self._require_fit()
        return self._reconstruct(self.factors, compute_variance)

    def predict(self, X: Any, compute_variance: bool = False) -> Any:
        self._require_fit()
        return self._reconstruct(self.model.transform(_array(X)), compute_variance)


class _Targeted(_Base):
    """The base of the four classes that have targets."""

    Y_mean: Any = None
    Y_std: Any = None
    Q: Any = None
    sigma2_x: Any = None
    sigma2_y: Any = None
    _variance_by_row = False

    def _fit(
        self, X: Any, Y: Any, settings: _Settings, periods: Any = None, **options: Any
    ) -> None:
        self._build(PTFA, settings, **options)
        X, Y = _array(X), _array(Y)
        model = self.model.fit(X, Y, periods=periods)
        self.Y_mean, self.Y_std = _mean_and_std(Y)
        self.Q = model.y_loadings_
        self.sigma2_x, self.sigma2_y = model.x_noise_variance_, model.y_noise_variance_
        self._training = X.copy(), Y.copy()
        self._expose(X, settings.track_r2, self._standardised(Y))

    def _standardised(self, targets: Array) -> Array:
        """Return the targets on the model's scale, which under `standardize=False` is their own."""
        return (targets - self.model.y_mean_) / self.model.y_scale_

    def _shaped(self, cov: Array) -> Array:
        """Standardise the covariances. As in `ptfa`, return one matrix if all rows share it."""
        cov = cov / np.outer(self.model.y_scale_, self.model.y_scale_)
        same = np.allclose(cov, cov[0], rtol=1e-9, atol=0)
        return cov[0] if same and not self._variance_by_row else cov

    def fitted(self, compute_variance: bool = False) -> Any:
        self._require_fit()
        mean = self._standardised(self.model.fitted_values_)
        if not compute_variance:
            return mean
        fitted = fitted_model(self.model)
        cov = fitted.infer(fitted.history or fitted.align(*self._training)).target_cov()
        return mean, self._shaped(cov)

    def _predict(self, X: Any, compute_variance: bool, periods: Any = None) -> Any:
        self._require_fit()
        mean, cov = self.model.predict(_array(X), return_cov=True, periods=periods)
        mean, cov = self._standardised(mean), self._shaped(cov)
        return (mean, cov) if compute_variance else mean


class ProbabilisticTFA(_Targeted):
    """The static targeted factor model."""

    def fit(
        self,
        X: Any,
        Y: Any,
        standardize: bool = True,
        V_prior: Any = None,
        track_r2: bool = True,
        tolerance: float = 1e-6,
        max_iter: int = 1000,
        r2_stop: bool = True,
        r2_iters: int = 25,
        rng: Any = None,
    ) -> None:
        settings = _Settings(standardize, V_prior, track_r2, tolerance, max_iter)
        self._fit(X, Y, settings)

    def predict(self, X: Any, compute_variance: bool = False) -> Any:
        return self._predict(X, compute_variance)


class ProbabilisticTFA_DynamicFactors(ProbabilisticTFA):
    """The targeted factor model whose factors follow a VAR(1)."""

    A: Any = None
    f0: Any = None
    Omega: Any = None
    _variance_by_row = True

    def _fit(
        self, X: Any, Y: Any, settings: _Settings, periods: Any = None, **options: Any
    ) -> None:
        super()._fit(X, Y, settings, factor_lags=1)
        self.A, self.Omega = self.model.transition_[0], self.model.factor_cov_
        self.f0 = np.linalg.lstsq(self.A, self.model.initial_mean_, rcond=None)[0]


class ProbabilisticTFA_MixedFrequency(_Targeted):
    """The targeted factor model whose targets are means over several rows of X."""

    periods: Any = None

    def fit(
        self,
        X: Any,
        Y: Any,
        periods: Any,
        standardize: bool = True,
        V_prior: Any = None,
        track_r2: bool = True,
        tolerance: float = 1e-6,
        max_iter: int = 1000,
        r2_stop: bool = True,
        r2_iters: int = 25,
        rng: Any = None,
    ) -> None:
        settings = _Settings(standardize, V_prior, track_r2, tolerance, max_iter)
        self._fit(X, Y, settings, periods, aggregation="mean")
        self.periods, self.high_frequency_factors = periods, self.factors
        history = fitted_model(self.model).history
        assert history is not None and history.edges is not None
        starts = history.edges[:-1]
        counts = np.diff(np.r_[starts, len(self.factors)])
        self.low_frequency_factors = np.add.reduceat(self.factors, starts) / counts[:, None]

    def predict(self, X: Any, periods: Any, compute_variance: bool = False) -> Any:
        return self._predict(X, compute_variance, periods)


class ProbabilisticTFA_StochasticVolatility(_Targeted):
    """The targeted factor model whose noise variances follow an EWMA."""

    Omega: Any = None

    def fit(
        self,
        X: Any,
        Y: Any,
        standardize: bool = True,
        ewma_lambda_x: float = 0.94,
        ewma_lambda_y: float | None = None,
        V_prior: Any = None,
        track_r2: bool = True,
        tolerance: float = 1e-6,
        max_iter: int = 1000,
        r2_stop: bool = True,
        r2_iters: int = 25,
        rng: Any = None,
    ) -> None:
        self.ewma_lambda_x = ewma_lambda_x
        self.ewma_lambda_y = ewma_lambda_x if ewma_lambda_y is None else ewma_lambda_y
        settings = _Settings(standardize, V_prior, track_r2, tolerance, max_iter)
        self._fit(X, Y, settings, volatility=(self.ewma_lambda_x, self.ewma_lambda_y))
        self.Omega = self.model.factor_cov_

    def predict(self, X: Any, compute_variance: bool = False) -> Any:
        return self._predict(X, compute_variance)
