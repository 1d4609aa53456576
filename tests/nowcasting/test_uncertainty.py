"""Intervals from past errors, cautions, quantiles, events, and the releases still to come."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle
from scipy.special import stdtrit
from scipy.stats import multivariate_normal, norm

from targetfactor import PTFA, InputError, nowcast, read
from targetfactor.data.panel import reading_of
from targetfactor.engines.nowcast.calibration import PastErrors, calibrated, past_errors
from targetfactor.engines.nowcast.model import NowcastModel
from targetfactor.models.prediction import Prediction

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def run(frame, **options):
    return nowcast(frame, "gdp", transform={"gdp": 2}, **options)


@pytest.mark.parametrize("n_summed", [1, 2])
def test_past_errors_are_those_of_nowcasts_from_the_same_edge_moved_back(vintage, n_summed):
    vintage["slow"] = vintage["a"].rolling(3).mean().where(vintage.index.month % 3 == 0)
    estimator = run(vintage, model=PTFA(2, factor_lags=1)).model
    model, series = NowcastModel.of(estimator), reading_of(read(vintage)).series
    dataset = model.dataset(series, "")
    quarter = pd.Period("2009Q4")
    average = model.infer(dataset.between(dataset.first, dataset.last + 4))
    periods = range(quarter.ordinal, quarter.ordinal + n_summed)
    errors = past_errors(average, 0, periods).errors
    assert np.isnan(errors[:n_summed]).all()
    growth = vintage["gdp"].dropna().diff()
    growth.index = growth.index.asfreq("Q")
    for back in (2, 7):
        earlier = vintage[: -3 * back].copy()
        earlier.iloc[-1, :3] = np.nan
        then = nowcast(earlier, model=estimator).nowcast.set_index("period")["mean"][:n_summed]
        assert errors[back] == pytest.approx((growth[then.index] - then).sum(), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("own_std", [1.4, 3.0])
def test_calibrated_intervals_cover_as_they_say_though_the_model_is_off(own_std):
    rng, inside = np.random.default_rng(0), []
    for _ in range(1500):
        agitation = rng.gamma(4, size=80)
        errors = 2 * rng.standard_t(6, 80) * np.sqrt((0.7 + 0.3 * agitation / 4) * 4 / 6)
        past = PastErrors(np.r_[np.nan, errors[1:]], agitation)
        _, std, df = calibrated(Prediction(0.0, own_std, 30.0), past)
        inside.append(abs(errors[0]) < std * stdtrit(df, 0.95) * np.sqrt(1 - 2 / df))
    assert 0.86 < np.mean(inside) < 0.94


def test_a_crisis_widens_the_interval_while_it_lasts_and_not_years_later():
    errors, own = np.r_[np.nan, np.random.default_rng(0).normal(size=79)], Prediction(0, 1, 30)

    def std(periods_ago):
        agitation, with_crisis = np.ones(80), errors.copy()
        agitation[periods_ago] = 400
        with_crisis[periods_ago] *= 20
        return calibrated(own, PastErrors(with_crisis, agitation)).std

    calm = calibrated(own, PastErrors(errors, np.ones(80))).std
    assert std(0) > 5 * calm and std(1) > 3 * calm and std(12) == pytest.approx(calm, rel=0.2)
    assert calibrated(own, PastErrors(errors[:6], np.ones(6))) == own


@pytest.mark.slow
@pytest.mark.parametrize("stored", [False, True])
def test_in_a_crash_the_interval_is_wide_and_the_headline_says_why(vintage, stored):
    calm = run(vintage)
    assert "experience" not in str(calm)
    vintage.iloc[-2, :8] -= 25 * vintage.iloc[:, :8].std() * np.sign(calm.model.x_loadings_[:, 0])
    found = run(vintage, model=calm.model if stored else None)
    assert found.nowcast["std"][0] > 4 * calm.nowcast["std"][0]
    assert "far outside the model's experience: in 2009-10" in str(found).splitlines()[1]
    assert any("far outside the model's experience" in note for note in found.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("transform", [{"gdp": 2}, None])
def test_quantiles_events_and_intervals_are_one_distribution(vintage, transform):
    vintage["gdp"] = 500 * np.exp(0.002 * vintage["gdp"] + np.linspace(0, 3, len(vintage)))
    first = nowcast(vintage, "gdp", transform=transform, quantiles=[0.95, 0.05, 0.3, 0.5])
    wide = first.quantiles.pivot_table("value", "horizon", "quantile")
    assert list(wide.index) == [0, 1]
    assert_allclose(wide[[0.05, 0.5, 0.95]], first.nowcast[["lower", "mean", "upper"]])
    events = [f"gdp<{wide[0.3][0]}", f"gdp>={wide[0.3][1]}"]
    found = nowcast(vintage, model=first.model, events=events)
    assert_allclose(found.probabilities["probability"][[0, 3]], [0.3, 0.7])
    assert "in 2009 Q4 is 30%" in str(found)


def test_by_then_allows_for_the_correlation_of_the_periods(vintage):
    vintage["gdp"] += np.linspace(0, 300, len(vintage))
    options = {"model": PTFA(2, factor_lags=1, tol=1e-9)}
    levels, changes = (nowcast(vintage, "gdp", transform=t, **options) for t in (None, {"gdp": 2}))
    limit = levels.nowcast["mean"].mean() + 1
    table = nowcast(vintage, model=levels.model, events=f"gdp>{limit}").probabilities
    (first, both), second = levels.nowcast["std"], changes.nowcast["std"][1]
    correlation = (first**2 + both**2 - second**2) / (2 * first * both)
    never = multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    expected = 1 - never.cdf(norm.ppf(1 - table["probability"]))
    assert_allclose(table["by_then"], [table["probability"][0], expected], atol=0.015)


def test_bad_quantiles_and_events_are_explained(vintage):
    with pytest.raises(InputError, match="between 0 and 1"):
        run(vintage, quantiles=[5])
    with pytest.raises(InputError, match="Did you mean 'gdp'"):
        run(vintage, events="GDP<0")


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"noise": "diagonal", "noise_lags": 1}, {"noise": "full"}])
def test_each_release_to_come_narrows_the_nowcast_as_the_oracle_says(vintage, options):
    vintage["h"] = vintage["h"].rolling(3).mean().where(vintage.index.month % 3 == 0)
    found = run(vintage, model=PTFA(2, factor_lags=1, max_iter=30, **options), period="2009Q4")
    frame = vintage.reindex(pd.period_range("2000-01", "2009-12", freq="M"))
    y = frame.pop("gdp")[2::3].diff().to_numpy()[:, None]

    def std(X):
        oracle = Oracle(
            found.model, X.values, y, [3] * 40, 0.0, {7: (3, "mean")}, (frame.values, y)
        )
        return oracle.targets()[1][-1, 0, 0] ** 0.5

    table = found.upcoming.set_index("series")
    assert len(table) == 8 and table["narrowing"].is_monotonic_decreasing
    assert list(table["reference"][[*"adh"]]) == ["2009-11", "2009-12", "2009Q4"]
    for name, month in (("a", "2009-11"), ("d", "2009-12"), ("h", "2009-12")):
        released = frame.copy()
        released.loc[month, name] = 0.0
        left = std(released) / std(frame)
        assert table["narrowing"][name] == pytest.approx(1 - left, abs=1e-9)
        assert table["std_after"][name] == pytest.approx(found.nowcast["std"][0] * left)


def test_a_series_that_has_ended_is_not_awaited(vintage):
    found = run(vintage.assign(e=vintage["e"][:"2007"]))
    assert set(found.upcoming["series"]) == set("abcdfgh")


@pytest.mark.slow
@pytest.mark.parametrize("names", ["ab", "abc"])
def test_a_small_panel_is_cautious_of_a_crash_in_one_series(vintage, names):
    small = vintage[[*names, "gdp"]].copy()
    assert "experience" not in str(run(small))
    small.loc["2009-10", "a"] = -40 * small["a"].std()
    assert "far outside the model's experience" in str(run(small))


def test_a_crash_in_both_of_two_predictors_is_an_event(vintage):
    small = vintage[["a", "b", "gdp"]].copy()
    small.loc["2009-10", ["a", "b"]] = -40 * small.std()
    assert run(small).contributions["contribution"].abs().max() > 5


@pytest.mark.slow
def test_an_event_that_seems_to_be_about_the_level_is_named(vintage):
    vintage["gdp"] += 1000
    assert any("about the change of gdp" in n for n in run(vintage, events="gdp>1010").warnings)
    assert not any("about the" in note for note in run(vintage, events="gdp<0").warnings)


@pytest.mark.slow
def test_a_series_whose_whole_past_has_moved_is_named(vintage):
    model, moved = run(vintage).model, vintage.assign(e=vintage["e"] + 3 * vintage["e"].std())
    for found in (nowcast(moved, model=model), run(moved, previous=vintage[:-1])):
        assert any("differs throughout" in note and "for e," in note for note in found.warnings)
    revised = vintage.assign(e=vintage["e"] * 1.1)
    assert not any("throughout" in note for note in nowcast(revised, model=model).warnings)
