"""The option `blocks`: which series may load on which factor."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..errors import InputError, listing
from .schema import Schema


def _flags(blocks: Any) -> Array:
    try:
        values = np.asarray(blocks, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or not values.size or not np.isin(values, (0, 1)).all():
        raise InputError(
            "blocks must be a table of True and False (or 1 and 0) with no gaps: a row for each "
            "predictor and then each target, and a column for each factor."
        )
    return values.astype(bool)


def factor_names(k: int, blocks: Any = None) -> list[str]:
    """Return the factors' names, which are the columns of a table of blocks if those are text."""
    if isinstance(blocks, pd.DataFrame) and all(isinstance(name, str) for name in blocks.columns):
        return list(blocks.columns)
    return [f"factor{i}" for i in range(k)]


def _rows_by_name(blocks: pd.DataFrame, schema: Schema) -> Array:
    """Return each series' row in `blocks`. Unnamed targets take the remaining rows, in order."""
    for kind, labels in (("row", blocks.index), ("column", blocks.columns)):
        if labels.has_duplicates:
            repeated = listing(map(repr, labels[labels.duplicated()].unique()))
            raise InputError(f"blocks has more than one {kind} named {repeated}. Keep one.")
    predictors = schema.x.labels("x")
    targets = schema.y.names or list(blocks.index.difference(predictors, sort=False))
    if absent := [name for name in [*predictors, *targets] if name not in blocks.index]:
        raise InputError(
            f"blocks has no row for {listing(map(repr, absent))}. Its index must name every "
            "predictor and target."
        )
    if len(targets) != schema.n_targets:
        raise InputError("y has no names to look up in blocks. Name its columns as they are there.")
    return blocks.index.get_indexer(pd.Index([*predictors, *targets], tupleize_cols=False))


def allowed_loadings(blocks: Any, schema: Schema, k: int) -> Array:
    """Return the (p + q, k) mask of free loadings, for the series that the model uses."""
    flags, p, q = _flags(blocks), schema.n_columns, schema.n_targets
    if isinstance(blocks, pd.DataFrame) and schema.x.names is not None:
        flags = flags[_rows_by_name(blocks, schema)]
    elif isinstance(blocks, pd.DataFrame) and list(blocks.index) != list(range(len(blocks))):
        raise InputError(
            "blocks names its rows, but the columns of X have no names to match them with. Pass X "
            "as a DataFrame (in a pipeline, use set_output), or blocks as an array in X's order."
        )
    if flags.shape != (p + q, k):
        raise InputError(
            f"blocks has the shape {flags.shape}, but needs {(p + q, k)}: a row for each of the "
            f"{p} predictors and then the {q} targets, and a column for each of the "
            f"n_components={k} factors. Correct blocks, or n_components."
        )

    if len(idle := np.flatnonzero(~flags.any(axis=1))):
        names = map(schema.label, idle)
        raise InputError(
            f"blocks lets {listing(names)} load on no factor. Allow each series at least one, or "
            "leave it out."
        )
    flags = flags[schema.series]
    if len(idle := np.flatnonzero(~flags.any(axis=0))):
        factors = listing(factor_names(k, blocks)[a] for a in idle)
        raise InputError(
            f"blocks lets no usable series load on the factor {factors}. Allow it at least one, "
            "or remove its column."
        )
    return flags
