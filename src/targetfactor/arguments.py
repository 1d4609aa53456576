"""Arguments that several jobs take in the same forms."""

import re
from collections.abc import Collection, Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from . import limits
from .errors import InputError, listing, require_count, require_known
from .text import composed


def as_list(value: Any) -> list[Any]:
    """One item or several, without repeats."""
    many = isinstance(value, list | tuple | range | np.ndarray | pd.Index)
    try:
        return list(dict.fromkeys(value)) if many else [value]
    except TypeError:
        raise InputError(f"Give one item or a flat list of them, not {value!r:.80}.") from None


def as_name(name: Any) -> str:
    """A series' name in Unicode's composed form (NFC), as an é can be typed in two ways."""
    return composed(str(name))


def as_names(value: Any) -> list[str]:
    """One name or several, without repeats."""
    return list(dict.fromkeys(map(as_name, as_list(value))))


def interval_level(level: Any) -> float:
    """A probability, which may be given in per cent."""
    if not isinstance(level, int | float) or not 0 < level < 100 or level == 1:
        raise InputError(f"level must be between 0 and 1, as 0.9, or in per cent; got {level!r}.")
    return level if level < 1 else level / 100


def horizons_in(words: Iterable[str], argument: str) -> list[int]:
    """From words such as "6" and "1-12"."""
    found: list[int] = []
    for word in words:
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word.strip())
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"{argument}: {word!r} is not a horizon. Write 1,6,12 or 1-12.")
        last = require_count("Each horizon", int(match[2] or match[1]), 0, limits.HORIZON)
        found += range(int(match[1]), last + 1)
    return found


def require_jobs(jobs: int | None) -> None:
    """A number of processes; -1 for all cores, or None to leave it to the job."""
    if jobs is not None and jobs != -1:
        require_count("jobs (or -1 for all cores)", jobs, 1, 1024)


def is_match(name: str, pattern: str) -> bool:
    """Only * and ? are special in a pattern."""
    return fnmatchcase(name, as_name(pattern).replace("[", "[[]"))


def matching(pattern: Any, names: Collection[str], kind: str) -> list[str]:
    """The names that a pattern such as "IP*" stands for. A name stands for itself alone."""
    pattern = as_name(pattern) if isinstance(pattern, str) else pattern
    if pattern in names or not isinstance(pattern, str) or not {"*", "?"} & set(pattern):
        require_known(kind, pattern, names)
        return [pattern]
    found = [name for name in names if is_match(name, pattern)]
    if not found:
        raise InputError(f"No {kind} matches {pattern!r}. The names are: {listing(names, 14)}.")
    return found


def is_among(pattern: Any, names: Collection[str]) -> bool:
    """Whether a name or a pattern stands for any of them."""
    return as_name(pattern) in names or any(is_match(name, pattern) for name in names)


def by_name(given: Mapping[str, Any], names: Collection[str], kind: str) -> dict[str, Any]:
    """With patterns spelt out. A later pattern overrides an earlier one, and a name any pattern."""
    patterns_first = sorted(given, key=lambda key: as_name(key) in names)
    return {name: given[key] for key in patterns_first for name in matching(key, names, kind)}
