"""Specification tables: each series' transformation, frequency, group, lag, bounds and more."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from .. import limits
from ..data.calendars import Calendar
from ..data.series import Series
from ..data.transforms import AUTO, transform_code
from ..errors import InputError, counted, listing, require_count, warn
from .spec_blocks import block_columns, blocks_of
from .tables.numbers import NO, YES, is_missing
from .tables.sheets import Sheet, text_of

_FIELDS = {
    "series": "series|seriesid|id|mnemonic|variable|name",
    "code": "transformation|transform|tcode|code",
    "frequency": "frequency|freq",
    "group": "group|category",
    "lag": "publicationlag|publag|lag|delay",
    "seasonal": "seasonal",
    "lower": "lower|lowerbound|min|minimum",
    "upper": "upper|upperbound|max|maximum",
    "label": "label",
    "units": "units|unit",
    "model": "model",
}


class _Entry(NamedTuple):
    """One series' row."""

    fields: dict[str, str]
    blocks: tuple[str, ...]
    row: str  # as a message names it


def _plain(row: list[str]) -> list[str]:
    return [re.sub("[^a-z]", "", cell.lower()) for cell in row]


def _positions(row: list[str]) -> dict[str, int]:
    plain = _plain(row)
    found = {
        field: [plain.index(w) for w in words.split("|") if w in plain]
        for field, words in _FIELDS.items()
    }
    return {field: positions[0] for field, positions in found.items() if positions}


def _is_heading(row: list[str]) -> bool:
    at = _positions(row)
    return "series" in at and len(at) + len(block_columns(row)) > 1


def _heading(sheet: Sheet) -> tuple[int, list[str]]:
    """Its row's position, and its cells."""
    for i, cells in enumerate(sheet.rows):
        row = [text_of(cell) for cell in cells]
        if _is_heading(row):
            return i, row
    raise InputError(
        f"{sheet.where} is no specification. It needs a column 'series', and one or more of "
        "'transformation', 'frequency', 'group' and 'publication_lag'."
    )


def _lists_the_whole_model(sheet: Sheet) -> bool:
    """The New York Fed's layout does: their code reads no series that it lacks."""
    _, heading = _heading(sheet)
    return {"seriesid", "model"} <= set(_plain(heading))


def _entries(sheet: Sheet) -> dict[str, _Entry]:
    top, heading = _heading(sheet)
    at, of_blocks = _positions(heading), block_columns(heading)
    used = [*at.values(), *of_blocks]
    unused = [name for j, name in enumerate(heading) if name and j not in used]
    if unused and "model" not in at:  # the New York Fed's layout has columns of its own
        warn(f"{sheet.where}: did not use the columns {listing(unused)}.")
    entries: dict[str, _Entry] = {}
    for i in range(top + 1, len(sheet.rows)):
        entry = {field: text for field, j in at.items() if (text := text_of(sheet.cell(i, j)))}
        if name := entry.get("series"):
            if name in entries:
                raise InputError(
                    f"{sheet.where}: {name} is in {entries[name].row} and in row {i + 1}. Keep one."
                )
            cells = {block: text_of(sheet.cell(i, j)) for j, block in of_blocks.items()}
            blocks = blocks_of(cells, f"{sheet.where}, row {i + 1}")
            entries[name] = _Entry(entry, blocks, f"row {i + 1}")
    return entries


def _bound(text: str, side: str) -> float:
    plain = text.replace("\u2212", "-")
    if not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):  # which may be a thousand or more
        plain = plain.replace(",", ".")
    with suppress(ValueError):
        return float(plain)
    raise InputError(
        f"the {side} bound {text!r} is not a number. Write it as 0 or -2.5, with no mark for "
        "thousands."
    )


def _bounded(item: Series, entry: dict[str, str]) -> Series:
    sides = [side for side in ("lower", "upper") if not is_missing(entry.get(side, ""))]
    bounds = {side: _bound(entry[side], side) for side in sides}
    item = item.but(**bounds)
    if not item.lower < item.upper:
        raise InputError(f"the lower bound of {item.name} is not below its upper one. Correct it.")
    if count := int(((item.values < item.lower) | (item.values > item.upper)).sum()):
        warn(
            f"{item.name} has {counted(count, 'value')} outside its bounds, which were kept. "
            "Bounds are in the data's raw units."
        )
    return item


def _specified(item: Series, entry: dict[str, str], groups: dict[str, str]) -> Series:
    if "frequency" in entry:
        item = item.declared(Calendar.named(entry["frequency"]))
    if entry.get("code", "").lower() == AUTO:
        item = item.choosing()
    elif "code" in entry:
        item = item.stating(transform_code(entry["code"], item.name))
    if "group" in entry:  # "International trade" and "International Trade" are one group
        item = replace(item, group=groups.setdefault(entry["group"].casefold(), entry["group"]))
    if "lag" in entry:
        text = entry["lag"].removesuffix(".0")
        lag = int(text) if text.isdecimal() else text
        item = replace(
            item, lag=require_count("The publication lag", lag, 0, limits.PUBLICATION_LAG)
        )
    if (seasonal := entry.get("seasonal", "").lower()) in (*YES, *NO):
        item = replace(item, seasonal=seasonal in YES)
    elif seasonal:
        warn("The specification's column seasonal takes yes or no. Other entries were not used.")
    item = replace(item, label=entry.get("label", item.label), units=entry.get("units", item.units))
    return _bounded(item, entry)


def _as_named(name: str, series: Mapping[str, Series]) -> str:
    """A CSV file of ours puts an apostrophe before a name that starts like a formula."""
    return name[1:] if name not in series and name.startswith("'") and name[1:] in series else name


def apply_spec(series: Mapping[str, Series], sheet: Sheet) -> dict[str, Series]:
    entries = {_as_named(name, series): entry for name, entry in _entries(sheet).items()}
    changed = dict(series)
    groups: dict[str, str] = {}
    absent = [name for name in entries if name not in series]
    if len(absent) == len(entries):
        raise InputError(f"{sheet.where} names none of the data's series ({listing(series, 4)}).")
    if absent:
        warn(f"{sheet.where} names series that are not in the data: {listing(absent)}.")
    for name, entry in entries.items():
        if name not in series:
            continue
        if entry.fields.get("model", "1").lower() in NO:
            del changed[name]
            continue
        try:
            changed[name] = _specified(series[name], entry.fields, groups).but(blocks=entry.blocks)
        except InputError as error:
            raise InputError(f"{sheet.where}, {entry.row}: {error}") from None
    if len(changed) < len(series):
        off = listing(name for name in series if name not in changed)
        warn(f"{sheet.where}: left out {off}, whose Model is 0.")
    unlisted = [name for name in series if name not in entries]
    if unlisted and _lists_the_whole_model(sheet):
        changed = {name: item for name, item in changed.items() if name in entries}
        warn(
            f"{sheet.where}: left out {listing(unlisted, 30)}, which it does not list. In the New "
            "York Fed's layout a series needs a row, with a Model of 1, to be used."
        )
    if not changed:
        raise InputError(f"{sheet.where} sets Model to 0 for every series. Set some to 1.")
    return changed
