"""Numbers as people write them, and the marks that stand in place of one.

The decimal mark, and the meaning of a dash, are settled from whole columns.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ....core.arrays import Array
from ....errors import InputError, counted, listing, warn
from ..dialect import Dialect
from .sheets import Cells
from .words import FLAG_LETTERS, NOTE_MARK, narrow

TextColumns = dict[int, list[str | float]]
Place = Callable[[int, int], str]  # from a cell's position and column to its name in a message

_DASHES = frozenset("-–—")
MISSING = frozenset(
    """. .. ... .... ..... ...... … : - -- --- – — _ ? / na n/a n.a. n.a n/d n/e nd n.d. nc n/c n.c.
    np n.p. nm k.a. nan null none nil missing <na> nat #n/a #na #n/d #nv #value! #div/0! #ref! #num!
    #null! x c (na) (n/a) (d) (s) (x) [x] [c] [u] [z]""".split()  # noqa: SIM905
) | {"", "#n/a n/a", "not available"}
# The customary marks are runs of nines, from -99 and 999 on. A table may hold them as float32.
_NINES = [float("9" * n + decimals) for n in range(2, 10) for decimals in ("", ".9", ".99")]
_SENTINELS = frozenset(
    float(precision(mark))
    for mark in [*(-x for x in _NINES), *(x for x in _NINES if x >= 999)]
    for precision in ((float, np.float32) if abs(mark) < 1e5 else (float,))
)
_NO_GUESS = "only"  # among the user's marks, it says that no other number means missing
_OWN_MARK = re.compile(r"[(\[]?(?:[A-Z]{1,3}|[*#†‡·]{1,3})[)\]]?")
YES, NO = ("1", "1.0", "true", "yes"), ("0", "0.0", "false", "no")
_GROUPING = " \u00a0\u202f\u2009'’"
_FORMATTED = re.compile(
    rf"""(?P<open>\()? \s* (?P<sign>[-+−–]?) \s* (?:[$€£¥]\s*(?P<inner>[-−]?))?
    (?P<digits>[.,]?[0-9](?:[0-9.,{_GROUPING}]*[0-9])?\.?)
    (?P<exponent>[eE][-+]?[0-9]+ | (?<=[.,][0-9]{{2}})[KMB] | (?<=[.,][0-9])[KMB])?
    (?:\s*[%$€£¥])? (?(open)\s*\)) (?P<minus>-)?
    (?P<flag>\s+{FLAG_LETTERS} | (?<=[0-9])[eprE] | \s*(?:{NOTE_MARK})
    | (?:\s+ | (?<=[.,][0-9]) | (?<=[.,][0-9]{{2}}) | (?<=[.,][0-9]{{3}})) [0-9]\))?""",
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


def is_missing(cell: str | float) -> bool:
    if not isinstance(cell, str):
        return cell != cell
    return cell.lower() in MISSING or cell.startswith(": ")


def _is_sentinel(mark: float, n_marked: int, others: Array) -> bool:
    """Tell whether a customary mark lies too far from a series' other values to be one of them."""
    if not len(others):
        return mark < 0
    if abs(mark) > 10 * np.abs(others).max():
        return mark < 0 or len(others) >= 3
    if mark > 0 or len(others) < 3:  # a price or an index may well be 999
        return False
    gap, (low, high) = others.min() - mark, np.percentile(others, [25, 75])
    if gap > max(3 * (high - low), -mark / 4):  # Tukey's outer fence, counted from the minimum
        return True
    # A trending series has a wide range. If it is never negative, it would not jump to the mark.
    return others.min() >= 0 and (n_marked > 1 or gap > 3 * np.median(np.abs(np.diff(others))))


def without_sentinels(
    series: Sequence[tuple[str, Array]], where: str, dialect: Dialect
) -> list[Array]:
    """Make customary marks such as -999 missing, where they are far from the other values.

    `series` has each one's name and values. A note names the marks that were removed.
    """
    cleaned, marks, names = [values for _, values in series], [], []
    for n, (name, values) in enumerate([] if _NO_GUESS in dialect.missing else series):
        ends = np.fmin.reduce(values, initial=0.0), np.fmax.reduce(values, initial=0.0)
        if dialect.as_dated or len(values) < 3 or _SENTINELS.isdisjoint(ends):
            continue
        is_marked = np.isin(values, list(_SENTINELS))
        others = values[~is_marked & ~np.isnan(values)]
        for mark, count in Counter(values[is_marked].tolist()).items():
            if _is_sentinel(mark, count, others):
                cleaned[n] = np.where(values == mark, np.nan, cleaned[n])
                marks.append(f"{mark:g}")
                names.append(name)
    if names:
        warn(
            f"{where}: took {listing(dict.fromkeys(marks))} to mark a missing value in "
            f"{listing(dict.fromkeys(names))}, as it is far from the other values.",
            code="sentinels-missing",
            remedy=f"To keep such numbers, pass --missing {_NO_GUESS}.",
        )
    return cleaned


def without_own_marks(columns: TextColumns, place: Place) -> TextColumns:
    """Empty the cells with a publisher's own mark, such as W, which recurs as a typo does not."""
    counts = Counter(cell for cells in columns.values() for cell in cells)
    recurring = (cell for cell, count in counts.items() if count > 1 and not is_missing(cell))
    marks = [cell for cell in recurring if isinstance(cell, str) and _OWN_MARK.fullmatch(cell)]
    if not marks:
        return columns
    j = next(j for j, cells in columns.items() if marks[0] in cells)
    warn(
        f"{place(columns[j].index(marks[0]), j)}: took {listing(map(repr, marks))} to mark a "
        f"missing value ({sum(counts[mark] for mark in marks)} cells).",
        code="marks-missing",
    )
    return {j: ["" if cell in marks else cell for cell in cells] for j, cells in columns.items()}


def _comes_near_zero(values: Array) -> bool:
    """Tell whether zero is no further from the series than two of its own steps."""
    seen = values[~np.isnan(values)]
    return len(seen) > 1 and np.abs(seen).min() <= 2 * np.abs(np.diff(seen)).max()


def _dash_is_zero(
    columns: TextColumns, parsed: dict[int, Array], dashes: dict[int, list[int]]
) -> bool:
    """Recognise German and Nordic tables, where a dash is zero, dots are gaps and rises a +."""

    def is_between_numbers(j: int) -> bool:
        seen = np.flatnonzero(~np.isnan(parsed[j]))
        return any(seen[0] < i < seen[-1] for i in dashes[j])

    texts = {cell for cells in columns.values() for cell in cells if isinstance(cell, str)}
    has_dots = any(text and not text.strip(".…") for text in texts)
    has_plus = any(str(cell).startswith("+") for j in dashes for cell in columns[j])
    return (has_dots or has_plus) and any(map(is_between_numbers, dashes))


def settle_dashes(
    columns: TextColumns, parsed: dict[int, Array], meaning: str | None, place: Place
) -> dict[int, Array]:
    """Turn dashes into zeros where they mean that. `meaning` is the user's choice, if any."""
    dashes = {}
    for j, values in parsed.items():
        gaps = np.flatnonzero(np.isnan(values)).tolist()
        if found := [i for i in gaps if columns[j][i] in _DASHES]:
            dashes[j] = found
    if meaning is None:
        dashes = {j: found for j, found in dashes.items() if _comes_near_zero(parsed[j])}
    if meaning is None and dashes:
        is_zero = _dash_is_zero(columns, parsed, dashes)
        meaning, other = ("zero", "missing") if is_zero else ("missing", "zero")
        j = next(iter(dashes))
        warn(
            f"{place(dashes[j][0], j)}: read a dash as {meaning} "
            f"({counted(sum(map(len, dashes.values())), 'cell')}).",
            code="dash-guessed",
            remedy=f"--dash {other} overrides that.",
        )
    if meaning == "zero":
        for j, found in dashes.items():
            parsed[j][found] = 0.0
    return parsed


def looks_numeric(cell: str | float) -> bool:
    return not isinstance(cell, str) or _FORMATTED.fullmatch(narrow(cell)) is not None


def _readings(cell: str) -> dict[str, float]:
    """Return the cell's value under each decimal mark that makes it a number."""
    match = _FORMATTED.fullmatch(narrow(cell))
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
    """Parse a column of ordinary numbers and missing marks quickly, or return None."""
    try:
        values = np.array([np.nan if cell in MISSING else float(cell) for cell in cells])
    except ValueError:
        return None
    has_underscore = "_" in "".join([cell for cell in cells if isinstance(cell, str)])
    return None if has_underscore else values  # Python takes 1_0 for ten


def _vote(readings: list[dict[str, float]]) -> str | None:
    votes = [next(iter(reading)) for reading in readings if len(reading) == 1]
    return max(".,", key=votes.count) if votes else None


def _without(columns: TextColumns, missing: Collection[str], decimal: str | None) -> TextColumns:
    """Empty the cells that hold the user's marks. A numeric mark is known in any spelling."""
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
    """Word the error. `mark` is the column's decimal mark, if only that makes the cell wrong."""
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


def _parse_formatted(
    columns: TextColumns, place: Place, decimal: str | None, separator: str
) -> dict[int, Array]:
    """Parse numbers with commas, currency signs, flags and the like, cell by cell."""
    readings = {j: list(map(_cell_readings, cells)) for j, cells in columns.items()}
    votes = {j: decimal or _vote(column) for j, column in readings.items()}
    shared = {vote for vote in votes.values() if vote}
    parsed = {}
    for j, column in readings.items():
        mark = votes[j] or (next(iter(shared)) if len(shared) == 1 else None)
        mark = mark or _default_mark(columns[j], column, separator, place, j)
        for i, reading in enumerate(column):
            if mark not in reading:
                raise _no_number(columns[j][i], mark if reading else None, place(i, j))
        parsed[j] = np.array([reading[mark] for reading in column])
    return parsed


def _parse_text(
    columns: TextColumns, place: Place, separator: str, dialect: Dialect
) -> dict[int, Array]:
    decimal = dialect.decimal
    if dialect.missing:
        columns = _without(columns, dialect.missing, decimal)
    plain = {j: values for j, cells in columns.items() if (values := _plain(cells)) is not None}
    rest = without_own_marks({j: columns[j] for j in columns if j not in plain}, place)
    has_commas = any(isinstance(c, str) and "," in c for cells in rest.values() for c in cells)
    if decimal is None and separator == ";" and not has_commas:
        decimal = _decimal_without_commas(columns | rest, place)
    if has_commas or decimal == ",":  # then a dot in any column may mark thousands
        rest = columns | rest
    parsed = plain | _parse_formatted(rest, place, decimal, separator)
    _note_flags(rest, place)
    return settle_dashes(columns, parsed, dialect.dash, place)


def parse_numbers(
    columns: Cells, place: Place, separator: str, dialect: Dialect
) -> dict[int, Array]:
    """Parse a table's columns. `place(position, column)` names a cell for a message."""
    texts = {j: cells for j, cells in columns.items() if isinstance(cells, list)}
    parsed = _parse_text(texts, place, separator, dialect)
    marks = [value for mark in dialect.missing for value in _readings(mark).values()]
    for j, cells in columns.items():
        if j not in texts:
            parsed[j] = np.asarray(cells, dtype=float)
            parsed[j] = np.where(np.isin(cells, marks), np.nan, parsed[j]) if marks else parsed[j]
        for i in np.flatnonzero(np.isinf(parsed[j])).tolist():
            raise InputError(f"{place(i, j)}: {str(cells[i])!r} is not finite. Correct it.")
    return parsed


def _ambiguous(cell: str, where: str) -> InputError:
    return InputError(
        f"{where}: the {'comma' if ',' in cell else 'dot'} in {cell!r} could mark thousands or "
        "decimals. Say which is the decimal mark, with --decimal . or --decimal ,"
    )


def _note_mark(cell: str, mark: str, meaning: str, where: str) -> None:
    message = f"{where}: read the {mark!r} in {cell!r} as a {meaning} mark."
    warn(message, code="decimal-mark-guessed", remedy="--decimal overrides that.")


def _decimal_without_commas(columns: TextColumns, place: Place) -> str | None:
    """Find the decimal mark of a file with semicolons and no commas, where 1.202 may be 1,202.

    If every dot could group thousands, it does so beside numbers such as 983 or 1.202.000. With
    no such evidence the file is refused.
    """
    dotted = {}
    for j, column in columns.items():
        for i, cell in enumerate(column):
            if isinstance(cell, str) and "." in cell and not is_missing(cell):
                if "," not in (readings := _readings(cell)):
                    return "."
                dotted[i, j] = abs(readings[","])
    if not dotted:
        return None
    cells = [str(c) for j in {j for _, j in dotted} for c in columns[j] if not is_missing(c)]
    plain = [abs(int(cell)) for cell in cells if re.fullmatch("-?[0-9]{3}", cell)]
    i, j = next(iter(dotted))
    is_comparable = max(plain, default=0) > 100 * (min(dotted.values()) // 1000)
    if not is_comparable and not any(cell.count(".") > 1 for cell in cells):
        raise _ambiguous(str(columns[j][i]), place(i, j))
    _note_mark(str(columns[j][i]), ".", "thousands", place(i, j))
    return ","


def _default_mark(
    cells: list[str | float], readings: list[dict[str, float]], separator: str, place: Place, j: int
) -> str:
    """Choose the decimal mark of a column whose cells, like 1,234 and 1.234, do not settle it."""
    doubtful = [i for i, r in enumerate(readings) if len(r) == 2 and abs(r["."] - r[","]) > 0]
    if not doubtful:
        return "."
    cell, where = str(cells[doubtful[0]]), place(doubtful[0], j)
    usual = "," if separator == ";" else "."
    if usual not in cell:
        raise _ambiguous(cell, where)
    if usual == ",":
        _note_mark(cell, ",", "decimal", where)
    return usual


def _note_flags(columns: TextColumns, place: Place) -> None:
    flagged = [
        (i, j)
        for j, cells in columns.items()
        for i, cell in enumerate(cells)
        if (match := _FORMATTED.fullmatch(str(cell))) and match["flag"]
    ]
    if flagged:
        i, j = flagged[0]
        message = (
            f"{place(i, j)}: ignored the flag in {columns[j][i]!r} ({len(flagged)} such cells)."
        )
        warn(message, code="flags-ignored")
