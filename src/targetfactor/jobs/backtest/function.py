"""Forecasts from every past origin, scored against what happened."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ...arguments import interval_level
from ..forecast.settings import BacktestSettings
from .result import Backtest
from .run import run_backtest

DEFAULT_MODELS = ("auto", "ar", "mean")


def backtest(
    data: Any,
    target: str | Sequence[str],
    horizons: int | Sequence[int] = 1,
    *,
    models: Any = DEFAULT_MODELS,
    baseline: str | None = None,
    first_origin: Any = None,
    factors: int | str | None = None,
    lags: int | None = None,
    window: int | None = None,
    level: float = 0.9,
    units: str | Mapping[str, str] = "transformed",
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
    per: str | None = None,
    quantiles: float | Sequence[float] | None = None,
    events: str | Sequence[str] | None = None,
    real_time: bool = False,
    actual: str | None = None,
    compare: Any = None,
) -> Backtest:
    """Repeat `forecast` from every origin up to the last, using only what was known at each.

    The other parameters are those of `forecast`. Without `window`, the window expands.

    Parameters
    ----------
    models
        Names and scikit-learn regressors, in a list or in a dict that labels them.
    baseline
        The model that the others are compared with: by default "ar", "mean" or the first.
    first_origin
        By default the first with a full window, or the middle of the sample. Under
        `real_time`, that of the first vintage.
    jobs, scheduler
        Processes to use (by default all cores for a long run), or a Dask scheduler's address.
    resume
        A folder that keeps finished parts, for a later run with the same settings and data.
    progress
        Whether to show a progress bar in a terminal.
    real_time
        Whether each item of `data` is a set of vintages. Every vintage is then forecast from, as
        `forecast` would on it alone, and `end` hides those that came out later.
    actual
        Under `real_time`, the release to score against: "first" (the default) or "latest".
    compare
        Someone else's forecasts, in the units asked for: one or several files or DataFrames.
    """
    settings = BacktestSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        columns=columns,
        drop=drop,
        target=target,
        horizons=horizons,
        factors=factors,
        lags=lags,
        window=window,
        level=interval_level(level),
        units=units,
        per=per,
        quantiles=quantiles,
        events=events,
        outliers=outliers,
        models=models,
        baseline=baseline,
        first_origin=first_origin,
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        progress=progress,
        real_time=real_time,
        actual=actual,
        compare=compare,
    )
    return run_backtest(settings)
