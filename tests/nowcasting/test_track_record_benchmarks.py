import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz

from targetfactor import PTFA, track_record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def last_row(vintage, **options):
    """At 2009-11, when 2009Q3 is the latest quarter and a, b and c are a month late."""
    model = PTFA(1, factor_lags=1)
    found = track_record(vintage, "gdp", "2009-11", transform={"gdp": 2}, model=model, **options)
    return found.nowcasts.iloc[-1]


def continued(series, count):
    path = list(series - series.mean())
    moments = np.correlate(path, path, "full")[len(path) - 1 :]
    slopes = solve_toeplitz(moments[:2], moments[1:3])
    for _ in range(count):
        path.append(slopes @ [path[-1], path[-2]])
    return np.array(path) + series.mean()


def test_the_benchmarks_are_what_their_names_say(vintage):
    growth = vintage["gdp"].dropna().diff().dropna().to_numpy()
    fitted, explained = [], []
    for name in "abcdefgh":
        series = vintage[name].dropna().to_numpy()
        months = continued(series, 120 - len(series))
        quarters = np.convolve(months, np.array([1, 2, 3, 2, 1]) / 3)[5:120:3]
        fitted.append(np.polyval(np.polyfit(quarters[:-1], growth, 1), quarters[-1]))
        explained.append(np.corrcoef(quarters[:-1], growth)[0, 1] ** 2)
    expected = growth.mean(), continued(growth, 1)[-1], np.average(fitted, weights=explained)
    assert_allclose(last_row(vintage)[["window_mean", "ar", "bridge"]].astype(float), expected)


def test_an_outlier_reaches_no_benchmark(vintage):
    wild, wilder = vintage.copy(), vintage.copy()
    for frame, size in ((wild, 1e3), (wilder, 1e6)):
        frame.loc["2009-09", "gdp"] += size
        frame.loc["2005-05", list("abcd")] += size
    columns = ["window_mean", "ar", "bridge"]
    assert_allclose(*(last_row(frame)[columns].astype(float) for frame in (wild, wilder)))
    assert abs(last_row(wild, outliers=False)["window_mean"]) > 10


def test_a_level_target_gets_benchmarks_in_levels(raw):
    price = raw["price"].groupby(raw.index.asfreq("Q")).mean()
    fast = pd.Series(1.0, pd.date_range("2000-01-01", "2019-12-31"), name="constant")
    found = track_record([raw[["a", "b"]], fast, price], "price", "2019-12").nowcasts
    for column in ("window_mean", "ar", "bridge"):
        assert_allclose(found[column], found["actual"], rtol=0.02)
