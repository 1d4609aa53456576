"""The one loop over origins, for backtests and track records alike.

A job is given what its source knew on an origin's last day and nothing else, so it cannot look
ahead. Nothing is carried from one origin to the next, so they can be shared out in any way.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from ..core.threads import one_thread
from ..data.calendars import Calendar, labels, parse_period
from ..data.known import SeriesByName, Source, as_of_origin
from ..errors import InputError
from ..io.vintages import OutOfReach, Vintages
from ..notes import collecting
from .parallel import RunSettings, run_pieces

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class FinishedOrigin(Generic[Answer]):
    origin: int
    answer: Answer
    notes: list[str]  # what the job warned of


@dataclass(frozen=True)
class FailedOrigin:
    origin: int
    reason: str


@dataclass(frozen=True)
class Replay(Generic[Answer]):
    source: Source
    calendar: Calendar  # whose periods the origins are
    job: Callable[[SeriesByName, int], Answer]  # of the known series and the origin

    def at(self, origin: int) -> FinishedOrigin[Answer] | FailedOrigin:
        try:
            with one_thread(), collecting() as notes:
                answer = self.job(as_of_origin(self.source, self.calendar, origin), origin)
        except OutOfReach:  # a resumed run must not find this among its failures
            raise
        except InputError as error:
            return FailedOrigin(origin, str(error))
        return FinishedOrigin(origin, answer, [note.text for note in notes])

    def _piece(self, origins: Sequence[int]) -> list[FinishedOrigin[Answer] | FailedOrigin]:
        return [self.at(origin) for origin in origins]

    def _share(
        self, vintages: Vintages, origins: Sequence[int]
    ) -> tuple["Replay[Answer]", Sequence[int]]:
        """A piece of work that carries only the vintages of its own origins."""
        days = self.calendar.last_days(np.array(origins))
        return replace(self, source=vintages.needed_for(days)), origins

    def over(
        self,
        origins: Sequence[int],
        settings: RunSettings,
        *,
        piece_size: int,
        heavy: bool,
        records: Collection[type],
    ) -> list[FinishedOrigin[Answer] | FailedOrigin]:
        """Every origin, in order. `heavy` and `records` are as for `run_pieces`."""
        pieces = [origins[i : i + piece_size] for i in range(0, len(origins), piece_size)]
        records = (FinishedOrigin, FailedOrigin, *records)
        if isinstance(self.source, Vintages):
            shares = [self._share(self.source, piece) for piece in pieces]
            by_piece = run_pieces(_run_share, shares, settings, heavy=heavy, records=records)
        else:
            by_piece = run_pieces(self._piece, pieces, settings, heavy=heavy, records=records)
        return [run for runs in by_piece for run in runs]


def _run_share(
    share: tuple[Replay[Answer], Sequence[int]],
) -> list[FinishedOrigin[Answer] | FailedOrigin]:
    replay, origins = share
    return [replay.at(origin) for origin in origins]


def first_origin_within(period: Any, calendar: Calendar, first: int, last: int) -> int:
    """The option first_origin as a period of the calendar, which must lie in the sample."""
    origin = int(calendar.ordinals(parse_period(period, "first_origin")[0])[0])
    if not first <= origin <= last:
        low, high = labels(calendar.index(np.array([first, last])))
        raise InputError(f"first_origin {period} is outside the sample, {low} to {high}.")
    return origin
