"""Telling a growth rate from a level, where nothing is stated of a series."""

import numpy as np
import pytest

from targetfactor.data.calendars import Calendar
from targetfactor.data.series import Series
from targetfactor.paths.target import Target
from targetfactor.paths.units import looks_like_a_rate

SHOCKS = np.random.default_rng(0).normal(size=80)
CRASH = np.arange(80) == 60


@pytest.mark.parametrize(
    ("values", "is_rate"),
    [
        pytest.param(2 + 2 * SHOCKS, True, id="growth"),
        pytest.param(3 + np.abs(SHOCKS) * 2.5 - 1.5, True, id="growth that stays positive"),
        pytest.param(2 + 9 * SHOCKS + 3000 * CRASH, True, id="annualised growth with a rebound"),
        pytest.param(3 + 0.1 * SHOCKS + 60 * CRASH, False, id="a small level with a spike"),
        pytest.param(14 * np.exp(0.3 * SHOCKS), False, id="a volatile level"),
        pytest.param(8 + 10 * SHOCKS - 200 * CRASH, False, id="inventories"),
        pytest.param(np.full(80, np.nan), False, id="no values"),
    ],
)
def test_rates_are_told_from_levels(values, is_rate):
    series = Series("y", Calendar("Q"), 0, values, "test")
    assert looks_like_a_rate(Target.of(series, 0, 79)) == is_rate
