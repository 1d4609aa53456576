"""Two oddities of the data that get a note: copied series, and changes of frequency.

Copies are found without comparing all pairs. Each short stretch of a series gets a number that
rescaling does not change, and only series that are often neighbours by that number are compared.

A series whose frequency changes, as a survey that was quarterly and became monthly, is read at its
highest frequency. So its slower values stand between gaps.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..errors import counted, listing, warn
from .calendars import Calendar, labels
from .series import BUILT_IN, Series, by_calendar, interpolated

_FEWEST_CHANGES = 20  # nonzero changes that two series must share to count as copies
_MISFIT = 0.005  # the share of the changes that rounding may leave unexplained
_MOST_STRETCHES = 150  # bounds the work on long series
_WEIGHTS = np.sqrt([2.0, 3.0, 7.0, 13.0]) * [1, -1, -1, 1]  # irrational, so no steps cancel
_SAME_SHAPE = 1e-4  # the tolerance between two stretches' numbers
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
_AS_TARGET = " That is as a predictor. In a target they count as averages over their periods."


def _shapes(changes: Array) -> Array:
    """Compute a scale-free number for each stretch of each series; NaN if flat or with a gap."""
    count = len(changes) - len(_WEIGHTS) + 1
    starts = np.arange(0, count, -(-count // _MOST_STRETCHES))
    stretches = changes[starts + np.arange(len(_WEIGHTS))[:, None]]
    with np.errstate(all="ignore"):
        return np.abs(np.tensordot(_WEIGHTS, stretches, 1)) / np.abs(stretches).sum(axis=0)


def _suspects(changes: Array) -> tuple[Array, Array]:
    """Find the pairs of columns that most often have the same shape, at most 2m of them."""
    shapes, m = _shapes(changes), changes.shape[1]
    order = shapes.argsort(axis=1)
    is_close = np.diff(np.take_along_axis(shapes, order, axis=1), axis=1) < _SAME_SHAPE
    left, right = order[:, :-1][is_close], order[:, 1:][is_close]
    pairs = m * np.minimum(left, right) + np.maximum(left, right)
    pairs, counts = np.unique(pairs, return_counts=True)
    likeliest = np.argsort(-counts, kind="stable")[: min(2 * m, int((counts > 1).sum()))]
    return np.divmod(np.sort(pairs[likeliest]), m)


def _are_proportional(a: Array, b: Array) -> Array:
    """Tell for each column whether two tables of changes are proportional where both have data."""
    is_shared = ~np.isnan(a + b)
    a, b = np.where(is_shared, a, 0.0), np.where(is_shared, b, 0.0)
    with np.errstate(all="ignore"):
        a, b = a / np.abs(a).sum(axis=0), b / np.abs(b).sum(axis=0)
    misfit = np.minimum(np.abs(a - b).sum(axis=0), np.abs(a + b).sum(axis=0))
    return (misfit < _MISFIT) & (np.count_nonzero(a, axis=0) >= _FEWEST_CHANGES)


def _copies(series: Iterable[Series]) -> Iterator[tuple[str, str]]:
    """Find the pairs of series whose values are the same, but for scale, sign and a constant."""
    distinct = list({item.name: item for item in series}.values())  # a target may be a predictor
    for positions, _, _, values in by_calendar(distinct):
        if len(positions) > 1 and len(changes := np.diff(values, axis=0)) >= _FEWEST_CHANGES:
            left, right = _suspects(changes)
            is_copy = _are_proportional(changes[:, left], changes[:, right])
            for i, j in zip(left[is_copy], right[is_copy], strict=True):
                yield distinct[positions[i]].name, distinct[positions[j]].name


def note_copies(raw: Iterable[Series], prepared: Iterable[Series]) -> None:
    """Name the series that copy another, before or after their transformations.

    The built-in data has such a pair, which the user did not choose and the manual names.
    """
    raw = list(raw)
    built_in = {item.name for item in raw if item.source == BUILT_IN}
    found = dict.fromkeys([*_copies(raw), *_copies(prepared)])
    if pairs := [pair for pair in found if not built_in.issuperset(pair)]:
        warn(
            "The same series under two names, apart from scale, wherever both have values: "
            f"{listing(f'{a} and {b}' for a, b in pairs)}. Both were kept, so it counts twice.",
            code="series-copied",
            remedy="Leave one out with --drop, or set its Model to 0 in a specification.",
        )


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


def with_averages_spread(item: Series, *, is_filled: bool = True) -> Series:
    """Take the slower values of a series that has turned faster for averages over their periods.

    Each goes to the middle of its period and, if `is_filled`, a straight line joins them.
    """
    values, spread = item.values.copy(), item
    spells = _spells(item) if item.calendar.kind in "MQ" else []
    for spell, following in pairwise(spells):
        if spell.frequency in ("quarterly", "annual") and following.frequency == item.calendar.name:
            span = item.calendar.per_year // _SLOWER[spell.frequency][0]
            periods = spell.periods[spell.periods < following.periods[0]]
            middles = periods // span * span + span // 2 - item.first
            averages, values[periods - item.first] = values[periods - item.first], np.nan
            end = following.periods[0] - item.first
            values[rows := middles.clip(0, end - 1)] = averages
            if is_filled:
                values[rows[0] : end + 1] = interpolated(values[rows[0] : end + 1])
            spread = item.but(values=values)
    return spread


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
        as_target = "" if with_averages_spread(item) is item else _AS_TARGET
        warn(
            f"{item.name} turns {_turns(item, spells)}, and was read as {item.calendar.name}. "
            f"{_fate(item, spells, calendar)}{as_target}",
            code="frequency-changes",
            remedy="Give each frequency a column of its own, or keep to one with --start or --end.",
        )
    if others := [item.name for item, _ in changing[_MOST_NOTES:]]:
        warn(
            f"These series change their frequency too: {', '.join(others)}.",
            code="frequency-changes",
        )
