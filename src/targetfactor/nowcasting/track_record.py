"""Nowcasts from every past origin, in pseudo real time."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from ..arguments import interval_level
from ..data.calendars import Calendar, parse_period
from ..data.dataset import Dataset
from ..data.known import PublicationLags, RaggedEdge, SeriesByName, known_at
from ..errors import InputError, warn
from ..evaluation.origins import FailedOrigin, FinishedOrigin, Replay, first_origin_within
from ..evaluation.scores import coverage
from ..models.ptfa import PTFA
from ..notes import recording
from ..report.provenance import provenance
from .estimation import Estimation, as_modelled, dataset_for, modelled_dataset, with_units_settled
from .periods import Wanted, last_row_needed
from .track_record_result import TrackRecord
from .track_record_settings import TrackRecordSettings
from .units import Undoing, as_answered

_SCORES = ["target", "step", "n", "rmse", "rmse_of_mean", "coverage"]


def track_record(
    data: Any,
    target: str,
    first_origin: Any,
    *,
    last_origin: Any = None,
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
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> TrackRecord:
    """Estimate and nowcast anew at each origin, with the data's own ragged edge imposed on it.

    The values are today's, not those first published. Parameters are as for `nowcast` and
    `backtest`. Stop with `last_origin`: `end` would also cut the ragged edge away.
    """
    settings = TrackRecordSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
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
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        progress=progress,
    )
    return run_track_record(settings)


@dataclass(frozen=True)
class PastNowcast:
    mean: float
    std: float
    lower: float
    upper: float
    window_mean: float
    converged: bool


@dataclass(frozen=True)
class _Job:
    """Estimates a model on what an origin knew, and nowcasts the period that holds the origin."""

    target: str
    calendar: Calendar
    start: Any
    estimation: Estimation
    level: float

    def __call__(self, known: SeriesByName, origin: int) -> PastNowcast:
        template = self.estimation.template
        dataset = modelled_dataset(known, [self.target], self.calendar, self.start, template)
        model = self.estimation.fit(dataset)
        period = int(dataset.targets[0].calendar.holding(self.calendar, np.array([origin]))[0])
        dataset = dataset.between(dataset.first, last_row_needed(dataset, [period]))
        inference = model.infer(dataset)
        interval = model.interval(inference, dataset, Wanted(0, period), self.level)
        undoing, estimator = Undoing.of(dataset, 0, period), model.estimator
        window_mean = undoing.value(len(undoing.periods) * float(estimator.y_mean_[0]))
        return PastNowcast(*interval, window_mean, estimator.converged_)


def run_track_record(settings: TrackRecordSettings) -> TrackRecord:
    with recording() as notes:
        reading = settings.read()
        known = known_at(reading.series, settings.end)
        # Every origin must answer in the same units, and none may choose them with hindsight.
        _, first_day = parse_period(settings.first_origin, "first_origin")
        known = with_units_settled(known, settings, PublicationLags(known).as_of(first_day[0]))
        latest = dataset_for(known, settings)
        if latest.n_targets > 1:
            raise InputError("A track record takes one target.")
        calendar, target = latest.calendar, as_answered(latest, 0)

        source = RaggedEdge(PublicationLags(known), calendar, _delays(latest))
        job = _Job(target.name, calendar, settings.start, Estimation.of(settings), settings.level)
        origins = _origins(latest, settings)
        runs = Replay(source, calendar, job).over(
            origins, settings, piece_size=4, heavy=len(origins) > 40, records=[PastNowcast]
        )
        finished = [run for run in runs if isinstance(run, FinishedOrigin)]
        failed = [run for run in runs if isinstance(run, FailedOrigin)]
        if not finished:
            raise InputError(f"Every fit failed. The first: {failed[0].reason}")
        if failed:
            warn(f"{len(failed)} fits failed and have no nowcast. The first: {failed[0].reason}")
        if stopped := sum(not run.answer.converged for run in finished):
            warn(f"{stopped} fits stopped at max_iter before converging.", ConvergenceWarning)

    nowcasts = _nowcast_table(latest, finished)
    failed_origins = calendar.index(np.array([run.origin for run in failed], dtype=int))
    return TrackRecord(
        nowcasts=nowcasts,
        scores=_score_table(nowcasts),
        failures=pd.DataFrame({"origin": failed_origins, "reason": [run.reason for run in failed]}),
        _units=target.transform.description,
        **provenance(settings, reading, as_modelled(known, latest), notes),
    )


def _delays(latest: Dataset) -> dict[str, int]:
    """By how many of its periods each prepared series stops short of the dataset's last row."""
    last_row = np.array([latest.last])
    delays = dict.fromkeys(latest.grid.names, 0)
    for item in latest.predictors:
        if len(item.observed):
            now = item.calendar.holding(latest.calendar, last_row)[0]
            delays[item.name] = max(int(now - item.observed[-1]), 0)
    # A target's file may simply be older than the others, so its own edge says nothing.
    delays[latest.targets[0].name] = 1
    return delays


def _origins(latest: Dataset, settings: TrackRecordSettings) -> range:
    calendar, last = latest.calendar, latest.last
    if settings.last_origin is not None:
        _, last_day = parse_period(settings.last_origin, "last_origin")
        last = min(last, int(calendar.ordinals(last_day)[0]))
    return range(first_origin_within(settings.first_origin, calendar, latest.first, last), last + 1)


def _nowcast_table(latest: Dataset, runs: list[FinishedOrigin[PastNowcast]]) -> pd.DataFrame:
    calendar, target = latest.calendar, as_answered(latest, 0)
    origins = np.array([run.origin for run in runs])
    periods = target.calendar.holding(calendar, origins)
    answers = pd.DataFrame(vars(run.answer) for run in runs)
    return pd.DataFrame(
        {
            "target": target.name,
            "origin": calendar.index(origins),
            "period": target.calendar.index(periods),
            "step": origins - calendar.ends(target.calendar, periods - 1),
            **answers[["mean", "std", "lower", "upper"]],
            "actual": pd.Series(target.values, target.ordinals).reindex(periods).to_numpy(),
            "window_mean": answers["window_mean"],
        }
    )


def _score_table(nowcasts: pd.DataFrame) -> pd.DataFrame:
    scores = [
        {
            "target": target,
            "step": step,
            "n": len(rows),
            "rmse": np.sqrt(((rows["actual"] - rows["mean"]) ** 2).mean()),
            "rmse_of_mean": np.sqrt(((rows["actual"] - rows["window_mean"]) ** 2).mean()),
            "coverage": coverage(rows),
        }
        for (target, step), rows in nowcasts.dropna(subset="actual").groupby(["target", "step"])
    ]
    return pd.DataFrame(scores, columns=_SCORES)
