"""What was read."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ..data.calendars import labels
from ..data.choice import for_sample
from ..data.known import known_at
from ..data.outliers import OutlierRule
from ..data.panel import whole_grid
from ..data.series import Series
from ..io.settings import DataSettings
from ..io.spec_table import spec_table
from ..notes import recording
from ..report.content import Chart, Content
from ..report.provenance import provenance, treatment_of
from ..report.result import Result
from . import charts

_MOST_TABLES = 20  # in the headline


@dataclass(frozen=True, kw_only=True)
class InspectSettings(DataSettings):
    raw: bool


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Inspection(Result):
    """`panel` has the period, then the series under their stated transformations.

    Under transform="auto", `spec` is their specification, to edit and pass back. Outliers are
    counted in `coverage` but not removed, and its `modelled_as` is what the whole sample suggests:
    each job judges both in its own window. Its `found_in` says where in its file each series is.
    """

    panel: pd.DataFrame
    spec: pd.DataFrame | None
    _widths: list[int]  # the most rows that one period of each series spans

    def _content(self) -> Content:
        counts = self.coverage["frequency"].value_counts()
        frequencies = ", ".join(f"{count} {name}" for name, count in counts.items())
        first, last = labels(self.panel.iloc[[0, -1], 0])
        differs = (self.coverage["modelled_as"] != self.coverage["transformation"]).any()
        hidden = ["found_in"] if differs else ["found_in", "modelled_as"]
        availability = partial(charts.availability, panel=self.panel, widths=self._widths)
        return Content(
            command="inspect",
            title="Data as read",
            headline=[
                f"{len(self.coverage)} series ({frequencies}), {first} to {last}.",
                *_tables_found(self.coverage),
            ],
            shown={"Series": self.coverage.drop(columns=hidden)},
            charts={"availability": Chart(availability, per_target=False)},
        )


def _tables_found(coverage: pd.DataFrame) -> list[str]:
    counts = Counter(filter(None, coverage["found_in"]))
    lines = [f"{place} ({count} series)." for place, count in counts.items()]
    if len(lines) > _MOST_TABLES:
        rest = len(lines) - _MOST_TABLES
        lines[_MOST_TABLES:] = [f"The other {rest} are in the coverage table, under found_in."]
    return lines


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


def _adopted(item: Series, modelled: Series) -> Series:
    """Under transform "auto", with the choices as its own."""
    if not item.adopts_choice:
        return item
    return item.stating(modelled.code).but(seasonal=True if modelled.season else item.seasonal)


def run_inspect(settings: InspectSettings) -> Inspection:
    with recording() as notes:
        reading = settings.read()
        known = list(known_at(reading.series, settings.end).values())
        modelled = for_sample(known, None, settings.start)
        series = [_adopted(*pair) for pair in zip(known, modelled, strict=True)]
        grid = whole_grid(series, raw=settings.raw, start=settings.start)
    common = provenance(settings, reading, series, notes)
    coverage = common["coverage"]
    descriptions = {name: coverage.pop(name) for name in ("label", "units") if name in coverage}
    common["coverage"] = coverage.assign(
        outliers=OutlierRule.fit(grid.values).cells(grid.values).sum(axis=0),
        modelled_as=[treatment_of(item.but(is_stated=True)) for item in modelled],
        **descriptions,
        found_in=[item.found_in for item in series],
    )
    return Inspection(
        spec=spec_table(series) if reading.options.get("transform_auto") else None,
        panel=grid.frame().reset_index(allow_duplicates=True),
        _widths=[math.ceil(grid.calendar.per_year / item.calendar.per_year) for item in series],
        **common,
    )
