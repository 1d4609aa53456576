"""What is particular to the specifications that come with well-known data."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...errors import listing, warn
from ..fred_labels import FRED_MD_GROUPS
from ..tables.sheets import HEADING_LINES, Sheet
from .table import Entry, Specification, plain_words

# EA-MD-QD's TR1 to TR3, and the ECB toolbox's. Their numbers do not mean what FRED-MD's do.
_FOREIGN_CODES = re.compile(r"TR ?\d?|transfo", re.IGNORECASE)
_EURO_AREA_CLASSES = {"R": "Real", "N": "Nominal", "F": "Financial", "C": "Confidence"}
_OF_A_CHANGE = re.compile(
    r"\b(?:changes?|chg|growth|diff(?:erence)?|annuali[sz]ed|ar|ppts?|[mqy][o/][mqy])\b", re.I
)
_PER_CENT = re.compile(r"%|per ?cent", re.IGNORECASE)


def _is_euro_area(table: Specification) -> bool:
    return {"tr", "class"} <= set(plain_words(table.heading))


def with_publishers_columns(table: Specification, sheets: Sequence[Sheet]) -> Specification:
    """The ECB toolbox has its codes in the top row of other sheets."""
    row_titles = [str(row[0]) for sheet in sheets for row in sheet.rows[:HEADING_LINES] if row]
    foreign = [name for name in table.heading if _FOREIGN_CODES.fullmatch(name)]
    foreign += ["transfo"] if "transfo" in row_titles else []
    at = table.at
    if _is_euro_area(table):
        at = {"group": plain_words(table.heading).index("class")} | at
    return replace(table, at=at, foreign_codes=tuple(dict.fromkeys(foreign)))


def _with_named_groups(entries: dict[str, Entry], names: dict[str, str]) -> dict[str, Entry]:
    """Unless a group has no name there, and so they are the user's own."""
    grouped = {name: entry for name, entry in entries.items() if "group" in entry.fields}
    if not all(entry.fields["group"] in names for entry in grouped.values()):
        return entries
    return entries | {
        name: entry._replace(fields=entry.fields | {"group": names[entry.fields["group"]]})
        for name, entry in grouped.items()
    }


def _has_transformed_units(entry: Entry) -> bool:
    code, units = entry.fields.get("code", "lin").lower(), entry.fields.get("units", "")
    if code in ("lin", "1"):
        return False
    is_in_per_cent = code in ("pch", "pc1", "pca", "cch", "cca")
    return bool(_OF_A_CHANGE.search(units) or (is_in_per_cent and _PER_CENT.search(units)))


def _with_raw_units(entries: dict[str, Entry], where: str) -> dict[str, Entry]:
    names = [name for name, entry in entries.items() if _has_transformed_units(entry)]
    if names:
        warn(f"{where}: did not use the Units of {listing(names)}, which are not the raw values'.")
    return entries | {
        name: entries[name]._replace(fields=entries[name].fields | {"units": ""}) for name in names
    }


def in_our_terms(entries: dict[str, Entry], table: Specification) -> dict[str, Entry]:
    """With names for coded groups, and only the units of raw values."""
    if table.is_fred_md_appendix:
        return _with_named_groups(entries, FRED_MD_GROUPS)
    if _is_euro_area(table):
        return _with_named_groups(entries, _EURO_AREA_CLASSES)
    return _with_raw_units(entries, table.sheet.where) if table.is_new_york_fed else entries
