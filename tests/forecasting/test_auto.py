"""The default forecaster on raw series whose truth is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from targetfactor import backtest, forecast, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIXTURES = Path(__file__).parent / "fixtures"


def dated(values, frequency="M"):
    return pd.Series(values, pd.period_range("1950", periods=len(values), freq=frequency), name="y")


def path(values, horizons, **options):
    return forecast(dated(values), "y", horizons, units="level", **options).forecasts


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(size=600)


@pytest.mark.slow
def test_a_stationary_autoregression_has_its_true_mean_and_spread(noise):
    y = lfilter([1], [1, -0.7], noise)
    rows = backtest(dated(y), "y", [1, 3, 12], models="auto", first_origin="1997-01").forecasts
    true_mean = dated(y)[rows["origin"]].to_numpy() * 0.7 ** rows["horizon"]
    true_std = np.sqrt((1 - 0.49 ** rows["horizon"]) / 0.51)
    excess = ((rows["mean"] - true_mean) / true_std) ** 2
    assert (excess.groupby(rows["horizon"]).mean() < 0.08).all()
    assert_allclose((rows["std"] / true_std).groupby(rows["horizon"]).median(), 1, rtol=0.1)


def test_persistent_growth_has_its_true_spread(noise):
    found = path(np.cumsum(1 + lfilter([1], [1, -0.5], noise)), [1, 12])
    responses = np.cumsum(0.5 ** np.arange(12))
    assert_allclose(found["std"], [1, np.linalg.norm(responses)], rtol=0.15)


def test_growth_follows_a_mean_that_has_moved(noise):
    growth = np.where(np.arange(600) < 450, 8, 2) + 2 * noise
    found = path(100 * np.exp(np.cumsum(growth) / 1200), [24, 36])["mean"]
    assert 100 * np.log(found[1] / found[0]) == pytest.approx(2, abs=0.7)


def test_a_drift_that_is_lost_in_noise_is_mostly_dropped(noise):
    changes = noise[:200] - noise[:200].mean() + 0.02
    found = path(np.cumsum(changes), [60, 120], lags=0)["mean"]
    assert abs(found[1] - found[0]) < 0.6 * 60 * 0.02


def test_a_slowly_reverting_level_is_drawn_back(noise):
    y = lfilter([1], [1, -0.95], noise)
    highest = 300 + y[300:].argmax()
    assert path(y[: highest + 1], 24)["mean"][0] < 0.75 * y[highest]


@pytest.mark.parametrize("age", [3, 12])
def test_a_jump_that_has_held_is_kept_at_every_horizon(noise, age):
    y = noise[:200] + 100 * (np.arange(200) >= 200 - age)
    assert_allclose(path(y, [1, 6, 12])["mean"], 100, atol=12)


def test_a_spike_that_has_begun_to_fade_goes_on_fading(noise):
    y = 0.1 * np.cumsum(noise[:200])
    found = path(y + np.r_[np.zeros(197), 20, 16, 12.8], 12)["mean"][0]
    assert found - y[-1] < 7


def test_the_interval_of_a_level_does_not_narrow_after_a_shock(noise):
    y = 6 + lfilter([1], [1, -0.98], 0.15 * noise)
    y[-1] += 10
    found = path(y, range(1, 13), transform={"y": 2})
    assert (np.diff(found["upper"] - found["lower"]) > 0).all() and found["std"][0] > 2


def test_the_interval_follows_recent_volatility(noise):
    calm, rough = (path(np.cumsum(noise * np.r_[[1] * 560, [size] * 40]), 1) for size in (0.3, 3))
    assert calm["std"][0] < 0.75 and rough["std"][0] > 2


def test_the_interval_of_a_short_annual_walk_grows():
    options = {"units": "level", "transform": {"y": 5}}
    std = forecast(FIXTURES / "short-annual-walk.csv", "y", [5, 10, 20], **options).forecasts["std"]
    assert (std.pct_change()[1:] > 0.4).all()


@pytest.mark.slow
@pytest.mark.parametrize(("frequency", "n", "horizon"), [("M", 60, 24), ("Y", 35, 20)])
def test_far_ahead_of_a_short_walk_with_drift_intervals_cover(frequency, n, horizon):
    rng, inside = np.random.default_rng(0), []
    for _ in range(200):
        y = 100 * np.exp(np.cumsum(rng.normal(0.01, 0.02, n + horizon)))
        options = {"units": "level", "transform": {"y": 5}}
        row = forecast(dated(y[:n], frequency), "y", horizon, **options).forecasts.iloc[0]
        inside.append(row["lower"] < y[-1] < row["upper"])
    assert 0.85 <= np.mean(inside) <= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("name", ["seasonal", "elec_equip"])
def test_a_seasonal_level_is_forecast_no_worse_than_by_an_autoregression(name):
    data = FIXTURES / "seasonal.csv"
    if name == "elec_equip":
        from statsmodels.datasets import elec_equip

        data = elec_equip.load().data.set_axis(["y"], axis=1)
    options = {"units": "level", "transform": {"y": 5}, "models": ["auto", "ar"]}
    assert (backtest(data, "y", [3, 6], **options).scores["msfe_ratio"] <= 1).all()


def test_an_evolving_season_is_followed(noise):
    size = np.linspace(-3, 3, 600)
    found = path(
        size * np.cos(np.arange(600) * np.pi / 6) + np.resize([5, -5], 600) + 0.2 * noise, [1, 7]
    )
    assert_allclose(found["mean"], [5 + 3, 5 - 3], atol=0.7)


@pytest.mark.slow
def test_a_signal_in_a_raw_seasonal_predictor_is_found(noise):
    shocks = noise[:300]
    x = 100 * np.exp(np.cumsum(0.003 + 0.005 * shocks) + 0.05 * np.resize(noise[-12:], 300))
    data = dated(np.r_[0, 0, shocks[:-2]] + 0.3 * noise[300:]).to_frame().assign(x=x)
    found = backtest(data, "y", 2, models="auto", first_origin="1970-01")
    assert found.scores["r2_oos"][0] > 0.75
    assert found.coverage["transformation"][1] == "5: log change, seasons removed (chosen)"


def test_a_wild_latest_value_is_clipped_as_a_lag(noise):
    y = lfilter([1], [1, -0.5], noise)
    y[-1] = 1000
    assert 3 < path(y, 1, model="ar")["mean"][0] < 12
    found = path(y, 1).iloc[0]
    assert 0 < found["mean"] < 12 and found["upper"] > 500


def test_a_late_series_brings_no_value_from_before_the_start(monthly):
    monthly.iloc[-2:, 1] = np.nan
    before = forecast(monthly, "y", start="2003-01").forecasts["mean"]
    monthly.loc[:"2002-12", "a"] += 3
    assert_allclose(forecast(monthly, "y", start="2003-01").forecasts["mean"], before)


@pytest.mark.parametrize("value", [-3.5, 3.0])
def test_a_well_behaved_predictor_is_believed_at_its_extremes(raw, value):
    raw.loc["2019-12", "a"] = value
    found = forecast(raw, "price", units="growth").forecasts.iloc[0]
    assert found["lower"] < 100 * np.expm1(12 * (0.005 + 0.003 * value)) < found["upper"]


def test_a_target_that_hangs_on_one_of_many_predictors_follows_it(noise):
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(240, 40))).add_prefix("x")
    table.iloc[-1, 0] = 2.5
    table["y"] = table["x0"].shift() + 0.4 * noise[:240]
    found = forecast(table.set_axis(dated(noise[:240]).index), "y").forecasts
    assert found["mean"][0] == pytest.approx(2.5, abs=0.7)


@pytest.mark.slow
def test_a_weak_factor_is_found_behind_more_strong_ones_than_there_are_plain_factors():
    draw = simulate("weak-factor", n_periods=321, n_predictors=150, n_factors=15, distraction=1)
    signal = draw.factors[:-1, 0]
    y = dated(signal + 0.75 * np.random.default_rng(1).normal(size=320))
    table = pd.DataFrame(draw.X[1:], y.index).add_prefix("x").assign(y=y)
    options = {"models": "auto", "first_origin": y.index[299], "transform": {"*": 1}}
    found = backtest(table, "y", 1, **options).forecasts["mean"][:20]
    assert np.mean((found - signal[300:]) ** 2) < 0.2 * np.mean(signal[300:] ** 2)


@pytest.mark.slow
def test_the_same_season_of_earlier_years_counts(noise):
    y = dated(lfilter([1], np.r_[1, np.zeros(23), -0.7], noise)).to_frame().assign(x=noise[::-1])
    spec = pd.DataFrame({"series": ["y"], "seasonal": ["no"]})
    found = backtest(y, "y", 3, models="auto", first_origin="1995-01", spec=spec)
    assert found.scores["r2_oos"][0] > 0.25
