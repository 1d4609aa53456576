"""The settings of `nowcast` and `track_record`. Their docstrings say what each means."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.settings import DataSettings


@dataclass(frozen=True, kw_only=True)
class NowcastingSettings(DataSettings):
    """Those that the two jobs share."""

    target: str | Sequence[str] | None
    factors: int | str | None
    model: Any
    blocks: bool
    frequency: str | None
    exclude: str | Sequence[str] | None
    level: float
    outliers: bool

    def __post_init__(self) -> None:
        if not isinstance(self.blocks, bool | np.bool_):
            raise InputError(
                "blocks must be True or False; the specification says what they are. For a table "
                "of your own, pass model=PTFA(blocks=table)."
            )


@dataclass(frozen=True, kw_only=True)
class NowcastSettings(NowcastingSettings):
    period: Any
    previous: Any
