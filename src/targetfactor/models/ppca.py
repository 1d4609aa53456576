"""Probabilistic PCA: the same model with no targets."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..core.arrays import Array
from ..core.model import Model
from ..core.parts.dynamics import Dynamics
from ..core.parts.loadings import Loadings
from ..core.parts.noise import IsotropicNoise
from ..errors import require_count
from .attributes import predictor_attributes
from .fitted import estimate
from .inference import Inference
from .layout.inputs import Inputs, as_table
from .layout.schema import SeriesNames, learn_schema
from .layout.timeline import Timing, align
from .options import FitPlan, solver_for


@dataclass(eq=False, repr=False)
class PPCA(TransformerMixin, BaseEstimator):
    """Probabilistic principal components, with exact treatment of missing cells.

    The parameters, and the fitted attributes that concern X, are those of `PTFA`.
    """

    n_components: int = 2
    _: KW_ONLY
    prior_cov: Any = None
    standardize: bool = True
    tol: float = 1e-7
    max_iter: int = 1000

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the model; y is ignored."""
        k = require_count("n_components", self.n_components, 1)
        model = Model(Loadings(), Dynamics(k), IsotropicNoise())
        plan = FitPlan(model, solver_for(self.tol, self.max_iter), self.standardize, self.prior_cov)
        table = as_table(X, "X")
        data = align(Timing(), Inputs(table), n_targets=0, n_controls=0)
        schema = learn_schema(Timing(), data, SeriesNames(table.names), self.standardize)
        self._fitted = estimate(plan, schema, data)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(predictor_attributes(self._fitted))
        return self

    def _infer(self, X: Any) -> Inference:
        check_is_fitted(self)
        return self._fitted.infer(self._fitted.align(X))

    def transform(self, X: Any) -> Array:
        """Return the factors' expected values, E[f | X]."""
        return self._infer(X).factors().mean

    def impute(self, X: Any) -> Array:
        """Return X with each gap filled by its expected value."""
        return self._infer(X).filled_predictors()

    def score(self, X: Any, y: Any = None) -> float:
        """Return the log-likelihood of the standardised observed cells, per row."""
        inference = self._infer(X)
        return inference.log_likelihood() / inference.obs.n_periods

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the factors."""
        check_is_fitted(self)
        return np.array(self._fitted.factor_names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
