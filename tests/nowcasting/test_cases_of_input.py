"""Inputs that would mislead a nowcast unless they were named: unlisted, repeated or uneven."""

import numpy as np
import pandas as pd
import pytest

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNLISTED, COPY, TURN = "does not list", "under two names", " turns from "


def notes(result, words):
    return [note for note in result.warnings if words in note]


def fed_spec(names):
    codes = ["chg" if name == "gdp" else "lin" for name in names]
    return pd.DataFrame({"Model": 1, "SeriesID": names, "Block1-All": 1, "Transformation": codes})


def test_a_series_absent_from_a_new_york_fed_specification_is_left_out(vintage):
    spec = fed_spec([*"abcdefg", "gdp"])
    result = tf.nowcast(vintage, "gdp", spec=spec)
    without = tf.nowcast(vintage.drop(columns="h"), "gdp", spec=spec)
    pd.testing.assert_frame_equal(result.nowcast, without.nowcast)
    [note] = notes(result, UNLISTED)
    assert "left out h," in note
    assert not notes(without, UNLISTED)


def test_a_second_file_is_held_to_the_same_specification(vintage):
    files = [vintage.drop(columns=["g", "h"]), vintage[["g", "h"]]]
    result = tf.inspect(files, spec=fed_spec([*"abcdefg", "gdp"]))
    assert list(result.coverage["series"]) == [*"abcdef", "gdp", "g"]
    assert "left out h," in notes(result, UNLISTED)[0]


@pytest.mark.parametrize(
    "ask",
    [
        lambda data, spec: tf.nowcast(data, "h", spec=spec),
        lambda data, spec: tf.forecast(tf.read(data, spec=spec), "h"),
        lambda data, spec: tf.nowcast(data, "gdp", spec=spec, transform={"h": 2}),
        lambda data, spec: tf.nowcast(tf.read(data, spec=spec), "gdp", transform={"h*": 2}),
        lambda data, spec: tf.index(data, "a", columns=["b", "h"], spec=spec),
        lambda data, spec: tf.forecast(data, "a", spec=spec, scenario=data[["h"]][-1:]),
    ],
)
def test_asking_for_a_series_that_was_left_out_gives_the_remedy(vintage, ask):
    with pytest.raises(tf.InputError, match=r"names h, which .* leaves out. Give it a row"):
        ask(vintage, fed_spec([*"abcdefg", "gdp"]))


def test_a_previous_round_leaves_out_the_same_series(vintage):
    spec = fed_spec([*"abcdefg", "gdp"])
    result = tf.forecast(vintage, "d", spec=spec, previous=vintage)
    np.testing.assert_array_equal(result.forecasts["mean"], result.forecasts["previous_mean"])


@pytest.mark.parametrize("layout", [{"SeriesID": "series"}, {"Model": "publication_lag"}])
def test_other_specifications_keep_what_they_do_not_list(vintage, layout):
    result = tf.inspect(vintage, spec=fed_spec(["a", "gdp"]).rename(columns=layout))
    assert list(result.coverage["series"]) == list(vintage)
    assert not notes(result, UNLISTED)


@pytest.mark.slow
def test_the_new_york_feds_sample_without_a_row(data_dir):
    data = data_dir / "nyfed/2016-12-16.xls"
    spec = pd.read_excel(data_dir / "nyfed/Spec_US_example.xls", engine="calamine")
    is_payroll = spec["SeriesID"] == "PAYEMS"
    absent = tf.nowcast(data, "GDPC1", spec=spec[~is_payroll])
    switched_off = tf.nowcast(data, "GDPC1", spec=spec.assign(Model=spec["Model"] * ~is_payroll))
    pd.testing.assert_frame_equal(absent.nowcast, switched_off.nowcast)
    assert "PAYEMS" in notes(absent, UNLISTED)[0]


JOBS = {
    "nowcast": lambda data, **more: tf.nowcast(data, "gdp", **more),
    "track_record": lambda data, **more: tf.track_record(data, "gdp", "2009-10", **more),
    "forecast": lambda data, **more: tf.forecast(data, "d", model="ar", **more),
    "backtest": lambda data, **more: tf.backtest(data, "d", models="mean", **more),
    "index": lambda data, **more: tf.index(data, "d", **more),
}


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
def test_every_job_names_a_copy_and_a_turn_once(vintage, job):
    assert not notes(plain := JOBS[job](vintage), COPY) + notes(plain, TURN)
    odd = vintage.assign(again=vintage["a"], b=quarterly_until(vintage["b"], "2004-12"))
    result = JOBS[job](odd)
    [copy], [turn] = notes(result, COPY), notes(result, TURN)
    assert "a and again" in copy
    assert turn.startswith("b turns from quarterly to monthly in 2004-12")


COPIES = {
    "rescaled": lambda x: 2.54 * x,
    "negated and shifted": lambda x: 7 - x,
    "rescaled and rounded": lambda x: (x / 1.37).round(3),
    "starting later": lambda x: x["2016-01":],
    "with gaps of its own": lambda x: x.where(np.random.default_rng(1).random(len(x)) > 0.2),
    "as its growth rate": lambda x: 100 * np.log(x).diff(),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_is_named_in_any_guise(raw, kind):
    data = raw.assign(again=COPIES[kind](raw["price"]))
    [note] = notes(tf.nowcast(data, "rate", transform={"price": 5}), COPY)
    assert ": price and again. " in note


def test_series_that_are_only_alike_are_no_copies(raw):
    rng, time = np.random.default_rng(1), np.arange(len(raw))
    alike = raw.assign(
        close=raw["a"] + 0.05 * rng.normal(size=len(raw)),
        parting=raw["b"].where(time < 120, raw["c"].shift()),
        brief=raw["c"][-10:],
        step=1.0 * (time > 100),
        other_step=1.0 * (time > 100) + (time > 200),
    )
    assert not notes(tf.nowcast(alike, "rate"), COPY)


@pytest.mark.slow
def test_copies_are_found_among_two_thousand_series():
    months = pd.period_range("2000-01", periods=90, freq="M")
    walks = np.random.default_rng(0).normal(size=(90, 2000)).cumsum(axis=0).round(1)
    data = pd.DataFrame(walks, months).add_prefix("s")
    data["s1999"], data["s700"] = 3 * data["s5"], data["s1200"][-40:]
    [note] = notes(tf.forecast(data, "s0", model="mean"), COPY)
    assert ": s5 and s1999, s700 and s1200. " in note


def quarterly_until(series, month):
    return series.where((series.index > month) | (series.index.month % 3 == 0))


@pytest.mark.slow
def test_a_turn_says_what_becomes_of_the_earlier_values(raw):
    data = raw.assign(price=quarterly_until(raw["price"], "2004-12"))
    [lost] = notes(tf.nowcast(data, "rate", transform={"price": 5}), TURN)
    assert "loses 20 quarterly values" in lost and "--start" in lost
    [kept] = notes(tf.nowcast(data, "rate", transform={"price": "pc1"}), TURN)
    assert "count as monthly ones between gaps" in kept
    [averaged] = notes(tf.nowcast(data, "rate", frequency="Q"), TURN)
    assert "stands alone for a quarterly average" in averaged
    assert not notes(tf.nowcast(data, "rate", start="2005-01"), TURN)


@pytest.mark.parametrize(
    ("frequency", "missing", "words"),
    [
        ("M", lambda t: (t < 95) & (t % 3 != 2), "quarterly to monthly in 2007-12"),
        ("M", lambda t: (t < 98) & (t % 3 != 2), "quarterly to monthly in 2008-03"),
        ("M", lambda t: (t > 59) & (t % 3 != 2), "monthly to quarterly in 2004-12"),
        ("Q", lambda t: (t < 39) & (t % 4 != 3), "annual to quarterly in 2009Q4"),
        ("Q", lambda t: (t > 39) & (t % 4 != 3), "quarterly to annual in 2009Q4"),
        (
            "M",
            lambda t: (t > 23) & (t < 59) & (t % 3 != 2),
            "monthly to quarterly in 2001-12, then to monthly in 2004-12",
        ),
    ],
)
def test_any_turn_is_dated(frequency, missing, words):
    periods = pd.period_range("2000-01", periods=100, freq=frequency)
    values = np.where(missing(np.arange(100)), np.nan, np.random.default_rng(0).normal(size=100))
    [note] = notes(tf.inspect(pd.Series(values, periods, name="x"), raw=True), TURN)
    assert note.startswith(f"x turns from {words},")


def test_mere_gaps_are_no_turn():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(400, 60)), pd.period_range("1980", periods=400, freq="M"))
    data = data.mask(rng.random(data.shape) < np.linspace(0, 0.6, 60))
    data.iloc[100:200, 0] = np.nan
    data.iloc[data.index.month.isin([7, 8]), 1] = np.nan
    data.iloc[data.index.month % 3 != 0, 2] = np.nan  # quarterly throughout
    assert not notes(tf.inspect(data), TURN)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "target", "turning"),
    [
        ("fred-md/fred-md-2026-03.csv", "INDPRO", ["UMCSENTx"]),
        ("nyfed/2016-12-16.xls", "INDPRO", ["IR", "IQ"]),
        ("euro-area/DEdata.xlsx", "HICPOV_DE", []),
    ],
)
def test_real_files_raise_no_false_alarm(data_dir, file, target, turning):
    result = tf.forecast(data_dir / file, target, model="mean")
    assert [note.split()[0] for note in notes(result, TURN)] == turning
    assert not notes(result, COPY)
