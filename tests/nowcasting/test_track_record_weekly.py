import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from vintage_files import history, long_table

from targetfactor import PTFA, InputError, backtest, nowcast, track_record
from targetfactor.evaluation.scores import diebold_mariano

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HISTORY = history()
QUICK = {"transform": {"gdp": "pca"}, "model": PTFA(1, factor_lags=1), "real_time": True}
NUMBERS = ["mean", "std", "lower", "upper"]
# A quarter's last week has two vintages, and the second has the next month's data.
DAYS = {"2008-12-26": "2008-11", "2008-12-31": "2008-12", "2009-01-01": "2009-01"}
DAYS |= {"2009-02-13": "2009-02", "2009-03-24": "2009-02", "2009-03-25": "2009-02"}
DAYS |= {"2009-03-31": "2009-03", "2009-06-25": "2009-05", "2009-06-30": "2009-06"}
DAYS |= {"2009-08-14": "2009-08"}
LONG = long_table({day: HISTORY[month] for day, month in DAYS.items()}).query("series != 'f'")
DESK = pd.DataFrame(
    [
        ("2008Q4", "2008-12-26", 1.0),
        ("2009Q1", "2009-02-12", 2.0),
        ("2009Q1", "2009-03-26", 3.0),
        ("2009Q2", "2009-06-24", 4.0),
        ("2009Q2", "2009-07-01", 5.0),
    ],
    columns=["period", "made", "value"],
).assign(name="desk")


def replay(data=LONG, **options):
    return track_record(data, "gdp", **(QUICK | {"origins": "vintage", "jobs": 1} | options))


@pytest.fixture(scope="module")
def whole():
    return replay(compare=DESK)


def test_each_vintage_is_an_origin_in_its_week(whole):
    rows = whole.nowcasts.astype({"origin": str, "period": str})
    assert list(rows["origin"].unique()) == list(rows["vintage"].unique()) == list(DAYS)
    assert list(rows.query("period == '2008Q4'")["step"]) == [13, 13, 14]
    assert list(rows.query("period == '2009Q1'")["step"]) == [1, 7, 12, 13, 13]


def test_a_period_counts_once_in_a_week(whole):
    rows = whole.nowcasts[whole.nowcasts["origin"].dt.day >= 30]
    ours, theirs = ((rows["actual"] - rows[name]).to_numpy() for name in ("mean", "desk"))
    rmse = np.sqrt(np.mean(ours**2))
    assert_allclose(whole.scores.set_index("step").loc[13, ["n", "rmse"]].tolist(), [3, rmse])
    found = whole.comparison.set_index(["rival", "step"]).loc["desk", 13]
    expected = [3, rmse, *diebold_mariano(ours, theirs, 1)]
    assert_allclose(found[["n", "rmse", "dm_statistic", "p_value"]].tolist(), expected)


def test_a_rival_has_its_latest_forecast_by_each_day(whole):
    desk = whole.nowcasts.set_index("period")["desk"]
    assert_array_equal(desk["2009Q1"], [np.nan, 2, 2, 2, 3])
    assert_array_equal(desk["2009Q2"], [4, 4])
    assert any("At 2 nowcasts of ours" in note and "days old" in note for note in whole.warnings)


@pytest.mark.slow
def test_a_round_meets_the_last_nowcast_whose_data_ends_with_its_own(tmp_path):
    nowcast(list(HISTORY["2009-02"]), "gdp", transform={"gdp": "pca"}).save(tmp_path / "february")
    found = replay(compare=tmp_path, first_origin="2009Q1", last_origin="2009Q1").nowcasts
    assert list(found.dropna(subset="published")["vintage"]) == ["2009-03-25"]


def test_a_number_needs_no_later_vintage(whole):
    alone = replay(LONG[LONG["vintage"] <= "2009-03-25"], first_origin="2009-03-25").nowcasts
    same = whole.nowcasts[whole.nowcasts["vintage"] == "2009-03-25"]
    assert_allclose(alone[[*NUMBERS, "ar", "bridge"]], same[[*NUMBERS, "ar", "bridge"]], rtol=1e-9)


def test_the_report_speaks_of_weeks(whole):
    assert "the end of the period (week 13)" in str(whole) and "week 14, after" in str(whole)
    assert "RMSE by week" in whole._repr_html_()


def test_a_run_resumes_and_is_its_own_rival(tmp_path):
    options = {"first_origin": "2009-03", "last_origin": "2009-03", "resume": tmp_path}
    first = replay(**options)
    again = replay(compare=first.nowcasts, **options)
    assert any("Resumed" in note for note in again.warnings) and len(first.nowcasts) == 3
    assert_frame_equal(again.nowcasts.iloc[:, :-1], first.nowcasts)
    assert_allclose(again.nowcasts.iloc[:, -1], first.nowcasts["mean"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"real_time": False, "first_origin": "2009-01"}, "origins 'vintage' needs vintages"),
        ({"first_origin": "2009-04", "last_origin": "2009-05"}, "No vintage came out between"),
        (
            {"first_origin": "2009-08", "compare": DESK[:2].drop(columns="made").assign(step=2)},
            "which week",
        ),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(InputError, match=message):
        replay(**options)


@pytest.mark.slow
def test_every_job_takes_a_long_table_beside_other_sets():
    recent = {month: HISTORY[month] for month in list(HISTORY)[6:11]}
    tables, gdp = ({month: pair[k] for month, pair in recent.items()} for k in (0, 1))
    long = long_table(recent)
    options = {"transform": {"gdp": "pca"}, "real_time": True}
    for job, name, own in ((nowcast, "history", {}), (backtest, "forecasts", {"horizons": 1})):
        expected = job([tables, gdp], "gdp", **options, **own).tables[name]
        for data in (long, [long.query("series != 'gdp'"), gdp]):
            assert_frame_equal(job(data, "gdp", **options, **own).tables[name], expected)
