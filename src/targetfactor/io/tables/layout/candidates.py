"""Which line of a sheet holds its dates. Every line that could is weighed on the evidence."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....core.arrays import Array
from ....data.calendars import infer_calendar
from ....errors import InputError, warn
from ....notes import Note, collecting, emit
from ..cells.dates import Stamp, by_column, numeric_dates, parse_date, to_days, unflagged
from ..cells.numbers import looks_numeric
from ..cells.sheets import HEADING_LINES, Cell, Sheet, text_of
from ..cells.words import DATE_WORDS, VAGUE_DATE_WORDS, bare_heading

_BARE = re.compile(r"[0-9]{1,12}(?:[.,][0-9]+)?")
_DAY_COUNT = re.compile(r"[0-9]{1,6}(?:[.,][0-9]+)?")
_MONTH_DOT_YEAR = re.compile(r"(?:0?[1-9]|1[0-2])\.(?:19|20)[0-9]{2}")
_PLAUSIBLE = np.array(["1700", "2111"], "datetime64[D]")
_CLOSE_CALL = 0.8  # a rival with this share of the best score gets a note
_LEAST_EXPLAINED = 0.2  # a reading must date this share of the sheet's numbers


class PoorReading(InputError):
    """The best line of dates is too doubtful to use. Another sheet may do better."""


@dataclass(frozen=True)
class Candidate:
    """One reading of a sheet: time runs down the `column` of `sheet`, which may be transposed."""

    sheet: Sheet
    column: int
    stamps: list[Stamp | None]  # by row
    notes: list[Note]  # held back until it is chosen

    @cached_property
    def _dated(self) -> list[int]:
        return [i for i, stamp in enumerate(self.stamps) if stamp]

    def adopt(self) -> None:
        """Issue the notes that were held back while it was only a candidate."""
        for note in self.notes:
            emit(note)

    def _text(self, row: int) -> str:
        return text_of(self.sheet.cell(row, self.column))

    def __str__(self) -> str:
        return f"{self.sheet.crossing(self.column)} ({self._text(self._dated[0])!r}, ...)"

    @cached_property
    def distinct(self) -> int:
        return len(set(self.stamps) - {None})

    @cached_property
    def is_written(self) -> bool:
        """Whether its cells are dates beyond doubt, as 2020-03 is and 202003 is not."""
        return 2 * sum(not _BARE.fullmatch(self._text(i)) for i in self._dated) > len(self._dated)

    @cached_property
    def counts_days(self) -> bool:
        """Whether it takes numbers for Excel's days, which almost any number could be."""
        stamp = self.stamps[self._dated[-1]]
        return bool(
            stamp and stamp.kind == "D" and _DAY_COUNT.fullmatch(self._text(self._dated[-1]))
        )

    @cached_property
    def is_named(self) -> bool:
        """Whether a heading calls them dates. "Quarter" over a series is just its frequency."""
        above = (self._text(i) for i in range(self._dated[-1]) if not self.stamps[i])
        words = filter(is_date_word, above)
        return any(not (self.counts_days and VAGUE_DATE_WORDS.fullmatch(word)) for word in words)

    @cached_property
    def days(self) -> Array:
        """Each row's day, or NaT. Only the chosen reading reports faults in them."""
        days = np.full(len(self.stamps), "NaT", "datetime64[D]")
        stamps = [stamp for stamp in self.stamps if stamp]
        try:
            with collecting():
                days[self._dated] = to_days(stamps, None, False, str)
        except InputError:
            pass
        return days

    @cached_property
    def _known_days(self) -> Array:
        return self.days[~np.isnat(self.days)]

    @cached_property
    def regularity(self) -> float:
        """The share of its steps that are the usual one, give or take a weekend.

        Rows of written dates may come in any order. Columns, and bare numbers, may not.
        """
        in_any_order = self.is_written and not self.sheet.transposed
        days = np.sort(self._known_days) if in_any_order else self._known_days
        steps = np.diff(days).astype(int)
        steps = np.sort(steps[steps != 0])
        return float((abs(steps - steps[len(steps) // 2]) <= 3).mean()) if len(steps) else 1.0

    @cached_property
    def plausibility(self) -> float:
        """The share of its dates that lie in the centuries which statistics cover."""
        days = self._known_days
        is_inside = (days >= _PLAUSIBLE[0]) & (days < _PLAUSIBLE[1])
        return float(is_inside.mean()) if len(days) else 1.0

    @cached_property
    def explained(self) -> float:
        """The share of the sheet's numbers that it gives a date, judged on a sample of cells."""
        rows, dated, total = self.sheet.rows, 0, 0
        for i in range(0, len(rows), max(len(rows) // 60, 1)):
            numbers = sum(map(looks_numeric, rows[i][:: max(len(rows[i]) // 20, 1)]))
            dated += numbers if self.stamps[i] else 0
            total += numbers
        return dated / total if total else 1.0

    @cached_property
    def score(self) -> float:
        """The count of its dates, marked down for each kind of doubt."""
        form = 1.2 if self.is_named else 1.0 if self.is_written else 0.25
        evidence = np.array([self.regularity, self.plausibility, self.explained])
        return self.distinct * form * float(np.prod(0.2 + 0.8 * evidence))

    @property
    def flaw(self) -> str:
        """The reason why this reading is too poor to use unasked, or "" if it will do."""
        if self.explained < _LEAST_EXPLAINED:
            return "most of the numbers have no date there"
        if self.is_written or self.is_named:
            return ""
        if self.plausibility == 0:
            return f"they would start in the year {self._known_days.min().item().year}"
        if self.regularity < 0.5 and (self.counts_days or self.plausibility < 1):
            return "they are not spaced as dates are"
        return ""

    def agrees_with(self, other: "Candidate") -> bool:
        """Tell whether both put each row in the same period, as 2020-03-31 and 2020Q1 do."""
        if other.sheet.transposed != self.sheet.transposed:
            return False
        both = ~np.isnat(self.days) & ~np.isnat(other.days)
        if len(np.unique(self.days[both])) < 2:
            return True
        calendar = infer_calendar(self.days[both])
        return bool(
            (calendar.ordinals(self.days[both]) == calendar.ordinals(other.days[both])).all()
        )


def is_date_word(cell: Cell) -> bool:
    return isinstance(cell, str) and DATE_WORDS.fullmatch(bare_heading(cell)) is not None


def _stamps(cells: list[Cell], leading: bool, insist: bool, day_shift: int) -> list[Stamp | None]:
    """Parse one line's dates. Bare numbers count if named as dates, or first and in order."""
    texts = [unflagged(text_of(cell)) for cell in cells]
    parsed = {text: parse_date(text) for text in set(texts) if not _BARE.fullmatch(text)}
    stamps = [parsed.get(text) for text in texts]
    bare = [i for i, text in enumerate(texts) if text not in parsed]
    named = bool(bare) and (insist or any(map(is_date_word, set(texts[: bare[-1]]))))
    if named or (bare and leading):
        numbers = [float(texts[i].replace(",", ".")) for i in bare]
        steps, found = np.sign(np.diff(numbers)), [stamps[i] for i in bare]
        if all(_MONTH_DOT_YEAR.fullmatch(texts[i]) for i in bare):
            found = [parse_date(texts[i].replace(".", "/")) for i in bare]
        elif named or any(stamps) or abs(steps.sum()) >= 0.8 * len(steps) or (steps >= 0).all():
            found = numeric_dates(numbers, named, day_shift)
        for i, stamp in zip(bare, found, strict=True):
            stamps[i] = stamp
    return by_column(texts, stamps)


def _carried_down(sheet: Sheet, column: int, stamps: list[Stamp | None]) -> list[Stamp | None]:
    """Repeat a date that is written once for several rows, if some text tells them apart."""
    carried, with_numbers = list(stamps), 0
    for i, cells in enumerate(sheet.rows[1:], 1):
        if carried[i - 1] and sheet.cell(i, column) == "" and any(cell != "" for cell in cells):
            carried[i] = carried[i - 1]
            with_numbers += any(map(looks_numeric, cells))
    if not with_numbers or 2 * with_numbers < sum(map(bool, stamps)):
        return stamps
    rows = [i for i, stamp in enumerate(carried) if stamp]
    for j in range(min(len(sheet.rows[rows[0]]), HEADING_LINES)):
        texts = [sheet.cell(i, j) for i in rows]
        kinds = set(texts)
        if (
            j == column
            or "" in kinds
            or 2 * len(kinds) > len(rows)
            or any(map(looks_numeric, kinds))
        ):
            continue
        if len({(carried[i], text) for i, text in zip(rows, texts, strict=True)}) == len(rows):
            warn(
                f"{sheet.where}: a date that is written once was taken to hold until the next.",
                code="dates-carried-down",
            )
            return carried
    return stamps


def candidate(
    sheet: Sheet, column: int, *, leading: bool = True, insist: bool = False, first_row: int = 0
) -> Candidate:
    """Read one line as dates, from `first_row` on. `insist` says that the user named it."""
    cells = [sheet.cell(i, column) for i in range(len(sheet.rows))]
    cells[:first_row] = [cell if is_date_word(cell) else "" for cell in cells[:first_row]]
    with collecting() as notes:
        stamps = _carried_down(sheet, column, _stamps(cells, leading, insist, sheet.day_shift))
    return Candidate(sheet, column, stamps, notes)


def may_hold_dates(cells: list[Cell]) -> bool:
    """Tell from a few of a line's cells whether it is worth reading as dates."""
    probe = [c for c in cells[:: max(1, len(cells) // 12)] + cells[-3:] if isinstance(c, str)]
    if any(c.count(".") == 2 or (not looks_numeric(c) and parse_date(c)) for c in probe if c):
        return True
    return any(is_date_word(c) for c in cells[:HEADING_LINES] if str(c)[:1].isalpha())


def candidates_down(sheet: Sheet, columns: list[list[Cell]], first_row: int) -> Iterator[Candidate]:
    """Try the columns. Bare numbers with no heading may be dates only in the first two."""
    first_used = next((j for j, cells in enumerate(columns) if any(cells)), 0)
    for j, cells in enumerate(columns):
        leading = first_used <= j < first_used + 2
        if leading or may_hold_dates(cells):
            yield candidate(sheet, j, leading=leading, first_row=first_row)


def candidates_across(sheet: Sheet, columns: list[list[Cell]]) -> Iterator[Candidate]:
    """Try the top rows. Bare numbers may be dates only down to the first row of numbers."""
    top = sheet.rows[:HEADING_LINES]
    first_numbers = next((i for i, row in enumerate(top) if sum(map(looks_numeric, row)) > 1), 0)
    turned = replace(sheet, rows=columns, transposed=True)
    for i, cells in enumerate(top):
        if i <= first_numbers or may_hold_dates(cells):
            yield candidate(turned, i, leading=i <= first_numbers)


def best_of(candidates: list[Candidate]) -> Candidate:
    """Pick the highest score. A close call gets a note, and a poor winner is refused."""
    if len(candidates) > 1:
        # Beside a column of dates under their heading, another column's bare numbers are codes.
        down = [each for each in candidates if not each.sheet.transposed]
        if any(each.is_written and each.is_named and not each.flaw for each in down):
            candidates = [c for c in candidates if c.sheet.transposed or c.is_written or c.is_named]
        candidates = sorted(candidates, key=lambda each: (bool(each.flaw), -each.score))
    best, *rivals = candidates
    if best.flaw:
        raise PoorReading(
            f"{best.sheet.where}: found no sure line of dates. The likeliest is {best}, but "
            f"{best.flaw}. Write the dates as 2020-03-01, 2020-03 or 2020Q1, or say where they "
            "are with --date-column (--header-row if time runs across)."
        )
    for rival in rivals:
        if (
            not rival.flaw
            and rival.score >= _CLOSE_CALL * best.score
            and not best.agrees_with(rival)
        ):
            if best.sheet.is_frame and not best.is_named:  # no layout speaks for either
                raise InputError(
                    f"{best.sheet.where} has dates in {best} and in {rival}. Say which dates the "
                    "values, with date_column= of read."
                )
            flag = "--header-row" if rival.sheet.transposed else "--date-column"
            warn(
                f"{best.sheet.where}: took the dates from {best}. They could also be in {rival}.",
                code="dates-in-doubt",
                remedy=f"{flag} {rival.sheet.crossing(rival.column).split()[1]} picks those.",
            )
            break
    return best
