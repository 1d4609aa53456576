"""The weights that tie a low-frequency value to its sub-periods."""

from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.observations import Spans
from ..errors import InputError, require_known

Scheme = str | tuple[float, ...]  # "mean", "sum", "growth", or weights with the newest first


def check_scheme(value: Any, argument: str) -> Scheme:
    if isinstance(value, str):
        require_known(argument, value, ("mean", "sum", "growth"))
        return value
    try:
        weights = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if weights.ndim != 1 or not np.isfinite(weights).all() or weights.sum() == 0:
        raise InputError(
            f"{argument} must be 'mean', 'sum', 'growth' or a list of finite weights, newest "
            f"sub-period first, that do not sum to zero; got {value!r}."
        )
    return tuple(weights.tolist())


def spans_between(edges: Array, scheme: Scheme) -> Spans:
    """Compute the aggregation weights of each period edges[i] <= t < edges[i + 1]."""
    end, length = edges[1:] - 1, np.diff(edges)[:, None]
    if not isinstance(scheme, str):
        return Spans(end, np.tile(scheme, (len(end), 1)))
    if scheme != "growth":
        inside = (np.arange(length.max()) < length).astype(float)
        return Spans(end, inside if scheme == "sum" else inside / length)
    # The change in a period's average log level, in terms of its sub-periods' changes.
    before = np.vstack([length[:1], length[:-1]])
    lag = np.arange((length + before).max() - 1)
    falling = np.maximum((length + before - 1 - lag) / before, 0.0)
    return Spans(end, np.where(lag < length, (lag + 1) / length, falling))
