"""One line on the standard error stream that says what a long run is working on.

Any code may name its step with `working` or count its steps with `counting`. That costs nothing
unless a caller has turned the line on with `showing`. The line is redrawn after a carriage return,
which terminals and notebooks both understand, and it is erased at the end.
"""

import itertools
import os
import sys
import threading
import time
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TextIO, TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 0.5  # A run that ends sooner shows nothing.
_REDRAW_SECONDS = 0.2
_USUAL_COLUMNS = 100  # for a notebook, or a terminal that does not tell its width

# The steps under way, the outermost first. It is None while no line is shown.
_steps: ContextVar[list[str] | None] = ContextVar("steps under way", default=None)


def _is_watched(stream: TextIO | None) -> bool:
    """Return whether the stream goes to a terminal or to a notebook's cell."""
    return type(stream).__module__.startswith("ipykernel") or bool(stream and stream.isatty())


def _width(text: str) -> int:
    """Count the columns that a text takes. Chinese characters, for example, take two."""
    return sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def _line(steps: list[str], seconds: float, stream: TextIO) -> str:
    """Join the steps and the time. The start is cut if need be, as a wrapped line would stay."""
    columns = _USUAL_COLUMNS
    with suppress(OSError, ValueError):
        columns = os.get_terminal_size(stream.fileno()).columns or columns
    text = f"{' > '.join(dict.fromkeys(steps)) or 'working'} ({seconds:.0f} s)"
    text = "".join(each if each.isprintable() else " " for each in text[-columns:])
    while _width(text) >= columns:
        text = text[1:]
    return text


def _draw(steps: list[str], stream: TextIO, finished: threading.Event) -> None:
    started, shown = time.monotonic(), ""
    is_finished = finished.wait(_QUIET_SECONDS)
    while shown or not is_finished:
        text = "" if is_finished else _line(steps.copy(), time.monotonic() - started, stream)
        if text != shown:
            stream.write(f"\r{text}{' ' * (_width(shown) - _width(text))}\r")
            stream.flush()
        shown, is_finished = text, finished.wait(_REDRAW_SECONDS)


@contextmanager
def showing(wanted: bool = True) -> Iterator[None]:
    """Show the line meanwhile, unless it is shown already or the stream goes to a file or pipe."""
    if not wanted or _steps.get() is not None or not _is_watched(sys.stderr):
        yield
        return
    steps, finished = list[str](), threading.Event()
    drawing = threading.Thread(target=_draw, args=(steps, sys.stderr, finished), daemon=True)
    token = _steps.set(steps)
    drawing.start()
    try:
        yield
    finally:
        _steps.reset(token)
        finished.set()
        drawing.join()


@contextmanager
def working(step: str) -> Iterator[None]:
    """Name what the block does, as in "saving to out"."""
    if (steps := _steps.get()) is None:
        steps = []
    steps.append(step)
    try:
        yield
    finally:
        steps.remove(step)


def counting(items: Iterable[Item], step: str, total: int) -> Iterator[Item]:
    """Yield the items, and show how many of them are done, as in "fitting: 3 of 11"."""
    remaining = iter(items)
    for done in itertools.count():
        with working(f"{step}: {done} of {total}"):
            try:
                item = next(remaining)
            except StopIteration:
                return
            yield item
