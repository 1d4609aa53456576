"""What was read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ..data.calendars import labels
from ..data.outliers import beyond, outlier_bounds
from ..data.panel import cut_end, finest, on_grid, span
from ..io.sources import read
from ..notes import recording
from .result import Result, record


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Inspection(Result):
    """`panel` has the period, then the series as the models get them.

    Outliers are counted in `coverage` but not removed: each model judges them in its own window.
    """

    _kind: ClassVar[str] = "inspect"
    panel: pd.DataFrame
    _widths: list[int]  # the most rows that one period of each series spans

    def _headline(self) -> list[str]:
        counts = self.coverage["frequency"].value_counts()
        first, last = labels(self.panel.iloc[[0, -1], 0])
        kinds = ", ".join(f"{count} {name}" for name, count in counts.items())
        return [f"{len(self.coverage)} series ({kinds}), {first} to {last}."]

    def _shown(self) -> dict[str, pd.DataFrame]:
        return {"Series": self.coverage}


def inspect(
    data: Any,
    *,
    raw: bool = False,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | None = None,
) -> Inspection:
    """Show each series' frequency, span, gaps and transformation; `raw` skips transformations."""
    with recording() as notes:
        panel = read(data, spec=spec, transform=transform)
        series = list(cut_end(panel._series, end).values())
        calendar = finest(series)
        shown = series if raw else [item.transformed() for item in series]
        grid = on_grid(shown, calendar, *span(series, calendar, start))
    common = record(panel, notes, {"raw": raw, "start": start, "end": end})
    common["coverage"]["outliers"] = beyond(grid.values, outlier_bounds(grid.values)).sum(axis=0)
    return Inspection(
        panel=grid.frame().reset_index(allow_duplicates=True),
        _widths=[-(-calendar.per_year // item.calendar.per_year) for item in series],
        **common,
    )
