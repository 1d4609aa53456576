"""The prepared dataset, which every job makes from the series that it knows."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import as_list
from ..core.arrays import Array
from ..errors import InputError, listing, warn
from .calendars import Calendar, parse_period
from .choice import start_day
from .diagnostics import trend_strength
from .edge import completed, missing_share
from .oddities import note_copies, note_frequency_changes, with_averages_spread
from .panel import Grid, on_grid, span
from .series import Series, require_year_ends
from .transforms import Scheme


def prepared(item: Series, calendar: Calendar) -> Series:
    """Prepare a raw series for a model: average it if faster, transform it, and remove seasons."""
    return item.averaged(calendar).transformed().adjusted()


@dataclass(frozen=True)
class Dataset:
    """Predictors, then targets, on one calendar. A series may be among both.

    Gaps and the ragged edge are kept, and a slower series sits in its periods' last rows.
    """

    raw: tuple[Series, ...]  # the series as they were known
    series: tuple[Series, ...]  # the same series, as `prepared` returns them
    n_targets: int
    grid: Grid  # of the prepared series

    @classmethod
    def of(
        cls,
        predictors: Sequence[Series],
        targets: Sequence[Series],
        calendar: Calendar,
        first: int,
        last: int,
    ) -> "Dataset":
        """Prepare the series for the periods from `first` to `last`, without any note."""
        raw = (*predictors, *targets)
        require_year_ends(raw)
        spread = (with_averages_spread(item) for item in targets)
        series = tuple(prepared(item, calendar) for item in (*predictors, *spread))
        return cls(raw, series, len(targets), on_grid(series, calendar, first, last))

    @classmethod
    def spanning(
        cls,
        predictors: Sequence[Series],
        targets: Sequence[Series],
        calendar: Calendar,
        start: Any = None,
        *,
        noted_from: Any = None,
        is_noted: bool = True,
    ) -> "Dataset":
        """Prepare the series from `start`, or the first predictor's value, to the latest one.

        Oddities before `start`, or before the period `noted_from`, get no note, nor do any
        without `is_noted`.
        """
        if not predictors:
            raise InputError("There are no predictors besides the target. Add some series.")
        every = [*predictors, *targets]
        if unfinished := [item.name for item in every if missing_share(item, calendar) > 0.25]:
            warn(
                f"The last {calendar.name} value is that of an unfinished period for "
                f"{listing(unfinished)}. The rest of it was forecast.",
                code="unfinished-period",
                remedy="Frequency 'native' avoids that.",
            )
        predictors = [
            completed(s, calendar) if missing_share(s, calendar) else s for s in predictors
        ]
        without_rows = cls.of(predictors, targets, calendar, 0, -1)
        if is_noted:
            without_rows.note_losses()
            without_rows.note_oddities(start_day(start if noted_from is None else noted_from))
        averaged = [item.averaged(calendar) for item in every]
        timely = [
            s for s in averaged[: len(predictors)] if s.calendar == calendar and len(s.observed)
        ]
        first, _ = span(without_rows.predictors, calendar, start)
        _, last = span(timely or averaged, calendar, start)
        return without_rows.between(first, max(first, last))

    @property
    def calendar(self) -> Calendar:
        return self.grid.calendar

    @property
    def first(self) -> int:
        return self.grid.first

    @property
    def last(self) -> int:
        return self.grid.first + len(self.grid.values) - 1

    @property
    def values(self) -> Array:
        """The prepared values, (T, p + q), for p predictors and q targets."""
        return self.grid.values

    @property
    def n_predictors(self) -> int:
        return len(self.series) - self.n_targets

    @property
    def predictors(self) -> tuple[Series, ...]:
        return self.series[: self.n_predictors]

    @property
    def targets(self) -> tuple[Series, ...]:
        return self.series[self.n_predictors :]

    @property
    def target_aggregation(self) -> Scheme | None:
        """How the first target is made of the calendar's periods; None if it has that calendar."""
        target = self.targets[0]
        return None if target.calendar == self.calendar else target.aggregation

    def between(self, first: int, last: int) -> "Dataset":
        """Lay out the same series on other periods."""
        return replace(self, grid=on_grid(self.series, self.calendar, first, last))

    def without(self, cells: Array) -> "Dataset":
        """Make the cells missing that are true in this (T, p + q) mask."""
        return replace(self, grid=replace(self.grid, values=np.where(cells, np.nan, self.values)))

    def with_targets_ahead(self, lead: int) -> "Dataset":
        """Replace each target's value by that of `lead` periods later."""
        if not lead:
            return self
        # Notes date a value by its new row, so the name must say that it has moved.
        led = [
            replace(s, name=f"{s.name} {lead} ahead of", first=s.first - lead) for s in self.targets
        ]
        return replace(self, series=(*self.predictors, *led)).between(self.first, self.last)

    def frames(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return X and y, each with an index of its own frequency."""
        frame, slow = self.grid.frame(), self.targets[0].calendar
        X, y = frame.iloc[:, : self.n_predictors], frame.iloc[:, self.n_predictors :]
        if slow == self.calendar:
            return X, y
        rows = np.arange(self.first, self.last + 1)
        periods = slow.holding(self.calendar, rows)
        is_end = self.calendar.ends(slow, periods) == rows
        return X, y[is_end].set_axis(slow.index(periods[is_end]))

    def cells_within(self, spans: Any) -> Array:
        """Mark the cells, (T, p + q), whose periods overlap spans such as "2020-03:2020-12"."""
        rows = np.arange(self.first, self.last + 1)
        cells = np.zeros(self.values.shape, dtype=bool)
        for text in [] if spans is None else as_list(spans):
            low, _, high = str(text).partition(":")
            first, last = parse_period(low, "exclude")[0], parse_period(high or low, "exclude")[1]
            if first > last:
                raise InputError(f"exclude: {text!r} ends before it starts. Write FIRST:LAST.")
            for j, item in enumerate(self.series):
                periods = item.calendar.holding(self.calendar, rows)
                after_start = periods >= item.calendar.ordinals(first)
                cells[:, j] |= after_start & (periods <= item.calendar.ordinals(last))
        return cells

    def completion_errors(self, j: int) -> tuple[int, Array]:
        """Return the row of a predictor's completed period, and the errors in prepared units."""
        whole = self.raw[j].averaged(self.calendar)
        errors, nudged = np.array(whole.completion_errors), whole.values.copy()
        nudged[-1] += (step := 1e-3 * np.abs(errors).mean() + 1e-300)
        moved = prepared(whole.but(values=nudged), self.calendar).values - self.series[j].values
        return whole.first + len(nudged) - 1 - self.first, errors * np.nan_to_num(moved[-1] / step)

    def note_losses(self) -> None:
        """Name the values that the transformations lose."""
        for item in self.raw:
            item.averaged(self.calendar).note_losses()

    def note_oddities(self, since: Array | None) -> None:
        """Name the series that, from that day on, copy another or change their frequency."""
        raw = [item.since(since) for item in self.raw]
        note_copies(raw, [item.since(since) for item in self.series])
        note_frequency_changes(raw, self.calendar)

    def note_trends(self) -> None:
        """Name trending series that are used as levels, as the models assume a constant mean."""
        levels = [j for j, item in enumerate(self.series) if item.is_stated and item.code == "1"]
        values = self.values[:, levels]
        trends = (trend_strength(values) > 0.9) & ((~np.isnan(values)).sum(axis=0) >= 20)
        if names := as_list([self.series[levels[i]].name for i in np.flatnonzero(trends)]):
            warn(
                "Used as levels although they trend, which makes for poor estimates: "
                f"{listing(names)}.",
                code="trending-levels",
                remedy="Take changes or growth rates, as with --transform "
                f"{shlex.quote(names[0])}=5.",
            )
