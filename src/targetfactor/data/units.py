"""The units that an answer is given in."""

from dataclasses import dataclass

from .calendars import Calendar
from .series import Series
from .transforms import TRANSFORMS

KINDS = ("transformed", "level", "growth", "yoy")
PER = {"month": "M", "quarter": "Q", "year": "Y"}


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
