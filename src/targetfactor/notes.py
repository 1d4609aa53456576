"""Collecting the warnings of one piece of work, apart from those of other threads.

`warnings.catch_warnings` changes the whole process, so two jobs in threads would get each other's
warnings. Here each thread has its own list. The library's warnings go straight to it. Those of
other libraries, such as a user's regressor, are routed there by a hook in the `warnings` module.
"""

import inspect
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from .concurrency import SharedContext


@dataclass(frozen=True)
class Note:
    """Something that the user should know. Programs go by its code, and never by its words."""

    code: str  # names its kind, as "outliers-set-aside"
    message: str  # what happened, in whole sentences that name no option
    remedy: str = ""  # what the person who runs the job can do about it
    category: type[Warning] = UserWarning
    subjects: tuple[str, ...] = ()  # the series whose own answers it puts in doubt

    @property
    def text(self) -> str:
        """The message and the remedy together, as a warning shows them."""
        return f"{self.message} {self.remedy}".strip()


SLOW_KERNELS = Note(
    "slow-kernels",
    "The fast numerical routines do not work with this version of numba, so dynamic models run up "
    "to three times slower. The results are the same.",
    "Update targetfactor, or install an earlier numba.",
)
_told_of_slow_kernels = False  # It concerns the installation, so a process warns of it once.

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
            emit(Note(category.__name__, str(message), category=category))

    warnings.showwarning = show
    warnings.simplefilter("always", _CollectedWarning)
    try:
        yield
    finally:
        warnings.showwarning = show_as_before
        warnings.filters = [rule for rule in warnings.filters if _CollectedWarning not in rule]


_routing = SharedContext(_route_warnings)


def _callers_level() -> int:
    """Return the `stacklevel` at which a warning points to the user's own line."""
    frames = traceback.walk_stack(inspect.currentframe())
    packages = (frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames)
    return max((i + 1 for i, name in enumerate(packages) if name == __package__), default=1)


def emit(note: Note) -> None:
    """Add a note to this thread's list or, if it is not collecting, issue a warning."""
    global _told_of_slow_kernels
    notes, is_of_kernels = _collected.get(), note.code == SLOW_KERNELS.code
    if notes is not None:
        notes.append(note)
    elif not (is_of_kernels and _told_of_slow_kernels):
        _told_of_slow_kernels |= is_of_kernels
        warnings.warn(note.text, note.category, stacklevel=_callers_level())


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
def recording() -> Iterator[list[Note]]:
    """Pass each distinct note on once, when the work has succeeded, and list them."""
    distinct: list[Note] = []
    with collecting() as notes:
        yield distinct
    distinct.extend(dict.fromkeys(notes))
    for note in distinct:
        emit(note)
