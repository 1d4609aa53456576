"""A few values whose dates lie far apart are refused before the table between them is made."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from targetfactor import InputError, forecast, index, inspect, limits, read

CELLS = 1_000_000  # a stand-in for the limit


@pytest.fixture(autouse=True)
def _small_limit(monkeypatch):
    monkeypatch.setattr(limits, "PANEL_CELLS", CELLS)


def peak_of_refusal(call):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit of 1,000,000 cells"):
            call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "job",
    [lambda panel: panel.to_frame(), inspect, lambda p: forecast(p, "0"), lambda p: index(p, "0")],
    ids=["to_frame", "inspect", "forecast", "index"],
)
def test_short_series_of_different_eras(job):
    starts = pd.date_range("1800-01-01", periods=60, freq="1000D")
    days = np.concatenate([pd.date_range(start, periods=30) for start in starts])
    values = np.random.default_rng(0).normal(size=len(days))
    names = np.arange(60).astype(str).repeat(30)
    panel = read(pd.DataFrame({"unique_id": names, "ds": days, "y": values}))
    assert peak_of_refusal(lambda: job(panel)) < 8 * CELLS  # the table would take 28 MB


def test_a_wide_frame_with_one_far_date():
    days = pd.date_range("1800-01-01", periods=30).append(pd.DatetimeIndex(["2000-01-01"]))
    frame = pd.DataFrame(np.ones((31, 60)), days)
    assert peak_of_refusal(lambda: read(frame)) < 8 * CELLS


def test_a_frame_that_is_in_memory_already_may_be_averaged(monkeypatch):
    monkeypatch.setattr(limits, "PANEL_CELLS", 1000)
    values = np.random.default_rng(0).normal(size=(1500, 2))
    frame = pd.DataFrame(values, pd.date_range("2000-01-01", periods=1500), ["a", "b"])
    assert len(index(frame, "a", frequency="M").index) == 50
