"""Reading within limits, and writing so that a failure leaves the old files whole."""

import errno
import os
import shutil
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from . import limits
from .errors import InputError, listing


def read_bytes(path: Path) -> bytes:
    """Read a file or a pipe, unless it is over the limit on size."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limits.FILE_BYTES
            chunks: list[bytes] = []  # a pipe has no size to ask for
            while not too_large and (chunk := file.read(1 << 24)):
                chunks.append(chunk)
                too_large = sum(map(len, chunks)) > limits.FILE_BYTES
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if too_large:
        raise InputError(f"{path} is over the limit of {limits.FILE_BYTES:,} bytes. Split it.")
    return b"".join(chunks)


def check_unpacked(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse an archive that declares too large a size. Python never unpacks more than that."""
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to over the limit of {limits.UNPACKED_BYTES:,} bytes.")


def _beside(path: Path, suffix: str) -> Path:
    """Make up a hidden name in the same folder, from which one rename moves a file in."""
    return path.with_name(f".{path.name}.{os.urandom(4).hex()}.{suffix}")


def _write_new(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _put_back(moved: Iterable[Path], earlier: dict[Path, Path]) -> list[str]:
    """Undo the moves, using up the copies in `earlier`, and list the files that stay new."""
    stuck = []
    for path in moved:
        copy = earlier.pop(path, None)
        try:
            if copy is None:
                path.unlink(missing_ok=True)
            else:
                copy.replace(path)
        except OSError:
            stuck.append(f"{path.name} (the earlier one is {copy.name})" if copy else path.name)
    return stuck


def _cannot_write(path: Path | None, error: OSError, stuck: list[str]) -> InputError:
    state = "Earlier files are intact."
    if stuck:
        state = f"These are new, and could not be put back: {listing(stuck, len(stuck))}."
    remedy = "Write elsewhere."
    if isinstance(error, PermissionError) or error.errno == errno.EBUSY:
        remedy = "If another program has it open, close it there and try again; or write elsewhere."
    elif error.errno == errno.ENOSPC:
        remedy = "Make room, or write elsewhere."
    return InputError(f"Cannot write {path}: {error.strerror or error}. {state} {remedy}")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all the files or none. Each is written beside its place, and then all are moved in.

    A move can fail too, as onto a workbook that Excel has open. Those before it are then undone.
    """
    staged = {path: _beside(path, "part") for path in contents}
    earlier: dict[Path, Path] = {}  # copies of the files that are being replaced
    moved: list[Path] = []
    path = None
    try:
        for path, content in contents.items():
            _write_new(staged[path], content)
        for path in list(contents)[:-1]:  # nothing can fail after the last move
            if os.path.lexists(path):
                earlier[path] = _beside(path, "old")
                shutil.copy2(path, earlier[path], follow_symlinks=False)
        for path in contents:
            staged[path].replace(path)
            moved.append(path)
    except OSError as error:
        raise _cannot_write(path, error, _put_back(moved, earlier)) from None
    except KeyboardInterrupt:
        if len(moved) < len(contents):
            _put_back(moved, earlier)
        raise
    finally:
        for leftover in (*staged.values(), *earlier.values()):
            with suppress(OSError):
                leftover.unlink()


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[str | Path]) -> None:
    """Refuse a place that holds an input, under any of its names, or that is a folder."""
    sources = [source for source in map(Path, inputs) if os.path.isfile(source)]  # noqa: PTH113
    for output in outputs:
        if output.is_dir():
            raise InputError(f"Cannot write {output}: it is a folder. Choose another place.")
        if output.exists() and any(map(output.samefile, sources)):
            raise InputError(f"{output} is an input and would be overwritten. Write elsewhere.")


def protect_vintages(out: Path, inputs: Iterable[str]) -> None:
    """Refuse a place within a folder of vintages."""
    for folder in map(Path, inputs):
        if folder.is_dir() and out.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{out} is within {folder}, among the vintages. Write elsewhere.")


def prepare_folder(folder: Path) -> None:
    """Make sure that results can be written there, before the work that makes them."""
    probe = folder / f".{os.urandom(4).hex()}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from None
