"""Names, patterns and numbers, in the forms that users may give them."""

import numbers
from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase
from typing import Any

from .errors import InputError, listing, require_count, require_known
from .text import composed


def as_list(value: Any) -> list[Any]:
    """List one item or several, without repeats. A pandas table is one item, an array several."""
    is_array = getattr(value, "ndim", 0) > 0 and not hasattr(value, "iloc")
    many = is_array or isinstance(value, list | tuple | range)
    try:
        return list(dict.fromkeys(value)) if many else [value]
    except TypeError:
        raise InputError(f"Give one item or a flat list of them, not {value!r:.80}.") from None


def as_name(name: Any) -> str:
    """Put a series' name in Unicode's composed form (NFC), as an é can be typed in two ways."""
    return composed(str(name))


def as_names(value: Any) -> list[str]:
    """List one name or several, without repeats."""
    return list(dict.fromkeys(map(as_name, as_list(value))))


def interval_level(level: Any) -> float:
    """Return the probability of an interval, which may be given in per cent."""
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 100 or level == 1:
        raise InputError(f"level must be between 0 and 1, as 0.9, or in per cent; got {level!r}.")
    return float(level) if float(level) < 1 else float(level) / 100


def require_jobs(jobs: int | None) -> None:
    """Check a number of processes. -1 means all cores, and None leaves the choice to the job."""
    if jobs is not None and jobs != -1:
        require_count("jobs (or -1 for all cores)", jobs, 1, 1024)


def is_pattern(name: Any) -> bool:
    """Whether a name has a * or a ?, and so may stand for several."""
    return isinstance(name, str) and bool({"*", "?"} & set(name))


def is_match(name: str, pattern: str) -> bool:
    """Whether the name fits the pattern, in which only * and ? are special."""
    return fnmatchcase(name, as_name(pattern).replace("[", "[[]"))


def matching(pattern: Any, names: Collection[str], kind: str) -> list[str]:
    """The names that a pattern such as "IP*" stands for. A name stands for itself alone."""
    pattern = as_name(pattern) if isinstance(pattern, str) else pattern
    if pattern in names or not is_pattern(pattern):
        require_known(kind, pattern, names)
        return [pattern]
    found = [name for name in names if is_match(name, pattern)]
    if not found:
        raise InputError(f"No {kind} matches {pattern!r}. The names are: {listing(names, 14)}.")
    return found


def is_among(pattern: Any, names: Collection[str]) -> bool:
    """Whether a name or a pattern stands for any of `names`."""
    return as_name(pattern) in names or any(is_match(name, pattern) for name in names)


def by_name(given: Mapping[str, Any], names: Collection[str], kind: str) -> dict[str, Any]:
    """Expand the keys that are patterns. A name overrides any pattern; else the last key wins."""
    patterns_first = sorted(given, key=lambda key: as_name(key) in names)
    return {name: given[key] for key in patterns_first for name in matching(key, names, kind)}
