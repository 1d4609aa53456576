"""Choosing a job's targets and predictors among the series, and a calendar for them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from ..arguments import as_names, is_among, matching
from ..errors import InputError, listing, require_known, warn
from .calendars import Calendar
from .known import SeriesByName
from .panel import Reading, finest
from .series import Series

_LEFT_OUT = "which --columns or --drop (columns=, drop=) leaves out. Keep it among the predictors."


def _named_by(patterns: Sequence[str], names: Collection[str]) -> list[str]:
    present = [pattern for pattern in patterns if is_among(pattern, names)]
    return [name for pattern in present for name in matching(pattern, names, "series")]


@dataclass(frozen=True)
class Selection:
    """The names or patterns of the series to keep and to drop."""

    columns: tuple[str, ...] | None = None  # names or patterns; None for every series
    drop: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()  # whatever those two say: the targets

    @classmethod
    def of(cls, columns: Any, drop: Any, kept: Sequence[str]) -> "Selection":
        if columns is not None and not as_names(columns):
            raise InputError("Name at least one column.")
        return cls(
            columns=None if columns is None else tuple(as_names(columns)),
            drop=() if drop is None else tuple(as_names(drop)),
            kept=tuple(kept),
        )

    def asked(self) -> list[tuple[str, str]]:
        """Return each name or pattern, with what a message calls it."""
        columns = [(pattern, "column") for pattern in self.columns or ()]
        return columns + [(pattern, "series to drop") for pattern in self.drop]

    def note_targets(self) -> None:
        if spared := [name for name in self.drop if name in self.kept]:
            warn(f"Did not drop {listing(spared)}, as a target is always kept.", code="target-kept")

    def check(self, reading: Reading) -> None:
        """Refuse a name or pattern that stands for no series."""
        for pattern, kind in self.asked():
            matching(pattern, [*reading.series, *reading.left_out], kind)
        self.note_targets()

    def among(self, series: SeriesByName) -> SeriesByName:
        """Return the targets, then the series of `columns` in order. Absent ones are skipped."""
        if not self.asked():
            return series
        wanted = list(series)
        if self.columns is not None:
            wanted = [name for name in series if name in self.kept]
            wanted += _named_by(self.columns, series)
        dropped = set(_named_by(self.drop, series)) - set(self.kept)
        return {name: series[name] for name in wanted if name not in dropped}

    def applied_to(self, reading: Reading) -> Reading:
        series = self.among(reading.series)
        if not series:
            raise InputError(
                "--columns and --drop (columns=, drop=) leave no series of "
                f"{listing(reading.sources)}. Keep at least one."
            )
        return reading.keeping(series, _LEFT_OUT)


def pick_targets(series: SeriesByName, names: Any) -> list[Series]:
    chosen = as_names(names)
    if not chosen:
        raise InputError("Name at least one target.")
    for name in chosen:
        require_known("target", name, series)
        if not len(series[name].observed):
            raise InputError(f"The target {name} has no observations in the sample.")
    return [series[name] for name in chosen]


def all_but(series: SeriesByName, targets: Sequence[Series]) -> list[Series]:
    names = {item.name for item in targets}
    return [item for item in series.values() if item.name not in names]


def require_one_frequency(targets: Sequence[Series], remedy: str = "Run them separately.") -> None:
    if len({item.calendar for item in targets}) > 1:
        which = ", ".join(f"{item.name} is {item.calendar.name}" for item in targets)
        raise InputError(f"The targets differ in frequency ({which}). {remedy}")


def model_calendar(
    predictors: Sequence[Series], targets: Sequence[Series], frequency: str | None
) -> Calendar:
    """Return a dynamic model's calendar. By default, days and weeks are averaged to months."""
    every = [*predictors, *targets]
    calendar = finest(every)
    if frequency == "native":
        return calendar
    if frequency is not None:
        wanted = Calendar.named(frequency)
        if wanted.per_year > calendar.per_year and wanted.kind != "D":
            raise InputError(f"frequency cannot be {wanted.name}: the data is {calendar.name}.")
        same_kind = [item.calendar for item in every if item.calendar.kind == wanted.kind]
        return same_kind[0] if same_kind else min(calendar, wanted, key=lambda c: c.per_year)
    if calendar.per_year > 12 and finest(targets).per_year <= 12:
        warn(
            "Daily and weekly series were averaged to months.",
            code="series-averaged",
            remedy="Frequency 'native' keeps them.",
        )
        return Calendar("M")
    return calendar
