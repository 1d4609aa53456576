"""Nowcasts from every past origin, in pseudo real time."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from ..core.threads import one_thread
from ..data.calendars import parse_period
from ..data.panel import cut_end
from ..errors import InputError, warn
from ..io.sources import read
from ..models.ptfa import PTFA
from ..notes import collecting, recording
from .backtest import origin_row
from .desk import Desk, arrange
from .mixed import Arranged
from .parallel import Runner
from .result import Result, interval_level, record
from .scores import covered


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TrackRecord(Result):
    """Past nowcasts of the current period, by `step`: the month of the quarter, or its like.

    Attributes
    ----------
    nowcasts
        target, origin, period, step, mean, std, lower, upper, actual and window_mean.
    scores
        By step: n, rmse, the rmse of the window's mean, and coverage.
    failures
        Each origin that gave no nowcast, and why.
    """

    _kind: ClassVar[str] = "track-record"
    _notes: ClassVar[str] = (
        "Each origin sees today's values with today's ragged edge moved back to it, not the "
        "values that were first published."
    )
    nowcasts: pd.DataFrame
    scores: pd.DataFrame
    failures: pd.DataFrame

    def _headline(self) -> list[str]:
        return [
            f"At the end of each period, nowcasts of {row.target} had an RMSE of {row.rmse:.3g}, "
            f"against {row.rmse_of_mean:.3g} for the past mean."
            for row in self.scores.tail(1).itertuples()
        ]

    def _shown(self) -> dict[str, pd.DataFrame]:
        return {"Accuracy by step within the period": self.scores}


def _delays(data: Arranged) -> list[int]:
    """How many of its own periods each series lags at the data's edge; a target at least one."""
    edge = np.array([data.last])
    delays = [
        max(
            s.lag,
            int(s.calendar.holding(data.grid.calendar, edge)[0] - s.observed[-1])
            if len(s.observed)
            else 0,
        )
        for s in data.series
    ]
    # A target's file may simply be older than the others, so only a stated lag adds to its one.
    return [*delays[:-1], max(1, data.series[-1].lag)]


def _vintage(data: Arranged, delays: list[int], origin: int) -> Arranged:
    day = data.grid.calendar.last_days(np.array([origin]))
    series = [item.until(day, delay) for item, delay in zip(data.series, delays, strict=True)]
    return replace(data, series=series).between(data.grid.first, origin)


def _run(
    data: Arranged, delays: list[int], options: dict[str, Any], level: float, origins: range
) -> list[list[Any]]:
    """For each origin: its numbers, or why there are none; and whether the fit converged."""
    calendar, own, rows = data.grid.calendar, data.targets[0].calendar, []
    for origin in origins:
        period = own.holding(calendar, np.array([origin]))
        known = _vintage(data, delays, origin)
        try:
            with one_thread(), collecting():
                desk = Desk.estimated(known, **options)
                known = known.between(data.grid.first, int(calendar.ends(own, period)[0]))
                numbers = desk.quote(desk.infer(known), known, int(period[0]), 0, level)
            rows.append([origin, [*numbers, float(desk.model.y_mean_[0])], desk.model.converged_])
        except InputError as error:
            rows.append([origin, str(error), True])
    return rows


def _tables(data: Arranged, rows: list[list[Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    calendar, target = data.grid.calendar, data.targets[0]
    origins = np.array([row[0] for row in rows])
    periods = target.calendar.holding(calendar, origins)
    table = pd.DataFrame(
        [row[1] for row in rows], columns=["mean", "std", "lower", "upper", "window_mean"]
    )
    table.insert(4, "actual", pd.Series(target.values, target.ordinals).reindex(periods).to_numpy())
    keys = {
        "target": target.name,
        "origin": calendar.index(origins),
        "period": target.calendar.index(periods),
        "step": origins - calendar.ends(target.calendar, periods - 1),
    }
    table = pd.concat([pd.DataFrame(keys), table], axis=1)
    scores = [
        [
            target.name,
            step,
            len(part),
            *(np.sqrt(((part["actual"] - part[c]) ** 2).mean()) for c in ("mean", "window_mean")),
            covered(part),
        ]
        for step, part in table.dropna(subset="actual").groupby("step")
    ]
    return table, pd.DataFrame(
        scores, columns=["target", "step", "n", "rmse", "rmse_of_mean", "coverage"]
    )


def track_record(
    data: Any,
    target: str,
    first_origin: Any,
    *,
    last_origin: Any = None,
    factors: int | str | None = None,
    model: PTFA | None = None,
    frequency: str | None = None,
    exclude: Any = None,
    level: float = 0.9,
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> TrackRecord:
    """Estimate and nowcast anew at each origin, with the data's own ragged edge imposed on it.

    The values are today's, not those first published. Parameters are as for `nowcast` and
    `backtest`. Stop with `last_origin`: `end` would also cut the ragged edge away.
    """
    settings = {
        k: v for k, v in locals().items() if k not in ("data", "spec", "resume", "progress")
    }
    level = interval_level(level)
    with recording() as notes:
        panel = read(data, spec=spec, transform=transform)
        arranged = arrange(cut_end(panel._series, end, lagged=True), target, frequency, start)
        if arranged.n_targets > 1:
            raise InputError("A track record takes one target.")
        grid, last = arranged.grid, arranged.last
        if last_origin is not None:
            last = min(
                last, int(grid.calendar.ordinals(parse_period(last_origin, "last_origin")[1])[0])
            )
        first = grid.first + origin_row(grid, first_origin, 0, last - grid.first)
        options = {"template": model, "factors": factors, "exclude": exclude, "outliers": outliers}
        pieces = [range(i, min(i + 4, last + 1)) for i in range(first, last + 1, 4)]
        work = partial(_run, arranged, _delays(arranged), options, level)
        parts = Runner(jobs, scheduler, resume, progress).map(work, pieces, heavy=len(pieces) > 10)
        rows = [row for part in parts for row in part]
        failed = [row for row in rows if isinstance(row[1], str)]
        if len(failed) == len(rows):
            raise InputError(f"Every fit failed. The first: {failed[0][1]}")
        if failed:
            warn(f"{len(failed)} fits failed and have no nowcast. The first: {failed[0][1]}")
        if stopped := sum(not row[2] for row in rows):
            warn(f"{stopped} fits stopped at max_iter before converging.", ConvergenceWarning)
    table, scores = _tables(arranged, [row for row in rows if not isinstance(row[1], str)])
    origins = grid.calendar.index(np.array([row[0] for row in failed], dtype=int))
    return TrackRecord(
        nowcasts=table,
        scores=scores,
        failures=pd.DataFrame({"origin": origins, "reason": [row[1] for row in failed]}),
        **record(panel, notes, settings | {"level": level}),
    )
