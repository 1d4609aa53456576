"""Judgement, long-run values and elasticities."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from targetfactor import InputError, forecast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def row(period, target="price", **more):
    return {"target": target, "period": period, **more}


def quick(raw, target="price", horizons=range(1, 7), **options):
    return forecast(raw, target, horizons, **{"model": "drift", "units": "yoy"} | options)


@pytest.fixture
def positive():
    """Return growth of about 3, a price that is best taken in logs, and a share often at 100."""
    noise = np.random.default_rng(0).normal(size=(3, 60))
    series = {
        "growth": 3 + 0.5 * noise[0],
        "price": 3 * np.exp(0.15 * noise[1].cumsum()),
        "share": (97 + 3 * noise[2]).clip(max=100),
    }
    return pd.DataFrame(series, pd.period_range("2005Q1", periods=60, freq="Q"))


@pytest.mark.parametrize(("name", "value"), [("growth", -2), ("price", -2), ("share", 104)])
def test_what_the_user_states_overrules_an_inferred_bound(positive, name, value):
    def run(**options):
        return forecast(positive[[name]], name, [1, 100], **options)

    plain, path = run().forecasts, {name: {"2020Q1": value}}
    assert plain["lower"].min() >= 0 and plain["upper"][0] <= 100
    for options in (
        {"judgement": row("2020Q1", name, value=value)},
        {"judgement": row("2020Q1", name, add=value - plain["mean"][0])},
        {"assume": path},
    ):
        found = run(**options)
        assert found.forecasts["mean"][0] == pytest.approx(value)
        assert_allclose(found.forecasts["unconditional"], plain["mean"])
        assert "bounds-overruled" in [note.code for note in found.notes]
    assert run(scenario=path).scenario["mean"][0] == pytest.approx(value)
    assert run(long_run={name: value}).forecasts["mean"][1] == pytest.approx(value, abs=0.2)


@pytest.mark.parametrize("stated", [{"lower": [0]}, {"transform": [5]}])
def test_a_stated_bound_or_logarithm_is_not_overruled(positive, stated):
    options = {"spec": pd.DataFrame({"series": ["growth"], **stated}), "units": "level"}
    with pytest.raises(InputError, match="which it cannot be"):
        forecast(positive, "growth", 1, judgement=row("2020Q1", "growth", value=-2), **options)


def test_a_zero_keeps_the_floor(positive):
    found = forecast(positive[["price"]], "price", [1, 2], assume={"price": {"2020Q1": 0}})
    assert found.forecasts["mean"][0] == pytest.approx(0, abs=1e-9)
    assert found.forecasts["lower"].min() >= 0


def test_judgement_moves_its_period_and_later_ones_and_keeps_the_spread(raw):
    rows = [row("2020-03", add=0.3), row("2020-03", add=0.1), row("2020-05", value=7.5)]
    plain, found = quick(raw).forecasts, quick(raw, judgement=rows)
    table = found.forecasts
    assert_allclose(table["judgement"][:3], [0, 0, 0.4], atol=1e-9)
    assert table["judgement"][3] == pytest.approx(0.4, abs=0.12)
    assert table["mean"][4] == pytest.approx(7.5)
    assert_allclose(table["mean"], plain["mean"] + table["judgement"])
    assert_allclose(table["std"], plain["std"], rtol=0.02)
    assert_allclose(found.drivers.groupby("period")["contribution"].sum(), table["mean"])
    assert_allclose(found.draws(4000).groupby("period")["value"].median(), table["mean"], atol=0.05)
    assert_allclose(found.judged["after"], table["mean"][[2, 2, 4]])


def test_it_carries_to_other_targets_but_not_through_an_assumption(raw):
    options = {"units": "level", "judgement": [row("2020-02", "a", add=1)], "model": "auto"}
    table = quick(raw, ["price", "a"], [1, 2, 3], **options).forecasts
    assert_allclose(table["judgement"][:3] / table["mean"][:3] / 0.003, [0, 0, 1], atol=0.2)
    held = quick(raw, ["price", "a"], [3], assume={"price": {"2020-03": 326}}, **options).forecasts
    assert_allclose(held.loc[0, ["mean", "judgement"]].astype(float), [326, 0], atol=1e-8)


def test_a_longer_period_is_judged_as_it_would_be_published(raw):
    rows = [row(2020, value=5.0), row("2020Q4", add=-0.5)]
    years, quarters = (
        quick(raw, horizons=h, per=per, judgement=rows).forecasts
        for per, h in [("year", 1), ("quarter", 4)]
    )
    assert years["mean"][0] == pytest.approx(5) and quarters["judgement"][0] == pytest.approx(-0.5)


def test_a_file_gives_what_the_rows_do(raw, tmp_path):
    text = "Our view\nTarget;Period;Value;Add;Reason\n"
    text += "price;2020-04-01;;+0,5;=VAT\nprice;long run;3;;\n"
    (tmp_path / "view.csv").write_text(text)
    found = quick(raw, per="quarter", judgement=tmp_path / "view.csv")
    expected = quick(raw, per="quarter", judgement=row("2020Q2", add=0.5), long_run={"pri*": 3})
    assert_frame_equal(found.forecasts, expected.forecasts)
    assert list(found.judged["reason"]) == ["=VAT", ""]


def test_a_scenario_keeps_the_judgement_as_an_add_factor(raw):
    scenario = {"a": {"2020Q1": 1.0}}
    plain, judged = (
        quick(raw, scenario=scenario, judgement=j).scenario for j in (None, row("2020-04", value=8))
    )
    assert judged["baseline"][3] == pytest.approx(8)
    assert_allclose(
        judged["mean"] - judged["baseline"], plain["mean"] - plain["baseline"], atol=0.02
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"judgement": row("2019-12", add=1)}, "price for 2019-12.*already published"),
        ({"judgement": row("2020-01", "rate", add=1)}, "Unknown target in judgement: 'rate'"),
        ({"judgement": row("2020-01", add=1, value=2)}, "row 2: give either a value or"),
        ({"judgement": row("2020-01", reason="why")}, "needs the columns target, period, value or"),
        ({"judgement": row("2020-01", value=1, ad=1)}, "column 'ad'. Did you mean 'add'"),
        ({"judgement": row("soon", add=1)}, "'soon' is not a date"),
        ({"judgement": row("2020-01", value=-150)}, "which it cannot be"),
        ({"judgement": [row("2020-01", value=6), row("2020-01", value=7)]}, "contradict"),
        (
            {"judgement": row("2020-01", add=1), "assume": {"price": {"2020-01": 322}}},
            "judgement has price at .* in 2020-01, which contradicts",
        ),
        (
            {"long_run": {"price": 2}, "units": "level", "transform": {"price": 5}},
            "out of its reach.*yoy",
        ),
        ({"long_run": {"price": "low"}}, "takes a number for each target"),
        ({"long_run": {"prices": 2}}, "Did you mean 'price'"),
        (
            {"long_run": {"price": 0}, "units": "transformed", "transform": {"price": 6}},
            "other units",
        ),
        (
            {"elasticities": {"driver": "rate", "target": "price", "horizon": 1, "response": 1}},
            "no scenario moves",
        ),
        (
            {"elasticities": {"driver": "rate", "target": "price", "horizon": 0, "response": 1}},
            "whole horizon from 1",
        ),
    ],
)
def test_a_mistake_gets_one_clear_message(raw, options, message):
    with pytest.raises(InputError, match=message):
        quick(raw, **options)


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"per": "year"}, 3.0),
        ({"per": "year", "target": "sales", "model": "auto"}, 3.0),
        ({"per": "quarter", "units": "transformed", "transform": {"price": "pch"}}, 0.5),
        ({"per": "year", "target": "rate", "units": "level"}, 2.0),
    ],
)
def test_a_target_settles_at_its_long_run_value(raw, options, value):
    horizons, name = [1, 80 if options["per"] == "quarter" else 20], options.get("target", "price")
    table = quick(raw, horizons=horizons, long_run={name: value}, **options).forecasts
    gaps = value - table["unconditional"]
    assert table["judgement"][1] == pytest.approx(gaps[1], rel=0.05)
    assert abs(table["judgement"][0] / gaps[1]) < 0.5


def test_the_pace_is_that_of_the_targets_own_history():
    shocks, closed = np.random.default_rng(0).normal(size=240), []
    for root in (0.5, 0.95):
        values = pd.Series(shocks).ewm(alpha=1 - root).mean().to_numpy()
        data = pd.DataFrame({"y": values}, pd.period_range("1960Q1", periods=240, freq="Q"))
        table = forecast(
            data, "y", 4, model="random-walk", long_run={"y": values[-1] + 0.5}
        ).forecasts
        closed.append(table["judgement"][0] / 0.5)
    assert closed[0] > 0.7 and closed[1] < 0.35


def test_a_long_run_value_keeps_the_seasons_and_the_assumptions(raw):
    options = {"model": "auto", "long_run": {"sales": 0.0}, "assume": {"sales": {"2020Q1": 225}}}
    table = quick(raw, "sales", range(1, 49), **options).forecasts
    assert (table["judgement"][:3] == 0).all() and table["judgement"].diff().abs().max() < 1
    assert table["mean"][-12:].abs().max() < 1


def test_elasticities_replace_the_estimated_response_in_scenarios_only(raw):
    periods, horizons = [f"2020Q{n}" for n in (1, 2, 3, 4)], range(1, 5)
    assume = {"a": dict.fromkeys(periods, 0.5)}
    scenarios = {"up": {"a": dict.fromkeys(periods[1:], 2.5)}, "other": {"b": {"2020Q1": 1.0}}}
    rows = pd.DataFrame(
        {"driver": "a", "target": "price", "horizon": [1, 3], "response": [-0.1, -0.5]}
    )
    options = {"per": "quarter", "assume": assume, "scenario": scenarios, "units": "price=yoy"}
    plain, found = (
        quick(raw, ["price", "rate"], horizons, elasticities=e, **options) for e in (None, rows)
    )
    assert_frame_equal(found.forecasts, plain.forecasts)
    effects = [each.scenario["mean"] - each.scenario["baseline"] for each in (plain, found)]
    assert effects[0][3] > 1
    assert_allclose(effects[1][:4], [0, -0.2, -0.6, -1], atol=1e-8)
    assert_allclose(effects[1][4:], effects[0][4:])


def test_a_long_run_value_pushes_no_period_away_from_itself():
    walk = np.random.default_rng(0).normal(0.1, 0.05, 80).cumsum()
    data = pd.DataFrame({"y": walk}, pd.period_range("2000Q1", periods=80, freq="Q"))
    table = quick(data, "y", range(1, 13), units="level", long_run={"y": walk[-1] + 0.3}).forecasts
    assert table["mean"].is_monotonic_increasing and (table["judgement"][:2] == 0).all()
    assert table["judgement"].iloc[-1] < -0.3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("price,2020-01,1,5,Why", "more cells than there are headings"),
        ("price,2020-01,0,3", "decimal comma"),
        (",2020-01,1,Why", "row 2 has no target|line 2 has no target"),
        ("price,2020-01,#REF!,", "#REF!"),
    ],
)
def test_a_damaged_row_is_refused(raw, tmp_path, text, message):
    (tmp_path / "view.csv").write_text(f"target,period,add,reason\n{text}\n")
    with pytest.raises(InputError, match=message):
        quick(raw, judgement=tmp_path / "view.csv")


def test_a_share_given_for_per_cent_is_named(raw):
    assert "a share given for per cent" in str(quick(raw, judgement=row("2020-06", value=0.035)))


def codes(result):
    return {note.code for note in result.notes}


def test_an_add_that_undoes_earlier_judgement_gets_a_caution_unless_the_adds_are_a_path(raw):
    later = row("2020-03", add=0.1)
    assert "add-reversed" in codes(quick(raw, judgement=[row("2020-01", add=0.5), later]))
    assert "add-reversed" not in codes(quick(raw, judgement=[row("2020-02", add=0.5), later]))
    assert "add-reversed" not in codes(quick(raw, judgement=[row("2020-01", add=-0.5), later]))


def test_a_stale_value_for_a_year_that_is_nearly_over_gets_a_caution(raw):
    def notes(year):
        return str(quick(raw[:-1], horizons=[1, 2], per="year", judgement=row(year, add=0.15)))

    assert "11 of its 12 periods published" in notes(2019) and "periods published" not in notes(
        2020
    )


def test_a_target_returns_to_its_long_run_value_after_judgement(raw):
    options = {"per": "year", "units": "level", "long_run": {"rate": 2.0}}
    plain, judged = (
        quick(raw, "rate", [1, 20], judgement=rows, **options).forecasts["mean"]
        for rows in (None, row(2020, "rate", add=1))
    )
    assert_allclose(judged - plain, [1, 0], atol=0.05)


def test_an_elasticity_acts_from_the_year_of_the_rise_and_evenly(raw):
    found = quick(
        raw,
        horizons=range(1, 9),
        per="quarter",
        assume={"rate": {2020: 2, 2021: 2}},
        scenario={"rate": {2021: 3}},
        elasticities={"driver": "rate", "target": "price", "horizon": 1, "response": -1},
    )
    assert_allclose(found.scenario.eval("mean - baseline"), [0] * 4 + [-1] * 4, atol=1e-6)
    assert "Scenario, by elasticities" in found._repr_html_()
