import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import root_mean_squared_error

from targetfactor import nowcast, read, track_record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_a_track_record_sees_only_the_ragged_past(vintage):
    found = track_record(vintage, "gdp", "2008-01", last_origin="2008-06", transform={"gdp": 2})
    assert list(found.scores["step"]) == [1, 2, 3]
    known = vintage[:"2008-06"].copy()
    known.iloc[-1, [0, 1, 2, 8]] = np.nan
    assert found.nowcasts["mean"].iloc[-1] == pytest.approx(
        nowcast(known, "gdp", transform={"gdp": 2}).nowcast["mean"][0], abs=1e-10
    )


@pytest.mark.slow
@pytest.mark.parametrize(("frequency", "lag"), [("B", 1), ("D", 10), ("W-FRI", 1)])
@pytest.mark.parametrize("monthly_lag", [0, 1])
def test_a_track_record_cuts_a_fast_series_as_nowcast_does(vintage, frequency, lag, monthly_lag):
    vintage = vintage[:-1]
    days = pd.date_range("2000-01-01", "2009-10-31", freq=frequency)
    noise = np.random.default_rng(0).normal(size=len(days))
    fast = pd.Series(vintage["d"][days.to_period("M")].to_numpy() + noise, days, name="fast")
    lags = {"fast": lag, "gdp": 1} | dict.fromkeys("abcdefgh", monthly_lag)
    spec = pd.DataFrame({"series": list(lags), "publication_lag": list(lags.values())})
    options = {"transform": {"gdp": 2}, "spec": spec}
    past = track_record([vintage, fast], "gdp", "2008-04", last_origin="2008-06", **options)
    for row in past.nowcasts.itertuples():
        same = nowcast([vintage, fast], "gdp", end=row.origin, period="2008Q2", **options).nowcast
        assert_allclose([row.mean, row.std], same[["mean", "std"]].iloc[0], atol=1e-10)


@pytest.mark.slow
def test_a_track_record_is_scored_against_the_published_values(vintage):
    found = track_record(vintage, "gdp", "2000-01", last_origin="2003-12", transform={"gdp": 2})
    growth = vintage["gdp"].dropna().diff()
    growth = growth.set_axis(growth.index.asfreq("Q"))
    assert 0 < len(found.failures) < 12 and len(found.failures) + len(found.nowcasts) == 48
    last = found.nowcasts.query("step == 3").set_index("period")
    assert_allclose(last["actual"], growth[last.index])
    assert_allclose(last["window_mean"], growth.expanding().mean().shift()[last.index])
    inside = (last["lower"] < last["actual"]) & (last["actual"] < last["upper"])
    rmse = [root_mean_squared_error(last["actual"], last[name]) for name in ("mean", "window_mean")]
    scores = found.scores.set_index("step").loc[3, ["rmse", "rmse_of_mean", "coverage"]]
    assert_allclose(scores.astype(float), [*rmse, inside.mean()])


@pytest.mark.slow
def test_a_track_record_resumes_with_its_failures(vintage, tmp_path):
    options = {"last_origin": "2001-06", "transform": {"gdp": 2}, "resume": tmp_path}
    panel = read(vintage)
    first, again = (track_record(panel, "gdp", "2000-01", **options) for _ in range(2))
    assert any("Resumed: 4 of 4" in note for note in again.warnings) and len(first.failures)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, check_exact=True)
