"""The source `simulated-economy`: invented series with a business cycle, delays and revisions.

It is the same on every platform, to the last bit. Its draws come from `random.random`, whose
sequence Python guarantees, and it uses only arithmetic that IEEE 754 fixes: no exp, log or power.
"""

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.known import PublicationLags
from ...data.series import Series
from ...errors import InputError
from .indicators import NAME as NAME
from .indicators import Indicator, indicators

NOTE = f"The data in {NAME} is simulated. It describes no real economy."
VINTAGES = tuple(str(month) for month in np.arange("2021-01", "2025-12", dtype="datetime64[M]"))

# The share of a first release's error that is left, by the months since. The rest goes in a year.
_ERROR_LEFT = np.array([1.0, 0.7, *[0.5] * 10, 0.0])


def _months_since_release(item: Series, month: int) -> Array:
    """Count the months since each period came out, in the first month of the period it is due."""
    months_in_period = 12 // item.calendar.per_year
    return month - (item.ordinals + item.lag) * months_in_period


def _as_measured(indicator: Indicator, month: int) -> Series:
    """Add to every period, published or not, the measurement error that was left in that month."""
    truth = indicator.truth
    ages = np.clip(_months_since_release(truth, month), 0, len(_ERROR_LEFT) - 1)
    errors = _ERROR_LEFT[ages] * indicator.errors
    if indicator.grows:
        values = truth.values * np.cumprod(1 + errors / 100)
    else:
        values = truth.values + errors
    return truth.but(values=np.round(values, indicator.decimals) + 0.0)  # and no negative zero


def published(vintage: str | None = None) -> list[Series]:
    """Return the series as they stood at the end of that month, by default the last."""
    if vintage is not None and vintage not in VINTAGES:
        raise InputError(
            f"{NAME} has no vintage {vintage!r}. Choose a month from {VINTAGES[0]} to "
            f"{VINTAGES[-1]}."
        )
    month = int(np.datetime64(vintage or VINTAGES[-1]).astype(int))
    measured = {each.truth.name: _as_measured(each, month) for each in indicators()}
    last_day = Calendar("M").last_days(np.array([month]))[0]
    return list(PublicationLags(measured).as_of(last_day).values())
