"""Ordinary series that invite absurd forecasts, with the right answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
FIXTURES = Path(__file__).parent / "fixtures"
AS_RATE = pd.DataFrame({"series": ["CPI_MOM"], "published_as": ["pch"]})


def dated(values, frequency="M", end="2023-12-31"):
    periods = pd.period_range(end=end, periods=len(values), freq=frequency)
    return pd.Series(values, periods, name="y", dtype=float)


def case(name, horizons, **options):
    path = FIXTURES / f"{name}.csv"
    return tf.forecast(path, tf.read(path).names[0], horizons, **options)


def table(series, horizons, **options):
    return tf.forecast(series, "y", horizons, **options).forecasts


def codes(result):
    return [note.code for note in result.notes]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "right", "tolerance", "form"),
    [
        ("december-peak", {1: 539}, 0.01, "logs; seasons"),
        ("year-to-date", {1: 212, 12: 2514}, 0.04, "flows in a yearly total"),
        ("year-to-date-no-january", {2: 426, 12: 2514}, 0.04, "flows in a yearly total"),
        ("weekly-christmas", {7: 2975}, 0.03, "fixed dates"),
        ("seasonal-35-months", {2: 184, 10: 133}, 0.09, "seasons"),
        ("one-off-spike", {3: 100}, 0.02, "seasons"),
        ("easter", {3: 115, 4: 80}, 0.02, "Easter"),
        ("leap-february", {2: 2900}, 0.005, "leap days"),
        ("closed-on-sundays", {7: 0, 14: 0}, 0, "closed periods"),
        ("last-value-mistyped", {1: 674}, 0.01, "logs"),
        ("first-step-after-flat", {12: 4.8}, 0.01, "level"),
        ("constant", {1: 4.5, 12: 4.5}, 1e-9, "levels"),
        ("straight-line", {1: 61, 12: 72}, 1e-6, "levels"),
    ],
)
def test_the_answer_is_right_and_its_form_is_named(name, right, tolerance, form):
    found = case(name, list(right))
    rows, values = found.forecasts, np.array(list(right.values()))
    assert_allclose(rows["mean"], values, rtol=tolerance)
    assert ((rows["lower"] <= values) & (values <= rows["upper"])).all()
    assert form in found.coverage["forecast_from"][0]


def test_a_volatile_price_stays_positive():
    assert (case("volatile-price", [12, 36]).forecasts["lower"] > 0).all()


def test_the_oil_price_stays_positive(data_dir):
    raw = tf.read(data_dir / "fred-md/fred-md-2026-03.csv").to_frame(raw=True)[:"2016-01"]
    found = tf.forecast(raw, "OILPRICEx", 12, events="OILPRICEx<0")
    assert found.probabilities["probability"][0] == 0


def test_what_can_only_be_positive_stays_so(rng):
    assert case("falling-to-zero", [1, 12]).forecasts["lower"].min() == 0
    assert table(dated(rng.poisson(0.7, 80)), 1)["lower"][0] == 0
    unemployment = 8 + 0.15 * rng.normal(size=200).cumsum()
    assert table(dated(unemployment), 600, quantiles=[0.01])["lower"][0] >= 0


def test_a_rate_that_has_fallen_near_zero_may_cross_it(rng):
    rate = np.linspace(5, 0.3, 150) + 0.1 * rng.normal(size=150)
    assert rate.min() > 0 > table(dated(rate), 24)["lower"][0]


def test_a_share_that_keeps_reaching_100_stays_below(rng):
    assert table(dated(rng.normal(97, 3, 100).clip(max=100)), 1)["upper"][0] == 100


@pytest.mark.slow
def test_a_nowcast_may_take_a_positive_rate_below_zero(rng):
    x = np.r_[rng.normal(size=119).clip(-2, 2), -7]
    frame = dated(8 + 2 * x + 0.2 * rng.normal(size=120)).to_frame()
    frame = frame.assign(**{name: x + 0.1 * rng.normal(size=120) for name in "abc"})
    frame.iloc[-1, 0] = np.nan
    assert table(frame, 0)["mean"][0] < -3


@pytest.mark.parametrize(("frequency", "year", "years"), [("W", 52.18, 5), ("D", 365.25, 3)])
def test_a_yearly_pattern_is_found_in_weeks_and_days(rng, frequency, year, years):
    n, half = round(years * year), round(year / 2)
    truth = 10 - 10 * np.cos(2 * np.pi * np.arange(n + half) / year)
    found = table(dated(truth[:n] + 2 * rng.normal(size=n), frequency), [1, half])
    assert_allclose(found["mean"], truth[[n, -1]], atol=1.5)
    assert (found["std"] < 3).all()


def test_the_lunar_new_year_moves_between_january_and_february(rng):
    days = "01-22 02-09 01-29 02-18 02-07 01-26 02-14 02-03 01-23 02-10 01-31 02-19 02-08 01-28"
    days += " 02-16 02-05 01-25 02-12 02-01 01-22 02-10 01-29"
    starts = [f"{2004 + i}-{day}" for i, day in enumerate(days.split())]
    off = pd.DatetimeIndex(np.concatenate([pd.date_range(start, periods=7) for start in starts]))
    months = pd.period_range("2004-01", "2025-02", freq="M")
    truth = 100 - 3.0 * off.to_period("M").value_counts().reindex(months, fill_value=0)
    for end in ("2022-12", "2023-12"):
        past = (truth + rng.normal(size=len(truth)))[:end].rename("y")
        assert_allclose(table(past, [1, 2])["mean"], truth[end:][1:3], atol=2.5)


def test_slow_growth_does_not_turn_into_a_lasting_fall():
    assert (case("slow-growth-gdp", [1, 2, 3], per="year", units="yoy").forecasts["mean"] > 0).all()


def test_the_interval_after_a_broken_peg_holds_both_levels():
    row = case("broken-peg", 12).forecasts.iloc[0]
    assert row["lower"] < 6.3 and row["upper"] > 15


def test_a_first_step_leaves_the_interval_narrow():
    row = case("first-step-after-flat", 12).forecasts.iloc[0]
    assert 4 < row["lower"] < 4.5 and row["upper"] < 5.6


@pytest.mark.parametrize(
    ("name", "fate"),
    [
        ("first-step-after-flat", "takes it to last"),
        ("broken-peg", "takes it to pass"),
    ],
)
def test_a_note_says_what_became_of_a_jump(name, fate):
    found = case(name, 1)
    assert "outliers-set-aside" not in codes(found)
    assert any("in 2024-12, is a jump" in text and fate in text for text in found.warnings)


@pytest.mark.parametrize(("at", "is_total"), [(-1, False), (-2, False), (-1, True)])
def test_a_slipped_decimal_point_is_put_back(rng, at, is_total):
    clean = dated(100 + rng.normal(size=100).cumsum(), end="2023-06")
    clean = clean.groupby(clean.index.year).cumsum()[4:] if is_total else clean
    slipped = clean.copy()
    slipped.iloc[at] *= 10
    found = tf.forecast(slipped, "y", [1, 12], units="growth")
    assert_allclose(found.forecasts["mean"], table(clean, [1, 12], units="growth")["mean"])
    assert any(f"in {clean.index[at]} was read as" in text for text in found.warnings)


@pytest.mark.parametrize("model", ["auto", "ar", "random-walk"])
@pytest.mark.parametrize("factor", [10, 0.001])
def test_the_interval_holds_a_latest_slip_that_may_be_a_devaluation(rng, model, factor):
    series = dated(100 + rng.normal(size=100).cumsum())
    usual = series.iloc[-1]
    series.iloc[-1] *= factor
    rows, (low, high) = table(series, [1, 12], model=model), sorted([usual, usual * factor])
    assert_allclose(rows["mean"], usual, rtol=0.1)
    assert (
        (rows["lower"] > 0).all() and (rows["lower"] < low).all() and (rows["upper"] > high).all()
    )
    assert np.isfinite(table(series, 13, model=model, units="yoy")["upper"][0])


def test_a_nowcast_allows_for_it_too(rng):
    x = 100 + rng.normal(size=100).cumsum()
    frame = dated(x + 0.1 * rng.normal(size=100)).to_frame().assign(x=x)
    frame.iloc[-2:, 0] *= [10, np.nan]
    row = tf.nowcast(frame, "y").nowcast.iloc[0]
    assert row["lower"] < x[-1] and row["upper"] > 10 * x[-1]


@pytest.mark.parametrize(("at", "upper"), [(-2, np.nan), (-1, 200)])
def test_a_slip_that_a_later_value_or_a_stated_bound_proves_leaves_the_interval(rng, at, upper):
    clean = dated(100 + rng.normal(size=100).cumsum())
    slipped, spec = clean.copy(), pd.DataFrame({"series": ["y"], "upper": [upper]})
    slipped.iloc[at] *= 10
    assert_allclose(*(table(each, 1, spec=spec)["std"] for each in (slipped, clean)))


def test_a_jump_in_january_is_no_lunar_new_year(rng):
    row = table(dated(np.r_[rng.normal(100, 0.5, 60), 120], end="2015-01"), 1).iloc[0]
    assert 99 < row["mean"] < 121 and row["upper"] > 115


def test_a_wage_that_steps_each_january_goes_on_stepping():
    wage = dated(np.repeat([5, 5.5, 6, 7.25, 8, 9, 10], 12))
    assert table(wage, 1)["mean"][0] == pytest.approx(11, abs=0.4)


def test_a_recent_slope_is_not_carried_on_for_years(rng):
    moves = np.r_[np.zeros(1500), np.linspace(0, 0.02, 120)] + 0.02 * rng.normal(size=1620)
    series = dated(np.exp(moves.cumsum()), "B")
    assert table(series, 600)["mean"][0] < 3 * series.iloc[-1]


def test_a_redenomination_is_followed(rng):
    prices = 100 * np.exp(rng.normal(0.002, 0.004, 120).cumsum()) / np.r_[[1] * 114, [1000] * 6]
    row = table(dated(prices), 12).iloc[0]
    assert row["lower"] > 0 and row["mean"] == pytest.approx(prices[-1], rel=0.1)


def test_growth_on_a_missing_january_rests_on_its_flow(rng):
    totals = dated(rng.normal(100, 2, (8, 12)).cumsum(axis=1).ravel())
    assert abs(table(totals[totals.index.month > 1], 1, units="yoy")["mean"][0]) < 5


def test_a_series_of_zeros_is_answered():
    assert 0 <= table(dated(np.zeros(30)), 1)["mean"][0] < 0.05


def test_accelerating_inflation_is_followed(rng):
    rates = np.r_[np.full(60, 2.0), np.geomspace(2, 23, 36)] * rng.normal(1, 0.08, 96)
    found = table(dated(np.cumprod(1 + rates / 100)), [1, 6], transform={"y": "pch"})
    assert (found["mean"] > 19).all() and (found["lower"] > 0).all()


@pytest.mark.parametrize("n", [8, 14])
def test_a_short_series_gets_a_wide_answer(rng, n):
    row = table(dated(100 + (2 + 3 * rng.normal(size=n)).cumsum(), "Y"), 5).iloc[0]
    assert 100 < row["mean"] < 160 and row["std"] > 3 * 5**0.5


def test_a_rate_has_no_growth_until_it_is_said_to_be_one():
    with pytest.raises(tf.InputError, match="published_as"):
        case("cpi-as-rate", 1, units="yoy")
    rates = pd.read_csv(FIXTURES / "cpi-as-rate.csv")["CPI_MOM"]
    [monthly] = case("cpi-as-rate", 1, spec=AS_RATE).forecasts["mean"]
    [yearly] = case("cpi-as-rate", 1, spec=AS_RATE, units="yoy").forecasts["mean"]
    assert yearly == pytest.approx(100 * np.prod(1 + np.r_[rates[-11:], monthly] / 100) - 100)
    assert rates[-24:].min() < monthly < rates[-24:].max()


@pytest.mark.parametrize("code", ["pch", "pca", "pc1", "cch", "5", "2"])
def test_compounding_gives_back_the_published_values(rng, code):
    levels = dated(100 * np.exp(rng.normal(0.003, 0.01, 60).cumsum()))
    published = tf.read(levels, transform={"y": code}).to_frame().dropna()
    spec = pd.DataFrame({"series": ["y"], "published_as": [code]})
    assert_allclose(tf.read(published, spec=spec).to_frame().dropna(), published)


def test_a_scenario_for_a_rate_is_given_as_rates():
    scenario = pd.DataFrame(
        {"CPI_MOM": [0.5, 0.1]}, pd.period_range("2025-01", periods=2, freq="M")
    )
    found = case("cpi-as-rate", [1, 2], spec=AS_RATE, scenario=scenario)
    assert_allclose(found.scenario["mean"], [0.5, 0.1], atol=1e-6)
    later = case("cpi-as-rate", 2, spec=AS_RATE, scenario=scenario[1:]).scenario
    assert later["mean"][0] == pytest.approx(0.1)
    with pytest.raises(tf.InputError, match="2025Q1 is ambiguous"):
        case("cpi-as-rate", 2, spec=AS_RATE, assume={"CPI_MOM": {"2025Q1": 0.3}})


@pytest.mark.parametrize("kind", ["working days", "past today", "far past the rest"])
def test_future_values_leave_the_origin_at_the_present(rng, kind):
    frame = dated(rng.normal(size=100)).to_frame()
    months = pd.period_range(
        frame.index[0], "2090" if kind == "past today" else "2025-12", freq="M"
    )
    ahead = rng.normal(size=len(months))
    if kind == "working days":
        ahead = [len(pd.bdate_range(month.start_time, month.end_time)) for month in months]
    if kind == "far past the rest":
        frame = frame.assign(a=rng.normal(size=100), b=rng.normal(size=100))
    ahead = pd.Series(ahead, months, name="ahead")
    found = tf.forecast([frame, ahead], "y")
    assert "future-values" in codes(found)
    assert found.forecasts.equals(table([frame, ahead[:"2023-12"]], 1))


@pytest.mark.slow
def test_the_quarterly_past_of_a_monthly_target_counts_as_averages(rng):
    growth = np.convolve(rng.normal(size=245), np.ones(6) / 6, "valid")
    truth = dated(100 * np.exp(np.cumsum(growth) / 100))
    y = truth.copy()
    y[:228] = np.where(
        np.arange(228) % 3, np.nan, truth[:228].groupby(np.arange(228) // 3).transform("mean")
    )
    frame = y[:-1].to_frame().reindex(y.index)
    frame = frame.assign(**{name: growth + 0.1 * rng.normal(size=240) for name in "abc"})
    found = tf.nowcast(frame, "y", transform={"y": "cch"})
    assert found.nowcast["mean"][0] == pytest.approx(growth[-1], abs=0.15)
    assert "nowcast-mostly-mean" not in codes(found)
    assert any("count as averages" in text for text in found.warnings)


def test_annualised_growth_after_a_crash_stays_above_minus_100(rng):
    levels = dated(100 * np.exp(np.r_[rng.normal(0.005, 0.005, 99), -0.3].cumsum()), "Q")
    for options in ({"units": "growth"}, {"transform": {"y": "pca"}}):
        lower = table(levels, [1, 2], **options)["lower"]
        assert (lower > -100).all() and (lower < -10).all()


@pytest.mark.slow
def test_a_month_of_one_sunday_counts_for_little():
    fixtures = FIXTURES.parents[1] / "paths/fixtures"
    daily = pd.read_csv(fixtures / "partial-daily.csv", index_col=0, parse_dates=True)
    gdp, options = fixtures / "partial-gdp.csv", {"transform": {"gdp": "pca"}}
    assert tf.nowcast([daily, gdp], "gdp", **options).nowcast["mean"][0] == pytest.approx(1, abs=1)
    index = tf.index([daily, gdp], "gdp", **options).index.iloc[:, -1]
    assert abs(index.iloc[-1] - index.mean()) < 2 * index.std()


@pytest.mark.slow
def test_the_rest_of_an_unfinished_month_widens_the_nowcast(rng):
    days = pd.bdate_range("2005-01-03", "2019-08-30")
    stds = []
    for walk in 50 + 0.1 * rng.normal(size=(5, len(days))).cumsum(axis=1):
        daily = pd.Series(walk, days, name="x")
        y = daily.groupby(days.to_period("M")).mean().rename("y")[:-1]
        stds.append([table([y, daily[: f"2019-08-{day:02}"]], 0)["std"][0] for day in (5, 15, 27)])
    # With k of 22 days to go, the average of a random walk has this standard deviation.
    # One interval follows the size of the latest errors, so the test takes the middle of several.
    exact = [0.1 * np.linalg.norm(np.arange(k + 1)) / 22 for k in (19, 11, 3)]
    assert_allclose(np.median(stds, axis=0), exact, rtol=0.4)


def test_prices_after_a_high_inflation_are_not_taken_to_revert(rng):
    for _ in range(4):
        monthly = np.maximum(4 * np.exp(-np.arange(180) / 20), 0.1) + 0.1 * rng.normal(size=180)
        prices = dated(100 * np.exp(monthly.cumsum() / 100))
        assert 0 < table(prices, 12, units="yoy")["mean"][0] < 3


def test_the_large_values_of_an_intermittent_series_count_in_its_mean(rng):
    draws = (rng.random((20, 240)) < 0.3) * rng.exponential(50, (20, 240))
    ratios = [table(dated(each), 12)["mean"][0] / each.mean() for each in draws]
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
