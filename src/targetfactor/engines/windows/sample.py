"""The rows that forecasters learn from, and the settings that they all share."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.panel import on_grid
from ...data.series import Series
from ...paths.target import Target

FEWEST_PAIRS = 10


@dataclass(frozen=True)
class Sample:
    """It holds no values of any series. Rows count the targets' periods from `first`."""

    calendar: Calendar
    first: int  # the period of the data's first value
    start: int  # the row where the sample starts; earlier ones only feed transformations
    window: int | None
    factors: int | str | None
    lags: int | None
    outliers: bool

    @property
    def start_day(self) -> Array:
        """The first day of the sample, whatever the window."""
        return self.first_day(self.first)

    def first_day(self, origin: int) -> Array:
        """Of an origin's window."""
        period = self.first + self.start
        if self.window:
            period = max(period, origin - self.window)
        return self.calendar.last_days(np.array([period - 1])) + np.timedelta64(1, "D")

    def pair_rows(self, outcomes: Array) -> Array:
        """The rows of the training pairs: the latest whose outcome is known at the origin."""
        rows = self.start + np.flatnonzero(~np.isnan(outcomes[self.start :]))
        return rows[-self.window :] if self.window else rows

    def target(self, series: Series, origin: int) -> Target:
        """A series as a target, with rows up to the origin."""
        averaged = series.averaged(self.calendar)
        both = [averaged, averaged.transformed() if series.is_stated else averaged]
        raw, transformed = on_grid(both, self.calendar, self.first, origin).values.T
        return Target(averaged, raw, transformed)
