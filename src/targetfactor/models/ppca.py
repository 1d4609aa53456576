"""Probabilistic PCA: the same model with no targets."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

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
from .options import FitPlan, checked_standardize, solver_for
from .transformer import FactorTransformer, fitted_model, in_own_units


@dataclass(eq=False, repr=False)
class PPCA(FactorTransformer):
    """Probabilistic principal components, with exact treatment of missing cells.

    The parameters, and the fitted attributes that concern X, are those of `PTFA`.

    Examples
    --------
    >>> import targetfactor as tf
    >>> X = tf.simulate(missing=(0.1, 0.0)).X
    >>> tf.PPCA(2).fit_transform(X).shape
    (200, 2)
    """

    n_components: int = 2
    _: KW_ONLY
    prior_cov: Any = None
    standardize: bool | str = True
    tol: float = 1e-7
    max_iter: int = 1000

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the model; y is ignored.

        Returns
        -------
        PPCA
            The estimator itself.
        """
        k = require_count("n_components", self.n_components, 1)
        model = Model(Loadings(), Dynamics(k), IsotropicNoise())
        standardize = checked_standardize(self.standardize)
        plan = FitPlan(model, solver_for(self.tol, self.max_iter), standardize, self.prior_cov)
        table = as_table(X, "X")
        data = align(Timing(), Inputs(table), n_targets=0, n_controls=0)
        schema = learn_schema(Timing(), data, SeriesNames(table.names), standardize)
        self._fitted = estimate(plan, schema, data)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(predictor_attributes(self._fitted))
        return self

    def _infer(self, X: Any) -> Inference:
        fitted = fitted_model(self)
        return fitted.infer(fitted.align(X))

    def transform(self, X: Any) -> Array:
        """Estimate the factors.

        Returns
        -------
        (n, k) array
            E[f | X].
        """
        return self._infer(X).factors().mean

    def inverse_transform(self, X: Any) -> Array:
        """Turn factors back into data.

        Returns
        -------
        (n, p) array
            E[x | f], in the data's units.
        """
        return in_own_units(fitted_model(self), X, "X")

    def impute(self, X: Any) -> Array:
        """Fill the gaps of X.

        Returns
        -------
        (n, p) array
            X, with its expected value in each gap.
        """
        return self._infer(X).filled_predictors()

    def score(self, X: Any, y: Any = None) -> float:
        """Measure the fit to X.

        Returns
        -------
        float
            The log-likelihood of the standardised observed cells, per row.
        """
        inference = self._infer(X)
        return inference.log_likelihood() / inference.obs.n_periods
