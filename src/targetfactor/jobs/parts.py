"""A total's parts as a reader sees them, in a forecast or a nowcast."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ..data.totals import DISCREPANCY
from ..report.grid import Grid, Line
from ..report.section import Block, Chart
from ..report.words import in_words, number
from .outlook import Outlook
from .stacks import draw_contributions

PAST_PERIODS = 8  # The chart has so many published periods before the answers.
_MOST_LINES = 12  # A table lists the largest parts, and sums the others.
_OTHERS = "Other parts"
_PRESENT_TENSE, _PAST_TENSE = ("should add {}", "should take {} off"), ("added {}", "took {} off")


def in_breakdowns(
    outlook: Outlook, table: pd.DataFrame | None
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a total's rows in each of its breakdowns, after the words that tell those apart."""
    if table is not None:
        by_breakdown = outlook.own(table).groupby("breakdown")
        for breakdown, rows in by_breakdown:
            yield f" (breakdown {breakdown})" * (len(by_breakdown) > 1), rows


def numbered(chart: str, rows: pd.DataFrame) -> str:
    """Name a chart of one breakdown. From the second on, the name ends in its number."""
    return f"{chart}-{rows['breakdown'].iloc[0]}".removesuffix("-1")


def _lines(outlook: Outlook, rows: pd.DataFrame) -> list[Line]:
    sizes = rows["contribution"].abs().groupby(rows["part"]).sum()
    shown = sizes[sizes > 0].nlargest(_MOST_LINES).index
    labels = rows["part"].map(outlook.names.label).where(rows["part"].isin(shown), _OTHERS)
    merged = rows[rows["part"].map(sizes) > 0].assign(label=labels)
    merged = merged.groupby(["label", "period"], sort=False)["contribution"].sum().reset_index()
    is_signed = not outlook.units.is_level
    merged = merged.sort_values("label", key=lambda label: label == _OTHERS, kind="stable")
    by_label = merged.groupby("label", sort=False)
    return [Line.of(str(name), own, "contribution", is_signed=is_signed) for name, own in by_label]


def part_blocks(
    outlook: Outlook, parts: pd.DataFrame | None, past: pd.DataFrame | None
) -> Iterator[Block]:
    """Yield the chart and the table of each of a total's breakdowns."""
    for which, rows in in_breakdowns(outlook, parts):
        assert past is not None
        before = outlook.own(past[past["breakdown"] == rows["breakdown"].iloc[0]]).dropna()
        both = pd.concat([before[before["period"] < rows["period"].min()], rows])
        title = f"{outlook.name}: the contribution of each part{which}"
        draw = partial(
            draw_contributions,
            outlook=outlook,
            wide=both.pivot_table("contribution", "period", "part", sort=False),
            of_method=[DISCREPANCY],
            total_name="Total",
            title=title,
            first_answer=rows["period"].min(),
        )
        yield Chart(numbered("parts", rows), draw, outlook.target)
        variable = outlook.variable(Line.of("", outlook.rows, "mean"), *_lines(outlook, rows))
        yield Grid(f"Contributions by part{which}", [variable])


def part_sentence(outlook: Outlook, table: pd.DataFrame | None, column: str) -> Iterator[str]:
    """Name the parts that add most and take most off, in the `contribution` or in the `impact`."""
    is_news = column == "impact"
    if table is None or (outlook.units.is_level and not is_news):
        return
    rows = outlook.in_period(table[(table["breakdown"] == 1) & (table["part"] != DISCREPANCY)])
    moves = rows.set_index("part")[column].round(outlook.digits + 1).sort_values()
    verbs, words = _PAST_TENSE if is_news else _PRESENT_TENSE, []
    for part, move in [*moves[moves > 0].tail(1).items(), *moves[moves < 0].head(1).items()]:
        size = number(abs(move), outlook.digits + 1) + " points" * outlook.units.is_per_cent
        words.append(f"{outlook.names.label(str(part))} {verbs[int(move < 0)].format(size)}")
    lead = "Since the previous vintage" if is_news else f"For {in_words(outlook.period)}"
    if words:
        total = outlook.names.label(outlook.target)
        yield f"{lead}, among the parts of {total}, {' and '.join(words)}."
