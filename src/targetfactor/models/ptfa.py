"""The PTFA estimator. It checks and labels data, and leaves the work to `FittedModel`."""

import os
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, TypedDict, Unpack, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from .. import limits
from ..core.arrays import Array
from ..errors import InputError, require_count
from .analysis.responses import decomposition_table, response_table
from .analysis.rotations import loadings_table
from .analysis.uncertainty import Uncertainty, uncertainty_of
from .attributes import BY_TRAINING_ROW, fitted_attributes, summarise
from .estimates import Estimates, estimates_of, future_data, target_index
from .fitted import FittedModel
from .layout.frequencies import timing_for
from .layout.inputs import Inputs, as_table
from .layout.schema import SeriesNames
from .layout.timeline import AlignedData, align, weighted
from .layout.withholding import needs_sample
from .options import plan_for
from .storage import model_file
from .transformer import FactorTransformer, in_own_units, is_fitted, scores
from .transformer import fitted_model as fitted_model
from .tuning.averaging import predictive
from .tuning.fitting import fit_as_planned

LikeY: TypeAlias = Array | pd.Series | pd.DataFrame


class _WithoutCov(TypedDict, total=False):
    """The keywords of `predict` when it is asked for no covariance."""

    return_cov: Literal[False]
    periods: Any
    controls: Any


@dataclass(eq=False, repr=False)
class PTFA(RegressorMixin, FactorTransformer):
    """Probabilistic Targeted Factor Analysis.

    On standardised data, with any cell allowed to be missing::

        f_t = A_1 f_{t-1} + ... + A_l f_{t-l} + v_t
        x_t = P f_t + e_t
        y_t = Q (w_0 f_t + w_1 f_{t-1} + ...) + B c_t + d_t + u_t

    Parameters
    ----------
    n_components : int or "auto"
        The number of factors k. "auto" cross-validates it and, unless it is given, `relevance`,
        forward in time if the rows are dated or linked. Predictions, their spread and `coef_` are
        then those of a weighted average of the candidates, and the factors those of the best one.
        `blocks` and `prior_cov` set k by their shape.
    factor_lags : int
        The order l of the factors' VAR.
    volatility : float or (float, float), optional
        EWMA decay of the noise variances, in [0, 1): one number, or one for X and one for y.
    aggregation : "mean", "sum", "growth" or weights, optional
        How a target of lower frequency is made of X's periods. Weights go newest first.
    predictor_aggregation : dict, optional
        Predictors of lower frequency, as ``{column: (frequency, aggregation)}``, for example
        ``{"GDI": ("Q", "growth")}``. For undated rows the frequency is a number of rows.
    noise : "isotropic", "diagonal" or "full"
        One noise variance for X and one for y; one for each series; or a shrunk covariance for X
        and one for y, for at most 1,000 series.
    noise_lags : 0 or 1
        With 1, each series' noise is a stationary AR(1), and the variances are its innovations'.
    relevance : float, optional
        A power g, such as 2. A predictor's noise precision is in proportion to the size of its
        correlation with the targets, to the power g, and shrunk toward equal on thin evidence.
        With 0, all predictors count the same under "auto" too.
    slow_relevance : float, optional
        Under `relevance`, the most precision for a predictor that is no faster than the targets,
        as a share of an average faster one's. It may follow them closely, but come too late.
    blocks : (p + q, k) booleans, or a DataFrame by series name, optional
        Which series may load on which factor. A DataFrame's columns name the factors.
    sparsity : "auto", optional
        Variational spike-and-slab priors, which set loadings to zero and drop factors.
        `n_components` is then the most factors to try.
    drift : float or "auto", optional
        The targets' means d follow random walks. The number is the variance of a step, in one of
        X's periods, over that of the noise; "auto" estimates it.
    factor_volatility : float, optional
        EWMA decay of a common variance of the factors' shocks, in [0, 1).
    target_weight : float, optional
        Fixes the noise variance of X over that of y. Higher values move the fit toward PLS.
    prior_cov : (k, k) array, optional
        The covariance V_F of v_t. It sets the factors' basis and changes no prediction.
    shrinkage : float, optional
        A Gaussian prior on Q that expects the factors to explain 1 / shrinkage of a target's
        variance, shared out in proportion to the variance that each explains in X.
    control_shrinkage : float or (c,) array, optional
        The prior precision of the standardised controls' coefficients.
    target_df, predictor_df : float, optional
        Degrees of freedom of Student-t noise in y and in X, above 2.
    missing : "exact" or "impute"
        Exact EM over the observed cells, or the paper's plug-in method.
    solver : "auto" or "em"
        The closed form where there is one and accelerated EM elsewhere, or the paper's plain EM.
    standardize : bool or "none"
        If false, the data is centred but not scaled. With "none" it is not even centred.
    tol : float
        EM stops once the objective changes by less than this per observed cell, twice running.
    max_iter : int
        The most EM iterations.
    n_init : int
        The number of starts of EM: the usual one, then seeded random ones. The best is kept.
    warm_start : bool
        Start EM from the previous fit, where k is given and the shapes allow it.

    Attributes
    ----------
    x_loadings_, y_loadings_ : (p, k) and (q, k)
        P and Q, on the standardised scale, in the targeted rotation.
    x_noise_variance_, y_noise_variance_ : float or array
        The noise variances, by series where they differ, and by period first under `volatility`.
    x_noise_cov_, y_noise_cov_ : (p, p) and (q, q)
        The covariances of the noise, under `noise="full"`.
    noise_ar_ : (p + q,)
        The autocorrelation of each series' noise, from one of X's periods to the next.
    relevance_ : (p,)
        Under `relevance`, the predictors' weights. Their mean is one.
    inclusion_ : (p + q, k)
        Under `sparsity`, the probability that each loading is not zero.
    drift_, drift_std_, drift_variance_ : like y, like y and (q,)
        Under `drift`, the smoothed means and their standard deviations in y's units, and the
        standardised variance of a step.
    factor_volatility_, x_cell_weights_ : (T,) and (T, p)
        The multipliers of the shocks' variance under `factor_volatility`, and of each cell's
        precision under `predictor_df`.
    transition_, initial_mean_ : (l, k, k) and (k,)
        The VAR's matrices, and the mean of the first period's factors.
    factors_, factor_cov_ : (T, k) and (T, k, k)
        The training rows' factors given X and y.
    fitted_values_ : like y
        The fit given X and y, in y's units. It has seen y, so it is no prediction.
    coef_, intercept_, control_coef_
        The regression coefficients, in the data's units. The first two exist only where `predict`
        is linear in one row of X.
    log_likelihood_, log_likelihood_path_, converged_, n_iter_
        The path is that of the objective, which includes the log prior if there is one.
    n_components_
        The number of factors.
    candidates_ : DataFrame
        Under "auto", each candidate's n_components, relevance, loss, weight and is_best. The loss
        is the held-out mean squared error of the standardised targets. The best has the fewest
        factors within a standard error of the lowest loss.
    cv_loss_, cv_slope_
        Under "auto", the loss of 1, 2, ... factors at the best candidate's relevance, and the
        factor in [0, 1] by which the average is shrunk toward the mean of y.
    components_, explained_variance_ratio_ : (k, p) and (k,)
        As in PCA: orthonormal axes that span `x_loadings_`, and X's share of variance along each.
    x_scores_, x_weights_, x_rotations_ : (T, k), (p, k) and (p, k)
        As in PLS: the training rows' factors from X alone, and the matrix that takes a standardised
        row to its factors. The last two are the same, and exist only where `coef_` does.
    x_mean_, x_scale_, y_mean_, y_scale_
        The means and standard deviations by which the data is standardised.

    Examples
    --------
    >>> import targetfactor as tf
    >>> draw = tf.simulate("weak-factor", n_periods=400)
    >>> model = tf.PTFA().fit(draw.X[:200], draw.y[:200])
    >>> mean, std = model.predict(draw.X[200:], return_std=True)
    >>> model.score(draw.X[200:], draw.y[200:]) > 0.3
    True
    """

    n_components: int | str = "auto"
    _: KW_ONLY
    factor_lags: int = 0
    volatility: float | tuple[float, float] | None = None
    aggregation: Any = None
    predictor_aggregation: dict[Any, tuple[Any, Any]] | None = None
    noise: str = "isotropic"
    target_weight: float | None = None
    prior_cov: Any = None
    shrinkage: float | None = None
    control_shrinkage: Any = None
    target_df: float | None = None
    missing: str = "exact"
    solver: str = "auto"
    standardize: bool | str = True
    tol: float = 1e-7
    max_iter: int = 1000
    warm_start: bool = False
    relevance: float | None = None
    drift: float | str | None = None
    noise_lags: int = 0
    blocks: Any = None
    predictor_df: float | None = None
    factor_volatility: float | None = None
    sparsity: str | None = None
    n_init: int = 1
    slow_relevance: float | None = None

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        periods: Any = None,
        controls: Any = None,
    ) -> Self:
        """Estimate the model.

        `periods` is the number of rows of X in each period of y (an int, or one count per row of
        y), for undated mixed frequencies. `controls` has one row per row of y. At one frequency,
        rows pair by position and not by date, so y may lead X. `sample_weight` says how many
        times each row of X counts; a slow value counts by the mean over its period.

        Returns
        -------
        PTFA
            The estimator itself.
        """
        if y is None:
            raise InputError("PTFA requires y to be passed, but the target y is None.")
        X, y = as_table(X, "X"), as_table(y, "y", allow_flat=True)
        controls = None if controls is None else as_table(controls, "controls", allow_flat=True)
        inputs = Inputs(X, y, controls, periods)
        n_controls = controls.values.shape[1] if controls else 0

        plan = plan_for(self._options(), y.values.shape[1], n_controls)
        timing = timing_for(plan.model, inputs, self.aggregation, self.predictor_aggregation)
        data = align(timing, inputs, y.values.shape[1], n_controls)
        if sample_weight is not None:
            data = weighted(data, timing, sample_weight, X.index)
        names = SeriesNames(X.names, y.names, controls.names if controls else None)
        schema = plan.schema_for(timing, data, names)

        earlier = getattr(self, "_fitted", None) if self.warm_start else None
        fitted = fit_as_planned(plan, schema, data, X.index, earlier)
        attach(self, replace(fitted, flat=y.flat))
        return self

    def _options(self) -> dict[str, Any]:
        """Return the same as `get_params`, which is slow enough to show in a small fit."""
        return {name: getattr(self, name) for name in DEFAULTS}

    def _require_controls(self, controls: Any) -> None:
        if controls is None and fitted_model(self).schema.n_controls:
            raise InputError("The model was fitted with controls. Pass controls for these rows.")

    @overload
    def predict(
        self, X: Array, return_std: Literal[False] = False, **more: Unpack[_WithoutCov]
    ) -> Array: ...
    @overload
    def predict(
        self, X: Array, return_std: Literal[True], **more: Unpack[_WithoutCov]
    ) -> tuple[Array, Array]: ...
    @overload
    def predict(
        self, X: ArrayLike, return_std: Literal[False] = False, **more: Unpack[_WithoutCov]
    ) -> LikeY: ...
    @overload
    def predict(
        self, X: ArrayLike, return_std: Literal[True], **more: Unpack[_WithoutCov]
    ) -> tuple[LikeY, LikeY]: ...
    @overload
    def predict(
        self, X: ArrayLike, *, return_cov: Literal[True], periods: Any = None, controls: Any = None
    ) -> tuple[LikeY, Array]: ...
    def predict(
        self,
        X: Any,
        return_std: bool = False,
        *,
        return_cov: bool = False,
        periods: Any = None,
        controls: Any = None,
    ) -> Any:
        """Predict the targets from X, where no row uses a later one.

        Returns
        -------
        mean : like y
            E[y | X], in y's units. It is an array, but dated if y is slower than a dated X.
        std : like y
            The standard deviation of its error, if `return_std` is true.
        cov : (n, q, q) array
            The errors' covariance, if `return_cov` is true.
        """
        if return_std and return_cov:
            raise InputError("Ask for return_std or for return_cov, not for both.")
        self._require_controls(controls)
        fitted = fitted_model(self)
        inference = predictive(fitted, lambda m: m.align(X, None, controls, periods), filtered=True)
        index = target_index(inference) if isinstance(X, pd.DataFrame) else None

        def like_y(values: Array) -> Any:
            if index is None:
                return values[:, 0] if fitted.flat else values
            frame = pd.DataFrame(values, index, fitted.schema.y.labels("y"))
            return frame.iloc[:, 0] if fitted.flat else frame

        mean = like_y(inference.target_mean())
        if return_std:
            return mean, like_y(np.sqrt(np.einsum("tjj->tj", inference.target_cov())))
        return (mean, inference.target_cov()) if return_cov else mean

    def transform(self, X: Any, y: Any = None, *, periods: Any = None, controls: Any = None) -> Any:
        """Estimate the factors, where no row uses a later one. `filter` adds the uncertainty.

        Returns
        -------
        x_scores : (n, k) array
            E[f | X].
        y_scores : (n, k) array
            E[f | y], only if y is given, as in `PLSRegression`.
        """
        fitted = fitted_model(self)
        from_x = scores(fitted, fitted.align(X, periods=periods))
        if y is None:
            return from_x
        self._require_controls(controls)
        data = fitted.align(X, y, controls, periods)
        return from_x, scores(fitted, replace(data, X=np.full_like(data.X, np.nan)))

    def inverse_transform(self, X: Any, y: Any = None) -> Any:
        """Turn factors, as `transform` returns them, back into data.

        Returns
        -------
        X : (n, p) array
            E[x | f] in the data's units, for each of X's periods.
        y : (n, q) array
            The same for the targets, without controls or drift, only if y's factors are given.
        """
        fitted = fitted_model(self)
        predictors = in_own_units(fitted, X, "X")
        return predictors if y is None else (predictors, in_own_units(fitted, y, "y"))

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Array:
        """Fit, and estimate the training rows' factors from X alone.

        Returns
        -------
        (n, k) array
        """
        self.fit(X, y, **fit_params)
        return self.transform(X) if self._fitted.history is None else self.x_scores_

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        periods: Any = None,
        controls: Any = None,
    ) -> float:
        """Measure the accuracy of `predict`.

        Returns
        -------
        float
            The R² on the observed cells of y, averaged over the targets.
        """
        from sklearn.metrics import r2_score  # It is slow to import.

        predicted: Array = np.asarray(self.predict(X, periods=periods, controls=controls))
        data = replace(fitted_model(self), withheld=None).align(X, y, controls, periods)
        actual = data.Y[data.target_rows]
        weight = np.ones(len(actual)) if sample_weight is None else np.asarray(sample_weight)
        by_target = [
            r2_score(truth[seen], guess[seen], sample_weight=weight[seen])
            for truth, guess in zip(actual.T, predicted.reshape(actual.shape).T, strict=True)
            if (seen := ~np.isnan(truth)).sum() > 1
        ]
        if not by_target:
            raise InputError("y needs at least two observed values to be scored.")
        return float(np.mean(by_target))

    def _estimates(self, X: Any, y: Any, controls: Any, periods: Any, filtered: bool) -> Estimates:
        fitted = fitted_model(self)
        if X is not None:
            if y is not None:
                self._require_controls(controls)
            index = X.index if isinstance(X, pd.DataFrame) else None
        elif fitted.withheld:
            raise needs_sample("A call without X", "Pass X")
        elif (history := fitted.history) is not None and y is None:
            calendar = fitted.schema.timing.calendar
            index = calendar.index(history.first + history.rows) if calendar else None
        else:
            raise InputError("Pass X: only a model whose rows are linked in time keeps its data.")

        def data_for(model: FittedModel) -> AlignedData:
            return (model.history if X is None else None) or model.align(X, y, controls, periods)

        inference = predictive(fitted, data_for, filtered=filtered)
        return estimates_of(inference, index, fitted.factor_names)

    def smooth(
        self, X: Any = None, y: Any = None, *, periods: Any = None, controls: Any = None
    ) -> Estimates:
        """Estimate from every row, later ones too. X defaults to the data so far.

        Returns
        -------
        Estimates
        """
        return self._estimates(X, y, controls, periods, filtered=False)

    def filter(
        self, X: Any = None, y: Any = None, *, periods: Any = None, controls: Any = None
    ) -> Estimates:
        """Estimate each row from no later one. X defaults to the data so far.

        Returns
        -------
        Estimates
        """
        return self._estimates(X, y, controls, periods, filtered=True)

    def impute(self, X: Any, y: Any = None, *, periods: Any = None, controls: Any = None) -> Any:
        """Fill the gaps of X.

        Returns
        -------
        like X
            X, with its smoothed expected value in each gap.
        """
        return self.smooth(X, y, periods=periods, controls=controls).predictors

    def forecast(
        self, steps: int, X: Any = None, y: Any = None, *, periods: Any = None, controls: Any = None
    ) -> Estimates:
        """Forecast the next `steps` high-frequency periods after the data seen so far.

        X and y are paths to condition on. They may be shorter than the horizon and hold NaN, and
        a DataFrame needs only the columns that have a path.

        Returns
        -------
        Estimates
        """
        steps = require_count("steps", steps, 1, limits.CALENDAR_PERIODS)
        self._require_controls(controls)
        fitted, index = fitted_model(self), None
        calendar = fitted.schema.timing.calendar
        if calendar and fitted.history:
            index = calendar.index(fitted.history.stop + np.arange(steps))
        ahead = partial(future_data, steps=steps, X=X, y=y, controls=controls, periods=periods)
        return estimates_of(predictive(fitted, ahead, filtered=False), index, fitted.factor_names)

    def update(self, X: Any, y: Any = None, *, periods: Any = None, controls: Any = None) -> Self:
        """Absorb new or revised observations, with the parameters fixed.

        Predictions and forecasts then continue from them. The fitted attributes stay as they are.

        Returns
        -------
        PTFA
            The estimator itself.
        """
        if y is not None:
            self._require_controls(controls)
        self._fitted: FittedModel = fitted_model(self).updated(X, y, controls, periods)
        return self

    def loadings(self, rotation: str = "targeted") -> pd.DataFrame:
        """Return the (p + q, k) loadings of the standardised predictors and targets, by name.

        "targeted" is `x_loadings_` over `y_loadings_`. "varimax" and the oblique "promax" seek
        factors that few series load on. They keep the zeros of `blocks` and `sparsity`, so they
        mix only factors that have the same zeros.

        Returns
        -------
        DataFrame
        """
        return loadings_table(fitted_model(self), rotation)

    def impulse_responses(self, steps: int) -> pd.DataFrame:
        """Return each series' response, in its own units, 0 to `steps` periods after each shock.

        The shocks are orthonormal, in the targeted rotation: on impact only the first moves the
        first target, only the first two the second, and so on. Under `blocks` or `sparsity` the
        zeros tell the shocks apart, and that order holds among factors with the same zeros. The
        identification is statistical, not structural. For a slow series, a step gives the value of
        a period of its own that ends then.

        Returns
        -------
        DataFrame
            Its columns are series, shock, step, response and role.
        """
        return response_table(fitted_model(self), steps)

    def variance_decomposition(self, steps: int) -> pd.DataFrame:
        """Return the shares of each series' forecast error variance, 0 to `steps` periods ahead.

        The shocks are those of `impulse_responses`. With "noise", the series' own, and any "drift",
        the shares add up to one. Any volatility stays at its last value.

        Returns
        -------
        DataFrame
            Its columns are series, shock, step, share and role.
        """
        return decomposition_table(fitted_model(self), steps)

    def uncertainty(
        self,
        draws: int = 200,
        seed: int = 0,
        *,
        level: float = 0.9,
        rotation: str = "targeted",
        steps: int = 12,
        jobs: int | None = None,
    ) -> Uncertainty:
        """Bootstrap standard errors and intervals of the loadings, `coef_` and the responses.

        Each draw fits the model again, with random weights on blocks of neighbouring rows. Their
        length is chosen from the data, so keep the rows in time order.

        `rotation` is that of the loadings, and `steps` that of the responses. `jobs` is the number
        of processes, by default all cores for a long run. It changes no number. Under "auto" the
        candidates keep their weights in every draw.

        Returns
        -------
        Uncertainty
        """
        return uncertainty_of(
            fitted_model(self), draws, seed, level=level, rotation=rotation, steps=steps, jobs=jobs
        )

    def summary(self) -> str:
        """Describe the sample, the fit and the main loadings.

        Returns
        -------
        str
        """
        return summarise(fitted_model(self), repr(self))

    def save(self, path: str | os.PathLike[str], keep_data: bool = False) -> None:
        """Write a model file, which `targetfactor.load` reads.

        The file holds what new rows need. Only with `keep_data` does it also hold the training
        sample, and the estimates for each of its rows.
        """
        fitted = fitted_model(self)
        if not isinstance(keep_data, bool | np.bool_):
            raise InputError(f"keep_data must be True or False, not {keep_data!r}.")
        if not keep_data:
            fitted = fitted.without_sample()
        elif fitted.withheld or not (fitted.history or fitted.training.estimates):
            raise needs_sample("keep_data", "Drop keep_data")
        model_file.write(path, self._options(), fitted, DEFAULTS)

    if not TYPE_CHECKING:  # or every misspelt attribute would pass the type checker

        def __getattr__(self, name: str) -> Any:
            if name in BY_TRAINING_ROW and is_fitted(self) and not self._fitted.training.estimates:
                raise AttributeError(str(needs_sample(name)))
            return object.__getattribute__(self, name)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


# A model file leaves out the options that are at these values, so they must never change.
DEFAULTS = PTFA(n_components=2).get_params()


def attach(estimator: PTFA, fitted: FittedModel) -> None:
    """Make `fitted` the estimator's model, and set the fitted attributes from it."""
    for name in [name for name in vars(estimator) if name.endswith("_")]:
        delattr(estimator, name)
    for name, value in (fitted_attributes(fitted) | {"_fitted": fitted}).items():
        setattr(estimator, name, value)


def estimator_for(fitted: FittedModel) -> PTFA:
    """Return a fitted estimator for a model, with the options that the model was fitted under."""
    estimator = PTFA(**fitted.plan.options)
    attach(estimator, fitted)
    return estimator


def load(path: str | os.PathLike[str]) -> PTFA:
    """Read a model that `PTFA.save` or `nowcast --save-model` wrote.

    Returns
    -------
    PTFA

    Examples
    --------
    >>> import targetfactor as tf
    >>> draw = tf.simulate()
    >>> tf.PTFA(2).fit(draw.X, draw.y).save("static.model")
    >>> tf.load("static.model").predict(draw.X).shape
    (200, 3)
    """
    options, fitted = model_file.read(path, DEFAULTS)
    estimator = PTFA(**options)
    with model_file.damage_reported(path):
        attach(estimator, fitted)
    return estimator
