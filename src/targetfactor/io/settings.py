"""The settings that every job has: its data, and the sample to take of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..arguments import as_list, as_names
from ..data.panel import Reading, reading_of
from ..data.selection import Selection
from .sources import read
from .vintage_names import refuse_vintage_columns


@dataclass(frozen=True, kw_only=True)
class DataSettings:
    """Each job's settings extend these. Their fields are its function's arguments, as given."""

    data: Any
    spec: Any
    transform: Mapping[str, str | int] | str | None
    start: Any
    end: Any
    columns: str | Sequence[str] | None = None
    drop: str | Sequence[str] | None = None

    def _targets(self) -> list[str]:
        target = getattr(self, "target", None)
        return [] if target is None else as_names(target)

    def selection(self, kept: Sequence[str] = ()) -> Selection:
        """`kept` are spared beside the targets, as a fitted model's own are."""
        return Selection.of(self.columns, self.drop, [*self._targets(), *as_names(list(kept))])

    def require_kept(self, reading: Reading) -> None:
        """Refuse a target or a column, for a job that has them, that a specification left out."""
        for argument in ("target", "columns"):
            if (names := getattr(self, argument, None)) is not None:
                reading.require_kept(as_list(names), argument)

    def read_all(self) -> Reading:
        """Every series, once it is clear that `columns` and `drop` name some of them."""
        reading = reading_of(read(self.data, spec=self.spec, transform=self.transform))
        selection = self.selection()
        reading = reading.including_empty(
            [*selection.kept, *(selection.columns or ()), *selection.drop]
        )
        refuse_vintage_columns(self._targets(), reading.series)
        self.require_kept(reading)
        for name in self._targets():
            reading.require_target(name)
        selection.check(reading)
        return reading

    def read(self) -> Reading:
        """The series that the job is to use."""
        return self.selection().applied_to(self.read_all())


def read_previous(data: Any, current: Reading, spec: Any = None) -> Reading:
    """An earlier round's data, whose names are settled as today's were."""
    previous = reading_of(read(data, spec=spec, prefer=current.options.get("prefer")))
    return previous.including_empty(current.series)
