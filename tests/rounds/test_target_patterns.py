"""`target` takes patterns, and a job then runs as if their series had been listed."""

import json

import pytest
from pandas.testing import assert_frame_equal

import targetfactor as tf
from targetfactor.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BOTH = ["HICP_DE", "HICP_FR"]


@pytest.fixture
def countries(raw):
    return raw.rename(columns={"price": "HICP_DE", "sales": "HICP_FR"})


def test_a_pattern_is_its_list(countries):
    options = {"units": {"HICP_*": "yoy", "HICP_FR": "level"}, "events": "HICP_DE>6"}
    options |= {"model": "ar", "drop": "HICP_*"}
    matched, listed = (tf.forecast(countries, each, **options) for each in ("HICP_*", BOTH))
    assert matched.settings == listed.settings and matched.notes == listed.notes
    for name, table in listed.tables.items():
        assert_frame_equal(matched.tables[name], table)


def test_a_name_with_a_star_stands_for_itself(raw):
    data = raw.rename(columns={"rate": "r*", "a": "r2"})
    assert tf.forecast(data, "r*", model="mean").forecasts["target"].tolist() == ["r*"]
    with pytest.raises(tf.InputError, match="No target matches"):
        tf.forecast(data, "x*")


def test_in_real_time_a_pattern_takes_the_latest_vintages_series(countries):
    vintages = {"2019-11": countries[:-2].drop(columns="HICP_FR"), "2019-12": countries[:-1]}
    result = tf.backtest(vintages, "HICP_??", models="mean", real_time=True, columns="a")
    assert result.forecasts["target"].tolist() == ["HICP_DE", *BOTH]


@pytest.mark.slow
def test_flags_and_project_files_take_patterns(countries, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    countries[-60:].to_csv("data.csv")
    line = "backtest data.csv --target HICP_*,rate --as HICP_DE=yoy --models mean --out out"
    with pytest.raises(SystemExit, match="0"):
        main(line.split())
    recorded = json.loads((tmp_path / "out/run.json").read_text())["settings"]["target"]
    assert recorded == [*BOTH, "rate"]
    section = '[[nowcast]]\ntarget = "HICP_*"\nunits = { HICP_DE = "yoy" }\ncolumns = "a"'
    (tmp_path / "p.toml").write_text(f'data = "data.csv"\n{section}')
    assert list(tf.run("p.toml").sections["nowcast-1"].models) == BOTH
