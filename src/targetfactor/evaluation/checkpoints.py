"""The finished pieces of a long run, kept as JSON so that a later run can resume."""

import json
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from ..files import prepare_folder, write_files
from ..version import __version__

FOLDER = ".parts"
_TYPE = "record type"


@dataclass(frozen=True)
class Checkpoints:
    folder: Path
    records: dict[str, type]  # by name, the only dataclasses that a file may ask for

    @classmethod
    def of(
        cls, place: str | os.PathLike[str], work: Any, records: Collection[type]
    ) -> "Checkpoints":
        """`work` holds the data and every setting, so a change to either is another folder."""
        folder = Path(place, FOLDER, joblib.hash((__version__, work)))
        prepare_folder(folder)
        return cls(folder, {kind.__name__: kind for kind in records})

    def save(self, number: int, result: Any) -> None:
        text = json.dumps(result, default=lambda item: {_TYPE: type(item).__name__, **vars(item)})
        write_files({self.folder / f"{number}.json": text.encode()})

    def load(self, count: int) -> dict[int, Any]:
        """By number, the pieces that are there and whole."""

        def as_record(fields: dict[str, Any]) -> Any:
            return self.records[fields.pop(_TYPE)](**fields) if _TYPE in fields else fields

        done = {}
        for number in range(count):
            with suppress(OSError, ValueError, KeyError, TypeError):
                content = (self.folder / f"{number}.json").read_bytes()
                done[number] = json.loads(content, object_hook=as_record)
        return done


def forget_checkpoints(place: Path) -> None:
    shutil.rmtree(place / FOLDER, ignore_errors=True)
