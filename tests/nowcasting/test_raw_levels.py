"""A raw level is modelled in changes, and still nowcast as a level."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle

from targetfactor import PTFA, nowcast, track_record
from targetfactor.models.analysis.influence import target_covariances
from targetfactor.models.ptfa import fitted_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NUMBERS = ["mean", "std", "lower", "upper"]


@pytest.fixture
def levels(vintage):
    growth = np.linspace(0, 3, len(vintage))
    vintage["gdp"] = 500 * np.exp(0.002 * vintage["gdp"] + growth)
    vintage["d"] = 80 * np.exp(0.01 * vintage["d"].cumsum() + growth)
    return vintage


@pytest.mark.slow
def test_the_level_is_the_latest_one_carried_on_by_the_growth_nowcasts(levels):
    found, growth = (nowcast(levels, "gdp", transform=t).nowcast for t in (None, {"gdp": 5}))
    latest = levels["gdp"].dropna().iloc[-1]
    assert_allclose(found["mean"], latest * np.exp(growth["mean"].cumsum()))
    assert found["upper"][0] == pytest.approx(latest * np.exp(growth["upper"][0]))
    assert set(found["units"]) == {"level"}
    # Growth is persistent, so the two quarters' errors add up to more than independent ones.
    assert (
        np.hypot(*growth["std"]) < found["std"][1] / found["mean"][1] < 1.05 * growth["std"].sum()
    )
    assert_allclose(nowcast(levels, "gdp", transform="auto").nowcast["mean"], growth["mean"])


@pytest.mark.parametrize("aggregation", [None, "growth"])
def test_covariances_across_periods_are_what_a_new_value_would_move(monthly, aggregation):
    step = 3 if aggregation else 1
    X, y = monthly.to_numpy()[:, 1:].copy(), monthly.to_numpy()[step - 1 :: step, :1].copy()
    X[-6:], y[-2:] = np.nan, np.nan
    periods = [3] * 40 if aggregation else None
    model = PTFA(2, factor_lags=1, aggregation=aggregation).fit(X, y, periods=periods)
    mean, cov = Oracle(model, X, y, periods).targets()
    seen = y.copy()
    seen[-2] = mean[-2] + 1
    moved = Oracle(model, X, seen, periods, training=(X, y)).targets()[0] - mean
    fitted = fitted_model(model)
    found = target_covariances(fitted.infer(fitted.history), len(y) - 2, 0)
    assert found[-1] == pytest.approx(moved[-1, 0] * cov[-2, 0, 0])


@pytest.mark.slow
@pytest.mark.parametrize("months_older", [1, 3])
def test_news_adds_up_in_levels_and_a_stored_model_remembers(levels, months_older, tmp_path):
    old = levels[:-months_older].copy()
    old["gdp"] *= 1.01
    found = nowcast(levels, "gdp", previous=old)
    table = found.nowcast
    assert_allclose(
        found.news.groupby("period")["impact"].sum(), table["mean"] - table["previous_mean"]
    )
    assert (found.news.query("kind == 'level'")["impact"] < -50).all()
    found.model.save(tmp_path / "model")
    assert_allclose(nowcast(levels, model=tmp_path / "model").nowcast[NUMBERS], table[NUMBERS])
    then = nowcast(old, "gdp", period=list(table["period"])).nowcast
    assert_allclose(table["previous_mean"], then["mean"])


@pytest.mark.slow
def test_seasons_are_taken_out_of_the_model_and_put_back_in_the_answer(levels, tmp_path):
    plain = nowcast(levels, "gdp").nowcast["mean"]
    levels["gdp"] *= np.where(levels.index.quarter == 4, 1.3, 1.0)
    levels["e"] += 10 * (levels.index.month == 11)
    found = nowcast(levels, "gdp")
    assert_allclose(found.nowcast["mean"], plain * [1.3, 1], rtol=0.01)
    found.model.save(tmp_path / "model")
    assert_allclose(
        nowcast(levels, model=tmp_path / "model").nowcast["mean"], found.nowcast["mean"]
    )


def test_a_track_record_is_in_levels_and_chooses_at_each_origin(levels):
    found = track_record(levels, "gdp", "2008-04", last_origin="2008-06").nowcasts
    assert_allclose(found["actual"], levels["gdp"]["2008-06"])
    assert_allclose(found[["mean", "window_mean"]], found[["actual", "actual"]], rtol=0.05)
    known = levels[:"2008-06"].copy()
    known.iloc[-1, [0, 1, 2, 8]] = np.nan
    assert found["mean"].iloc[-1] == pytest.approx(nowcast(known, "gdp").nowcast["mean"][0])


def test_a_level_that_is_to_be_averaged_stays_a_level(levels):
    steady = pd.Series(np.resize([1.0, 2, 4], 39), pd.period_range("2000Q1", periods=39, freq="Q"))
    for found in (
        nowcast(levels, "gdp", model=PTFA(2, factor_lags=1, aggregation="mean")),
        nowcast([levels, steady.rename("steady")], ["gdp", "steady"], model=PTFA(2, factor_lags=1)),
    ):
        assert found.coverage.set_index("series").loc["gdp", "transformation"] == "1: level"
