"""Collecting the warnings of one piece of work, apart from those of other threads.

`warnings.catch_warnings` changes the whole process, so two jobs in threads would get each other's
warnings. Here each thread has its own list. The library's warnings go straight to it. Those of
other libraries, such as a user's regressor, are routed there by a hook in the `warnings` module.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from .concurrency import SharedContext


class Note(NamedTuple):
    text: str
    category: type[Warning]


_collected: ContextVar[list[Note] | None] = ContextVar("collected notes", default=None)


class _MatchesWhileCollecting(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _collected.get() is not None and issubclass(category, UserWarning)


class _CollectedWarning(Warning, metaclass=_MatchesWhileCollecting):
    """As a filter's category: every UserWarning, but only in a thread that is collecting."""


@contextmanager
def _route_warnings() -> Iterator[None]:
    show_as_before = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if _collected.get() is None:
            show_as_before(message, category, *place, **more)
        else:
            emit(str(message), category)

    warnings.showwarning = show
    warnings.simplefilter("always", _CollectedWarning)
    try:
        yield
    finally:
        warnings.showwarning = show_as_before
        warnings.filters = [rule for rule in warnings.filters if _CollectedWarning not in rule]


_routing = SharedContext(_route_warnings)


def emit(text: str, category: type[Warning]) -> None:
    """Add a note to this thread's list or, if it is not collecting, issue a warning."""
    notes = _collected.get()
    if notes is None:
        warnings.warn(text, category, stacklevel=4)
    else:
        notes.append(Note(text, category))


@contextmanager
def collecting() -> Iterator[list[Note]]:
    """Hold back this thread's warnings, in the list given. To silence them, ignore the list."""
    notes: list[Note] = []
    with _routing:
        token = _collected.set(notes)
        try:
            yield notes
        finally:
            _collected.reset(token)


@contextmanager
def recording() -> Iterator[list[str]]:
    """Pass each distinct warning on once, when the work has succeeded, and list their texts."""
    texts: list[str] = []
    with collecting() as notes:
        yield texts
    for text, category in dict(notes).items():
        texts.append(text)
        emit(text, category)
