"""The record of how a result was made, and the tables that show it to a reader."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from ..data.calendars import labels, parse_period
from ..data.known import known_at
from ..data.panel import Reading
from ..data.series import Series
from ..data.transforms import AUTO
from ..io.spec.applying import spec_rows
from ..notes import Note, collecting
from ..options.declaration import options_of
from ..options.forms import File, Output
from .local_paths import without_paths
from .names import Names
from .section import Cell, Columns, Table, numbers
from .words import capitalised, in_words

_COVERAGE = ["series", "frequency", "first", "last", "values", "gaps", "transformation"]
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


def treatment_of(item: Series) -> str:
    """Describe a series' transformation in a few words."""
    words = f"{item.code}: {item.transform.description}"
    words += " of the flows in a yearly total" if item.restart is not None else ""
    words += f", {' and '.join(item.season)} removed" if item.season else ""
    return words + (" (chosen)" if not item.is_stated and item.code != "1" else "")


def _coverage(item: Series) -> dict[str, Any]:
    seen = item.observed
    first, last = labels(item.calendar.index(seen[[0, -1]])) if len(seen) else ("", "")
    return {
        "series": item.name,
        "frequency": item.calendar.name,
        "first": first,
        "last": last,
        "values": len(seen),
        "gaps": int(seen[-1] - seen[0] + 1 - len(seen)) if len(seen) else 0,
        "transformation": treatment_of(item),
    }


def _data_end(series: Iterable[Series], end: Any) -> pd.Period | None:
    """Find the latest period, by its first day, in which some series has a value."""
    with collecting():  # the job has said what `end` hides
        series = known_at({item.name: item for item in series}, end).values()
    lasts = [item.calendar.index(item.observed[-1:])[0] for item in series if len(item.observed)]
    return max(lasts, key=lambda period: period.asfreq("D", how="start").ordinal, default=None)


def _paths_among(settings: Any) -> list[str]:
    """List the files that the settings name, whether the job reads or writes them."""
    forms = {name: each.option.form for name, each in options_of(settings.__class__).items()}
    named = [name for name, form in forms.items() if isinstance(form, File | Output)]
    return [path for name in named for path in File().inputs(getattr(settings, name))]


def provenance(
    settings: Any,
    reading: Reading,
    series: Iterable[Series],
    notes: list[Note],
    forms: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Build the fields of `Result` itself, from a job's settings and the series that it used.

    The data and the specification are recorded by name, beside the options that read them.
    `forms` say how the default forecaster took each target.
    """
    given = {field.name: getattr(settings, field.name) for field in fields(settings)}
    series = list(series)
    if given.get("start") is not None:
        first_day, _ = parse_period(given["start"], "start")
        series = [item.since(first_day) for item in series]
    coverage = pd.DataFrame(map(_coverage, series), columns=_COVERAGE)
    if forms:
        coverage["forecast_from"] = [forms.get(item.name, "") for item in series]
    for column in ("label", "units"):
        if any(texts := [getattr(item, column) for item in series]):
            coverage[column] = texts
    return {
        "coverage": coverage,
        "settings": {**given, "data": list(reading.sources), **reading.options},
        "inputs": reading.inputs,
        "notes": tuple(dict.fromkeys((*reading.notes, *notes))),
        "_names": Names(series),
        "_paths": (*(item["name"] for item in reading.inputs), *_paths_among(settings)),
        "_specification": spec_rows(series),
        "_data_end": _data_end(series, given.get("end")),
    }


def stated_codes(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give the transformations that the user named, without those that a bare "auto" added."""
    codes = settings.get("transform")
    if not isinstance(codes, Mapping):
        return {}
    is_all_auto = settings.get("transform_auto")
    return {name: code for name, code in codes.items() if not (is_all_auto and code == AUTO)}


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
            # A table that is no file goes by its option's name.
            rows.append((heading, Cell("A table" if text == name else without_paths(text, paths))))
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
    if "forecast_from" in coverage:
        columns["Forecast from"] = coverage["forecast_from"]
    if "modelled_as" in coverage:
        columns["Outliers"] = numbers(coverage["outliers"], 0)
        if (coverage["modelled_as"] != coverage["transformation"]).any():
            columns["Modelled as"] = coverage["modelled_as"]
    gappy = (coverage["gaps"] > 0).sum()
    caption = f"The data: {len(coverage)} series, {gappy or 'none'} with gaps inside their span"
    return Table(caption, columns, is_folded=is_folded)
