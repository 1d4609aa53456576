"""The source `simulated-economy`: invented series with a business cycle, delays and revisions.

It is the same on every platform, to the last bit. Its draws come from `random.random`, whose
sequence Python guarantees, and it uses only arithmetic that IEEE 754 fixes: no exp, log or power.

A small monthly model of a business cycle gives the unobserved forces. `simulated_indicators.csv`
has a row for each series, whose signal is `constant`, plus the `forces` times their weights, plus
AR(1) noise whose shocks have the size `noise`. With a `start`, the signal is the monthly growth in
per cent from that level. Without one, it is the level. A quarterly value is the mean of its months.
The rows without a signal complete the national accounts, which add up in every vintage.
"""

import csv
import math
from functools import cache
from importlib.resources import files
from itertools import accumulate
from random import Random
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..data.calendars import Calendar
from ..data.known import PublicationLags
from ..data.series import Series
from ..errors import InputError

MONTHS = np.arange("1996-01", "2026-01", dtype="datetime64[M]")
_SEED = 3

# Each credit squeeze adds so much to financial stress in each of five months. A recession follows.
_SQUEEZES = {"1999-03": 0.6, "2006-05": 0.9, "2014-01": 0.6, "2022-04": 0.7}
_SQUEEZE_MONTHS = 5
NAME = "simulated-economy"
NOTE = f"The data in {NAME} is simulated. It describes no real economy."
VINTAGES = tuple(str(month) for month in np.arange("2021-01", "2025-12", dtype="datetime64[M]"))

# GDP is the sum of these parts, and of the residual one.
_SPENDING = {
    "CONSUMPTION": 1,
    "INVESTMENT": 1,
    "GOVERNMENT": 1,
    "ALL_EXPORTS": 1,
    "ALL_IMPORTS": -1,
}
_RESIDUAL = "STOCKBUILDING"
_TRADE_FACTOR = 6.0  # The accounts' trade, at an annual rate, is so many times a month's.
_TREND_GAIN = 0.05  # Each month, government spending closes this share of its gap.

# The share of a first release's error that is left, by the months since. The rest goes in a year.
_ERROR_LEFT = np.array([1.0, 0.7, *[0.5] * 10, 0.0])


def shocks(stream: str, count: int) -> list[float]:
    """Draw nearly standard normal shocks, each the sum of twelve uniform draws less six."""
    uniform = Random(f"{_SEED} {stream}").random
    return [math.fsum(uniform() for _ in range(12)) - 6 for _ in range(count)]


class State(NamedTuple):
    """One month's forces. All but the last two vary about zero."""

    stress: float = 0.0  # in financial markets; it leads activity
    activity: float = 0.0  # growth above its trend
    hiring: float = 0.0  # follows activity
    gap: float = 0.0  # output above its potential, in per cent
    housing: float = 0.0  # a slow cycle of its own
    world: float = 0.0  # growth abroad
    oil: float = 0.0  # the change in its price
    inflation: float = 2.0  # underlying, in per cent a year
    rate: float = 3.5  # the central bank's


def _next(last: State, shock: State, squeeze: float) -> State:
    stress = 0.88 * last.stress + squeeze + 0.14 * shock.stress
    world = 0.7 * last.world + 0.1 * last.activity + 0.6 * shock.world
    oil = 0.25 * last.oil + 0.2 * world + 0.9 * shock.oil

    real_rate = last.rate - last.inflation - 1.5
    restraint = 0.3 * last.stress + 0.03 * real_rate + 0.035 * last.gap
    activity = 0.1 + 0.68 * last.activity - restraint + 0.05 * world + 0.38 * shock.activity
    hiring = 0.6 * last.hiring + 0.4 * activity
    gap = 0.985 * last.gap + 0.2 * hiring
    housing = 0.96 * last.housing - 0.07 * last.stress - 0.02 * real_rate + 0.2 * shock.housing

    pressure = 0.015 * gap + 0.07 * oil + 0.12 * shock.inflation
    inflation = 2 + 0.96 * (last.inflation - 2) + pressure
    wanted_rate = 3.5 + 1.5 * (inflation - 2) + 0.5 * gap
    rate = max(0.9 * last.rate + 0.1 * wanted_rate + 0.08 * shock.rate, 0.25)
    return State(stress, activity, hiring, gap, housing, world, oil, inflation, rate)


def forces() -> dict[str, Array]:
    """Simulate the path of each field of `State` over `MONTHS`."""
    squeezes = np.zeros(len(MONTHS))
    for month, size in _SQUEEZES.items():
        start = np.searchsorted(MONTHS, np.datetime64(month))
        squeezes[start : start + _SQUEEZE_MONTHS] = size

    draws = [shocks(name, len(MONTHS)) for name in State._fields]
    states = [State()]
    for squeeze, *shock in zip(squeezes.tolist(), *draws, strict=True):
        states.append(_next(states[-1], State(*shock), squeeze))
    return dict(zip(State._fields, np.array(states[1:]).T, strict=True))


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


def _months(row: dict[str, str], paths: dict[str, Array]) -> Array:
    signal = _signal(row, paths)
    return float(row["start"]) * np.cumprod(1 + signal / 100) if row["start"] else signal


def _rest_of_spending(months: dict[str, Array]) -> dict[str, Array]:
    """Complete GDP's parts. Government takes the trend of what the others leave."""
    exports, imports = (_TRADE_FACTOR * months[name] for name in ("EXPORTS", "IMPORTS"))
    left = months["GDP"] - months["CONSUMPTION"] - months["INVESTMENT"] - exports + imports
    trend = np.array(list(accumulate(left, lambda last, now: last + _TREND_GAIN * (now - last))))
    parts = {"ALL_EXPORTS": exports, "ALL_IMPORTS": imports, "GOVERNMENT": trend}
    return parts | {_RESIDUAL: left - trend}


def _indicator(row: dict[str, str], values: Array) -> Indicator:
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
    return Indicator(truth, errors, bool(row["start"] or not row["constant"]), int(row["decimals"]))


@cache
def indicators() -> tuple[Indicator, ...]:
    text = files(__package__).joinpath("simulated_indicators.csv").read_text("utf-8")
    rows, paths = list(csv.DictReader(text.splitlines())), forces()
    months = {row["series"]: _months(row, paths) for row in rows if row["constant"]}
    months |= _rest_of_spending(months)
    return tuple(_indicator(row, months[row["series"]]) for row in rows)


def _months_since_release(item: Series, month: int) -> Array:
    """Count the months since each period came out, in the first month of the period it is due."""
    months_in_period = 12 // item.calendar.per_year
    return month - (item.ordinals + item.lag) * months_in_period


def _as_measured(indicator: Indicator, month: int) -> Series:
    """Add to every period, published or not, the measurement error that was left in that month."""
    truth = indicator.truth
    ages = np.clip(_months_since_release(truth, month), 0, len(_ERROR_LEFT) - 1)
    errors = _ERROR_LEFT[ages] * indicator.errors
    if indicator.grows:
        values = truth.values * np.cumprod(1 + errors / 100)
    else:
        values = truth.values + errors
    return truth.but(values=np.round(values, indicator.decimals) + 0.0)  # and no negative zero


def published(vintage: str | None = None) -> list[Series]:
    """Return the series as they stood at the end of that month, by default the last."""
    if vintage is not None and vintage not in VINTAGES:
        raise InputError(
            f"{NAME} has no vintage {vintage!r}. Choose a month from {VINTAGES[0]} to "
            f"{VINTAGES[-1]}."
        )
    month = int(np.datetime64(vintage or VINTAGES[-1]).astype(int))
    measured = {each.truth.name: _as_measured(each, month) for each in indicators()}
    others = sum(w * measured[name].values for name, w in _SPENDING.items())
    stocks = np.round(measured["GDP"].values - others, 1) + 0.0
    measured[_RESIDUAL] = measured[_RESIDUAL].but(values=stocks)
    last_day = Calendar("M").last_days(np.array([month]))[0]
    return list(PublicationLags(measured).as_of(last_day).values())
