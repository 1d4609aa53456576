"""Transformations to stationarity, and the weights that aggregate transformed values.

The transformations are FRED-MD's codes 1 to 7, and FRED's unit names.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.observations import RowSpans
from ..errors import InputError, require_known

AUTO = "auto"  # in place of a code: choose one from the values
Scheme = str | tuple[float, ...]  # "mean", "sum", "growth", or weights with the newest first


def shifted(values: Array, lag: int) -> Array:
    """Return the values `lag` periods earlier, or later if negative; NaN where there is none."""
    out = np.full(values.shape, np.nan)
    if abs(lag) < len(values):
        out[max(lag, 0) : len(values) + min(lag, 0)] = values[
            max(-lag, 0) : len(values) - max(lag, 0)
        ]
    return out


def ahead(values: Array, n_steps: int) -> Array:
    """Return the values 1 to `n_steps` periods after each of n, as (n_steps, n) with NaN."""
    padded = np.concatenate([values, np.full(n_steps, np.nan)])
    return padded[np.arange(1, n_steps + 1)[:, None] + np.arange(len(values))]


def _change(x: Array, lag: int = 1) -> Array:
    return x - shifted(x, lag)


def _ratio(x: Array, lag: int = 1) -> Array:
    return x / shifted(x, lag)


@dataclass(frozen=True)
class Transform:
    """One transformation, with the facts that are needed to undo or aggregate it."""

    description: str
    apply: Callable[[Array, int], Array]  # takes the values and the periods per year
    differences: int = 0  # how often the level is differenced
    relative: bool = False  # whether changes are proportional
    positive: bool = False  # whether the values must be positive
    aggregation: str = "growth"  # how a low-frequency value is made of high-frequency ones

    @property
    def order(self) -> int:
        """How often the level is differenced from one period to the next."""
        return self.differences * (self.aggregation == "growth")


TRANSFORMS = {
    "1": Transform("level", lambda x, n: x, aggregation="mean"),
    "2": Transform("change", lambda x, n: _change(x), 1),
    "3": Transform("second difference", lambda x, n: _change(_change(x)), 2),
    "4": Transform("log", lambda x, n: np.log(x), 0, True, True, "mean"),
    "5": Transform("log change", lambda x, n: _change(np.log(x)), 1, True, True),
    "6": Transform(
        "second log difference", lambda x, n: _change(_change(np.log(x))), 2, True, True
    ),
    "7": Transform("change in growth rate", lambda x, n: _change(_ratio(x)), 2, True),
    "ch1": Transform("change on a year ago", _change, 1, aggregation="mean"),
    "pch": Transform("% change", lambda x, n: 100 * (_ratio(x) - 1), 1, True),
    "pc1": Transform(
        "% change on a year ago", lambda x, n: 100 * (_ratio(x, n) - 1), 1, True, False, "mean"
    ),
    "pca": Transform(
        "% change, annualised", lambda x, n: 100 * (_ratio(x) ** n - 1), 1, True, True
    ),
    "cch": Transform("100 x log change", lambda x, n: 100 * _change(np.log(x)), 1, True, True),
    "cca": Transform(
        "100 x log change, annualised", lambda x, n: 100 * n * _change(np.log(x)), 1, True, True
    ),
}
_SYNONYMS = {"lin": "1", "chg": "2", "log": "4"}


def transform_code(code: object, where: str) -> str:
    """Return the key in TRANSFORMS of a code as people write it."""
    text = str(code).strip().lower()
    with suppress(ValueError):
        text = f"{float(text.replace(',', '.')):.12g}"  # 5.0 and 5e0 are 5
    require_known(f"transformation for {where}:", text, [*TRANSFORMS, *_SYNONYMS])
    return _SYNONYMS.get(text, text)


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


def spans_between(edges: Array, scheme: Scheme) -> RowSpans:
    """Compute the aggregation weights of each period edges[i] <= t < edges[i + 1]."""
    end, length = edges[1:] - 1, np.diff(edges)[:, None]
    if not isinstance(scheme, str):
        return RowSpans(end, np.tile(scheme, (len(end), 1)))
    if scheme != "growth":
        inside = (np.arange(length.max()) < length).astype(float)
        return RowSpans(end, inside if scheme == "sum" else inside / length)
    # The change in a period's average log level, in terms of its sub-periods' changes.
    before = np.vstack([length[:1], length[:-1]])
    lag = np.arange((length + before).max() - 1)
    falling = np.maximum((length + before - 1 - lag) / before, 0.0)
    return RowSpans(end, np.where(lag < length, (lag + 1) / length, falling))
