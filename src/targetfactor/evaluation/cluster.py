"""Running calls on a Dask cluster whose workers, or whose scheduler, may die meanwhile."""

import logging
import queue
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext
from typing import Any

from ..concurrency import SharedContext
from ..errors import InputError
from ..notes import collecting
from .settings import ClientAddress

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 60  # how long a scheduler may be without any worker
_POLL_SECONDS = 1.0


class WorkLost(Exception):
    """The processes that were doing the work are gone. The message says which."""


@contextmanager
def _muting_the_client() -> Iterator[None]:
    """Mute Dask's client, which logs tracebacks over our message when it loses its scheduler."""

    def refuse(record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("distributed.client")
    logger.addFilter(refuse)
    try:
        yield
    finally:
        logger.removeFilter(refuse)


_quiet_client = SharedContext(_muting_the_client)


def _connect(scheduler: str) -> Any:
    """Return a context that gives a client, and closes it unless it is the user's own."""
    if isinstance(scheduler, ClientAddress):
        return nullcontext(scheduler.client)
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: install this project's extra 'dask'.") from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach the Dask scheduler at {scheduler} ({error}). Check the "
            "address, or leave it out to run on this machine."
        ) from None


def _itself(value: Any) -> Any:
    return value


def _call(work: Callable[[Any], Any], piece: Any) -> Any:
    return work(piece)


def _submit(client: Any, work: Callable[[Any], Any], pieces: Mapping[int, Any]) -> dict[Any, int]:
    """Submit the pieces, and return each one's number by its future.

    The work holds the data, and is sent once. It goes as a task, which the scheduler can repeat:
    scattered data would be lost with the worker that held it.
    """
    with collecting():  # Dask's advice to scatter large tasks
        shared = client.submit(_itself, work, pure=False)
        return {
            client.submit(_call, shared, piece, pure=False): number
            for number, piece in pieces.items()
        }


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except OSError:  # a busy scheduler may answer the next time
        return False


def _as_finished(client: Any, numbers: dict[Any, int], scheduler: str) -> Iterator[tuple[int, Any]]:
    """Yield results as they finish. Dask's `as_completed` hangs once the last worker has gone."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in numbers:
        future.add_done_callback(finished.put)
    left, last_seen = len(numbers), time.monotonic()
    while left:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            if _has_workers(client):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _WORKER_SECONDS:
                raise WorkLost(f"The Dask scheduler at {scheduler} has no workers.") from None
            continue
        try:
            result = future.result(timeout=_WORKER_SECONDS)
        except TimeoutError:
            if future.status == "error":
                raise
            future.add_done_callback(finished.put)  # its worker died before handing it over
            continue
        left, last_seen = left - 1, time.monotonic()
        yield numbers[future], result


def on_cluster(
    scheduler: str, work: Callable[[Any], Any], pieces: Mapping[int, Any]
) -> Iterator[tuple[int, Any]]:
    """Yield each piece's number and result, as they finish."""
    with _quiet_client, _connect(scheduler) as client:
        from distributed import KilledWorker

        numbers: dict[Any, int] = {}
        try:
            numbers = _submit(client, work, pieces)
            yield from _as_finished(client, numbers, scheduler)
        except KilledWorker:
            raise WorkLost(
                f"Several workers of the Dask scheduler at {scheduler} died on the same part of "
                "the work, perhaps for want of memory."
            ) from None
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise WorkLost(f"Lost the Dask scheduler at {scheduler}.") from None
            raise
        finally:
            for future in numbers:  # A client that stays open would go on with the rest.
                future.release()
