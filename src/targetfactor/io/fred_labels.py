"""Plain names, groups and units for the series of FRED-MD and FRED-QD.

They are in `fred_labels.csv`. Its column `table` is empty for a series that is the same in both.
"""

import csv
from functools import cache
from importlib.resources import files

from ..data.series import Series

FRED_MD_GROUPS = {  # by the numbers of its appendix
    "1": "Output and income",
    "2": "Labour market",
    "3": "Housing",
    "4": "Consumption and orders",
    "5": "Money and credit",
    "6": "Interest and exchange rates",
    "7": "Prices",
    "8": "Stock market",
}
# A table must have this many of the known names, with and without a row of t-codes.
_FEWEST_WITH_CODES = 10
_FEWEST_WITHOUT = 50


@cache
def _descriptions() -> dict[str, dict[str, dict[str, str]]]:
    """Load the descriptions, by the frequency of the table (M or Q) and then by series."""
    text = files(__package__).joinpath("fred_labels.csv").read_text("utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    return {
        kind: {row["series"]: row for row in rows if row["table"] in ("", table)}
        for kind, table in (("M", "md"), ("Q", "qd"))
    }


def _recognised(series: list[Series]) -> dict[str, dict[str, str]]:
    """Return the descriptions of the table that most of these series are from, if there is one."""
    has_codes = 2 * sum(item.is_stated for item in series) > len(series)
    fewest = _FEWEST_WITH_CODES if has_codes else _FEWEST_WITHOUT
    if len(series) < fewest:
        return {}
    kinds = [item.calendar.kind for item in series]
    counts = {
        kind: sum(item.name in known for item in series) for kind, known in _descriptions().items()
    }
    kind = max(counts, key=lambda kind: (counts[kind], kinds.count(kind)))
    return _descriptions()[kind] if counts[kind] >= max(fewest, len(series) / 2) else {}


def _described(item: Series, row: dict[str, str]) -> Series:
    # Without its t-code, a series may have been transformed already.
    units = row["units"] if item.is_stated else ""
    return item.but(
        label=item.label or row["label"],
        group=item.group or row["group"],
        units=item.units or units,
    )


def with_fred_labels(series: list[Series]) -> list[Series]:
    """Fill in missing labels, groups and units, if the table is FRED-MD or FRED-QD."""
    known = _recognised(series)
    return [_described(item, known[item.name]) if item.name in known else item for item in series]
