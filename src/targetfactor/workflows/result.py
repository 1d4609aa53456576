"""What every workflow's result has in common."""

import os
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..data.calendars import labels, parse_period
from ..data.panel import Grid, Panel, cut_end
from ..data.series import Series
from ..data.transforms import trends
from ..errors import InputError, listing, require_known, warn


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """Tidy tables, with the record of how they were made.

    Attributes
    ----------
    coverage : DataFrame
        Each series' frequency, span, gaps and transformation.
    settings, inputs, warnings
        The arguments; each input's name and SHA-256; and what was warned of along the way.
    """

    _kind: ClassVar[str]
    _notes: ClassVar[str] = ""  # how to read the report's tables
    coverage: pd.DataFrame
    settings: dict[str, Any]
    inputs: tuple[dict[str, str], ...]
    warnings: tuple[str, ...]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        found = {name: getattr(self, name) for name in self._table_names()}
        return {name: table for name, table in found.items() if table is not None}

    @classmethod
    def _table_names(cls) -> list[str]:
        kinds = pd.DataFrame, pd.DataFrame | None
        coverage, *own = (f.name for f in fields(cls) if f.type in kinds and f.name[0] != "_")
        return [*own, coverage]

    def _headline(self) -> list[str]:
        """The answer in a sentence or a few."""
        raise NotImplementedError

    def _shown(self) -> dict[str, pd.DataFrame]:
        """The tables that a reader sees first, by caption."""
        raise NotImplementedError

    def plot(self, ax: Any = None, *, target: str | None = None, chart: str | None = None) -> Any:
        """Draw on Matplotlib axes and return them; by default the first target's main chart."""
        from .. import report

        return report.plot(self, ax, target, chart)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables as CSV and as tables.xlsx, with report.html and run.json."""
        from .. import report

        report.save(self, folder)

    def __repr__(self) -> str:
        from .. import report

        return report.as_text(self)

    def _repr_html_(self) -> str:
        from .. import report

        return report.as_html(self)


def describe(series: Iterable[Series]) -> pd.DataFrame:
    rows = []
    for item in series:
        seen = item.observed
        first, last = labels(item.calendar.index(seen[[0, -1]])) if len(seen) else ("", "")
        gaps = int(seen[-1] - seen[0] + 1 - len(seen)) if len(seen) else 0
        transformation = f"{item.code}: {item.transform.description}"
        rows.append((item.name, item.calendar.name, first, last, len(seen), gaps, transformation))
    columns = ["series", "frequency", "first", "last", "values", "gaps", "transformation"]
    return pd.DataFrame(rows, columns=columns)


def record(panel: Panel, notes: list[str], settings: dict[str, Any]) -> dict[str, Any]:
    """The fields of `Result` itself."""
    series = list(cut_end(panel._series, settings.get("end")).values())
    if settings.get("start") is not None:
        series = [item.since(parse_period(settings["start"], "start")[0]) for item in series]
    return {
        "coverage": describe(series),
        "settings": settings | dict(panel._options),
        "inputs": panel._inputs,
        "warnings": tuple(dict.fromkeys([*panel._notes, *notes])),
    }


def quoted(row: Any, units: str, level: float, link: str = "in") -> str:
    """One forecast or nowcast as a sentence, rounded to what its uncertainty supports."""
    digits = int(np.clip(1 - np.floor(np.log10(row.std or 1.0)), 0, 15))
    mean, lower, upper = (f"{value:z,.{digits}f}" for value in (row.mean, row.lower, row.upper))
    subject = f"{row.target} {link} {labels([row.period])[0]} ({units})"
    return f"{subject}: {mean}; {100 * level:g}% interval {lower} to {upper}."


def as_list(value: Any) -> list[Any]:
    """One item or several, without repeats."""
    many = isinstance(value, list | tuple | range | np.ndarray | pd.Index)
    return list(dict.fromkeys(value)) if many else [value]


def pick(series: dict[str, Series], names: Any, kind: str) -> list[Series]:
    chosen = [str(name) for name in as_list(names)]
    if not chosen:
        raise InputError(f"Name at least one {kind}.")
    for name in chosen:
        require_known(kind, name, series)
        if kind == "target" and not len(series[name].observed):
            raise InputError(f"The target {name} has no observations in the sample.")
    return [series[name] for name in chosen]


def require_one_frequency(targets: list[Series]) -> None:
    if len({item.calendar for item in targets}) > 1:
        found = ", ".join(f"{item.name} is {item.calendar.name}" for item in targets)
        raise InputError(f"The targets differ in frequency ({found}). Run them separately.")


def note_trends(series: list[Series], grid: Grid, start: int = 0) -> None:
    """The models take each series to vary about a mean, which a raw level such as GDP does not."""
    columns = zip(series, grid.values[start:].T, strict=True)
    names = [item.name for item, values in columns if item.code == "1" and trends(values)]
    if names:
        warn(
            f"Used as levels although they trend, which makes for poor estimates: {listing(names)}"
            f". Take changes or growth rates, as with --transform {shlex.quote(names[0])}=5."
        )


def interval_level(level: Any) -> float:
    """A probability, which may be given in per cent."""
    if not isinstance(level, int | float) or not 0 < level < 100 or level == 1:
        raise InputError(f"level must be between 0 and 1, as 0.9, or in per cent; got {level!r}.")
    return level if level < 1 else level / 100
