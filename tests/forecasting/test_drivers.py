"""Drivers, and their change since the last round."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from targetfactor import InputError, forecast
from targetfactor.engines.registry import FORECASTERS, resolve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
KEYS = ["target", "period"]


def totals(table):
    return table.groupby(KEYS, sort=False)["contribution"].sum()


def of(table, series):
    return table.loc[table["series"] == series, "contribution"].to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize("model", [*FORECASTERS, Ridge()], ids=str)
def test_the_parts_of_every_path_add_up_to_it(raw, model, monkeypatch):
    [forecaster], paths = resolve([model]).values(), []
    monkeypatch.setitem(FORECASTERS, "spy", lambda p: paths.append(forecaster(p)) or paths[-1])
    raw["slump"] = 1.0 * (raw["a"].shift(1) > 0.5)
    raw.iloc[-1, :2] = raw.iloc[::9, 4] = np.nan
    forecast(raw, ["price", "sales", "c", "slump"], range(1, 4), model="spy", per="quarter")
    for path in paths:
        reference, _, moves = path.find_parts()
        assert_allclose(reference + sum(moves.values()), path.mean, rtol=1e-8, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["auto", "ptfa", "ridge"])
@pytest.mark.parametrize(("units", "per"), [("level", None), ("growth", None), ("yoy", "year")])
def test_drivers_and_their_changes_add_up_in_any_unit(raw, model, units, per):
    spec = pd.DataFrame({"series": ["a", "b"], "group": "Surveys"})
    old = raw[:-2].drop(columns="c").assign(gone=raw["b"].shift(3))
    options = {"model": model, "units": units, "per": per, "spec": spec}
    found = forecast(raw, ["price", "sales"], [1, 3], previous=old, **options)
    table = found.forecasts
    assert_allclose(totals(found.drivers), table["mean"], atol=1e-10)
    assert_allclose(totals(found.driver_groups), table["mean"], atol=1e-10)
    assert_allclose(totals(found.changes), table["mean"] - table["previous_mean"], atol=1e-10)
    assert {"(own past)", "(mean)", "Surveys", "Ungrouped"} <= set(found.driver_groups["group"])
    assert {"c", "gone"} <= set(found.changes["series"])
    then = forecast(old, ["price", "sales"], range(1, 6), **options).forecasts.set_index(KEYS)
    expected = then["mean"]
    if units == "growth":  # Today's runs from two months later, along the earlier round's path.
        logs = np.log1p(expected / 100) * then["horizon"]
        since = logs - logs.groupby("target").transform(lambda path: path.iloc[1])
        expected = 100 * np.expm1(since / (then["horizon"] - 2))
    assert_allclose(table["previous_mean"], expected.loc[table.set_index(KEYS).index])


@pytest.mark.parametrize("model", ["auto", "ridge", "pls"])
def test_the_true_driver_gets_the_credit(raw, model):
    raw.loc["2019-12", "a"] = 1.5
    found = forecast(raw, "price", model=model, units="growth").drivers
    truth = 1200 * 0.003 * (1.5 - raw["a"].mean())
    assert of(found, "a") == pytest.approx(truth, rel=0.2)
    assert np.abs([of(found, name) for name in ("b", "c", "rate")]).max() < 0.1 * truth
    assert of(found, "(mean)") == pytest.approx(1200 * 0.005, rel=0.2)


def test_a_component_is_split_by_its_weights(monthly):
    found = forecast(monthly, "y", model="pca", factors=2).drivers
    X = ((monthly - monthly.mean()) / monthly.std(ddof=0)).to_numpy()
    axes = np.linalg.svd(X, full_matrices=False)[2][:2].T
    X = X - X[:-1].mean(axis=0)
    coef = axes @ np.linalg.lstsq(X[:-1] @ axes, monthly["y"][1:], rcond=None)[0]
    assert_allclose([of(found, name)[0] for name in monthly], coef * X[-1], atol=1e-10)


def test_a_revision_is_put_down_to_the_series_that_was_revised(raw):
    old = raw.copy()
    old.loc["2019-12", "a"] -= 1
    found = forecast(raw, "price", previous=old, units="growth")
    assert of(found.changes, "a") == pytest.approx(1200 * 0.003, rel=0.25)
    with pytest.raises(InputError, match="Swap the two"):
        forecast(raw[:-1], "price", previous=raw)
