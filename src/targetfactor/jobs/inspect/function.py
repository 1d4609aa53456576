"""What was read."""

from collections.abc import Mapping, Sequence
from typing import Any

from .result import Inspection
from .run import run_inspect
from .settings import InspectSettings


def inspect(
    data: Any,
    *,
    raw: bool = False,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
) -> Inspection:
    """Show each series' frequency, span, gaps and transformation; `raw` skips transformations.

    `columns` and `drop` pick the series, by name or by a pattern such as "IP*".
    """
    settings = InspectSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        columns=columns,
        drop=drop,
        raw=raw,
    )
    return run_inspect(settings)
