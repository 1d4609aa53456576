import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import targetfactor as tf
from targetfactor.cli import main
from targetfactor.evaluation.scores import diebold_mariano

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NUMBERS = ["mean", "std", "lower", "upper"]
QUICK = {"models": ["ar", "mean"], "real_time": True}


def published(raw, count=8):
    """By month: data to the month before, whose latest three values are still being revised."""
    rng, vintages = np.random.default_rng(1), {}
    for month in raw.index[-count:]:
        frame = raw[: month - 1].copy()
        frame.iloc[-3:] *= 1 + 0.001 * rng.normal(size=(3, raw.shape[1]))
        vintages[str(month)] = frame
    return vintages


def written(vintages, folder):
    folder.mkdir(exist_ok=True)
    for label, frame in vintages.items():
        frame.to_csv(folder / f"{label}.csv")
    return folder


@pytest.fixture
def vintages(raw):
    """From 2019-05 to 2019-12."""
    return published(raw["2010-01":])


def notes(result, words):
    return [note for note in result.warnings if words in note]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"units": "growth", "window": 60, "transform": {"price": 5}},
        {"units": "yoy", "per": "quarter", "start": "2011-01"},
        {"units": "level", "quantiles": [0.1, 0.5], "events": "price>330"},
    ],
)
def test_each_vintage_gives_what_forecast_does_on_it_alone(vintages, options, tmp_path):
    vintages = dict(list(vintages.items())[-4:])
    vintages["2019-10"] = vintages["2019-10"]["2012-01":].drop(columns="b")
    vintages["2019-11"].iloc[-1, 0] = np.nan
    folder = written(vintages, tmp_path)
    result = tf.backtest(folder, "price", [1, 3], models="auto", real_time=True, **options)
    assert result.failures.empty and notes(result, "used only where they are: b.")
    not_in_a_backtest = ["units", "unconditional", "assumptions", "judgement"]
    for label in vintages:
        alone = tf.forecast(folder / f"{label}.csv", "price", [1, 3], **options)
        assert_array_equal(alone.forecasts["unconditional"], alone.forecasts["mean"])
        for name in {"forecasts", "quantiles", "probabilities"} & set(alone.tables):
            expected = alone.tables[name].drop(columns=not_in_a_backtest, errors="ignore")
            found = result.tables[name].query("vintage == @label").reset_index(drop=True)
            assert_frame_equal(found[expected.columns], expected, check_exact=True)


@pytest.mark.slow
def test_corrupting_later_vintages_moves_no_earlier_number(vintages):
    options = {"models": ["auto", "ar"], "real_time": True, "transform": "auto"}
    honest = tf.backtest(vintages, "price", [1, 2], **options).forecasts
    rng = np.random.default_rng(2)
    for label in ("2019-10", "2019-11", "2019-12"):
        frame = vintages[label]
        vintages[label] = (0 * frame + rng.normal(50, 9, frame.shape)).assign(new=1.0)[24:]
    corrupted = tf.backtest(vintages, "price", [1, 2], **options).forecasts
    is_earlier = honest["vintage"] < "2019-10"
    assert_array_equal(honest[is_earlier][NUMBERS], corrupted[is_earlier][NUMBERS])
    assert (honest["mean"] != corrupted["mean"])[~is_earlier].all()
    is_settled = honest["period"] < pd.Period("2019-09")
    assert_array_equal(honest["actual"][is_settled], corrupted["actual"][is_settled])


IN_UNITS = {
    "level": lambda x, row: x[row.period],
    "transformed": lambda x, row: np.log(x[row.period] / x[row.period - 1]),
    "yoy": lambda x, row: 100 * (x[row.period] / x[row.period - 12] - 1),
    "growth": lambda x, row: 100 * ((x[row.period] / x[row.origin]) ** (12 / row.horizon) - 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("units", IN_UNITS)
@pytest.mark.parametrize("actual", [None, "latest"])
def test_actual_values_come_from_one_vintage_whatever_the_base(vintages, units, actual):
    options = {"units": units, "actual": actual, "transform": {"price": 5}, **QUICK}
    plain = tf.backtest(vintages, "price", [1, 3], **options)
    scored = plain.forecasts.dropna(subset="actual")
    assert len(scored) == 2 * (7 + 5) and not notes(plain, "rebased")
    for row in scored.itertuples():
        assert row.actual_vintage == ("2019-12" if actual else str(row.period + 1))
        assert row.actual == pytest.approx(IN_UNITS[units](vintages[row.actual_vintage].price, row))

    for label in ("2019-09", "2019-10", "2019-11", "2019-12"):
        vintages[label]["price"] *= 0.8
    rebased = tf.backtest(vintages, "price", [1, 3], **options)
    on_new_base = (plain.forecasts["vintage"] >= "2019-09") & (units == "level")
    expected = plain.forecasts["actual"] * np.where(on_new_base, 0.8, 1)
    assert_allclose(rebased.forecasts["actual"], expected, rtol=2e-3 if units == "level" else 1e-9)
    assert bool(notes(rebased, "price was rebased")) == (units == "level")


def test_a_quarters_average_is_first_released_with_its_last_month(vintages):
    forecasts = tf.backtest(vintages, "rate", per="quarter", **QUICK).forecasts
    rows = forecasts[forecasts["period"] == pd.Period("2019Q3")]
    assert list(rows["vintage"].unique()) == ["2019-07", "2019-08", "2019-09"]
    assert_allclose(rows["actual"], vintages["2019-10"]["rate"]["2019-07":"2019-09"].mean())


def test_a_transformation_that_changes_between_vintages_is_named(vintages):
    panels = {
        label: tf.read(frame, transform={"price": 5 if label < "2019-09" else "pch"})
        for label, frame in vintages.items()
    }
    result = tf.backtest(panels, "price", **QUICK)
    assert "5 from 2019-05, pch from 2019-09" in notes(result, "differ in the transformation")[0]
    scored = result.forecasts.dropna(subset="actual")
    assert ((scored["actual"].abs() < 0.02) == (scored["vintage"] < "2019-09")).all()


def test_first_origin_and_end_choose_the_vintages(vintages):
    result = tf.backtest(vintages, "rate", first_origin="2019-07", end="2019-10", **QUICK)
    rows = result.forecasts.query("model == 'ar'")
    assert list(rows["origin"].astype(str)) == ["2019-07", "2019-08", "2019-09"]
    assert list(rows["actual_vintage"].fillna("")) == ["2019-09", "2019-10", ""]


def test_a_target_that_comes_and_goes_fails_only_where_it_is_absent(vintages):
    for label in ("2019-05", "2019-12"):
        vintages[label] = vintages[label].drop(columns="sales")
    options = {"units": {"sales": "yoy"}, "events": "sales>5", **QUICK}
    result = tf.backtest(vintages, ["rate", "sales"], **options)
    failed = result.failures.query("model == 'ar'")
    assert failed[["target", "vintage"]].to_numpy().tolist() == [
        ["sales", "2019-05"],
        ["sales", "2019-12"],
    ]
    assert result.forecasts["target"].value_counts().to_dict() == {"rate": 16, "sales": 12}


@pytest.mark.slow
def test_the_command_lists_an_unreadable_vintage_and_goes_on(vintages, tmp_path):
    folder, out = written(vintages, tmp_path / "vintages"), tmp_path / "out"
    (folder / "2019-08.csv").write_text("Service unavailable")
    (tmp_path / "desk.csv").write_text("period,value\n2019-06,1\n2019-07,2\n")
    flags = ["--real-time", "--actual", "latest", "--compare", str(tmp_path / "desk.csv")]
    with pytest.raises(SystemExit) as ending:
        main(["backtest", str(folder), "--target=rate", "--models=ar", f"--out={out}", *flags])
    assert ending.value.code == 0
    [failure] = pd.read_csv(out / "failures.csv").itertuples()
    assert failure.vintage == "2019-08" and "2019-08.csv" in failure.reason
    assert pd.isna(failure.origin)
    assert set(pd.read_csv(out / "forecasts.csv")["vintage"]) == set(vintages) - {"2019-08"}
    assert pd.read_csv(out / "comparison.csv")[["rival", "n"]].to_numpy().tolist() == [["desk", 2]]
    page = (out / "report.html").read_text("utf-8")
    assert "7 vintages, May 2019 to December 2019" in page and "the latest release" in page
    assert "not what was first published" not in page
    assert json.loads((out / "run.json").read_text("utf-8"))["settings"]["actual"] == "latest"


@pytest.mark.slow
def test_workers_and_resuming_change_nothing(raw, tmp_path):
    folder = written(published(raw["2014-01":], 20), tmp_path / "vintages")
    plain = tf.backtest(folder, "rate", events="rate>0", **QUICK)
    shared = tf.backtest(folder, "rate", events="rate>0", jobs=2, resume=tmp_path, **QUICK)
    next(tmp_path.glob(".parts/*/0.json")).unlink()
    resumed = tf.backtest(folder, "rate", events="rate>0", resume=tmp_path, **QUICK)
    assert notes(resumed, "Resumed: 1 of 2")
    for name, table in plain.tables.items():
        assert_frame_equal(shared.tables[name], table)
        assert_frame_equal(resumed.tables[name], table)


def errors_of(result, model):
    rows = result.forecasts.query("model == @model").dropna(subset="actual")
    return (rows["actual"] - rows["mean"]).to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize(("step", "overlap"), [(1, 6), (3, 2)])
def test_the_overlap_counts_vintages(raw, step, overlap):
    vintages = dict(list(published(raw["2010-01":], 24 * step).items())[::step])
    result = tf.backtest(vintages, "rate", 6, **QUICK)
    expected = diebold_mariano(errors_of(result, "mean"), errors_of(result, "ar"), overlap)
    assert_allclose(result.scores.query("model == 'mean'")[["dm", "dm_pvalue"]].iloc[0], expected)


@pytest.mark.slow
def test_repeating_each_vintage_adds_no_evidence(raw):
    vintages = published(raw["2014-01":], 16)
    twice = {f"{month}-{day}": frame for month, frame in vintages.items() for day in (10, 20)}
    once, twice = (tf.backtest(data, "rate", 2, **QUICK).scores for data in (vintages, twice))
    assert_array_equal(twice["n"], 2 * once["n"])
    assert once["mcs_pvalue"].notna().all()
    assert_frame_equal(twice.drop(columns="n"), once.drop(columns="n"))


@pytest.mark.slow
@pytest.mark.parametrize("real_time", [False, True])
@pytest.mark.parametrize("timing", [["horizon"], ["origin"], ["origin", "horizon", "vintage"]])
def test_a_rival_that_is_our_benchmark_gets_its_test(raw, real_time, timing):
    data = published(raw["2014-01":], 14) if real_time else raw["2014-01":]
    options = {"real_time": real_time, "first_origin": "2018-01", "baseline": "mean"}
    both = tf.backtest(data, "rate", [1, 3], models=["ar", "mean"], **options)
    theirs = both.forecasts.query("model == 'mean'").filter(["period", "mean", *timing])
    options["baseline"] = None
    result = tf.backtest(data, "rate", [1, 3], models="ar", compare=theirs, **options)
    assert_allclose(result.forecasts["rival 1"], theirs["mean"])
    expected, found = both.scores.query("model == 'ar'"), result.comparison
    assert_allclose(found[["n", "dm_statistic", "p_value"]], expected[["n", "dm", "dm_pvalue"]])
    assert_allclose(found["ratio"] ** 2, expected["msfe_ratio"])


def test_a_dated_rival_never_knows_more_than_our_vintage(vintages):
    days = {f"{month}-15": frame for month, frame in vintages.items()}
    made = ["2018-01-01", "2019-06-01", "2019-06-14", "2019-06-16", "2020-01-01"]
    theirs = pd.DataFrame({"made": made, "period": "2019-07", "value": [1.0, 2, 3, 4, 5]})
    forecasts = tf.backtest(days, "rate", [1, 2, 3], compare=theirs, **QUICK).forecasts
    paired = forecasts.dropna(subset="rival 1").groupby("vintage")["rival 1"].mean()
    assert paired.to_dict() == {"2019-06-15": 3, "2019-07-15": 4}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": "rat"}, "Did you mean 'rate'"),
        ({"first_origin": "2020-01"}, "first_origin 2020-01 is after 2019-11"),
        ({"actual": "second"}, "Unknown actual"),
        ({"actual": "first", "real_time": False}, "needs vintages"),
        ({"window": 500}, "Use a shorter window"),
        ({"spec": pd.DataFrame({"SeriesID": ["a"], "Model": 1})}, "names rate, which .* a row"),
    ],
)
def test_bad_settings_are_refused_with_a_remedy(vintages, options, words):
    with pytest.raises(tf.InputError, match=words):
        tf.backtest(vintages, **{"target": "rate", **QUICK, **options})


@pytest.mark.slow
def test_a_backtest_on_one_file_says_so_and_has_no_vintages(raw, tmp_path):
    result = tf.backtest(raw, "rate", models="ar", first_origin="2019-06")
    result.save(tmp_path)
    assert "not what was first published" in (tmp_path / "report.html").read_text("utf-8")
    assert "vintage" not in result.forecasts and result.comparison is None
