"""Wildcards on Windows, whose shells leave them to the program.

Typer would expand them all, and so turn `--sheet "*"` into the names of the files at hand.
"""

import os
import sys
from glob import glob
from itertools import pairwise

_TAKE_PATTERNS = ("--columns", "--drop", "--sheet", "--transform")


def _files_matching(argument: str) -> list[str]:
    """As a Unix shell would give them. An argument that matches nothing stands for itself."""
    pattern = os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111
    return sorted(glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207


def typed_arguments() -> list[str]:
    if sys.platform != "win32":
        return sys.argv[1:]
    arguments = []
    for before, argument in pairwise(sys.argv):
        arguments += [argument] if before in _TAKE_PATTERNS else _files_matching(argument)
    return arguments
