import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from vintage_files import history, philadelphia, write_folder

from targetfactor.data.calendars import Calendar
from targetfactor.data.series import Series
from targetfactor.evaluation.outturns import OutturnQuery, find_outturns
from targetfactor.io.settings import DataSettings
from targetfactor.io.vintages import open_vintages
from targetfactor.io.vintages.sets import FileVintage
from targetfactor.notes import collecting

HISTORY = history()
GDP = {month: gdp for month, (_, gdp) in HISTORY.items()}


def outturns(data, asked, actual, code="pch", target="gdp"):
    """`asked` has each quarter, and the day of its forecast."""
    periods = pd.PeriodIndex([period for period, _ in asked], freq="Q").asi8
    days = np.array([day for _, day in asked], dtype="datetime64[D]")
    question = OutturnQuery(target, Series.transformed, periods, days)
    settings = DataSettings(data=data, spec=None, transform={target: code}, start=None, end=None)
    with collecting() as notes, open_vintages(settings) as vintages:
        [found] = find_outturns(vintages, [question], actual)
    return found.values, list(found.vintages), " ".join(note.text for note in notes)


def growth(month, quarter):
    return 100 * GDP[month].pct_change()[quarter]


ASKED = [(quarter, "2009-03-31") for quarter in ("2008Q2", "2008Q3", "2009Q1", "2009Q2", "2009Q4")]


def test_a_first_release_is_worked_out_within_its_own_vintage():
    values, vintages, notes = outturns(GDP, ASKED, "first")
    assert vintages == [None, "2008-11", "2009-05", "2009-08", None]
    expected = map(growth, vintages[1:4], ("2008Q3", "2009Q1", "2009Q2"))
    assert_allclose(values, [np.nan, *expected, np.nan])
    assert "no first release for 1 period" in notes and "rebased" not in notes


def test_the_latest_release_is_that_of_the_last_vintage():
    values, vintages, notes = outturns(GDP, ASKED, "latest")
    assert_allclose(values[:4], [growth("2009-11", quarter) for quarter, _ in ASKED[:4]])
    assert vintages == ["2009-11"] * 4 + [None] and not notes


@pytest.mark.parametrize(("actual", "vintage"), [("first", "2009-08"), ("latest", "2009-11")])
@pytest.mark.parametrize(("code", "units"), [(1, lambda x: x), (4, np.log)])
def test_a_level_is_put_on_the_base_that_its_forecast_knew(actual, vintage, code, units):
    asked = [("2009Q2", "2009-05-31"), ("2009Q2", "2009-06-30")]
    values, _, notes = outturns(GDP, asked, actual, code)
    level = GDP[vintage]["2009Q2"]
    assert_allclose(values, units(np.array([level / 1.25, level])), rtol=1e-6)
    assert "rebased, or its whole history moved, in 2009-06. For 1 forecast" in notes


def test_an_unreadable_vintage_is_stepped_over_with_a_note():
    broken = GDP | dict.fromkeys(["2009-05", "2009-11"], pd.DataFrame({"gdp": ["no", "dates"]}))
    values, vintages, notes = outturns(broken, ASKED[2:4], "first")
    assert vintages == ["2009-06", "2009-08"] and "unreadable vintage for 1 period" in notes
    assert values[0] == pytest.approx(growth("2009-06", "2009Q1"))
    _, vintages, notes = outturns(broken, ASKED[2:4], "latest")
    assert vintages == ["2009-10"] * 2 and "latest readable vintage" in notes


def test_the_files_are_not_read_for_a_target_in_a_table(tmp_path, monkeypatch):
    data = [write_folder(tmp_path / "panel", HISTORY), philadelphia(HISTORY)]
    monkeypatch.delattr(FileVintage, "read")
    assert outturns(data, ASKED[2:3], "first")[1] == ["2009-05"]


@pytest.mark.slow
def test_first_releases_are_those_that_the_philadelphia_fed_lists(data_dir):
    listed = pd.read_excel(
        data_dir / "real-time/routput_first_second_third.xlsx", "DATA", header=4, engine="calamine"
    ).dropna(subset="First")[1:]  # the earliest vintage already has the first row
    quarters = pd.PeriodIndex(listed["Date"].str.replace(":", ""), freq="Q")
    asked = list(zip(quarters, Calendar("Q").last_days(quarters.asi8), strict=True))
    values, *_ = outturns(data_dir / "real-time/routputMvQd.xlsx", asked, "first", "pca", "ROUTPUT")
    assert len(values) > 230
    assert_allclose(values, listed["First"], atol=1e-4)
