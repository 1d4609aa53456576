"""The mean and scale of each series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.observations import row_chunks, split_gaps
from ..errors import InputError


def _moments(values: Array) -> tuple[Array, Array]:
    count, total, shift, squares = np.zeros((4, values.shape[1]))
    for rows in row_chunks(values):
        part, seen = split_gaps(values[rows].copy())
        count += len(part) if seen is None else seen.sum(axis=0)
        total += part.sum(axis=0)
    gaps = count.min() < len(values)
    count = np.maximum(count, 1)
    mean = total / count
    for rows in row_chunks(values):
        centred = values[rows] - mean
        if gaps:
            centred[np.isnan(centred)] = 0.0
        shift += centred.sum(axis=0)
        squares += np.einsum("ij,ij->j", centred, centred)
    # The second pass also mends the first one's rounding, which large offsets magnify.
    return mean + shift / count, np.sqrt(np.maximum(squares / count - (shift / count) ** 2, 0.0))


def _weighted(values: Array, weights: Array) -> tuple[Array, Array]:
    values, weights = values[weights > 0], weights[weights > 0]
    origin, _ = _moments(values)
    centred, seen = split_gaps(values - origin)
    count = weights.sum() if seen is None else np.maximum(weights @ seen, 1e-300)
    shift, squares = weights @ centred / count, weights @ centred**2 / count
    return origin + shift, np.sqrt(np.maximum(squares - shift**2, 0.0))


@dataclass(frozen=True)
class Scaling:
    """Standardises m series. The arrays are (m,)."""

    mean: Array
    scale: Array
    varies: Array  # false for a constant or empty series, which the model leaves out
    names: list[Any] | None

    @classmethod
    def of(
        cls,
        values: Array,
        names: list[Any] | None,
        standardize: bool | str = True,
        weights: Array | None = None,
    ) -> "Scaling":
        """Take the observed cells' mean and population standard deviation, under any `weights`.

        If `standardize` is false the series are only centred, and if "none" not even that.
        """
        if not values.shape[1]:
            return cls(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool), names)
        with np.errstate(over="ignore", invalid="ignore"):
            mean, scale = _moments(values) if weights is None else _weighted(values, weights)
        if not np.isfinite(scale).all():
            column = int(np.argmin(np.isfinite(scale)))
            name = f"Column {column}" if names is None else repr(names[column])
            raise InputError(f"{name} has values too large to square. Rescale it.")
        varies = scale > 2e-15 * np.abs(mean)
        if standardize == "none":
            return cls(np.zeros(len(mean)), np.ones(len(mean)), varies, names)
        return cls(mean, np.where(varies & bool(standardize), scale, 1.0), varies, names)

    def apply(self, values: Array, columns: Array | None = None) -> Array:
        """Return a standardised copy of the given columns or of all."""
        if columns is None or len(columns) == len(self.mean):
            out = np.subtract(values, self.mean, order="C")
            out /= self.scale
        else:
            out = values.take(columns, axis=1)
            out -= self.mean[columns]
            out /= self.scale[columns]
        return out

    def label(self, column: int | np.integer) -> str:
        """Name a column for a message."""
        return f"column {column}" if self.names is None else repr(self.names[column])

    def labels(self, prefix: str) -> list[Any]:
        """Return the names, or for unnamed series the prefix and a number."""
        return self.names or [f"{prefix}{i}" for i in range(len(self.mean))]
