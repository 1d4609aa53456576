"""Events such as "UNRATE>5", and their probabilities."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..errors import InputError, require_known
from .joint import Member, draw
from .marginals import Marginals

_EVENT = re.compile(r"(.+?)(<=|>=|<|>)([^<>=]+)", re.DOTALL)
_COMPARE = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_DRAWS = 4000


@dataclass(frozen=True)
class Event:
    text: str  # as the user wrote it
    target: str
    comparison: str
    threshold: float

    @classmethod
    def parse(cls, text: Any, targets: Sequence[str]) -> "Event":
        written = str(text).replace("\u2264", "<=").replace("\u2265", ">=").replace("\u2212", "-")
        found = _EVENT.fullmatch(written) if len(written) < 1000 else None
        try:
            threshold = float(found[3]) if found else math.nan
        except ValueError:
            threshold = math.nan
        name = found[1].strip() if found else ""
        is_garbled = name not in targets and set(name) & set("<>=&")
        if not found or is_garbled or not math.isfinite(threshold):
            raise InputError(
                f"Cannot read the event {text!r}. Write a target, one of < <= > >=, and a number "
                f"in the units asked for, as '{targets[0]}>5'."
            )
        require_known(f"target in the event {text!r}:", name, targets)
        return cls(text, name, found[2], threshold)

    def holds(self, values: Array) -> Array:
        return _COMPARE[self.comparison](values, self.threshold)

    def probabilities(self, marginals: Marginals) -> Array:
        """(n,) in each of the answers' periods."""
        below = marginals.share_below(self.threshold, or_equal=self.comparison in ("<=", ">"))
        return below if "<" in self.comparison else 1 - below

    def by_then(self, marginals: Marginals, probabilities: Array) -> Array:
        """(n,) that it has happened in one of the consecutive periods so far.

        This one takes draws. They are always the same, and are kept within what the exact
        probabilities of the single periods allow.
        """
        member = Member.of(marginals.path, np.zeros(0), 0)
        [values] = draw([member], [marginals.conversion], _DRAWS, seed=0)
        drawn = np.logical_or.accumulate(self.holds(values)).mean(axis=1)
        return drawn.clip(np.maximum.accumulate(probabilities), probabilities.cumsum())
