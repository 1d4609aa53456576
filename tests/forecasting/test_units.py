"""Every unit, quantile, probability and draw comes from one distribution of paths."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from targetfactor import InputError, backtest, forecast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NUMBERS = ["mean", "std", "lower", "upper"]
BY_PANDAS = {
    ("yoy", None): lambda x: 100 * x.pct_change(12),
    ("level", "quarter"): lambda x: x.groupby(x.index.asfreq("Q")).mean(),
    ("yoy", "quarter"): lambda x: 100 * x.groupby(x.index.asfreq("Q")).mean().pct_change(4),
    ("yoy", "year"): lambda x: 100 * x.groupby(x.index.asfreq("Y")).mean().pct_change(),
}


def means(found):
    return found.forecasts.set_index("period")["mean"]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["auto", "ar", "drift"])
@pytest.mark.parametrize(("units", "per"), BY_PANDAS)
def test_a_unit_is_that_of_the_level_path_and_of_its_draws(raw, model, units, per):
    raw, horizons = raw[:"2019-08"], [1, 2] if per else [1, 14]
    level = forecast(raw, "price", range(1, 17), model=model)
    found = forecast(raw, "price", horizons, model=model, units=units, per=per)
    periods = found.forecasts["period"]
    expected = BY_PANDAS[units, per](pd.concat([raw["price"], means(level)]))
    assert_allclose(means(found), expected[periods], rtol=1e-10)

    paths = level.draws(8000).pivot(index="period", columns="draw", values="value")
    past = pd.DataFrame(np.tile(raw[["price"]][-24:], 8000), raw.index[-24:])
    drawn = BY_PANDAS[units, per](pd.concat([past, paths])).loc[periods]
    for side, share in (("lower", 0.05), ("upper", 0.95)):
        below = drawn.lt(found.forecasts[side].to_numpy(), axis=0).mean(axis=1)
        assert_allclose(below, share, atol=0.01)


def test_under_per_horizon_one_is_the_first_period_that_has_not_ended(raw):
    for end, first in (("2019-08", "2019Q3"), ("2019-09", "2019Q4")):
        found = forecast(raw, "price", per="quarter", end=end).forecasts
        assert (str(found["period"][0]), found["units"][0]) == (first, "quarterly average")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("pc1", lambda x: 100 * x.pct_change(12)),
        (5, lambda x: np.log(x).diff()),
        (6, lambda x: np.log(x).diff().diff()),
    ],
)
def test_a_code_is_a_unit_of_the_same_path(raw, code, expected):
    options = {"horizons": range(1, 15), "transform": {"price": code}}
    level = means(forecast(raw, "price", units="level", **options))
    path = pd.concat([raw["price"], level])
    assert_allclose(means(forecast(raw, "price", **options)), expected(path)[-14:], atol=1e-10)
    assert_allclose(level, means(forecast(raw, "price", range(1, 15))), rtol=2e-3)


def test_a_forecast_does_not_depend_on_what_else_is_asked(raw):
    alone = forecast(raw, "price", 6).forecasts
    among = forecast(raw, ["rate", "price"], [24, 6], quantiles=0.2, events="rate>0").forecasts
    assert_allclose(alone[NUMBERS], among[NUMBERS][-1:], rtol=1e-10)


@pytest.mark.parametrize("units", ["level,price=yoy", "pri*=yoy", {"price": "yoy"}])
def test_each_target_has_its_own_units(raw, units):
    found = forecast(raw, ["price", "rate"], units=units).forecasts
    assert list(found["units"]) == ["% change on a year ago", "level"]


def test_a_gap_that_an_answer_rests_on_is_interpolated_and_named(raw):
    raw.loc["2019-03", "price"] = np.nan
    assert not any("Interp" in note for note in forecast(raw, "price", 2, units="yoy").warnings)
    found = forecast(raw, "price", 3, units="yoy")
    assert any("Interpolated price in 2019-03" in note for note in found.warnings)
    base = raw["price"]["2019-02":"2019-04"].mean()
    assert_allclose(means(found), 100 * (means(forecast(raw, "price", 3)) / base - 1))


@pytest.mark.slow
@pytest.mark.parametrize(("units", "per"), [("level", None), ("yoy", None), ("yoy", "quarter")])
def test_quantiles_intervals_events_and_draws_agree(raw, units, per):
    options = {"horizons": [1, 2, 3, 4], "units": units, "per": per, "level": 0.8}
    table = forecast(raw, "price", **options).forecasts
    high = table["upper"].iloc[-1]
    events = [f"price>{high}", f"price <= {high}"]
    found = forecast(raw, "price", quantiles=[0.9, 0.1, 0.5], events=events, **options)
    assert_allclose(found.quantiles["value"], table[["lower", "mean", "upper"]].to_numpy().ravel())
    above, below = (rows for _, rows in found.probabilities.groupby("event", sort=False))
    assert above["probability"].iloc[-1] == pytest.approx(0.1, abs=1e-8)
    assert_allclose(above["probability"] + below["probability"].to_numpy(), 1)
    happened = found.draws(20000, 1).pivot(index="horizon", columns="draw", values="value") > high
    assert_allclose(above["probability"], happened.mean(axis=1), atol=0.01)
    assert_allclose(above["by_then"], happened.cummax().mean(axis=1), atol=0.025)
    assert above["by_then"].iloc[0] == above["probability"].iloc[0]


def test_by_then_counts_the_periods_that_were_not_asked_for(raw):
    event = f"rate>{raw['rate'].iloc[-1]}"
    row = forecast(raw, "rate", 12, model="random-walk", events=event).probabilities.iloc[0]
    # Sparre Andersen: a symmetric walk stays low for n steps with the chance C(2n, n) / 4^n.
    assert row["by_then"] == pytest.approx(1 - stats.binom.pmf(12, 24, 0.5), abs=0.02)
    assert row["probability"] == pytest.approx(0.5)


def test_draws_are_seeded_and_joint_across_targets_and_lags(raw):
    found = pickle.loads(pickle.dumps(forecast(raw, ["a", "b", "price"], [1, 2])))
    assert_frame_equal(found.draws(50, 3), found.draws(50, 3))
    assert not found.draws(50, 3).equals(found.draws(50, 4))
    wide = found.draws(5000).pivot(index="draw", columns=["target", "horizon"], values="value")
    growth = wide["price", 2] - wide["price", 1]
    assert growth.corr(wide["a", 1]) > 0.8
    assert abs(growth.corr(wide["a", 2])) < 0.2 and abs(growth.corr(wide["b", 1])) < 0.2
    assert_allclose(wide.std(), found.forecasts["std"], rtol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["auto", "ar"])
@pytest.mark.parametrize("code", ["", 2])
def test_bounds_are_respected(raw, model, code):
    raw["rate"] = (raw["rate"] - raw["rate"].iloc[-1] + 0.1).abs()
    spec = pd.DataFrame({"series": ["rate"], "lower": [0], "transformation": [code]})
    found = forecast(raw, "rate", [1, 12], model=model, units="level", spec=spec, events="rate<0")
    assert (found.forecasts["lower"] == 0).all() and found.draws()["value"].min() == 0
    assert (found.probabilities["probability"] == 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["auto", "ar", "ptfa", "random-walk"])
def test_zeros_and_ones_get_a_probability(raw, model):
    raw["slump"] = 1.0 * (raw["a"].shift(1) + 0.5 * raw["b"] > 0.8)
    found = forecast(raw, "slump", [1, 3], model=model, events="slump>0.5")
    table = found.forecasts
    assert table["mean"].between(0, 1).all() and set(table["units"]) == {"probability"}
    assert_allclose(found.probabilities["probability"], table["mean"], atol=1e-8)
    drawn = found.draws(5000)
    assert set(drawn["value"]) <= {0, 1}
    assert_allclose(drawn.groupby("horizon")["value"].mean(), table["mean"], atol=0.02)


@pytest.mark.slow
def test_the_probability_is_near_the_true_one(raw):
    raw["slump"] = 1.0 * (raw["a"].shift(1) + 0.5 * raw["b"] > 0.8)
    found = backtest(raw, "slump", models="auto", first_origin="2015-01").forecasts
    truth = stats.norm.cdf((raw["a"]["2015-01":] - 0.8) / 0.5)
    assert np.abs(found["mean"] - truth).mean() < 0.07


@pytest.mark.slow
def test_an_unpublished_current_period_is_horizon_zero(monthly, quarterly):
    data = [monthly, quarterly[:-1]]
    assert any("Horizon 0" in note for note in forecast(data, "gdp").warnings)
    found = forecast(data, "gdp", [0, 1]).forecasts
    assert list(map(str, found["period"])) == ["2009Q4", "2010Q1"]
    assert found["std"][0] < found["std"][1]
    spec = pd.DataFrame({"series": ["gdp"], "publication_lag": [1]})
    scores = backtest([monthly, quarterly], "gdp", [0, 1], spec=spec, models="auto").scores
    assert scores["r2_oos"][0] > scores["r2_oos"][1] + 0.2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"events": "price is high"}, "Cannot read the event 'price is high'"),
        ({"events": "3<price<5"}, "Cannot read the event"),
        ({"events": "price>"}, "Cannot read the event"),
        ({"events": "price>nan"}, "Cannot read the event"),
        ({"events": "Price>5"}, "Did you mean 'price'"),
        ({"quantiles": [0.5, 1]}, "between 0 and 1"),
        ({"quantiles": "0.5"}, "between 0 and 1"),
        ({"units": "yoy", "end": "2000-11"}, "yoy needs a year of history"),
        ({"units": "yoy", "per": "year", "end": "2000-11"}, "yoy needs a year of history"),
        ({"units": "level,cpi=yoy"}, "Unknown target in units 'cpi'"),
        ({"units": "annual"}, "Unknown units"),
        ({"per": "week"}, "Unknown per"),
        ({"horizons": 0}, "already published"),
        ({"target": "a", "units": "yoy", "horizons": range(1, 13)}, "published_as"),
    ],
)
def test_mistakes_get_one_clear_message(raw, arguments, message):
    with pytest.raises(InputError, match=message):
        forecast(raw, **{"target": "price"} | arguments)


def test_the_share_of_ones_in_a_quarter_has_the_spread_of_its_draws(raw):
    raw["slump"] = 1.0 * (raw["b"] > 0)
    found = forecast(raw, "slump", 2, per="quarter")
    row, drawn = found.forecasts.iloc[0], found.draws(5000, 1)["value"]
    assert_allclose([row["mean"], row["std"]], [drawn.mean(), drawn.std()], atol=0.02)
