"""The settings of `replicate`. Its docstring says what each means."""

from dataclasses import dataclass
from typing import Any

from ..evaluation.parallel import RunSettings


@dataclass(frozen=True, kw_only=True)
class ReplicationSettings(RunSettings):
    name: str
    data: list[Any]
    quick: bool
