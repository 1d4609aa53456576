"""Numbers as people write them. The decimal mark is settled from whole columns."""

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ...core.arrays import Array
from ...errors import InputError, listing, warn
from .dialect import Dialect
from .marks import MISSING, Columns, Place, is_missing, settle_dashes, without_own_marks
from .words import FLAG_LETTERS, NOTE_MARK

YES, NO = ("1", "1.0", "true", "yes"), ("0", "0.0", "false", "no")
_GROUPING = " \u00a0\u202f\u2009'’"
_DRESSED = re.compile(
    rf"""(?P<open>\()? \s* (?P<sign>[-+−–]?) \s* (?:[$€£¥]\s*(?P<inner>[-−]?))?
    (?P<digits>[.,]?[0-9](?:[0-9.,{_GROUPING}]*[0-9])?\.?)
    (?P<exponent>[eE][-+]?[0-9]+ | (?<=[.,][0-9]{{2}})[KMB] | (?<=[.,][0-9])[KMB])?
    (?:\s*[%$€£¥])? (?(open)\s*\)) (?P<minus>-)?
    (?P<flag>\s+{FLAG_LETTERS} | (?<=[0-9])[eprE] | \s*(?:{NOTE_MARK}))?""",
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
    has_underscore = "_" in "".join([cell for cell in cells if isinstance(cell, str)])
    return None if has_underscore else values  # Python takes 1_0 for ten


def _vote(readings: list[dict[str, float]]) -> str | None:
    votes = [next(iter(reading)) for reading in readings if len(reading) == 1]
    return max(".,", key=votes.count) if votes else None


def _without(columns: Columns, missing: Collection[str], decimal: str | None) -> Columns:
    """With the user's marks emptied. A mark that is a number is known in any spelling."""
    marks: set[str | float] = {*missing, *(v for m in missing for v in _readings(m).values())}

    def is_mark(cell: str | float) -> bool:
        if cell in marks:
            return True
        return isinstance(cell, str) and _readings(cell).get(decimal or ".") in marks

    return {j: ["" if is_mark(c) else c for c in cells] for j, cells in columns.items()}


def _cell_readings(cell: str | float) -> dict[str, float]:
    if is_missing(cell):
        return dict.fromkeys(".,", np.nan)
    return _readings(cell) if isinstance(cell, str) else dict.fromkeys(".,", cell)


def _no_number(cell: str | float, mark: str | None, where: str) -> InputError:
    """`mark` is the column's decimal mark, if the cell would be a number under the other."""
    if mark:
        return InputError(
            f"{where}: {cell!r} is not a number with {mark!r} as the decimal mark. Write the whole "
            "column with one mark, and check --decimal."
        )
    remedy = ", or name it with --missing if it stands for a missing value"
    has_digits = re.search(r"\d", str(cell))
    return InputError(
        f"{where}: {cell!r} is not a number. Correct it{'' if has_digits else remedy}."
    )


def _dressed(
    columns: Columns, place: Place, decimal: str | None, separator: str
) -> dict[int, Array]:
    """The slow way, for numbers with commas, signs of currency, flags and the like."""
    readings = {j: list(map(_cell_readings, cells)) for j, cells in columns.items()}
    votes = {j: decimal or _vote(column) for j, column in readings.items()}
    shared = {vote for vote in votes.values() if vote}
    parsed = {}
    for j, column in readings.items():
        mark = votes[j] or (next(iter(shared)) if len(shared) == 1 else None)
        mark = mark or _default_mark(columns[j], column, separator, lambda i, j=j: place(i, j))  # type: ignore[misc]
        for i, reading in enumerate(column):
            if mark not in reading:
                raise _no_number(columns[j][i], mark if reading else None, place(i, j))
        parsed[j] = np.array([reading[mark] for reading in column])
    return parsed


def parse_numbers(
    columns: Columns, place: Place, separator: str, dialect: Dialect
) -> dict[int, Array]:
    """Parse a table's columns. `place(position, column)` names a cell for a message."""
    decimal = dialect.decimal
    if dialect.missing:
        columns = _without(columns, dialect.missing, decimal)
    plain = {j: values for j, cells in columns.items() if (values := _plain(cells)) is not None}
    rest = without_own_marks({j: columns[j] for j in columns if j not in plain}, place)
    has_commas = any(isinstance(c, str) and "," in c for cells in rest.values() for c in cells)
    if decimal is None and separator == ";" and not has_commas:
        decimal = _dots_for_thousands(columns | rest, place)
    if has_commas or decimal == ",":  # then a dot in any column may mark thousands
        rest = columns | rest
    parsed = plain | _dressed(rest, place, decimal, separator)
    _remark(columns, parsed, rest, place)
    return settle_dashes(columns, parsed, dialect.dash, place)


def _dots_for_thousands(columns: Columns, place: Place) -> str | None:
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
    columns: Columns,
    parsed: dict[int, Array],
    dressed: Collection[int],
    place: Place,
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
