"""What the page says of an index."""

import pandas as pd

from ...errors import counted
from ...report.names import Names
from ...report.section import Answer, Block, Cell, Figure, Heading, Section, Table, numbers
from ...report.words import briefly, in_words, number, when
from .charts import index_name

_MOST_PARTS = 6


def _signed(value: float) -> str:
    return number(value, 2, signed=True)


def _heading(target: str, names: Names) -> Cell:
    name = names.cell(target)
    return Cell("Joint index") if target == "joint" else Cell(f"Index for {name.text}", name.note)


def _answer(table: pd.DataFrame, target: str, names: Names, level: float) -> Answer:
    last, before = table.iloc[-1], table.iloc[-2]
    lower, upper = (_signed(last[f"{target}_{side}"]) for side in ("lower", "upper"))
    return Answer(
        series=_heading(target, names),
        units="standard deviations from its mean",
        period=Cell(briefly(last["period"]), "index"),
        value=Cell(
            _signed(last[target]), f"was {_signed(before[target])} in {briefly(before['period'])}"
        ),
        interval=Cell(f"{lower} to {upper}", f"{100 * level:g}% chance"),
    )


def _largest(contributions: pd.DataFrame, target: str, names: Names) -> Table:
    rows = contributions[contributions["target"] == target]
    period = rows["period"].max()
    rows = rows[rows["period"] == period].sort_values("contribution", key=abs, ascending=False)
    columns = {
        "Series": names.cells(rows["series"][:_MOST_PARTS]),
        "Contribution": numbers(rows["contribution"][:_MOST_PARTS], 2, signed=True),
    }
    return Table(f"The largest contributions in {in_words(period)}", columns)


def section(tables: dict[str, pd.DataFrame], names: Names, level: float, lead: int) -> Section:
    """`tables` are those of `Index`."""
    table, sentences = tables["index"], []
    blocks: list[Block] = []
    last = table.iloc[-1]
    ahead = f", {counted(lead, 'period')} ahead," if lead else ""
    for row in tables["diagnostics"].itertuples():
        target = str(row.target)
        side = "above" if last[target] >= 0 else "below"
        sentences.append(
            f"The index for {index_name(target, names)}{ahead} stands {abs(last[target]):.2f} "
            f"standard deviations {side} its mean {when(last['period'])}. It correlates "
            f"{row.with_first_component:z.2f} with the first principal component."
        )
        blocks.append(Heading(_heading(target, names)))
        blocks += [Figure("contributions", target), Figure("bands", target)]
        blocks.append(_largest(tables["contributions"], target, names))
    answers = [_answer(table, target, names, level) for target in tables["diagnostics"]["target"]]
    return Section(summary=answers, sentences=sentences, blocks=blocks)
