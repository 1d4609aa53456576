"""Reading within limits, and writing so that a failure leaves the old file whole."""

import os
import secrets
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from . import limits
from .errors import InputError


def read_bytes(path: Path) -> bytes:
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
    """Python's reader never returns more than the sizes that the archive declares."""
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to over the limit of {limits.UNPACKED_BYTES:,} bytes.")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place first, and only then move them all in."""
    staged: dict[Path, Path] = {}
    path = None
    try:
        for path, content in contents.items():
            staged[path] = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
            with staged[path].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, part in staged.items():
            part.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Earlier files are intact."
        ) from None
    finally:
        for part in staged.values():
            if part.exists():
                part.unlink()


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[str | Path]) -> None:
    """Refuse a place that holds an input, under any of its names, or that is a folder."""
    sources = [source for source in map(Path, inputs) if os.path.isfile(source)]  # noqa: PTH113
    for output in outputs:
        if output.is_dir():
            raise InputError(f"Cannot write {output}: it is a folder. Choose another place.")
        if output.exists() and any(map(output.samefile, sources)):
            raise InputError(f"{output} is an input and would be overwritten. Write elsewhere.")


def prepare_folder(folder: Path) -> None:
    """Make sure that results can be written there, before the work that makes them."""
    probe = folder / f".{secrets.token_hex(4)}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from None
