"""Forecasting from one origin: the code path that `forecast` and `backtest` share."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..core.arrays import Array
from ..core.threads import one_thread
from ..data.calendars import labels
from ..data.outliers import beyond, outlier_bounds
from ..data.panel import Grid, cut_end, on_grid, span
from ..data.scaling import Scaling
from ..data.series import Series
from ..errors import InputError, counted, listing, require_count, require_known, warn
from ..notes import collecting
from .edge import STALE_YEARS, Edge
from .forecasters import Forecaster
from .forecasters.task import Predictors, Task
from .outcomes import UNITS, Outcome, Target
from .result import as_list, interval_level, note_trends, pick, require_one_frequency

FEWEST_PAIRS = 10
_NUMBERS = ["mean", "std", "lower", "upper", "actual", "df", "window_mean"]


@dataclass
class Log:
    """What some origins produced, as plain lists that JSON can keep."""

    rows: list[list[Any]] = field(default_factory=list)  # model, target, origin, horizon, numbers
    failures: list[list[Any]] = field(default_factory=list)  # the same four, and why
    outliers: list[list[Any]] = field(default_factory=list)  # series, row
    moved: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def extend(self, other: "Log") -> None:
        for name, items in vars(other).items():
            getattr(self, name).extend(items)


@dataclass(frozen=True)
class Study:
    """Data at the targets' frequency, with the settings. Rows count from the data's start."""

    grid: Grid
    start: int
    edge: Edge
    targets: list[Target]
    horizons: list[int]
    models: dict[str, Forecaster]
    factors: int | str | None
    lags: int | None
    window: int | None
    level: float
    units: str
    outliers: bool

    @property
    def last(self) -> int:
        return len(self.grid.values) - 1

    def periods(self, rows: Any) -> pd.PeriodIndex:
        return self.grid.calendar.index(self.grid.first + np.asarray(rows, dtype=int))

    def pairs(self, outcome: Outcome) -> Array:
        """The rows of the training pairs: the latest whose outcome is known at the origin."""
        rows = self.start + np.flatnonzero(~np.isnan(outcome.values[self.start :]))
        return rows[-self.window :] if self.window else rows

    def _predictors(self, first: int, origin: int, log: Log) -> Predictors:
        (values, moved), names = self.edge.window(first, origin), self.grid.names
        log.moved += [names[j] for j in np.flatnonzero(moved) if names[j] not in log.moved]
        if self.outliers:
            wild = beyond(values, outlier_bounds(values))
            values[wild] = np.nan
            log.outliers += [
                [names[j], first + int(i - moved[j] // 1)] for i, j in np.argwhere(wild)
            ]
        scaling = Scaling.of(values, names)
        log.left_out += [names[j] for j in np.flatnonzero(~scaling.varies)]
        if not scaling.varies.any():
            raise InputError("every predictor is constant or empty in the window.")
        return Predictors(scaling.apply(values, np.flatnonzero(scaling.varies)))

    def _task(
        self,
        target: Target,
        outcome: Outcome,
        horizon: int,
        shared: dict[int, Predictors],
        log: Log,
    ) -> Task:
        rows, origin = self.pairs(outcome), len(outcome.values) - 1
        if len(rows) < FEWEST_PAIRS:
            raise InputError(
                f"there are only {len(rows)} training pairs, and {FEWEST_PAIRS} are needed. Use "
                "a shorter horizon or more data."
            )
        first, values, own = int(rows[0]), outcome.values[rows], outcome.own[self.start :]
        set_aside = {}
        if self.outliers:
            bounds = outlier_bounds(np.column_stack([values, outcome.own[rows]]))
            wild = beyond(values, bounds[:, 0])
            set_aside = dict(zip(rows[wild] - first, values[wild], strict=True))
            rows, values, own = rows[~wild], values[~wild], own.clip(*bounds[:, 1])
        if values.std() <= 2e-15 * abs(values.mean()) or np.isnan(own).all():
            raise InputError("the target is constant in the window.")
        if first not in shared:
            shared[first] = self._predictors(first, origin, log)
        return Task(
            predictors=shared[first],
            rows=rows - first,
            outcome=values,
            set_aside=set_aside,
            own=own,
            horizon=horizon,
            per_year=self.grid.calendar.per_year,
            factors=self.factors,
            lags=self.lags,
            is_change=target.series.transform.differences > 0,
        )

    def _forecast(
        self, key: list[Any], target: Target, shared: dict[int, Predictors], log: Log
    ) -> None:
        _, origin, horizon = key
        try:
            outcome = target.outcome(origin, horizon, self.units)
            task = self._task(target, outcome, horizon, shared, log)
        except InputError as error:
            log.failures += [[name, *key, str(error)] for name in self.models]
            return
        naive = outcome.convert(np.asarray(task.outcome.mean()))
        for name, model in self.models.items():
            try:
                prediction = model(task)
                numbers = outcome.quote(prediction, self.level)
                if not np.isfinite(numbers).all():
                    raise InputError("the forecast is not finite.")
            except Exception as error:  # a user's regressor may raise anything
                why = str(error) if isinstance(error, InputError) else repr(error)
                log.failures.append([name, *key, why])
            else:
                extra = outcome.realised, prediction.df, float(naive)
                log.rows.append([name, *key, *map(float, (*numbers, *extra))])

    def run(self, origins: range) -> Log:
        """Nothing is carried from one origin to the next, so they can be split in any way."""
        log = Log()
        with one_thread(), collecting() as caught:
            for origin in origins:
                shared: dict[int, Predictors] = {}
                for target in self.targets:
                    for horizon in self.horizons:
                        self._forecast([target.series.name, origin, horizon], target, shared, log)
        log.remarks = [item.text for item in caught]
        return log

    def table(self, rows: list[list[Any]], columns: list[str] = _NUMBERS) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=["model", "target", "origin", "horizon", *columns])
        table.insert(3, "period", self.periods(table["origin"] + table["horizon"]))
        return table.assign(origin=self.periods(table["origin"]))

    def report(self, log: Log) -> None:
        """One warning for each kind of thing that happened, however many windows saw it."""
        if log.left_out:
            which = listing(dict.fromkeys(log.left_out), 30)
            warn(
                f"Left out where they are constant or empty in the window, or over {STALE_YEARS} "
                f"years out of date: {which}."
            )
        if log.moved:
            which = listing(dict.fromkeys(log.moved))
            warn(f"Not known up to the origin, so used with that delay in training too: {which}.")
        if log.outliers:
            names, rows = zip(
                *sorted({(name, row) for name, row in log.outliers}, key=lambda c: (-c[1], c[0])),
                strict=True,
            )
            cells = map(" ".join, zip(names, labels(self.periods(rows)), strict=True))
            warn(
                f"Set aside {counted(len(rows), 'outlier')} (over 10 interquartile ranges from the "
                f"window's median), latest first: {listing(cells, 5)}."
            )
        kinds = Counter(remark[:30] for remark in log.remarks)
        for remark in {remark[:30]: remark for remark in log.remarks}.values():
            warn(f"In {kinds[remark[:30]]} of the fits: {remark}")


def prepare(
    series: dict[str, Series], models: dict[str, Forecaster], settings: dict[str, Any]
) -> Study:
    """Check the settings, and bring every series to the targets' frequency."""
    require_known("units", settings["units"], UNITS)
    factors, window, lags = settings["factors"], settings["window"], settings["lags"]
    horizons = [
        require_count("Each horizon", h, 1, limits.HORIZON) for h in as_list(settings["horizons"])
    ]
    if not horizons:
        raise InputError("Name at least one horizon.")
    series = cut_end(series, settings["end"])
    chosen = pick(series, settings["target"], "target")
    require_one_frequency(chosen)
    calendar = chosen[0].calendar
    faster = [s.name for s in series.values() if s.is_faster_than(calendar)]
    if faster:
        warn(f"Averaged to {calendar.name} periods, then transformed: {listing(faster, 5)}.")
    raw = [item.averaged(calendar) for item in series.values()]
    first, last = span(raw, calendar)
    grid = on_grid([item.transformed() for item in raw], calendar, first, last)
    levels = on_grid(chosen, calendar, first, last).values
    start = span(raw, calendar, settings["start"])[0] - first
    note_trends(raw, grid, start)
    return Study(
        grid=grid,
        start=start,
        edge=Edge.of(list(series.values()), grid, start),
        targets=[
            Target(item, levels[:, j], grid.values[:, grid.names.index(item.name)])
            for j, item in enumerate(chosen)
        ],
        horizons=horizons,
        models=models,
        factors=factors if factors in (None, "auto") else require_count("factors", factors, 1),
        lags=None if lags is None else require_count("lags", lags, 0, limits.FACTOR_LAGS),
        window=None if window is None else require_count("window", window, FEWEST_PAIRS),
        level=interval_level(settings["level"]),
        units=settings["units"],
        outliers=bool(settings["outliers"]),
    )


def check_window(study: Study) -> None:
    for target in study.targets if study.window else ():
        try:
            found = len(study.pairs(target.outcome(study.last, max(study.horizons), study.units)))
        except InputError:
            continue  # the forecast itself says why
        if found < (study.window or 0):
            raise InputError(
                f"window={study.window} is longer than the sample: {target.series.name} has "
                f"{found} training pairs at horizon {max(study.horizons)}. Use a shorter window."
            )
