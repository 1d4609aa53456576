"""The errors and warnings that the library raises on purpose."""

import difflib
import numbers
from collections.abc import Collection, Iterable
from typing import Any

from .notes import Note, emit

__all__ = ["DataWarning", "InputError", "ModelWarning"]


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the culprit and the remedy.

    Examples
    --------
    >>> import targetfactor as tf
    >>> try:
    ...     tf.forecast("us-macro", "umemp")
    ... except tf.InputError as error:
    ...     print(error)
    Unknown target 'umemp'. Did you mean 'unemp'? ...
    """


class Mistakes(InputError):
    """Several mistakes that were found at once. Each gets a line of its own."""

    def __str__(self) -> str:
        return "\n".join(self.args)


class DataWarning(UserWarning):
    """Part of the data was left out, or read in a way that the user should know of.

    Examples
    --------
    >>> import targetfactor as tf
    >>> import warnings
    >>> warnings.simplefilter("error", tf.DataWarning)  # Stop instead of going on.
    """


class ModelWarning(UserWarning):
    """The fit is usable but unusual: a variance at its floor, or an unstable VAR.

    Examples
    --------
    >>> import targetfactor as tf
    >>> import warnings
    >>> warnings.simplefilter("ignore", tf.ModelWarning)
    """


def warn(
    message: str,
    category: type[Warning] = DataWarning,
    *,
    code: str,
    remedy: str = "",
    subjects: Iterable[str] = (),
) -> None:
    """Tell the user, through the running job's notes if there is one."""
    emit(Note(code, message, remedy, category, tuple(subjects)))


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as "1 period" or "2 periods"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def did_you_mean(name: object, known: Iterable[Any]) -> str:
    """Suggest the nearest of `known`, in a sentence with a space after it, if any is near."""
    folded = {str(option).casefold(): option for option in known}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f"Did you mean {folded[close[0]]!r}? " if close else ""


def require_known(kind: str, name: object, known: Collection[Any]) -> None:
    """Refuse a name that is not among `known`, suggesting the nearest."""
    if any(type(option) is type(name) and option == name for option in known):
        return
    if isinstance(name, str) and name in known:
        return
    hint = did_you_mean(name, known)
    raise InputError(f"Unknown {kind} {name!r}. {hint}Choose from: {listing(known, 14)}.")


def require_count(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Refuse anything but a whole number within the bounds."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        bounds = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)
