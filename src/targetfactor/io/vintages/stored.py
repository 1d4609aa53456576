"""The files of a folder or an archive: listed once, and read when they are needed.

An archive is unpacked into a temporary folder for as long as a job runs. A file there is named by
the SHA-256 of its content. So no name in an archive becomes a path, and a worker finds a file
without being told the folder, whose name differs from run to run.
"""

import hashlib
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, listing, warn
from ...files import read_bytes
from ..archives import check_count, members_of

_SYSTEM_NAMES = ("__macosx", "thumbs.db", "desktop.ini", "icon\r", "$recycle.bin")
_PREFIX = "targetfactor-vintages-"


@contextmanager
def _exit_when_terminated() -> Iterator[None]:
    """Turn SIGTERM into an ordinary exit, so that the temporary folder is removed."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


class Scratch(ExitStack):
    """A temporary folder that is made on first need, and removed on leaving the context."""

    _folder: Path | None = None

    def keep(self, content: bytes, sha256: str) -> None:
        try:
            if self._folder is None:
                self.enter_context(_exit_when_terminated())
                self._folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix=_PREFIX)))
            (self._folder / sha256).write_bytes(content)
        except OSError as error:
            raise InputError(
                f"Cannot unpack into the temporary folder: {error.strerror}. Set TMPDIR to a "
                "place with room."
            ) from None


class OutOfReach(InputError):
    """A file has changed or gone since the job began. It stops the job, not just one vintage."""


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _parts(name: str) -> list[str]:
    return name.replace("\\", "/").split("/")


@dataclass(frozen=True)
class StoredFile:
    """A file of a folder or an archive, identified by its hash."""

    name: str  # for messages
    path: str  # the absolute path of the file, or of its archive
    sha256: str
    is_member: bool = False
    problem: str = ""  # why it could not be read, as a whole message

    @classmethod
    def at(cls, path: Path) -> "StoredFile":
        try:
            return cls(str(path), str(path.absolute()), sha256_of(read_bytes(path)))
        except InputError as error:
            return cls(str(path), str(path.absolute()), "", problem=str(error))

    @property
    def base_name(self) -> str:
        return _parts(self.name)[-1]

    def _candidates(self) -> Iterator[bytes]:
        """Yield contents that may be this file's. On another machine, only the archive has it."""
        folders = Path(tempfile.gettempdir()).glob(f"{_PREFIX}*")
        for path in [f / self.sha256 for f in folders] if self.is_member else [Path(self.path)]:
            with suppress(InputError, OSError):
                if path.is_file():
                    yield read_bytes(path)
        if self.is_member:
            with suppress(InputError):
                yield from (member.content for member in members_of(Path(self.path), self.path))

    def content(self) -> bytes:
        if self.problem:
            raise InputError(self.problem)
        for content in self._candidates():
            if sha256_of(content) == self.sha256:
                return content
        raise OutOfReach(
            f"{self.name} has changed or gone since the job began. Run it again. On a cluster, "
            f"every worker must be able to read {self.path}."
        )


def _is_hidden(name: str) -> bool:
    """Recognise system files and folders, and the lock of an open workbook."""
    parts = [part for part in _parts(name) if part not in (".", "..")]
    return any(part.startswith((".", "~$")) or part.lower() in _SYSTEM_NAMES for part in parts)


def _note_not_files(names: list[str], where: str) -> None:
    if names:
        warn(
            f"{where}: passed over the links or devices {listing(names, 5)}.",
            code="links-skipped",
            remedy="Put the files themselves there.",
        )


def files_in_folder(folder: Path) -> list[StoredFile]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot list {error.filename}: {error.strerror}. Check its permissions.")

    paths, others = [], []
    for place, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        others += [name for name in folders if Path(place, name).is_symlink()]
        for path in (Path(place, name) for name in sorted(names) if not _is_hidden(name)):
            if path.exists() and not path.is_file():
                others.append(path.name)
            else:
                paths.append(path)
        check_count(len(paths), str(folder))
    _note_not_files(others, str(folder))
    return [StoredFile.at(path) for path in paths]


def files_in_archive(path: Path, scratch: Scratch) -> list[StoredFile]:
    files, others = [], []
    for member in members_of(path, str(path)):
        if _is_hidden(member.name):
            continue
        if not member.is_file:
            others.append(member.name)
            continue
        name, sha256 = f"{path}/{member.name.removeprefix('./')}", sha256_of(member.content)
        problem = member.problem and f"Cannot read {name}: {member.problem}. Pack it again."
        scratch.keep(member.content, sha256)
        files.append(StoredFile(name, str(path.absolute()), sha256, True, problem))
    _note_not_files(others, str(path))
    return files
