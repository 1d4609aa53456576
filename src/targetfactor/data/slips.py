"""Values whose decimal point has slipped, which are wrong by a power of ten."""

import numpy as np

from ..core.arrays import Array
from ..errors import listing, warn
from .calendars import labels
from .forms.calendar import season_length
from .series import Series
from .transforms import shifted

_USUAL_MOVES = 6.0  # In median moves: how near to a power of ten a move must be.
_TOLERANCES = (0.01, 0.2)  # The least and the most of that, in powers of ten.
_MOST_SLIPS = 2  # Any more are the series' own way.
_FEWEST_VALUES = 12


def powers_of_ten(moves: Array) -> Array:
    """Return the power of ten that each move in log10 is, where the usual moves tell, or zero."""
    if np.count_nonzero(~np.isnan(moves)) < _FEWEST_VALUES:
        return np.zeros(len(moves))
    tolerance = max(_USUAL_MOVES * np.nanmedian(np.abs(moves)), _TOLERANCES[0])
    is_power = (np.abs(moves - moves.round()) < tolerance) & (tolerance < _TOLERANCES[1])
    return np.where(is_power, moves.round(), 0.0)


def with_slips_repaired(item: Series) -> tuple[Series, float]:
    """Move the decimal point of a latest or lone value, if that makes it an ordinary one.

    No later value shows that the latest one is wrong: it may be a devaluation. So the factor that
    it was divided by is returned too, unless the series' stated bounds rule it out.
    """
    rows = item.observed - item.first
    if len(rows) < 2 or item.values[rows].min() <= 0:
        return item, 1.0
    logs, length = np.log10(item.values), season_length(item.calendar)
    moves = np.diff(logs[rows], prepend=np.nan)
    if not (np.abs(moves) > 0.5).any():
        return item, 1.0
    powers = powers_of_ten(moves)
    slips = powers * (powers == -np.r_[powers[1:], 0.0])
    # A seasonal series' latest move is ordinary if it is like that of a year before.
    on_the_year = np.diff((logs - shifted(logs, length))[rows], prepend=np.nan)
    is_as_before = length > 1 and abs(on_the_year[-1]) < 0.5
    if not (slips[-2] or is_as_before):
        slips[-1] = powers[-1] or (length > 1) * powers_of_ten(on_the_year)[-1]
    if not 0 < np.count_nonzero(slips) <= _MOST_SLIPS:
        return item, 1.0
    values, at = item.values.copy(), rows[slips != 0]
    values[rows] /= 10**slips
    cells = zip(
        labels(item.calendar.index(item.first + at)), item.values[at], values[at], strict=True
    )
    is_possible = slips[-1] != 0 and item.lower <= item.values[rows[-1]] <= item.upper
    warn(
        f"The decimal point of {item.name} seems to have slipped. For its forecast, "
        f"{listing(f'{was:g} in {period} was read as {now:g}' for period, was, now in cells)}."
        + (" The interval allows for the latest value being right." if is_possible else ""),
        code="decimal-slip",
        subjects=[item.name],
        remedy="Correct the file. --no-outliers takes the values as they are.",
    )
    return item.but(values=values), float(10 ** slips[-1]) if is_possible else 1.0
