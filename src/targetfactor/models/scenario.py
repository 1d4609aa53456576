"""The periods after the sample, holding whatever paths a forecast is conditioned on."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.params import Array
from ..data.calendars import Calendar, days_of
from ..errors import InputError, require_known
from .inputs import Table, as_table, check_columns
from .scaling import Scaling
from .state import State
from .timeline import Sample, lay_out


def _columns(path: Table, fitted: Scaling, argument: str) -> list[int]:
    if path.names is None or fitted.names is None:
        check_columns(path, None, len(fitted.mean), argument, "PTFA")
        return list(range(len(fitted.mean)))
    for name in path.names:
        require_known(f"column of {argument}", name, fitted.names)
    return [fitted.names.index(name) for name in path.names]


def _rows(path: Table, state: State, sample: Sample, argument: str) -> Array:
    layout, days = state.design.layout, days_of(path.index)
    ahead = sample.rows if argument == "X" else sample.target_rows
    if days is None or layout.calendar is None:
        rows = ahead[: len(path.values)]
    else:
        low = layout.target_period
        own = low if argument != "X" and isinstance(low, Calendar) else layout.calendar
        rows = np.unique(layout.calendar.ends(own, own.ordinals(days)) - sample.first)
    in_order = days is None or bool((np.diff(days.astype(int)) > 0).all())
    if len(rows) < len(path.values) or not in_order or not np.isin(rows, ahead).all():
        raise InputError(
            f"The path for {argument} must have at most one row for each of the {len(ahead)} "
            "periods forecast, oldest first. Raise steps, or cut the path."
        )
    return rows


def future_sample(state: State, steps: int, paths: dict[str, Any], periods: Any) -> Sample:
    design = state.design
    blank = Table(np.full((steps, len(design.x.mean)), np.nan))
    widths = len(design.y.mean), len(design.controls.mean)
    sample = lay_out(design.layout, blank, None, None, periods, widths, state.history, merge=True)
    sample = replace(sample, rows=sample.rows[-steps:])
    grids = {
        "X": (sample.X, design.x),
        "y": (sample.Y, design.y),
        "controls": (sample.controls, design.controls),
    }
    for argument, (grid, fitted) in grids.items():
        if paths[argument] is not None:
            path = as_table(paths[argument], argument, allow_flat=True)
            rows = _rows(path, state, sample, argument)
            grid[rows[:, None], _columns(path, fitted, argument)] = path.values
    return sample
