"""How totals are written, what is refused, and which sums are found unasked."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import targetfactor as tf
from targetfactor.cli import main
from targetfactor.data.calendars import Calendar
from targetfactor.data.exact_sums import exact_sums
from targetfactor.data.series import Series
from targetfactor.io.given.totals import read_totals
from targetfactor.paths.totals.projection import Firmness, Projection

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WEIGHTS = {"C": 1.0, "Net exports": 0.5, "M-1": -1.0}
ROWS = [{"total": "GDP", "part": name, "weight": weight} for name, weight in WEIGHTS.items()]


@pytest.mark.parametrize(
    "given",
    [
        {"GDP": WEIGHTS},
        {"GDP": pd.Series(WEIGHTS)},
        {"GDP": [WEIGHTS, WEIGHTS]},
        'GDP = C + 0.5 * Net exports - "M-1"',
        ['GDP=C+.5 Net exports−"M-1"'],
        '{"GDP": {"C": 1, "Net exports": 0.5, "M-1": -1, "nothing": 0}}',
        ROWS,
        pd.DataFrame(ROWS),
    ],
)
def test_each_way_of_writing_gives_the_same_totals(given):
    assert read_totals(given) == {"GDP": [WEIGHTS]}


def test_a_file_may_have_two_breakdowns_and_decimal_commas(tmp_path):
    (file := tmp_path / "totals.csv").write_text(
        "Total;Part;Weight;Breakdown\nT;a;0,4;use\nT;b;0,6;use\nT;c;1;make\n"
    )
    assert read_totals(file) == {"T": [{"a": 0.4, "b": 0.6}, {"c": 1.0}]}


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ("total = a + bb - c", r"Unknown part of total in totals: 'bb'"),
        ("totl = a + b - c", r"Unknown total in totals: 'totl'. Did you mean"),
        (["total = a + b - c", "a = total - b + c"], "has a cycle: .* which has the part"),
        ("total = total + c", "cycle: total has the part total"),
        ("total = a - c", "The parts of total do not add up to it: in 2019-12 it is"),
        ("total = a - b", "wrong sign on b: total is far closer to a \\+ b than to a - b"),
        ({"total": {"a": "one"}}, "gives a the weight 'one'"),
        ({"total": {}}, "no parts for total"),
        ("total = a + a", "twice"),
        ("total = a + (b - c)", "without brackets"),
        ("total = a * b", "cannot read"),
        ({"total": 3}, "Give its parts"),
    ],
)
@pytest.mark.parametrize("job", [tf.forecast, tf.nowcast, tf.backtest])
def test_a_mistake_gets_one_clear_message(prices, job, totals, message):
    with pytest.raises(tf.InputError, match=message):
        job(prices, "total", totals=totals)


def test_a_part_of_another_frequency_is_refused(economy):
    with pytest.raises(tf.InputError, match="gdp is quarterly, and its part sales is monthly"):
        tf.nowcast(list(economy), "gdp", totals="gdp = sales - imports")


def test_parts_are_forecast_even_if_they_are_no_predictors(prices):
    found = tf.forecast(prices, "total", columns="x", totals="total = u + v")
    assert list(found.parts["part"]) == ["u", "v", "(discrepancy)"]


def test_the_flag_and_the_top_of_a_project_file(prices, tmp_path):
    prices.to_csv(data := tmp_path / "data.csv")
    prices[["x", "b"]].to_csv(tmp_path / "other.csv")
    (project := tmp_path / "round.toml").write_text(
        'data = "data.csv"\n[totals.total]\nu = 1\nv = 1\n'
        '[[forecast]]\ntarget = "total"\n[[forecast]]\ndata = "other.csv"\ntarget = "b"\n'
    )
    flags = ["--target", "total", "--totals", "total = u + v", "--out", str(tmp_path / "one")]
    for arguments in (
        ["forecast", str(data), *flags],
        ["run", str(project), "--out", str(tmp_path / "all")],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(arguments)
    one, both = (pd.read_csv(tmp_path / name / "parts.csv") for name in ("one", "all/forecast-1"))
    pd.testing.assert_frame_equal(one, both)
    assert not (tmp_path / "all/forecast-2/parts.csv").exists()


def sums_in(columns):
    return exact_sums([Series(n, Calendar("M"), 0, x, "") for n, x in columns.items()])


@pytest.mark.parametrize("seed", range(10))
def test_exact_sums_are_found_through_rounding_and_nothing_else_is(seed):
    rng = np.random.default_rng(seed)
    a, b, c, d, *others = 100 + rng.normal(size=(12, 80)).cumsum(axis=1)
    noise = {f"other{j}": x for j, x in enumerate(others)}
    nearly, share = a + b + 0.15 * rng.normal(size=80), 100 * a / (a + b)
    assert not sums_in({"a": a, "b": b, "nearly": nearly, "line": np.arange(80.0)} | noise)
    columns = {"a": a, "b": b, "c": c, "d": d, "t": 2 * a + b - c} | noise
    columns["d"][:30] = np.nan
    [found] = sums_in({name: x.round(2) for name, x in columns.items()})
    gaps = found.signed_weights @ [columns[name] for name in found.names]
    assert set(found.names) == {"t", "a", "b", "c"} and np.abs(gaps).max() < 1e-9
    [found] = sums_in({"one": share, "two": 100 - share, "a": a})
    assert (list(found.weights.values()), found.constant) == ([-1], 100)


def test_a_sum_that_once_failed_is_not_kept():
    a, b = 100 + np.random.default_rng(0).normal(size=(2, 200)).cumsum(axis=1)
    assert sums_in({"a": a, "b": b, "t": a + b})
    assert not sums_in({"a": a, "b": b, "t": a + b + 0.5 * (np.arange(200) == 3)})


@pytest.mark.parametrize("seed", range(5))
def test_balancing_is_the_conditional_mean_of_independent_normals(seed):
    rng = np.random.default_rng(seed)
    C, std, x = rng.normal(size=(3, 7)), rng.lognormal(size=(7, 1)), rng.normal(size=(7, 1))
    firmness = np.array([[Firmness.PUBLISHED] + [Firmness.FORECAST] * 6]).T
    V = np.diag((std**2 * (firmness == Firmness.FORECAST))[:, 0])
    expected = x - V @ C.T @ np.linalg.solve(C @ V @ C.T, C @ x)
    assert_allclose(
        Projection.of(C, std, firmness, np.ones((7, 1)))(x[:, :, None])[:, :, 0], expected
    )


def test_a_sum_is_found_beside_series_that_nearly_add_up():
    a, b, c, d = 1000 + 10 * np.random.default_rng(0).normal(size=(4, 200)).cumsum(axis=1)
    columns = {"t": a + b + d + c / 9, "ab": a + b + c / 9, "d": d, "a": a, "b": b}
    [found] = sums_in({name: x.round(1) for name, x in columns.items()})
    assert (found.total, found.weights) == ("t", {"ab": 1, "d": 1})


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("home - exports + imports + stocks", "exports, imports"),
        ("home + exports - imports - stocks", "stocks"),
        ("home - exports + imports - stocks", "exports, imports, stocks"),
    ],
)
def test_wrong_signs_are_named_although_the_levels_nearly_add_up(formula, named):
    rng, quarters = np.random.default_rng(0), pd.period_range("2005Q1", periods=60, freq="Q")
    walks = [80, 20, 21] * np.exp(
        (0.005 + [0.005, 0.01, 0.01] * rng.normal(size=(60, 3))).cumsum(0)
    )
    data = pd.DataFrame(walks, quarters, ["home", "exports", "imports"])
    data["stocks"] = 0.3 * rng.normal(size=60)
    data["gdp"] = data.eval("home + exports - imports + stocks") + 0.05 * rng.normal(size=60)
    with pytest.raises(tf.InputError, match=f"wrong sign on {named}: gdp is far closer"):
        tf.forecast(data, "gdp", totals=f"gdp = {formula}")
    assert len(
        tf.forecast(data, "gdp", totals="gdp = home + exports - imports", model="drift").parts
    )
