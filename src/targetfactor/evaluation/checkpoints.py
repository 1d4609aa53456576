"""The finished pieces of a long run, kept as JSON so that a later run can resume."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from dis import get_instructions
from inspect import getclosurevars, unwrap
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from joblib.hashing import NumpyHasher

from ..errors import InputError
from ..files import prepare_folder, write_files
from ..version import __version__

FOLDER = ".parts"
_ATTEMPTS = 3

_in_use: ContextVar[list["Checkpoints"] | None] = ContextVar("checkpoints in use", default=None)


def _is_users_own(item: type | FunctionType) -> bool:
    """Return whether a class or function comes from neither Python, a library nor this package."""
    package = (item.__module__ or "").partition(".")[0]
    if package in sys.stdlib_module_names or package == __package__.partition(".")[0]:
        return False
    return "site-packages" not in (getattr(sys.modules.get(package), "__file__", None) or "")


class _CodeHasher(NumpyHasher):
    """A hasher that knows the user's own classes and functions by their code, and not by name.

    A model that was redefined under the same name then gives another hash. A lambda gives one.
    """

    def __init__(self, described: list[object]) -> None:
        super().__init__()
        self._described = described

    def reducer_override(self, item: Any) -> Any:
        """Have the pickler write a description in place of each piece of the user's code."""
        description = self._describe(item)
        return NotImplemented if description is None else (tuple, ([description],))

    def _describe(self, item: Any) -> Any:
        if isinstance(item, CodeType):
            return item.co_code, item.co_consts, item.co_names
        if isinstance(item, ModuleType):
            return item.__name__
        if not isinstance(item, type | FunctionType) or not _is_users_own(item):
            return None
        if any(item is other for other in self._described):
            return item.__qualname__
        self._described.append(item)
        if isinstance(item, type):
            members = {k: getattr(v, "fget", None) or unwrap(v) for k, v in vars(item).items()}
            return item.__qualname__, item.__bases__, _code_among(members)
        used = [item.__globals__.get(name) for name in _globals_in(item.__code__)]
        used += [*getclosurevars(item).nonlocals.values(), item.__defaults__, item.__kwdefaults__]
        return item.__code__, list(map(self._hash_of, used))

    def _hash_of(self, value: Any) -> str:
        """Hash a value that a function reads. One that cannot be pickled goes by its type."""
        count = len(self._described)
        try:
            return _CodeHasher(self._described).hash(value)
        except Exception:
            del self._described[count:]  # Their descriptions were lost with this hash.
            return type(value).__name__


def _globals_in(code: CodeType) -> Iterator[str]:
    """Yield the global names that some code reads, including in the functions nested in it."""
    for instruction in get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):
            yield from _globals_in(instruction.argval)


def _code_among(values: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the values that define behaviour: classes, functions, modules and constants."""
    kinds = type, FunctionType, ModuleType, str, Number, tuple, np.ndarray
    return {name: value for name, value in values.items() if isinstance(value, kinds)}


@dataclass(frozen=True)
class Checkpoints:
    """The folder in which one run keeps its finished pieces."""

    folder: Path
    count: int  # The number of pieces.

    @classmethod
    def of(cls, place: str | os.PathLike[str], work: Any, count: int) -> "Checkpoints":
        """Open the folder for this work. Other data, settings or code get another folder."""
        folder = Path(place, FOLDER, _CodeHasher([]).hash((__version__, work)))
        checkpoints = cls(folder, count)
        checkpoints._write({})  # refuses an unwritable place before the work
        if (in_use := _in_use.get()) is not None:
            in_use.append(checkpoints)
        return checkpoints

    def _path(self, number: int) -> Path:
        return self.folder / f"{number}.json"

    def _write(self, contents: dict[Path, bytes]) -> None:
        """Write, and try again if another run that has finished removes the folder meanwhile."""
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                prepare_folder(self.folder)
                write_files(contents)
                return
            except InputError:
                if attempt == _ATTEMPTS:
                    raise

    def save(self, number: int, result: Any) -> None:
        self._write({self._path(number): json.dumps(result).encode()})

    def load(self) -> dict[int, Any]:
        """Return the pieces that are there and whole, by number."""
        done = {}
        for number in range(self.count):
            with suppress(OSError, ValueError):
                done[number] = json.loads(self._path(number).read_bytes())
        return done

    def delete(self) -> None:
        """Delete these pieces, any that were left half written, and the folders if then empty."""
        for path in (*map(self._path, range(self.count)), *self.folder.glob(".*.json.*.part")):
            with suppress(OSError):
                path.unlink()
        with suppress(OSError):
            self.folder.rmdir()
            self.folder.parent.rmdir()


@contextmanager
def deleting_own_checkpoints() -> Iterator[list["Checkpoints"]]:
    """If the work within succeeds, delete the checkpoints that it used: those in the list given."""
    in_use: list[Checkpoints] = []
    token = _in_use.set(in_use)
    try:
        yield in_use
    finally:
        _in_use.reset(token)
    for checkpoints in in_use:
        checkpoints.delete()
