"""The settings of `nowcast` and `track_record`. Their docstrings say what each means."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, require_count, require_known
from ...io.settings import DataSettings
from ...paths.events import quantiles_asked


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
        if self.factors not in (None, "auto"):
            require_count("factors (unless 'auto')", self.factors, 1)
        if not isinstance(self.blocks, bool | np.bool_):
            raise InputError(
                "blocks must be True or False; the specification says what they are. For a table "
                "of your own, pass model=PTFA(blocks=table)."
            )


@dataclass(frozen=True, kw_only=True)
class NowcastSettings(NowcastingSettings):
    period: Any
    previous: Any
    previous_model: Any
    real_time: bool
    estimate: str | None
    quantiles: float | Sequence[float] | None
    events: str | Sequence[str] | None
    progress: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        quantiles_asked(self.quantiles)
        if self.estimate is not None:
            require_known("estimate", self.estimate, ("period", "vintage", "once"))
            if not self.real_time:
                raise InputError("estimate says when to estimate among vintages. Add --real-time.")
        if self.real_time and self.previous is not None:
            raise InputError("In real time each vintage has its previous one. Drop previous.")
        if self.previous_model is not None and self.previous is None:
            raise InputError("previous_model goes with a previous vintage. Add previous.")
