"""Finding series whose frequency changes, as a survey that was quarterly and became monthly.

Such a series is read at its highest frequency, so its slower values stand between gaps.
"""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..errors import counted, warn
from .calendars import Calendar, labels
from .series import Series

# For each frequency: the values in a year, and the least and most days from one to the next.
_SLOWER = {
    "weekly": (52, 7, 7),
    "monthly": (12, 27, 35),
    "quarterly": (4, 84, 98),
    "half-yearly": (2, 175, 190),
    "annual": (1, 357, 372),
}
# This many equal steps in a row make a frequency. Chance produces fewer such runs at the ends.
_FEWEST_STEPS, _FEWEST_AT_AN_END = 8, 4
_MOST_NOTES = 5


class _Spell(NamedTuple):
    """The periods of a series' values while it kept one frequency."""

    frequency: str
    periods: Array


def _step_frequencies(calendar: Calendar, periods: Array) -> list[str]:
    """Name the frequency that each step from one value to the next suggests, or give ""."""
    days = np.diff(calendar.last_days(periods)).astype(int)
    frequencies = np.where(np.diff(periods) == 1, calendar.name, "").astype(object)
    for name, (per_year, least, most) in _SLOWER.items():
        if 3 * per_year <= calendar.per_year:
            frequencies[(days >= least) & (days <= most)] = name
    return list(frequencies)


def _spells(item: Series) -> list[_Spell]:
    """Split a series into spells of one frequency. Irregular steps are gaps, and end no spell."""
    periods = item.observed
    if np.count_nonzero(np.diff(periods) > 2) < _FEWEST_AT_AN_END:
        return []
    spells: list[_Spell] = []
    spell_start = end = 0
    for frequency, steps in groupby(_step_frequencies(item.calendar, periods)):
        start, end = end, end + len(list(steps))
        fewest = _FEWEST_AT_AN_END if start == 0 or end == len(periods) - 1 else _FEWEST_STEPS
        if frequency == item.calendar.name or (frequency and end - start >= fewest):
            if spells and spells[-1].frequency == frequency:
                spells.pop()
            else:
                spell_start = start
            spells.append(_Spell(frequency, periods[spell_start : end + 1]))
    return spells


def _turns(item: Series, spells: list[_Spell]) -> str:
    """Word the changes, as "from quarterly to monthly in 1978-01"."""
    starts = labels(item.calendar.index(np.array([spell.periods[0] for spell in spells])))
    turns = [f"{s.frequency} in {start}" for s, start in zip(spells, starts, strict=True)]
    more = " and so on" if len(turns) > 4 else ""
    return f"from {spells[0].frequency} to {', then to '.join(turns[1:4])}{more}"


def _fate(item: Series, spells: list[_Spell], calendar: Calendar) -> str:
    """Say what a model on that calendar does with the slower values."""
    slower = [spell for spell in spells if spell.frequency != item.calendar.name]
    periods = np.unique(np.concatenate([spell.periods for spell in slower]))
    used = item.averaged(calendar).transformed()
    is_lost = ~np.isin(used.calendar.holding(item.calendar, periods), used.observed)
    kind = " or ".join(dict.fromkeys(spell.frequency for spell in slower))
    if 2 * is_lost.sum() > len(periods):
        lost = counted(int(is_lost.sum()), f"{kind} value")
        return f"Transformation {item.code} needs neighbouring periods, so it loses {lost}."
    if used.calendar != item.calendar:
        return f"Each {kind} value stands alone for a {calendar.name} average."
    return (
        f"Its {kind} values count as {item.calendar.name} ones between gaps, and would be lost "
        "under a transformation to changes."
    )


def note_frequency_changes(series: Iterable[Series], calendar: Calendar) -> None:
    """Name the raw series whose frequency changes. `calendar` is the model's."""
    by_name = {item.name: item for item in series}
    changing = [(item, spells) for item in by_name.values() if len(spells := _spells(item)) > 1]
    for item, spells in changing[:_MOST_NOTES]:
        warn(
            f"{item.name} turns {_turns(item, spells)}, and was read as {item.calendar.name}. "
            f"{_fate(item, spells, calendar)}",
            code="frequency-changes",
            remedy="Give each frequency a column of its own, or keep to one with --start or --end.",
        )
    if others := [item.name for item, _ in changing[_MOST_NOTES:]]:
        warn(
            f"These series change their frequency too: {', '.join(others)}.",
            code="frequency-changes",
        )
