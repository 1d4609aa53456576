"""Downloading a URL, within the size limit and by a deadline, through a folder of downloads.

Only what has been read as a table stays in that cache.
"""

import hashlib
import http.client
import os
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from ... import limits
from ...data.series import Series
from ...errors import InputError, warn
from ...files import prepare_folder, read_bytes, write_files
from ...notes import Note

A_DAY = 24 * 3600.0
A_WEEK = 7 * A_DAY  # the greatest age at which an expired copy stands in for a failed download
FOR_GOOD = float("inf")


class DownloadError(Exception):
    """A download failed. The message is a clause, for the caller to put into an error or a note."""


class Absent(DownloadError):
    """The server answered 404: it has nothing under this name."""


class Unusable(DownloadError):
    """The server refused this name or sent something else, so the file may or may not exist."""


class Deadline:
    """One time-out for all the requests that a source takes."""

    def __init__(self, timeout: float) -> None:
        if not 0 < timeout < 1e6:
            raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}.")
        self.timeout, self._end = timeout, time.monotonic() + timeout

    def seconds_left(self) -> float:
        """Return the time that remains, or raise TimeoutError if there is none."""
        left = self._end - time.monotonic()
        if left <= 0:
            raise TimeoutError
        return left


def _receive(url: str, deadline: Deadline) -> bytes:
    content = bytearray()
    request = urllib.request.Request(url, headers={"User-Agent": "targetfactor"})
    with urllib.request.urlopen(request, timeout=deadline.seconds_left()) as response:
        while chunk := response.read1(1 << 16):
            content += chunk
            deadline.seconds_left()
            if len(content) > limits.FILE_BYTES:
                raise DownloadError(f"the answer is over the limit of {limits.FILE_BYTES:,} bytes")
        if response.length:
            raise DownloadError("the answer was cut short")
    return bytes(content)


def _receive_in_time(url: str, deadline: Deadline) -> bytes:
    """Download in a thread, as a socket's time-out bounds neither DNS nor a slow response."""
    answer: Future[bytes] = Future()

    def receive() -> None:
        try:
            answer.set_result(_receive(url, deadline))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=receive, daemon=True).start()
    return answer.result(deadline.seconds_left())


def get(url: str, deadline: Deadline) -> bytes:
    """Download a file. A busy or failing server raises a plain DownloadError, ending any search."""
    try:
        content = _receive_in_time(url, deadline)
    except urllib.error.HTTPError as error:
        error.close()
        is_temporary = error.code >= 500 or error.code in (408, 429)
        kind = Absent if error.code == 404 else DownloadError if is_temporary else Unusable
        raise kind(f"the server answered {error.code}") from None
    except TimeoutError:
        reason = f"timed out after {deadline.timeout:g} s, which --timeout can extend"
        raise DownloadError(reason) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DownloadError(str(getattr(error, "reason", error))) from None
    if content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise Unusable("the server answered with a web page")
    return content


class Download(NamedTuple):
    """A downloaded file and the series read from it."""

    file_name: str  # as it was published
    content: bytes
    series: list[Series]
    notes: list[Note]  # held back, as the table may yet give way to another
    is_substitute: bool = False  # a preferred file may exist, but could not be had


Parse = Callable[[str, bytes], Download]  # takes a file's name and content; may raise Unusable


class Slot:
    """The cache entry for one request, such as the latest FRED-MD.

    `address` identifies the request. The cached file's name ends with its published name.
    """

    def __init__(self, source: str, address: str) -> None:
        self.source = source
        self._folder = Path(os.environ.get("TARGETFACTOR_CACHE") or user_cache_path("targetfactor"))
        key = hashlib.sha256(address.encode()).hexdigest()[:8]
        self._prefix = f"{key}-{source.replace(':', '-')}-"

    def _paths(self) -> list[Path]:
        return list(self._folder.glob(f"{self._prefix}*"))

    def path(self) -> Path | None:
        """Return the cached file, or None if there is none."""
        return max(self._paths(), default=None)

    def store(self, file_name: str, content: bytes) -> None:
        path = self._folder / f"{self._prefix}{file_name}"
        try:
            prepare_folder(self._folder)
            write_files({path: content})
        except InputError as error:
            warn("The download was not cached.", code="download-not-cached", remedy=str(error))
        else:
            self.clear(sparing=path)

    def clear(self, sparing: Path | None = None) -> None:
        for path in self._paths():
            if path != sparing:
                with suppress(OSError):
                    path.unlink()

    def table(self, parse: Parse) -> tuple[Download, float] | None:
        """Return the cached table and when it was saved. A file that does not parse is deleted."""
        if (path := self.path()) is None:
            return None
        try:
            saved = path.stat().st_mtime
            return parse(path.name.removeprefix(self._prefix), read_bytes(path)), saved
        except (OSError, InputError, Unusable):
            self.clear()
            return None


def through_cache(
    slot: Slot, lifetime: float, parse: Parse, fetch: Callable[[], Download]
) -> Download:
    """Return the cached table while it is fresh, and otherwise download a new one.

    If the download fails, an expired copy serves until it is a week old.
    """
    cached, saved = slot.table(parse) or (None, 0.0)
    if cached and time.time() - saved < lifetime:
        return cached
    try:
        table = fetch()
    except DownloadError as error:
        if cached is None:
            raise
        day = time.strftime("%Y-%m-%d", time.localtime(saved))
        if time.time() - saved > A_WEEK:
            raise DownloadError(f"{error}, and the copy cached on {day} is too old") from None
        warn(
            f"Could not download {slot.source} ({error}); using the copy cached on {day}.",
            code="expired-download-used",
        )
        return cached
    if not (table.is_substitute and lifetime == FOR_GOOD):
        slot.store(table.file_name, table.content)
    return table
