"""The options `columns` and `drop`, which pick a job's predictors."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from ..arguments import as_names, is_among, matching
from ..errors import InputError, listing, warn
from .known import SeriesByName
from .panel import Reading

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
