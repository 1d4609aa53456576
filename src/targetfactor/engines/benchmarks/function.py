"""A user's function from a target's history to its next values, as a forecaster."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.series import interpolated
from ...errors import InputError, counted
from ...paths.path import OWN_PAST, Parts, Path
from ..windows.window import PathProblem
from .direct import direct
from .regressions import ar


def _next_values(label: str, returned: Any, n_steps: int, n_known: int) -> Array:
    """Return the first `n_steps` values of a function's answer, or refuse it if it is no path."""
    # The models of statsforecast answer with a dict.
    path = returned.get("mean") if isinstance(returned, Mapping) else returned
    try:
        values = np.atleast_1d(np.array(path, dtype=float).squeeze())
    except (TypeError, ValueError):
        values = np.empty(0)
    has_fitted_values = len(values) > n_steps and len(values) in (n_known, n_known + n_steps)
    is_path = values.ndim == 1 and len(values) >= n_steps and not has_fitted_values
    if not is_path or not np.isfinite(values[:n_steps]).all():
        shown = f"values of shape {values.shape}" if values.size > 4 else f"{returned!r:.80}"
        raise InputError(
            f"{label} returned {' '.join(shown.split())}. It must return "
            f"{counted(n_steps, 'finite number')}, one for each period after the history's last."
        )
    return values[:n_steps]


def from_function(label: str, function: Callable[..., Any], problem: PathProblem) -> Path:
    """Centre the path on the levels that `function(history, steps)` returns.

    The function's error is the autoregression's error plus the distance between their forecasts.
    So the path has the autoregression's spread, with that distance as one more shock.
    """
    target, sample, path = problem.target, problem.window.sample, direct(ar, problem)
    rows = np.arange(sample.pair_rows(target.raw)[0], len(target.known))
    dates = sample.calendar.index(sample.first + rows)
    history = pd.Series(interpolated(target.known[rows]), dates, name=target.name)
    levels = _next_values(label, function(history, problem.n_steps), problem.n_steps, len(rows))

    if path.scale.power == 0 and (levels <= 0).any():  # These levels have no logarithms.
        path = path.mapped(path.scale.smooth, replace(path.scale, power=1))
    mean = path.scale.modelled(levels)
    moved = replace(path, mean=mean, find_parts=lambda: Parts(mean, OWN_PAST, {}))
    if target.is_binary:
        return moved.as_chances()
    return moved.with_root(np.column_stack([path.root, mean - path.mean]))
