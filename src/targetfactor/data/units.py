"""The units that an answer is given in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments import by_name
from ..core.arrays import Array
from ..errors import InputError, require_known
from .calendars import Calendar
from .series import Series, interpolated
from .transforms import TRANSFORMS

KINDS = ("transformed", "level", "growth", "yoy")
PER = {"month": "M", "quarter": "Q", "year": "Y"}

_LEAST_RATIO = 1e-12  # A fall of 100% or more in a year leaves this share of the level.
# Each gives a level from its transformed value z, the earlier levels y, and n periods a year.
_NEXT_LEVEL: dict[str, Callable[[Array, Array, int], Array]] = {
    "1": lambda z, y, n: z,
    "2": lambda z, y, n: y[-1] + z,
    "3": lambda z, y, n: 2 * y[-1] - y[-2] + z,
    "4": lambda z, y, n: np.exp(z),
    "5": lambda z, y, n: y[-1] * np.exp(z),
    "6": lambda z, y, n: y[-1] * y[-1] / y[-2] * np.exp(z),
    "7": lambda z, y, n: y[-1] * (y[-1] / y[-2] + z),
    "ch1": lambda z, y, n: y[-n] + z,
    "pch": lambda z, y, n: y[-1] * (1 + z / 100),
    "pc1": lambda z, y, n: y[-n] * (1 + z / 100),
    "pca": lambda z, y, n: y[-1] * np.maximum(1 + z / 100, _LEAST_RATIO) ** (1 / n),
    "cch": lambda z, y, n: y[-1] * np.exp(z / 100),
    "cca": lambda z, y, n: y[-1] * np.exp(z / 100 / n),
}


@dataclass(frozen=True)
class Units:
    """The units of one target's answers.

    Attributes
    ----------
    code
        The transformation that turns levels into answers. "1" leaves them as they are.
    is_growth
        Whether each answer is the compound annualised growth since the latest known level.
    per
        The calendar of the averages that are transformed, if the user asked for averages.
    is_binary
        Whether the target is always zero or one, so that an answer is a probability or a share.
    is_averaged
        Whether the periods of `per` are longer than the target's own.
    """

    code: str = "1"
    is_growth: bool = False
    per: Calendar | None = None
    is_binary: bool = False
    is_averaged: bool = False

    @classmethod
    def of(
        cls, target: Series, kind: str, per: str | None = None, *, is_binary: bool = False
    ) -> "Units":
        """Return the units that the options `units` and `per` ask for."""
        stated = target.code if target.is_stated else "1"
        code = {"transformed": stated, "yoy": "pc1"}.get(kind, "1")
        calendar = Calendar(PER[per]) if per else None
        is_averaged = calendar is not None and calendar.kind != target.calendar.kind
        return cls(code, kind == "growth", calendar, is_binary, is_averaged)

    @property
    def is_level(self) -> bool:
        """Whether the answers are in the data's own units."""
        return self.code == "1" and not self.is_growth

    @property
    def keeps_raw_units(self) -> bool:
        """Whether the answers are levels or differences of levels, and so in the data's units."""
        return not (self.is_growth or self.is_binary or TRANSFORMS[self.code].relative)

    @property
    def is_per_cent(self) -> bool:
        """Whether the answers are changes in per cent."""
        return self.is_growth or self.code in ("pch", "pc1", "pca")

    @property
    def is_probability(self) -> bool:
        """Whether each answer is the probability that the target is one in a single period."""
        return self.is_binary and not self.is_averaged

    @property
    def words(self) -> str:
        """The description that the column `units` of a result holds."""
        if self.is_binary:
            return "probability" if self.is_probability else "share of periods"
        words = "% growth, annualised" if self.is_growth else TRANSFORMS[self.code].description
        if self.per is None:
            return words
        average = f"{self.per.name} average"
        return average if self.is_level else f"{words}, of the {average}"


def units_by_target(units: Any, targets: Sequence[str]) -> dict[str, str]:
    """Return each target's kind of units, from a name, a dict or text like "level,CPI=yoy"."""
    default, given = "transformed", units
    if isinstance(units, str):
        given, name = {}, ""
        for word in units.split(","):
            subject, equals, unit = (name + word).rpartition("=")
            name = ""
            if equals:
                given[subject.strip()] = unit.strip()
            elif any(target.startswith(f"{unit},") for target in targets):
                name = f"{unit},"  # a target whose name has a comma
            else:
                default = unit.strip()
                require_known("units", default, KINDS)
    elif not isinstance(units, Mapping):
        require_known("units", units, KINDS)
    chosen = dict.fromkeys(targets, default) | by_name(given, targets, "target in units")
    for unit in chosen.values():
        require_known("units", unit, KINDS)
    return chosen


def levels_from(values: Array, code: str, known: Array, per_year: int) -> Array:
    """Undo a transformation: return the (S, N) levels that have these transformed values.

    The values follow the `known` levels, which have no gaps.
    """
    n_known = max(2, per_year if code in ("ch1", "pc1") else 0)
    past = np.r_[np.full(n_known, np.nan), known][-n_known:]
    levels = np.vstack([np.repeat(past[:, None], values.shape[1], axis=1), values])
    with np.errstate(all="ignore"):
        for t in range(n_known, len(levels)):
            levels[t] = _NEXT_LEVEL[code](levels[t], levels[:t], per_year)
    return levels[n_known:]


def compounded(item: Series, code: str, known: Array | None = None) -> Series:
    """Return the levels behind values that are published under a transformation, as `pch`.

    Rates make an index that starts at 100, and differences a sum that starts at 0, unless they go
    on from `known` levels. The levels after a missing rate rest on an interpolated one. A series
    that has been compounded stays as it is.
    """
    if not code or item.published_as or not len(seen := item.observed):
        return item
    transform, per_year = TRANSFORMS[code], item.calendar.per_year
    rates = item.values[seen[0] - item.first : seen[-1] + 1 - item.first]
    base = np.full(
        per_year if code in ("ch1", "pc1") else transform.order, 100.0 * transform.relative
    )
    levels = levels_from(
        interpolated(rates)[:, None], code, base if known is None else known, per_year
    )[:, 0]
    if not np.isfinite(levels).all() or (transform.relative and levels.min() <= 0):
        raise InputError(
            f"the values of {item.name} cannot be {transform.description}, as they compound to no "
            "level. Correct published_as, which says what the file's values are."
        )
    base = base if known is None else base[:0]
    values = np.r_[base, np.where(np.isnan(rates), np.nan, levels)]
    item = item.but(first=int(seen[0]) - len(base), values=values, published_as=code)
    return item if item.is_stated or item.adopts_choice else item.stating(code)
