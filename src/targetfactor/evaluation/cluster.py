"""Running calls on a Dask cluster whose workers, or whose scheduler, may die meanwhile."""

import queue
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

from ..errors import InputError
from ..notes import collecting

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 60  # how long a scheduler may be without any worker
_POLL_SECONDS = 1.0


class WorkLost(Exception):
    """The processes that were doing the work are gone. The message says which."""


def _connect(scheduler: str) -> Any:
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
    """Each piece's number, by its future.

    The work holds the data, and is sent once. It goes as a task, which the scheduler can repeat:
    scattered data would be lost with the worker that held it.
    """
    with collecting():  # Dask's advice to scatter large tasks
        shared = client.submit(_itself, work, pure=False)
        return {
            client.submit(_call, shared, piece, pure=False): number
            for number, piece in pieces.items()
        }


def _next_finished(client: Any, finished: queue.SimpleQueue[Any], scheduler: str) -> Any:
    """Dask would wait for ever for a new worker, so look now and then that there is one."""
    while True:
        try:
            return finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            pass
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise WorkLost(f"The Dask scheduler at {scheduler} has no workers.") from None


def on_cluster(
    scheduler: str, work: Callable[[Any], Any], pieces: Mapping[int, Any]
) -> Iterator[tuple[int, Any]]:
    """Each piece's number and result, as they finish."""
    with _connect(scheduler) as client:
        from distributed import KilledWorker

        try:
            numbers = _submit(client, work, pieces)
            finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
            for future in numbers:
                future.add_done_callback(finished.put)
            for _ in numbers:
                future = _next_finished(client, finished, scheduler)
                yield numbers[future], future.result()
        except KilledWorker:
            raise WorkLost(
                f"Several workers of the Dask scheduler at {scheduler} died on the same part of "
                "the work, perhaps for want of memory."
            ) from None
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise WorkLost(f"Lost the Dask scheduler at {scheduler}.") from None
            raise
