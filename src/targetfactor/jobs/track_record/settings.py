"""The settings of `track_record`. Its docstring says what each means."""

from dataclasses import dataclass
from typing import Any

from ...evaluation.parallel import RunSettings
from ..nowcast.settings import NowcastingSettings


@dataclass(frozen=True, kw_only=True)
class TrackRecordSettings(RunSettings, NowcastingSettings):
    first_origin: Any
    last_origin: Any
    real_time: bool
    actual: str | None
    compare: Any
