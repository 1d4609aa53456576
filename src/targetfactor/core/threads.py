"""Keep BLAS on one thread where more would only add hand-offs, or change the rounding."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1, user_api="blas")


def threads_for(cells: int) -> AbstractContextManager[Any]:
    return one_thread() if cells < 2_000_000 else nullcontext()
