"""Turning what the caller passes into float arrays with their labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from ...arguments import as_name
from ...core.arrays import Array
from ...errors import InputError, listing


@dataclass(frozen=True)
class InputTable:
    """An argument as (n, m) floats. They may be the caller's own memory: never write to them."""

    values: Array
    names: list[Any] | None = None
    index: pd.Index | None = None
    flat: bool = False  # whether it was given with one dimension


@dataclass(frozen=True)
class Inputs:
    """The data arguments of one call to an estimator."""

    X: InputTable
    y: InputTable | None = None
    controls: InputTable | None = None
    periods: Any = None  # rows of X in each period of y, if they are undated


def _frame_values(frame: pd.DataFrame, argument: str) -> Array:
    if frame.columns.has_duplicates:
        repeated = listing(map(repr, frame.columns[frame.columns.duplicated()].unique()))
        raise InputError(f"{argument} has more than one column named {repeated}. Rename them.")
    for position, dtype in enumerate(frame.dtypes.tolist()):
        if dtype.kind in "fiub":
            continue
        try:
            numeric = dtype.kind == "O" and pd.to_numeric(frame.iloc[:, position]) is not None
        except (TypeError, ValueError):
            numeric = False
        if not numeric:
            raise InputError(
                f"{argument}: column {frame.columns[position]!r} is not numeric. Convert or drop "
                "it; dates belong in the index."
            )
    return frame.to_numpy(dtype=float, na_value=np.nan)


def as_table(data: Any, argument: str, *, allow_flat: bool = False) -> InputTable:
    """Check an array or pandas object. `argument` names it in messages."""
    names, index, flat = None, None, False
    if isinstance(data, pd.Series) and allow_flat:
        names, index, flat = None if data.name is None else [data.name], data.index, True
        data = _frame_values(data.to_frame(), argument)
    elif isinstance(data, pd.DataFrame):
        names, index, data = list(data.columns), data.index, _frame_values(data, argument)
    elif isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    values = data
    ready = type(data) is np.ndarray and data.dtype == np.float64 and data.size
    if not (ready and (data.ndim == 2 or (data.ndim == 1 and allow_flat))):
        rules = {"ensure_all_finite": False, "ensure_2d": not allow_flat, "input_name": argument}
        try:
            values = check_array(data, dtype=np.float64, **rules)
        except ValueError as error:
            raise InputError(f"{argument}: {error}") from None
    if values.ndim == 1:
        values, flat = values[:, None], True
    if np.isinf([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]).any():
        row, column = np.argwhere(np.isinf(values))[0]
        label = f"column {column}" if names is None else repr(names[column])
        raise InputError(
            f"{argument}: {label} holds infinity at row "
            f"{row if index is None else index[row]}. Correct it, or set it to NaN."
        )
    return InputTable(values, names, index, flat)


def _are_alike(names: list[Any], others: list[Any]) -> bool:
    """Return whether the names are the same, whichever Unicode normal form they are in."""

    def composed(each: list[Any]) -> list[Any]:
        return [as_name(name) if isinstance(name, str) else name for name in each]

    return names == others or composed(names) == composed(others)


def _bullets(names: list[str], most: int = 8) -> str:
    return "".join(f"- {name}\n" for name in names[:most]) + "- ...\n" * (len(names) > most)


def check_columns(
    table: InputTable, names: list[Any] | None, count: int, argument: str, owner: str
) -> None:
    """Refuse columns that differ from those fitted."""
    if names is not None and table.names is not None and not _are_alike(table.names, names):
        # The wording is scikit-learn's, which its checks and its users' programs look for.
        new, old = set(table.names), set(names)
        faults = {"unseen at fit time": new - old, "seen at fit time, yet now missing": old - new}
        found = "".join(
            f"Feature names {kind}:\n" + _bullets(sorted(map(str, which)))
            for kind, which in faults.items()
            if which
        )
        raise InputError(
            "The feature names should match those that were passed during fit.\n"
            + (found or "Feature names must be in the same order as they were in fit.\n")
            + f"Pass {argument} with the columns {listing(names)}, in that order."
        )
    if table.values.shape[1] != count:
        raise InputError(
            f"{argument} has {table.values.shape[1]} features, but {owner} is expecting "
            f"{count} features as input."
        )
