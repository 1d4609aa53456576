"""Wildcards on Windows, whose shells leave them to the program.

Typer would expand them all, and so turn `--sheet "*"` into the names of the files at hand.
"""

import os
import sys
from collections.abc import Collection
from glob import glob
from itertools import pairwise


def _files_matching(argument: str) -> list[str]:
    """Expand a pattern as a Unix shell would. One that matches nothing stands for itself."""
    pattern = os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111
    return sorted(glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207


def typed_arguments(plain_flags: Collection[str]) -> list[str]:
    """Give the command's arguments. The value after one of `plain_flags` is never expanded."""
    if sys.platform != "win32":
        return sys.argv[1:]
    arguments = []
    for before, argument in pairwise(sys.argv):
        arguments += [argument] if before in plain_flags else _files_matching(argument)
    return arguments
