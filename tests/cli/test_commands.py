import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import targetfactor as tf

NOWCAST = "nowcast data.csv gdp.csv --target gdp --transform gdp=chg"


def leading(file, columns):
    table = pd.read_csv(Path("out", file))
    assert list(table)[: len(columns.split())] == columns.split()
    return table


@pytest.mark.slow
def test_forecast(run):
    done = run(
        "forecast data.csv --target y,M,EA,rate --horizons 1-2,6 --level 80 --window 60 --out out"
    )
    assert done.status == 0 and "80% interval" in done.out
    table = leading("forecasts.csv", "target origin period horizon mean std lower upper")
    expected = tf.forecast("data.csv", ["y", "M,EA,rate"], [1, 2, 6], level=0.8, window=60)
    assert_allclose(table["upper"], expected.forecasts["upper"])


@pytest.mark.slow
def test_backtest(run):
    assert (
        run(
            "backtest data.csv --target y --models pca,mean --first-origin 2009-01 --out out"
        ).status
        == 0
    )
    assert (
        len(
            leading(
                "forecasts.csv", "model target origin period horizon mean std lower upper actual"
            )
        )
        == 22
    )
    assert list(leading("scores.csv", "model")["model"]) == ["pca", "mean"]
    assert not Path("out/.parts").exists()


@pytest.mark.slow
def test_nowcast_news_and_model_files(run):
    assert (
        run(f"{NOWCAST} --previous old.csv,gdp.csv --save-model desk.model --out out").status == 0
    )
    first = leading("nowcast.csv", "target period mean std lower upper previous_mean")
    news = leading("news.csv", "target period series kind impact")
    assert news["impact"].sum() == pytest.approx((first["mean"] - first["previous_mean"]).sum())
    assert run(f"{NOWCAST.replace('data.csv', 'old.csv')} --out out").status == 0
    assert_allclose(leading("nowcast.csv", "target")["mean"], first["previous_mean"])
    assert run("nowcast data.csv gdp.csv --load-model desk.model --out out").status == 0
    assert_allclose(leading("nowcast.csv", "target")["mean"], first["mean"])


@pytest.mark.slow
def test_track_record_index_and_inspect(run):
    assert (
        run(
            "track-record data.csv gdp.csv --target gdp --transform gdp=2 --first-origin 2009-04 "
            "--out out"
        ).status
        == 0
    )
    assert list(leading("scores.csv", "target step")["n"]) == [2, 2, 2]
    assert (
        run("index data.csv --target y --columns a,b,c,d --factors 2 --lead 1 --out out").status
        == 0
    )
    assert len(leading("contributions.csv", "period")) == 4 * len(leading("index.csv", "period y"))
    assert "quarterly" in run("inspect gdp.csv --transform gdp=2 --raw --out out").out
    assert_allclose(leading("panel.csv", "period gdp")["gdp"], pd.read_csv("gdp.csv")["gdp"][1:])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast absent.csv --target y", "absent.csv"),
        ("forecast data.csv --target yy", "Did you mean 'y'"),
        ("forecast data.csv --target y --horizons x", "--horizons"),
        ("forecast data.csv --target y --horizons 1-999999999", "1,000"),
        ("forecast data.csv --target y --factors many", "--factors"),
        ("forecast data.csv --target y --transform y", "NAME=CODE"),
        ("forecast data.csv --target y --as levels", "Did you mean 'level'"),
        ("forecast absent.csv --target y --out data.csv/out", "Cannot write to"),
        ("backtest data.csv --target y --first-origin 2030", "outside the sample"),
        ("nowcast data.csv --load-model data.csv", "not a targetfactor model"),
        (f"{NOWCAST} --save-model gdp.csv", "would be overwritten"),
        (f"{NOWCAST} --save-model new/nowcast.csv --out new", "one of the run's own files"),
        ("replicate macro", "needs a FRED-MD file"),
        ("replicate equity data.csv", "lacks ret, Rfree"),
    ],
)
def test_a_mistake_is_one_message_and_status_two(run, line, message):
    done = run(line)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1) and message in done.err


def test_an_output_never_overwrites_an_input(run):
    content = Path("data.csv").rename("panel.csv").read_bytes()
    assert "would be overwritten" in run("inspect panel.csv --out .").err
    with pytest.raises(tf.InputError, match="would be overwritten"):
        tf.inspect("panel.csv").save(".")
    assert Path("panel.csv").read_bytes() == content


@pytest.mark.slow
def test_the_default_forecast_needs_neither_numba_nor_scikit_learn(tmp_path):
    line = "-X importtime -m targetfactor forecast us-macro --target cpi --out"
    done = subprocess.run(
        [sys.executable, *line.split(), tmp_path], capture_output=True, text=True, check=True
    )
    assert "matplotlib" in done.stderr and not re.search(r"\| +(numba|sklearn)\n", done.stderr)


def test_help_shows_its_brackets_as_they_are(run):
    shown = run("forecast --help").out
    assert "[required]" in shown and "\\[" not in shown


@pytest.mark.slow
def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "targetfactor", "forecast", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--horizons" in done.stdout and "typer" in done.stderr and "numpy" not in done.stderr


@pytest.mark.slow
def test_the_record_names_the_specification_and_the_previous_vintage(run):
    Path("spec.csv").write_text("series,transformation,group,publication_lag\ngdp,chg,Output,1\n")
    run(
        "nowcast data.csv gdp.csv --target gdp --spec spec.csv --previous old.csv,gdp.csv --out out"
    )
    record = json.loads(Path("out/run.json").read_text("utf-8"))
    named = [record["settings"][key] for key in ("data", "spec", "previous")]
    assert named == [["data.csv", "gdp.csv"], "spec.csv", ["old.csv", "gdp.csv"]]
    assert [item["name"] for item in record["inputs"]] == [
        "data.csv",
        "gdp.csv",
        "spec.csv",
        "old.csv",
    ]
    assert list(record["specification"][-1].values())[:5] == ["gdp", "2", "Q", "Output", 1]


@pytest.mark.slow
def test_a_forecast_with_every_question(run, raw):
    raw.to_csv("raw.csv")
    raw[:-1].to_csv("before.csv")
    Path("path.csv").write_text("date,a\n2020Q1,0.5\n")
    found = run(
        "forecast raw.csv --target price,rate --horizons 1-2 --as level,price=yoy --per quarter "
        "--quantiles 0.1,0.9 --event price>6 --scenario path.csv --previous before.csv --out out"
    )
    assert found.status == 0 and "not the effect of a policy" in found.out
    firsts = {
        "quantiles": "target,period,horizon,quantile,value",
        "probabilities": "event,period,horizon,probability,by_then",
        "drivers": "target,period,horizon,series,group,contribution",
        "changes": "target,period,horizon,series,group,contribution",
        "scenario": "target,period,horizon,baseline,mean,std,lower,upper",
    }
    for name, columns in firsts.items():
        assert Path(f"out/{name}.csv").read_text("utf-8").startswith(columns)
    settings = json.loads(Path("out/run.json").read_text("utf-8"))["settings"]
    assert (settings["scenario"], settings["previous"]) == (["path.csv"], ["before.csv"])


@pytest.mark.slow
def test_transform_auto_writes_a_specification_that_a_later_run_takes(run, raw):
    raw.to_csv("raw.csv")
    assert run("inspect raw.csv --transform auto,ra*=3 --out out").status == 0
    assert Path("out/spec.csv").read_text("utf-8").splitlines()[2].startswith("rate,3,M")
    assert run("inspect raw.csv --spec out/spec.csv --out out").status == 0
    assert run("inspect raw.csv --spec out/spec.csv --transform auto --out out").status == 2
    assert "log change" in run("forecast raw.csv --spec out/spec.csv --target price").out
