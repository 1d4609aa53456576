"""What happened to an origin's predictors, and the notes that say so."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...data.calendars import Calendar
from ...data.cleaning import cell_listing, note_shifts
from ...data.outliers import DEFINITION
from ...errors import counted, listing, warn
from .realign import STALE_YEARS

_SAME_NOTE = 30  # notes that start with the same so many characters are of one kind


@dataclass(frozen=True)
class OutlierCell:
    series: str
    period: int


@dataclass(frozen=True)
class Treatment:
    """What was done to one origin's predictors. `moved` ones were realigned."""

    outliers: list[OutlierCell] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    shifted: list[str] = field(default_factory=list)


def note_treatments(treatments: Sequence[Treatment], calendar: Calendar) -> None:
    """One warning for each kind of thing, however many windows saw it."""
    if left_out := dict.fromkeys(name for each in treatments for name in each.left_out):
        warn(
            f"Left out where they are constant or empty in the window, or over {STALE_YEARS} "
            f"years out of date: {listing(left_out, 30)}."
        )
    if moved := dict.fromkeys(name for each in treatments for name in each.moved):
        warn(
            "Not known up to the origin, so used with that delay in training too: "
            f"{listing(moved)}."
        )
    if outliers := {cell for each in treatments for cell in each.outliers}:
        ordered = sorted(outliers, key=lambda cell: (-cell.period, cell.series))
        cells = cell_listing(calendar, [(cell.series, cell.period) for cell in ordered])
        warn(
            f"Set aside {counted(len(outliers), 'outlier')} ({DEFINITION} window's median), "
            f"latest first: {cells}."
        )
    note_shifts(list(dict.fromkeys(treatments[-1].shifted)))


def note_repeats(notes: Sequence[str]) -> None:
    """One warning for each kind of note that the fits gave."""
    counts = Counter(note[:_SAME_NOTE] for note in notes)
    for kind, example in {note[:_SAME_NOTE]: note for note in notes}.items():
        warn(f"In {counts[kind]} of the fits: {example}")
