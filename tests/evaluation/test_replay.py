"""What each origin of a replay knows, and when a run may resume."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import targetfactor as tf
from targetfactor.data.calendars import Calendar
from targetfactor.evaluation.past import origins_by

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LATE = Path(__file__).parent / "fixtures/late.csv"
NUMBERS = ["mean", "std", "lower", "upper"]


@pytest.mark.slow
def test_a_backtest_uses_no_value_that_the_ragged_edge_shows_was_not_out():
    """y repeats last month's value of `late`, which comes out two months after its time."""
    found = tf.backtest(LATE, "y", first_origin="2022-01")
    spec = pd.DataFrame({"series": ["late"], "publication_lag": [2]})
    told = tf.backtest(LATE, "y", first_origin="2022-01", spec=spec)
    assert_allclose(found.forecasts[NUMBERS], told.forecasts[NUMBERS])
    assert found.scores["msfe_ratio"][0] > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("n_late", [1, 3])
def test_a_late_target_is_as_late_at_every_origin(monthly, n_late):
    ragged = monthly.assign(y=monthly["y"][:-n_late])
    rows = tf.backtest(ragged, "y", models="auto", first_origin="2009-08").forecasts
    then = monthly[:"2009-08"].assign(y=monthly["y"][:"2009-08"][:-n_late])
    for row, data in ((0, then), (-1, ragged)):
        expected = tf.forecast(data, "y").forecasts[NUMBERS].iloc[0]
        assert_allclose(rows[NUMBERS].iloc[row], expected, rtol=1e-9)


@pytest.mark.slow
def test_a_target_from_an_older_file_is_not_taken_to_be_late(monthly):
    options = {"models": "ar", "first_origin": "2006-01"}
    old = tf.backtest(monthly.assign(y=monthly["y"][:"2007-12"]), "y", **options).forecasts
    assert_allclose(old[NUMBERS][:5], tf.backtest(monthly, "y", **options).forecasts[NUMBERS][:5])


@pytest.mark.slow
def test_a_quarterly_backtest_sees_as_many_months_as_today(monthly, quarterly):
    data = [monthly.drop(columns="y")[:"2009-11"], quarterly[:"2009Q3"]]
    rows = tf.backtest(data, "gdp", 0, models="auto", first_origin="2009Q2").forecasts
    then = tf.nowcast([data[0][:"2009-05"], quarterly[:"2009Q1"]], "gdp").nowcast
    assert_allclose(rows[NUMBERS].iloc[0], then[NUMBERS].iloc[0], rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["D", "B"])
@pytest.mark.parametrize("last_day", ["2009-11-30", "2009-12-15"])
def test_a_track_record_cuts_a_daily_series_as_a_nowcast_does(
    monthly, quarterly, frequency, last_day
):
    days = pd.date_range("2000-01-01", last_day, freq=frequency)
    noise = np.random.default_rng(0).normal(size=len(days))
    daily = pd.Series(monthly["y"][days.to_period("M")].to_numpy() + noise, days, name="daily")
    data = [monthly.drop(columns="y"), daily, quarterly]
    spec = pd.DataFrame({"series": ["daily", "gdp"], "publication_lag": [1, 1]})
    past = tf.track_record(data, "gdp", "2008-05", last_origin="2008-06", spec=spec)
    for row in past.nowcasts.itertuples():
        same = tf.nowcast(data, "gdp", end=row.origin, period="2008Q2", spec=spec).nowcast
        assert_allclose([row.mean, row.std], same[["mean", "std"]].iloc[0], atol=1e-10)


def test_a_track_record_is_scored_in_the_units_asked_for(monthly, quarterly):
    level = (100 * np.exp(quarterly.fillna(0).cumsum() / 100)).rename("gdp")
    data, options = [monthly.drop(columns="y"), level], {"units": "yoy", "transform": {"gdp": 5}}
    rows = tf.track_record(data, "gdp", "2009-05", last_origin="2009-05", **options).nowcasts
    assert rows["actual"][0] == pytest.approx(100 * level.pct_change(4)["2009Q2"])
    same = tf.nowcast([data[0][:"2009-05"], level[:"2009Q1"]], "gdp", **options).nowcast
    assert rows["mean"][0] == pytest.approx(same["mean"][0])
    growth = np.log(level[:"2009Q1"]).diff().mean()
    expected = 100 * (level["2009Q1"] * np.exp(growth) / level["2008Q2"] - 1)
    assert rows["window_mean"][0] == pytest.approx(expected)


def test_what_comes_out_at_a_weekend_waits_for_monday():
    business = Calendar("B")
    days = np.arange("2024-03-01", "2024-03-05", dtype="datetime64[D]")  # Friday to Monday
    known_on = business.last_days(origins_by(business, days))
    assert list(map(str, known_on)) == ["2024-03-01"] + ["2024-03-04"] * 3


def resumed(data, model, folder):
    found = tf.backtest(data, "y", models={"mine": model}, first_origin="2009-06", resume=folder)
    return found.forecasts["mean"].to_numpy(), "resumed" in [note.code for note in found.notes]


SOURCE = """
import numpy as np
from sklearn.base import BaseEstimator

def level():
    return {}

class Mine(BaseEstimator):
    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.full(len(X), level())
"""


def test_a_regressor_that_was_redefined_is_run_again(monthly, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    for level, expected in ((1.0, False), (1.0, True), (22.0, False)):
        (tmp_path / "my_model.py").write_text(SOURCE.format(level))
        module = importlib.reload(importlib.import_module("my_model"))
        means, was_resumed = resumed(monthly, module.Mine(), tmp_path)
        assert was_resumed == expected and (means == level).all()


def test_a_regressor_with_a_lambda_resumes_until_that_changes(monthly, tmp_path):
    def run(step):
        return resumed(monthly, make_pipeline(FunctionTransformer(step), Ridge()), tmp_path)

    (first, _), (again, was_resumed) = run(lambda X: X.iloc[:, :2]), run(lambda X: X.iloc[:, :2])
    other, was_resumed_wrongly = run(lambda X: X.iloc[:, :3])
    assert was_resumed and not was_resumed_wrongly
    assert (again == first).all() and (other != first).all()
