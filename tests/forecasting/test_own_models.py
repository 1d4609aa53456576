"""A user's regressor or function as a forecaster, and the refusal of anything else."""

import json
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from targetfactor import InputError, backtest, forecast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def flat(history, steps):
    return [history.iloc[-1]] * steps


def means(data, model, horizons=(1, 2, 3), target="y", **options):
    return forecast(data, target, horizons, model=model, **options).forecasts["mean"].to_numpy()


@pytest.mark.parametrize(("lags", "count"), [(4, 4), (0, 0), (None, 12)])
def test_a_regressor_gets_a_dated_table_with_names_and_own_lags(monthly, lags, count):
    seen = []

    class Spy(RidgeCV):
        def fit(self, X, y):
            seen.append((X, y))
            return super().fit(X, y)

    options = {"lags": lags, "window": 70, "transform": dict.fromkeys(monthly, 1)}
    backtest(monthly, "y", 2, models={"mine": Spy()}, first_origin="2009-12", **options)
    X, y = seen[-1]
    own = {f"(own lag) {lag}": monthly["y"].shift(lag) for lag in range(count)}
    expected = monthly.assign(**own)[-72:-2]
    assert list(X) == list(expected) and X.index.equals(expected.index)
    assert_allclose(X.corrwith(expected), 1)
    assert_allclose(X.std(), 1, rtol=0.05)
    assert_allclose(y, monthly["y"][-70:])


def test_a_regression_on_lags_picked_by_name_is_the_autoregression(monthly):
    monthly["y"] = monthly["y"].ewm(alpha=0.3).mean()  # It persists, so BIC keeps the lag.
    monthly.loc["2009-12", "y"] = monthly.loc["2004-03", "y"] = np.nan
    columns = make_column_transformer(("passthrough", ["(own lag) 1"]))
    mine = make_pipeline(columns, LinearRegression())
    assert_allclose(*(means(monthly, m, 0, lags=1, transform={"y": 1}) for m in (mine, "ar")))


def test_a_regressor_needs_no_base_class(monthly):
    class Average:
        def fit(self, features, outcome):
            self.mean = outcome.mean()

        def predict(self, features):
            return [self.mean] * len(features)

    assert_allclose(means(monthly, Average(), lags=0), means(monthly, "mean"))


class LikeStatsforecast:
    def fit(self, y, X=None): ...

    def predict(self, h, X=None, level=None): ...


class LikeSktime:
    __hash__ = None

    def fit(self, y, X=None, fh=None): ...

    def predict(self, fh=None, X=None): ...


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (3, "3, which is no forecaster"),
        (None, "None, which is no forecaster"),
        (RidgeCV, "the class RidgeCV. Pass an instance"),
        (StandardScaler(), "StandardScaler, which"),
        (make_pipeline(StandardScaler(), LogisticRegression()), "Pipeline, which"),
        (LikeStatsforecast(), "LikeStatsforecast, .* Wrap"),
        (LikeSktime(), "LikeSktime, .* Wrap"),
        (sm.OLS([1.0, 2.0], [1.0, 3.0]), "OLS, .* Wrap"),
        (sm.OLS([1.0, 2.0], [1.0, 3.0]).fit(), "RegressionResultsWrapper, .* Wrap"),
        (lambda history, steps, season: 0, r"<lambda>, .* f\(history, steps\)"),
    ],
)
def test_what_is_no_forecaster_is_refused_before_the_data_is_read(model, words):
    with pytest.raises(InputError, match=f"^models has {words}"):
        backtest("absent.csv", "y", models=["ar", model])
    with pytest.raises(InputError, match=f"^model has {words}"):
        forecast("absent.csv", "y", model=model)


def test_a_function_gets_a_copy_of_the_raw_values_known_in_the_window(raw):
    seen = []

    def spy(history, steps):
        seen.append((history.copy(), steps))
        history[:] = 1.0
        return np.ones(steps)

    raw.loc[raw.index[[-1, -9]], "price"] = np.nan
    backtest(raw, "price", 2, models=spy, window=50, first_origin=raw.index[-2])
    for (history, steps), stop in zip(seen, (-2, -1), strict=True):
        expected = raw["price"][:stop].interpolate().tail(51).rename_axis("period")
        assert_series_equal(history, expected)
        assert steps == 3


@pytest.mark.parametrize("units", ["level", "growth", "yoy", "transformed"])
def test_a_flat_function_is_the_random_walk_in_any_units(raw, units):
    options = {"target": ["price", "rate"], "units": {"price": units}, "transform": {"price": 5}}
    assert_allclose(means(raw, flat, **options), means(raw, "random-walk", **options), atol=1e-9)


@pytest.mark.parametrize(
    "function",
    [
        lambda history, steps: pd.Series([1, 2, 3], history.index[-1:].repeat(3)),
        lambda history, steps: pd.DataFrame({"y": [1, 2, 3]}),
        lambda history, steps: {"mean": np.array([1, 2, 3])},
        lambda history: range(1, 25),
    ],
)
def test_the_forms_of_a_path(monthly, function):
    assert_allclose(means(monthly, function), [1, 2, 3])


@pytest.mark.parametrize(
    "answer", [None, "up", [1, 2], [1, 2, np.nan], np.ones((3, 2)), np.ones(120), np.ones(123)]
)
def test_an_answer_that_is_no_path_names_the_model(monthly, answer):
    with pytest.raises(InputError, match=r"mine returned .* must return 3 finite numbers"):
        backtest(monthly, "y", 3, models={"mine": lambda *_: answer}, first_origin="2009-12")


def test_a_functions_variance_is_the_autoregressions_plus_their_squared_distance(monthly):
    ar, mine = (forecast(monthly, "y", [1, 3], model=model).forecasts for model in ("ar", flat))
    assert_allclose(mine["std"], np.hypot(ar["std"], mine["mean"] - ar["mean"]))


def test_a_function_may_forecast_probabilities_or_a_negative_level(raw):
    raw["slump"] = 1.0 * (raw["a"] > 0.5)
    found = forecast(raw, "slump", model=lambda *_: 0.2, events="slump>0.5")
    assert_allclose(found.probabilities["probability"], 0.2, atol=1e-6)
    options = {"units": "level", "transform": {"price": 5}}
    assert_allclose(means(raw, lambda *_: [5, -1], [1, 2], "price", **options), [5, -1])


def test_a_function_is_labelled_and_recorded_by_its_name(monthly, tmp_path):
    found = backtest(monthly, "y", models=["ar", partial(flat)], first_origin="2009-09")
    assert list(found.scores["model"]) == found.settings["models"] == ["ar", "flat"]
    forecast(monthly, "y", model=flat).save(tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["model"] == "flat"


@pytest.mark.slow
def test_a_lambda_runs_in_other_processes(monthly):
    options = {"models": lambda history: history.mean(), "first_origin": "2009-06"}
    alone, shared = (backtest(monthly, "y", **options, jobs=jobs).forecasts for jobs in (1, 2))
    assert_frame_equal(alone, shared)


def test_a_function_resumes_until_its_code_or_what_it_reads_changes(monthly, tmp_path):
    def run(sign, level):
        names = {"options": {"level": level}, "lock": threading.Lock()}
        body = f"lock and (lambda: {sign}options['level'])()"
        exec(f"def mine(history, steps): return {body}", names)
        found = backtest(
            monthly, "y", models=names["mine"], first_origin="2009-12", resume=tmp_path
        )
        return found.forecasts["mean"][0], "resumed" in [note.code for note in found.notes]

    runs = [run("+", 1), run("+", 1), run("-", 1), run("+", 2)]
    assert runs == [(1, False), (1, True), (-1, False), (2, False)]
