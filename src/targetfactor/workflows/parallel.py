"""Running independent pieces of work on this machine or on a Dask cluster, and resuming them."""

import json
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from .. import __version__
from ..errors import InputError, require_count, warn
from ..files import prepare_folder, write_files

PARTS = ".parts"


def _numbered(work: Callable[[Any], Any], number: int, piece: Any) -> tuple[int, Any]:
    return number, work(piece)


@dataclass(frozen=True)
class Runner:
    jobs: int | None = None
    scheduler: str | None = None
    resume: str | os.PathLike[str] | None = None
    progress: bool = False

    def _on_cluster(self, work: Callable[[Any], Any], pieces: dict[int, Any]) -> Iterator[Any]:
        try:
            from distributed import Client, as_completed
        except ImportError:
            raise InputError(
                "A scheduler needs Dask: install this project's extra 'dask'."
            ) from None
        try:
            client = Client(self.scheduler, timeout=4, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach the Dask scheduler at {self.scheduler} ({error}). Check the "
                "address, or leave it out to run on this machine."
            ) from None
        with client:
            try:
                client.wait_for_workers(1, timeout=60)
            except TimeoutError:
                raise InputError(
                    f"The Dask scheduler at {self.scheduler} has no workers."
                ) from None
            [shared] = client.scatter([work], hash=False)
            futures = [
                client.submit(_numbered, shared, *item, pure=False) for item in pieces.items()
            ]
            for future in as_completed(futures, loop=client.loop):
                yield future.result()

    def _finished(
        self, work: Callable[[Any], Any], pieces: dict[int, Any], heavy: bool
    ) -> Iterator[Any]:
        if self.scheduler:
            return self._on_cluster(work, pieces)
        jobs = self.jobs if self.jobs is not None else -1 if heavy else 1
        if jobs != -1:
            require_count("jobs (or -1 for all cores)", jobs, 1, 1024)
        run = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        return run(joblib.delayed(_numbered)(work, *item) for item in pieces.items())

    def map(self, work: Callable[[Any], Any], pieces: Sequence[Any], *, heavy: bool) -> list[Any]:
        """`work` of each piece, in order. Results must survive JSON.

        Unless `jobs` says otherwise, only `heavy` work is worth starting processes for.
        """
        from rich.console import Console
        from rich.progress import track

        done: dict[int, Any] = {}
        folder = None
        if self.resume is not None:
            # The work holds the data and every setting, so a change to either is another folder.
            folder = Path(self.resume, PARTS, joblib.hash((__version__, work, pieces)))
            prepare_folder(folder)
            for number in range(len(pieces)):
                try:
                    done[number] = json.loads((folder / f"{number}.json").read_bytes())
                except (OSError, ValueError):
                    continue
            if done:
                warn(f"Resumed: {len(done)} of {len(pieces)} parts were already in {self.resume}.")
        left = {number: piece for number, piece in enumerate(pieces) if number not in done}
        console = Console(stderr=True)
        hidden = not (self.progress and console.is_terminal)
        finished = self._finished(work, left, heavy)
        for number, result in track(
            finished, "Fitting", len(left), console=console, transient=True, disable=hidden
        ):
            done[number] = result
            if folder:
                write_files({folder / f"{number}.json": json.dumps(result).encode()})
        return [done[number] for number in range(len(pieces))]


def forget_parts(folder: Path) -> None:
    shutil.rmtree(folder / PARTS, ignore_errors=True)
