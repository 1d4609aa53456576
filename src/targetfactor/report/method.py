"""How a result was made, in a reader's words. `run.json` keeps the paths and the exact settings."""

import os
from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from .local_paths import without_paths
from .names import Names
from .provenance import stated_codes
from .section import Cell, Columns, Table, numbers
from .words import capitalised, in_words

# The inputs are listed apart, and how the work was run and shown is of no interest to a reader.
_UNLISTED = {"data", "spec", "resume", "progress", "jobs", "scheduler", "timeout"}
_UNLISTED |= {"save_model", "keep_data"}
_HEADINGS = {
    "target": "Series asked for",
    "horizons": "Periods ahead",
    "level": "Level of the intervals",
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
    """List the settings that were used, and each input with the start of its checksum."""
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
    columns: Columns = {
        "Setting": [heading for heading, _ in rows],
        "Value": [cell for _, cell in rows],
    }
    return Table("Settings and inputs", columns, is_folded=True)


def coverage_table(coverage: pd.DataFrame, names: Names, *, is_folded: bool = True) -> Table:
    """List the series with their units, spans and transformations."""
    cells = names.cells(coverage["series"])
    columns: Columns = {
        "Series": [
            Cell(name.text, ", ".join(filter(None, [name.note, units])))
            for name, units in zip(cells, coverage.get("units", repeat("")), strict=False)
        ],
        "Frequency": coverage["frequency"],
        "First": coverage["first"],
        "Last": coverage["last"],
        "Values": numbers(coverage["values"], 0),
        "Gaps": numbers(coverage["gaps"], 0),
        "Taken as": coverage["transformation"],
    }
    if "modelled_as" in coverage:
        columns["Outliers"] = numbers(coverage["outliers"], 0)
        if (coverage["modelled_as"] != coverage["transformation"]).any():
            columns["Modelled as"] = coverage["modelled_as"]
    gappy = (coverage["gaps"] > 0).sum()
    caption = f"The data: {len(coverage)} series, {gappy or 'none'} with gaps inside their span"
    return Table(caption, columns, is_folded=is_folded)
