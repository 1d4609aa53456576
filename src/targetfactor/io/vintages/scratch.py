"""The folder into which archives are unpacked, for as long as a job runs.

A file there is named by the SHA-256 of its content. So no name in an archive becomes a path, and
a worker finds a file without being told the folder, whose name differs from run to run.
"""

import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...errors import InputError

_PREFIX = "targetfactor-vintages-"


@contextmanager
def _exit_when_terminated() -> Iterator[None]:
    """SIGTERM would otherwise end the process at once, and leave the folder behind."""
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
    """A context whose folder is made on first need, and removed on leaving."""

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


def copies_of(sha256: str) -> Iterator[Path]:
    """The places on this machine where a running job may have kept that content."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        yield folder / sha256
