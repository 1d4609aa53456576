"""A backtest's work at one origin, kept as plain records."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from itertools import product

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.calendars import Calendar, days_of
from ...data.known import SeriesByName
from ...engines.benchmarks.direct import window_means
from ...engines.plan import Plan
from ...engines.questions import Question, question, reason_for
from ...engines.windows.records import OutlierCell, Treatment
from ...engines.windows.window import Window
from ...errors import InputError
from ...paths.marginals import answers
from ...paths.target import Target

DECILES = np.arange(1, 10) / 10


@dataclass(frozen=True)
class _Attempt:
    model: str
    target: str
    origin: int
    period: int
    horizon: int


@dataclass(frozen=True)
class ForecastRow(_Attempt):
    """In the units asked for."""

    mean: float
    std: float
    lower: float
    upper: float
    df: float
    window_mean: float
    overlap: int  # the periods from the target's latest known value to the end of this one
    base: int  # the period that growth is measured from
    is_binary: bool
    deciles: list[float]
    quantiles: list[float]  # those asked for


@dataclass(frozen=True)
class EventRow(_Attempt):
    event: str
    probability: float
    by_then: float


@dataclass(frozen=True)
class FailedFit(_Attempt):
    reason: str


@dataclass(frozen=True)
class OriginForecasts:
    rows: list[ForecastRow] = field(default_factory=list)
    events: list[EventRow] = field(default_factory=list)
    failures: list[FailedFit] = field(default_factory=list)
    treatment: Treatment = field(default_factory=Treatment)


RECORDS = ForecastRow, EventRow, FailedFit, OutlierCell, Treatment, OriginForecasts


def as_table(rows: Sequence[_Attempt], kind: type[_Attempt], plan: Plan) -> pd.DataFrame:
    table = pd.DataFrame(map(vars, rows), columns=[column.name for column in fields(kind)])
    origins, periods = (table[name].to_numpy(dtype=int) for name in ("origin", "period"))
    return table.assign(
        origin=plan.calendar.index(origins), period=plan.periods.answered.index(periods)
    )


def ordinals_of(periods: pd.Series, calendar: Calendar) -> Array:
    """A table's column of periods, as that calendar numbers them."""
    return calendar.ordinals(np.asarray(days_of(pd.PeriodIndex(periods))))


def failure(plan: Plan, model: str, target: str, origin: int, horizon: int, why: str) -> FailedFit:
    return FailedFit(model, target, origin, plan.periods.last_ended(origin) + horizon, horizon, why)


def every_fit_failed(plan: Plan, targets: Sequence[str], origin: int, why: str) -> list[FailedFit]:
    return [
        failure(plan, model, target, origin, horizon, why)
        for target, horizon, model in product(targets, plan.horizons, plan.forecasters)
    ]


def _window_means(asked: Question) -> Array:
    try:
        scale, means = window_means(asked.problem)
    except InputError:
        return np.full(len(asked.horizons), np.nan)
    return answers(asked.conversion, scale, scale.values(means[:, None]))[:, 0]


def _records(plan: Plan, model: str, asked: Question, means: Array) -> OriginForecasts:
    path, conversion = plan.forecasters[model](asked.problem), asked.conversion
    marginals, quotes = asked.answered_by(path)
    quantiles = marginals.quantiles(np.r_[DECILES, plan.quantiles]).tolist()
    chances = {event.text: asked.chances(event, path) for event in asked.events}
    records, name, origin = (
        OriginForecasts(),
        asked.problem.target.name,
        asked.problem.window.origin,
    )
    for i, horizon in enumerate(asked.horizons):
        which = model, name, origin, int(conversion.periods[i]), horizon
        row = ForecastRow(
            *which,
            mean=float(quotes.mean[i]),
            std=float(quotes.std[i]),
            lower=float(quotes.lower[i]),
            upper=float(quotes.upper[i]),
            df=float(marginals.df[i]),
            window_mean=float(means[i]),
            overlap=int(conversion.steps[i]),
            base=conversion.base,
            is_binary=path.scale.is_binary,
            deciles=quantiles[i][: len(DECILES)],
            quantiles=quantiles[i][len(DECILES) :],
        )
        records.rows.append(row)
        for text, (probability, by_then) in chances.items():
            records.events.append(EventRow(*which, text, float(probability[i]), float(by_then[i])))
    return records


def _add(
    found: OriginForecasts,
    plan: Plan,
    window: Window,
    target: Target,
    models: Sequence[str],
    horizons: Sequence[int],
) -> None:
    """The horizons share one path. If that fails, each is tried alone."""
    failed: dict[str, Exception] = {}
    try:
        asked = question(plan, window, target, horizons)
    except InputError as error:
        failed = dict.fromkeys(models, error)
    else:
        means = _window_means(asked)
        for model in models:
            try:
                records = _records(plan, model, asked, means)
            except Exception as error:
                failed[model] = error
                continue
            found.rows.extend(records.rows)
            found.events.extend(records.events)
    if len(horizons) == 1:
        which = target.name, window.origin, horizons[0]
        found.failures.extend(failure(plan, m, *which, reason_for(e)) for m, e in failed.items())
    elif failed:
        for horizon in horizons:
            _add(found, plan, window, target, list(failed), [horizon])


def forecast_from(plan: Plan, known: SeriesByName, origin: int) -> OriginForecasts:
    window = Window(plan.sample, known, origin)
    found = OriginForecasts(treatment=window.treatment)
    for name in plan.targets:
        _add(found, plan, window, window.target(name), list(plan.forecasters), plan.horizons)
    return found
