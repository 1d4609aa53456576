"""The errors and warnings that the library raises on purpose."""

import difflib
import numbers
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

__all__ = ["DataWarning", "InputError", "ModelWarning"]


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the culprit and the remedy."""


class DataWarning(UserWarning):
    """Part of the data was left out, or read in a way that the user should know of."""


class ModelWarning(UserWarning):
    """The fit is usable but unusual: a variance at its floor, or an unstable VAR."""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    warnings.warn(message, category, stacklevel=3)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def require_known(kind: str, name: object, known: Collection[Any]) -> None:
    """Refuse a name that is not among `known`, suggesting the nearest."""
    if any(type(option) is type(name) and option == name for option in known):
        return
    if isinstance(name, str) and name in known:
        return
    folded = {str(option).casefold(): option for option in known}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    hint = f"Did you mean {folded[close[0]]!r}? " if close else ""
    raise InputError(f"Unknown {kind} {name!r}. {hint}Choose from: {listing(known, 14)}.")


def require_count(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Refuse anything but a whole number within the bounds."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        bounds = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect the distinct warnings of a piece of work, and pass each on once at its end."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield notes
    for text, category in {str(item.message): item.category for item in caught}.items():
        notes.append(text)
        warnings.warn(text, category, stacklevel=4)
