"""Keeps BLAS on one thread where more would only add overhead, or change the rounding."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from ..concurrency import SharedContext


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController().select(user_api="blas")


_limit = SharedContext(lambda: _blas().limit(limits=1))


def one_thread() -> AbstractContextManager[Any]:
    return _limit


def threads_for(cells: int) -> AbstractContextManager[Any]:
    """Return a context that limits BLAS to one thread, unless the data is large."""
    return one_thread() if cells < 2_000_000 else nullcontext()
