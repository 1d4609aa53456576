"""The tables that show what a round assumed and judged, and what came of it."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from ...data.units import Units
from ...io.given.rows import Elasticity
from ...io.given.values import LONG_RUN_PERIOD
from ...report.grid import Grid, Line
from ...report.names import Names
from ...report.section import Columns, Table, number_cells, numbers
from ...report.words import briefly, capitalised, digits_to_show, number
from ..outlook import Outlook

_MOST_ASSUMED = 12  # Of a longer assumed path, only the ends and the extremes are listed.
_NEGLIGIBLE = 1e-7  # A part under this share of the answers is rounding error, and is not shown.


def scenario_title(name: str) -> str:
    return "Scenario" if name == "scenario" else f"Scenario: {name}"


def _path_in_words(rows: pd.DataFrame) -> str:
    """List every value or, of a long path, the first, the lowest, the highest and the last."""
    values = rows["value"]
    is_long = len(rows) > _MOST_ASSUMED
    kept = [*rows.index[[0, -1]], values.idxmin(), values.idxmax()] if is_long else rows.index
    shown = rows.loc[rows.index.isin(kept), ["period", "value"]].to_numpy()
    words = "; ".join(f"{briefly(period)}: {value:,.10g}" for period, value in shown)
    return f"{words} (the ends and extremes of {len(rows)} values)" if is_long else words


def assumptions_table(assumed: pd.DataFrame, names: Names) -> Table:
    """List each assumed path: those of the central forecast, and then those of the scenarios."""
    paths = assumed.groupby(["scenario", "series"], sort=False)
    cases, series = zip(*(key for key, _ in paths), strict=True)
    columns: Columns = {
        "In": [scenario_title(case) if case else "Forecast" for case in cases] * any(cases),
        "Series": names.cells(series),
        "Units": [names.units(n, Units(names.series[n].published_as or "1")) for n in series],
        "Path": [_path_in_words(rows) for _, rows in paths],
    }
    return Table("What is assumed", columns)


def judgement_table(judged: pd.DataFrame, units: Sequence[Units], names: Names) -> Table:
    """List each judgement with its reason, and its number before and after."""
    rows, texts = list(judged.itertuples()), []
    for row in rows:
        is_set, digits = math.isnan(row.add), digits_to_show([row.before, row.after])
        stated = f"{row.value:,.10g}" if is_set else f"{row.add:+,.10g}"
        verb = "Settles at " if row.period == LONG_RUN_PERIOD else "Set to " * is_set
        digits = max(digits - 1, len(stated.partition(".")[2][:6]))
        texts.append((verb + stated, number(row.before, digits), number(row.after, digits)))
    stated_texts, before, after = zip(*texts, strict=True)
    columns: Columns = {
        "Series": names.cells(judged["target"]),
        "Units": [names.units(row.target, own) for row, own in zip(rows, units, strict=True)],
        "Period": [
            capitalised(p) if p == LONG_RUN_PERIOD else briefly(p) for p in judged["period"]
        ],
        "Judgement": stated_texts,
        "Before": number_cells(before),
        "After": number_cells(after),
        "Reason": judged["reason"],
    }
    return Table("Judgement, and its reasons", columns)


def elasticity_table(elasticities: Sequence[Elasticity], names: Names) -> Table:
    drivers, targets, horizons, responses = zip(*elasticities, strict=True)
    columns: Columns = {
        "A lasting rise of one in": names.cells(drivers),
        "Moves": names.cells(targets),
        "At horizon": numbers(horizons, 0),
        "By": number_cells(f"{response:+g}" for response in responses),
    }
    return Table("Elasticities that the scenarios use", columns)


def _moving_parts(rows: pd.DataFrame, columns: Sequence[str]) -> list[Line]:
    """Give a signed line for each column that is not zero throughout."""
    least = _NEGLIGIBLE * rows["mean"].abs().max()
    moving = [column for column in columns if (rows[column].abs() > least).any()]
    return [Line.of(capitalised(c.replace("_", " ")), rows, c, is_signed=True) for c in moving]


def stage_grids(outlooks: Sequence[Outlook], revisions: pd.DataFrame | None) -> Iterator[Grid]:
    """Yield the way from the model to the final forecast, and from the previous round to it."""
    stages, revised = [], []
    for outlook in outlooks:
        anchor = outlook.rows.get("long_run", 0.0)
        rows = outlook.rows.assign(long_run=anchor, judgement=outlook.rows["judgement"] - anchor)
        if parts := _moving_parts(rows, ["assumptions", "long_run", "judgement"]):
            final, model = Line.of("", rows, "mean"), Line.of("Model", rows, "unconditional")
            stages.append(outlook.variable(final, model, *parts))
        if revisions is not None and len(rows := outlook.own(revisions).dropna()):
            rounded = rows[["mean", "previous"]].round(outlook.digits)  # as the projection has them
            whole = rows.assign(whole=rounded["mean"] - rounded["previous"])
            parts = _moving_parts(rows, ["data", "assumptions", "judgement"])
            revised.append(outlook.variable(Line.of("", whole, "whole", is_signed=True), *parts))
    if stages:
        yield Grid("The final forecast, and its parts", stages)
    if any(line.label != "Data" for each in revised for line in each.lines[1:]):
        yield Grid("The revision since the previous round, and its parts", revised)
