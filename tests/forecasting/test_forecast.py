from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from targetfactor import PTFA, DataWarning, InputError, backtest, forecast, simulate
from targetfactor.engines.forecaster.forecaster import auto
from targetfactor.engines.forecaster.tuning import Tuning
from targetfactor.engines.registry import FORECASTERS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NUMBERS = ["mean", "std", "lower", "upper"]


def test_the_mean_benchmark_has_the_textbook_prediction_interval(monthly):
    row = forecast(monthly, "y", model="mean", window=30).forecasts.iloc[0]
    past = monthly["y"][-30:]
    interval = stats.t.interval(0.9, 29, past.mean(), past.std() * np.sqrt(1 + 1 / 30))
    assert_allclose([row["lower"], row["upper"]], interval)
    assert (str(row["origin"]), str(row["period"])) == ("2009-12", "2010-01")


def test_principal_components_agree_with_statsmodels(monthly):
    scores = sm.add_constant(sm.PCA(monthly, ncomp=3).factors).to_numpy()
    peer = sm.OLS(monthly["y"].to_numpy()[1:], scores[:-1]).fit().get_prediction(scores[-1:])
    row = forecast(monthly, "y", model="pca", factors=3).forecasts.iloc[0]
    assert_allclose([row["lower"], row["upper"]], peer.conf_int(obs=True, alpha=0.1)[0])


def test_ptfa_is_the_estimator_with_own_lags_as_controls(monthly):
    lags = pd.concat([monthly["y"].shift(i) for i in range(2)], axis=1).to_numpy()
    model = PTFA(2).fit(monthly, monthly["y"].shift(-3), controls=lags)
    mean, std = model.predict(monthly[-1:], True, controls=lags[-1:])
    row = forecast(monthly, "y", 3, model="ptfa", factors=2, lags=2).forecasts.iloc[0]
    assert row["mean"] == pytest.approx(mean[0], abs=0.01)
    assert std[0] < row["std"] < 1.15 * std[0]


@pytest.mark.slow
@pytest.mark.parametrize("model", FORECASTERS)
def test_ragged_edge_and_units(monthly, model):
    monthly.iloc[-2:, :3] = np.nan
    found = forecast(monthly, "y", [1, 6], model=model)
    assert any("y ends in 2009-10" in note for note in found.warnings)
    scaled = forecast(
        monthly.assign(y=monthly["y"] / 1000 + 98, d=monthly["d"] * 1e6), "y", [1, 6], model=model
    )
    assert_allclose(1000 * (scaled.forecasts["upper"] - 98), found.forecasts["upper"], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "units"), [(5, "level"), (5, "growth"), (6, "growth"), (2, "level")]
)
def test_levels_and_growth_cover(code, units):
    """Growth is persistent, so an interval that added up single periods' variances would miss."""
    draw = simulate("dynamic", n_periods=900, n_targets=1, seed=4)
    frame = pd.DataFrame(draw.X, pd.period_range("1890-01", periods=900, freq="M"))
    level = frame["y"] = 100 * np.exp(np.cumsum(0.003 * draw.y[:, 0]))
    found = backtest(frame, "y", 6, models="auto", window=200, units=units, transform={"y": code})
    actual = level[6:] if units == "level" else 100 * ((level[6:] / level[:-6]) ** 2 - 1)
    scored = found.forecasts["actual"].dropna()
    assert_allclose(scored, actual[-len(scored) :])
    assert 0.85 < found.scores["coverage"][0] < 0.95


@pytest.mark.parametrize("model", ["auto", "ptfa", "pca-ar"])
def test_a_late_random_walk_is_forecast_from_its_last_value(model):
    rng = np.random.default_rng(1)
    months = pd.period_range("1980-01", periods=400, freq="M")
    frame = pd.DataFrame({"y": np.cumsum(0.3 + rng.normal(size=400))}, months)
    frame["x"], frame.iloc[-1, 0] = rng.normal(size=400), np.nan
    row = forecast(frame, "y", model=model).forecasts.iloc[0]
    assert row["mean"] == pytest.approx(frame["y"].iloc[-2] + 0.6, abs=1.0)
    assert row["std"] == pytest.approx(np.sqrt(2), rel=0.25)


def test_a_late_series_is_its_own_lag_and_a_stale_one_is_left_out(monthly):
    late = monthly.assign(a=monthly["a"][:-2], b=monthly["b"][:-30])
    found = forecast(late, "y")
    same = forecast(monthly.assign(a=monthly["a"].shift(2)).drop(columns="b"), "y")
    assert_allclose(found.forecasts[NUMBERS], same.forecasts[NUMBERS])
    assert [note[-3:] for note in found.warnings] == [" b.", " a."]


@pytest.mark.slow
@pytest.mark.parametrize("months", [1, 2, 3])
def test_an_unfinished_quarter_is_no_slowdown(months):
    """Everything grows at about 6% a year. One month's average shows two thirds of that."""
    rng, growth = np.random.default_rng(0), np.zeros(360)
    for t in range(1, 360):
        growth[t] = 0.97 * growth[t - 1] + 0.2 * rng.normal()
    level = pd.Series(
        np.cumsum(6 + growth) / 1200, pd.period_range("1990-01", periods=360, freq="M")
    )
    X = np.exp(pd.DataFrame({name: level + 1e-4 * rng.normal(size=360) for name in "abcd"}))
    gdp = np.exp(level).groupby(level.index.asfreq("Q")).mean().rename("gdp")[:-1]
    codes = dict.fromkeys([*"abcd", "gdp"], "cca")
    found = forecast([X[: 357 + months], gdp], "gdp", transform=codes).forecasts.iloc[0]
    assert found["mean"] == pytest.approx(6 + growth[356 + months], abs=0.6)
    lags = pd.DataFrame({"series": list(codes), "publication_lag": [3 - months] * 4 + [1]})
    lagged = forecast([X, gdp], "gdp", transform=codes, spec=lags, end="2019-12").forecasts
    assert lagged["mean"][0] == pytest.approx(found["mean"], abs=1e-10)


@pytest.mark.slow
def test_auto_finds_a_signal_and_ignores_noise():
    rng = np.random.default_rng(0)
    draw = simulate(n_periods=400, n_predictors=30)
    frame = pd.DataFrame(draw.X, pd.period_range("1980-01", periods=400, freq="M"))
    frame["signal"] = np.r_[0, draw.factors[:-1].sum(axis=1)] + rng.normal(size=400)
    frame["noise"] = rng.normal(size=400)
    r2 = backtest(frame, ["signal", "noise"], models="auto").scores["r2_oos"]
    assert r2[0] > 0.5 and r2[1] > -0.04


def test_outliers_are_judged_in_the_window_and_named(monthly):
    monthly["rare"] = (np.arange(120) % 10 == 0) * 1.0  # no interquartile range
    monthly.loc[["2001-01", "2008-05"], "b"] = 1e4
    with pytest.warns(DataWarning, match=r"Set aside 1 outlier.*: b 2008-05\.$"):
        found = forecast(monthly, "y", window=60)
    monthly.loc["2008-05", "b"] = np.nan
    assert_allclose(found.forecasts[NUMBERS], forecast(monthly, "y", window=60).forecasts[NUMBERS])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": "Y"}, "Did you mean 'y'"),
        ({"model": "pca_ar"}, "Did you mean 'pca-ar'"),
        ({"window": 500}, "longer than the sample"),
        ({"horizons": 0}, "horizon"),
        ({"horizons": 10**9}, "1,000"),
        ({"horizons": 115, "model": "ar"}, "only 5 training pairs"),
        ({"factors": 50}, "factors=50 is too many"),
        ({"level": 0}, "level"),
        ({"start": "2030"}, "No values are left"),
        ({"end": "soon"}, "not a period"),
    ],
)
def test_bad_arguments(monthly, arguments, message):
    with pytest.raises(InputError, match=message):
        forecast(monthly, **{"target": "y"} | arguments)


@pytest.mark.parametrize(("codes", "words"), [(None, "Modelled in changes"), ({"y": 1}, "y=5")])
def test_an_untransformed_trend_is_named_and_carried_on(monthly, codes, words):
    monthly["y"] = np.cumsum(5 + monthly["y"])
    found = forecast(monthly, "y", 12, transform=codes)
    assert any(words in note for note in found.warnings)
    assert found.forecasts["mean"][0] == pytest.approx(monthly["y"].iloc[-1] + 60, abs=15)


def test_the_interval_widens_after_a_shock_and_recovers(monthly):
    def std(row):
        shocked = monthly.copy()
        shocked.iloc[row, 0] += 100
        return forecast(shocked, "y").forecasts["std"][0]

    calm = forecast(monthly, "y").forecasts["std"][0]
    assert std(-1) > 30 and std(-24) < 1.5 * calm


def test_growth_is_that_of_the_level_and_an_old_zero_is_only_a_gap(monthly):
    monthly["y"] = np.exp(np.cumsum(0.05 + monthly["y"] / 20))
    level, growth = (
        forecast(monthly, "y", 3, units=units, transform={"y": "pch"}).forecasts.iloc[0]
        for units in ("level", "growth")
    )
    for column in ("mean", "lower", "upper"):
        rate = 100 * ((level[column] / monthly["y"].iloc[-1]) ** 4 - 1)
        assert growth[column] == pytest.approx(rate)
    monthly.iloc[5, 0] = 0.0
    found = forecast(monthly, "y", 3, units="level", transform={"y": "pch"})
    assert found.forecasts["std"][0] == pytest.approx(level["std"], rel=0.1)
    assert any("zero or less" in note for note in found.warnings)


@pytest.mark.parametrize("shrinkage", [1, 30, 300])
def test_a_member_of_auto_is_the_estimator_with_its_options(monkeypatch, shrinkage):
    off = dict.fromkeys(["targeted_odds", "moving_odds"], 0)
    flat = {"memory": 1e9, "volatility_decay": 0.9999, "trend_decay": 1.0, "clip": (99, 99)}
    only_level = {"member_odds": (1e-30, 1, 1e-30, 1e-30)}
    tuning = Tuning(factor_variances=(1 / shrinkage,), **off, **flat, **only_level)
    monkeypatch.setitem(FORECASTERS, "member", partial(auto, tuning=tuning))
    draw = simulate("dynamic", n_predictors=60, n_targets=1, n_factors=3, seed=1)
    frame = pd.DataFrame(np.c_[draw.y, draw.X], pd.period_range("2000", periods=200, freq="M"))
    model = PTFA(3, shrinkage=shrinkage, target_df=tuning.df).fit(frame, frame[0].shift(-1))
    row = forecast(frame, "0", model="member", factors=3, lags=0).forecasts.iloc[0]
    assert row["mean"] == pytest.approx(model.predict(frame[-1:])[0], abs=0.03 * row["std"])
