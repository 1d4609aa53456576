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
from .tables import Parse, Table
from .transfer import DownloadError, Unusable

A_DAY = 24 * 3600.0
FOR_GOOD = float("inf")


class Slot:
    """The place of one thing that may be asked for, such as the latest FRED-MD.

    `address` tells it from the others. The file's name ends as the name that it was published by.
    """

    def __init__(self, source: str, address: str) -> None:
        self.source = source
        self._folder = Path(os.environ.get("TARGETFACTOR_CACHE") or user_cache_path("targetfactor"))
        key = hashlib.sha256(address.encode()).hexdigest()[:8]
        self._prefix = f"{key}-{source.replace(':', '-')}-"

    def _paths(self) -> list[Path]:
        return list(self._folder.glob(f"{self._prefix}*"))

    def path(self) -> Path | None:
        """None if it is empty."""
        return max(self._paths(), default=None)

    def store(self, file_name: str, content: bytes) -> None:
        path = self._folder / f"{self._prefix}{file_name}"
        try:
            prepare_folder(self._folder)
            write_files({path: content})
        except InputError as error:
            warn(f"The download was not cached. {error}")
        else:
            self.clear(sparing=path)

    def clear(self, sparing: Path | None = None) -> None:
        for path in self._paths():
            if path != sparing:
                with suppress(OSError):
                    path.unlink()

    def table(self, parse: Parse) -> tuple[Table, float] | None:
        """With the time at which it was saved. A file that does not parse is thrown away."""
        if (path := self.path()) is None:
            return None
        try:
            saved = path.stat().st_mtime
            return parse(path.name.removeprefix(self._prefix), read_bytes(path)), saved
        except (OSError, InputError, Unusable):
            self.clear()
            return None


def through_cache(slot: Slot, lifetime: float, parse: Parse, fetch: Callable[[], Table]) -> Table:
    """The cached table while it is fresh; else a new one; and failing that the old, with a note."""
    cached, saved = slot.table(parse) or (None, 0.0)
    if cached and time.time() - saved < lifetime:
        return cached
    try:
        table = fetch()
    except DownloadError as error:
        if cached is None:
            raise
        day = time.strftime("%Y-%m-%d", time.localtime(saved))
        warn(f"Could not download {slot.source} ({error}); using the copy cached on {day}.")
        return cached
    slot.store(table.file_name, table.content)
    return table
