"""Names of series that take several lines of a heading."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from .sheets import Line


def spread(line: Line, columns: Iterable[int]) -> Line:
    """Repeat each heading over the empty cells to its right, which it is taken to span."""
    filled, text = {}, ""
    for j in range(max(columns, default=0) + 1):
        filled[j] = text = line.get(j, text)
    return filled


def joined(lines: Sequence[Line], columns: Iterable[int]) -> Line:
    return {j: " ".join(filter(None, (line.get(j) for line in lines))) for j in columns}


def repeated(names: Line, series: Collection[int]) -> list[int]:
    """List the columns of the series that share a name."""
    counts = Counter(name for j, name in names.items() if j in series)
    return [j for j, name in names.items() if j in series and counts[name] > 1]


def by_section(names: Line, series: Collection[int]) -> Line:
    """Prefix names that repeat with their section's title, which is a name without numbers."""
    titles = spread({j: name for j, name in names.items() if j not in series}, series)
    return names | joined([titles, names], repeated(names, series))


def wrapped(lines: Mapping[int, Line], row: int, series: Collection[int]) -> Line:
    """Return each column's whole phrase, if phrases are wrapped over the lines that end in `row`.

    Such stacks of words differ in height, whereas a heading that spans columns leaves gaps.
    """
    stacks = {}
    for j in series:
        top = row
        while j in lines.get(top - 1, {}):
            top -= 1
        stacks[j] = [lines[i].get(j, "") for i in range(top, row + 1)]
    heights = {len(stack) for stack in stacks.values()}
    phrases = {j: " ".join(stack).strip() for j, stack in stacks.items()}
    are_stacked = all(len(stacks[j]) > 1 for j in repeated(lines[row], series))
    is_ragged = len(heights) > 1 and max(heights) > 2
    return phrases if are_stacked and is_ragged and not repeated(phrases, series) else {}


def told_apart(
    lines: Mapping[int, Line], row: int, series: Collection[int]
) -> tuple[Line, list[int]]:
    """Join names that repeat to as few other lines as make them distinct, and list the lines."""
    columns, chosen = repeated(lines[row], series), [row]
    if not columns:
        return lines[row], chosen
    filled = {i: spread(line, columns) if i < row else line for i, line in lines.items()}

    def names(rows: list[int]) -> Line:
        return joined([filled[i] for i in sorted(rows)], columns)

    def distinct(rows: list[int]) -> int:
        return len(set(names(rows).values()))

    while True:
        best = max(lines, key=lambda i: distinct([*chosen, i]))
        if distinct([*chosen, best]) == distinct(chosen):
            return lines[row] | names(chosen), sorted(chosen)
        chosen.append(best)
