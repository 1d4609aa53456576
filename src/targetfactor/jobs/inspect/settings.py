"""The settings of `inspect`."""

from dataclasses import dataclass

from ...io.settings import DataSettings


@dataclass(frozen=True, kw_only=True)
class InspectSettings(DataSettings):
    raw: bool
