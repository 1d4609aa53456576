"""A total and its parts agree in a forecast, whatever is assumed, judged or drawn."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FIXTURES = Path(__file__).parent / "fixtures"
PARTS = {"a": 1, "b": 1, "c": -1}
NESTED = {"total": [PARTS, {"u": 1, "v": 1}], "a": {"a1": 1, "a2": 1}}
EVERY = ["total", "a", "a1", "a2", "b", "c", "u", "v"]


def wide(table, column="mean", index="period"):
    return table.pivot_table(column, index, "target")


def gaps(levels):
    sums = ("total - a - b + c", "total - u - v", "a - a1 - a2")
    return np.array([levels.eval(each) for each in sums])


def paths(prices, name, rise, count=6):
    months = pd.period_range("2020-01", periods=count, freq="M").astype(str)
    return {
        name: dict(zip(months, prices[name].iloc[-1] + rise * np.arange(1, count + 1), strict=True))
    }


def judged(target, period, **number):
    return [{"target": target, "period": period, **number}]


@pytest.mark.parametrize(
    "given",
    [
        lambda p: {},
        lambda p: {"assume": paths(p, "a1", 1.0), "scenario": paths(p, "total", -1.0, 3)},
        lambda p: {"assume": paths(p, "x", 0.3), "judgement": judged("total", "2020-03", add=2)},
        lambda p: {
            "assume": {"total": {"2020Q2": 290}},
            "judgement": judged("b", "2020-05", add=1),
        },
        lambda p: {"long_run": {"b": 100}, "scenario": paths(p, "c", -0.5)},
        lambda p: {
            "scenario": paths(p, "x", 0.3),
            "elasticities": [{"driver": "x", "target": "a1", "horizon": 1, "response": 2.0}],
        },
    ],
    ids=["plain", "part assumed", "total judged", "average", "long run", "elasticity"],
)
def test_nested_totals_with_two_breakdowns_agree_everywhere(prices, given):
    found = tf.forecast(prices, EVERY, range(1, 9), totals=NESTED, **given(prices))
    for column in ("mean", "unconditional", "assumptions", "judgement"):
        assert_allclose(gaps(wide(found.forecasts, column)), 0, atol=1e-7)
    assert_allclose(gaps(wide(found.draws(200), "value", ["draw", "period"])), 0, atol=1e-7)
    if found.scenario is not None:
        assert_allclose(gaps(wide(found.scenario)), 0, atol=1e-7)
    for table in (found.parts, found.drivers.assign(breakdown=1)):
        sums = table.groupby(["target", "period", "breakdown"], as_index=False)[
            "contribution"
        ].sum()
        sums = sums.merge(found.forecasts)
        assert_allclose(sums["contribution"], sums["mean"], atol=1e-7)
    assert (found.parts.query("part == '(discrepancy)'")["contribution"] == 0).all()


def test_the_intervals_are_those_of_the_draws(prices):
    found = tf.forecast(prices, EVERY, [1, 6], totals=NESTED, assume=paths(prices, "b", 0.5, 3))
    drawn = (
        found.draws(4000).groupby(["target", "period"])["value"].quantile([0.05, 0.95]).unstack()
    )
    table = found.forecasts.set_index(["target", "period"]).loc[drawn.index]
    assert_allclose(
        drawn[0.95] - drawn[0.05], table["upper"] - table["lower"], rtol=0.15, atol=1e-6
    )


def test_a_total_follows_a_judged_part_and_its_parts_follow_a_judged_total(prices):
    options = {"horizons": [1, 2, 3], "totals": {"total": {"u": 1, "v": 1}}}
    rows = judged("total", "2020-02", add=3)
    moves = wide(
        tf.forecast(prices, ["total", "u", "v"], judgement=rows, **options).forecasts, "judgement"
    )
    assert_allclose(moves["total"][:2], [0, 3], atol=1e-7)
    assert (moves.iloc[1:] > 0.3).all(axis=None)
    assumed = paths(prices, "u", 1.0, 3) | paths(prices, "v", 2.0, 3)
    table = tf.forecast(prices, "total", assume=assumed, **options).forecasts
    assert_allclose(table["mean"], prices["total"].iloc[-1] + [3, 6, 9])
    assert (table["std"] < 1e-6).all()


def test_an_answer_does_not_depend_on_which_parts_or_horizons_are_asked_for(prices):
    alone = tf.forecast(prices, "b", 2, totals=NESTED).forecasts
    among = tf.forecast(prices, EVERY, range(1, 7), totals=NESTED).forecasts
    columns = ["mean", "lower", "upper"]
    assert_allclose(
        among.query("target == 'b' and horizon == 2")[columns], alone[columns], rtol=1e-7
    )


def test_the_discrepancy_is_forecast_and_drawn_as_a_series(prices):
    found = tf.forecast(prices, ["loose", *PARTS], [1, 12], totals={"loose": PARTS})
    last = prices.eval("loose - total").iloc[-1]
    assert_allclose(found.parts.query("part == '(discrepancy)'")["contribution"], last, atol=0.15)
    drawn = wide(found.draws(), "value", ["horizon", "draw"]).eval("loose - a - b + c")
    assert_allclose(drawn.groupby("horizon").std(), 0.05 * np.sqrt([1, 12]), rtol=0.4)


@pytest.mark.parametrize("code", ["2", "3", "4", "5", "6", "7", "pch", "pca", "pc1", "ch1", "cca"])
def test_exact_parts_leave_no_discrepancy_in_any_units(prices, code):
    options = {"transform": {"total": code}, "totals": {"total": PARTS}, "model": "drift"}
    found = tf.forecast(prices[["total", *PARTS]], "total", [1, 2, 14], **options)
    parts = found.parts.query("part != '(discrepancy)'").groupby("period")["contribution"].sum()
    assert_allclose(parts, found.forecasts["mean"], atol=1e-8)


@pytest.mark.parametrize(
    ("units", "per"), [("yoy", None), ("yoy", "quarter"), ("growth", "quarter")]
)
def test_a_contribution_to_growth_is_the_parts_share_of_the_change(prices, units, per):
    options = {"horizons": [1, 2], "per": per, "totals": {"total": PARTS}}
    levels = wide(tf.forecast(prices, ["total", *PARTS], **options).forecasts)
    found = tf.forecast(prices, "total", units=units, **options)
    past = prices.groupby(prices.index.asfreq("Q" if per else "M")).mean()
    base = past.loc[levels.index - (4 if per else 12)] if units == "yoy" else past.iloc[[-1, -1]]
    changes = levels - base[levels.columns].to_numpy()
    expected = -changes["c"] / changes["total"] * found.forecasts["mean"].to_numpy()
    assert_allclose(found.parts.query("part == 'c'")["contribution"], expected)


def test_a_flash_estimate_of_the_total_pins_its_late_parts(prices):
    data = prices[["total", "u", "v"]].copy()
    data.loc["2019-12", ["u", "v"]] = np.nan
    found = tf.forecast(data, ["u", "v"], [0, 1], totals={"total": ["u", "v"]})
    assert wide(found.forecasts).sum(axis=1).iloc[0] == pytest.approx(prices["total"].iloc[-1])
    assert_allclose(
        found.draws(50).query("horizon == 0").groupby("draw")["value"].sum(),
        prices["total"].iloc[-1],
    )


def test_published_parts_give_a_late_total(prices):
    data = prices[["total", "u", "v"]].copy()
    data.loc["2019-12", "total"] = np.nan
    [row] = tf.forecast(data, "total", 0, totals="total = u + v").forecasts.itertuples()
    assert (row.lower, row.upper) == pytest.approx([prices["total"].iloc[-1]] * 2)


def test_a_part_stays_within_its_bounds(prices):
    spec = pd.DataFrame({"series": ["u"], "lower": [0.99 * prices["u"].iloc[-1]]}).assign(lower=0.0)
    spec["upper"] = 1.01 * prices["u"].max()
    options = {"spec": spec, "totals": "total = u + v", "assume": paths(prices, "total", 10.0)}
    found = tf.forecast(prices, ["total", "u", "v"], 6, **options)
    [row] = wide(found.forecasts).itertuples()
    assert row.u == pytest.approx(spec["upper"][0]) and row.u + row.v == pytest.approx(row.total)


def test_values_that_cannot_add_up_are_refused(prices):
    assumed = {"total": {"2020-01": 250}, "u": {"2020-01": 80}, "v": {"2020-01": 180}}
    with pytest.raises(tf.InputError, match=r"cannot add up: .* total is u \+ v"):
        tf.forecast(prices, "total", totals="total = u + v", assume=assumed)
    assumed["loose"] = assumed.pop("total")
    with pytest.raises(tf.InputError, match="cannot add up"):
        tf.forecast(prices, "loose", totals="loose = u + v", assume=assumed)


@pytest.mark.parametrize("is_judged", [False, True])
@pytest.mark.parametrize(("total", "allowed", "refused"), [("loose", 0.1, 0.5), ("total", 0, 0.1)])
def test_a_discrepancy_takes_only_a_plausible_gap(prices, total, allowed, refused, is_judged):
    """That of `loose` has a standard deviation of 0.05 after a month, and 0.25 after 24."""
    latest = prices.iloc[-1]

    def run(gap):
        values = {name: {"2020-01": latest[name]} for name in ("u", "v")}
        row = {"target": total, "period": "2020-01", "value": latest[total] + gap, "reason": "?"}
        given = {"judgement": [row]} if is_judged else {}
        values |= {} if is_judged else {total: {"2020-01": row["value"]}}
        options = {"totals": f"{total} = u + v", "model": "drift", "units": "level"}
        return tf.forecast(prices, total, [1, 24], assume=values, **given, **options).forecasts

    assert run(allowed)["mean"][0] == pytest.approx(latest[total] + allowed)
    with pytest.raises(tf.InputError, match="cannot add up"):
        run(refused)


def test_a_far_total_is_met_while_a_part_is_free_or_the_values_are_only_rounded(prices):
    data = prices.assign(near=prices["total"] + 0.01 * (prices["loose"] - prices["total"]))
    u, v, near = data[["u", "v", "near"]].iloc[-1]
    options = {"totals": "near = u + v", "model": "drift"}
    for values in (
        {"near": near + 30, "u": u},
        {"near": round(round(u, 1) + round(v, 1), 1), "u": round(u, 1), "v": round(v, 1)},
    ):
        assumed = {name: {"2020-01": value} for name, value in values.items()}
        found = tf.forecast(data, "near", 1, assume=assumed, **options)
        assert found.forecasts["mean"][0] == pytest.approx(values["near"])


def test_monthly_parts_fit_the_yearly_averages_of_the_others(prices):
    assumed = paths(prices, "u", 0.2, 12)
    mean_of_u = np.mean(list(assumed["u"].values()))
    assumed |= {"v": {"2020": 200.0}, "total": {"2020": 200 + mean_of_u}}
    found = tf.forecast(prices, ["total", "u", "v"], range(1, 13), assume=assumed)
    levels = wide(found.forecasts)
    assert_allclose(levels["u"], list(assumed["u"].values()))
    assert_allclose(levels["total"], levels["u"] + levels["v"])
    assert levels["v"].mean() == pytest.approx(200)


def test_headline_inflation_lies_between_goods_and_services():
    """The headline is chain-linked, so no fixed weights give it exactly."""
    rng, months = np.random.default_rng(4), pd.period_range("2000-01", periods=240, freq="M")
    rates = [0.001, 0.003] + rng.normal(size=(240, 2)) * [0.004, 0.001]
    growth = pd.DataFrame(np.c_[rates @ [0.4, 0.6], rates], months, ["cpi", "goods", "services"])
    data, totals = 100 * (1 + growth).cumprod(), {"cpi": {"goods": 0.4, "services": 0.6}}
    for end in ("2015-06", "2017-12", "2019-12"):
        found = tf.forecast(data, list(data), [12, 24], units="yoy", totals=totals, end=end)
        assert wide(found.forecasts).eval("goods < cpi < services").all()


def test_a_sum_that_has_always_held_goes_on_holding_unasked():
    found = tf.forecast(
        FIXTURES / "identity.csv", "total", 12, scenario=FIXTURES / "identity-path.csv"
    )
    [row] = found.scenario.itertuples()
    assert (row.lower, row.mean, row.upper) == pytest.approx([189.85] * 3, abs=0.01)
    plain = tf.forecast(FIXTURES / "identity.csv", "total", 12).forecasts
    assert_allclose(found.forecasts[["mean", "std"]], plain[["mean", "std"]])
    assert found.parts is None and "exact-sum" in [note.code for note in found.notes]


def test_a_backtest_gives_what_forecast_would_and_keeps_the_sums(prices):
    options = {"horizons": [1, 3], "totals": NESTED}
    past = tf.backtest(prices, EVERY, models=["auto", "ar"], first_origin="2019-10", **options)
    assert_allclose(gaps(wide(past.forecasts, index=["model", "origin", "horizon"])), 0, atol=1e-7)
    then = tf.forecast(prices, EVERY, end="2019-10", **options)
    for ours, theirs, column in (
        (past.forecasts, then.forecasts, "upper"),
        (past.parts, then.parts, "contribution"),
    ):
        ours = ours[(ours["model"] == "auto") & (ours["origin"] == "2019-10")]
        assert_allclose(ours[column], theirs[column], atol=1e-8)


def test_revisions_add_up_under_totals(prices, tmp_path):
    options = {"horizons": range(1, 5), "totals": "total = u + v", "assume": {"u": {"2020-02": 66}}}
    tf.forecast(prices[:-1], "total", **options).save(tmp_path)
    table = tf.forecast(prices, "total", previous=tmp_path, **options).revisions.dropna()
    assert_allclose(table[["previous", "data"]].sum(axis=1), table["mean"])
    assert_allclose(table[["assumptions", "judgement"]], 0, atol=1e-7)
    assert list(pd.read_csv(tmp_path / "parts.csv"))[:4] == [
        "target",
        "period",
        "part",
        "contribution",
    ]


def test_parts_squeezed_by_their_total_stay_positive_or_are_refused(prices):
    data = prices.assign(whole=prices.eval("a1 + a2 + b"))
    names, options = ["whole", "a1", "a2", "b"], {"horizons": 12, "totals": "whole = a1 + a2 + b"}
    found = tf.forecast(
        data, names, assume={"whole": {"2020-12": 200}, "b": {"2020-12": 190}}, **options
    )
    draws = wide(found.draws(), "value", "draw")
    assert draws.min(axis=None) > 0 and found.forecasts["upper"][1:3].max() < 15
    assert_allclose(draws.eval("a1 + a2"), 10)
    with pytest.raises(tf.InputError, match="the scenario has b at 210"):
        tf.forecast(
            data,
            names,
            assume={"whole": {"2020-12": 200}},
            scenario={"b": {"2020-12": 210}},
            **options,
        )


@pytest.mark.parametrize("key", ["assume", "scenario"])
def test_an_unstated_sum_gives_way_to_values_that_break_it(prices, key):
    data = prices[["b"]].assign(ceiling=prices["b"] + 0.5)
    values = {"b": {"2020-01": 110.0}, "ceiling": {"2020-01": 112.0}}
    found = tf.forecast(data, ["b", "ceiling"], **{key: values})
    assert_allclose((found.forecasts if key == "assume" else found.scenario)["mean"], [110, 112])
    assert "sum-broken" in [note.code for note in found.notes]


def test_a_total_follows_parts_that_all_have_long_run_values(prices):
    options = {"units": "yoy", "totals": "total = u + v", "long_run": {"total": 0, "u": 5, "v": 5}}
    found = tf.forecast(prices, ["total", "u", "v"], 96, **options)
    assert_allclose(found.forecasts["mean"], 5, atol=0.5)
    assert "total-follows-parts" in [note.code for note in found.notes]


def test_a_hole_in_one_part_is_no_discrepancy(prices):
    data = prices.assign(u=prices["u"].drop(pd.Period("2019-01")))
    parts = tf.forecast(data, "total", units="yoy", totals="total = u + v").parts
    assert parts["contribution"].iloc[-1] == 0


def test_the_weight_of_a_part_that_is_given_as_a_rate_is_its_latest_share():
    rng, months = np.random.default_rng(0), pd.period_range("2000-01", periods=300, freq="M")
    rates = pd.DataFrame(rng.normal([0.35, 0.05], 0.2, (300, 2)), months, ["a", "b"])
    rates["total"], rates.loc[:"2012", "b"] = rates.mean(axis=1), np.nan
    spec, assumed = (
        pd.DataFrame({"series": list(rates), "published_as": "pch"}),
        {"b": {"2025-01": 1.2}},
    )
    found = tf.forecast(rates, "total", spec=spec, totals="total = 0.5 a + 0.5 b", assume=assumed)
    assert_allclose(found.parts["contribution"][1:], [0.6, 0], atol=0.02)
