"""Imports the kernels on first use, because numba takes a second to import."""

from functools import cache
from importlib import import_module
from typing import Any


@cache
def kernels() -> Any:
    return import_module(f"{__package__}.kernels")
