"""The vintages and the origins of a replay in real time."""

from typing import Any

import numpy as np

from ..core.arrays import Array
from ..data.calendars import Calendar, labels, parse_period
from ..errors import InputError, warn
from ..io.vintages import Vintages

_STALE_DAYS = 400  # a set that is silent for so long has ended, even if it is an annual one


def known_by(vintages: Vintages, end: Any) -> Vintages:
    """Under a job's option `end`, which hides the later vintages, from the scores too."""
    return vintages if end is None else vintages.through(parse_period(end, "end")[1][0])


def origins_by(calendar: Calendar, days: Array) -> Array:
    """The first period that ends on or after each day. A weekend waits for its Monday."""
    held = calendar.ordinals(days)
    return held + (calendar.last_days(held) < days)


def origins_among(
    vintages: Vintages, calendar: Calendar, first_origin: Any, last_origin: Any
) -> range:
    """By default, every period from that of the first vintage to that of the last."""
    earliest, latest = origins_by(calendar, vintages.days[[0, -1]]).tolist()
    first, last = earliest, latest
    if first_origin is not None:
        first = int(calendar.ordinals(parse_period(first_origin, "first_origin")[0])[0])
    if last_origin is not None:
        last = min(last, int(calendar.ordinals(parse_period(last_origin, "last_origin")[1])[0]))
    low, high = labels(calendar.index(np.array([earliest, latest])))
    if not earliest <= first <= latest:
        raise InputError(
            f"first_origin {first_origin} is outside the vintages, {low} to {high}. Choose one "
            "within them, or leave it out."
        )
    if last < first:
        raise InputError(
            f"last_origin {last_origin} is before the first origin. Choose a later one."
        )
    last_day = calendar.last_days(np.array([last]))[0]
    for each in vintages.sets:
        if (last_day - each.days[-1]).astype(int) > _STALE_DAYS:
            warn(
                f"{each.name} has no vintage after {each.entries[-1].date.label}, so later origins "
                "all see that one. Set last_origin to stop there."
            )
    return range(first, last + 1)
