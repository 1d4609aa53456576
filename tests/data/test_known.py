"""What was known on a day, against pandas' own periods."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from targetfactor import inspect, read
from targetfactor.data.known import PublicationLags
from targetfactor.data.panel import reading_of
from targetfactor.data.transforms import TRANSFORMS


@pytest.mark.parametrize("frequency", ["D", "W-FRI", "M", "Q", "Y"])
@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_value_is_known_once_its_period_has_ended_and_its_lag_begun(frequency, lag):
    periods = pd.period_range("2000-01-01", "2012-12-31", freq=frequency)
    spec = pd.DataFrame({"series": ["x"], "publication_lag": [lag]})
    series = reading_of(read(pd.Series(1.0, periods, name="x"), spec=spec)).series
    published = np.maximum(periods.end_time.normalize(), (periods + lag).start_time)
    offsets = np.random.default_rng(0).integers(0, 4700, 40).astype("timedelta64[D]")
    for day in [*(np.datetime64("2000-01-01") + offsets), np.datetime64("2005-12-31")]:
        assert len(PublicationLags(series).as_of(day)["x"].values) == (published <= day).sum()


@pytest.mark.parametrize("code", TRANSFORMS)
def test_no_transformation_looks_ahead(monthly, code):
    """A cut series takes its transformed values from the whole one, which relies on this."""
    whole, early = (
        reading_of(read(np.exp(frame["y"]), transform={"y": code})).series["y"]
        for frame in (monthly, monthly[:50])
    )
    assert_array_equal(
        whole.through(whole.first + 49).transformed().values, early.transformed().values
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_inspect_shows_what_was_known_at_the_end(monthly):
    spec = pd.DataFrame({"series": ["a"], "publication_lag": [2]})
    last = inspect(monthly, end="2008-06", spec=spec).coverage.set_index("series")["last"]
    assert (last["a"], last["b"]) == ("2008-04", "2008-06")
