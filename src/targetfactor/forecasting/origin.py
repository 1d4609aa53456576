"""Forecasting from one origin: the code that `forecast` and `backtest` share."""

import math
from functools import partial

import numpy as np

from ..data.dataset import Dataset
from ..data.known import PublicationLags, SeriesByName, known_at
from ..data.outliers import OutlierRule
from ..data.scaling import Scaling
from ..errors import InputError
from ..evaluation.origins import Replay
from ..notes import collecting
from .forecasters.problem import Predictors, Problem
from .outcomes import Outcome, Target, delay_of
from .plan import Plan, targets_of
from .realign import realign
from .records import FailedFit, ForecastRow, OriginForecasts, OutlierCell
from .settings import FEWEST_PAIRS


class _Origin:
    """Poses each target and horizon as a problem, and keeps the forecasters' answers."""

    def __init__(self, plan: Plan, dataset: Dataset) -> None:
        self.plan, self.dataset = plan, dataset
        self.realigned = realign(dataset, plan.start)
        self.windows: dict[int, Predictors] = {}  # by first row
        self.forecasts = OriginForecasts()

    def _window(self, first: int) -> Predictors:
        """The predictors from that row to the origin, cleaned and standardised on those rows."""
        values, moved = self.realigned.values[first:], self.realigned.moved
        names = self.dataset.grid.names[: self.dataset.n_predictors]
        if not self.windows:
            self.forecasts.moved.extend(names[j] for j in np.flatnonzero(moved))
        if self.plan.outliers:
            outliers = OutlierRule.fit(values).cells(values)
            values = values.copy()
            values[outliers] = np.nan
            for i, j in np.argwhere(outliers).tolist():
                period = self.plan.first + first + i - math.floor(moved[j])
                self.forecasts.outliers.append(OutlierCell(names[j], period))
        scaling = Scaling.of(values, names)
        self.forecasts.left_out.extend(names[j] for j in np.flatnonzero(~scaling.varies))
        used = np.flatnonzero(scaling.varies)
        if not len(used):
            raise InputError("every predictor is constant or empty in the window.")
        return Predictors(scaling.apply(values, used), [names[j] for j in used])

    def _problem(self, target: Target, outcome: Outcome, horizon: int) -> Problem:
        plan, rows = self.plan, self.plan.pairs(outcome)
        if len(rows) < FEWEST_PAIRS:
            raise InputError(
                f"there are only {len(rows)} training pairs, and {FEWEST_PAIRS} are needed. Use "
                "a shorter horizon or more data."
            )
        first, values, own = int(rows[0]), outcome.values[rows], outcome.own[plan.start :]
        is_outlier = np.zeros(len(rows), dtype=bool)
        if plan.outliers:
            column = values[:, None]
            is_outlier = OutlierRule.fit(column, outcome.n_summed).cells(column)[:, 0]
            # A lag cannot be left out without losing its pair, so it is clipped instead.
            own = OutlierRule.fit(outcome.own[rows, None]).clipped(own[:, None])[:, 0]
        kept = values[~is_outlier]
        if kept.std() <= 2e-15 * abs(kept.mean()) or np.isnan(own).all():
            raise InputError("the target is constant in the window.")
        if first not in self.windows:
            self.windows[first] = self._window(first)
        return Problem(
            predictors=self.windows[first],
            rows=rows[~is_outlier] - first,
            outcome=kept,
            outlier_rows=rows[is_outlier] - first,
            outlier_outcomes=values[is_outlier],
            own=own,
            horizon=horizon,
            per_year=plan.calendar.per_year,
            factors=plan.factors,
            lags=plan.lags,
            is_change=target.series.transform.differences > 0,
        )

    def forecast(self, target: Target, horizon: int) -> None:
        """Add a row or a failure for each forecaster."""
        plan, failures = self.plan, self.forecasts.failures
        which = target.series.name, self.dataset.last, horizon
        try:
            outcome = target.outcome(horizon, plan.units)
            problem = self._problem(target, outcome, horizon)
        except InputError as error:
            failures.extend(FailedFit(model, *which, str(error)) for model in plan.forecasters)
            return
        window_mean = float(outcome.in_units(np.asarray(problem.outcome.mean())))
        level_delay = delay_of(target.raw)
        for model, forecaster in plan.forecasters.items():
            try:
                prediction = forecaster(problem).prediction
                interval = outcome.quote(prediction, plan.level)
                if not np.isfinite(interval).all():
                    raise InputError("the forecast is not finite.")
            except Exception as error:  # a user's regressor may raise anything
                reason = str(error) if isinstance(error, InputError) else repr(error)
                failures.append(FailedFit(model, *which, reason))
                continue
            row = ForecastRow(
                model,
                *which,
                *interval,
                df=float(prediction.df),
                window_mean=window_mean,
                overlap=problem.overlap,
                latest_level=float(target.raw[-1 - level_delay]),
                growth_steps=horizon + level_delay,
            )
            self.forecasts.rows.append(row)


def _forecast_from(plan: Plan, known: SeriesByName, origin: int) -> OriginForecasts:
    dataset = plan.dataset(known, origin)
    work = _Origin(plan, dataset)
    for target in targets_of(dataset):
        for horizon in plan.horizons:
            work.forecast(target, horizon)
    return work.forecasts


def replay_of(plan: Plan, series: SeriesByName, end: object) -> Replay[OriginForecasts]:
    """The plan, ready to run from any origin. Publication lags apply with or without an `end`."""
    with collecting():  # the notes on delayed series say what was hidden
        source = PublicationLags(known_at(series, end))
    return Replay(source, plan.calendar, partial(_forecast_from, plan))
