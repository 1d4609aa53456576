"""Running independent pieces of work on this machine or on a Dask cluster, and resuming them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import joblib

from ..errors import InputError, warn
from ..progress import counting
from .checkpoints import Checkpoints
from .cluster import WorkLost, on_cluster
from .settings import RunSettings

Work = Callable[[Any], Any]


def _numbered(work: Work, number: int, piece: Any) -> tuple[int, Any]:
    return number, work(piece)


def _on_this_machine(jobs: int, work: Work, pieces: dict[int, Any]) -> Iterator[Any]:
    run = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from run(joblib.delayed(_numbered)(work, *item) for item in pieces.items())
    except BrokenProcessPool:
        raise WorkLost(
            "A worker process died, perhaps for want of memory; fewer --jobs need less."
        ) from None


def _how_to_resume(n_done: int, n_pieces: int, settings: RunSettings) -> str:
    if settings.resume is None:
        return "Run it again. With --out (resume= in Python), a run keeps its finished parts."
    return (
        f"{n_done} of {n_pieces} parts are kept in {settings.resume}. To resume, run the same "
        "command again; --scheduler and --jobs may differ."
    )


def run_pieces(
    work: Work,
    pieces: Sequence[Any],
    settings: RunSettings,
    *,
    heavy: bool,
) -> list[Any]:
    """Do the work on each piece, and return the results in order.

    A result must be plain JSON. Unless `jobs` says otherwise, only `heavy` work is worth starting
    processes for.
    """
    done: dict[int, Any] = {}
    checkpoints = None
    if settings.resume is not None:
        checkpoints = Checkpoints.of(settings.resume, (work, pieces), len(pieces))
        done = checkpoints.load()
    if done:
        warn(
            f"Resumed: {len(done)} of {len(pieces)} parts were already in {settings.resume}.",
            code="resumed",
        )

    left = {number: piece for number, piece in enumerate(pieces) if number not in done}
    if settings.scheduler:
        finished = on_cluster(settings.scheduler, work, left)
    else:
        default_jobs = -1 if heavy else 1
        jobs = default_jobs if settings.jobs is None else settings.jobs
        finished = _on_this_machine(jobs, work, left)
    try:
        for number, result in counting(finished, "fitting", len(left)):
            done[number] = result
            if checkpoints:
                checkpoints.save(number, result)
    except WorkLost as loss:
        raise InputError(f"{loss} {_how_to_resume(len(done), len(pieces), settings)}") from None
    return [done[number] for number in range(len(pieces))]
