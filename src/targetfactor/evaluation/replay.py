"""The one loop over past origins, for backtests, track records and a nowcast's history.

A job is given what its source knew on an origin's day and nothing else, so it cannot look ahead.
It returns rows of plain values, which can be kept as JSON for a later run to resume from.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.threads import one_thread
from ..data.calendars import days_of
from ..data.known import SeriesByName, Source
from ..errors import InputError, warn
from ..io.vintages import OutOfReach, Vintages
from ..notes import collecting
from ..paths.joint import JointPath, TargetPath
from ..progress import counting
from .parallel import RunSettings, run_pieces

Row = dict[str, Any]
Tables = dict[str, list[Row]]
Job = Callable[[SeriesByName, np.datetime64], Tables]

# Costs are counted in quick regressions, of about a millisecond each.
_COST_OF_A_PIECE, _MOST_IN_A_PIECE = 600, 24  # A piece is the work that is kept for resuming.
COST_OF_A_NOWCAST = 110
_COST_OF_READING = 40  # This is the cost of reading one vintage.
_COST_OF_STARTING = 4000  # Less work than this is not worth starting processes for.


class NothingLeft(Exception):
    """A job raises this when no later origin would give an answer."""


def answer_rows(member: TargetPath, level: float) -> list[Row]:
    """Return a row for each of a path's answers, with what finding and scoring an outturn needs.

    `overlap` counts the periods from the target's latest value to the end of the answer's period,
    and `span` those over which growth is measured.
    """
    conversion, units = member.conversion, member.units
    columns = member.quotes(level)._asdict() | {
        "period": conversion.periods,
        "horizon": member.horizons,
        "overlap": conversion.steps,
        "span": (conversion.periods - conversion.base) * units.is_growth,
    }
    shared = {"target": member.target.name, "code": units.code, "is_binary": units.is_binary}
    by_answer = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [shared | dict(zip(columns, values, strict=True)) for values in by_answer]


def part_rows(path: JointPath) -> list[Row]:
    """Return a row for each part's contribution to each answer that is a stated total."""
    if (table := path.parts()) is None:
        return []
    days = days_of(pd.PeriodIndex(table["period"]))
    assert days is not None
    periods = path.members[0].conversion.calendar.ordinals(days)
    return table.assign(period=periods).to_dict("records")


class OriginRun(NamedTuple):
    """What a job gave on one day, or why it gave nothing."""

    day: int  # It counts from 1970-01-01.
    tables: Tables
    notes: list[list[str]]  # Each is a code, message and remedy.
    failure: str | None = None


@dataclass(frozen=True)
class Runs:
    """The runs of a replay, in the order of their days."""

    runs: list[OriginRun]

    def table(self, name: str, columns: Sequence[str] = ()) -> pd.DataFrame:
        """Return all the rows of that name, each with its `day`. `columns` head an empty table."""
        rows = [row | {"day": run.day} for run in self.runs for row in run.tables.get(name, ())]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*columns, "day"])

    @property
    def failures(self) -> pd.DataFrame:
        """The day and the reason of each run that failed as a whole."""
        failed = [(run.day, run.failure) for run in self.runs if run.failure is not None]
        return pd.DataFrame(failed, columns=["day", "reason"]).astype({"day": int})

    def summarise_notes(self, name_of: Callable[[int], str], noun: str) -> None:
        """Pass on the latest notes of each kind, with the number of runs that had that kind."""
        finished = [run for run in self.runs if run.tables]
        by_code: dict[str, dict[int, list[tuple[str, str]]]] = defaultdict(dict)
        for run in finished:
            for code, message, remedy in dict.fromkeys(map(tuple, run.notes)):
                by_code[code].setdefault(run.day, []).append((message, remedy))
        for code, by_day in by_code.items():
            first, last, latest = name_of(min(by_day)), name_of(max(by_day)), by_day[max(by_day)]
            is_constant = all(notes == latest for notes in by_day.values())
            count = f"{len(by_day)} of {len(finished)} {noun}"
            if is_constant and len(by_day) == len(finished):
                lead = ""
            elif len(by_day) == 1:
                lead = f"At {last}: "
            elif is_constant:
                lead = f"At {count}, from {first} to {last}: "
            else:
                lead = f"At {count}, first at {first} and last at {last}: "
            for message, remedy in latest:
                warn(lead + message, code=code, remedy=remedy)


@dataclass(frozen=True)
class Replay:
    """A job, and the source whose past it is run on."""

    source: Source
    job: Job

    def at(self, day: int) -> OriginRun:
        date = np.datetime64(day, "D")
        try:
            with one_thread(), collecting() as notes:
                tables = self.job(self.source.as_of(date), date)
        except OutOfReach:  # A resumed run must not find this among its failures.
            raise
        except InputError as error:
            return OriginRun(day, {}, [], str(error))
        return OriginRun(day, tables, [[note.code, note.message, note.remedy] for note in notes])

    def _piece(self, days: Sequence[int]) -> list[OriginRun]:
        return [self.at(day) for day in days]

    def in_turn(self, days: Array) -> Runs:
        """Run the days in order, for a job that carries something from one to the next."""
        runs = []
        for day in counting(days.astype(int).tolist(), "vintages", len(days)):
            try:
                runs.append(self.at(day))
            except NothingLeft:
                break
        return Runs(runs)

    def in_parallel(self, days: Array, settings: RunSettings, cost: int) -> Runs:
        """Run independent days in pieces, which may be shared out and resumed.

        `cost` is that of one day. A piece carries only the vintages that its own days need.
        """
        source, every = self.source, days.astype(int).tolist()
        cost += _COST_OF_READING * isinstance(source, Vintages)
        size = max(1, min(_MOST_IN_A_PIECE, _COST_OF_A_PIECE // cost))
        pieces: list[Any] = [every[i : i + size] for i in range(0, len(every), size)]
        work: Callable[[Any], list[OriginRun]] = self._piece
        if isinstance(source, Vintages):
            needed = (source.needed_for(np.array(piece, "datetime64[D]")) for piece in pieces)
            replays = (replace(self, source=own) for own in needed)
            work, pieces = _run_piece, list(zip(replays, pieces, strict=True))
        heavy = len(every) * cost > _COST_OF_STARTING
        by_piece = run_pieces(work, pieces, settings, heavy=heavy)
        return Runs([OriginRun(*run) for runs in by_piece for run in runs])


def _run_piece(piece: tuple[Replay, Sequence[int]]) -> list[OriginRun]:
    replay, days = piece
    return [replay.at(day) for day in days]
