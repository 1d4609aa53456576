"""The settings that every job has: its data, and the sample to take of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..data.panel import Reading, reading_of
from .sources import read


@dataclass(frozen=True, kw_only=True)
class DataSettings:
    """Each job's settings extend these. Their fields are its function's arguments, as given."""

    data: Any
    spec: Any
    transform: Mapping[str, str | int] | str | None
    start: Any
    end: Any

    def read(self) -> Reading:
        return reading_of(read(self.data, spec=self.spec, transform=self.transform))
