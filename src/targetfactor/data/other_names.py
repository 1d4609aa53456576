"""Tables whose heading has both short names and long ones. Either set may be asked for."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..arguments import as_name
from .series import Series


def going_by(series: Mapping[str, Series], names: Iterable[Any]) -> Mapping[str, Series]:
    """If a name is a series' other one, all the series of that table take their other names."""
    unknown = set(map(as_name, names)) - set(series) - {""}
    tables = {item.found_in for item in series.values() if item.other_name in unknown}
    if not tables:
        return series
    renamed = {}
    for item in series.values():
        if item.found_in in tables and item.other_name and item.other_name not in series:
            label = "" if item.label == item.other_name else item.label
            item = item.but(name=item.other_name, other_name=item.name, label=label)
        renamed[item.name] = item
    return renamed if len(renamed) == len(series) else series
