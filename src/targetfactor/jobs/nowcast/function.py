"""Nowcasts of a slow target from faster series, and the news that moved them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ...arguments import interval_level
from ...models.ptfa import PTFA
from .result import Nowcast
from .run import run_nowcast
from .settings import NowcastSettings


def nowcast(
    data: Any,
    target: str | Sequence[str] | None = None,
    *,
    period: Any = None,
    previous: Any = None,
    previous_model: PTFA | str | os.PathLike[str] | None = None,
    real_time: bool = False,
    estimate: str | None = None,
    quantiles: float | Sequence[float] | None = None,
    events: str | Sequence[str] | None = None,
    factors: int | str | None = None,
    model: PTFA | str | os.PathLike[str] | None = None,
    blocks: bool = False,
    frequency: str | None = None,
    exclude: str | Sequence[str] | None = None,
    level: float = 0.9,
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    progress: bool = False,
) -> Nowcast:
    """Estimate a target's last unpublished, current and next period from a ragged edge.

    Parameters
    ----------
    data, spec, transform
        As for `read`. Frequencies and aggregation follow from the dates and transformations.
    columns, drop
        The predictors to keep, and those to leave out, by name or by a pattern such as "IP*".
        Targets are always kept.
    target
        One series, or several of one frequency. A fitted `model` knows its own.
    period
        One or several periods to give instead.
    previous
        An earlier vintage, to split the change into news.
    previous_model
        The fitted model that gave the previous nowcast, or its file. The news is then as that
        model saw it, and what is left is the re-estimation.
    real_time
        Take each item of `data` as a set of vintages, as `track_record` does, and follow the
        nowcast through them: all, or from a year before `period` until that is published.
    estimate
        In real time, when to estimate: at the first vintage of each of the target's periods
        ("period", the default), at each "vintage", or "once".
    factors
        The main model's number of factors; by default it grows with the panel.
    model
        An unfitted `PTFA` to estimate in place of the default's average; or a fitted one or its
        file, to use as it is.
    blocks
        Give each block of the specification a factor. Unless there is a `model`, each series
        then has AR(1) noise with a variance of its own, as in Bańbura and Modugno (2014).
    frequency
        What to average faster series to: "W", "M", "Q", or "native" for none.
    exclude
        Spans such as "2020-03:2020-12" to leave out of estimation. The nowcast still sees them.
    level, quantiles, events, outliers, start, end
        As for `forecast`. `end` cuts both vintages, and applies the publication lags of `spec`.
        In real time it hides the later vintages.
    progress
        Show a progress bar for many vintages, on a terminal.
    """
    settings = NowcastSettings(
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
        period=period,
        previous=previous,
        previous_model=previous_model,
        real_time=real_time,
        estimate=estimate or ("period" if real_time else None),
        quantiles=quantiles,
        events=events,
        progress=progress,
    )
    return run_nowcast(settings)
