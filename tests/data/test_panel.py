import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from targetfactor import DataWarning, InputError, inspect, read

MONTHS = pd.period_range("2020-01", periods=14, freq="M")
X = pd.Series(100 + np.arange(14.0) ** 2, MONTHS, name="x")


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (1, X),
        (2, X.diff()),
        (3, X.diff().diff()),
        (4, np.log(X)),
        (5, np.log(X).diff()),
        (6, np.log(X).diff().diff()),
        (7, X.pct_change().diff()),
        ("pch", 100 * X.pct_change()),
        ("pc1", 100 * X.pct_change(12)),
        ("ch1", X.diff(12)),
        ("pca", 100 * ((1 + X.pct_change()) ** 12 - 1)),
        ("cca", 1200 * np.log(X).diff()),
    ],
)
def test_transformations(code, expected):
    assert_allclose(read(X, transform={"x": code}).to_frame()["x"], expected)


def test_a_log_of_zero_is_missing_and_named():
    with pytest.warns(DataWarning, match="x is zero or less .* in 2020-03"):
        found = read(X.mask(X.index == "2020-03", 0), transform={"x": 4}).to_frame()
    assert list(found.index[found["x"].isna()]) == [MONTHS[2]]


@pytest.mark.parametrize("holed", [X.drop(MONTHS[5]), X.mask(X.index == MONTHS[5])])
def test_differences_never_span_a_hole(holed):
    found = inspect(holed, transform={"x": 2})
    assert list(np.flatnonzero(found.panel["x"].isna())) == [0, 5, 6]
    assert found.coverage["gaps"][0] == 1


def test_start_cuts_after_the_transformation():
    found = inspect(X, transform={"x": 2}, start="2020-03", end="2020Q2").panel
    assert list(found["x"]) == [3, 5, 7, 9]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2019-01-01", periods=6, freq="QS"),
        pd.date_range("2019-03-01", periods=6, freq="3MS"),
        pd.date_range("2019-03-31", periods=6, freq="QE", tz="Asia/Tokyo"),
        pd.period_range("2019-03", periods=16, freq="M")[::3],
    ],
)
def test_quarters_however_they_are_dated(index):
    found = read(pd.Series(np.arange(6.0), index, name="q")).to_frame()
    assert list(found.index) == list(pd.period_range("2019Q1", periods=6, freq="Q"))


def test_each_series_has_its_own_frequency():
    days = pd.date_range("2015-01-01", "2019-12-31")
    codes = {
        "daily": "D",
        "business-daily": "B",
        "weekly": "W-FRI",
        "monthly": "MS",
        "quarterly": "QS",
        "annual": "YS",
    }
    frame = pd.DataFrame(
        {
            name: pd.Series(1.0, pd.date_range(days[0], days[-1], freq=code))
            for name, code in codes.items()
        }
    )
    assert list(inspect(frame).coverage["frequency"]) == list(codes)


def test_unknown_names_get_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'realgdp'"):
        read("us-macro", transform={"realgpd": 5})
