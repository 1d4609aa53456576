"""A project file's values: the forms that each key takes, and the arguments that they become."""

import datetime
import json
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..arguments import as_list, horizons_in, interval_level
from ..data.calendars import parse_period
from ..errors import InputError, did_you_mean, require_known
from ..io.named import is_named


class Form(NamedTuple):
    words: str
    types: tuple[type, ...]
    item_types: tuple[type, ...] = ()  # if it may be a list, or else a table


_DATED = (str, int, datetime.date)
_TEXT = Form("text in quotes", (str,))
_TEXTS = Form("text in quotes, or a list of such", (str, list), (str,))
_FLAG = Form("true or false", (bool,))
_WHOLE = Form("a whole number", (int,))
_NUMBER = Form("a number", (int, float))
_PERIOD = Form('a period, as "2019-12" or "2019Q4"', _DATED)
_BY_FILE = Form("a name or a number, or a table of them by file", (str, int, dict), (str, int))

FORMS = {
    **dict.fromkeys(["title", "spec", "model", "previous_model", "baseline", "anchor"], _TEXT),
    **dict.fromkeys(["per", "frequency", "estimate", "actual", "scheduler", "vintage"], _TEXT),
    **dict.fromkeys(["decimal", "encoding", "dash", "prefer"], _TEXT),
    **dict.fromkeys(["data", "previous", "compare", "target", "columns", "drop"], _TEXTS),
    **dict.fromkeys(["models", "events", "exclude", "missing"], _TEXTS),
    **dict.fromkeys(["outliers", "blocks", "joint", "real_time", "day_first"], _FLAG),
    **dict.fromkeys(["lags", "window", "lead", "jobs"], _WHOLE),
    **dict.fromkeys(["level", "relevance", "timeout"], _NUMBER),
    **dict.fromkeys(["start", "end", "first_origin", "last_origin"], _PERIOD),
    **dict.fromkeys(["block", "date_column"], _BY_FILE),
    "period": Form(f"{_PERIOD.words}, or a list of such", (*_DATED, list), _DATED),
    "horizons": Form('12, [1, 6, 12] or "1-12"', (int, str, list), (int, str)),
    "factors": Form('a whole number or "auto"', (int, str)),
    "quantiles": Form("a number between 0 and 1, or a list of such", (float, list), (float,)),
    "units": Form('text, or a table by target, as { CPI = "yoy" }', (str, dict), (str,)),
    "transform": Form('"auto", or a table by series, as { GDP = "pca" }', (str, dict), (str, int)),
    "sheet": Form("names or numbers, or a table by file", (str, int, list, dict), (str, int, list)),
    "header_row": Form("row numbers, or a table by file", (int, list, dict), (int, list)),
    "scenario": Form(
        'a file, or values by series and period, as { OIL = { "2025-01" = 90 } }',
        (str, list, dict),
        (str, dict),
    ),
}
FILE_KEYS = ("data", "previous", "compare", "scenario", "spec", "previous_model")
_PERIOD_KEYS = ("start", "end", "first_origin", "last_origin", "period")


def _as_written(value: Any) -> str:
    return json.dumps(value, default=str, ensure_ascii=False)[:80]


def _require_form(key: str, value: Any) -> None:
    form = FORMS[key]
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if type(value) not in form.types or any(type(item) not in form.item_types for item in items):
        raise InputError(f"Give {form.words}, not {_as_written(value)}.")
    if value in ("", []) and key not in ("drop", "missing"):
        raise InputError("It is empty. Give it a value, or remove it.")


def _located(name: str, folder: Path) -> str:
    """A named source as it is, and a file's path from the project file's folder."""
    path = folder / Path(name).expanduser()
    if is_named(name) and not path.is_file():
        return name
    if not path.exists():
        hint = did_you_mean(path.name, (item.name for item in path.parent.glob("*")))
        raise InputError(f"There is no {path}. {hint}Paths start from the project file's folder.")
    return str(path)


def _scenario_path(name: str, values: Any) -> pd.Series:
    is_table = isinstance(values, dict) and values
    if not is_table or any(type(value) not in (int, float) for value in values.values()):
        raise InputError(f'Give {name} numbers by period, as {{ "2025-01" = 90 }}.')
    for label in values:
        parse_period(label, f"Each period of {name}")
    periods = [pd.Period(label) for label in values]
    if len({period.freqstr for period in periods}) > 1:
        raise InputError(f"The periods of {name} differ in their length. Write them all alike.")
    return pd.Series(list(values.values()), pd.PeriodIndex(periods), float, name).sort_index()


def argument(key: str, value: Any, folder: Path, *, is_file: bool = False) -> Any:
    """As the job takes it. `is_file` marks a key that names a file only in some sections."""
    _require_form(key, value)
    if key == "scenario" and not all(isinstance(item, str) for item in items_of(value)):
        if not isinstance(value, dict) or not value:
            raise InputError(f"Give {FORMS[key].words}.")
        return [_scenario_path(name, values) for name, values in value.items()]
    if key in FILE_KEYS or is_file:
        paths = [_located(name, folder) for name in items_of(value)]
        return paths if isinstance(value, list) else paths[0]
    if key in _PERIOD_KEYS:
        labels = [str(item) for item in items_of(value)]
        for label in labels:
            parse_period(label, key)
        return labels if isinstance(value, list) else labels[0]
    if key == "horizons":
        return horizons_in(",".join(map(str, items_of(value))).split(","), key)
    if key == "missing":
        return as_list(value)
    if key in ("factors", "transform") and isinstance(value, str):
        require_known("value", value, ["auto"])
    return interval_level(value) if key == "level" else value


def items_of(value: Any) -> list[Any]:
    """Of a list, or else the value alone. Unlike `as_list`, it takes tables and keeps repeats."""
    return value if isinstance(value, list) else [value]
