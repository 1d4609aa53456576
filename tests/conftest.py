import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from targetfactor import simulate

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """The tests run side by side, and their matrices are small."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("TARGETFACTOR_TEST_DATA")
    if not folder:
        pytest.skip("needs real files: set TARGETFACTOR_TEST_DATA (see docs/architecture.md)")
    return Path(folder).resolve()


@pytest.fixture
def monthly():
    """Ten years of growth rates, driven by two persistent factors."""
    draw = simulate("dynamic", n_periods=120, n_predictors=8, n_targets=1, seed=3)
    index = pd.period_range("2000-01", periods=120, freq="M", name="date")
    return pd.DataFrame(np.c_[draw.y, draw.X], index, ["y", *"abcdefgh"])


@pytest.fixture
def quarterly(monthly):
    """The growth of the quarterly average of y's level."""
    return monthly["y"].cumsum().groupby(monthly.index.asfreq("Q")).mean().diff().rename("gdp")


@pytest.fixture
def raw():
    """Twenty years as a publisher has them.

    price grows with last month's `a`; rate wanders; sales has seasons; b and c are noise.
    """
    rng, n = np.random.default_rng(0), 240
    a, b, c, *shocks = rng.normal(size=(6, n))
    seasons = np.resize(rng.normal(size=12), n)
    columns = {
        "price": 100 * np.exp(np.cumsum(0.005 + 0.003 * np.r_[0, a[:-1]] + 0.001 * shocks[0])),
        "rate": 0.2 * np.cumsum(shocks[1]),
        "sales": 50 * np.exp(np.cumsum(0.006 + 0.01 * shocks[2]) + 0.05 * seasons),
    }
    months = pd.period_range("2000-01", periods=n, freq="M", name="date")
    return pd.DataFrame(columns | {"a": a, "b": b, "c": c}, months)
