"""What `PTFA` and `PPCA` share as scikit-learn transformers, under the names of PCA and PLS."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..core.arrays import Array
from ..core.starts.spectrum import orthonormal_basis
from ..errors import InputError
from .attributes import factor_weights
from .fitted import FittedModel
from .layout.inputs import as_table
from .layout.schema import for_every_predictor
from .layout.timeline import AlignedData
from .layout.withholding import needs_sample


def is_fitted(estimator: BaseEstimator) -> bool:
    return "_fitted" in vars(estimator)


def fitted_model(estimator: BaseEstimator) -> FittedModel:
    """Return the model behind a fitted estimator. Jobs work with this, not with the estimator."""
    if not is_fitted(estimator):
        check_is_fitted(estimator, "_fitted")
    return vars(estimator)["_fitted"]


def scores(fitted: FittedModel, data: AlignedData) -> Array:
    """Return the (n, k) expected values of the factors, where no row uses a later one."""
    return fitted.infer(data, filtered=True).factors().mean


def in_own_units(fitted: FittedModel, factors: Any, argument: str) -> Array:
    """Return the (n, p) common component of the predictors or, for "y", that of the targets."""
    values, k = as_table(factors, argument).values, fitted.model.n_factors
    if values.shape[1] != k:
        raise InputError(
            f"{argument} must hold factors, as transform returns them: it has "
            f"{values.shape[1]} columns, and the model has {k} factors."
        )
    schema, loadings = fitted.schema, fitted.in_users_basis.loadings
    if argument == "y":
        return schema.y.mean + schema.y.scale * (values @ loadings.of_targets.T)
    common = values @ for_every_predictor(schema, loadings.of_predictors).T
    return schema.x.mean + schema.x.scale * common


class FactorTransformer(TransformerMixin, BaseEstimator):
    """The base class of `PTFA` and `PPCA`, with the attributes that `PCA` and `PLSRegression` have.

    They are computed on request, so that a fit does not pay for them.
    """

    @property
    def components_(self) -> Array:
        """The (k, p) orthonormal axes that span the loadings on standardised X, in their order."""
        fitted = fitted_model(self)
        axes = orthonormal_basis(fitted.in_users_basis.loadings.of_predictors)
        return for_every_predictor(fitted.schema, axes).T

    @property
    def explained_variance_ratio_(self) -> Array:
        """The (k,) share of standardised X's variance along each of `components_`, by the model."""
        fitted = fitted_model(self)
        model, p, variances = fitted.model, len(fitted.schema.used), fitted.training.variances
        common, noise = fitted.common_variances[:p], fitted.noise_variances[:p]
        if model.noise.predictor_weights is not None:  # These variances are weights, not estimates.
            noise = np.maximum((1.0 if variances is None else variances[:p]) - common, 0.0)
        axes = self.components_[:, fitted.schema.used]
        loadings = axes @ model.loadings.of_predictors
        along = np.einsum("ja,ab,jb->j", loadings, fitted.training.factor_moment, loadings)
        return (along + axes**2 @ noise) / (common + noise).sum()

    @property
    def x_weights_(self) -> Array:
        """The (p, k) matrix that takes a complete, standardised row of X to its factors.

        It exists only where `transform` is linear in one row of X.
        """
        fitted = fitted_model(self)
        if (weights := factor_weights(fitted)) is None:
            raise AttributeError("x_weights_ exists only where transform is linear in a row of X.")
        return weights @ fitted.prior_root.T

    x_rotations_ = x_weights_  # PLS tells the two apart, because it deflates X.

    @property
    def x_scores_(self) -> Array:
        """The (T, k) factors of the training rows from X alone, as `fit_transform` returns them."""
        fitted = fitted_model(self)
        if fitted.estimated_on is None:
            raise AttributeError(str(needs_sample("x_scores_", "Use transform")))
        return scores(fitted, fitted.estimated_on.without_targets())

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns of `transform`. Any `input_features` must be those of the fit.

        Returns
        -------
        (k,) array of str
        """
        fitted = fitted_model(self)
        if input_features is not None:
            names = getattr(self, "feature_names_in_", input_features)
            if not np.array_equal(names, input_features):
                raise InputError("input_features is not equal to feature_names_in_.")
            if len(names) != (count := fitted.schema.n_columns):
                raise InputError(f"input_features should have length equal to X's width, {count}.")
        return np.array(fitted.factor_names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
