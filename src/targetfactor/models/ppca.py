"""Probabilistic PCA: the same model with no targets."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..core.params import Array, Settings
from ..core.posterior import e_step
from ..errors import require_count
from .attributes import predictor_attributes
from .design import design_for
from .inference import Inference, factor_names
from .inputs import as_table, check_columns
from .options import number, prior_root
from .state import estimate
from .timeline import Layout, lay_out


class PPCA(TransformerMixin, BaseEstimator):
    """Probabilistic principal components, with exact treatment of missing cells.

    The parameters, and the fitted attributes that concern X, are those of `PTFA`.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        prior_cov: Any = None,
        standardize: bool = True,
        tol: float = 1e-7,
        max_iter: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.prior_cov = prior_cov
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the model; y is ignored."""
        settings = Settings(
            require_count("n_components", self.n_components, 1),
            tol=number("tol", self.tol, 0, np.inf),
            max_iter=require_count("max_iter", self.max_iter, 1),
        )
        table = as_table(X, "X")
        sample = lay_out(Layout(), table, None, None, None, (0, 0))
        design = design_for(Layout(), sample, (table.names, None, None), self.standardize)
        root = prior_root(self.prior_cov, settings.n_factors)
        self._state = estimate(design, sample, settings, root)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(predictor_attributes(self._state))
        return self

    def _infer(self, X: Any) -> Inference:
        check_is_fitted(self)
        table, fitted = as_table(X, "X"), self._state.design.x
        check_columns(table, fitted.names, len(fitted.mean), "X", "PPCA")
        sample = lay_out(Layout(), table, None, None, None, (0, 0))
        return Inference(self._state, sample, filtered=False)

    def transform(self, X: Any) -> Array:
        """E[f | X]."""
        return self._infer(X).factors().mean

    def impute(self, X: Any) -> Array:
        """X with each gap filled by its expected value."""
        found = self._infer(X)
        return np.where(np.isnan(found.sample.X), found.common_components(), found.sample.X)

    def score(self, X: Any, y: Any = None) -> float:
        """The log-likelihood of the standardised observed cells, per row."""
        found = self._infer(X)
        return e_step(found.obs, found.params).log_likelihood / found.obs.n_periods

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the factors."""
        check_is_fitted(self)
        return np.array(factor_names(len(self._state.root)), dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
