"""The options `columns`, `drop` and `prefer`, which say which series a job uses."""

import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from vintage_files import history, write_folder

import targetfactor as tf
from targetfactor import DataWarning, InputError
from targetfactor.cli import main
from targetfactor.data.panel import join, reading_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SMALL = tf.PTFA(1, factor_lags=1)
JOBS = {
    "panel": lambda data, **more: tf.inspect(data, **more),
    "forecasts": lambda data, **more: tf.forecast(data, "y", **more),
    "scores": lambda data, **more: tf.backtest(
        data, "y", models="ptfa", first_origin="2009-09", **more
    ),
    "nowcast": lambda data, **more: tf.nowcast(data, "y", model=SMALL, **more),
    "nowcasts": lambda data, **more: tf.track_record(data, "y", "2009-10", model=SMALL, **more),
    "index": lambda data, **more: tf.index(data, "y", factors=1, **more),
    "loadings": lambda data, **more: tf.factors(data, "y", factors=1, draws=0, **more),
}


@pytest.fixture
def data(monthly):
    monthly.iloc[-1, 0] = np.nan
    return monthly.rename(columns={"a": "IP1", "b": "IP2", "c": "IP3"})


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command; return its record, or its error."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        with pytest.raises(SystemExit) as ending:
            main([*line.split(), "--out", "out"])
        if ending.value.code:
            return capsys.readouterr().err
        return json.loads((tmp_path / "out/run.json").read_text("utf-8"))

    return command


def used(record):
    return [row["series"] for row in record["specification"]]


@pytest.mark.slow
@pytest.mark.parametrize("table", JOBS)
def test_picking_is_as_if_the_others_were_not_there(data, table):
    columns = ["y", "IP*", "e"] if table == "panel" else ["IP*", "e"]
    found = JOBS[table](data, columns=columns, drop="IP2")
    expected = JOBS[table](data[["y", "IP1", "IP3", "e"]])
    assert_frame_equal(getattr(found, table), getattr(expected, table))
    assert (found.settings["columns"], found.settings["drop"]) == (columns, "IP2")


def test_a_target_is_always_kept(data):
    found = tf.forecast(data, ["IP1", "y"], model="mean", drop=["IP*", "y", "?"])
    assert list(found.coverage["series"]) == ["y", "IP1"]
    assert "Did not drop y, as a target is always kept." in found.warnings


def test_an_index_keeps_the_order_of_its_columns(data):
    assert list(tf.index(data, "y", columns=["h", "d"], factors=1).loadings["series"]) == ["h", "d"]
    with pytest.raises(InputError, match="y is a target"):
        tf.index(data, "y", columns=["y", "d"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "ip1"}, "Unknown column 'ip1'. Did you mean 'IP1'"),
        ({"drop": "IP22"}, "Unknown series to drop 'IP22'. Did you mean 'IP2'"),
        ({"drop": "Z*"}, "No series to drop matches"),
        ({"columns": []}, "at least one column"),
        ({"columns": "d", "target": "Y"}, "Did you mean 'y'"),
        (
            {"drop": "d", "scenario": pd.DataFrame({"date": ["2010-01"], "d": [1.0]})},
            "scenario names d, which --columns or --drop",
        ),
    ],
)
def test_a_wrong_name_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        tf.forecast(data, **{"target": "y"} | options)


def test_nothing_left_is_refused(data):
    with pytest.raises(InputError, match="leave no series"):
        tf.inspect(data, drop="*")


@pytest.mark.slow
def test_the_previous_data_is_picked_from_too(data):
    old, few = data[:-1].drop(columns="IP3").assign(gone=data["h"]), ["y", "IP1", "IP2"]
    for job, table in ((JOBS["forecasts"], "changes"), (JOBS["nowcast"], "news")):
        found = job(data, previous=old, columns=["IP*", "IP3"])
        expected = job(data[[*few, "IP3"]], previous=old[few])
        assert_frame_equal(getattr(found, table), getattr(expected, table))
        assert found.warnings == expected.warnings


def test_a_stored_model_keeps_its_target_and_its_previous_nowcast(data):
    first = tf.nowcast(data[:-1], "y", model=SMALL, period="2009-12")
    found = tf.nowcast(data, model=first.model, columns="IP*")
    expected = tf.nowcast(data[["y", "IP1", "IP2", "IP3"]], model=first.model)
    assert_frame_equal(found.nowcast, expected.nowcast)
    second = tf.nowcast(
        data,
        "y",
        model=SMALL,
        period="2009-12",
        drop="IP*",
        previous=data[:-1],
        previous_model=first.model,
    )
    assert second.nowcast["previous_mean"][0] == pytest.approx(first.nowcast["mean"][0])


@pytest.mark.slow
def test_in_real_time_a_series_may_be_in_some_vintages_only():
    vintages = {month: table for month, (table, _) in history("2009-01", "2009-04").items()}
    few = {month: table.filter(["a", "b", "f"]) for month, table in vintages.items()}

    def backtest(data, **options):
        return tf.backtest(data, "a", models="ptfa", real_time=True, **options).forecasts

    assert_frame_equal(backtest(vintages, columns=["b", "c", "f"], drop="c"), backtest(few))
    with pytest.raises(InputError, match=r"Unknown series to drop 'B'. Did you mean 'b'"):
        backtest(vintages, drop="B")
    model = tf.nowcast(few["2009-01"], "a", model=SMALL).model
    found = tf.nowcast(vintages, model=model, real_time=True, columns="b")
    assert_frame_equal(found.history, tf.nowcast(few, model=model, real_time=True).history)


@pytest.mark.slow
@pytest.mark.parametrize("real_time", [False, True])
def test_a_resumed_run_notices_another_choice(data, tmp_path, real_time):
    given = {str(data.index[n]): data[:n] for n in (117, 118, 119)} if real_time else data

    def backtest(**options):
        shared = {"models": "ptfa", "first_origin": "2009-09", "real_time": real_time}
        return tf.backtest(given, "y", **shared, **options).forecasts

    before = backtest(drop="d", resume=tmp_path)
    after = backtest(drop="IP*", resume=tmp_path)
    assert_frame_equal(after, backtest(drop="IP*"))
    assert not np.allclose(after["mean"], before["mean"])


def test_the_flags_take_lists_and_names_with_commas(data, run):
    data.rename(columns={"d": "M,EA"}).to_csv("data.csv")
    record = run("inspect data.csv --columns M,EA,IP* --columns e --drop IP1,IP3")
    assert used(record) == ["M,EA", "IP2", "e"]
    assert record["settings"]["drop"] == ["IP1", "IP3"]


@pytest.fixture
def clash(monthly):
    """Two tables that both have a, at different frequencies."""
    return monthly[["a", "b"]], monthly[["a", "y"]].groupby(monthly.index.asfreq("Q")).mean()


@pytest.mark.parametrize(
    ("prefer", "step", "kept", "lost"),
    [
        ("faster", 1, "monthly", "later quarterly"),
        ("faster", -1, "monthly", "earlier quarterly"),
        ("slower", 1, "quarterly", "earlier monthly"),
        ("first", -1, "quarterly", "later monthly"),
        ("last", -1, "monthly", "earlier quarterly"),
    ],
)
def test_prefer_settles_a_clash(clash, prefer, step, kept, lost):
    with pytest.warns(DataWarning, match=f"left out the {lost} series: a\\."):
        series = reading_of(tf.read(clash[::step], prefer=prefer)).series
    assert series["a"].calendar.name == kept and set(series) == {"a", "b", "y"}
    in_one_list = [
        item for table in clash[::step] for item in reading_of(tf.read(table)).series.values()
    ]
    assert join(in_one_list, prefer)["a"].calendar.name == kept


def test_a_clash_names_the_option_which_also_works_within_a_table(clash):
    with pytest.raises(InputError, match=r"Two series are named 'a'.*--prefer"):
        tf.read(clash)
    twice = clash[0].set_axis(["a", "a"], axis=1)
    for prefer, column in (("faster", "a"), ("last", "b")):
        assert list(tf.read(twice, prefer=prefer).to_frame()["a"]) == list(clash[0][column])


def test_the_previous_data_is_joined_as_todays_is(clash):
    earlier = [table[:-1] for table in clash]
    found = tf.forecast(tf.read(clash, prefer="faster"), "y", model="mean", previous=earlier)
    assert found.changes is not None and len(found.changes)


@pytest.mark.slow
def test_prefer_in_real_time_holds_for_the_outturns_too(run, tmp_path):
    vintages = history("2009-07", "2009-11")
    write_folder(tmp_path / "one", vintages)
    write_folder(tmp_path / "two", {m: (t[["a"]] + 100, g) for m, (t, g) in vintages.items()})
    line = "backtest one two --real-time --target a --model mean --drop b"
    assert "--prefer" in run(line)
    for prefer, level in (("first", 0), ("last", 100)):
        assert "b" not in used(run(f"{line} --prefer {prefer}"))
        forecasts = pd.read_csv("out/forecasts.csv").dropna(subset="actual")
        assert len(forecasts) and np.allclose(forecasts[["mean", "actual"]], level, atol=5)
