"""The unobserved forces behind the simulated series: a small monthly model of a business cycle."""

import math
from random import Random
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array

MONTHS = np.arange("1996-01", "2026-01", dtype="datetime64[M]")
_SEED = 3

# Each credit squeeze adds so much to financial stress in each of five months. A recession follows.
_SQUEEZES = {"1999-03": 0.6, "2006-05": 0.9, "2014-01": 0.6, "2022-04": 0.7}
_SQUEEZE_MONTHS = 5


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
