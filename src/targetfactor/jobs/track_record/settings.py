"""The options of `track_record`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from ...errors import InputError
from ...io.settings import require_order
from ...options.declaration import Option
from ...options.forms import Choice, File, OneName, Period
from ..nowcast.settings import NowcastingSettings
from ..settings import ModelOrFile, ReplaySettings, estimator_given


def _check_first_origin(first_origin: Any, last_origin: Any, end: Any, real_time: bool) -> None:
    if first_origin is None and not real_time:
        raise InputError(
            "Name the first period to nowcast from, with --first-origin (first_origin=). "
            "Only under --real-time is there a default."
        )
    require_order(first_origin, end, "end")
    require_order(first_origin, last_origin, "last_origin")


def _check_origins(origins: str, real_time: bool) -> None:
    if origins == "vintage" and not real_time:
        raise InputError(
            "origins 'vintage' needs vintages. Add --real-time (real_time=True), or leave origins "
            "out."
        )


@dataclass(frozen=True)
class TrackRecordSettings(ReplaySettings, NowcastingSettings):
    """The options of `track_record`."""

    target: Annotated[str, Option(OneName())]
    """The series to nowcast."""
    first_origin: Annotated[Any, Option(Period(), check=_check_first_origin)] = None
    """The first period to nowcast from. In real time the default is the first vintage."""
    _: KW_ONLY
    last_origin: Annotated[Any, Option(Period())] = None
    """The last period to nowcast from. Unlike the sample's end, it keeps the ragged edge and the
    later vintages."""
    origins: Annotated[str, Option(Choice("period", "vintage"), check=_check_origins)] = "period"
    """When to nowcast: at the end of each "period" of the model's calendar or, in real time, at
    each "vintage". A step is then a week."""
    model: Annotated[ModelOrFile, Option(File(), settle=estimator_given)] = None
    """A model file, whose options are used in place of the default's.

    It may also be a `PTFA`."""
