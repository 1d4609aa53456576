"""A backtest's work at one origin, which is what `forecast` would do there."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...core.arrays import Array
from ...data.known import SeriesByName, last_day_of
from ...engines.benchmarks.direct import window_mean_levels
from ...engines.plan import Origin, Plan
from ...engines.question import Question, horizon_zero, reason_for, require_answerable
from ...engines.registry import Forecaster
from ...engines.windows.window import Window
from ...errors import InputError
from ...evaluation.replay import Row, Tables, answer_rows
from ...evaluation.scoring import DECILES
from ...paths.target import Target
from ...paths.units import Periods


def _window_means(question: Question) -> Array:
    """Return what the benchmark "mean" forecasts, against which R² is measured."""
    try:
        return question.conversion(window_mean_levels(question.problem)[:, None])[:, 0]
    except InputError:
        return np.full(len(question.conversion.periods), np.nan)


@dataclass(frozen=True)
class ForecastsAtOrigin:
    """The job that a backtest replays. It gives the tables forecasts, events, failures and series.

    In one file, the origin is the period of the day. A vintage has its own, where its data ends.
    """

    plan: Plan
    forecasters: dict[str, Forecaster]
    periods: Periods
    origins_have_ended: bool | None  # In one file, this is as it is today. For vintages it is None.
    first_origin: int | None = None  # A vintage whose data ends before this is passed over.

    def failed(
        self, models: Sequence[str], target: str, origin: Origin, horizons: Sequence[int], why: str
    ) -> list[Row]:
        """Return a row of the failures for each of these models and horizons."""
        zero = horizon_zero(self.plan, self.periods, origin)
        return [
            {"model": model, "target": target, "origin": origin.period}
            | {"period": zero + horizon, "horizon": horizon, "reason": why}
            for horizon, model in product(horizons, models)
        ]

    def _answers(self, question: Question, model: str, means: Array) -> Tables:
        plan, member = self.plan, question.answered_by(self.forecasters[model])
        made = {"model": model, "origin": member.target.origin}
        rows = [made | row for row in answer_rows(member, plan.level)]
        quantiles = member.marginals.quantiles(np.r_[DECILES, plan.quantiles]).tolist()
        extras = zip(rows, member.marginals.df.tolist(), means.tolist(), quantiles, strict=True)
        forecasts = [
            row
            | {"df": df, "window_mean": mean}
            | {"deciles": values[: len(DECILES)], "quantiles": values[len(DECILES) :]}
            for row, df, mean, values in extras
        ]
        events = [
            {key: row[key] for key in ("model", "target", "origin", "horizon")}
            | {"event": event.text, "probability": float(in_period), "by_then": float(by_then)}
            for event in plan.events
            if event.target == member.target.name
            for row, in_period, by_then in zip(rows, *member.chances(event), strict=True)
        ]
        return {"forecasts": forecasts, "events": events}

    def _add(
        self,
        tables: Tables,
        asked: tuple[Window, Target, Origin],
        models: Sequence[str],
        horizons: Sequence[int],
    ) -> None:
        """Forecast all the horizons from one path. If that fails, try each horizon alone."""
        failed: dict[str, Exception] = {}
        try:
            question = Question.of(self.plan, *asked, horizons)
        except InputError as error:
            failed = dict.fromkeys(models, error)
        else:
            means = _window_means(question)
            for model in models:
                try:
                    for name, rows in self._answers(question, model, means).items():
                        tables[name] += rows
                except Exception as error:
                    failed[model] = error
        _, target, origin = asked
        if len(horizons) == 1:
            for model, why in failed.items():
                tables["failures"] += self.failed(
                    [model], target.name, origin, horizons, reason_for(why)
                )
        elif failed:
            for horizon in horizons:
                self._add(tables, asked, list(failed), [horizon])

    def _target(self, window: Window, name: str) -> Target:
        calendar, item = self.periods.own, window.known.get(name)
        if item is None or (self.origins_have_ended is None and not len(item.observed)):
            raise InputError("this vintage has no values of it.")
        if item.calendar != calendar:
            raise InputError(
                f"it is {item.calendar.name} in this vintage, and {calendar.name} in the latest. "
                "Replay the two spans separately."
            )
        target = window.target(self.plan.coded(item))
        if self.origins_have_ended is None:
            require_answerable(self.plan, window.sample, target)
        return target

    def __call__(self, known: SeriesByName, day: np.datetime64) -> Tables:
        plan, calendar, models = self.plan, self.periods.own, list(self.forecasters)
        if self.origins_have_ended is None:
            origin = Origin.of(known, calendar)
        else:
            origin = Origin(int(calendar.ordinals(np.array([day]))[0]), self.origins_have_ended)
        if self.first_origin is not None and origin.period < self.first_origin:
            return {}
        tables: Tables = defaultdict(list, series=[{"name": name} for name in known])
        windows: dict[tuple[str, ...], Window] = {}
        for name in plan.targets:
            try:
                own = plan.series_for(known, [name])
                if tuple(own) not in windows:
                    windows[tuple(own)] = Window(own, calendar, origin.period, plan.options)
                window = windows[tuple(own)]
                asked = window, self._target(window, name), origin
            except InputError as error:
                tables["failures"] += self.failed(models, name, origin, plan.horizons, str(error))
            else:
                self._add(tables, asked, models, plan.horizons)
        for window in windows.values():
            window.note_cleaning()
        data_end = last_day_of(known) if self.origins_have_ended is None else day
        for row in tables.get("forecasts", ()):
            row["data_end"] = int(data_end.astype(int))
        return dict(tables)
