"""Assumptions and scenarios: paths for some series, which condition the forecast."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from targetfactor import DataWarning, InputError, forecast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MIXED = {"rate": {"2020-01": 1.0, "2020Q2": 1.5, "2021": 2.0}, "sales": {"2020Q2": 230.0}}


def baseline(data, names, horizons, **options):
    table = forecast(data, names, horizons, units="level", **options).forecasts
    return table.pivot(index="period", columns="target", values="mean")


@pytest.fixture
def gdp(monthly):
    sums = 2 * monthly["a"] + 0.1 * monthly["b"]
    return sums.groupby(monthly.index.asfreq("Q")).mean().rename("gdp")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "per"), [("auto", None), ("auto", "quarter"), ("ar", "quarter"), ("drift", None)]
)
def test_paths_equal_to_the_baseline_move_no_centre(raw, model, per):
    raw.iloc[-1, 2] = np.nan
    options = {"model": model, "transform": {"price": 5}}
    path = baseline(raw, ["a", "sales", "rate"], range(1, 4), per=per, **options)
    plain = forecast(raw, ["price", "rate"], range(1, 7), **options).forecasts
    found = forecast(
        raw,
        ["price", "rate"],
        range(1, 7),
        assume=path[["a", "rate"]],
        scenario=path["sales"],
        **options,
    )
    for table in (found.forecasts, found.scenario):
        assert (abs(table["mean"] - plain["mean"]) < 1e-9)[
            : 6 if table is found.scenario else 12
        ].all()
        assert (table["std"] <= plain["std"] * (1 + 1e-9)).all()
    assert_allclose(found.forecasts["unconditional"], plain["mean"])
    assert "not the effect of a policy" in str(found)


def test_a_path_moves_the_target_by_the_true_amount_at_the_true_time(raw):
    scenarios = {name: baseline(raw, name, range(1, 4)) + 1 for name in "ab"}
    table = forecast(raw, "price", range(1, 7), scenario=scenarios).scenario.set_index("scenario")
    moved = np.log(table["mean"] / table["baseline"]) / 0.003
    assert_allclose(moved["a"], [0, 1, 2, 3, 3, 3], atol=0.25, rtol=0.15)
    assert np.abs(moved["b"]).max() < 0.5


def test_everything_follows_the_assumptions(raw):
    options = {"units": "level", "quantiles": 0.5, "events": "price>328", "model": "drift"}
    plain = forecast(raw, ["price", "a"], range(1, 5), **options)
    found = forecast(raw, ["price", "a"], range(1, 5), assume={"a": {"2020Q1": 1.5}}, **options)
    table = found.forecasts
    assert_allclose(table["unconditional"], plain.forecasts["mean"])
    assert_allclose(table[["unconditional", "assumptions", "judgement"]].sum(axis=1), table["mean"])
    assert_allclose(found.quantiles["value"], table["mean"])
    assert found.probabilities["probability"][3] > plain.probabilities["probability"][3] + 0.3
    drivers = found.drivers.groupby(["target", "period"], sort=False)["contribution"]
    assert_allclose(drivers.sum(), table["mean"])
    assert_allclose(
        found.drivers.query("series == '(assumed a)'")["contribution"], table["assumptions"]
    )
    draws = found.draws(6000).pivot(index="draw", columns=["target", "horizon"], values="value")
    assert_allclose(draws["a"][[1, 2, 3]].mean(axis=1), 1.5)
    assert_allclose((draws.median().to_numpy() - table["mean"]) / table["std"], 0, atol=0.06)
    assert_allclose(draws.std(), table["std"], rtol=0.05)
    assert draws["a"][1].corr(draws["price"][2] - draws["price"][1]) > 0.3


def test_an_answer_depends_neither_on_its_company_nor_on_the_horizons(raw):
    options = {"assume": {"a": {"2020Q1": 1.0}}, "model": "drift"}
    alone = forecast(raw, "price", 3, **options).forecasts
    among = forecast(raw, ["price", "rate", "a"], range(3, 9), scenario=MIXED, **options).forecasts
    assert_frame_equal(alone, among[:1])


def test_months_quarters_and_years_are_all_met(raw):
    table = forecast(raw, ["rate", "sales"], range(1, 25), assume=MIXED).forecasts
    rate, sales = (table.set_index("period").query("target == @name") for name in MIXED)
    assert_allclose(rate.loc["2020-01", ["mean", "lower", "upper"]].astype(float), 1.0)
    found = [rate["mean"]["2020Q2"].mean(), rate["mean"]["2021"].mean(), sales["mean"][3:6].mean()]
    assert_allclose(found, [1.5, 2, 230])


@pytest.mark.parametrize(
    "text",
    [
        "date,rate,sales\n2020-01,1,\n2020Q2,1.5,230\n2021,2,\n",
        "Our paths\n\n,Jan 2020,2020 Q2,2021\nrate,1,1.5,2\nsales,,230,\n",
        "series;period;value\nrate;2020-01-01;1\nrate;2020Q2;1,5\nsales;2020Q2;230\nrate;2021;2\n",
    ],
)
def test_a_file_may_mix_them_in_any_layout(raw, tmp_path, text):
    (tmp_path / "paths.csv").write_text(text)
    found, expected = (
        forecast(raw, "price", 6, model="drift", assume=given)
        for given in (tmp_path / "paths.csv", MIXED)
    )
    assert_frame_equal(found.forecasts, expected.forecasts)
    assert list(found.assumed["period"]) == ["2020-01", "2020Q2", "2021", "2020Q2"]


def test_a_second_table_in_a_file_is_not_lost(raw, tmp_path):
    (tmp_path / "two.csv").write_text("date,a\n2020Q1,1\n2020Q2,1\n\ndate,b\n2020,1\n2021,1\n")
    with pytest.raises(InputError, match="several tables"):
        forecast(raw, "price", assume=tmp_path / "two.csv")


@pytest.mark.parametrize("dates", [["2020-03"], ["2020-03-01"], ["2020-03-01", "2020-09-01"]])
def test_a_file_may_have_few_and_scattered_rows(raw, tmp_path, dates):
    (tmp_path / "path.csv").write_text("date,rate\n" + "".join(f"{d},0.25\n" for d in dates))
    table = forecast(raw, "rate", [2, 3, 4], scenario=tmp_path / "path.csv").scenario
    assert list(table["mean"].round(9) == 0.25) == [False, True, False]
    assert set(table["scenario"]) == {"path"}


def test_a_targets_own_path_is_approached_and_carried_on(raw):
    path = {"rate": {"2020-04": raw["rate"].iloc[-1] + 1}}
    table = forecast(raw, "rate", [2, 4, 8], model="random-walk", assume=path).forecasts
    assert_allclose(table["assumptions"], [0.5, 1, 1], atol=0.12)
    assert_allclose(table["std"] / table["std"].iloc[-1], [0.5, 0, 1], atol=1e-7)


def test_a_scenario_replaces_only_the_assumptions_that_it_overlaps(raw):
    assume = {"rate": {"2020Q1": 1.0, "2020Q2": 1.0}, "b": {"2020Q1": 0.5}}
    scenarios = {"high": {"rate": {"2020Q2": 2.0}}, "same": {"rate": {"2020Q2": 1.0}}}
    found = forecast(raw, ["rate", "b"], [1, 2], per="quarter", assume=assume, scenario=scenarios)
    high, same = (found.scenario.query("scenario == @name") for name in scenarios)
    assert_allclose(high["mean"][:3], [1, 2, 0.5])
    for column in (high["baseline"], same["mean"]):
        assert_allclose(column, found.forecasts["mean"])


def test_months_condition_quarters_and_quarters_months(monthly, gdp):
    months = {"a": dict.fromkeys(["2010-01", "2010-02", "2010-03"], 1.0)}
    assert forecast([monthly, gdp], "gdp", assume=months).forecasts["mean"][0] == pytest.approx(
        2, abs=0.3
    )
    table = forecast([monthly, gdp], "a", [1, 2, 3], assume={"gdp": {"2010Q1": 2.0}}).forecasts
    assert table["mean"].mean() == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_a_nowcast_moves_with_the_rest_of_its_period_but_not_with_a_later_one(monthly, gdp):
    data, rest = [monthly[:-2], gdp[:-1]], monthly["a"][-2:]
    scenarios = {"low": rest, "high": rest + 1, "later": {"a": {"2010Q1": 2.0}}}
    table = forecast(data, "gdp", 0, scenario=scenarios).scenario
    low, high, later = table["mean"]
    assert high - low == pytest.approx(4 / 3, abs=0.3)
    assert later == pytest.approx(table["baseline"][0])


def test_a_daily_series_is_assumed_by_its_months(raw):
    days = pd.bdate_range("2000-01-01", "2019-12-13")
    daily = pd.Series(raw["rate"].reindex(days.to_period("M")).to_numpy(), days, name="daily")
    goal = raw["rate"].iloc[-1] + 0.5
    given = {
        "by month": {"daily": {"2020-01": goal}},
        "by day": {"daily": {"2020-01-02": goal - 1, "2020-01-30": goal + 1}},
    }
    table = forecast([raw, daily], "rate", model="drift", scenario=given).scenario
    assert table["mean"][0] == table["mean"][1] > table["baseline"][0] + 0.2


def test_annual_averages_count_the_known_months(raw):
    latest = raw["sales"].iloc[-1]
    path = {"sales": {2019: latest, 2020: 1.2 * latest}}
    table = forecast(raw[:"2019-03"], "sales", [1, 2], per="year", assume=path).forecasts
    assert_allclose(table[["mean", "lower", "upper"]].T, [[latest, 1.2 * latest]] * 3, rtol=1e-6)


def test_a_path_from_a_bound_is_met(raw):
    raw["rate"] = (
        raw["rate"] - raw["rate"].iloc[-1] - 0.004 * (np.arange(240) - 239)
    ).abs() + np.linspace(9, 0, 240)
    spec = pd.DataFrame({"series": ["rate"], "lower": [0.0]})
    path = {"rate": {"2020-06": 0.0, "2020-12": 0.05}}
    table = forecast(raw, "rate", [6, 12], spec=spec, model="drift", assume=path).forecasts
    assert (table["unconditional"] == 0).all()
    assert_allclose(table["mean"], [0, 0.05], atol=1e-9)


@pytest.mark.parametrize("value", [0, 1])
def test_zeros_and_ones_are_met_and_persist(raw, value):
    raw["slump"] = 1.0 * (raw["b"].rolling(8, min_periods=1).mean() > 0)
    table = forecast(raw, "slump", [3, 4], assume={"slump": {"2020-03": value}}).forecasts
    assert table["mean"][0] == pytest.approx(value, abs=1e-9)
    assert (table["assumptions"][1] > 0) == value


def test_a_path_far_outside_history_widens_the_interval(raw):
    given = {str(size): {"b": {"2020-01": size}} for size in (1, 2, 60)}
    near, also_near, far = forecast(raw, "rate", 2, model="drift", scenario=given).scenario["std"]
    assert near == pytest.approx(also_near) and far > 2 * near


@pytest.mark.parametrize(
    ("name", "value", "slip"), [("a", 300, "a level given for a change"), ("price", 0.5, "growth")]
)
def test_a_value_far_from_history_names_the_likely_slip(raw, name, value, slip):
    with pytest.warns(DataWarning, match=f"{name} at {value} in 2020-01.*{slip}"):
        forecast(raw, "rate", assume={name: {"2020-01": value}})


QUARTERS = {f"2020Q{n}": 1.0 for n in (1, 2, 3, 4)}


def test_a_year_may_repeat_its_quarters(raw):
    table = forecast(
        raw, "rate", per="year", model="drift", assume={"rate": QUARTERS | {"2020": 1.0}}
    ).forecasts
    assert table["mean"][0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ({"Rate": {"2020-01": 1}}, "Unknown series in assume: 'Rate'. Did you mean 'rate'"),
        ({"rate": {"2019-12": 1}}, "rate for 2019-12, which is in the past"),
        ({"price": {"2020-01": -1}}, "Give raw values"),
        ({"rate": {"2220-01": 1}}, "Check its dates"),
        (
            {"rate": QUARTERS | {"2020": 1.2}},
            "rate at 1.2 in 2020, which contradicts.*make that 1\\.",
        ),
        (
            [{"rate": {"2020-01": 1}}, {"rate": {"2020-01": 2}}],
            "at 2 in 2020-01, which contradicts",
        ),
        ({"rate": {"2020-01": np.nan}}, "no values|no numbers"),
        ({"rate": {"2020H1": 1}}, "half-year 2020H1"),
        ({"rate": 3}, "numbers by period"),
        (3, "assume takes a file"),
    ],
)
def test_a_wrong_path_gets_one_clear_message(raw, paths, message):
    with pytest.raises(InputError, match=message):
        forecast(raw, "price", model="drift", transform={"price": 5}, assume=paths)


def test_a_year_may_be_the_rounded_average_of_its_quarters(raw):
    path = {"rate": QUARTERS | {"2020Q4": 0.5, "2020": 0.9}}
    table = forecast(raw, "rate", per="year", model="drift", assume=path).forecasts
    assert table["mean"][0] == pytest.approx(0.875)


def test_the_rest_of_an_assumed_year_stays_on_the_central_path(raw):
    given = {"assume": {"rate": {2020: 0.5}}, "scenario": {"rate": {"2020Q4": 2.0}}}
    table = forecast(raw, "rate", range(1, 5), per="quarter", model="drift", **given).scenario
    assert_allclose(table["mean"], [*table["baseline"][:3], 2])


def test_the_known_days_of_an_assumed_month_are_no_news(raw):
    days = pd.bdate_range("2000-01-01", "2020-01-24")
    values = pd.concat([raw["rate"] + 0.1 * raw["b"], pd.Series([1.0], raw.index[-1:] + 1)])
    daily = pd.Series(values.reindex(days.to_period("M")).to_numpy(), days, name="daily")
    found = forecast([raw, daily], "rate", model="drift", assume={"daily": {"2020-01": 1.0}})
    assert found.assumed["unconditional"][0] == pytest.approx(1)
    assert found.forecasts["assumptions"][0] == pytest.approx(0, abs=1e-8)


def test_a_rate_near_zero_is_conditioned_in_levels():
    rng, months = np.random.default_rng(1), pd.period_range("2000-01", periods=240, freq="M")
    rate = 6 * np.exp(np.cumsum(-0.018 + 0.05 * rng.normal(size=240)))
    data = pd.DataFrame(
        {"rate": rate, "loans": 2 + rate + rng.normal(0, 0.02, 240).cumsum()}, months
    )
    plain = forecast(data, ["rate", "loans"], 12)
    assert "logs" in plain.coverage["forecast_from"][0]
    goal = plain.forecasts["mean"][0] + 0.5
    table = forecast(
        data, "loans", 12, assume={"rate": {"2020-12": goal}}, transform={"loans": 2}, units="level"
    ).forecasts
    assert table["assumptions"][0] == pytest.approx(0.5, abs=0.15)
    rows = [{"target": "rate", "period": "2020-12", "value": 2}]
    judged = forecast(data, "rate", 12, judgement=rows)
    assert judged.forecasts["std"][0] == pytest.approx(plain.forecasts["std"][0])
    assert judged.draws()["value"].median() == pytest.approx(2, abs=0.01)


def test_a_broken_peg_stays_where_it_is_assumed_and_moves_nothing_else(raw):
    raw["peg"] = np.r_[6.3 + 0.001 * raw["c"][:-1], 15]
    table = forecast(
        raw[["peg", "b"]], ["peg", "b"], [1, 6], assume={"peg": {"2020-03": 15}}
    ).forecasts
    assert_allclose(table["mean"][:2], 15, atol=1.5)
    assert_allclose(table["assumptions"][2:], 0, atol=0.01)
    assert_allclose(
        table["std"][2:], forecast(raw[["peg", "b"]], "b", [1, 6]).forecasts["std"], 0.01
    )


def test_a_huge_shock_carries_through_a_real_link_and_not_through_a_chance_one(raw):
    moves = {
        name: forecast(
            raw, "price", 2, transform={"price": 5}, units="level", assume={name: {"2020-01": 40}}
        )
        for name in "abc"
    }
    real, *chance = (np.log(r.forecasts.eval("mean / unconditional")[0]) for r in moves.values())
    assert real == pytest.approx(40 * 0.003, rel=0.3) and chance == [0, 0]


@pytest.mark.parametrize("seed", range(6))
def test_a_devaluation_over_many_months_moves_nothing_by_chance(seed):
    rng, ahead = np.random.default_rng(seed), pd.period_range("2021-03", "2021-12", freq="M")
    prices = 100 * np.exp(np.cumsum(rng.normal(0.002, 0.002, 200)))
    frame = pd.DataFrame(
        {"peg": rng.normal(7.46, 0.004, 200), "prices": prices},
        pd.period_range(end="2020-12", periods=200, freq="M"),
    )
    assumed = {"peg": dict.fromkeys(map(str, ahead), 10.0)}
    table = forecast(frame, "prices", 12, assume=assumed, units="level").forecasts
    assert_allclose(table["mean"], table["unconditional"], rtol=0.01)


def test_years_may_be_marked_as_projected_or_be_a_plain_index(raw, tmp_path):
    (tmp_path / "paths.csv").write_text("Variable,2020e,2021F\nrate,2,3\n")
    frame = pd.DataFrame({"rate": [2, 3]}, [2020, 2021])
    for given in (tmp_path / "paths.csv", frame, {"rate": frame["rate"]}):
        assumed = forecast(raw, "price", model="drift", assume=given).assumed
        assert assumed[["period", "value"]].to_numpy().tolist() == [["2020", 2], ["2021", 3]]


def test_an_impossible_average_is_named_and_not_another_series():
    walks = 100 * np.exp(0.02 * np.random.default_rng(0).normal(size=(239, 2)).cumsum(axis=0))
    frame = pd.DataFrame(walks, pd.period_range(end="2019-11", periods=239, freq="M"), ["oil", "y"])
    assumed = {"oil": {2021: 100}, "y": {2019: 0.9 * frame["y"]["2019"].mean()}}
    with pytest.raises(InputError, match=r"has y at .* in 2019, which contradicts"):
        forecast(frame, "oil", model="drift", transform={"oil": 5, "y": 5}, assume=assumed)
