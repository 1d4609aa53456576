import socket
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from targetfactor import InputError, backtest, forecast
from targetfactor.engines.registry import FORECASTERS
from targetfactor.evaluation.replay import Replay

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NUMBERS = ["mean", "std", "lower", "upper"]
EVERY = [*FORECASTERS, Ridge(), lambda history, steps: [history.tail(6).mean()] * steps]


@pytest.mark.slow
@pytest.mark.parametrize(("units", "window"), [("transformed", 60), ("level", None)])
def test_scrambling_the_future_changes_no_forecast(monthly, quarterly, units, window):
    frame = monthly.assign(y=monthly["y"].cumsum())
    frame.iloc[::7, 2] = np.nan
    options = {
        "models": EVERY,
        "first_origin": "2009-06",
        "window": window,
        "units": units,
        "transform": {"y": 2},
    }
    honest = backtest([frame, quarterly], "y", [1, 3], **options)
    frame.loc["2009-09":] += np.random.default_rng(0).normal(50, 99, (4, 9))
    quarterly["2009Q3":] = 1e3
    scrambled = backtest([frame, quarterly], "y", [1, 3], **options).forecasts
    before, after = (t[t["origin"] <= "2009-08"][NUMBERS] for t in (honest.forecasts, scrambled))
    assert honest.failures.empty and len(before) == 6 * len(EVERY)
    assert_array_equal(before, after)


@pytest.mark.slow
@pytest.mark.parametrize("model", EVERY, ids=lambda model: getattr(model, "__name__", str(model)))
def test_a_backtests_forecast_is_the_forecast(monthly, model):
    rows = backtest(monthly, "y", 2, models=[model], window=50, first_origin="2009-11").forecasts
    for end, row in zip(["2009-11", None], rows[NUMBERS].to_numpy(), strict=True):
        assert_array_equal(
            row,
            forecast(monthly, "y", 2, model=model, window=50, end=end).forecasts[NUMBERS].iloc[0],
        )


@pytest.mark.slow
def test_publication_lags_hide_the_latest_values(monthly):
    spec = pd.DataFrame({"series": ["y", "a"], "publication_lag": [1, 2]})
    lagged = backtest(monthly, "y", models="auto", first_origin="2009-06", spec=spec).forecasts
    monthly.loc["2009-06":, "y"] = monthly.loc["2009-05":, "a"] = np.nan
    assert_allclose(lagged[NUMBERS][:1], forecast(monthly, "y", end="2009-06").forecasts[NUMBERS])


def test_actual_values_are_never_cleaned(monthly):
    monthly.loc["2009-06", "y"] = 1e3
    rows = backtest(monthly, "y", models="ar", first_origin="2009-05").forecasts
    assert rows["actual"][0] == 1e3 and rows["mean"].abs().max() < 50


@pytest.mark.slow
def test_a_predictor_that_is_constant_in_some_windows_is_named_once(monthly):
    monthly.loc[:"2005-06", "c"] = 1.0
    found = backtest(monthly, "y", window=40)
    assert [note[-3:] for note in found.warnings if "constant" in note] == [" c."]


class Fussy(Ridge):
    def fit(self, X, y):
        if len(y) == 110:
            raise RuntimeError("no")
        return super().fit(X, y)


def test_a_failed_fit_is_reported_and_not_replaced(monthly):
    found = backtest(monthly, "y", models=["ar", Fussy()], lags=0, first_origin="2009-01")
    assert found.failures[["model", "reason"]].to_numpy().tolist() == [
        ["Fussy", "RuntimeError('no')"]
    ]
    assert found.forecasts["model"].value_counts().to_dict() == {"ar": 12, "Fussy": 11}


@pytest.mark.slow
def test_workers_and_a_cluster_give_the_same_numbers(monthly):
    distributed = pytest.importorskip("distributed")
    options = {
        "models": ["auto", "ptfa", "pls"],
        "window": 60,
        "factors": 2,
        "first_origin": "2007-06",
    }
    alone = backtest(monthly, "y", **options, jobs=1).forecasts
    assert_frame_equal(backtest(monthly, "y", **options, jobs=2).forecasts, alone, check_exact=True)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        found = backtest(monthly, "y", **options, scheduler=cluster.scheduler_address)
    assert_frame_equal(found.forecasts, alone, check_exact=True)


@pytest.mark.slow
def test_an_unreachable_scheduler(monthly):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"Cannot reach|needs Dask"):
            backtest(monthly, "y", scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.slow
def test_an_interrupted_run_resumes_only_if_nothing_changed(monthly, tmp_path, monkeypatch):
    expected, run, done = backtest(monthly, "y", window=30).forecasts, Replay._piece, []

    def counted(replay, origins):
        done.append(origins)
        if len(done) == 3:
            raise KeyboardInterrupt
        return run(replay, origins)

    monkeypatch.setattr(Replay, "_piece", counted)
    with pytest.raises(KeyboardInterrupt):
        backtest(monthly, "y", window=30, resume=tmp_path)
    resumed = backtest(monthly, "y", window=30, resume=tmp_path)
    assert_frame_equal(resumed.forecasts, expected, check_exact=True)
    assert done[3] == done[2] and len(done) == 5
    monthly.iloc[0, 1] += 1
    backtest(monthly, "y", window=30, resume=tmp_path)
    assert len(done) == 9


@pytest.mark.parametrize("model", ["mean", "ar", "pca-ar", "ridge"])
def test_a_lag_widens_the_interval_as_a_longer_horizon_does(model):
    """One step ahead of a target three periods late is four steps ahead of its last value."""
    rng, months = np.random.default_rng(0), pd.period_range("1990-01", periods=150, freq="M")
    y = pd.Series(lfilter([1], [1, -0.8], rng.normal(size=150)), months, name="y")
    spec = pd.DataFrame({"series": ["y"], "publication_lag": [3]})
    options = {"model": model, "window": 100}
    late = forecast(y, "y", 1, spec=spec, **options).forecasts
    further = forecast(y[:-3], "y", 4, **options).forecasts
    assert_allclose(late[NUMBERS], further[NUMBERS], rtol=1e-8)


def test_an_end_within_the_targets_period_hides_what_was_unpublished_then(monthly, quarterly):
    spec = pd.DataFrame({"series": ["a"], "publication_lag": [1]})
    found = forecast([monthly, quarterly], "gdp", end="2008-05", spec=spec).forecasts
    monthly.loc["2008-05":, "a"] = np.nan
    assert_allclose(
        found[NUMBERS], forecast([monthly, quarterly], "gdp", end="2008-05").forecasts[NUMBERS]
    )


@pytest.mark.slow
def test_growth_under_a_lag_is_scored_from_the_latest_known_level(monthly):
    level = monthly["y"] = np.exp(np.cumsum(monthly["y"] / 100))
    spec = pd.DataFrame({"series": ["y"], "transformation": [5], "publication_lag": [1]})
    rows = backtest(monthly, "y", 2, models="ar", units="growth", spec=spec).forecasts.dropna()
    assert_allclose(rows["actual"], (100 * ((level / level.shift(3)) ** 4 - 1))[rows["period"]])


@pytest.mark.slow
def test_the_default_first_origin_is_the_first_with_a_full_window(monthly):
    spec = pd.DataFrame({"series": ["y"], "publication_lag": [2]})
    first = backtest(monthly, "y", 3, models="mean", window=40, spec=spec).forecasts["origin"][0]
    forecast(monthly, "y", 3, window=40, spec=spec, end=first)
    with pytest.raises(InputError, match="has 39 training pairs"):
        forecast(monthly, "y", 3, window=40, spec=spec, end=first - 1)


class Talkative(Ridge):
    """Warns in every fit, and waits there until the other thread is in a fit too."""

    meeting = threading.Barrier(2, timeout=60)

    def fit(self, X, y):
        self.meeting.wait()
        warnings.warn(f"alpha is {self.alpha}", stacklevel=1)
        self.meeting.wait()
        return super().fit(X, y)


def test_backtests_in_threads_keep_their_own_warnings(monthly):
    def notes_of(name, alpha):
        frame = monthly.assign(**{name: 1.0})
        return backtest(
            frame, "y", models=[Talkative(alpha)], first_origin="2009-08", jobs=1
        ).warnings

    hook, filters = warnings.showwarning, list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(notes_of, ["flat", "level"], [1, 2])
    assert [note.split(": ")[-1] for note in first] == ["alpha is 1", "flat."]
    assert [note.split(": ")[-1] for note in second] == ["alpha is 2", "level."]
    assert warnings.showwarning is hook
    assert not any(
        rule[2].__module__.startswith("targetfactor")
        for rule in set(warnings.filters) - set(filters)
    )
