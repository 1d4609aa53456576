"""The folder of downloads. Only what has been read as a table stays in it."""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from ...errors import InputError, warn
from ...files import prepare_folder, read_bytes, write_files
from .tables import Download, Parse
from .transfer import DownloadError, Unusable

A_DAY = 24 * 3600.0
A_WEEK = 7 * A_DAY  # the greatest age at which an expired copy stands in for a failed download
FOR_GOOD = float("inf")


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
