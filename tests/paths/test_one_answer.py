"""`forecast` and `nowcast` are two views of one path, whatever else is asked for."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = Path(__file__).parent / "fixtures"
NUMBERS = ["mean", "std", "lower", "upper"]


def economy(seed=0, n_months=200, gdp_late=1):
    """Six monthly levels and a quarterly one, which all follow one persistent factor."""
    rng = np.random.default_rng(seed)
    factor = np.zeros(n_months)
    for t in range(1, n_months):
        factor[t] = 0.7 * factor[t - 1] + rng.normal()
    months = pd.period_range("2000-01", periods=n_months, freq="M")
    growth = 0.002 + 0.004 * factor[:, None] + 0.003 * rng.normal(size=(n_months, 7))
    levels = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), months, [*"abcdef", "gdp"])
    gdp = levels.pop("gdp").groupby(months.asfreq("Q")).mean()
    return levels, gdp[:-gdp_late]


def both(data, target, **options):
    """The two commands' rows for the periods that the nowcast gives."""
    now = tf.nowcast(data, target, **options)
    horizons = [0, 1, 2] if now.nowcast["period"].nunique() > 1 else [1, 2]
    ahead = tf.forecast(data, target, horizons, **options)
    shared = now.nowcast.merge(ahead.forecasts, on=["target", "period"], suffixes=("", "_f"))
    return now, ahead, shared


def assert_same(shared, count):
    assert len(shared) == count
    assert_allclose(shared[NUMBERS], shared[[f"{name}_f" for name in NUMBERS]], rtol=1e-7)
    assert list(shared["units"]) == list(shared["units_f"])


def test_a_crash_in_the_data_gets_one_number():
    now, ahead, shared = both(FILES / "crash.csv", "GDP", transform={"GDP": "pch"})
    assert_same(shared, 2)
    crash, after = shared.itertuples()
    assert str(crash.period) == "2020Q2" and crash.lower < -11.3 < crash.upper < -5
    assert after.mean > -5  # A crash has no momentum.
    for result in (now, ahead):
        assert "far outside the model's experience" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "units"),
    [
        (None, "transformed"),
        ("pca", "transformed"),
        ("pca", "level"),
        ("5", "yoy"),
        ("6", "transformed"),
        ("pc1", "growth"),
    ],
)
def test_the_commands_agree_in_any_units(code, units):
    options = {"transform": {"gdp": code} if code else None, "units": units}
    now, ahead, shared = both(list(economy()), "gdp", quantiles=[0.2, 0.7], **options)
    assert_same(shared, 2)
    assert_allclose(now.quantiles["value"], ahead.quantiles["value"][:4], rtol=1e-7)
    assert_allclose(now.contributions.groupby("period")["contribution"].sum(), shared["mean"])
    assert_allclose(ahead.drivers.groupby("period")["contribution"].sum(), ahead.forecasts["mean"])


@pytest.mark.slow
@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize("n_late", [0, 1, 5])
def test_the_commands_agree_on_a_monthly_target_under_any_lags(n_late, lag):
    levels, _ = economy(1)
    levels.iloc[len(levels) - n_late :, 0] = np.nan
    spec = pd.DataFrame({"series": ["b", "c"], "publication_lag": [lag, 2 * lag]})
    assert_same(both(levels, "a", spec=spec)[2], 2 if n_late else 1)


def test_the_commands_agree_on_a_past_date_and_on_events():
    spec = pd.DataFrame({"series": ["gdp", "a"], "publication_lag": [1, 1]})
    options = {"end": "2012-05", "start": "2002", "spec": spec, "transform": {"gdp": "pca"}}
    now, ahead, shared = both(list(economy()), "gdp", events="gdp<1", factors=2, **options)
    assert_same(shared, 2)
    assert_allclose(now.probabilities["probability"], ahead.probabilities["probability"][:2])


def test_a_named_model_stands_alone():
    data, options = list(economy()), {"transform": {"gdp": "pca"}}
    own = tf.nowcast(data, "gdp", model=tf.PTFA(1, factor_lags=1), **options)
    expected = own.model.forecast(6)
    assert own.nowcast["mean"].iloc[-1] in map(pytest.approx, np.ravel(expected.targets))
    notes = tf.forecast(data, "gdp", 0, model="ar", **options).notes
    assert "starts-from-nowcast" not in [note.code for note in notes]


@pytest.mark.slow
def test_a_saved_default_gives_every_period_again(tmp_path):
    levels, gdp = economy()
    data = [levels, gdp, (gdp * levels["a"].groupby(levels.index.asfreq("Q")).mean()).rename("x")]
    first = tf.nowcast(data, ["gdp", "x"], start="2002", transform={"gdp": "pca"})
    first.model.save(tmp_path / "model")
    again = tf.nowcast(data, model=tmp_path / "model")
    assert list(first.models) == list(again.models) == ["gdp", "x"]
    assert_allclose(again.nowcast[NUMBERS], first.nowcast[NUMBERS], rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("selection", [{}, {"columns": ["a", "b", "c"]}, {"drop": "other"}])
def test_an_answer_does_not_depend_on_its_company(selection):
    levels, gdp = economy(2)
    other = levels["f"].groupby(levels.index.asfreq("Q")).mean()[:-1].rename("other")
    data, options = [levels.drop(columns="f"), gdp, other], {"transform": "auto", **selection}
    for job, table in ((tf.nowcast, "nowcast"), (tf.forecast, "forecasts")):
        alone = getattr(job(data, "gdp", **options), table)
        together = getattr(job(data, ["other", "gdp"], **options), table)
        assert_allclose(together.loc[together["target"] == "gdp", NUMBERS], alone[NUMBERS])


@pytest.mark.slow
def test_bounds_and_probabilities_hold_in_a_nowcast():
    file, spec = FILES / "bounded.csv", pd.DataFrame({"series": ["rate"], "lower": [0]})
    now, _, shared = both(file, "rate", spec=spec, drop="recession")
    assert_same(shared, 2)
    assert shared["mean"][0] == 0 and (shared["lower"] >= 0).all()
    parts = now.contributions.groupby("period")["contribution"].sum()
    assert_allclose(parts, shared["mean"], atol=1e-12)
    _, _, shared = both(file, "recession", drop="rate")
    assert_same(shared, 2)
    assert 0.97 < shared["mean"][0] <= 1 and shared["units"][0] == "probability"


@pytest.mark.parametrize(("target", "drop"), [("rate", "recession"), ("recession", "rate")])
def test_a_model_of_ones_own_keeps_to_the_bounds_too(target, drop):
    spec = pd.DataFrame({"series": ["rate"], "lower": [0]})
    model = tf.PTFA(1, factor_lags=1)
    found = tf.nowcast(FILES / "bounded.csv", target, spec=spec, drop=drop, model=model).nowcast
    assert found["mean"][0] == pytest.approx(float(target == "recession"), abs=1e-5)


def test_targets_of_different_frequencies_share_a_table():
    data, options = list(economy()), {"per": "quarter", "units": "yoy"}
    together = tf.forecast(data, ["gdp", "a"], [1, 2], **options)
    table = together.forecasts
    assert list(map(str, table["period"])) == ["2016Q3", "2016Q4"] * 2  # The data ends in August.
    for name in ("gdp", "a"):
        alone = tf.forecast(data, name, [1, 2], **options).forecasts
        assert_allclose(table.loc[table["target"] == name, NUMBERS], alone[NUMBERS])
    draws = together.draws(4000).query("horizon == 2").pivot(index="draw", columns="target")
    assert draws["value"].corr().iloc[0, 1] > 0.3  # They follow the same factor.
    assert_allclose(draws["value"].median()[["gdp", "a"]], table["mean"][1::2], atol=0.15)
    with pytest.raises(tf.InputError, match="Add per"):
        tf.forecast(data, ["gdp", "a"])


def test_this_year_is_the_first_until_its_last_month_has_data():
    data = list(economy(n_months=202))  # It ends in October, within the year's last quarter.
    found = tf.forecast(data, "gdp", [1, 2], per="year", units="yoy").forecasts
    assert list(map(str, found["period"])) == ["2016", "2017"]


def test_a_crisis_in_the_predictors_widens_the_next_forecast():
    levels, _ = economy(3)
    calm = tf.forecast(levels, "a", units="level")
    levels.iloc[-1, 1:] *= 0.8
    now, crisis, shared = both(levels, "a", units="level")
    assert_same(shared, 1)
    assert [note.code for note in crisis.notes].count("crisis") == 1
    assert "far outside" in str(crisis) and "far outside" in str(now)
    assert "far outside" not in str(calm)
    assert crisis.forecasts["std"][0] > 2 * calm.forecasts["std"][0]


@pytest.mark.slow
def test_the_month_before_the_lockdown_gets_the_caution(data_dir):
    panel = tf.read(data_dir / "fred-md/fred-md-2023-04.csv")
    calm, found = (tf.forecast(panel, "UNRATE", units="level", end=f"2020-0{m}") for m in (2, 3))
    assert "far outside" in str(found) and "far outside" not in str(calm)
    assert found.forecasts["std"][0] > 2.5 * calm.forecasts["std"][0]


@pytest.mark.slow
def test_an_unfinished_month_of_one_sunday_is_no_crash():
    files = [FILES / "partial-daily.csv", FILES / "partial-gdp.csv"]
    _, _, shared = both(files, "gdp", transform={"gdp": "pca"})
    assert shared["lower"][0] < 1 < shared["upper"][0] < 6


@pytest.mark.slow
@pytest.mark.parametrize("units", ["transformed", "level", "yoy"])
def test_news_adds_up_in_every_period_and_unit(units):
    levels, gdp = economy()
    options = {"transform": {"gdp": "pca"}, "units": units}
    previous = [levels[:-2], gdp[:-1]]  # It has no data yet for today's current quarter.
    before = tf.nowcast(previous, "gdp", **options)
    found = tf.nowcast(
        [levels, gdp], "gdp", previous=previous, previous_model=before.model, **options
    )
    table, news = found.nowcast, found.news
    assert table["previous_mean"][0] == pytest.approx(before.nowcast["mean"].iloc[-1])
    change = table["mean"] - table["previous_mean"]
    assert_allclose(news.groupby("period")["impact"].sum(), change, atol=1e-9)
    releases = news[news["kind"] == "release"]
    surprises = releases["actual"] - releases["expected"]
    assert_allclose(releases["impact"], releases["weight"] * surprises, atol=1e-10)


def test_the_dynamic_model_explains_all_news_in_a_period_with_data():
    levels, gdp = economy()
    options = {"transform": {"gdp": "pca"}, "units": "level", "period": "2016Q3"}
    news = tf.nowcast([levels, gdp], "gdp", previous=[levels[:-1], gdp], **options).news
    assert "release" in set(news["kind"]) <= {"release", "reweighting", "re-estimation"}


@pytest.mark.slow
def test_a_briefing_has_one_number_for_a_quarter(tmp_path):
    levels, gdp = economy()
    for name, months in (("now", levels), ("before", levels[:-1])):
        months.assign(gdp=gdp.set_axis(gdp.index.asfreq("M"))).to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "outlook.toml").write_text(
        'data = "now.csv"\nprevious = "before.csv"\ntransform = { gdp = "pca" }\n'
        '[[nowcast]]\ntarget = "gdp"\n[[forecast]]\ntarget = "gdp"\nhorizons = "0-1"\n'
    )
    sections = tf.run(tmp_path / "outlook.toml").sections
    now, ahead = sections["nowcast-1"].nowcast, sections["forecast-1"].forecasts
    assert_allclose(now[[*NUMBERS, "previous_mean"]], ahead[[*NUMBERS, "previous_mean"]])


def late_beside_noise(values, n_late=1):
    months = pd.period_range("2010-01", periods=len(values), freq="M")
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(len(values), 3)), months, [*"abc"])
    return table.assign(y=pd.Series(values, months)[:-n_late])


@pytest.mark.slow
@pytest.mark.parametrize("code", [None, "1", "4", "6", "pc1"])
def test_a_late_target_keeps_what_its_own_past_says(code):
    """A factor model knows neither a sharp peak nor a trend in a level, so it gets no weight."""
    time, options = np.arange(180), {"units": "level", "transform": {"y": code} if code else None}
    values = 100 + time + 60 * (time % 12 == 11) + np.random.default_rng(0).normal(size=180)
    data = late_beside_noise(values, 2)
    now, _, shared = both(data, "y", **options)
    assert_same(shared, 2)
    without_newer_noise = tf.forecast(data[:-2], "y", [1, 2, 3], **options).forecasts["mean"]
    assert_allclose(now.nowcast["mean"], without_newer_noise, atol=2)
    assert now.nowcast["mean"][1] == pytest.approx(339, abs=10)
    assert_allclose(now.contributions.groupby("period")["contribution"].sum(), now.nowcast["mean"])


@pytest.mark.slow
def test_a_release_counts_by_the_dynamic_models_weight():
    time = np.arange(180)
    data = late_beside_noise(100 + 60 * (time % 12 == 11) + np.sin(time**2))
    previous = data.assign(a=data["a"][:-1])
    found = tf.nowcast(data, "y", previous=previous, transform={"y": 1}, period="2024-12")
    alone = tf.nowcast(
        data, "y", previous=previous, transform={"y": 1}, model=tf.PTFA(1, factor_lags=1)
    )
    weights = (each.news.query("kind == 'release'")["weight"].iloc[0] for each in (found, alone))
    assert abs(next(weights)) < 1e-3 * abs(next(weights))
    change = found.nowcast["mean"] - found.nowcast["previous_mean"]
    assert found.news["impact"].sum() == pytest.approx(change[0], abs=1e-7)


def test_a_rate_that_moves_in_steps_keeps_an_interval():
    rng = np.random.default_rng(0)
    steps = 0.25 * rng.choice([-1, 0, 1], 180, p=[0.03, 0.94, 0.03])
    row = tf.forecast(late_beside_noise(5 + steps.cumsum()), "y", 0).forecasts.iloc[0]
    assert row["upper"] - row["lower"] > 0.03


def test_a_late_monthly_target_follows_the_month_that_others_have():
    rng = np.random.default_rng(0)
    data = late_beside_noise(rng.normal(size=180))
    data["a"] = data["y"].fillna(2.5) + 0.1 * rng.normal(size=180)
    found = tf.forecast(data, "y", 0)
    assert "starts-from-nowcast" in [note.code for note in found.notes]
    assert found.forecasts["mean"][0] == pytest.approx(2.5, abs=0.5)


def test_a_window_holds_for_the_nowcast_too():
    data, options = list(economy()), {"transform": {"gdp": "pca"}}
    found = tf.forecast(data, "gdp", 0, window=40, **options).forecasts
    same = tf.nowcast(data, "gdp", start="2006Q3", **options).nowcast
    assert found["mean"][0] == pytest.approx(same["mean"][0], rel=1e-6)


def test_a_crash_in_the_month_before_the_last_still_gets_the_caution():
    levels, _ = economy(3)
    levels.iloc[-2:, 1:] *= 0.8
    assert "crisis" in [note.code for note in tf.forecast(levels, "a").notes]


def test_a_saved_model_keeps_its_bounds_and_their_news_adds_up(tmp_path):
    data = pd.read_csv(FILES / "bounded.csv", index_col=0, parse_dates=True).drop(
        columns="recession"
    )
    spec = pd.DataFrame({"series": ["rate"], "lower": [0]})
    tf.nowcast(data, "rate", spec=spec, save_model=tmp_path / "model")
    found = tf.nowcast(data, model=tmp_path / "model", previous=data[:-1], period="2024Q4")
    impacts = found.news.groupby("kind")["impact"].sum()
    assert found.nowcast["mean"][0] == 0 and impacts["release"] < 0 < impacts["bounds"]
    assert "forecaster" not in impacts
    assert impacts.sum() == pytest.approx(-found.nowcast["previous_mean"][0], abs=1e-9)
