"""The way to the kernels. Importing numba takes a second, which closed forms need not pay."""

from functools import cache
from importlib import import_module
from typing import Any


@cache
def kernels() -> Any:
    return import_module(f"{__package__}.kernels")
