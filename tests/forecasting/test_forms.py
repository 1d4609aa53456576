"""Seeded series of many forms: the default is near the best naive forecast, and moves smoothly."""

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose, assert_array_equal

import targetfactor as tf
from targetfactor.data.calendars import Calendar
from targetfactor.data.edge import completed
from targetfactor.data.series import Series

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
AHEAD = 12


def drawn(kind, seed):
    """Return a series with a random size, phase and length, and the length of its cycle."""
    rng = np.random.default_rng([seed, len(kind)])
    frequency, cycle = {"weekly": ("W", 52), "closed": ("D", 7)}.get(kind, ("M", 12))
    n = AHEAD + rng.integers(3 * cycle, 10 * cycle) + 60 * (cycle == 7)
    periods = pd.period_range(pd.Period("1995-01-01", frequency) + rng.integers(150), periods=n)
    t, e, phase = np.arange(n), rng.normal(size=n), rng.integers(cycle)
    seasons, growth = np.resize(rng.normal(size=cycle), n), np.exp((0.004 + 0.01 * e).cumsum())
    months_of_easter = [easter(year).month for year in periods.year]
    values = {
        "multiplicative": lambda: growth * np.exp(0.2 * seasons),
        "additive": lambda: 0.02 * t + 3 * seasons + 0.5 * e,
        "total": lambda: pd.Series(growth).groupby((t + phase) // 12).cumsum().to_numpy(),
        "price": lambda: np.exp(0.12 * e.cumsum()),
        "spike": lambda: 20 + 2 * seasons + 0.5 * e + 30 * (t == n - AHEAD - 1 - phase),
        "shift": lambda: 20 + e + 25 * (t > n // 2),
        "counts": lambda: rng.poisson(2 * np.exp(0.5 * seasons)),
        "easter": lambda: 50 + 10 * (periods.month == months_of_easter) + e,
        "weekly": lambda: 30 + 8 * np.cos(2 * np.pi * (t + phase) / 52.18) + e,
        "closed": lambda: (20 + 3 * seasons + e) * (t % 7 != phase),
    }[kind]()
    size = 1 if kind == "counts" else 10 ** rng.uniform(-3, 9)
    return pd.Series(size * values, periods, name="y", dtype=float), cycle


KINDS = [
    "multiplicative",
    "additive",
    "total",
    "price",
    "spike",
    "shift",
    "counts",
    "easter",
    "weekly",
    "closed",
]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_default_is_near_the_best_naive_forecast_and_covers(kind):
    errors, inside, steps = [], [], np.arange(AHEAD)
    for seed in range(10, 30):
        series, cycle = drawn(kind, seed)
        past, actual = series.to_numpy()[:-AHEAD], series.to_numpy()[-AHEAD:]
        found = tf.forecast(series[:-AHEAD], "y", steps + 1).forecasts
        drift = past[-1] + (steps + 1) * np.diff(past).mean()
        forecasts = found["mean"], past[-1], past.mean(), drift, past[steps % cycle - cycle]
        errors.append([np.abs(actual - each).mean() for each in forecasts])
        inside.append((found["lower"] <= actual) & (actual <= found["upper"]))
    errors = np.array(errors)
    # Each series' rival is picked with hindsight.
    ratios = errors[:, 0] / errors[:, 1:].min(axis=1)
    assert np.median(ratios) < 1.35 and ratios.max() < 4
    assert np.mean(inside) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("part", ["seasons", "logs", "reversion", "jump"])
def test_a_small_change_in_the_data_makes_a_small_change_in_the_forecast(part):
    """The data moves from one form to another. A switch would survive zooming in on its step."""
    t, e = np.arange(96), np.random.default_rng(1).normal(size=96)
    walk = 5 + np.cumsum(0.1 + 0.3 * e)
    ends = {
        "seasons": (50 + e, 50 + e + 2.5 * np.sin(t * np.pi / 6)),
        "logs": (walk, walk**2 / walk[-1]),
        "reversion": (50 + 2 * e, 50 + e.cumsum()),
        "jump": (50 + e, 50 + e + 16 * (t == 95)),
    }[part]
    periods = pd.period_range("2010-01", periods=96, freq="M")

    def answer(share):
        series = pd.Series(ends[0] + share * (ends[1] - ends[0]), periods, name="y")
        return tf.forecast(series, "y", [4, 12]).forecasts[["mean", "std"]].to_numpy()

    shares = np.linspace(0, 1, 17)
    for _ in range(3):
        answers = np.array([answer(share) for share in shares])
        steps = (np.abs(np.diff(answers, axis=0)) / answers[1:, :, 1:]).max(axis=(1, 2))
        shares = np.linspace(*shares[steps.argmax() :][:2], 6)
    assert steps.max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["multiplicative", "total", "easter", "closed"])
def test_no_weight_looks_ahead(kind):
    series, _ = drawn(kind, 0)
    frame = series.to_frame().assign(x=drawn(kind, 0)[0].to_numpy()[::-1])
    options = {"models": "auto", "first_origin": frame.index[-8]}
    honest = tf.backtest(frame, "y", 2, **options).forecasts
    alone = tf.forecast(frame[:-6], "y", 2).forecasts
    frame.iloc[-6:] *= -50
    scrambled = tf.backtest(frame, "y", 2, **options).forecasts
    assert_array_equal(honest[["mean", "std"]][:2], scrambled[["mean", "std"]][:2])
    assert_allclose(honest["mean"][1], alone["mean"][0])


@pytest.mark.parametrize(
    ("stated", "form"),
    [
        ({}, "logs; seasons;"),
        ({"transformation": [2]}, "levels; seasons;"),
        ({"seasonal": ["no"]}, "seasons"),
    ],
)
def test_a_specification_settles_the_form(stated, form):
    e = np.random.default_rng(0).normal(size=240)
    values = np.exp(2 + np.cumsum(0.01 + 0.01 * e) + 0.1 * np.resize(e[:12], 240))
    series = pd.Series(values, pd.period_range("2000-01", periods=240, freq="M"), name="y")
    found = tf.forecast(series, "y", spec=pd.DataFrame({"series": ["y"], "group": "a", **stated}))
    assert (form in found.coverage["forecast_from"][0]) == ("seasonal" not in stated)


@pytest.mark.slow
def test_a_predictor_that_is_a_yearly_total_is_used_by_its_flows(tmp_path):
    rng, months = np.random.default_rng(0), pd.period_range("2005-01", periods=181, freq="M")
    signal = rng.normal(size=181)
    flows = pd.DataFrame(10 + signal[:, None] + 0.2 * rng.normal(size=(181, 3)), months, [*"abc"])
    frame = flows.groupby(months.year).cumsum().assign(y=np.r_[signal[:-1], np.nan])
    found = tf.nowcast(frame, "y")
    assert found.nowcast["mean"][0] == pytest.approx(signal[-1], abs=0.35)
    assert "flows in a yearly total" in found.coverage["transformation"][0]
    found.model.save(tmp_path / "model.tfm")
    again = tf.nowcast(frame, "y", model=tf.load(tmp_path / "model.tfm"))
    assert_allclose(again.nowcast["mean"], found.nowcast["mean"])


@pytest.mark.parametrize(("root", "kept"), [(0.0, 0.1), (1.0, 1.0)])
def test_an_unfinished_month_counts_for_what_it_is_worth(root, kept):
    """Two high days say little of a month of noise, and much of a random walk's."""
    e, weeks, months = np.random.default_rng(0).normal(size=5000), Calendar("B"), Calendar("M")
    values = 500 + (e.cumsum() if root else e)
    last = int(weeks.ends(months, np.array([600]))[0]) + 2

    def average(values):
        series = Series("x", weeks, last - 4999, values, "")
        return completed(series, months).averaged(months).values[-1]

    raised = values + 10 * (np.arange(5000) >= 4998)
    assert (average(raised) - average(values)) / 10 == pytest.approx(kept, abs=0.35)
