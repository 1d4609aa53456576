"""The few operations that the kernels are made of, and how the kernels are compiled.

Each is written here with nothing but numba's public features. Its faster twin in `instructions.py`
is used in its place, if that works. Arrays must be in C order, and no bounds are checked.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numba
import numpy as np
from numba.core import event

from ...progress import showing, working
from ..arrays import Array
from .smoother import TILE_COLUMNS, VECTOR

Flat = Any  # a pointer into an array: its entries from some position on, in memory order
Block = tuple[Flat, int]  # a pointer to a block's top left corner, and its row stride

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}


class _ShowsCompiling(event.Listener):
    """Shows the progress line while a kernel compiles. Loading from the cache raises no event."""

    def __init__(self) -> None:
        self._under_way: list[ExitStack] = []

    def on_start(self, started: Any) -> None:
        self._under_way.append(contexts := ExitStack())
        if str(started.data["dispatcher"].py_func.__module__).startswith(__package__):
            contexts.enter_context(showing())
            contexts.enter_context(working("compiling, for the first run only"))

    def on_end(self, ended: Any) -> None:
        if self._under_way:
            self._under_way.pop().close()


event.register("numba:compile", _ShowsCompiling())


def _cached(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no cache directory is writable
        return numba.njit(**options)(function)


def _flat_plainly(array: Array, index: tuple[int, ...]) -> Flat:
    """Return the array's entries from that index on."""
    at = 0
    for axis in range(len(index)):
        at = at * array.shape[axis] + index[axis]
    return array.reshape(array.size)[at:]


def _block_plainly(array: Array, index: tuple[int, ...]) -> Block:
    """Return the block whose top left corner is at that index."""
    return flat(array, index), array.shape[-1]


def _onward_plainly(x: Flat, at: int) -> Flat:
    return x[at:]


def _add_row_plainly(y: Flat, factor: float, x: Flat, length: int) -> None:
    """Add factor * x to y. The length is a multiple of VECTOR."""
    for c in range(length):
        y[c] += factor * x[c]


def _dot_plainly(x: Flat, y: Flat, length: int) -> float:
    """Return the dot product of x and y. The length is a multiple of VECTOR."""
    total = 0.0
    for c in range(length):
        total += x[c] * y[c]
    return total


def _subtract_tile_plainly(
    y: Flat, rows: int, x: Flat, depth: int, width: int, factors: Flat, across: int, along: int
) -> None:
    """Subtract multiples of `depth` rows of x from some rows of y, over TILE_COLUMNS columns."""
    for i in range(rows):
        for d in range(depth):
            for c in range(TILE_COLUMNS):
                y[i * width + c] -= factors[i * across + d * along] * x[d * width + c]


def _keep_apart_plainly() -> None:
    """Tell the compiler not to inline the calling function."""


def _trial(rows: Array) -> float:
    """Use every primitive once, in a sum whose answer `_passes` knows."""
    first, (second, width) = flat(rows, (0, 0)), block(rows, (1, 0))
    keep_apart()
    add_row(first, 2.0, second, VECTOR)
    subtract_tile(first, 1, second, 1, width, onward(second, 1), 0, 0)
    first[0] += second[0]
    return dot(first, second, width)


def _passes(trial: Callable[[Array], float]) -> bool:
    first, second = rows = np.arange(2.0 * TILE_COLUMNS).reshape(2, TILE_COLUMNS)
    changed = first + 2 * second * (first < VECTOR) - second[1] * second
    changed[0] += second[0]
    return bool(trial(rows) == changed.dot(second))


# No kernel allocates, so none need count references to its arrays. Python never calls the helpers,
# so they need no wrappers. Those options are private to numba, and the instructions lean on its
# internals. All are therefore tried on a sum with a known answer; if a later numba has dropped
# any, plain loops do the same work.
try:
    from . import instructions

    _KERNEL_OPTIONS: dict[str, Any] = _OPTIONS | {
        "_nrt": False,
        "no_cfunc_wrapper": True,
        "no_rewrites": True,
    }
    _HELPER_OPTIONS: dict[str, Any] = _KERNEL_OPTIONS | {"no_cpython_wrapper": True}
    flat, block, onward, add_row, dot, subtract_tile, keep_apart = instructions.ALL
    USES_VECTORS = _passes(_cached(_trial, **_HELPER_OPTIONS | {"no_cpython_wrapper": False}))
except Exception:  # how a future version fails cannot be known
    USES_VECTORS = False
if not USES_VECTORS:
    _KERNEL_OPTIONS = _HELPER_OPTIONS = _OPTIONS
    flat, block, onward, add_row, dot, subtract_tile, keep_apart = map(
        numba.njit(**_OPTIONS),
        (
            _flat_plainly,
            _block_plainly,
            _onward_plainly,
            _add_row_plainly,
            _dot_plainly,
            _subtract_tile_plainly,
            _keep_apart_plainly,
        ),
    )


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    return _cached(function, **_KERNEL_OPTIONS)


helper: Any = numba.njit(**_HELPER_OPTIONS)
