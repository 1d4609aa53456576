"""The options of `track_record`."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from ...errors import InputError
from ...io.settings import require_order
from ...options import forms
from ...options.declaration import Option
from ..nowcast.settings import NowcastingSettings
from ..settings import ReplaySettings, estimator_given

if TYPE_CHECKING:
    import os

    from ...models.ptfa import PTFA


def _check_first_origin(first_origin: Any, last_origin: Any, end: Any, real_time: bool) -> None:
    if first_origin is None and not real_time:
        raise InputError(
            "Name the first period to nowcast from, with --first-origin (first_origin=). "
            "Only under --real-time is there a default."
        )
    require_order(first_origin, end, "end")
    require_order(first_origin, last_origin, "last_origin")


@dataclass(frozen=True)
class TrackRecordSettings(ReplaySettings, NowcastingSettings):
    """The options of `track_record`."""

    target: Annotated[str, Option(forms.OneName(), "The series to nowcast.")]
    first_origin: Annotated[
        Any,
        Option(
            forms.Period(),
            "The first period to nowcast from. In real time the default is the first vintage.",
            check=_check_first_origin,
        ),
    ] = None
    _: KW_ONLY
    last_origin: Annotated[
        Any,
        Option(
            forms.Period(),
            "The last period to nowcast from. Unlike the sample's end, it keeps the ragged edge "
            "and the later vintages.",
        ),
    ] = None
    model: Annotated[
        "PTFA | str | os.PathLike[str] | None",
        Option(
            forms.File(),
            "A model file, whose options are used in place of the default's.",
            in_python="It may also be a `PTFA`.",
            settle=estimator_given,
        ),
    ] = None
