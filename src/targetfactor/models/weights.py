"""The argument `sample_weight`: how many times each period counts in a fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..errors import InputError
from .timeline import AlignedData, Timing


def _require_same_order(sample_weight: Any, index: pd.Index | None) -> None:
    if index is None or not isinstance(sample_weight, pd.Series):
        return
    if not index.equals(sample_weight.index) and set(index) == set(sample_weight.index):
        raise InputError(
            "sample_weight has the labels of X in another order, but rows pair by position. Use "
            "sample_weight.reindex(X.index)."
        )


def _checked(sample_weight: Any, n_rows: int) -> Array:
    try:
        weights = np.array(sample_weight, dtype=float)
    except (TypeError, ValueError):
        raise InputError("sample_weight must hold numbers, one for each row of X.") from None
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise InputError(
            f"sample_weight has the shape {weights.shape}, but needs ({n_rows},): one weight for "
            "each row of X."
        )
    if len(bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise InputError(
            f"sample_weight must be finite and not negative, but is {weights[bad[0]]:g} in row "
            f"{bad[0]}. Use zero to leave a row out."
        )
    if np.count_nonzero(weights) < min(2, n_rows):
        raise InputError("sample_weight is zero in all rows, or all but one. A fit needs two.")
    return weights


def weighted(
    data: AlignedData, timing: Timing, sample_weight: Any, index: pd.Index | None
) -> AlignedData:
    """Attach a weight to each given row. A period without a row takes that of the row before.

    The weights are counts, unless all are below one: they are then shares of the largest. Where
    rows are linked in time, one of weight zero would still inform the others, so it is blanked.
    """
    _require_same_order(sample_weight, index)
    weights = _checked(sample_weight, len(data.rows))
    weights /= min(weights.max(), 1.0)
    if (weights == 1).all():
        return data
    latest_row = np.searchsorted(data.rows, np.arange(len(data.X)), side="right") - 1
    data = replace(data, importance=weights[np.maximum(latest_row, 0)])
    assert data.importance is not None
    if weights.all() or not timing.sequential:
        return data
    X = np.where(data.importance[:, None] > 0, data.X, np.nan)
    Y = np.where(data.target_importance()[:, None] > 0, data.Y, np.nan)
    return replace(data, X=X, Y=Y)
