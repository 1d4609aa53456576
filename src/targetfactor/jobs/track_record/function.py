"""Nowcasts from every past origin, on true vintages or on one file cut back."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ...arguments import interval_level
from ...evaluation.outturns import release_asked
from ...models.ptfa import PTFA
from .result import TrackRecord
from .run import run_track_record
from .settings import TrackRecordSettings


def track_record(
    data: Any,
    target: str,
    first_origin: Any = None,
    *,
    last_origin: Any = None,
    real_time: bool = False,
    actual: str | None = None,
    compare: Any = None,
    factors: int | str | None = None,
    model: PTFA | None = None,
    blocks: bool = False,
    frequency: str | None = None,
    exclude: Any = None,
    level: float = 0.9,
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
) -> TrackRecord:
    """Estimate and nowcast anew at each origin, and score that beside simple benchmarks.

    Parameters
    ----------
    first_origin, last_origin
        In real time they default to the first and last vintage. Otherwise the first is needed.
        Stop with `last_origin`: `end` would also cut away the ragged edge, or the later vintages.
    real_time
        Take each item of `data` as a set of vintages: a folder, an archive, a table with a column
        for each, or a mapping from dates to tables. Otherwise each origin sees today's values,
        with the data's own ragged edge moved back to it.
    actual
        In real time, score against the "first" release (the default) or the "latest".
    compare
        Someone else's forecasts: a path or a DataFrame, or a list of them.

    The others are as for `nowcast` and `backtest`.
    """
    settings = TrackRecordSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        columns=columns,
        drop=drop,
        target=target,
        factors=factors,
        model=model,
        blocks=blocks,
        frequency=frequency,
        exclude=exclude,
        level=interval_level(level),
        outliers=outliers,
        first_origin=first_origin,
        last_origin=last_origin,
        real_time=real_time,
        actual=release_asked(actual, real_time),
        compare=compare,
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        progress=progress,
    )
    return run_track_record(settings)
