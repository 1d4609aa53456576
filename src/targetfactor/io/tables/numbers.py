"""Numbers as people write them. The decimal mark is settled from whole columns."""

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ...core.arrays import Array
from ...errors import InputError, listing, warn

MISSING = frozenset(
    """. .. ... … : - -- --- – — _ ? na n/a n.a. n.a n/d n/e nd n.d. nan null none nil missing
    <na> nat #n/a #na #n/d #nv #value! #div/0! #ref! #num! #null! x c (na) (n/a) (d) (x) [x]
    [c]""".split()  # noqa: SIM905
) | {"", "#n/a n/a", "not available"}
YES, NO = ("1", "1.0", "true", "yes"), ("0", "0.0", "false", "no")
_GROUPING = " \u00a0\u202f\u2009'’"
_DRESSED = re.compile(
    rf"""(?P<open>\()? \s* (?P<sign>[-+−–]?) \s* (?:[$€£¥]\s*(?P<inner>[-−]?))?
    (?P<digits>[.,]?[0-9](?:[0-9.,{_GROUPING}]*[0-9])?\.?)
    (?P<exponent>[eE][-+]?[0-9]+ | (?<=[.,][0-9]{{2}})[KMB] | (?<=[.,][0-9])[KMB])?
    (?:\s*[%$€£¥])? (?(open)\s*\)) (?P<minus>-)?
    (?P<flag>\s+[bdefprsu]{{1,3}} | \s*[(\[][A-Za-z]{{1,2}}[)\]] | \s*\*+)?""",
    re.VERBOSE,
)
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}{_GROUPING}][0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_SIZES = {"K": "e3", "M": "e6", "B": "e9", None: ""}  # after decimals only: 3M is a maturity
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+")
_SENTINELS = (-99.99, -999.0, -9999.0, -999.99)


def is_missing(cell: str | float) -> bool:
    return isinstance(cell, str) and (cell.lower() in MISSING or cell.startswith(": "))


def looks_numeric(cell: str | float) -> bool:
    return not isinstance(cell, str) or _DRESSED.fullmatch(cell) is not None


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    match = _DRESSED.fullmatch(cell)
    if not match:
        return {}
    negative = match["open"] or match["minus"] or match["inner"] or match["sign"] not in "+"
    found, exponent = {}, _SIZES.get(match["exponent"], match["exponent"])
    for mark, form in _FORMS.items():
        if form.fullmatch(match["digits"]):
            whole, _, fraction = match["digits"].partition(mark)
            text = f"{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}"
            if "," not in text:
                found[mark] = -float(text) if negative else float(text)
    return found


def _plain(cells: Sequence[str | float]) -> Array | None:
    """The quick way, for a column of ordinary numbers and missing marks."""
    try:
        values = np.array([np.nan if cell in MISSING else float(cell) for cell in cells])
    except ValueError:
        return None
    return None if any("_" in cell for cell in cells if isinstance(cell, str)) else values


def _vote(readings: list[dict[str, float]]) -> str | None:
    votes = [next(iter(reading)) for reading in readings if len(reading) == 1]
    return max(".,", key=votes.count) if votes else None


def parse_numbers(
    columns: dict[int, list[str | float]],
    place: Callable[[int, int], str],
    *,
    decimal: str | None,
    separator: str,
    missing: Collection[str],
) -> dict[int, Array]:
    """Parse a table's columns. `place(position, column)` names a cell for a message."""
    if missing:
        marks: set[str | float] = {*missing, *(v for m in missing for v in _readings(m).values())}
        columns = {
            j: [
                ""
                if c in marks or (isinstance(c, str) and _readings(c).get(decimal or ".") in marks)
                else c
                for c in cells
            ]
            for j, cells in columns.items()
        }
    commas = decimal == "," or any(
        isinstance(c, str) and "," in c for cells in columns.values() for c in cells
    )
    if decimal is None and separator == ";" and not commas:
        decimal = _dots_for_thousands(columns, place)
        commas = decimal == ","
    parsed = (
        {} if commas else {j: v for j, cells in columns.items() if (v := _plain(cells)) is not None}
    )
    readings = {
        j: [
            dict.fromkeys(".,", np.nan)
            if is_missing(c)
            else _readings(c)
            if isinstance(c, str)
            else dict.fromkeys(".,", c)
            for c in cells
        ]
        for j, cells in columns.items()
        if j not in parsed
    }
    votes = {j: decimal or _vote(column) for j, column in readings.items()}
    shared = {vote for vote in votes.values() if vote}
    for j, column in readings.items():
        mark = votes[j] or (next(iter(shared)) if len(shared) == 1 else None)
        mark = mark or _default_mark(columns[j], column, separator, lambda i, j=j: place(i, j))  # type: ignore[misc]
        for i, reading in enumerate(column):
            if mark not in reading:
                other = f" with {mark!r} as the decimal mark" if reading else ""
                raise InputError(
                    f"{place(i, j)}: {columns[j][i]!r} is not a number{other}. Correct it, or "
                    "name it as a mark for missing values (--missing)."
                )
        parsed[j] = np.array([reading[mark] for reading in column])
    _remark(columns, parsed, readings, place)
    return parsed


def _dots_for_thousands(
    columns: dict[int, list[str | float]], place: Callable[[int, int], str]
) -> str | None:
    """A comma is the decimal mark if every dot could group digits, and 983 stands beside 1.005."""
    dotted = []
    for j, column in columns.items():
        for i, cell in enumerate(column):
            if isinstance(cell, str) and "." in cell and not is_missing(cell):
                if not _THOUSANDS.fullmatch(cell):
                    return None
                dotted.append((i, j))
    if not dotted:
        return None
    cells = [str(c) for j in {j for _, j in dotted} for c in columns[j] if not is_missing(c)]
    least = min(abs(int(str(columns[j][i]).partition(".")[0])) for i, j in dotted)
    plain = [abs(int(cell)) for cell in cells if re.fullmatch("-?[0-9]{3}", cell)]
    grouped = max(plain, default=0) > 100 * least or any(cell.count(".") > 1 for cell in cells)
    (i, j), kind = dotted[0], "thousands" if grouped else "decimal"
    warn(
        f"{place(i, j)}: read the '.' in {columns[j][i]!r} as a {kind} mark; --decimal overrides "
        "that."
    )
    return "," if grouped else "."


def _default_mark(
    cells: list[str | float],
    readings: list[dict[str, float]],
    separator: str,
    place: Callable[[int], str],
) -> str:
    """For a column that shows no decimal mark beyond doubt, as 1,234 and 1.234 do not."""
    doubtful = [i for i, r in enumerate(readings) if len(r) == 2 and abs(r["."] - r[","]) > 0]
    if not doubtful:
        return "."
    cell, where = str(cells[doubtful[0]]), place(doubtful[0])
    if "," in cell and separator != ";":
        raise InputError(
            f"{where}: the comma in {cell!r} could mark thousands or decimals. Say which with "
            "--decimal . or --decimal ,"
        )
    mark = "," if "," in cell else "."
    if separator == ";":
        warn(f"{where}: read the {mark!r} in {cell!r} as a decimal mark; --decimal overrides that.")
    return mark


def _remark(
    columns: dict[int, list[str | float]],
    parsed: dict[int, Array],
    dressed: Collection[int],
    place: Callable[[int, int], str],
) -> None:
    flagged, suspect = [], []
    for j, values in parsed.items():
        for i in np.flatnonzero(np.isinf(values)).tolist():
            raise InputError(f"{place(i, j)}: {columns[j][i]!r} is not finite. Correct it.")
        lowest = np.fmin.reduce(values, initial=0.0)
        if lowest in _SENTINELS:
            suspect.append((int(np.argmax(values == lowest)), j))
        if j in dressed:
            matches = (_DRESSED.fullmatch(str(cell)) for cell in columns[j])
            flagged += [(i, j) for i, match in enumerate(matches) if match and match["flag"]]
    if flagged:
        i, j = flagged[0]
        warn(f"{place(i, j)}: ignored the flag in {columns[j][i]!r} ({len(flagged)} such cells).")
    if suspect:
        found = listing(dict.fromkeys(f"{parsed[j][i]:g}" for i, j in suspect))
        warn(
            f"{place(*suspect[0])}: kept {found} as a number. If it means missing, say so "
            "(--missing)."
        )
