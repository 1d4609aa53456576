"""The rotations in which a fit's factors are reported, and matching them between two fits.

A basis B is (k, k). The rotated loadings are L @ B, where L is in the core's basis: the targeted
rotation, with orthonormal shocks.
"""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Array
from ...core.model import Model
from ...core.moments import Moments
from ...core.rotation import promax, varimax
from ...errors import ModelWarning, require_known, warn
from ..fitted import FittedModel
from ..layout.schema import for_every_series, series_names
from ..layout.timeline import AlignedData

_TOWARD_SIMPLE = {"varimax": varimax, "promax": promax}
ROTATIONS = ("targeted", *_TOWARD_SIMPLE)


def _rotatable(model: Model) -> list[Array]:
    """Return the groups of factors to rotate. A factor with zeros of its own stays as it is."""
    return [group for group in model.factor_groups() if len(group) > 1 or model.n_factors == 1]


def warn_if_fixed(fitted: FittedModel, rotation: str) -> None:
    if rotation in _TOWARD_SIMPLE and not _rotatable(fitted.model):
        warn(
            f"The {rotation} rotation changes nothing here: mixing any two factors would fill in "
            "the zeros of blocks or sparsity. These are the loadings as they were fitted.",
            ModelWarning,
            code="rotation-has-no-effect",
        )


def _basis(fitted: FittedModel, rotation: str) -> Array:
    """Return the rotation's basis for shocks of unit variance, whatever `prior_cov` says."""
    basis = np.eye(fitted.model.n_factors)
    if rotation == "targeted":
        return basis
    loadings = fitted.model.loadings.matrix
    sizes = np.linalg.norm(loadings, axis=0)
    for group in _rotatable(fitted.model):
        in_use = group[sizes[group] > 1e-6 * sizes.max()]  # a spare factor stays as it is
        if len(in_use):
            basis[np.ix_(in_use, in_use)] = _TOWARD_SIMPLE[rotation](loadings[:, in_use])
    return basis


def reported_basis(fitted: FittedModel, rotation: str) -> Array:
    """Return the basis of the factors that the user is shown."""
    require_known("rotation", rotation, ROTATIONS)
    if rotation == "targeted":
        return np.linalg.inv(fitted.prior_root)
    return _basis(fitted, rotation)


def rotated_loadings(fitted: FittedModel, rotation: str) -> Array:
    """Return the (p + q, k) loadings in this rotation, on the standardised scale."""
    matrix = fitted.model.loadings.matrix @ reported_basis(fitted, rotation)
    return for_every_series(fitted.schema, matrix)


def loadings_table(fitted: FittedModel, rotation: str) -> pd.DataFrame:
    warn_if_fixed(fitted, rotation)
    series = pd.Index(series_names(fitted.schema), name="series", tupleize_cols=False)
    return pd.DataFrame(rotated_loadings(fitted, rotation), series, fitted.factor_names)


def rotated_factors(fitted: FittedModel, rotation: str, data: AlignedData) -> Moments:
    """Return the factors of the data's rows in this rotation, given all of X and y."""
    factors = fitted.infer(data).posterior.factors.take(data.rows)
    return factors.times(np.linalg.inv(reported_basis(fitted, rotation)))


def _interchangeable(fitted: FittedModel, rotation: str) -> list[Array]:
    """Return the sets of factors whose order is only a convention.

    The targeted rotation defines its first factors by the targets that they move.
    """
    groups = fitted.model.factor_groups()
    if rotation != "targeted":
        return groups
    of_targets = fitted.model.loadings.matrix[len(fitted.schema.used) :]
    return [group[of_targets[:, group].any(axis=1).sum() :] for group in groups]


class Matcher:
    """Gives the factors of other fits of the same series the order and signs of one fit's.

    A sign follows all of a factor's loadings: that of a target alone may be next to zero.

    It only swaps and flips them. Turning them toward the first fit, as Procrustes would, hides how
    uncertain the rotation itself is, and that is most of the uncertainty if two factors nearly tie.
    """

    def __init__(self, fitted: FittedModel, rotation: str) -> None:
        self._rotation = rotation
        self._loadings = fitted.model.loadings.matrix @ _basis(fitted, rotation)
        self._sets = _interchangeable(fitted, rotation)

    def basis(self, other: FittedModel) -> Array:
        """Return the other fit's matched basis in this rotation, for shocks of unit variance."""
        basis = _basis(other, self._rotation)
        likeness = self._loadings.T @ other.model.loadings.matrix @ basis
        own = np.arange(len(basis))
        order = own.copy()
        for factors in self._sets:
            within = np.abs(likeness[np.ix_(factors, factors)])
            order[factors] = factors[linear_sum_assignment(within, maximize=True)[1]]
        return basis[:, order] * np.where(likeness[own, order] < 0, -1.0, 1.0)

    def match(self, other: FittedModel) -> tuple[Array, Array]:
        """Return the other fit's matched loadings, and the degrees by which each factor is off."""
        basis = self.basis(other)
        matrix = other.model.loadings.matrix @ basis
        likeness = self._loadings.T @ matrix
        if (may_mix := other.model.may_mix()) is not None:
            likeness = likeness * may_mix
        left, _, right = np.linalg.svd(likeness)
        cosines = np.diag(left @ right)  # of the rotation that brings the two fits closest
        if self._rotation == "targeted":
            matrix = matrix @ reported_basis(other, "targeted")
        turns = np.degrees(np.arccos(cosines.clip(-1, 1)))
        return for_every_series(other.schema, matrix), turns
