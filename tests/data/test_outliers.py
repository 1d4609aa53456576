"""The one outlier rule, by itself and in each job."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import targetfactor as tf
from targetfactor.data.outliers import OutlierRule

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIXTURES = Path(__file__).parent / "fixtures"


def outlier_rows(values):
    column = np.asarray(values, dtype=float)[:, None]
    return np.flatnonzero(OutlierRule.fit(column).cells(column)).tolist()


@pytest.fixture
def calm():
    return np.random.default_rng(0).normal(size=200)


def test_the_bounds_are_ten_interquartile_ranges_from_the_median():
    values = np.random.default_rng(0).exponential(size=(90, 4))
    values[::7, 1] = np.nan
    reach = 10 * stats.iqr(values, axis=0, nan_policy="omit")
    expected = np.nanmedian(values, axis=0) + np.array([-reach, reach])
    np.testing.assert_allclose(OutlierRule.fit(values).bounds, expected)


@pytest.mark.parametrize(
    ("ending", "expected"),
    [
        ([99], [200]),
        ([99, 99], [200, 201]),
        ([99, 99, 99], []),
        ([-99, np.nan, -99, -99, np.nan], []),
        ([99, -99, 99], [200, 201, 202]),
        ([99, 99, 99, 0], [200, 201, 202]),
    ],
)
def test_three_on_one_side_up_to_the_latest_value_are_a_shift(calm, ending, expected):
    calm[50] = 99
    assert outlier_rows([*calm, *ending]) == [50, *expected]


def test_a_large_share_is_kept_but_a_slip_beside_it_is_not(calm):
    calm[100:130] += 50
    calm[10] = 1e5
    assert outlier_rows(calm) == [10]
    assert outlier_rows([*calm[100:112], 1e3, 50, 1e3, 50]) == [12, 14]  # an eighth, but few


@pytest.mark.parametrize("share", [0.26, 0.3, 0.34])
def test_a_series_that_is_mostly_zero_has_no_outliers(share):
    values = np.zeros(400)
    count = round(400 * share)
    values[:count] = stats.expon.ppf((np.arange(count) + 0.5) / count)
    assert outlier_rows(np.random.default_rng(0).permutation(values)) == []


@pytest.mark.parametrize("model", ["auto", "ar", "ptfa"])
def test_a_lasting_shift_is_forecast_near_its_latest_value(model):
    found = tf.forecast(FIXTURES / "lasting-level-shift.csv", "y", model=model)
    assert found.forecasts["mean"][0] == pytest.approx(2595, rel=0.05)


def test_a_young_shift_is_followed_too():
    found = tf.forecast(FIXTURES / "lasting-level-shift.csv", "y", end="2013-10")
    assert found.forecasts["mean"][0] == pytest.approx(476, rel=0.1)


@pytest.mark.parametrize("model", ["auto", "ar", "mean"])
def test_a_series_of_mostly_zeros_is_forecast_near_its_mean(model):
    found = tf.forecast(FIXTURES / "mostly-zeros.csv", "y", model=model)
    assert found.forecasts["mean"][0] == pytest.approx(13.6, rel=0.2)


def test_every_job_sees_the_same_outliers(monthly):
    monthly.loc["2009-07":, "a"] += 100  # a shift
    monthly.loc["2003-01":"2004-06", "b"] += 100  # a large share
    monthly.loc["2005-05", "c"] = 100
    monthly = tf.read(monthly, transform={"*": 1})
    counts = tf.inspect(monthly).coverage.set_index("series")["outliers"]
    assert counts[counts > 0].to_dict() == {"c": 1}
    for job in (tf.forecast, tf.nowcast, tf.index):
        [note] = [note for note in job(monthly, "y").warnings if "outlier" in note]
        assert "1 outlier" in note and note.endswith(": c 2005-05.")
        assert not any("outlier" in note for note in job(monthly, "y", outliers=False).warnings)


def test_a_shock_is_set_aside_at_every_horizon_of_a_level(calm):
    calm[-8] = 500
    level = pd.Series(calm.cumsum(), pd.period_range("2000", periods=200, freq="M"), name="y")
    found = tf.forecast(level, "y", [1, 6], model="mean", units="level", transform={"y": 2})
    np.testing.assert_allclose(found.forecasts["mean"], level.iloc[-1], atol=0.5)
    found = tf.forecast(level, "y", 12, model="mean", units="level", transform={"y": 2})
    assert found.forecasts["mean"][0] == pytest.approx(level.iloc[-1], abs=1)
