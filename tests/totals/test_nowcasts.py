"""Nowcasts of a total from its parts, with their news and their monthly path."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

OPTIONS = {"totals": "gdp = spending - imports", "transform": {"gdp": "pca"}}


def known(economy, month):
    """Return the data up to a month. Its own quarter is not yet published."""
    monthly, accounts = economy
    return [monthly[:month], accounts[: pd.Period(month, "Q") - 1]]


def truth(economy):
    gdp = economy[1]["gdp"]
    return 100 * ((gdp / gdp.shift()) ** 4 - 1)


@pytest.fixture(scope="module")
def december(economy):
    return tf.nowcast(
        known(economy, "2024-12"), "gdp", previous=known(economy, "2024-11"), **OPTIONS
    )


def test_nowcast_forecast_and_track_record_give_one_answer(economy, december):
    columns = ["mean", "lower", "upper"]
    ahead = tf.forecast(known(economy, "2024-12"), "gdp", [0, 1], **OPTIONS)
    assert_allclose(ahead.forecasts[columns], december.nowcast[columns], rtol=1e-6)
    assert_allclose(ahead.parts["contribution"], december.parts["contribution"], atol=1e-6)
    record = tf.track_record(list(economy), "gdp", "2024-12", **OPTIONS)
    assert_allclose(record.nowcasts[columns], december.nowcast[columns][:1], rtol=1e-6)
    assert_allclose(record.parts["contribution"], december.parts["contribution"][:3], atol=1e-6)
    assert december.nowcast["mean"][0] == pytest.approx(truth(economy)["2024Q4"], abs=0.6)


def test_news_adds_up_by_series_and_by_part(december):
    change = december.nowcast["mean"] - december.nowcast["previous_mean"]
    for table in (december.news, december.news_parts):
        assert_allclose(table.groupby("period")["impact"].sum(), change, atol=1e-9)
    releases = december.news.query("kind == 'release'")
    assert_allclose(releases.eval("weight * (actual - expected)"), releases["impact"], atol=1e-9)
    assert not releases.duplicated(["period", "series", "reference"]).any()


def test_a_surge_of_imports_is_news_of_that_series_and_of_that_part(economy):
    before, after = known(economy, "2024-12"), known(economy, "2024-12")
    after[0] = after[0].copy()
    after[0].loc["2024-11":, "customs"] *= 1.04
    model = tf.nowcast(before, "gdp", **OPTIONS).model
    found = tf.nowcast(after, previous=before, model=model, period="2024Q4")
    accounts = economy[1].iloc[-1]
    expected = -400 * 0.04 * 2 / 3 * accounts["imports"] / accounts["gdp"]
    by_part = found.news_parts.set_index("part")["impact"]
    assert by_part["imports"] == pytest.approx(expected, rel=0.15)
    assert found.news.groupby("series")["impact"].sum()["customs"] == pytest.approx(
        expected, rel=0.15
    )
    assert f"imports took {-by_part['imports']:.2f}" in str(found)


def test_a_saved_model_keeps_its_totals_and_its_parts_models(economy, december, tmp_path):
    december.model.save(tmp_path / "desk.model")
    again = tf.nowcast(known(economy, "2024-12"), model=tmp_path / "desk.model")
    assert_allclose(again.nowcast["mean"], december.nowcast["mean"])
    assert_allclose(again.parts["contribution"], december.parts["contribution"])
    assert list(again.models) == ["gdp", "spending", "imports"]


@pytest.mark.parametrize("model", [None, tf.PTFA(2, factor_lags=1)], ids=["default", "own model"])
def test_targets_that_are_parts_agree_with_their_total_in_every_draw(economy, model):
    names = ["gdp", "spending", "imports"]
    found = tf.nowcast(known(economy, "2024-11"), names, model=model, totals=OPTIONS["totals"])
    draws = found.draws(100).pivot_table("value", ["draw", "period"], "target")
    assert_allclose(draws.eval("gdp - spending + imports"), 0, atol=1e-8)


def test_the_path_across_vintages_has_news_by_part(economy):
    vintages = {month: known(economy, month) for month in ("2024-08", "2024-09", "2024-10")}
    tables = {
        month: monthly.join(accounts.set_axis(accounts.index.asfreq("M")))
        for month, (monthly, accounts) in vintages.items()
    }
    found = tf.nowcast(tables, "gdp", real_time=True, **OPTIONS)
    history = found.history.dropna(subset="previous_mean").set_index(["vintage", "period"])
    for table in (found.news, found.news_parts):
        sums = table.groupby(["vintage", "period"])["impact"].sum()
        assert_allclose(sums[history.index], history["mean"] - history["previous_mean"], atol=1e-9)
    assert len(history) == 3


def test_minor_parts_go_without_a_dynamic_model(economy, monkeypatch):
    monkeypatch.setattr("targetfactor.data.totals._MOST_MAJOR_PARTS", 1)
    data = known(economy, "2024-12")
    found = tf.nowcast(data, "gdp", previous=known(economy, "2024-11"), **OPTIONS)
    assert len(found.models) == 2
    ahead = tf.forecast(data, "gdp", [0, 1], **OPTIONS).forecasts
    assert_allclose(found.nowcast["mean"], ahead["mean"], rtol=1e-6)
    assert found.nowcast["mean"][0] == pytest.approx(truth(economy)["2024Q4"], abs=0.6)
    change = found.nowcast["mean"] - found.nowcast["previous_mean"]
    assert_allclose(found.news.groupby("period")["impact"].sum(), change, atol=1e-9)


def test_the_monthly_path_averages_to_the_headline_and_to_the_published_values(economy, december):
    levels = december.monthly_path.groupby("within")["level"].mean()
    assert_allclose(levels[:"2024Q3"], economy[1]["gdp"][levels.index[0] : "2024Q3"])
    growth = 100 * ((levels / levels.shift()) ** 4 - 1)
    assert_allclose(growth["2024Q4":], december.nowcast["mean"])
    assert list(december.monthly_path["is_published"][-7:]) == [True] + [False] * 6


def test_the_monthly_path_follows_an_indicator_that_nearly_is_the_target(economy):
    path = tf.nowcast(known(economy, "2024-12"), "imports").monthly_path.set_index("period")[
        "level"
    ]
    changes = np.log(pd.concat([path, economy[0]["customs"]], axis=1)).diff().dropna()
    assert changes.corr().iloc[0, 1] > 0.98


def test_the_monthly_path_of_a_growth_rate_is_tied_by_the_triangle(monthly, quarterly):
    found = tf.nowcast([monthly.drop(columns="y"), quarterly[:-1]], "gdp")
    path = found.monthly_path.set_index("period")["level"]
    tied = path.rolling(3).mean().rolling(3).mean()
    assert_allclose(tied[found.nowcast["period"].dt.asfreq("M")], found.nowcast["mean"])


@pytest.mark.parametrize("chart", ["parts", "news-parts", "monthly-path"])
def test_each_chart_is_drawn(december, chart):
    ax = december.plot(Figure().add_subplot(), chart=chart)
    assert "gdp" in ax.get_title("left") and (ax.lines or ax.patches)


def test_the_monthly_paths_of_a_total_and_its_parts_add_up(economy):
    names = ["gdp", "spending", "imports"]
    found = tf.nowcast(known(economy, "2024-11"), names, totals=OPTIONS["totals"])
    paths = found.monthly_path.pivot(index="period", columns="target", values="level")
    assert_allclose(paths.eval("gdp - spending + imports"), 0, atol=1e-8)


def test_an_unadjusted_indicator_leaves_no_seasons_in_an_adjusted_path(economy):
    monthly, accounts = known(economy, "2024-12")
    seasons = np.exp(0.2 * np.random.default_rng(0).normal(size=12))[monthly.index.month - 1]
    found = tf.nowcast([monthly.assign(customs=monthly["customs"] * seasons), accounts], "imports")
    path = found.monthly_path.set_index("period")["level"]
    assert np.log(pd.concat([path, monthly["customs"]], axis=1)).diff().corr().iloc[0, 1] > 0.9


def test_previous_data_without_a_part_is_refused(economy):
    monthly, accounts = known(economy, "2024-11")
    earlier = [monthly, accounts.drop(columns="imports")]
    with pytest.raises(tf.InputError, match="The previous data lacks imports"):
        tf.nowcast(known(economy, "2024-12"), "gdp", previous=earlier, **OPTIONS)


def test_asking_for_a_part_that_nears_zero_does_not_move_the_total():
    rng, months = np.random.default_rng(3), pd.period_range("2005-01", periods=179, freq="M")
    monthly = pd.DataFrame({"x": rng.normal(50, 3, 179)}, months)
    parts = {"a": rng.normal(5, 2, 59), "b": 50 + rng.normal(size=59).cumsum()}
    data = [monthly, pd.DataFrame(parts, months.asfreq("Q").unique()[:-1]).eval("t = a + b")]
    both = tf.nowcast(data, ["t", "a"], totals="t = a + b").nowcast["mean"]
    assert_allclose(
        both, tf.forecast(data, ["t", "a"], [0, 1], totals="t = a + b").forecasts["mean"]
    )


def test_the_monthly_path_keeps_within_the_targets_bounds(economy):
    monthly, accounts = known(economy, "2024-12")
    capped = accounts[["imports"]].clip(upper=(cap := accounts["imports"].quantile(0.7)))
    spec = pd.DataFrame({"series": ["imports"], "upper": [cap]})
    path = tf.nowcast([monthly, capped], "imports", spec=spec).monthly_path
    assert path["level"].max() == pytest.approx(cap)
    assert_allclose(
        path.groupby("within")["level"].mean()[capped.index[-60:]], capped["imports"][-60:]
    )


def test_growth_is_compared_over_the_same_quarters_once_one_is_published(economy, tmp_path):
    monthly, accounts = economy
    old, options = [monthly[:-2], accounts[:-2]], {"target": "gdp", "units": "growth"}
    options |= {"totals": "gdp = spending - imports"}
    first, second = tf.nowcast(old, **options | {"units": "level"}).nowcast["mean"][:2]
    expected = 100 * ((second / first) ** 4 - 1)
    found = tf.nowcast([monthly[:-2], accounts[:-1]], previous=old, **options)
    row, impacts = found.nowcast.iloc[0], found.news.groupby("kind")["impact"].sum()
    assert row["previous_mean"] == pytest.approx(expected)
    assert impacts.get("level", 0.0) == pytest.approx(0.0, abs=1e-8)
    assert found.news_parts["previous"][:3].sum() == pytest.approx(expected)
    tf.nowcast(old, **options).save(tmp_path)
    saved = tf.nowcast([monthly[:-2], accounts[:-1]], previous=tmp_path, **options)
    assert saved.nowcast["previous_mean"][0] == pytest.approx(expected)
