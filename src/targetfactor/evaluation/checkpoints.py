"""The finished pieces of a long run, kept as JSON so that a later run can resume."""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from ..errors import InputError
from ..files import prepare_folder, write_files
from ..version import __version__

FOLDER = ".parts"
_TYPE = "record type"
_ATTEMPTS = 3

_in_use: ContextVar[list["Checkpoints"] | None] = ContextVar("checkpoints in use", default=None)


@dataclass(frozen=True)
class Checkpoints:
    folder: Path
    count: int  # of pieces
    records: dict[str, type]  # by name, the only dataclasses that a file may ask for

    @classmethod
    def of(
        cls, place: str | os.PathLike[str], work: Any, count: int, records: Collection[type]
    ) -> "Checkpoints":
        """`work` holds the data and every setting, so a change to either is another folder."""
        folder = Path(place, FOLDER, joblib.hash((__version__, work)))
        checkpoints = cls(folder, count, {kind.__name__: kind for kind in records})
        checkpoints._write({})  # refuses an unwritable place before the work
        if (in_use := _in_use.get()) is not None:
            in_use.append(checkpoints)
        return checkpoints

    def _path(self, number: int) -> Path:
        return self.folder / f"{number}.json"

    def _write(self, contents: dict[Path, bytes]) -> None:
        """Another run that finishes may remove the folder at any moment, so try again."""
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                prepare_folder(self.folder)
                write_files(contents)
                return
            except InputError:
                if attempt == _ATTEMPTS:
                    raise

    def save(self, number: int, result: Any) -> None:
        text = json.dumps(result, default=lambda item: {_TYPE: type(item).__name__, **vars(item)})
        self._write({self._path(number): text.encode()})

    def load(self) -> dict[int, Any]:
        """By number, the pieces that are there and whole."""

        def as_record(fields: dict[str, Any]) -> Any:
            return self.records[fields.pop(_TYPE)](**fields) if _TYPE in fields else fields

        done = {}
        for number in range(self.count):
            with suppress(OSError, ValueError, KeyError, TypeError):
                done[number] = json.loads(self._path(number).read_bytes(), object_hook=as_record)
        return done

    def delete(self) -> None:
        """These pieces, any that a kill left half written, and the folders if that empties them."""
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
