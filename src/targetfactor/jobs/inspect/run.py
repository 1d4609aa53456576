"""Describing the data as it was read."""

import math

from ...data.choice import for_sample
from ...data.known import known_at
from ...data.outliers import OutlierRule
from ...data.panel import whole_grid
from ...data.series import Series
from ...io.spec.applying import spec_table
from ...notes import recording
from ...report.provenance import provenance, treatment_of
from .result import Inspection
from .settings import InspectSettings


def _adopted(item: Series, modelled: Series) -> Series:
    """Under transform "auto", make the chosen transformation and seasons the series' own."""
    if not item.adopts_choice:
        return item
    return item.stating(modelled.code).but(seasonal=True if modelled.season else item.seasonal)


def run_inspect(settings: InspectSettings) -> Inspection:
    """Read the data, and describe each series as it is stated and as a job would model it."""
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
