"""Tables that stand side by side in one sheet, each with its own column of dates."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

from ...arguments import as_list
from ...data.panel import UNREAD_TABLES, finest
from ...data.series import Series
from ...errors import InputError, listing, warn
from ...notes import collecting, emit
from ..archives import unpacked
from .body.blocks import read_block
from .body.legends import lists_series, read_unless_legend
from .body.periods import choose_table, note_empty
from .cells.dates import parse_date
from .cells.numbers import is_missing, looks_numeric
from .cells.sheets import HEADING_LINES, Sheet, check_cells, text_of, transposed
from .cells.words import DATE_WORDS
from .columnar import preview_of_sheet, previews_of
from .dialect import Dialect
from .formats import format_of, sheets_of
from .layout.candidates import PoorReading
from .layout.locate import Located, closest_to_dates, column_named, locate
from .layout.split_dates import with_year_given
from .layout.translated import translated
from .successive import continued
from .vintage_rows import refuse_vintage_rows

_LARGE = 2_000_000  # Text of more bytes is slow to become cells, so it is previewed first.
_COUNTER = "._0123456789"
_YEAR = re.compile(r"1[7-9]\d\d|20\d\d")
_NEEDS = (
    "It needs a column (or a row) of at least two dates, such as 2020-03-01, 2020-03 or 2020Q1, "
    "with numbers beside them. If it has one, pass --date-column."
)


def _no_table(where: str, sheets: Sequence[Sheet]) -> InputError:
    """Word the refusal, naming the likeliest cells of the largest sheet."""
    largest = max(sheets, key=lambda sheet: sum(map(len, sheet.rows)), default=Sheet(where, []))
    return InputError(f"{where} holds no dated table. {closest_to_dates(largest)} {_NEEDS}")


def _date_word(text: str) -> str:
    """Return a heading for dates without any number that tells its repeats apart, or else ""."""
    word = text.lower().rstrip(_COUNTER)
    return word if DATE_WORDS.fullmatch(word) else ""


def _counts_years(texts: list[str]) -> bool:
    """Tell whether a column's numbers are consecutive years."""
    numbers = [text for text in texts if text[:1].isdigit() and looks_numeric(text)]
    if len(numbers) < 3 or not all(map(_YEAR.fullmatch, numbers)):
        return False
    return {int(later) - int(year) for year, later in pairwise(numbers)} in ({1}, {-1})


def table_starts(sheet: Sheet) -> list[int]:
    """Find the columns that begin a table: distinct dates with numbers to their right.

    A further one may just as well say when its row was published. So it must have the first one's
    heading, or an empty column before it, or end in another row.
    """
    columns = [list(map(text_of, cells)) for cells in transposed(sheet.rows[: 2 * HEADING_LINES])]
    starts: list[int] = []
    first_heading = ""

    def last_row(j: int) -> int:
        rows = reversed(range(len(sheet.rows)))
        return next(
            i for i in rows if sheet.cell(i, j + 1) != "" or parse_date(str(sheet.cell(i, j)))
        )

    for j, (texts, right) in enumerate(pairwise(columns)):
        is_apart = j == 0 or not any(columns[j - 1])
        are_years = is_apart and _counts_years(texts)
        words = (text for text in texts[:HEADING_LINES] if text[:1].isalpha())
        named = are_years or any(map(_date_word, words))
        if not named and looks_numeric(texts[len(texts) // 2]):
            continue
        rows = [i for i, t in enumerate(texts) if (named if looks_numeric(t) else parse_date(t))]
        if not len({texts[i] for i in rows}) == len(rows) > 2:
            continue
        above, beside = max(rows[0] - 1, 0), [right[i] for i in rows if not is_missing(right[i])]
        if sum(map(looks_numeric, beside)) <= len(beside) / 2 or _date_word(right[above]):
            continue
        heading = texts[above].lower().rstrip(_COUNTER) if rows[0] else ""
        is_written = not looks_numeric(texts[rows[0]])
        if not starts:
            starts, first_heading = [j], heading
        elif (
            heading == first_heading
            or are_years
            or (is_written and (is_apart or last_row(j) != last_row(starts[0])))
        ):
            starts.append(j)
    return starts


def _title(sheet: Sheet) -> str:
    top = next((row for row in sheet.rows if any(row)), [])
    title = next((text for text in map(text_of, top) if text), "")
    return "" if _date_word(title) else title


def _place(found: Located, series: list[Series]) -> str:
    names = listing((repr(item.name) for item in series), 3)
    return f"{found.sheet.crossing(found.column)}: {names}"


def _differ_only_in_frequency(tables: list[tuple[Located, list[Series]]]) -> bool:
    """Recognise the same series at several frequencies, such as years beside their quarters."""
    names = {tuple(item.name for item in series) for _, series in tables}
    kinds = [found.stamps[found.blocks[0].rows[0]] for found, _ in tables]
    written_as = {stamp.kind.replace("?", "D") for stamp in kinds if stamp}
    return len(names) == 1 and len(written_as) == len(tables) > 1


def read_side_by_side(
    sheet: Sheet,
    starts: list[int],
    column: int | None,
    name_rows: tuple[int, ...],
    stem: str,
    dialect: Dialect,
) -> list[Series]:
    """Read all of the tables, or the one whose dates are in `column`.

    Where they repeat their names, each one's title goes in front.
    """
    tables, fewest = [], 1 if dialect.as_dated else 2
    for start, left, right in zip(starts, [0, *starts[1:]], [*starts[1:], None], strict=True):
        part = replace(sheet, rows=[row[left:right] for row in sheet.rows], offset=left)
        if column in (None, start):
            found = locate(part, fewest, None if column is None else start - left, name_rows)
            own = dialect if found and len(found.blocks) > 1 else replace(dialect, block=None)
            series = read_block(found, stem, own) if found else []
            tables += [(found, series)] if found and series else []
    if column is not None:
        others = listing(sheet.crossing(start) for start in starts if start != column)
        warn(
            f"{sheet.where}: left out the tables beside it, whose dates are in {others}.",
            code="tables-left-out",
        )
    elif _differ_only_in_frequency(tables):
        menu = [(finest(series), _place(found, series)) for found, series in tables]
        return tables[choose_table(menu, dialect.block, sheet.where)][1]
    else:
        warn(
            f"{sheet.where}: read {len(starts)} tables side by side, each by its own dates.",
            code="side-by-side",
        )
    names = [item.name for _, series in tables for item in series]
    if len(tables) == 1 or len(set(names)) == len(names):
        return [item for _, series in tables for item in series]
    return [
        item.but(name=f"{_title(found.sheet)} {item.name}".strip())
        for found, series in tables
        for item in series
    ]


class Contents(NamedTuple):
    """The series of a file or a Python table."""

    series: list[Series]
    empty: list[Series]  # columns with no numbers, which count only if asked for by name


def _name_rows(sheet: Sheet, given: object) -> tuple[int, ...]:
    """Check the argument `header_row`, and count its rows from 0."""
    numbers = [] if given is None else as_list(given)
    if numbers and max(numbers) >= len(sheet.rows):
        raise PoorReading(
            f"{sheet.where} has {len(sheet.rows)} rows, so none is below row {max(numbers)}. "
            "Check --header-row."
        )
    return tuple(number - 1 for number in numbers)


def read_sheet(sheet: Sheet, stem: str, dialect: Dialect) -> list[Series]:
    """Read the series of one sheet, and call a nameless one `stem`."""
    check_cells(len(sheet.rows) * max(map(len, sheet.rows), default=0), sheet.where)
    refuse_vintage_rows(preview_of_sheet(sheet))
    name_rows = _name_rows(sheet, dialect.header_row)
    column = column_named(sheet, dialect.date_column, name_rows)
    fewest = 1 if dialect.as_dated else 2
    starts = table_starts(sheet := translated(sheet))
    if len(starts) > 1 and column in (None, *starts):
        return read_side_by_side(sheet, starts, column, name_rows, stem, dialect)
    found = locate(sheet, fewest, column, name_rows)
    if not found and (dated := with_year_given(sheet, sheet.name or stem)):
        found = locate(dated, fewest, column, name_rows)
        warn(f"{sheet.where}: took the year from its name.", code="year-from-name")
    return read_unless_legend(found, stem, dialect) if found else []


def _without_empty(series: list[Series], sheet: Sheet, others: Iterable[Sheet]) -> Contents:
    """Set aside the series that have no numbers.

    The exception is a workbook with one heading for its sheets, each of which fills part of it.
    There the panel keeps the same columns whichever sheet is read.
    """
    empty = [item for item in series if not len(item.observed)]
    empty_names = [item.name for item in empty]
    names = {item.name for item in series}
    for other in others if empty and sheet.name else ():
        headings = other.rows[:HEADING_LINES] if other.name != sheet.name else []
        if any(names <= set(row) for row in headings):
            which = listing(empty_names)
            warn(
                f"{sheet.where} has no numbers for {which}.",
                code=UNREAD_TABLES,
                remedy="--sheet picks another.",
            )
            return Contents(series, [])
    note_empty(empty_names, sheet.where)
    return Contents([item for item in series if len(item.observed)], empty)


def _stem(name: str) -> str:
    """Return a file's name without its folder and suffixes, such as .csv.gz."""
    return PurePath(re.sub(r"\.(?:gz|bz2|xz|zip)$", "", name)).stem


def _with_successive_sheets(
    content: bytes, name: str, first: Sheet, series: list[Series], dialect: Dialect
) -> list[Series] | None:
    """Join the sheets whose titles differ only in a number, if they continue the same series."""
    pattern = re.sub(r"\d+", r"\\d+", re.escape(first.name))
    titles = [title for title in first.siblings if re.fullmatch(pattern, title)]
    pieces, names = list(series), {item.name for item in series}
    with collecting() as notes:
        try:
            for sheet in sheets_of(content, name, titles) if titles else ():
                own = read_sheet(sheet, _stem(name), dialect)
                if own and names.isdisjoint(item.name for item in own):
                    return None
                pieces += own
        except InputError:  # The note on the first sheet names the others.
            return None
        pieces = [item for item in pieces if len(item.observed)]
        whole = continued(pieces)
    if not len({item.name for item in whole}) == len(whole) < len(pieces):
        return None
    for note in notes:
        emit(note)
    return whole


def _first_with_a_table(content: bytes, name: str, dialect: Dialect) -> Contents:
    """Read the first sheet that has any series."""
    doubts, tried = [], []
    for sheet in sheets_of(content, name, None, dialect.encoding):
        tried.append(sheet)
        if sheet.siblings and lists_series(sheet):
            continue
        try:
            series = read_sheet(sheet, _stem(name), dialect)
        except PoorReading as doubt:
            doubts.append(doubt)
            continue
        except InputError as error:
            others = f" --sheet picks another of {listing(sheet.siblings)}." * bool(sheet.siblings)
            raise InputError(f"{error}{others}") from None
        if series and (whole := _with_successive_sheets(content, name, sheet, series, dialect)):
            return Contents(whole, [])
        if series and sheet.siblings:
            warn(
                f"{name}: read sheet {sheet.name!r}.",
                code=UNREAD_TABLES,
                remedy=f"--sheet picks another, or several, of {listing(sheet.siblings)}.",
            )
        if series:
            return _without_empty(series, sheet, sheets_of(content, name))
    raise InputError(str(doubts[0])) if doubts else _no_table(name, tried)


def _named_by_sheet(series: list[Series], titles: dict[int, str], name: str) -> list[Series]:
    """Prefix the sheet's name where sheets repeat a name at one frequency, as for countries.

    `titles` has the title of each series' sheet, by the `id` of the series.
    """
    own = {(item.name, item.calendar.kind, titles.get(id(item))) for item in series}
    counts = Counter((series_name, kind) for series_name, kind, _ in own)
    clashing = {series_name for (series_name, _), count in counts.items() if count > 1}
    if clashing:
        which = listing(sorted(clashing))
        warn(
            f"{name}: several sheets have {which}, so each got its sheet's name in front.",
            code="named-by-sheet",
        )
    return [
        item.but(name=f"{titles[id(item)]} {item.name}") if item.name in clashing else item
        for item in series
    ]


def _asked_sheets(content: bytes, name: str, dialect: Dialect) -> Contents:
    """Read the sheets that the user asked for. One that only fits a pattern need hold no table."""
    tables, without = [], []
    for sheet in sheets_of(content, name, dialect.sheet, dialect.encoding):
        is_optional = bool(sheet.name) and not sheet.is_asked_for
        try:
            is_contents = is_optional and lists_series(sheet)
            series = [] if is_contents else read_sheet(sheet, _stem(name), dialect)
        except PoorReading as doubt:
            if not is_optional:
                raise InputError(str(doubt)) from None
            series = []
        if series:
            tables.append((sheet, series))
        elif is_optional:
            without.append(sheet)
        else:
            raise _no_table(sheet.where, [sheet])
    skipped = listing(sheet.name for sheet in without)
    if not tables:
        raise _no_table(f"{name} (sheets {skipped})", without)
    if without:
        warn(
            f"{name}: passed over the sheets {skipped}, which hold no dated table.",
            code="sheets-skipped",
        )
    others = sheets_of(content, name) if len(tables) == 1 else ()
    found = {sheet.name: _without_empty(series, sheet, others) for sheet, series in tables}
    by_sheet = {title: contents.series for title, contents in found.items()}
    empty = [item for contents in found.values() for item in contents.empty]
    series = continued([item for own in by_sheet.values() for item in own], dialect.prefer)
    if dialect.prefer in ("first", "last"):
        return Contents(series, empty)
    titles = {id(item): title for title, own in by_sheet.items() for item in own}
    return Contents(_named_by_sheet(series, titles, name), empty)


def read_table(content: bytes, name: str, dialect: Dialect) -> Contents:
    """Read a file's series. Those of several sheets may share a name, which joining settles."""
    dialect, content = dialect.for_file(name), unpacked(content, name)
    kind = format_of(content)
    if kind == "Parquet" or (kind == "text" and len(content) > _LARGE):
        with collecting():  # The reading below gives the notes.
            refuse_vintage_rows(next(previews_of(content, name, None, dialect.encoding)))
    read = _first_with_a_table if dialect.sheet in (None, [], ()) else _asked_sheets
    try:
        with collecting() as notes:
            contents = read(content, name, dialect)
    except InputError as error:  # A wrong encoding hides the names of months.
        if any(note.code == "encoding-guessed" for note in notes):
            error.args = (f"{error} If its text looks garbled, pass --encoding.",)
        raise
    for note in notes:
        emit(note)
    return contents
