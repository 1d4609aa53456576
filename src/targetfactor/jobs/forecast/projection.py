"""The projection table: targets down, and a few actual periods and then the forecasts across."""

import pandas as pd

from ...data.calendars import labels
from ...report.grid import Line

_ACTUAL_PERIODS = 3  # With twelve or thirteen forecasts, so many still fit across a sheet.


def projected_lines(forecasts: pd.DataFrame, past: pd.DataFrame) -> dict[str, Line]:
    """Give each target's forecasts, with its actual values in the table's other periods."""
    ahead = pd.PeriodIndex(forecasts["period"]).unique()
    before = past[past.index < ahead.min()].dropna(how="all").index[-_ACTUAL_PERIODS:]
    shown, lines = past.reindex(before.append(ahead)), {}
    for target, rows in forecasts.groupby("target", sort=False):
        means = Line.of("", rows, "mean").values
        actual = {p: value for p, value in shown[target].dropna().items() if p not in means}
        lines[str(target)] = Line("", {**actual, **means}, set(actual))
    return lines


def projection_table(lines: dict[str, Line]) -> pd.DataFrame:
    """Lay the lines out as projection.csv has them."""
    periods = sorted({period for line in lines.values() for period in line.values})
    values = [[line.values.get(period) for period in periods] for line in lines.values()]
    table = pd.DataFrame(values, columns=labels(periods), dtype=float)
    table.insert(0, "target", list(lines))
    return table
