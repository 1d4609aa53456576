"""The periods after the sample, holding whatever paths a forecast is conditioned on."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..data.calendars import Calendar, days_of
from ..data.scaling import Scaling
from ..errors import InputError, require_known
from .fitted import FittedModel
from .inputs import Inputs, InputTable, as_table, check_columns
from .timeline import AlignedData, Timing, align


def _columns(path: InputTable, fitted: Scaling, argument: str) -> list[int]:
    """Return the positions of a path's columns among the fitted ones."""
    if path.names is None or fitted.names is None:
        check_columns(path, None, len(fitted.mean), argument, "PTFA")
        return list(range(len(fitted.mean)))
    for name in path.names:
        require_known(f"column of {argument}", name, fitted.names)
    return [fitted.names.index(name) for name in path.names]


def _rows(path: InputTable, timing: Timing, data: AlignedData, argument: str) -> Array:
    """Return the positions of a path's rows on the grid."""
    days = days_of(path.index)
    ahead = data.rows if argument == "X" else data.target_rows
    if days is None or timing.calendar is None:
        rows = ahead[: len(path.values)]
    else:
        low = timing.target_period
        own = low if argument != "X" and isinstance(low, Calendar) else timing.calendar
        rows = np.unique(timing.calendar.ends(own, own.ordinals(days)) - data.first)
    in_order = days is None or bool((np.diff(days.astype(int)) > 0).all())
    if len(rows) < len(path.values) or not in_order or not np.isin(rows, ahead).all():
        raise InputError(
            f"The path for {argument} must have at most one row for each of the {len(ahead)} "
            "periods forecast, oldest first. Raise steps, or cut the path."
        )
    return rows


def future_data(
    fitted: FittedModel, steps: int, X: Any, y: Any, controls: Any, periods: Any
) -> AlignedData:
    """Return the history and `steps` further rows, which are empty but for the paths given."""
    schema, history = fitted.schema, fitted.history
    blank = Inputs(InputTable(np.full((steps, schema.n_columns), np.nan)), periods=periods)
    data = align(schema.timing, blank, schema.n_targets, schema.n_controls, history, merge=True)
    data = replace(data, rows=data.rows[-steps:], evidence=history.evidence if history else None)
    for argument, given, grid, scaling in (
        ("X", X, data.X, schema.x),
        ("y", y, data.Y, schema.y),
        ("controls", controls, data.controls, schema.controls),
    ):
        if given is not None:
            path = as_table(given, argument, allow_flat=True)
            rows = _rows(path, schema.timing, data, argument)
            grid[rows[:, None], _columns(path, scaling, argument)] = path.values
    return data
