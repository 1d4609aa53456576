"""Compressed files, and the members of zip and tar archives, read in memory and within limits."""

import bz2
import gzip
import io
import lzma
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from .. import limits
from ..errors import InputError, listing

_CHUNK = 1 << 20
_IN_WORKBOOKS = ("xl/", "[Content_Types].xml", "mimetype")
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".xlsb", ".ods", ".parquet", ".dta")
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


class ArchiveMember(NamedTuple):
    """One entry of an archive."""

    name: str  # only ever a label, as an archive may say anything here
    content: bytes = b""
    is_file: bool = True  # False for a link or a device
    problem: str = ""  # why its content cannot be had


class _Counted:
    """Reads a stream, and refuses it once it has given more than an archive may hold."""

    def __init__(self, stream: IO[bytes], where: str) -> None:
        self.stream, self.where, self.total = stream, where, 0

    def read(self, size: int) -> bytes:
        chunk = self.stream.read(size)
        self.total += len(chunk)
        _check_total(self.total, self.where)
        return chunk


def _check_total(size: int, where: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{where} unpacks to over the limit of {limits.UNPACKED_BYTES:,} bytes. If you trust "
            "it, unpack it yourself and give the folder."
        )


def check_count(count: int, where: str) -> None:
    if count > limits.VINTAGE_FILES:
        raise InputError(
            f"{where} has more entries than the limit of {limits.VINTAGE_FILES:,}. Keep only the "
            "vintages that you need."
        )


def _content(stream: IO[bytes], size: int, name: str, where: str) -> bytes:
    """Read a member, unless the size that it declares is too large. Python gives no more."""
    _check_total(size, where)
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{name} in {where} is over the limit of {limits.FILE_BYTES:,} bytes. Split it."
        )
    return stream.read(size + 1)


def _opened(file: IO[bytes]) -> Any:
    """Return a context for reading a file from its start, which decompresses it if need be."""
    head = file.read(tarfile.BLOCKSIZE)
    file.seek(0)
    openers = (how for magic, how in _COMPRESSIONS.items() if head.startswith(magic))
    return next(openers, nullcontext)(file)


def _has_members(file: IO[bytes]) -> bool:
    """Recognise a zip or tar archive. A workbook, though a zip file, is not one."""
    with suppress(*_DAMAGE, zipfile.BadZipFile), _opened(file) as stream:
        head = stream.read(tarfile.BLOCKSIZE)
        if head.startswith(b"PK") and stream is file:
            with zipfile.ZipFile(file) as archive:
                return not any(name.startswith(_IN_WORKBOOKS) for name in archive.namelist())
        return head[257:263] in (b"ustar\0", b"ustar ")
    return False


def is_archive(path: Path) -> bool:
    """Recognise an archive by its content. A single compressed file is not one."""
    with suppress(OSError, ValueError):
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return _has_members(file)
    return False


def _zip_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, where: str) -> ArchiveMember:
    name = entry.filename
    if stat.S_IFMT(entry.external_attr >> 16) not in (0, stat.S_IFREG):
        return ArchiveMember(name, is_file=False)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks the others with no bound on the size of a step.
        return ArchiveMember(name, problem="it is not compressed in zip's usual way, deflate")
    try:
        with archive.open(entry) as stream:
            return ArchiveMember(name, _content(stream, entry.file_size, name, where))
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        return ArchiveMember(name, problem=f"it is damaged or protected ({error})")


def _zip_members(file: IO[bytes], where: str) -> Iterator[ArchiveMember]:
    with zipfile.ZipFile(file) as archive:
        check_count(len(archive.infolist()), where)
        # Python gives no more than an entry declares, so this also bounds the damaged ones.
        _check_total(sum(entry.file_size for entry in archive.infolist()), where)
        for entry in archive.infolist():
            if not entry.is_dir():
                yield _zip_member(archive, entry, where)


def _require_clean_end(rest: Any) -> None:
    """Refuse data after a tar archive's end, as Python takes a damaged header for the end."""
    size = 0
    while chunk := rest.read(_CHUNK):
        size += len(chunk)
        if chunk.strip(b"\0"):
            raise tarfile.ReadError("a member's header is broken")
    if not size:
        raise tarfile.ReadError("it is cut short")


def _tar_members(stream: IO[bytes], where: str) -> Iterator[ArchiveMember]:
    counted: Any = _Counted(stream, where)
    with tarfile.open(fileobj=counted, mode="r|", bufsize=_CHUNK) as archive:
        for count, entry in enumerate(archive, 1):
            check_count(count, where)
            if entry.isreg() and (file := archive.extractfile(entry)):
                yield ArchiveMember(entry.name, _content(file, entry.size, entry.name, where))
            elif not entry.isdir():
                yield ArchiveMember(entry.name, is_file=False)
        _require_clean_end(archive.fileobj)


def members_of(archive: Path | IO[bytes], where: str) -> Iterator[ArchiveMember]:
    """Yield all members but folders, in order. `where` names the archive in messages."""
    total = 0
    try:
        with archive.open("rb") if isinstance(archive, Path) else archive as file:
            members = _zip_members if file.read(2) == b"PK" else _tar_members
            file.seek(0)
            with _opened(file) as stream:
                for member in members(stream, where):
                    total += len(member.content)  # a sparse file gives more than the stream holds
                    _check_total(total, where)
                    yield member
    except InputError:
        raise
    except (*_DAMAGE, tarfile.TarError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{where} is damaged, or is no zip or tar archive ({error}). Make it again, or unpack "
            "it and give the folder."
        ) from None


def _only_table(content: bytes, name: str) -> bytes:
    """Return an archive's one file, or its one table beside notes and metadata."""
    members = [
        member
        for member in members_of(io.BytesIO(content), name)
        if member.is_file and not PurePosixPath(member.name).name.startswith(".")
    ]
    tables = [each for each in members if each.name.lower().endswith(_TABLE_SUFFIXES)] or members
    tables = [each for each in tables if "metadata" not in each.name.lower()] or tables
    if len(tables) != 1:
        raise InputError(
            f"{name} is an archive of {listing((each.name for each in tables), 3) or 'no files'}, "
            "not one table. Unpack it or, if it holds vintages, add --real-time (real_time=True)."
        )
    if tables[0].problem:
        raise InputError(f"Cannot read {tables[0].name} in {name}: {tables[0].problem}. Unpack it.")
    return tables[0].content


def unpacked(content: bytes, name: str) -> bytes:
    """Return the table in a compressed file or an archive. Other content stays as it is."""
    if _has_members(io.BytesIO(content)):
        return _only_table(content, name)
    if not content.startswith(tuple(_COMPRESSIONS)):
        return content
    try:
        with _opened(io.BytesIO(content)) as stream:
            table = stream.read(limits.FILE_BYTES + 1)
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged ({error}). Download or compress it again.") from None
    if len(table) > limits.FILE_BYTES:
        raise InputError(f"{name} unpacks to over the limit of {limits.FILE_BYTES:,} bytes.")
    return table
