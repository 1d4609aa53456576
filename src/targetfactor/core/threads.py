"""Keep BLAS on one thread where more would only add hand-offs, or change the rounding."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[Any]:
    return _blas().limit(limits=1)


def threads_for(cells: int) -> AbstractContextManager[Any]:
    return one_thread() if cells < 2_000_000 else nullcontext()
