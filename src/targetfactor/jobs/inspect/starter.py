"""The first project file that `inspect` writes for its data. It runs as it is."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...arguments import as_list
from ...data.calendars import Calendar
from ...io.named import is_named
from ...io.options import ReadSettings
from ...io.settings import DataSettings
from ...options.declaration import options_of
from ...report.provenance import stated_codes

NAME = "outlook.toml"
_AS_GIVEN = [
    name
    for name, each in (options_of(ReadSettings) | options_of(DataSettings)).items()
    if each.option.top != "never" and name not in ("data", "spec", "transform")
]
_COMMON = 0.25  # a frequency is common if at least this share of the series have it
_SPEEDS = {Calendar.named(kind).name: Calendar.named(kind).per_year for kind in "DBWMQY"}


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml(str(key))} = {_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index):
        return f"[{', '.join(map(_toml, value))}]"
    value = value.item() if isinstance(value, np.generic) else value
    text = json.dumps(value if isinstance(value, bool | int) else str(value), ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")


def _from_folder(source: str, folder: Path) -> str:
    """Give the path from the project file's folder. A named source stays as it is."""
    if is_named(source):
        return source
    path = Path(source).resolve()
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return path.as_posix()


def _top(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    data = [_from_folder(source, folder) for source in settings["data"]]
    top: dict[str, Any] = {"title": "Outlook", "data": data if len(data) > 1 else data[0]}
    if settings["spec"]:
        top["spec"] = _from_folder(settings["spec"], folder)
    if settings.get("transform_auto"):
        top["transform"] = "auto"
    for key in _AS_GIVEN:
        if isinstance(value := settings.get(key), Mapping):  # its keys are files
            top[key] = {Path(str(name)).name: item for name, item in value.items()}
        elif value is not None and as_list(value):
            top[key] = value
    return top


def _examples(coverage: pd.DataFrame) -> tuple[str, str | None]:
    """Choose a series of the fastest common frequency to forecast, and a slower one to nowcast.

    Each is the first of its kind that is as long as is usual, and as up to date as any such.
    """

    def first(rows: pd.DataFrame) -> str:
        rows = rows[rows["values"] >= 0.9 * rows["values"].median()]
        return rows.loc[rows["last"] == rows["last"].max(), "series"].iloc[0]

    speeds = coverage["frequency"].map(_SPEEDS)
    shares = speeds.value_counts(normalize=True)
    usual = shares.index[shares >= min(_COMMON, shares.max())].max()
    slower = coverage[speeds < usual]
    return first(coverage[speeds == usual]), first(slower) if len(slower) else None


def starter(settings: dict[str, Any], coverage: pd.DataFrame, folder: Path) -> str | None:
    """Give the project file's text for that folder, or None if the data is not in files."""
    sources = [*settings["data"], *filter(None, [settings["spec"]])]
    if not all(is_named(source) or Path(source).is_file() for source in sources):
        return None
    target, slower = _examples(coverage)
    codes = stated_codes(settings)
    own = [f"transform = {_toml(codes)}"] if codes and settings.get("transform_auto") else []
    top = _top(settings, folder) | ({"transform": codes} if codes and not own else {})
    nowcast = ["[[nowcast]]", f"target = {_toml(slower or target)}", *own]
    index = ["[[index]]", f"target = {_toml(target)}", *own]
    forecast = [f"target = [{_toml(target)}]", 'horizons = "1-4"', 'units = "level"', *own]
    lines = [
        f"# Run it with: targetfactor run {NAME} --out briefing",
        "# The targets are only examples. A section's keys are the arguments of its function,",
        "# and paths start from this file's folder.",
        *(f"{key} = {_toml(value)}" for key, value in top.items()),
        '# previous = "last-round.csv"  # to say what has changed since',
        "",
        "[[forecast]]",
        *forecast,
        "",
        *(nowcast if slower else (f"# {line}" for line in nowcast)),
        "",
        *(f"# {line}" for line in index),
        "",
        *(f"# {line}" for line in ("[[backtest]]", *forecast)),
    ]
    return "\n".join(lines) + "\n"
