"""The sheets of a workbook, and which of them the user has asked for."""

import io
from collections.abc import Iterator
from typing import Any

from ...arguments import as_list, is_match
from ...errors import InputError, listing
from ...text import composed
from .sheets import Sheet, cell_of, refusing_damage
from .workbook_parts import check_extent, counts_from_1904

_DAYS_TO_1904 = 1462


def _asked_for(wanted: Any, titles: list[str], shown: list[str], name: str) -> dict[str, bool]:
    """Map each sheet that `wanted` stands for to True if named, or False if it fits a pattern."""
    folded = {composed(title).strip().casefold(): title for title in titles}
    by_text = {str(number): title for number, title in enumerate(titles, 1)} | folded
    chosen: dict[str, bool] = {}
    for given in as_list(wanted):
        whole = composed(str(given)).strip().casefold()
        for text in [whole] if whole in by_text else map(str.strip, whole.split(",")):
            fitting = [
                title for key, title in folded.items() if title in shown and is_match(key, text)
            ]
            if text in by_text:
                chosen[by_text[text]] = True
            elif fitting:
                chosen |= {title: False for title in fitting if title not in chosen}
            else:
                raise InputError(
                    f"{name} has no sheet {given!r}. It has: {listing(titles, 20)}. For one file "
                    "among several, write --sheet FILE=NAME."
                )
    return chosen


def workbook_sheets(content: bytes, name: str, wanted: Any) -> Iterator[Sheet]:
    """Yield the sheets in `wanted`, or else all. A hidden one is read only by name or number."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with refusing_damage(name, "a workbook"):
        check_extent(content, name)
        day_shift = _DAYS_TO_1904 if counts_from_1904(content) else 0
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    titles = book.sheet_names
    shown = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    asked = {} if wanted is None else _asked_for(wanted, titles, shown, name)
    hidden = [f"{title} (hidden)" for title in titles if title not in shown]
    for title in asked or shown:
        with refusing_damage(name, "a workbook"):
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        yield Sheet(
            where=f"{name} (sheet {title})",
            rows=[list(map(cell_of, row)) for row in rows],
            name=title,
            siblings=() if asked else (*(other for other in shown if other != title), *hidden),
            is_asked_for=asked.get(title, False),
            day_shift=day_shift,
        )
