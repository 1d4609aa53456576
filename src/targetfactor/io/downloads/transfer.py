"""Downloading one URL, within the size limit and by a deadline."""

import http.client
import threading
import time
import urllib.error
import urllib.request
from concurrent.futures import Future

from ... import limits
from ...errors import InputError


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
        self._timeout, self._end = timeout, time.monotonic() + timeout

    def seconds_left(self) -> float:
        """Return the time that remains, or raise TimeoutError if there is none."""
        left = self._end - time.monotonic()
        if left <= 0:
            raise TimeoutError
        return left

    def missed(self) -> DownloadError:
        return DownloadError(f"timed out after {self._timeout:g} s, which --timeout can extend")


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
        raise deadline.missed() from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DownloadError(str(getattr(error, "reason", error))) from None
    if content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise Unusable("the server answered with a web page")
    return content
