"""One declaration gives a parameter, a flag, a key of the project file and its record."""

import inspect
import json
import pickle
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pandas as pd
import pytest
import typer
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import targetfactor as tf
from targetfactor.briefing import project
from targetfactor.cli.commands import command_for
from targetfactor.jobs.forecast.run import run_forecast
from targetfactor.jobs.forecast.settings import ForecastSettings
from targetfactor.options.declaration import Option, declared
from targetfactor.options.forms import File, Whole

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
POSITIONAL = {
    "forecast": "data target horizons",
    "backtest": "data target horizons",
    "nowcast": "data target",
    "track_record": "data target first_origin",
    "index": "data target",
    "factors": "data target",
    "inspect": "data",
    "replicate": "name data",
    "read": "data",
}


@dataclass(frozen=True, kw_only=True)
class WithMore(ForecastSettings):
    rounds: Annotated[int, Option(Whole(1, 9))] = 2
    """How many rounds.

    Python's own remark."""
    minutes: Annotated[str | None, Option(File())] = None
    """The minutes of the meeting."""


@declared(WithMore, tf.forecast.result)
def forecast(settings):
    """Forecast with two more options."""
    return run_forecast(settings)


@pytest.fixture
def folder(tmp_path, monthly, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("targetfactor.report.page.report", lambda *_: b"page")
    monthly.to_csv("data.csv")
    return tmp_path


def test_a_new_option_is_a_checked_and_documented_parameter(monthly):
    assert inspect.signature(forecast).parameters["rounds"].default == 2
    assert "rounds\n    How many rounds.\n    Python's own remark." in forecast.__doc__
    assert forecast(monthly, "y", model="mean", rounds=3).settings["rounds"] == 3
    with pytest.raises(tf.InputError, match="rounds must be a whole number from 1 to 9, not 10"):
        forecast(monthly, "y", rounds=10)
    with pytest.raises(TypeError, match=r"^forecast\(\) .* 'round'"):
        forecast(monthly, "y", round=1)


def test_a_new_option_is_a_flag_and_is_recorded(folder):
    (app := typer.Typer()).command()(command_for(forecast))
    shown = " ".join(CliRunner().invoke(app, ["--help"]).output.split())
    assert "How many rounds. " in shown and "Python's own" not in shown
    line = f"data.csv --target y --model mean --rounds 3 --out out --minutes {folder / 'm.txt'}"
    assert CliRunner().invoke(app, line.split()).exit_code == 0
    settings = json.loads((folder / "out" / "run.json").read_bytes())["settings"]
    assert (settings["rounds"], settings["minutes"]) == (3, "m.txt")
    refused = CliRunner().invoke(app, [*line.split(), "--minutes", "out/forecasts.csv"])
    assert "is an input" in str(refused.exception)


def test_a_new_option_is_a_key(folder, monkeypatch):
    monkeypatch.setitem(project._JOBS, "forecast", forecast)
    text = 'data = "data.csv"\n[[forecast]]\ntarget = "y"\nmodel = "mean"\n'
    (folder / "outlook.toml").write_text(f"{text}rounds = 3")
    assert tf.run("outlook.toml").sections["forecast-1"].settings["rounds"] == 3
    (folder / "outlook.toml").write_text(f"{text}rounds = 0\nminutes = 'm.txt'")
    with pytest.raises(tf.InputError, match=r"rounds must be .*\n.*minutes: There is no m\.txt"):
        tf.run("outlook.toml")


@pytest.mark.parametrize(("name", "positional"), POSITIONAL.items())
def test_signatures_keep_their_order_and_every_option_has_help(name, positional):
    function = getattr(tf, name)
    parameters = inspect.signature(function).parameters.values()
    assert [p.name for p in parameters if p.kind != p.KEYWORD_ONLY] == positional.split()
    assert all(each.help.endswith(".") for each in function.options.values())
    assert pickle.loads(pickle.dumps(function)) is function


def test_settings_can_be_pickled_and_replaced_without_their_checks():
    settings = ForecastSettings("us-macro", "cpi", [1, 2], window=40)
    assert pickle.loads(pickle.dumps(settings)) == settings
    assert replace(settings, data=None, window=0).horizons == [1, 2]


def test_numpy_and_pandas_values_mean_what_plain_ones_do(monthly):
    plain = {"lags": 2, "level": 0.5, "outliers": False, "quantiles": [0.25], "end": "2008-12"}
    typed = {
        "lags": np.int64(2),
        "level": np.int32(50),
        "outliers": np.False_,
        "quantiles": np.array([0.25], "f4"),
        "end": pd.Period("2008-12"),
    }
    expected = tf.forecast(monthly, "y", [1, 2], model="ar", **plain)
    for horizons in (range(1, 3), np.arange(1, 3), pd.Index([1, 2])):
        found = tf.forecast(monthly, monthly.columns[:1], horizons, model="ar", **typed)
        assert_frame_equal(found.forecasts, expected.forecasts)
        assert_frame_equal(found.quantiles, expected.quantiles)


@pytest.mark.parametrize(
    ("job", "options", "message"),
    [
        ("forecast", {"horizons": []}, "at least one horizon"),
        ("forecast", {"horizons": [1, 1001]}, "from 0 to 1,000, not 1001"),
        ("forecast", {"level": True}, "level must be between 0 and 1"),
        ("forecast", {"outliers": "no"}, "outliers must be true or false, not 'no'"),
        ("forecast", {"factors": "many"}, r"factors \(unless 'auto'\) must be a whole number"),
        ("forecast", {"quantiles": [0.5, 1]}, "Each quantile .* not 1"),
        ("forecast", {"window": 9}, "window must be a whole number of at least 10"),
        ("forecast", {"start": 2019, "end": "2018Q4"}, "2019 is after end"),
        ("forecast", {"transform": "log"}, "transform must be 'auto' or codes by series"),
        ("backtest", {"actual": "first"}, "needs vintages"),
        ("backtest", {"jobs": 0}, "-1 for all cores"),
        ("backtest", {"resume": True}, "resume must be a path"),
        ("nowcast", {"exclude": "2020-03:soon"}, "exclude: 'soon' is not a period"),
        ("nowcast", {"estimate": "once"}, "Add --real-time"),
        ("nowcast", {"previous_model": "desk.model"}, "Add previous"),
        ("nowcast", {"keep_data": True}, "Add --save-model"),
        ("nowcast", {"units": "levle"}, "Did you mean 'level'"),
        ("track_record", {"first_origin": 2009, "model": 3}, "model must be a PTFA"),
        ("index", {"frequency": "fortnightly"}, "Unknown frequency"),
        ("index", {"anchor": ["a", "b"]}, "takes one anchor, not 2"),
        ("index", {"relevance": -1}, "relevance must be a number of at least 0"),
        ("factors", {"draws": 1}, r"draws \(unless 0\) must be a whole number from 2"),
    ],
)
def test_a_bad_argument_is_refused_before_the_data_is_read(job, options, message):
    with pytest.raises(tf.InputError, match=message):
        getattr(tf, job)("absent.csv", "y", **options)
