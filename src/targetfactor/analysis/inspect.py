"""What was read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ..data.calendars import labels
from ..data.known import known_at
from ..data.outliers import OutlierRule
from ..data.panel import whole_grid
from ..io.settings import DataSettings
from ..notes import recording
from ..report.content import Chart, Content
from ..report.provenance import provenance
from ..report.result import Result
from . import charts


@dataclass(frozen=True, kw_only=True)
class InspectSettings(DataSettings):
    raw: bool


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Inspection(Result):
    """`panel` has the period, then the series as the models get them.

    Outliers are counted in `coverage` but not removed: each model judges them in its own window.
    """

    panel: pd.DataFrame
    _widths: list[int]  # the most rows that one period of each series spans

    def _content(self) -> Content:
        counts = self.coverage["frequency"].value_counts()
        frequencies = ", ".join(f"{count} {name}" for name, count in counts.items())
        first, last = labels(self.panel.iloc[[0, -1], 0])
        availability = partial(charts.availability, panel=self.panel, widths=self._widths)
        return Content(
            command="inspect",
            title="Data as read",
            headline=[f"{len(self.coverage)} series ({frequencies}), {first} to {last}."],
            shown={"Series": self.coverage},
            charts={"availability": Chart(availability, per_target=False)},
        )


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
    settings = InspectSettings(
        data=data, spec=spec, transform=transform, start=start, end=end, raw=raw
    )
    return run_inspect(settings)


def run_inspect(settings: InspectSettings) -> Inspection:
    with recording() as notes:
        reading = settings.read()
        series = list(known_at(reading.series, settings.end).values())
        grid = whole_grid(series, raw=settings.raw, start=settings.start)
    common = provenance(settings, reading, series, notes)
    common["coverage"]["outliers"] = OutlierRule.fit(grid.values).cells(grid.values).sum(axis=0)
    return Inspection(
        panel=grid.frame().reset_index(allow_duplicates=True),
        _widths=[math.ceil(grid.calendar.per_year / item.calendar.per_year) for item in series],
        **common,
    )
