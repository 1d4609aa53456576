"""Series of several frequencies, made ready for one dynamic model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.calendars import Calendar, labels, parse_period
from ..data.outliers import beyond, outlier_bounds
from ..data.panel import Grid, finest, on_grid, span
from ..data.series import Series
from ..errors import InputError, counted, listing, warn
from ..models.ptfa import PTFA
from .result import as_list, note_trends

# Outliers in at least this share of a period's series, and three of them, are an event.
EVENT_SHARE = 0.05


def common_calendar(series: list[Series], targets: list[Series], frequency: str | None) -> Calendar:
    """The model's frequency. By default daily and weekly data is averaged to months."""
    calendar = finest(series + targets)
    if frequency == "native":
        return calendar
    if frequency is not None:
        wanted = Calendar.named(frequency)
        if wanted.per_year > calendar.per_year and wanted.kind != "D":
            raise InputError(f"frequency cannot be {wanted.name}: the data is {calendar.name}.")
        same = [s.calendar for s in series + targets if s.calendar.kind == wanted.kind]
        return same[0] if same else min(calendar, wanted, key=lambda c: c.per_year)
    if calendar.per_year > 12 and finest(targets).per_year <= 12:
        warn("Daily and weekly series were averaged to months; frequency 'native' keeps them.")
        return Calendar("M")
    return calendar


def _unfinished(item: Series, calendar: Calendar) -> bool:
    """Whether it stops over a quarter of a period before the end of its last one."""
    if not item.is_faster_than(calendar) or not len(last := item.observed[-1:]):
        return False
    short = item.calendar.ends(calendar, calendar.holding(item.calendar, last)) - last
    return bool(4 * short[0] * calendar.per_year > item.calendar.per_year)


@dataclass(frozen=True)
class Arranged:
    """Transformed predictors, then targets, on the model's calendar."""

    grid: Grid
    series: list[Series]
    n_targets: int

    @classmethod
    def of(
        cls, predictors: list[Series], targets: list[Series], calendar: Calendar, start: Any
    ) -> "Arranged":
        """Rows cover the predictors' span; `between` moves them."""
        if not predictors:
            raise InputError("There are no predictors besides the target. Add some series.")
        raw = [item.averaged(calendar) for item in predictors + targets]
        if partial := [item.name for item in predictors + targets if _unfinished(item, calendar)]:
            warn(
                f"The last {calendar.name} value is the mean of an unfinished period for "
                f"{listing(partial)}. Frequency 'native' avoids that."
            )
        series = [item.transformed() for item in raw]
        timely = [s for s in raw[: len(predictors)] if s.calendar == calendar and len(s.observed)]
        first = span(series[: len(predictors)], calendar, start)[0]
        last = span(timely or raw, calendar, start)[1]
        return cls(on_grid(series, calendar, first, max(first, last)), series, len(targets))

    @property
    def targets(self) -> list[Series]:
        return self.series[-self.n_targets :]

    @property
    def last(self) -> int:
        return self.grid.first + len(self.grid.values) - 1

    def between(self, first: int, last: int) -> "Arranged":
        return replace(self, grid=on_grid(self.series, self.grid.calendar, first, last))

    def frames(self, values: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
        """X and y, from values shaped like the grid's."""
        frame, own = replace(self.grid, values=values).frame(), self.targets[0].calendar
        X, y = frame.iloc[:, : -self.n_targets], frame.iloc[:, -self.n_targets :]
        if own != self.grid.calendar:
            ordinals = self.grid.first + np.arange(len(values))
            periods = own.holding(self.grid.calendar, ordinals)
            ends = self.grid.calendar.ends(own, periods) == ordinals
            y = y[ends].set_axis(own.index(periods[ends]))
        return X, y

    def frequencies(self) -> dict[str, Any]:
        """The options of PTFA that follow from the series' frequencies and transformations."""
        own, lead = self.grid.calendar, self.targets[0]
        slow = {
            item.name: (item.calendar.code, item.transform.aggregation)
            for item in self.series[: -self.n_targets]
            if item.calendar != own
        }
        scheme = None if lead.calendar == own else lead.transform.aggregation
        return {"aggregation": scheme, "predictor_aggregation": slow or None}

    def excluded(self, spans: Any) -> Array:
        """(T, m) the cells whose periods touch spans such as "2020-03:2020-12"."""
        ordinals = self.grid.first + np.arange(len(self.grid.values))
        cells = np.zeros(self.grid.values.shape, dtype=bool)
        for text in [] if spans is None else as_list(spans):
            low, _, high = str(text).partition(":")
            first, last = parse_period(low, "exclude")[0], parse_period(high or low, "exclude")[1]
            if first > last:
                raise InputError(f"exclude: {text!r} ends before it starts. Write FIRST:LAST.")
            for j, item in enumerate(self.series):
                periods = item.calendar.holding(self.grid.calendar, ordinals)
                cells[:, j] |= (periods >= item.calendar.ordinals(first)) & (
                    periods <= item.calendar.ordinals(last)
                )
        return cells

    def usable(self, bounds: Array | None) -> Array:
        """The values to condition on. Lone outliers are set aside; a crash that many series
        share is signal, and so is a published target."""
        if bounds is None:
            return self.grid.values
        wild = beyond(self.grid.values, bounds)
        wild[:, -self.n_targets :] = False
        wild[wild.sum(axis=1) >= max(3, EVENT_SHARE * len(self.series))] = False
        return np.where(wild, np.nan, self.grid.values)

    def fit(self, model: PTFA, exclude: Any, outliers: bool) -> Array | None:
        """Fit without the excluded spans and the outliers, and return the outlier bounds."""
        note_trends(self.series, self.grid)
        values, bounds = np.where(self.excluded(exclude), np.nan, self.grid.values), None
        if outliers:
            bounds = outlier_bounds(values)
            wild = beyond(values, bounds)
            values[wild] = np.nan
            if wild.any():
                rows, columns = np.nonzero(wild)
                periods = labels(self.grid.index[rows])
                cells = [f"{self.grid.names[j]} {t}" for j, t in zip(columns, periods, strict=True)]
                warn(
                    f"Left {counted(len(cells), 'outlier')} (over 10 interquartile ranges from the "
                    f"median) out of estimation, latest first: {listing(cells[::-1], 5)}."
                )
        for item, column in zip(self.targets, values.T[-self.n_targets :], strict=True):
            if np.isnan(column).all():
                first, last = labels(self.grid.index[[0, -1]])
                raise InputError(
                    f"The target {item.name} has no observations from {first} to {last}, where "
                    "the predictors are. Check that the dates overlap."
                )
        unset = {k: v for k, v in self.frequencies().items() if getattr(model, k) is None}
        model.set_params(**unset).fit(*self.frames(values))
        return bounds
