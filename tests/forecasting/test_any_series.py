"""Seeded random series and questions: each gets a coherent answer or a clear refusal."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from targetfactor import InputError, backtest, forecast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
SHAPES = {
    "noise": lambda e, t: e,
    "walk": lambda e, t: 50 + e.cumsum(),
    "growth": lambda e, t: 1e9 * np.exp(0.02 * (e + 1).cumsum()),
    "tiny": lambda e, t: 1e-9 * (20 + e.cumsum()),
    "line": lambda e, t: 1.0 + t,
    "steps": lambda e, t: 2 + np.round(0.2 * e).cumsum() / 4,
    "cycle": lambda e, t: 1.0 + t % 4,
    "binary": lambda e, t: 1.0 * (e > 0.7),
    "counts": lambda e, t: np.floor(np.exp(e)),
    "spike": lambda e, t: 9 + e + 1e4 * (t == t[-2]),
}


def question(seed):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    n, frequency = one_of(14, 25, 60, 130), one_of("M", "M", "Q", "Y", "W", "D")
    shapes = [one_of(*SHAPES.values()) for _ in range(3)]
    values = np.column_stack([shape(rng.normal(size=n), np.arange(n)) for shape in shapes])
    values[rng.random(values.shape) < one_of(0, 0, 0.05, 0.3)] = np.nan
    values[n - one_of(0, 0, 1, 3) :, 0] = np.nan
    frame = pd.DataFrame(values, pd.period_range("1890-01-01", periods=n, freq=frequency), [*"yab"])
    options = {
        "horizons": one_of(1, [1, 3], range(1, 5), [0, 2]),
        "units": one_of("transformed", "level", "growth", "yoy"),
        "per": one_of(None, None, None, "quarter", "year") if frequency in "MQ" else None,
        "transform": one_of(None, None, "auto", {"y": one_of(1, 2, 3, 4, 5, 6, 7, "pc1", "ch1")}),
        "lags": one_of(None, None, 0, 20),
        "window": one_of(None, None, 12),
        "outliers": one_of(True, True, False),
        "quantiles": [0.1, 0.9],
        "events": one_of(None, "y>1"),
    }
    return frame, one_of(*["auto"] * 5, "ar", "ridge", "pca-ar", "drift", "last-year"), options


def is_clear(message):
    return not re.search(r"\w+(Error|Warning)\(", message)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(150), 258, 867, 893, 942])
def test_a_forecast_is_coherent_or_clearly_refused(seed):
    frame, model, options = question(seed)
    periods = pd.period_range(frame.index[-1] + 1, periods=2)
    extra = {"scenario": pd.DataFrame({"a": frame["a"].max()}, periods), "previous": frame[:-1]}
    try:
        found = forecast(frame, "y", model=model, **options, **(extra if seed % 3 == 0 else {}))
    except InputError as error:
        assert is_clear(str(error))
        return
    table = found.forecasts
    size = table[["mean", "std"]].abs().max(axis=None) + found.drivers["contribution"].abs().max()
    summed = found.drivers.groupby("horizon")["contribution"].sum()
    assert np.isfinite(found.drivers["contribution"]).all()
    assert_allclose(summed, table["mean"], atol=1e-9 * size)
    assert (table["lower"] <= table["upper"]).all() and (table["std"] >= 0).all()
    assert (found.quantiles.groupby("horizon")["value"].diff().dropna() >= 0).all()
    assert len(found.draws(5)) == 5 * len(table) and "Forecasts" in str(found)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1030))
def test_a_backtest_scores_or_says_why_not(seed):
    frame, model, options = question(seed)
    try:
        found = backtest(frame, "y", models=[model], first_origin=frame.index[-6], **options)
    except InputError as error:
        assert is_clear(str(error))
        return
    assert all(map(is_clear, found.failures["reason"])) and str(found)
    assert found.scores["n"].sum() == found.forecasts["actual"].notna().sum()
