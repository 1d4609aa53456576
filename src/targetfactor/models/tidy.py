"""Turning arrays by series, predictors first, into tables with one number to a row."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .schema import Schema


def series_names(schema: Schema) -> list[Any]:
    return [*schema.x.labels("x"), *schema.y.labels("y")]


def for_every_predictor(schema: Schema, values: Array) -> Array:
    """Give a row of zeros to each predictor that was left out."""
    full = np.zeros((schema.n_columns, *values.shape[1:]))
    full[schema.used] = values
    return full


def for_every_series(schema: Schema, values: Array) -> Array:
    """Do as `for_every_predictor`, for an array of the predictors and then the targets."""
    p = len(schema.used)
    return np.concatenate([for_every_predictor(schema, values[:p]), values[p:]])


def tidy(axes: Mapping[str, Sequence[Any]], columns: Mapping[str, Array]) -> pd.DataFrame:
    """Return the arrays in `columns` as a long table. `axes` labels their axes, slowest first."""
    positions = np.indices([len(labels) for labels in axes.values()])
    keys = {
        name: pd.Index(labels, tupleize_cols=False)[position.ravel()]
        for (name, labels), position in zip(axes.items(), positions, strict=True)
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def by_series(
    schema: Schema, axes: Mapping[str, Sequence[Any]], columns: Mapping[str, Array]
) -> pd.DataFrame:
    """Return a long table of arrays by series, with a last column for predictor or target."""
    table = tidy({"series": series_names(schema), **axes}, columns)
    roles = ["predictor"] * schema.n_columns + ["target"] * schema.n_targets
    return table.assign(role=np.repeat(roles, len(table) // len(roles)))
