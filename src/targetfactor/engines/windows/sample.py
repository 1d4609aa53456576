"""The options that decide how the models are estimated, and the rows that they learn from."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.known import SeriesByName, span_of
from ...errors import InputError

FEWEST_PAIRS = 10  # A regression with fewer has too few residuals to give an interval.


def require_pairs(count: int) -> None:
    """Refuse a sample that is too short to train on."""
    if count < FEWEST_PAIRS:
        raise InputError(
            f"there are only {count} training pairs, and {FEWEST_PAIRS} are needed. Use a shorter "
            "horizon or more data."
        )


@dataclass(frozen=True)
class ModelOptions:
    """The settings of a job that the engines use. Each has the meaning that the job gives it."""

    start: Any = None
    window: int | None = None
    factors: int | str | None = None
    lags: int | None = None
    outliers: bool = True
    frequency: str | None = None
    exclude: Any = None
    blocks: bool = False
    template: Any = None  # An unfitted PTFA, to estimate in place of the default nowcast.

    @classmethod
    def of(cls, settings: object, template: Any = None) -> "ModelOptions":
        """Take from a job's settings those options that it has."""
        names = (each.name for each in fields(cls) if hasattr(settings, each.name))
        given = {name: getattr(settings, name) for name in names}
        plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()}
        return cls(**plain, template=template)


@dataclass(frozen=True)
class Sample:
    """The rows of one origin's data, which count the targets' periods from `first`."""

    calendar: Calendar
    first: int  # The period of the data's first value.
    start: int  # The row at which the sample starts. Earlier rows only feed transformations.
    window: int | None
    factors: int | str | None
    lags: int | None
    outliers: bool

    @classmethod
    def of(cls, known: SeriesByName, calendar: Calendar, options: ModelOptions) -> "Sample":
        first, _ = span_of(known, calendar)
        start = first if options.start is None else span_of(known, calendar, options.start)[0]
        shared = options.window, options.factors, options.lags, options.outliers
        return cls(calendar, first, start - first, *shared)

    def first_day(self, origin: int | None = None) -> Array:
        """Return the first day of an origin's window or, without one, of the whole sample."""
        period = self.first + self.start
        if self.window and origin is not None:
            period = max(period, origin - self.window)
        return self.calendar.last_days(np.array([period - 1])) + np.timedelta64(1, "D")

    def pair_rows(self, outcomes: Array) -> Array:
        """Return the rows of the training pairs: the latest whose outcome is known."""
        rows = self.start + np.flatnonzero(~np.isnan(outcomes[self.start :]))
        return rows[-self.window :] if self.window else rows
