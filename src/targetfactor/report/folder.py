"""The output folder, in which a run replaces only what an earlier run wrote and nobody edited.

A folder's run.json holds the SHA-256 of each file that a run wrote there. Version 0.1 recorded
only their names. Such a file counts as edited if it is younger than run.json. Copying a folder can
reset those times, so the others are kept in an archive when they are replaced.
"""

import hashlib
import io
import itertools
import json
import os
import platform
import zipfile
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..errors import InputError, listing, warn
from ..files import prepare_folder, protect_inputs
from ..io.saved_runs import FORMAT, RECORD, protect_rounds, read_record
from ..version import __version__

PAGE = "report.html"
_DIGESTS = "sha256"
_SAME_TIME = 2  # seconds; the coarsest common file system, FAT, keeps times to this precision


def _versions() -> dict[str, str]:
    """Give the versions of this package, of Python, and of the numerical libraries."""
    libraries = ("numpy", "scipy", "pandas", "scikit-learn", "numba")
    ours = {"targetfactor": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in libraries}


def _record_digest(record: Mapping[str, Any]) -> str:
    """Digest a record without the entry in which it keeps this digest."""
    others = {name: digest for name, digest in record[_DIGESTS].items() if name != RECORD}
    text = json.dumps({**record, _DIGESTS: others}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


class OutputFolder:
    """A folder that can be written. Without a run.json, every file in it is the user's own."""

    def __init__(self, folder: Path, inputs: Iterable[str]) -> None:
        self.folder, self._inputs = folder, list(inputs)
        protect_rounds(folder, self._inputs)
        prepare_folder(folder)
        self._listed: list[str] = []
        self._digests: dict[str, str | None] = {}  # None where a file's digest was not recorded
        if found := read_record(folder):
            record, _ = found
            with suppress(ValueError, LookupError, TypeError):  # It is somebody else's file.
                listed = list(map(str, record["files"]))
                self._digests = dict(record.get(_DIGESTS, dict.fromkeys(listed)))
                self._listed, self._record = listed, record

    def _has(self, name: str) -> bool:
        return os.path.isfile(self.folder / name)  # noqa: PTH113

    def _is_unedited(self, name: str) -> bool:
        path, digest = self.folder / name, self._digests[name]
        try:
            if digest is None:
                return path.stat().st_mtime <= (self.folder / RECORD).stat().st_mtime + _SAME_TIME
            if name == RECORD:
                return digest == _record_digest(self._record)
            with path.open("rb") as file:
                return digest == hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(
                f"Cannot read {path}, to see whether it has been edited: {error.strerror}. If "
                "another program has it open, close it there and try again; or write elsewhere."
            ) from None

    def require_replaceable(self, names: Collection[str]) -> None:
        """Refuse if writing files of these names would lose an input or somebody's work."""
        protect_inputs([self.folder / name for name in names], self._inputs)
        present = [name for name in names if os.path.lexists(self.folder / name)]
        ours = [name for name in present if name in self._digests and self._has(name)]
        lost = {
            "not written by an earlier run": [name for name in present if name not in ours],
            "edited since the last run": [name for name in ours if not self._is_unedited(name)],
        }
        found = [f"{listing(names, 20)} ({why})" for why, names in lost.items() if names]
        if found:
            them = "it" if sum(map(len, lost.values())) == 1 else "them"
            raise InputError(
                f"In {self.folder.absolute()}, {' and '.join(found)} would be overwritten. Move, "
                f"rename or delete {them}, or write to another folder."
            )

    def _archive_of_unverified(self, names: Iterable[str]) -> dict[str, bytes]:
        """Pack those of the files that have no digest, under a name that is not yet taken."""
        kept = [name for name in names if self._has(name) and self._digests[name] is None]
        if not kept:
            return {}
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name in kept:
                archive.writestr(name, (self.folder / name).read_bytes())
        choices = (f"earlier-run{f'-{n}' if n > 1 else ''}.zip" for n in itertools.count(1))
        free = next(name for name in choices if not os.path.lexists(self.folder / name))
        warn(
            f"An earlier version wrote {self.folder}, and left no way to tell whether its files "
            f"were edited. Those that were replaced are kept in {free}.",
            code="earlier-files-archived",
            remedy="Delete it if you do not need them.",
        )
        return {free: packed.getvalue()}

    def replaced_by(
        self, files: Mapping[str, bytes], record: Mapping[str, Any], below: Iterable[str] = ()
    ) -> dict[Path, bytes]:
        """Give all that is to be written: `files`, and `record` as run.json with their digests.

        `below` names the run's files in subfolders, which have records of their own.
        """
        names = [*files, RECORD]
        self.require_replaceable(names)
        listed = [*below, *names]
        if left := sorted(name for name in self._listed if name not in listed and self._has(name)):
            warn(
                f"{self.folder} still holds files that belong to an earlier run: {listing(left)}.",
                code="earlier-files-left",
            )
        # The files that are left keep their digests, so that a later run may replace them.
        digests = {n: d for n, d in self._digests.items() if "/" not in n and self._has(n)}
        digests |= {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        now = datetime.now(UTC).isoformat(timespec="seconds")
        record = {
            "format": FORMAT,
            **record,
            "written": now,
            "versions": _versions(),
            "files": listed,
            _DIGESTS: digests,
        }
        digests[RECORD] = _record_digest(record)
        text = json.dumps(record, indent=2).encode() + b"\n"
        contents = {**self._archive_of_unverified(names), **files, RECORD: text}
        return {self.folder / name: content for name, content in contents.items()}
