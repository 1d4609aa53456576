"""Drivers, the change since the last round, and scenarios."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from targetfactor import DataWarning, InputError, forecast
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
    assert_allclose(table["previous_mean"], then.loc[table.set_index(KEYS).index, "mean"])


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


def baseline(data, names, horizons, **options):
    table = forecast(data, names, horizons, units="level", **options).forecasts
    return table.pivot(index="period", columns="target", values="mean")


@pytest.mark.slow
@pytest.mark.parametrize("model", ["auto", "ar", "ptfa", "drift"])
@pytest.mark.parametrize("per", [None, "quarter"])
def test_a_scenario_equal_to_the_baseline_moves_nothing(raw, model, per):
    raw.iloc[-1, 2] = np.nan
    options = {"model": model, "transform": {"price": 5}}
    path = baseline(raw, ["a", "sales", "rate"], range(1, 4), per=per, **options)
    found = forecast(raw, ["price", "rate"], range(1, 7), scenario=path, **options)
    assert_allclose(found.scenario["baseline"], found.forecasts["mean"])
    assert_allclose(found.scenario["mean"], found.forecasts["mean"], atol=1e-9)
    assert (found.scenario["std"] <= found.forecasts["std"] * (1 + 1e-9)).all()
    assert "not the effect of a policy" in str(found)


def test_a_scenario_moves_the_target_by_the_true_amount_at_the_true_time(raw):
    path = baseline(raw, "a", range(1, 4)) + 1
    table = forecast(raw, "price", range(1, 7), scenario=path).scenario
    moved = np.log(table["mean"] / table["baseline"]) / 0.003
    assert_allclose(moved, [0, 1, 2, 3, 3, 3], atol=0.2, rtol=0.15)
    unrelated = forecast(
        raw, "price", range(1, 7), scenario=baseline(raw, "b", [1, 2]) + 1
    ).scenario
    assert np.abs(np.log(unrelated["mean"] / unrelated["baseline"]) / 0.003).max() < 0.5


def test_a_targets_own_scenario_is_met_and_carried_on(raw):
    path = pd.Series([raw["rate"].iloc[-1] + 1], pd.DatetimeIndex(["2020-04-15"]), name="rate")
    table = forecast(raw, "rate", [2, 4, 8], model="random-walk", scenario=path).scenario
    assert_allclose(table["mean"] - table["baseline"], [0.5, 1, 1])
    assert_allclose(table["std"] / table["std"].iloc[-1], [0.5, 0, 1], atol=1e-7)


def test_a_monthly_scenario_reaches_a_quarterly_target(monthly):
    gdp = (2 * monthly["a"] + 0.1 * monthly["b"]).groupby(monthly.index.asfreq("Q")).mean()
    path = pd.Series(1.0, pd.period_range("2010-01", periods=3, freq="M"), name="a")
    table = forecast([monthly, gdp.rename("gdp")], "gdp", scenario=path).scenario
    assert table["mean"][0] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("dates", [["2020-03"], ["2020-03-01"], ["2020-03-01", "2020-09-01"]])
def test_a_scenario_file_may_have_few_and_scattered_rows(raw, tmp_path, dates):
    (tmp_path / "path.csv").write_text("date,rate\n" + "".join(f"{d},0.25\n" for d in dates))
    table = forecast(raw, "rate", [2, 3, 4], scenario=tmp_path / "path.csv").scenario
    assert list(table["mean"].round(9) == 0.25) == [False, True, False]


@pytest.mark.parametrize(
    ("name", "value", "slip"), [("a", 300, "a level given for a change"), ("price", 0.5, "growth")]
)
def test_a_scenario_far_from_history_names_the_likely_slip(raw, name, value, slip):
    path = pd.DataFrame({name: [value]}, pd.PeriodIndex(["2020-01"], freq="M"))
    with pytest.warns(DataWarning, match=f"{name} at {value} in 2020-01.*{slip}"):
        forecast(raw, "rate", scenario=path)


@pytest.mark.parametrize(
    ("name", "period", "value", "message"),
    [
        ("Rate", "2020-01", 1, "Unknown series in the scenario: 'Rate'. Did you mean 'rate'"),
        ("rate", "2019-12", 1, "rate for 2019-12, which is in the past"),
        ("price", "2020-01", -1, "Give raw values"),
        ("rate", "2220-01", 1, "Check its dates"),
    ],
)
def test_a_wrong_scenario_gets_one_clear_message(raw, name, period, value, message):
    path = pd.DataFrame({name: [value]}, pd.PeriodIndex([period], freq="M"))
    with pytest.raises(InputError, match=message):
        forecast(raw, "price", scenario=path)


def test_a_scenario_for_annual_averages_is_met_exactly(raw):
    latest = raw["sales"].iloc[-1]
    path = pd.Series(
        [latest, 1.2 * latest], pd.period_range("2019", periods=2, freq="Y"), name="sales"
    )
    table = forecast(raw[:"2019-03"], "sales", [1, 2], per="year", scenario=path).scenario
    assert_allclose(table[["mean", "lower", "upper"]].T, [path] * 3, rtol=1e-6)


@pytest.mark.parametrize("value", [0, 1])
def test_a_scenario_for_zeros_and_ones_is_met_and_persists(raw, value):
    raw["slump"] = 1.0 * (raw["b"].rolling(8, min_periods=1).mean() > 0)
    path = pd.Series([value], pd.PeriodIndex(["2020-03"], freq="M"), name="slump")
    table = forecast(raw, "slump", [3, 4], scenario=path).scenario
    assert table["mean"][0] == pytest.approx(value, abs=1e-9)
    assert (table["mean"][1] > table["baseline"][1]) == value


@pytest.mark.slow
def test_a_monthly_scenario_must_finish_a_quarter_and_may_finish_the_current_one(monthly):
    gdp = (2 * monthly["a"] + 0.1 * monthly["b"]).groupby(monthly.index.asfreq("Q")).mean()
    data, rest = [monthly[:-2], gdp.rename("gdp")[:-1]], monthly["a"][-2:]
    low, high = (forecast(data, "gdp", 0, scenario=rest + d).scenario["mean"][0] for d in (0, 1))
    assert 0.5 < high - low < 1.5
    with pytest.raises(InputError, match="only a part of 2009Q4"):
        forecast(data, "gdp", 0, scenario=rest[:1])
