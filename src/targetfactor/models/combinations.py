"""The few combinations of options that have no meaning, each with its reason."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..errors import InputError

_NEEDS_OWN_NOISE = "it weighs each cell's own noise, and correlated noise is shared"
_REASONS = {
    ("relevance", "noise='diagonal'"): "each of them sets the predictors' noise variances",
    ("relevance", "noise='full'"): "each of them sets the predictors' noise variances",
    ("noise_lags", "noise='full'"): "noise that is correlated over series and time is more factors",
    ("predictor_df", "noise='full'"): _NEEDS_OWN_NOISE,
    ("target_df with several targets", "noise='full'"): _NEEDS_OWN_NOISE,
    ("target_weight", "noise='full'"): "a full covariance has no one variance to fix a ratio of",
    ("sparsity", "shrinkage"): "each of them is a prior on the targets' loadings",
    ("sparsity", "prior_cov"): "sparsity decides the number of factors and their basis",
}


def require_compatible(options: Mapping[str, Any], n_targets: int) -> None:
    """Each option must be valid on its own."""
    in_use = {
        name
        for name, value in options.items()
        if value is not None and not (np.isscalar(value) and value == 0)
    }
    in_use.add(f"noise={options['noise']!r}")
    if "target_df" in in_use and n_targets > 1:
        in_use.add("target_df with several targets")
    for (one, other), reason in _REASONS.items():
        if one in in_use and other in in_use:
            raise InputError(f"{one} cannot be combined with {other}: {reason}. Drop one of them.")


def require_zeros_kept(allowed: Array, prior_root: Array) -> None:
    """The user's loadings are the core's times the inverse of `prior_root`."""
    inverse = np.abs(np.linalg.inv(prior_root))
    if (allowed @ (inverse > 1e-12 * inverse.max()) & ~allowed).any():
        raise InputError(
            "prior_cov cannot correlate factors that blocks keeps apart: that would fill in the "
            "zeros. Make it diagonal between blocks, or drop it."
        )
