"""Giving each series what its row of a specification says, and writing such rows."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ... import limits
from ...data.calendars import Calendar
from ...data.panel import Reading
from ...data.series import Series, names_by_label
from ...data.transforms import AUTO, transform_code
from ...data.units import compounded
from ...errors import InputError, counted, listing, require_count, warn
from ..fred_labels import FRED_MD_GROUPS
from ..tables.cells.numbers import is_missing
from .table import Entry, Specification, is_blank, number_in, on_one_line, tidied, yes_or_no

_EURO_AREA_CLASSES = {"R": "Real", "N": "Nominal", "F": "Financial", "C": "Confidence"}
_OF_A_CHANGE = re.compile(
    r"\b(?:changes?|chg|growth|diff(?:erence)?|annuali[sz]ed|ar|ppts?|[mqy][o/][mqy])\b", re.I
)
_PER_CENT = re.compile(r"%|per ?cent", re.IGNORECASE)


def _has_transformed_units(entry: Entry) -> bool:
    code, units = entry.fields.get("code", "lin").lower(), entry.fields.get("units", "")
    if code in ("lin", "1"):
        return False
    is_in_per_cent = code in ("pch", "pc1", "pca", "cch", "cca")
    return bool(_OF_A_CHANGE.search(units) or (is_in_per_cent and _PER_CENT.search(units)))


def _drop_publishers_terms(entries: dict[str, Entry], table: Specification) -> None:
    """Name a publisher's coded groups, and drop units that are not those of the raw values."""
    if table.is_fred_md_appendix or table.is_euro_area:
        groups = FRED_MD_GROUPS if table.is_fred_md_appendix else _EURO_AREA_CLASSES
        grouped = [entry.fields for entry in entries.values() if "group" in entry.fields]
        if all(fields["group"] in groups for fields in grouped):  # or else some are the user's
            for fields in grouped:
                fields["group"] = groups[fields["group"]]
    elif table.is_new_york_fed:
        names = [name for name, entry in entries.items() if _has_transformed_units(entry)]
        for name in names:
            del entries[name].fields["units"]
        if names:
            warn(
                f"{table.sheet.where}: did not use the Units of {listing(names)}, which are not "
                "the raw values'.",
                code="spec-units-unused",
            )


def _bound(text: str, side: str) -> float:
    number = number_in(text)
    if number is None or math.isnan(number):
        raise InputError(
            f"the {side} bound {text!r} is not a number. Write it as 0 or -2.5, with no mark for "
            "thousands."
        )
    return number


def _bounded(item: Series, entry: dict[str, str]) -> Series:
    sides = [side for side in ("lower", "upper") if not is_missing(entry.get(side, ""))]
    bounds = {side: _bound(entry[side], side) for side in sides}
    item = item.but(**bounds)
    if not item.lower < item.upper:
        raise InputError(f"the lower bound of {item.name} is not below its upper one. Correct it.")
    if count := int(((item.values < item.lower) | (item.values > item.upper)).sum()):
        warn(
            f"{item.name} has {counted(count, 'value')} outside its bounds, which were kept.",
            code="values-out-of-bounds",
            remedy="Bounds are in the data's raw units.",
        )
    return item


def _lag(text: str) -> int:
    number = number_in(text)
    lag = int(number) if number is not None and number.is_integer() and number < 1e9 else text
    return require_count("The publication lag", lag, 0, limits.PUBLICATION_LAG)


def _as_specified(item: Series, entry: Entry, groups: dict[str, str]) -> Series:
    """Apply one row to its series. `groups` collects the first spelling of each group."""
    fields = {field: text for field, text in entry.fields.items() if not is_blank(text)}
    if "frequency" in fields:
        item = item.declared(Calendar.named(fields["frequency"]))
    if fields.get("code", "").lower() == AUTO:
        item = item.choosing()
    elif "code" in fields:
        item = item.stating(transform_code(fields["code"], item.name))
    if group := entry.fields.get("group"):  # which may well be NA
        # "International trade" and "International Trade" are one group.
        item = item.but(group=groups.setdefault(tidied(group).casefold(), on_one_line(group)))
    if "lag" in fields:
        item = item.but(lag=_lag(fields["lag"]))
    if (seasonal := yes_or_no(fields.get("seasonal", ""))) is not None:
        item = item.but(seasonal=seasonal)
    elif "seasonal" in fields:
        warn(
            "The specification's column seasonal takes yes or no. Other entries were not used.",
            code="spec-cell-unused",
        )
    texts = {field: on_one_line(fields[field]) for field in ("label", "units") if field in fields}
    item = _bounded(item.but(blocks=entry.blocks, **texts), fields)
    if "published_as" not in fields:
        return item
    code = transform_code(fields["published_as"], f"{item.name} under published_as")
    if code != "1" and np.isfinite([item.lower, item.upper]).any():
        raise InputError(f"{item.name} has bounds, which published_as rules out. Drop one.")
    return compounded(item if code == "1" else item.but(units=""), code)


def _is_in_model(entry: Entry) -> bool:
    text = entry.fields.get("model", "")
    if yes_or_no(text) is None and not is_blank(text):
        warn(
            f"The specification's column Model takes 1 or 0, so {text!r} left nothing out.",
            code="spec-cell-unused",
        )
    return yes_or_no(text) is not False


def _note_unused_columns(table: Specification) -> None:
    where = table.sheet.where
    if table.foreign_codes:
        warn(
            f"{where}: the transformation codes in {listing(table.foreign_codes)} are not "
            "FRED-MD's, and were not used. Series without a code get a chosen one.",
            code="foreign-codes",
            remedy="To state it, add a column transformation.",
        )
    # The New York Fed's layout has columns of its own.
    if (unused := table.unused_columns()) and "model" not in table.at:
        warn(f"{where}: did not use the columns {listing(unused)}.", code="columns-unused")


def specified(reading: Reading, table: Specification) -> Reading:
    """Keep the series that the specification keeps, with what it says of them.

    A row may give a series' label in place of its name.
    """
    series, where = reading.series, table.sheet.where
    _note_unused_columns(table)
    entries = table.entries(series)
    _drop_publishers_terms(entries, table)
    by_label = {
        label: name for label, name in names_by_label(series).items() if name not in entries
    }
    entries = {by_label.get(name, name): entry for name, entry in entries.items()}
    absent = [name for name in entries if name not in series]
    if len(absent) == len(entries):
        raise InputError(f"{where} names none of the data's series ({listing(series, 4)}).")
    if absent:
        warn(
            f"{where} names series that are not in the data: {listing(absent)}.",
            code="spec-series-absent",
        )

    kept = dict(series)
    groups: dict[str, str] = {}
    for name, entry in entries.items():
        if name not in series:
            continue
        if not _is_in_model(entry):
            del kept[name]
            continue
        try:
            kept[name] = _as_specified(series[name], entry, groups)
        except InputError as error:
            raise InputError(f"{entry.where}: {error}") from None
    if len(kept) < len(series):
        off = listing(name for name in series if name not in kept)
        warn(f"{where}: left out {off}, whose Model is 0.", code="series-left-out")

    unlisted = [name for name in series if name not in entries]
    if unlisted and table.is_new_york_fed:  # their code reads no series that it lacks
        kept = {name: item for name, item in kept.items() if name in entries}
        warn(
            f"{where}: left out {listing(unlisted, 30)}, which it does not list.",
            code="series-left-out",
            remedy="In the New York Fed's layout a series needs a row, with a Model of 1.",
        )
    if not kept:
        raise InputError(f"{where} sets Model to 0 for every series. Set some to 1.")
    why = f"which the specification {where} leaves out. Give it a row there, with a Model of 1."
    return reading.keeping(kept, why)


def _row(item: Series) -> dict[str, object]:
    return {
        "series": item.name,
        "transformation": item.code if item.is_stated else "",
        "frequency": item.calendar.code,
        "group": item.group,
        "publication_lag": item.lag,
        "seasonal": {True: "yes", False: "no", None: ""}[item.seasonal],
        "lower": item.lower if math.isfinite(item.lower) else None,
        "upper": item.upper if math.isfinite(item.upper) else None,
        "label": item.label,
        "units": item.units,
    }


def spec_rows(series: Iterable[Series]) -> list[dict[str, object]]:
    """Describe series as a specification's rows. What is not stated is left empty."""
    series = list(series)
    rare = {
        "published_as": [item.published_as for item in series],
        "blocks": ["; ".join(item.blocks) for item in series],
    }
    used = {heading: cells for heading, cells in rare.items() if any(cells)}
    return [_row(item) | {key: used[key][j] for key in used} for j, item in enumerate(series)]


def spec_table(series: Iterable[Series]) -> pd.DataFrame:
    return pd.DataFrame(spec_rows(series)).astype({"lower": float, "upper": float})
