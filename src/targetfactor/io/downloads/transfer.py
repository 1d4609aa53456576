"""Downloading a URL, within the size limit and by a deadline, through a folder of downloads.

Only what has been read as a table stays in that cache.
"""

import hashlib
import os
import ssl
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import requests
from platformdirs import user_cache_path
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from ... import limits
from ...data.series import Series
from ...errors import InputError, warn
from ...files import prepare_folder, read_bytes, write_files
from ...notes import Note
from ...progress import working

A_DAY = 24 * 3600.0
A_WEEK = 7 * A_DAY  # the greatest age at which an expired copy stands in for a failed download
FOR_GOOD = float("inf")

_TEMPORARY = frozenset([408, 429, *range(500, 600)])  # the statuses of a busy or failing server
_RETRIES = 3
_BACKOFF = 1.0  # The pauses are then 0, 2 and 4 seconds, unless the server asks for others.


class DownloadError(Exception):
    """A download failed. The message is a clause, for the caller to put into an error or a note."""


class Absent(DownloadError):
    """The server answered 404: it has nothing under this name."""


class Unusable(DownloadError):
    """The server sent an error or something else, so the file may or may not exist."""


class Forbidden(Unusable):
    """The server answered 403, which says nothing of whether it has the file."""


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


class _SystemCertificates(HTTPAdapter):
    """Trusts the system's certificates, among which an institution installs its proxy's."""

    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
        return host, {**pool, "ssl_context": ssl.create_default_context()}


def _session(deadline: Deadline) -> requests.Session:
    """Make a session that retries a few times, pausing for as long as Retry-After asks."""

    class RetryInTime(Retry):
        def sleep(self, response: Any = None) -> None:
            pause = (response and self.get_retry_after(response)) or self.get_backoff_time()
            if response and pause > deadline.seconds_left():
                raise DownloadError(
                    f"the server answered {response.status}, and the pause of {pause:.0f} s before "
                    "another try would pass the time-out, which --timeout can extend"
                )
            super().sleep(response)

    retry = RetryInTime(
        _RETRIES,
        connect=1,  # Someone who is offline should not wait for the cached copy.
        other=0,  # A certificate that was refused will be refused again.
        status_forcelist=_TEMPORARY,
        backoff_factor=_BACKOFF,
        raise_on_status=False,
    )
    session = requests.Session()
    session.mount("http://", HTTPAdapter(max_retries=retry))
    session.mount("https://", _SystemCertificates(max_retries=retry))
    return session


def _error_of(status: int) -> DownloadError:
    if status == 403:
        return Forbidden(
            "access was refused (403 Forbidden), as it is when the site or a proxy blocks programs"
        )
    kind = Absent if status == 404 else DownloadError if status in _TEMPORARY else Unusable
    return kind(f"the server answered {status}")


def _receive(url: str, deadline: Deadline) -> bytes:
    content = bytearray()
    with _session(deadline) as session:
        response = session.get(url, timeout=deadline.seconds_left(), stream=True)
        with response:
            if not response.ok:
                raise _error_of(response.status_code)
            for chunk in response.iter_content(1 << 16):
                content += chunk
                deadline.seconds_left()
                if len(content) > limits.FILE_BYTES:
                    limit = f"{limits.FILE_BYTES:,} bytes"
                    raise DownloadError(f"the answer is over the limit of {limit}")
    return bytes(content)


def _first_cause(error: BaseException) -> BaseException:
    """Return the error that began a chain, such as "Connection refused", which says the most."""
    return _first_cause(error.__context__) if error.__context__ else error


def _receive_in_time(url: str, deadline: Deadline) -> bytes:
    """Download in a thread, as a socket's time-out bounds neither DNS nor a slow response."""
    answer: Future[bytes] = Future()

    def receive() -> None:
        try:
            answer.set_result(_receive(url, deadline))
        except requests.exceptions.ChunkedEncodingError:
            answer.set_exception(DownloadError("the answer was cut short"))
        except (OSError, ValueError) as error:
            cause = _first_cause(error)
            answer.set_exception(
                cause if isinstance(cause, TimeoutError) else DownloadError(str(cause))
            )
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=receive, daemon=True).start()
    return answer.result(deadline.seconds_left())


def get(url: str, deadline: Deadline) -> bytes:
    """Download a file. A busy or failing server raises a plain DownloadError, ending any search."""
    try:
        with working(f"downloading {url.rpartition('/')[2]}"):
            content = _receive_in_time(url, deadline)
    except TimeoutError:
        reason = f"timed out after {deadline.timeout:g} s, which --timeout can extend"
        raise DownloadError(reason) from None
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
