"""The settings that every job has: its data, and the sample to take of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..arguments import as_list
from ..data.panel import Reading, reading_of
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

    def require_kept(self, reading: Reading) -> None:
        """Refuse a target or a column, for a job that has them, that a specification left out."""
        for argument in ("target", "columns"):
            if (names := getattr(self, argument, None)) is not None:
                reading.require_kept(as_list(names), argument)

    def read(self) -> Reading:
        reading = reading_of(read(self.data, spec=self.spec, transform=self.transform))
        refuse_vintage_columns(as_list(getattr(self, "target", None)), reading.series)
        self.require_kept(reading)
        return reading
