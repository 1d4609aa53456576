"""What one origin's forecasts come to, and the tables and notes that are made of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import pandas as pd

from ..data.calendars import Calendar
from ..data.cleaning import cell_listing
from ..data.outliers import DEFINITION
from ..errors import counted, listing, warn
from ..evaluation.origins import FinishedOrigin
from .realign import STALE_YEARS

_SAME_NOTE = 30  # notes that start with the same so many characters are of one kind


@dataclass(frozen=True)
class _Attempt:
    model: str
    target: str
    origin: int
    horizon: int


@dataclass(frozen=True)
class ForecastRow(_Attempt):
    """In the units asked for."""

    mean: float
    std: float
    lower: float
    upper: float
    df: float
    window_mean: float
    overlap: int  # the horizon plus the target's delay
    latest_level: float  # the target's latest known raw value
    growth_steps: int  # periods from that value to the one forecast


@dataclass(frozen=True)
class FailedFit(_Attempt):
    reason: str


@dataclass(frozen=True)
class OutlierCell:
    series: str
    period: int


@dataclass(frozen=True)
class OriginForecasts:
    rows: list[ForecastRow] = field(default_factory=list)
    failures: list[FailedFit] = field(default_factory=list)
    # What was done to the predictors:
    outliers: list[OutlierCell] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


RECORDS = ForecastRow, FailedFit, OutlierCell, OriginForecasts


def as_table(rows: Sequence[_Attempt], kind: type[_Attempt], calendar: Calendar) -> pd.DataFrame:
    """With origins as periods, and the period forecast after them."""
    table = pd.DataFrame(map(vars, rows), columns=[column.name for column in fields(kind)])
    origins, horizons = (table[name].to_numpy(dtype=int) for name in ("origin", "horizon"))
    table.insert(3, "period", calendar.index(origins + horizons))
    return table.assign(origin=calendar.index(origins))


def note_what_happened(runs: list[FinishedOrigin[OriginForecasts]], calendar: Calendar) -> None:
    """One warning for each kind of thing, however many windows saw it."""
    if left_out := dict.fromkeys(name for run in runs for name in run.answer.left_out):
        warn(
            f"Left out where they are constant or empty in the window, or over {STALE_YEARS} "
            f"years out of date: {listing(left_out, 30)}."
        )
    if moved := dict.fromkeys(name for run in runs for name in run.answer.moved):
        warn(
            "Not known up to the origin, so used with that delay in training too: "
            f"{listing(moved)}."
        )
    if outliers := {cell for run in runs for cell in run.answer.outliers}:
        ordered = sorted(outliers, key=lambda cell: (-cell.period, cell.series))
        cells = cell_listing(calendar, [(cell.series, cell.period) for cell in ordered])
        warn(
            f"Set aside {counted(len(outliers), 'outlier')} ({DEFINITION} window's median), "
            f"latest first: {cells}."
        )
    notes = [note for run in runs for note in run.notes]
    counts = Counter(note[:_SAME_NOTE] for note in notes)
    for kind, example in {note[:_SAME_NOTE]: note for note in notes}.items():
        warn(f"In {counts[kind]} of the fits: {example}")
