"""The simulated series as they truly are, before delays and errors of measurement.

`indicators.csv` has a row for each. Its signal is `constant`, plus the `forces` times their
weights, plus AR(1) noise whose shocks have the size `noise`. With a `start`, the signal is the
monthly growth in per cent from that level. Without one, it is the level itself. A quarterly value
is the mean of its months.
"""

import csv
from functools import cache
from importlib.resources import files
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.series import Series
from .forces import MONTHS, forces, shocks

NAME = "simulated-economy"


class Indicator(NamedTuple):
    """A simulated series, and how it is mismeasured and rounded when it is published."""

    truth: Series
    errors: Array  # of each period's first release: in per cent of growth, or else in the level
    grows: bool
    decimals: int


def _signal(row: dict[str, str], paths: dict[str, Array]) -> Array:
    persistence = float(row["persistence"])
    draws = shocks(f"noise in {row['series']}", len(MONTHS))
    noise = list(accumulate(draws, lambda last, shock: persistence * last + shock))
    signal = float(row["constant"]) + float(row["noise"]) * np.array(noise)
    for term in row["forces"].split():
        force, weight = term.split("=")
        signal += float(weight) * paths[force]
    return signal


def _indicator(row: dict[str, str], paths: dict[str, Array]) -> Indicator:
    values = _signal(row, paths)
    if row["start"]:
        values = float(row["start"]) * np.cumprod(1 + values / 100)
    calendar = Calendar(row["frequency"])
    if calendar.kind == "Q":
        values = (values[0::3] + values[1::3] + values[2::3]) / 3

    truth = Series(
        name=row["series"],
        calendar=calendar,
        first=int(calendar.ordinals(MONTHS[:1].astype("datetime64[D]"))[0]),
        values=values,
        source=NAME,
        group=row["group"],
        lag=int(row["lag"]),
        label=row["label"],
        units=row["units"],
        blocks=tuple(row["blocks"].split()),
    )
    if row["transformation"]:
        truth = truth.stating(row["transformation"])
    errors = float(row["revision"]) * np.array(shocks(f"errors in {truth.name}", len(values)))
    return Indicator(truth, errors, bool(row["start"]), int(row["decimals"]))


@cache
def indicators() -> tuple[Indicator, ...]:
    text = files(__package__).joinpath("indicators.csv").read_text("utf-8")
    paths = forces()
    return tuple(_indicator(row, paths) for row in csv.DictReader(text.splitlines()))
