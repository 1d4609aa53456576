"""The record of how a result was made: its settings, its series and the versions in use."""

import platform
from collections.abc import Iterable, Mapping
from dataclasses import fields
from importlib.metadata import version
from typing import Any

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
from ..version import __version__
from .names import Names

_COVERAGE = ["series", "frequency", "first", "last", "values", "gaps", "transformation"]


def treatment_of(item: Series) -> str:
    """Describe a series' transformation in a few words."""
    words = f"{item.code}: {item.transform.description}"
    words += ", seasons removed" if item.season else ""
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
    settings: Any, reading: Reading, series: Iterable[Series], notes: list[Note]
) -> dict[str, Any]:
    """Build the fields of `Result` itself, from a job's settings and the series that it used.

    The data and the specification are recorded by name, beside the options that read them.
    """
    given = {field.name: getattr(settings, field.name) for field in fields(settings)}
    series = list(series)
    if given.get("start") is not None:
        first_day, _ = parse_period(given["start"], "start")
        series = [item.since(first_day) for item in series]
    coverage = pd.DataFrame(map(_coverage, series), columns=_COVERAGE)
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


def versions() -> dict[str, str]:
    """Give the versions of this package, of Python, and of the numerical libraries."""
    libraries = ("numpy", "scipy", "pandas", "scikit-learn", "numba")
    ours = {"targetfactor": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in libraries}
