"""The settings of `index`. Its docstring says what each means."""

from collections.abc import Sequence
from dataclasses import dataclass

from ... import limits
from ...errors import require_count
from ...io.settings import DataSettings


@dataclass(frozen=True, kw_only=True)
class IndexSettings(DataSettings):
    target: str | Sequence[str]
    factors: int | str | None
    lead: int
    joint: bool
    anchor: str | None
    frequency: str | None
    level: float
    outliers: bool
    relevance: float | None

    def __post_init__(self) -> None:
        require_count("lead", self.lead, 0, limits.HORIZON)
