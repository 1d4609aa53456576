"""Reading an output folder as the record of a round: what it published, and from what data."""

import io
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.calendars import Calendar, days_of, labels
from ..data.panel import input_record
from ..data.units import Units
from ..errors import InputError, listing, warn
from ..files import read_bytes
from ..options.forms import File
from .named import is_named

RECORD = "run.json"
FORMAT = 1  # The version of a folder's layout. Version 0.1 of the package recorded none.
_ANSWERS = {"forecast": "forecasts", "nowcast": "nowcast"}  # Each command's table of answers.
_TEXT = ("target", "series", "scenario", "origin", "period", "last", "reason", "units")


def folders_among(value: Any) -> list[Path]:
    """List the folders that an option's value names."""
    paths = (item for item in File().inputs(value) if not is_named(item))
    return [Path(path) for path in paths if os.path.isdir(path)]  # noqa: PTH112


def read_record(folder: Path) -> tuple[dict[str, Any], dict[str, str]] | None:
    """Return a folder's run.json and its input record, if this package wrote one there."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        content = read_bytes(folder / RECORD) if (folder / RECORD).is_file() else b""
        record = json.loads(content)
        if "targetfactor" in record["versions"]:
            return record, input_record(str(folder / RECORD), content)
    return None


def is_saved_run(item: Any) -> bool:
    """Tell whether an item is the folder of a run or a briefing, or a list of only such folders."""
    found = [folder for folder in folders_among(item) if read_record(folder)]
    return bool(found) and len(found) == (len(item) if isinstance(item, list | tuple) else 1)


def refuse_files_of_rounds(previous: Any) -> None:
    """Refuse a file that a forecast or a nowcast wrote, where earlier data is expected."""
    for path in map(Path, File().inputs(previous)):
        record, _ = read_record(path.parent) or ({}, None)
        if record.get("command") in _ANSWERS and path.name in record.get("files", ()):
            raise InputError(f"{path} is one file of a round. Give its folder as previous.")


def _last_days(texts: Iterable[str], calendar: Calendar) -> Array:
    """Return the last day of each period. They must be written as the commands write them."""
    periods = pd.PeriodIndex(list(texts), freq="D" if calendar.kind == "B" else calendar.code)
    if labels(periods) != list(texts):
        raise ValueError(texts)
    return np.asarray(days_of(periods))


def _typed(cells: pd.Series) -> pd.Series:
    """Read a column's numbers exactly, or its text without the apostrophe that guards a formula."""
    for kind in () if cells.name in _TEXT else (int, float):
        with suppress(ValueError):
            return cells.map(lambda cell, kind=kind: kind(cell or "nan"))
    return cells.str.replace(r"^'( *[-=+@\t\r\n])", r"\1", regex=True)


@dataclass(frozen=True)
class SavedRun:
    """The folder of one forecast or nowcast."""

    folder: Path
    record: dict[str, Any]  # its run.json
    records: list[dict[str, str]]  # The name and SHA-256 of each file that has been read so far.
    title: str | None = None  # as a briefing lists it

    @property
    def command(self) -> str:
        return self.record["command"]

    @property
    def settings(self) -> dict[str, Any]:
        return self.record.get("settings", {})

    def table(self, name: str) -> pd.DataFrame | None:
        """Read a table at full precision, with names and periods as text, if the run wrote it."""
        path = self.folder / f"{name}.csv"
        if path.name not in self.record.get("files", ()):
            return None
        if not path.is_file():
            raise InputError(f"The round {self.folder} has lost its {path.name}. Restore the file.")
        read = input_record(str(path), content := read_bytes(path))
        if read not in self.records:
            self.records.append(read)
        # A checkout on Windows may have changed the ends of the lines, and nothing else.
        digests = None, read["sha256"], input_record("", content.replace(b"\r\n", b"\n"))["sha256"]
        if self.record.get("sha256", {}).get(path.name) not in digests:
            warn(
                f"{path.name} of the round {self.folder} has been edited since it was written, and "
                "was used as it stands. A change to a mean counts as judgement.",
                code="round-edited",
            )
        try:
            return pd.read_csv(io.BytesIO(content), dtype=str, na_filter=False).apply(_typed)
        except ValueError:
            raise self._damaged(path.name) from None

    def _damaged(self, files: str) -> InputError:
        return InputError(
            f"Cannot read the round {self.folder}: {files} is not laid out as it was written. "
            "Restore the file, or run that round again."
        )

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        """The calendar of each series in the run's data."""
        rows = self.record["specification"]
        return {row["series"]: Calendar.named(row["frequency"]) for row in rows}

    @cached_property
    def last_days(self) -> dict[str, np.datetime64]:
        """The last day of each series' data."""
        coverage = pd.DataFrame(self.table("coverage"))
        try:
            lasts = zip(coverage["series"], coverage["last"], strict=True)
            return {key: _last_days([last], self.calendars[key])[0] for key, last in lasts if last}
        except (ValueError, LookupError, TypeError):
            raise self._damaged("coverage.csv") from None

    def answers(self, targets: Iterable[str]) -> dict[str, tuple[Calendar, pd.DataFrame]]:
        """Return the calendar and the rows of each of these targets that the run has.

        The rows always have unconditional, assumptions and judgement, which add up to the mean.
        They gain the period's `ordinal` and last `day`, and `data_end`, the last day of the data.
        """
        name = _ANSWERS[self.command]
        table, last_days = pd.DataFrame(self.table(name)), self.last_days
        try:
            data_end = max(last_days.values())
            by_target = table[table["target"].isin(list(targets))].groupby("target")
            return {key: _dated(rows, self.calendars[key], data_end) for key, rows in by_target}
        except (ValueError, LookupError, TypeError):
            raise self._damaged(f"{name}.csv or coverage.csv") from None


def _dated(
    rows: pd.DataFrame, own: Calendar, data_end: np.datetime64
) -> tuple[Calendar, pd.DataFrame]:
    """Complete one target's rows. Their periods are longer than its `own` if they are averages."""
    kind = pd.Period(rows["period"].iloc[0]).freqstr[0]
    calendar = own if kind in (own.kind, "D") else Calendar(kind)
    if "origin" in rows:  # The run's other targets may have had later data.
        data_end = min(data_end, _last_days(rows["origin"], own)[0])
    mean, days = rows["mean"].astype(float), _last_days(rows["period"], calendar)
    rows = rows.assign(
        unconditional=rows.get("unconditional", mean),
        assumptions=rows.get("assumptions", 0.0),
        ordinal=calendar.ordinals(days),
        day=days,
        data_end=data_end,
    )
    # What the parts leave of the mean is judgement, unless it is only rounding.
    rest = mean - rows["unconditional"] - rows["assumptions"]
    stated = rows.get("judgement", 0.0)
    rows["judgement"] = rest.mask(
        (rest - stated).abs() <= 1e-12 * (mean.abs() + rest.abs()), stated
    )
    if (
        rows["judgement"].isna().any()
        or rows["units"].nunique() > 1
        or not rows["ordinal"].is_unique
    ):
        raise ValueError(rows)
    return calendar, rows.reset_index(drop=True)


def saved_runs(folder: str | os.PathLike[str]) -> list[SavedRun]:
    """List a folder's forecasts and nowcasts: its own, or a briefing's that succeeded."""
    if (found := read_record(folder := Path(folder))) is None:
        raise InputError(
            f"{folder} is not the folder of a run, as it has no {RECORD} that can be read. Name "
            "one that --out wrote, or else the files of an earlier round's data."
        )
    record, read = found
    if record.get("format", 0) not in range(FORMAT + 1):
        raise InputError(
            f"{folder} has the format {record['format']}, and this version reads up to {FORMAT}. "
            "Upgrade targetfactor."
        )
    if record.get("command") in _ANSWERS:
        return [SavedRun(folder, record, [read])]
    runs = []
    for section in record.get("sections", ()):
        if section["failure"] is None and section["folder"].startswith(tuple(_ANSWERS)):
            own = saved_runs(folder / Path(section["folder"]).name)
            runs += [replace(r, records=[read, *r.records], title=section["title"]) for r in own]
    return runs


def rounds_in(folder: Path) -> dict[Path, list[SavedRun]]:
    """Find a folder's rounds, in the order of their names: itself, or else the folders in it."""
    for places in ([folder], sorted(folder.glob("*"))):
        runs = {place: saved_runs(place) for place in places if read_record(place)}
        if rounds := {place: own for place, own in runs.items() if own}:
            return rounds
    return {}


def _ends_earlier(runs: Iterable[SavedRun], others: Iterable[SavedRun]) -> bool:
    """Tell whether these runs' data ends before that of the others. Damaged runs do not count."""
    own: list[np.datetime64] = []
    theirs: list[np.datetime64] = []
    for days, group in (own, runs), (theirs, others):
        for run in group:
            with suppress(InputError):
                days += run.last_days.values()
    return bool(own and theirs and max(own) < max(theirs))


def protect_rounds(out: Path, inputs: Iterable[str]) -> None:
    """Refuse to write in or below a round that is among the inputs, or over an earlier one."""
    places = [place for place in (out.resolve(), *out.resolve().parents) if read_record(place)]
    for folder in folders_among(list(inputs)) if places else ():
        for kept, runs in rounds_in(folder).items():
            # A section's round is the whole of its briefing.
            briefing = read_record(parent := kept.resolve().parent)
            names = [each["folder"] for each in briefing[0].get("sections", ())] if briefing else []
            whole = parent if kept.resolve().name in names else kept
            if any(map(whole.samefile, places)):
                raise InputError(
                    f"Writing to {out} would overwrite or alter {kept}, the record of a round that "
                    "this run takes as previous or compares with. Write to a new folder beside it."
                )
            if places[0] == out.resolve() and _ends_earlier(saved_runs(out), runs):
                raise InputError(
                    f"Writing to {out} would overwrite the record of a round that came before "
                    f"{kept}. Write to a new folder beside them."
                )


Wanted = Mapping[str, tuple[Units, Calendar]]  # Each target's units and periods today.


def matching_answers(
    runs: Iterable[SavedRun], wanted: Wanted, command: str
) -> tuple[list[tuple[SavedRun, pd.DataFrame]], dict[str, str]]:
    """Return the runs' answers that are in today's units and periods, those of `command` first.

    The second value says, for each target that has no such answer, what the runs have instead.
    """
    found, others = [], dict[str, str]()
    for run in sorted(runs, key=lambda run: run.command != command):
        for target, (calendar, rows) in run.answers(wanted).items():
            units, periods = wanted[target]
            # In the same periods, it does not matter whether `per` asked for them.
            names = {
                replace(units, per=per, is_binary=is_binary).words
                for per in (None, Calendar(periods.kind))
                for is_binary in (False, units.is_level)
            }
            if calendar == periods and rows["units"][0] in names:
                found.append((run, rows))
            else:
                theirs, ours = _stated(rows["units"][0], calendar), _stated(units.words, periods)
                others.setdefault(target, f"{target} as {theirs}, and this run as {ours}")
    matched = {rows["target"][0] for _, rows in found}
    return found, {target: text for target, text in others.items() if target not in matched}


def _stated(units: str, calendar: Calendar) -> str:
    return f'"{units}" ({calendar.name if calendar.code == calendar.kind else calendar.code})'


def published(
    previous: Any, wanted: Wanted, data_end: np.datetime64, command: str = "forecast"
) -> dict[str, tuple[SavedRun, pd.DataFrame]]:
    """Find each target's first run and its rows in the folders `previous`, as `answers` has them.

    `data_end` is the last day of today's data. The runs of today's `command` come first.
    A forecast must find one of its targets, and a nowcast may go without.
    """
    folders = folders_among(previous)
    runs = [run for folder in folders for run in saved_runs(folder)]
    found, others = matching_answers(runs, wanted, command)
    where = f"The previous round, {folders[-1]},"
    if others:
        raise InputError(
            f"{where} has {listing(others.values(), 1)}. Ask for the same units and periods "
            "(units, per), or give that round's data as previous."
        )
    first = {rows["target"][0]: (run, rows) for run, rows in reversed(found)}
    if not first and command == "forecast":
        raise InputError(
            f"{where} has no forecast of {listing(wanted)}. Name another folder, or drop previous."
        )
    if any(rows["data_end"][0] > data_end for _, rows in first.values()):
        raise InputError(f"{where} has later data than this run. Swap the two.")
    if absent := [target for target in wanted if target not in first]:
        warn(f"{where} has nothing for {listing(absent)}.", code="not-in-previous-round")
    return {target: first[target] for target in wanted if target in first}
