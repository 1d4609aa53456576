"""A year of business days is FRED's 260, wherever a value depends on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from targetfactor import forecast, load, nowcast, read
from targetfactor.data import calendars
from targetfactor.models.ptfa import attach, fitted_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def prices():
    shocks = np.random.default_rng(0).normal(size=(600, 4))
    growth = 0.001 * (1 + shocks[:, :1] + shocks[:, 1:])
    days = pd.bdate_range("2020-01-01", periods=600)
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), days, [*"abc"])


def test_the_codes_follow_freds_formulas(prices):
    x = prices["a"]
    formulas = {
        "ch1": x - x.shift(260),
        "pc1": 100 * (x / x.shift(260) - 1),
        "pca": 100 * ((x / x.shift()) ** 260 - 1),
        "cca": 100 * 260 * np.log(x).diff(),
    }
    for code, expected in formulas.items():
        assert_allclose(read(x, transform={"a": code}).to_frame()["a"], expected, err_msg=code)


def test_the_units_of_a_forecast_use_the_same_year(prices):
    def next_day(units):
        options = {"model": "mean", "transform": {"a": 2}, "units": units}
        return forecast(prices, "a", quantiles=[0.5], **options).quantiles["value"].item()

    level, x = next_day("level"), prices["a"].to_numpy()
    assert next_day("yoy") == pytest.approx(100 * (level / x[-260] - 1), rel=1e-5)
    assert next_day("growth") == pytest.approx(100 * ((level / x[-1]) ** 260 - 1), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("year", [260, 261])
def test_a_stored_model_keeps_its_year(prices, year, tmp_path, monkeypatch):
    target = prices["c"].resample("ME").mean().diff()[:-1]
    data = [prices[["a", "b"]], target]
    options = {"transform": {"a": "cca", "b": "ch1", "c": 1}, "frequency": "native", "factors": 1}
    with monkeypatch.context() as patch:
        patch.setitem(calendars._KINDS, "B", ("business-daily", year))
        first = nowcast(data, "c", **options)
    fitted = fitted_model(first.model)
    if year == 261:  # the first release did not record it
        kept = {key: value for key, value in fitted.preparation.items() if key != "business_year"}
        attach(first.model, replace(fitted, preparation=kept))
    first.model.save(tmp_path / "model")
    again = nowcast(data, model=load(tmp_path / "model"))
    assert_allclose(again.nowcast["mean"], first.nowcast["mean"], rtol=1e-9)
