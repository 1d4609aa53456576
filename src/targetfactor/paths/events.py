"""What may be asked of a predictive distribution: quantiles, and events such as "UNRATE>5"."""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments import as_list, as_name
from ..core.arrays import Array
from ..errors import InputError, require_known

_EVENT = re.compile(r"(.+?)(<=|>=|<|>)([^<>=]+)", re.DOTALL)
_COMPARE = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


@dataclass(frozen=True)
class Event:
    """A comparison of one target with a number, in the units asked for."""

    text: str  # as the user wrote it
    target: str
    comparison: str
    threshold: float

    @classmethod
    def parse(cls, text: Any, targets: Sequence[str]) -> "Event":
        written = (
            as_name(text).replace("\u2264", "<=").replace("\u2265", ">=").replace("\u2212", "-")
        )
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


def quantiles_asked(quantiles: Any) -> list[float]:
    """Check the option `quantiles`, and return them in order."""
    asked = [] if quantiles is None else as_list(quantiles)
    for quantile in asked:
        if not (isinstance(quantile, numbers.Real) and 0 < float(quantile) < 1):
            raise InputError(
                f"Each quantile must lie between 0 and 1, as 0.1 does, not {quantile!r}."
            )
    return sorted(map(float, asked))


def events_asked(events: Any, targets: Sequence[str]) -> list[Event]:
    """Parse the option `events`."""
    return [Event.parse(text, targets) for text in ([] if events is None else as_list(events))]
