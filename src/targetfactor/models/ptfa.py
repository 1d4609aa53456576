"""The PTFA estimator: it validates, labels and delegates."""

import os
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from .. import limits
from ..core.params import Array, Params
from ..data.calendars import days_of
from ..errors import InputError, require_count
from . import options
from .attributes import fitted_attributes
from .design import Design, design_for
from .inference import Estimates, Inference, factor_names
from .inputs import Table, as_table, check_columns
from .scenario import future_sample
from .selection import choose_factors
from .state import State, estimate
from .summary import summarise
from .timeline import Sample, lay_out


class PTFA(RegressorMixin, TransformerMixin, BaseEstimator):
    """Probabilistic Targeted Factor Analysis.

    On standardised data, with any cell allowed to be missing::

        f_t = A_1 f_{t-1} + ... + A_l f_{t-l} + v_t
        x_t = P f_t + e_t
        y_t = Q (w_0 f_t + w_1 f_{t-1} + ...) + B c_t + u_t

    Parameters
    ----------
    n_components : int or "auto"
        The number of factors k. "auto" cross-validates the prediction of y, forward in time if
        the rows are dated or their order matters.
    factor_lags : int
        The order l of the factors' VAR.
    volatility : float or (float, float), optional
        EWMA decay of the noise variances, in [0, 1): one number, or one for X and one for y.
    aggregation : "mean", "sum", "growth" or weights, optional
        How a target of lower frequency is made of X's periods. Weights go newest first.
    predictor_aggregation : dict, optional
        Predictors of lower frequency, as ``{column: (frequency, aggregation)}``, for example
        ``{"GDI": ("Q", "growth")}``. For undated rows the frequency is a number of rows.
    noise : "isotropic" or "diagonal"
        One noise variance for X and one for y, or one for each series.
    target_weight : float, optional
        Fixes the noise variance of X over that of y. Higher values move the fit toward PLS.
    prior_cov : (k, k) array, optional
        The covariance V_F of v_t. It sets the factors' basis and changes no prediction.
    shrinkage : float, optional
        A Gaussian prior on Q that expects the factors to explain 1 / shrinkage of a target's
        variance, shared out in proportion to the variance that each explains in X.
    control_shrinkage : float or (c,) array, optional
        The prior precision of the standardised controls' coefficients.
    target_df : float, optional
        Degrees of freedom of Student-t target noise, above 2.
    missing : "exact" or "impute"
        Exact EM over the observed cells, or the paper's plug-in method.
    solver : "auto" or "em"
        The closed form where there is one and accelerated EM elsewhere, or the paper's plain EM.
    standardize : bool
        If false, the data is neither centred nor scaled.
    tol : float
        EM stops once the objective changes by less than this per observed cell, twice running.
    max_iter : int
        The most EM iterations.
    warm_start : bool
        Start EM from the previous fit, where the shapes allow it.

    Attributes
    ----------
    x_loadings_, y_loadings_ : (p, k) and (q, k)
        P and Q, on the standardised scale, in the targeted rotation.
    x_noise_variance_, y_noise_variance_ : float or array
        With diagonal noise, one per series; with volatility, a leading axis for time.
    transition_, initial_mean_ : (l, k, k) and (k,)
        The VAR's matrices, and the mean of the first period's factors.
    factors_, factor_cov_ : (T, k) and (T, k, k)
        The training rows' factors given X and y.
    fitted_values_ : like y
        The fit given X and y, in y's units. It has seen y, so it is no prediction.
    coef_, intercept_, control_coef_
        In the data's units. The first two exist for static models of one frequency.
    log_likelihood_, log_likelihood_path_, converged_, n_iter_
        The path is that of the objective, which includes the log prior if there is one.
    n_components_, cv_loss_
        The number of factors, and under "auto" the cross-validated loss of 1, 2, ... factors.
    x_mean_, x_scale_, y_mean_, y_scale_
        The standardisation.
    """

    _state: State
    # Set by a workflow: how the series were transformed and cleaned. It travels with the file.
    _recipe: dict[str, Any] | None = None

    def __init__(
        self,
        n_components: int | str = 2,
        *,
        factor_lags: int = 0,
        volatility: float | tuple[float, float] | None = None,
        aggregation: Any = None,
        predictor_aggregation: dict[Any, tuple[Any, Any]] | None = None,
        noise: str = "isotropic",
        target_weight: float | None = None,
        prior_cov: Any = None,
        shrinkage: float | None = None,
        control_shrinkage: Any = None,
        target_df: float | None = None,
        missing: str = "exact",
        solver: str = "auto",
        standardize: bool = True,
        tol: float = 1e-7,
        max_iter: int = 1000,
        warm_start: bool = False,
    ) -> None:
        self.n_components = n_components
        self.factor_lags = factor_lags
        self.volatility = volatility
        self.aggregation = aggregation
        self.predictor_aggregation = predictor_aggregation
        self.noise = noise
        self.target_weight = target_weight
        self.prior_cov = prior_cov
        self.shrinkage = shrinkage
        self.control_shrinkage = control_shrinkage
        self.target_df = target_df
        self.missing = missing
        self.solver = solver
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def fit(self, X: Any, y: Any, *, periods: Any = None, controls: Any = None) -> Self:
        """Estimate the model.

        `periods` is the number of rows of X in each period of y (an int, or one count per row of
        y), for undated mixed frequencies. `controls` has one row per row of y. At one frequency,
        rows pair by position and not by date, so y may lead X.
        """
        if y is None:
            raise InputError("PTFA requires y to be passed, but the target y is None.")
        x, target = as_table(X, "X"), as_table(y, "y", allow_flat=True)
        known = None if controls is None else as_table(controls, "controls", allow_flat=True)
        chosen = vars(self)
        settings = options.core_settings(chosen, known.values.shape[1] if known else 0)
        layout = options.layout_of(chosen, settings, x, target, periods)
        widths = target.values.shape[1], known.values.shape[1] if known else 0
        sample = lay_out(layout, x, target, known, periods, widths)
        names = x.names, target.names, known.names if known else None
        design = design_for(layout, sample, names, self.standardize)
        loss = None
        if not settings.n_factors:
            if self.prior_cov is not None:
                raise InputError("prior_cov fixes the number of factors: set n_components to it.")
            days = days_of(x.index)
            in_time = sample if layout.sequential or days is None else sample.take(days.argsort())
            forward = layout.sequential or days is not None
            k, loss = choose_factors(
                design, in_time, settings, standardize=self.standardize, forward=forward
            )
            settings = replace(settings, n_factors=k)
        root = options.prior_root(self.prior_cov, settings.n_factors)
        state = estimate(design, sample, settings, root, self._warm(design, settings.n_factors))
        return self._adopt(state, settings.diagonal, target.flat, loss)

    def _warm(self, design: Design, k: int) -> Params | None:
        if not (self.warm_start and hasattr(self, "_state")):
            return None
        old = self._state
        shapes = old.params.control_coef.shape == (len(design.y.mean), len(design.controls.mean))
        same = shapes and len(old.root) == k and np.array_equal(old.design.used, design.used)
        return old.params if same else None

    def _adopt(self, state: State, diagonal: bool, flat: bool, cv_loss: Array | None) -> Self:
        for name in [name for name in vars(self) if name.endswith("_") or name == "_recipe"]:
            delattr(self, name)
        self._state, self._diagonal, self._flat = state, diagonal, flat
        self.__dict__.update(fitted_attributes(state, diagonal=diagonal, flat=flat))
        if cv_loss is not None:
            self.cv_loss_ = cv_loss
        return self

    def _sample(
        self, X: Any, y: Any = None, controls: Any = None, periods: Any = None, merge: bool = False
    ) -> Sample:
        check_is_fitted(self)
        design, history = self._state.design, self._state.history
        tables: list[Table | None] = []
        for name, data, fitted in (
            ("X", X, design.x),
            ("y", y, design.y),
            ("controls", controls, design.controls),
        ):
            table = None
            if data is not None or name == "X":
                table = as_table(data, name, allow_flat=name != "X")
                check_columns(table, fitted.names, len(fitted.mean), name, "PTFA")
            tables.append(table)
        assert tables[0] is not None
        widths = len(design.y.mean), len(design.controls.mean)
        return lay_out(
            design.layout, tables[0], tables[1], tables[2], periods, widths, history, merge=merge
        )

    def _require_controls(self, controls: Any) -> None:
        check_is_fitted(self)
        if controls is None and len(self._state.design.controls.mean):
            raise InputError("The model was fitted with controls. Pass controls for these rows.")

    def predict(
        self,
        X: Any,
        return_std: bool = False,
        *,
        return_cov: bool = False,
        periods: Any = None,
        controls: Any = None,
    ) -> Any:
        """E[y | X] in y's units; with the predictive std, or the (n, q, q) covariance, if asked.

        No row uses a later one. Rows continue from the end of the training sample, unless their
        dates say otherwise. With aggregation there is one row for each target period that X
        touches, labelled by period if X is dated.
        """
        if return_std and return_cov:
            raise InputError("Ask for return_std or for return_cov, not for both.")
        self._require_controls(controls)
        found = Inference(self._state, self._sample(X, None, controls, periods), filtered=True)
        index = found.target_index() if isinstance(X, pd.DataFrame) else None

        def shaped(values: Array) -> Any:
            if index is None:
                return values[:, 0] if self._flat else values
            frame = pd.DataFrame(values, index, found.design.y.labels("y"))
            return frame.iloc[:, 0] if self._flat else frame

        mean = shaped(found.target_mean())
        if return_std:
            return mean, shaped(np.sqrt(np.einsum("tjj->tj", found.target_cov())))
        return (mean, found.target_cov()) if return_cov else mean

    def transform(self, X: Any, *, periods: Any = None) -> Array:
        """E[f | X], where no row uses a later one. `filter` adds the uncertainty."""
        sample = self._sample(X, periods=periods)
        return Inference(self._state, sample, filtered=True).factors().mean

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Array:
        """Fit, and return the training rows' factors from X alone."""
        history = self.fit(X, y, **fit_params)._state.history
        if history is None:
            return self.transform(X)
        blind = replace(history, Y=np.full_like(history.Y, np.nan))
        return Inference(self._state, blind, filtered=True).factors().mean

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        periods: Any = None,
        controls: Any = None,
    ) -> float:
        """The R² of `predict` on the observed cells of y, averaged over the targets."""
        predicted = np.asarray(self.predict(X, periods=periods, controls=controls))
        sample = self._sample(X, y, controls, periods)
        actual = sample.Y[sample.target_rows]
        weight = np.ones(len(actual)) if sample_weight is None else np.asarray(sample_weight)
        scores = [
            r2_score(truth[seen], guess[seen], sample_weight=weight[seen])
            for truth, guess in zip(actual.T, predicted.reshape(actual.shape).T, strict=True)
            if (seen := ~np.isnan(truth)).sum() > 1
        ]
        if not scores:
            raise InputError("y needs at least two observed values to be scored.")
        return float(np.mean(scores))

    def _estimates(self, X: Any, y: Any, controls: Any, periods: Any, filtered: bool) -> Estimates:
        check_is_fitted(self)
        sample, calendar = self._state.history, self._state.design.layout.calendar
        if X is not None:
            if y is not None:
                self._require_controls(controls)
            sample = self._sample(X, y, controls, periods)
        elif sample is None or y is not None:
            raise InputError("Pass X: only a model whose rows are linked in time keeps its data.")
        index = X.index if isinstance(X, pd.DataFrame) else None
        if X is None and calendar:
            index = calendar.index(sample.first + sample.rows)
        return Inference(self._state, sample, filtered=filtered).estimates(index)

    def smooth(
        self, X: Any = None, y: Any = None, *, periods: Any = None, controls: Any = None
    ) -> Estimates:
        """Estimates that use every row, later ones too. With no X, of all the data seen so far."""
        return self._estimates(X, y, controls, periods, filtered=False)

    def filter(
        self, X: Any = None, y: Any = None, *, periods: Any = None, controls: Any = None
    ) -> Estimates:
        """Estimates that use rows up to their own only. With no X, of all the data seen so far."""
        return self._estimates(X, y, controls, periods, filtered=True)

    def impute(self, X: Any, y: Any = None, *, periods: Any = None, controls: Any = None) -> Any:
        """X with each gap filled by its smoothed expected value."""
        return self.smooth(X, y, periods=periods, controls=controls).predictors

    def forecast(
        self, steps: int, X: Any = None, y: Any = None, *, periods: Any = None, controls: Any = None
    ) -> Estimates:
        """Forecast the next `steps` high-frequency periods after the data seen so far.

        X and y are paths to condition on. They may be shorter than the horizon and hold NaN, and
        a DataFrame needs only the columns that have a path.
        """
        steps = require_count("steps", steps, 1, limits.CALENDAR_PERIODS)
        self._require_controls(controls)
        state, index = self._state, None
        calendar = state.design.layout.calendar
        if calendar and state.history:
            index = calendar.index(state.history.stop + np.arange(steps))
        sample = future_sample(state, steps, {"X": X, "y": y, "controls": controls}, periods)
        return Inference(state, sample, filtered=False).estimates(index)

    def update(self, X: Any, y: Any = None, *, periods: Any = None, controls: Any = None) -> Self:
        """Absorb new or revised observations, with the parameters fixed.

        Predictions and forecasts then continue from them. The fitted attributes stay as they are.
        """
        if y is not None:
            self._require_controls(controls)
        sample, history = self._sample(X, y, controls, periods, merge=True), self._state.history
        if history is not None:
            if sample.first < history.first:
                raise InputError("X starts before the training sample. Cut it, or fit again.")
            self._state = self._state.absorbing(sample)
        return self

    def summary(self) -> str:
        """The sample, the fit and the main loadings, as text."""
        check_is_fitted(self)
        return summarise(self._state, repr(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `targetfactor.load` reads."""
        from ..io.model_file import save

        check_is_fitted(self)
        save(self, path)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the factors."""
        check_is_fitted(self)
        return np.array(factor_names(len(self._state.root)), dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.multi_output = True
        return tags
