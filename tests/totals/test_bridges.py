"""Indicators that nearly are the target count in full, and are found from the data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FIXTURES = Path(__file__).parent / "fixtures"
MONTHS = pd.period_range("2003-01", "2022-12", freq="M")


def panel(seed):
    """Return a monthly level that owes little to the cycle, and twenty series that owe it much."""
    rng = np.random.default_rng(seed)
    cycle, own, *noise = rng.normal(size=(22, len(MONTHS)))
    level = pd.Series(100 * np.exp(np.cumsum(0.002 + 0.001 * cycle + 0.005 * own)), MONTHS)
    return level, pd.DataFrame(cycle[:, None] + np.transpose(noise), MONTHS).add_prefix("x"), rng


def growth(levels):
    return 100 * (levels / levels.shift() - 1)


def is_bridged(found):
    return "bridged" in [note.code for note in found.notes]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", ["level", "unadjusted", "rate", "short"])
def test_a_monthly_twin_gives_the_quarter(seed, form):
    level, others, rng = panel(seed)
    seasons = np.exp(0.05 * np.resize(rng.normal(size=12), len(MONTHS)))
    forms = {
        "level": level / 7,
        "unadjusted": level * seasons,
        "rate": growth(level),
        "short": level["2015":],
    }
    quarterly = level.groupby(MONTHS.asfreq("Q")).mean().rename("y")
    found = tf.nowcast(
        [others.assign(twin=forms[form]), quarterly[:-1]], "y", transform={"y": "pch"}
    )
    row, usual = found.nowcast.iloc[0], growth(quarterly).std()
    assert abs(row["mean"] - growth(quarterly).iloc[-1]) < 0.1 * usual and row["std"] < 0.2 * usual


@pytest.mark.parametrize("code", ["1", "5", "6"])
def test_a_flash_estimate_counts_in_full_under_any_transformation(code):
    level, others, rng = panel(2)
    flash = level * (1 + 0.0002 * rng.normal(size=len(level)))
    data = others.assign(flash=flash, y=level[:-1])
    found = tf.forecast(data, "y", 0, transform={"y": code}, units="level")
    assert found.forecasts["mean"][0] == pytest.approx(level.iloc[-1], rel=0.001)


def test_this_months_fuel_prices_give_this_months_inflation():
    data = [FIXTURES / "cpi-monthly.csv", FIXTURES / "fuel-daily.csv"]
    now = tf.nowcast(data, "CPI", transform={"CPI": "pch"}).nowcast["mean"][0]
    ahead = tf.forecast(data, "CPI", 0, transform={"CPI": "pch"}).forecasts["mean"][0]
    assert now == pytest.approx(ahead) and now == pytest.approx(1.19, abs=0.07)


def test_unrelated_series_get_no_bridge():
    level, others, rng = panel(3)
    walks = pd.DataFrame(rng.normal(size=others.shape), MONTHS).cumsum().add_prefix("walk")
    assert not is_bridged(tf.nowcast(walks.assign(y=level[:-1]), "y"))


def test_a_mistyped_indicator_is_not_followed():
    level, others, _ = panel(4)
    data, quarterly = (
        others.assign(twin=level * (2 + MONTHS.month / 100)),
        level.groupby(MONTHS.asfreq("Q")).mean().rename("y"),
    )
    assert is_bridged(tf.nowcast([data, quarterly[:-1]], "y"))
    data.loc["2022-12", "twin"] *= 1000
    found = tf.nowcast([data, quarterly[:-1]], "y").nowcast
    assert found["mean"][0] == pytest.approx(quarterly.iloc[-1], rel=0.02)
    assert found["upper"][0] < 1.05 * found["lower"][0]


def test_news_contributions_and_coming_releases_name_the_indicator():
    level, others, _ = panel(5)
    data = others.assign(twin=level / 7 * np.where(MONTHS < "2022-11", 1.0, 1.015))
    quarterly = level.groupby(MONTHS.asfreq("Q")).mean().rename("y")[:-1]
    options = {"transform": {"y": "pch"}, "period": "2022Q4"}
    found = tf.nowcast([data[:-1], quarterly], "y", previous=[data[:-2], quarterly], **options)
    [row] = found.nowcast.itertuples()
    assert_allclose(found.news["impact"].sum(), row.mean - row.previous_mean)
    of_twin = found.news.query("series == 'twin'")["impact"].sum()
    assert of_twin == pytest.approx(row.mean - row.previous_mean, rel=0.1)
    parts = found.contributions.set_index("series")["contribution"]
    assert parts["twin"] > 0.75 * (row.mean - parts["(mean)"]) > 0
    assert found.upcoming["series"][0] == "twin" and found.upcoming["narrowing"][0] > 0.5


def after_a_crash(n_months, factor, **options):
    """Return the nowcast after a fall that only one indicator shows, and y with and without it."""
    level, others, _ = panel(4)
    fallen = level * np.where(MONTHS[-1 - n_months] < MONTHS, factor, 1.0)
    truth, calm = (each.groupby(MONTHS.asfreq("Q")).mean().rename("y") for each in (fallen, level))
    data = others.assign(twin=fallen * (2 + MONTHS.month / 100))
    found = tf.nowcast([data, truth[:-1]], "y", period="2022Q4", **options)
    return found, truth.iloc[-1], calm.iloc[-1]


@pytest.mark.parametrize(
    ("n_months", "factor", "is_followed"),
    [(3, 0.85, True), (3, 0.6, True), (2, 0.85, False), (1, 0.2, False), (3, 0.1, False)],
)
def test_a_lone_crash_is_followed_once_it_has_lasted_and_both_readings_are_within_the_interval(
    n_months, factor, is_followed
):
    found, truth, calm = after_a_crash(n_months, factor)
    row = found.nowcast.iloc[0]
    assert row["lower"] < truth < calm < row["upper"]
    assert row["mean"] == pytest.approx(truth if is_followed else calm, abs=0.15 * (calm - truth))
    assert "indicator-doubted" in [note.code for note in found.notes]


def test_without_the_outlier_rules_a_crash_is_followed_at_once():
    found, truth, _ = after_a_crash(2, 0.85, outliers=False)
    assert found.nowcast["mean"][0] == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize("is_slip", [False, True])
def test_the_interval_allows_for_a_crash_in_the_only_predictor(is_slip, monkeypatch):
    monkeypatch.setattr("targetfactor.engines.bridge.weighing.bridge_for", lambda *_: None)
    level, _, rng = panel(6)
    x = level * np.where(MONTHS == "2022-12", 1000 if is_slip else 0.7, 1.0)
    y = level * np.exp(0.002 * rng.normal(size=len(level)).cumsum())
    data = pd.DataFrame({"x": x, "y": y[:-1]})
    row = tf.nowcast(data, "y", transform={"x": 5, "y": 5}, units="level").nowcast.iloc[0]
    assert row["mean"] == pytest.approx(y.iloc[-1], rel=0.02)
    assert row["lower"] > 0.95 * y.iloc[-1] if is_slip else row["lower"] < 0.7 * y.iloc[-1]


def test_an_old_slip_in_an_indicator_leaves_the_interval_as_it_was():
    level, others, _ = panel(5)
    data, quarterly = (
        others.assign(twin=level / 7)[:-1],
        level.groupby(MONTHS.asfreq("Q")).mean().rename("y")[:-1],
    )
    clean = tf.nowcast([data, quarterly], "y").nowcast["std"][0]
    data.loc["2021-05", "twin"] *= 10
    assert tf.nowcast([data, quarterly], "y").nowcast["std"][0] == pytest.approx(clean, rel=0.2)
