"""Each part's contribution to a total, in the units of the total's answers.

To a level or a difference, a part contributes its weighted level or difference. To a growth rate it
contributes its share of the total's change, as statistical offices publish it.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.series import Series, interpolated, on_periods
from ...data.totals import DISCREPANCY, Breakdown
from ...data.transforms import TRANSFORMS, shifted
from ...data.units import Units
from ..units import Conversion, actual_values, annualised_growth

# A second difference is the difference of this first one, times this factor.
_FIRST_DIFFERENCES = {"6": ("5", 1.0), "7": ("pch", 0.01)}
# A smaller relative change is taken to be this one, which gives the slope at no change.
_LEAST_CHANGE = 1e-8


def _in_units(levels: Array, conversion: Conversion, base: int) -> Array:
    """Convert (T, 1 + m) levels of a total and its weighted parts to its answers and their parts.

    Growth over the horizon is measured from row `base`, and before that over one period.
    """
    units, year, rows = conversion.units, conversion.calendar.per_year, np.arange(len(levels))
    if not (units.is_growth or TRANSFORMS[units.code].relative):
        return TRANSFORMS[units.code].apply(levels, year)
    if units.code == "4":
        return levels / levels[:, :1] * np.log(levels[:, :1])
    code, factor = _FIRST_DIFFERENCES.get(units.code, (units.code, 1.0))
    before, spans = shifted(levels, year if code == "pc1" else 1), np.ones((len(rows), 1))
    if units.is_growth:
        before[base + 1 :], spans[base + 1 :, 0] = levels[base], rows[base + 1 :] - base
    change = levels[:, :1] / before[:, :1] - 1
    ratio = 1 + np.where(np.abs(change) < _LEAST_CHANGE, _LEAST_CHANGE, change)
    if units.is_growth:
        answer = annualised_growth(ratio, np.ones(1), spans, year)
    else:
        pair = np.array([np.ones(ratio.shape), ratio])
        answer = TRANSFORMS["pch" if code == "pc1" else code].apply(pair, year)[1]
    parts = factor * answer / (ratio - 1) * (levels - before) / before[:, :1]
    return parts - shifted(parts, 1) if units.code in _FIRST_DIFFERENCES else parts


def _without_holes(breakdown: Breakdown, levels: Mapping[str, Series]) -> list[Series]:
    """Return a breakdown's series. A value that only one of them lacks follows from the others."""
    own, weights = [levels[name] for name in breakdown.names], breakdown.signed_weights
    first = max(item.first for item in own)
    values = on_periods(own, first, int(own[0].observed[-1]))
    is_hole = np.isnan(values) & (np.isnan(values).sum(axis=1, keepdims=True) == 1)
    missing = interpolated(values @ weights) - np.nansum(values * weights, axis=1)
    values = np.where(is_hole, missing[:, None] / weights, values)
    return [item.but(first=first, values=x) for item, x in zip(own, values.T, strict=True)]


def contributions(
    breakdown: Breakdown,
    levels: Mapping[str, Series],
    conversion: Conversion,
    answers: Array,
    n_past: int = 0,
) -> pd.DataFrame:
    """Return the rows that add up to a total's answers, or to its `n_past` latest actual values.

    `levels` has each series' published values, and then its centres.
    """
    calendar, asked = conversion.calendar, conversion.units
    periods = conversion.base + np.arange(1 - n_past, 1) if n_past else conversion.periods
    first = min(int(periods.min()), conversion.base) - max(calendar.per_year, 2)
    averaged = Units(per=asked.per, is_averaged=asked.is_averaged)
    own = [actual_values(item, averaged) for item in _without_holes(breakdown, levels)]
    own = [item.but(values=interpolated(item.values)) for item in own]
    weighted = on_periods(own, first, int(periods.max())) * [1.0, *breakdown.weights.values()]
    with np.errstate(all="ignore"):
        values = _in_units(weighted, conversion, conversion.base - first)[periods - first]
    whole, parts = values[:, 0] if n_past else answers, values[:, 1:]
    rest = whole - parts.sum(axis=1)
    rest[np.abs(rest) < 1e-9 * np.abs(parts).sum(axis=1)] = 0.0  # That much is rounding.
    keys = pd.DataFrame({"target": breakdown.total, "period": calendar.index(periods)})
    table = keys.merge(pd.DataFrame({"part": [*breakdown.weights, DISCREPANCY]}), "cross")
    return table.assign(contribution=np.c_[parts, rest].ravel(), breakdown=breakdown.number)
