"""Arguments that several jobs take in the same forms."""

from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError


def as_list(value: Any) -> list[Any]:
    """One item or several, without repeats."""
    many = isinstance(value, list | tuple | range | np.ndarray | pd.Index)
    return list(dict.fromkeys(value)) if many else [value]


def interval_level(level: Any) -> float:
    """A probability, which may be given in per cent."""
    if not isinstance(level, int | float) or not 0 < level < 100 or level == 1:
        raise InputError(f"level must be between 0 and 1, as 0.9, or in per cent; got {level!r}.")
    return level if level < 1 else level / 100
