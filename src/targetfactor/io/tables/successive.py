"""Joining a series that is spread over several files or sheets, such as one for each year."""

from collections.abc import Sequence

import numpy as np

from ...data.calendars import Calendar
from ...data.series import Series
from ...errors import listing, warn

_LONGEST_BREAK = np.timedelta64(366, "D")  # Pieces that lie further apart may be different series.


def _observed_days(item: Series) -> dict[np.datetime64, float]:
    days = item.calendar.last_days(item.observed)
    return dict(zip(days, item.values[item.observed - item.first].tolist(), strict=True))


def _as_one(pieces: Sequence[Series]) -> Series | None:
    """Join pieces if each carries on from the one before, and they agree where they overlap."""
    codes = {item.calendar.code for item in pieces}
    if len(codes) > 1 and codes != {"B", "D"}:  # One year may have a value on a Saturday.
        return None
    if len({item.units for item in pieces} - {""}) > 1:
        return None
    values, *later = sorted(map(_observed_days, pieces), key=min)
    for own in later:
        end = max(values)
        if max(own) <= end or min(own) - end > _LONGEST_BREAK:
            return None
        if any(values.get(day) != own[day] for day in own if day <= end):
            return None
        values |= own
    first = pieces[0]
    calendar = first.calendar if len(codes) == 1 else Calendar("D")
    periods = calendar.ordinals(np.array(list(values)))
    whole = Series.at(first.name, calendar, periods, np.array(list(values.values())), first.source)
    return whole.described_as(first)


def continued(series: Sequence[Series], prefer: str | None = None) -> list[Series]:
    """Join the series of one name that continue one another, and leave the others as they are.

    A user who prefers the "first" or "last" of one name gets that one alone.
    """
    by_name: dict[str, list[Series]] = {}
    for item in series if prefer not in ("first", "last") else ():
        if len(item.observed):
            by_name.setdefault(item.name, []).append(item)
    whole = {
        name: one for name, pieces in by_name.items() if pieces[1:] and (one := _as_one(pieces))
    }
    if whole:
        places = dict.fromkeys(item.source.rsplit(", ", 1)[0] for item in by_name[min(whole)])
        warn(
            f"Joined the successive periods of {listing(whole)} from {listing(places, 4)}.",
            code="periods-joined",
        )
    return [
        whole.get(item.name, item)
        for item in series
        if item.name not in whole or item is by_name[item.name][0]
    ]
