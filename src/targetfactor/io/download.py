"""FRED-MD and FRED-QD from the St. Louis Fed, through a cache."""

import hashlib
import http.client
import os
import re
import time
import urllib.request
from pathlib import Path

from platformdirs import user_cache_path

from .. import limits
from ..errors import InputError, warn
from ..files import prepare_folder, read_bytes, write_files

ADDRESS = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/"
_FRESH_SECONDS = 24 * 3600


def _get(url: str, timeout: float) -> bytes:
    """The time-out covers the whole transfer, so that a trickle cannot hold it open."""
    deadline, content = time.monotonic() + timeout, bytearray()
    request = urllib.request.Request(url, headers={"User-Agent": "targetfactor"})
    with urllib.request.urlopen(request, timeout=timeout) as response:
        while chunk := response.read1(1 << 16):
            content += chunk
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
            if len(content) > limits.FILE_BYTES:
                raise ValueError("the answer is too large")
        if response.length:
            raise ValueError("the answer was cut short")
    if not re.search(rb'(?im)^"?transform', content[:100_000]) or content.lstrip()[:1] == b"<":
        raise ValueError("the answer is not a FRED-MD table, perhaps a web page")
    return bytes(content)


def fetch(source: str, vintage: str | None, timeout: float) -> bytes:
    """A dated vintage is cached for good, and the current one for a day."""
    if vintage is not None and not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", vintage):
        raise InputError(f"The vintage must be a month such as 2023-04, not {vintage!r}.")
    if not 0 < timeout < 1e6:
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}.")
    file = f"{vintage}-{source[-2:]}.csv" if vintage else "current.csv"
    folder = "monthly" if source == "fred-md" else "quarterly"
    url = f"{os.environ.get('TARGETFACTOR_FRED_URL', ADDRESS).rstrip('/')}/{folder}/{file}"
    cache = Path(os.environ.get("TARGETFACTOR_CACHE") or user_cache_path("targetfactor"))
    path = cache / f"{hashlib.sha256(url.encode()).hexdigest()[:8]}-{source}-{file}"
    if path.is_file() and (vintage or time.time() - path.stat().st_mtime < _FRESH_SECONDS):
        return read_bytes(path)
    try:
        content = _get(url, timeout)
    except (OSError, ValueError, http.client.HTTPException) as error:
        if path.is_file():
            saved = time.strftime("%Y-%m-%d", time.localtime(path.stat().st_mtime))
            warn(f"Could not download {source} ({error}); using the copy cached on {saved}.")
            return read_bytes(path)
        raise InputError(
            f"Could not download {url}: {error}. Download the file yourself and pass its path as "
            "a local file, or set TARGETFACTOR_FRED_URL if the address has moved."
        ) from None
    try:
        prepare_folder(cache)
        write_files({path: content})
    except InputError as error:
        warn(f"The download was not cached. {error}")
    return content
