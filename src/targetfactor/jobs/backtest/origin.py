"""A backtest's work at one origin, which is what `forecast` would do there."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...core.arrays import Array
from ...data.known import SeriesByName, last_day_of
from ...data.totals import minor_parts, names_in
from ...engines.benchmarks.direct import window_mean_levels
from ...engines.benchmarks.dynamics import member_of
from ...engines.plan import Origin, Plan
from ...engines.question import (
    ALREADY_PUBLISHED,
    Question,
    horizon_zero,
    is_published,
    reason_for,
    require_answerable,
)
from ...engines.registry import Forecaster
from ...engines.totals import accounts_of, forecaster_of, last_periods, part_member
from ...engines.windows.window import PathProblem, Window
from ...errors import InputError, listing
from ...evaluation.replay import Row, Tables, answer_rows, part_rows
from ...evaluation.scoring import DECILES
from ...paths.accounts import with_exact_sums
from ...paths.joint import JointPath, TargetPath
from ...paths.target import Target
from ...paths.units import Periods

Asked = tuple[Window, Target, Origin]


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

    def _answers(self, member: TargetPath, model: str, means: Array) -> Tables:
        plan, made = self.plan, {"model": model, "origin": member.target.origin}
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
        asked: Asked,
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
                    member = question.answered_by(self.forecasters[model])
                    for name, rows in self._answers(member, model, means).items():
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

    def _reconciled(
        self, asked: Mapping[str, Asked], lasts: Mapping[str, int], model: str
    ) -> Tables:
        """Forecast series that must add up, each to its last period, and reconcile them."""
        plan, members, answers, means = self.plan, {}, [], []
        minor = minor_parts(plan.totals, {name: own[1].series for name, own in asked.items()})
        tables: Tables = defaultdict(list)
        for name, last in lasts.items():
            window, target, origin = asked[name]
            forecaster = forecaster_of(name, minor, self.forecasters[model])
            n_steps = last - target.latest_period
            horizons = plan.horizons if name in plan.kinds else ()
            if 0 in horizons and is_published(plan, target, origin):
                tables["failures"] += self.failed([model], name, origin, [0], ALREADY_PUBLISHED)
                horizons = [horizon for horizon in horizons if horizon]
            if horizons:
                question = Question.of(plan, window, target, origin, horizons, n_steps)
                answers.append(question.answered_by(forecaster))
                means.append(_window_means(question))
                members[name] = member_of(question.problem, answers[-1].path)
            else:
                problem = PathProblem(window, target, np.arange(1, n_steps + 1))
                members[name] = part_member(problem, forecaster)
        path = accounts_of(plan, members, plan.targets).unconditional(JointPath(answers))
        for member, own in zip(path.members, means, strict=True):
            for name, rows in self._answers(member, model, own).items():
                tables[name] += rows
        made = {"model": model, "origin": origin.period}
        return {**tables, "parts": [row | made for row in part_rows(path)]}

    def _add_reconciled(
        self, tables: Tables, asked: Mapping[str, Asked], origin: Origin
    ) -> list[str]:
        """Forecast the targets that must add up with other series, and return their names."""
        plan, every = self.plan, {name: target for name, (_, target, _) in asked.items()}
        last = horizon_zero(plan, self.periods, origin) + max(plan.horizons)
        wanted = dict.fromkeys(every, int(self.periods.ends(np.array([last]))[0]))
        breakdowns = with_exact_sums(
            plan.totals, [every[n].series for n in every if n in plan.kinds]
        )
        names = [name for name in names_in(breakdowns) if name in plan.kinds and name in asked]
        for model in self.forecasters if names else ():
            try:
                if absent := [name for name in names_in(breakdowns) if name not in asked]:
                    raise InputError(
                        f"totals needs {listing(absent)}, which has no values by then."
                    )
                lasts = last_periods(breakdowns, every, wanted)
                for name, rows in self._reconciled(asked, lasts, model).items():
                    tables[name] += rows
            except Exception as error:
                for name in names:
                    why = reason_for(error)
                    tables["failures"] += self.failed([model], name, origin, plan.horizons, why)
        return names

    def _target(self, window: Window, name: str) -> Target:
        calendar, item = self.periods.own, window.known.get(name)
        if item is None or (self.origins_have_ended is None and not len(item.observed)):
            raise InputError("this vintage has no values of it.")
        if item.calendar != calendar:
            raise InputError(
                f"it is {item.calendar.name} in this vintage, and {calendar.name} in the latest. "
                "Replay the two spans separately."
            )
        if name not in self.plan.kinds:  # It is a part of a total.
            return window.target(
                self.plan.settling(window.known, window.origin, [name]).coded(item)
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
        asked: dict[str, Asked] = {}
        for name in plan.targets + plan.parts:
            try:
                own = plan.series_for(known, [name])
                if tuple(own) not in windows:
                    windows[tuple(own)] = Window(own, calendar, origin.period, plan.options)
                window = windows[tuple(own)]
                asked[name] = window, self._target(window, name), origin
            except InputError as error:
                horizons = plan.horizons if name in plan.kinds else ()
                tables["failures"] += self.failed(models, name, origin, horizons, str(error))
        done = self._add_reconciled(tables, asked, origin)
        for name in (name for name in plan.targets if name in asked and name not in done):
            self._add(tables, asked[name], models, plan.horizons)
        for window in windows.values():
            window.note_cleaning()
        data_end = last_day_of(known) if self.origins_have_ended is None else day
        for row in tables.get("forecasts", ()):
            row["data_end"] = int(data_end.astype(int))
        return dict(tables)
