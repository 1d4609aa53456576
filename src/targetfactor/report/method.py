"""How a result was made, in a reader's words. `run.json` keeps the paths and the exact settings."""

import os
import re
from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from .names import Names
from .provenance import stated_codes
from .section import Cell, Table, numbers
from .words import briefly, capitalised, in_words

# The inputs are listed apart, and how the work was run and shown is of no interest to a reader.
_UNLISTED = ("data", "spec", "resume", "progress", "jobs", "scheduler", "timeout")
_HEADINGS = {
    "target": "Series asked for",
    "horizons": "Periods ahead",
    "level": "Chance within each range",
    "window": "Periods in the estimation window",
    "lags": "Own lags",
    "outliers": "Outliers set aside",
    "per": "Averaged by",
    "transform": "Transformations",
    "transform_auto": "Transformations chosen from the data",
    "columns": "Series kept",
    "drop": "Series left out",
    "exclude": "Periods left out of the estimation",
    "previous": "Previous round",
    "compare": "Compared with",
    "actual": "Release scored against",
    "lead": "Periods of lead",
}
_VALUES = {"yoy": "% change on a year ago", "transformed": "as the series is stated"}
_SERIES_SETTINGS = ("target", "anchor", "columns", "drop")
_IDENTIFIERS = {
    "previous_mean": "The previous round's figure",
    "max_iter": "the limit on iterations",
    "n_components": "factors",
    "first_origin": "the first origin",
    "last_origin": "the last origin",
    "previous_model": "the previous model",
    "real_time": "real time",
    "factor_lags": "factor lags",
    "date_column": "the date column",
    "header_row": "the header row",
    "day_first": "day first",
}
_IDENTIFIER = re.compile(rf"\b({'|'.join(_IDENTIFIERS)})\b(?!\.\w)")
_NAMES_AN_OPTION = re.compile(r"(?<![\w-])--[a-z]|\b[a-z_]+=\S")
_FOLDERS = re.compile(r"""(?<![^\s'"(])(?:[A-Za-z]:\\|~?/)(?:[^\s/\\]+[/\\])+""")


def without_paths(text: str, paths: Iterable[str]) -> str:
    """With each file named without its folders. An address on the web stays whole."""
    local = {path.rstrip("/\\") for path in paths if "://" not in path}
    for path in sorted(local, key=len, reverse=True):
        if folders := re.match(r".*[/\\](?=.)", path):
            text = re.sub(rf"(?<!\w){re.escape(folders[0])}", "", text)
    return _FOLDERS.sub("", text)


def for_a_reader(message: str, paths: Iterable[str]) -> str:
    """A warning or an error, without folders, and without its advice on which options to type."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z-])|; (?=--)", without_paths(message, paths))
    kept = [first, *(sentence for sentence in rest if not _NAMES_AN_OPTION.search(sentence))]
    text = " ".join(part if part[-1:] in ".?" else f"{part}." for part in kept)
    text = re.sub(r"max_iter=(\d+)", r"\1 iterations", re.sub(r" \(\w+=\)", "", text))
    return _IDENTIFIER.sub(lambda found: _IDENTIFIERS[found[0]], text)


def _value_in_words(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_value_in_words(item)}" for key, item in value.items())
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index):
        items = list(value)
        is_run = len(items) > 2 and all(isinstance(item, int | np.integer) for item in items)
        if is_run and set(np.diff(items)) == {1}:
            return f"{items[0]} to {items[-1]}"
        return ", ".join(map(_value_in_words, items))
    if isinstance(value, str | os.PathLike):
        return _VALUES.get(str(value), str(value))
    if isinstance(value, pd.Period):
        return in_words(value)
    if isinstance(value, int | float | np.number) or hasattr(value, "isoformat"):
        return str(value)
    return type(value).__name__


def _setting(name: str, value: Any, names: Names) -> str:
    if name == "level":
        return f"{100 * value:g}%"
    if name in _SERIES_SETTINGS:
        return ", ".join(map(names.full, [value] if isinstance(value, str) else map(str, value)))
    return _value_in_words(value)


def settings_table(
    settings: Mapping[str, Any], inputs: Iterable[Mapping[str, str]], names: Names
) -> Table:
    inputs = list(inputs)
    paths = [item["name"] for item in inputs]
    rows = []
    for name, value in {**settings, "transform": stated_codes(settings)}.items():
        is_unused = value is None or (value is False and name != "outliers")
        if name not in _UNLISTED and not is_unused and (text := _setting(name, value, names)):
            heading = _HEADINGS.get(name) or capitalised(name.replace("_", " "))
            rows.append((heading, Cell(without_paths(text, paths))))
    for item in inputs:
        name = without_paths(item["name"], paths)
        rows.append(("Input", Cell(name, f"SHA-256 {item['sha256'][:12]}…")))
    columns: dict[str, list] = {
        "Setting": [heading for heading, _ in rows],
        "Value": [cell for _, cell in rows],
    }
    return Table("Settings and inputs", columns, is_folded=True)


def _treatments(column: pd.Series) -> list[str]:
    """Without their codes."""
    return [text.partition(": ")[2] or text for text in column]


def _dates(labels: pd.Series) -> list[str]:
    """Months and days are reworded. A quarter's label may be fiscal, and is plain as it is."""
    return [briefly(text) if re.match(r"\d{4}-\d\d", text) else text for text in labels]


def coverage_table(coverage: pd.DataFrame, *, is_folded: bool = True) -> Table:
    names = Names(coverage).cells(coverage["series"])
    columns: dict[str, Any] = {
        "Series": [
            Cell(name.text, ", ".join(filter(None, [name.note, units])))
            for name, units in zip(names, coverage.get("units", repeat("")), strict=False)
        ],
        "Frequency": coverage["frequency"],
        "First": _dates(coverage["first"]),
        "Last": _dates(coverage["last"]),
        "Values": numbers(coverage["values"], 0),
        "Gaps": numbers(coverage["gaps"], 0),
        "Taken as": _treatments(coverage["transformation"]),
    }
    if "modelled_as" in coverage:
        columns["Outliers"] = numbers(coverage["outliers"], 0)
        if (coverage["modelled_as"] != coverage["transformation"]).any():
            columns["Modelled as"] = _treatments(coverage["modelled_as"])
    gappy = (coverage["gaps"] > 0).sum()
    caption = f"The data: {len(coverage)} series, {gappy or 'none'} with gaps inside their span"
    return Table(caption, columns, is_folded=is_folded)
