import json
import re

import pandas as pd
import pytest
from pages import text_of
from pandas.testing import assert_frame_equal

import targetfactor as tf
from targetfactor.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TOP = 'title = "<b>Our</b> outlook"\ndata = "data.csv"\n'
FORECAST = '[[forecast]]\ntarget = "price"\nmodel = "ar"\n'


@pytest.fixture
def write(raw, tmp_path):
    """Writes a project file beside the data, away from the working folder."""
    raw.to_csv(tmp_path / "data.csv")
    raw[:-1].to_csv(tmp_path / "earlier.csv")

    def written(text):
        (tmp_path / "outlook.toml").write_text(text, "utf-8-sig")
        return tmp_path / "outlook.toml"

    return written


def status_of(*arguments):
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return ending.value.code


@pytest.mark.slow
def test_each_section_gives_what_its_function_gives(write, raw, tmp_path):
    path = write(f"""{TOP}previous = "earlier.csv"
        start = 2005
        transform = {{ price = "pch" }}
        [[index]]
        target = "price"
        factors = 1
        [[forecast]]
        target = ["price", "rate"]
        horizons = "1-2,4"
        transform = {{ rate = 2 }}
        level = 80
        [[track-record]]
        target = "price"
        first_origin = 2019-10-31
        factors = 1
        [[forecast]]
        title = "Dear money"
        target = "price"
        scenario = {{ rate = {{ "2020-01" = 3 }} }}
        [[nowcast]]
        target = "price"
        period = "2020-01"
        factors = 1
        [[backtest]]
        target = "price"
        models = "ar"
        first_origin = "2019-06"
        """)
    out, data = tmp_path / "out", tmp_path / "data.csv"
    briefing = tf.run(path, out=out)
    names = ["index-1", "forecast-1", "track-record-1", "forecast-2", "nowcast-1", "backtest-1"]
    assert list(briefing.sections) == names and not briefing.failures

    top = {"start": "2005", "transform": {"price": "pch"}}
    round_ = top | {"previous": tmp_path / "earlier.csv"}
    both = round_ | {"transform": {"price": "pch", "rate": 2}}
    scenario = pd.DataFrame({"rate": [3.0]}, pd.PeriodIndex(["2020-01"], freq="M"))
    expected = [
        tf.index(data, "price", factors=1, **top),
        tf.forecast(data, ["price", "rate"], [1, 2, 4], level=0.8, **both),
        tf.track_record(data, "price", "2019-10-31", factors=1, **top),
        tf.forecast(data, "price", scenario=scenario, **round_),
        tf.nowcast(data, "price", period="2020-01", factors=1, **round_),
        tf.backtest(data, "price", models="ar", first_origin="2019-06", **top),
    ]
    for name, result in zip(names, expected, strict=True):
        for table, values in result.tables.items():
            assert_frame_equal(briefing.sections[name].tables[table], values)

    written = {file.relative_to(out).as_posix() for file in out.rglob("*") if file.is_file()}
    assert written == set(json.loads((out / "run.json").read_text("utf-8"))["files"])
    text, page = text_of(out / "report.html"), (out / "report.html").read_text("utf-8")
    assert "<b>Our</b> outlook" in text and "Dear money" in text and tmp_path.name not in text
    assert page.index("<table") < page.index("<figure")
    identifiers = re.findall(r' id="([^"]+)"', page)
    assert len(identifiers) == len(set(identifiers))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizon = 3", r"\[\[forecast\]\] 2: Unknown key 'horizon'. Did you mean 'horizons'"),
        ("[[forcast]]\ntarget = 'a'", "Unknown key 'forcast'. Did you mean 'forecast'"),
        ("[index]\ntarget = 'a'", r"Open each section with \[\[index\]\]"),
        ("[[nowcast]]", r"\[\[nowcast\]\] 1, target: Name the target"),
        ("[[index]]", r"\[\[index\]\] 1: It lacks the key 'target'"),
        ("horizons = '3-1'", "horizons: '3-1' is not a horizon"),
        ("outliers = 'no'", "outliers must be true or false, not 'no'"),
        ("lags = true", "lags must be a whole number"),
        ("units = 'levle'", "units: .*Did you mean 'level'"),
        ("per = 'yeer'", "Did you mean 'year'"),
        ("window = 1", "window must be"),
        ("end = 'soon'", "'soon' is not a period"),
        ("events = 'price=3'", "events: "),
        ("transform = { a = 'pcx' }", "transform: Unknown transformation for a"),
        ("previous = 'earleir.csv'", "previous: There is no .*Did you mean 'earlier.csv'"),
        ("scenario = { a = { '2020-01' = 'up' } }", "scenario: Give a numbers by period"),
        ("sheet = { 'other.xlsx' = 1 }", "other.xlsx"),
        ("[[backtest]]\ntarget = 'a'\nmodels = ['atuo']", "models: .*Did you mean 'auto'"),
        ("[[backtest]]\ntarget = 'a'\nbaseline = 'pls'", "baseline: "),
        ("start = 2019\nend = 2018", "start: 2019 is after end"),
        ("[[track_record]]\ntarget = 'a'", "first_origin: Name the first period"),
        ("end = 2019-12", "not a valid project file.*line 9"),
    ],
)
def test_a_mistake_is_named_before_any_work(write, tmp_path, monkeypatch, text, message):
    monkeypatch.setattr("targetfactor.io.sources.read", pytest.fail)
    with pytest.raises(tf.InputError, match=message):
        tf.run(write(TOP + FORECAST + FORECAST + text), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_all_mistakes_are_named_at_once(write, capsys):
    assert status_of("run", write(f"titel = 'x'\n{TOP}{FORECAST}windo = 60\nlevel = 0")) == 2
    errors = capsys.readouterr().err.splitlines()
    assert len(errors) == 3
    assert all(map(str.__contains__, errors, ["mean 'title'", "mean 'window'", "1, level: "]))


@pytest.mark.slow
def test_a_failed_section_leaves_the_others_and_is_never_silent(write, tmp_path, capsys):
    out = tmp_path / "out"
    assert not status_of("run", write(TOP + FORECAST + FORECAST), "--out", out)
    path = write(TOP + FORECAST.replace("price", "prices") + FORECAST)
    assert status_of("run", path, "--out", out) == 1
    text = text_of(out / "report.html")
    assert "this section failed" in text and "Did you mean 'price'" in text
    assert "price: forecast from December 2019" in text
    assert "earlier run: forecast-1/" in capsys.readouterr().err
    with pytest.warns(tf.DataWarning, match="forecast-1 failed: Unknown target"):
        assert list(tf.run(path).failures) == ["forecast-1"]


def test_a_section_with_its_own_data_takes_nothing_that_belongs_to_the_other(write, monthly):
    top = f'{TOP}previous = "earlier.csv"\ntransform = {{ price = 5 }}\ndrop = "sales"\n'
    path = write(top + '[[forecast]]\ndata = "other.csv"\ntarget = "y"\nmodel = "ar"')
    monthly.to_csv(path.with_name("other.csv"))
    assert tf.run(path).sections["forecast-1"].changes is None


def test_an_input_is_never_overwritten(write, raw, tmp_path):
    (tmp_path / "forecast-1").mkdir()
    raw.to_csv(tmp_path / "forecast-1" / "forecasts.csv")
    with pytest.raises(tf.InputError, match="is an input"):
        tf.run(write(f'data = "forecast-1/forecasts.csv"\n{FORECAST}'), out=tmp_path)


@pytest.mark.slow
def test_the_starter_runs_as_it_is_and_an_edited_one_is_kept(monthly, quarterly, tmp_path):
    monthly.rename(columns={"y": 'é "y"\\'}).to_csv(tmp_path / "m.csv", sep=";", decimal=",")
    quarterly.to_csv(tmp_path / "q.csv", sep=";", decimal=",")
    out = tmp_path / "look"
    inspect = "inspect", tmp_path / "m.csv", tmp_path / "q.csv", "--out", out
    assert not status_of(*inspect, "--decimal", ",", "--drop", "h", "--transform", "a=2")
    briefing = tf.run(out / "outlook.toml")
    assert list(briefing.sections) == ["forecast-1", "nowcast-1"]
    coverage = briefing.sections["nowcast-1"].coverage.set_index("series")
    assert "h" not in coverage.index and coverage.loc["a", "transformation"] == "2: change"
    (out / "outlook.toml").write_text("mine")
    assert not status_of(*inspect) and (out / "outlook.toml").read_text("utf-8") == "mine"


@pytest.mark.slow
def test_the_top_has_the_latest_date_and_names_the_simulated_sections(write, tmp_path):
    simulated = 'title = "Made up"\ndata = "simulated-economy"\nstart = false\nend = 2001'
    sections = f"{FORECAST}end = 2015\n{FORECAST}{FORECAST.replace('price', 'OIL')}{simulated}"
    briefing = tf.run(write(f"{TOP}start = 2005\n{sections}"), out=tmp_path / "out")
    text = text_of(tmp_path / "out" / "report.html")
    assert not briefing.failures and "Data to December 2019, unless" in text[:120]
    assert "no real economy: Made up." in text
