"""The benchmarks, each against a peer or its textbook formula."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import Ridge

from targetfactor import forecast, simulate
from targetfactor.engines.benchmarks.direct import direct
from targetfactor.engines.benchmarks.validated import scikit_learn
from targetfactor.engines.registry import FORECASTERS, REGRESSIONS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def problem_for(monkeypatch):
    """The problem that `forecast` poses for some data and arguments."""

    def posed(data, *arguments, **options):
        problems = []
        spy = partial(
            direct, lambda problem: problems.append(problem) or REGRESSIONS["mean"](problem)
        )
        monkeypatch.setitem(FORECASTERS, "spy", spy)
        forecast(data, "y", *arguments, model="spy", **options)
        return problems[0]

    return posed


@pytest.mark.slow
@pytest.mark.parametrize("trend", [0, 3])
@pytest.mark.parametrize("model", [*REGRESSIONS, Ridge()], ids=str)
def test_the_equation_gives_the_prediction(monthly, problem_for, model, trend):
    monthly["y"] += 5 + trend * np.arange(120)
    monthly.iloc[-1, :2] = monthly.iloc[30, 0] = monthly.iloc[::9, 3] = np.nan
    problem = problem_for(monthly, 2)
    fitted = REGRESSIONS.get(model, partial(scikit_learn, model))(problem)
    equation = fitted.equation
    assert len(set(equation.names)) == len(equation.coefficients) == len(equation.at_origin)
    linear = equation.intercept + equation.coefficients @ equation.at_origin
    assert linear + equation.remainder == pytest.approx(fitted.prediction.mean, rel=1e-8)
    assert bool(equation.remainder) == (model not in REGRESSIONS)
    assert len(fitted.rows) == len(fitted.errors) and set(fitted.rows) <= set(problem.rows)
    assert 0.5 < np.sqrt(np.mean(fitted.errors**2)) / fitted.prediction.std < 1.2


def test_the_autoregression_is_statsmodels_with_its_best_bic(monthly, problem_for):
    monthly["y"] += 0.8 * monthly["y"].shift(2).fillna(0)
    fitted = REGRESSIONS["ar"](problem_for(monthly, lags=5))
    lags = pd.concat([monthly["y"].shift(lag) for lag in range(5)], axis=1).to_numpy()[4:-1]
    design, outcome = sm.add_constant(lags), monthly["y"].to_numpy()[5:]
    peer = min((sm.OLS(outcome, design[:, :n]).fit() for n in range(1, 7)), key=lambda fit: fit.bic)
    assert_allclose([fitted.equation.intercept, *fitted.equation.coefficients], peer.params)
    assert_allclose(fitted.errors, peer.resid, atol=1e-10)
    assert fitted.equation.names[0] == "(own lag) 0"


def test_overlapping_errors_widen_the_means_interval_by_newey_and_west(monthly):
    row = forecast(monthly, "y", 6, model="mean").forecasts.iloc[0]
    outcome = monthly["y"].to_numpy()[6:]
    hac = {"cov_type": "HAC", "cov_kwds": {"maxlags": 5, "use_correction": True}}
    peer = sm.OLS(outcome, np.ones(114)).fit(**hac)
    assert row["std"] ** 2 == pytest.approx((peer.scale + peer.bse[0] ** 2) * 113 / 111)


def test_ridge_is_scikit_learns_on_the_autoregressions_residuals(monthly, problem_for):
    monthly["y"] = monthly["a"].shift(1).fillna(0) - monthly["b"].shift(1).fillna(0) + monthly["y"]
    problem = problem_for(monthly)
    base, fitted = REGRESSIONS["ar"](problem), REGRESSIONS["ridge"](problem)
    X = problem.predictors.values[base.rows]
    penalties = np.geomspace(1e-3, 1e3, 25) * ((X - X.mean(axis=0)) ** 2).sum()
    peers = [Ridge(alpha).fit(X, base.errors) for alpha in penalties]

    def gcv(peer):
        squares = np.linalg.svd(X - X.mean(axis=0), compute_uv=False) ** 2
        free = base.prediction.df - (squares / (squares + peer.alpha)).sum()
        return ((base.errors - peer.predict(X)) ** 2).sum() / free**2

    assert_allclose(fitted.equation.coefficients[-9:], min(peers, key=gcv).coef_, atol=1e-10)


def test_pls_is_scikit_learns_and_is_judged_on_unseen_pairs(monthly, problem_for):
    problem = problem_for(monthly, 3, factors=2)
    fitted, X, y = REGRESSIONS["pls"](problem), problem.predictors.values, problem.outcome
    assert_allclose(
        fitted.equation.coefficients, PLSRegression(2, scale=False).fit(X[:-3], y).coef_[0]
    )
    first = fitted.rows[0]  # the outcomes of the two pairs before it were not yet known there
    early = PLSRegression(2, scale=False).fit(X[: first - 2], y[: first - 2])
    assert_allclose(fitted.errors, y[first:] - early.predict(X[first:-3]))


def test_the_three_pass_filter_has_kelly_and_pruitts_closed_form(monthly, problem_for):
    problem = problem_for(monthly, factors=1)
    X, y = problem.predictors.values[:-1], problem.outcome - problem.outcome.mean()
    X = X - X.mean(axis=0)
    W = X.T @ y - (X.T @ y).mean()
    expected = W * (W @ X.T @ y) / (W @ X.T @ X @ W)
    assert_allclose(REGRESSIONS["3prf"](problem).equation.coefficients, expected)


def test_the_random_walk_and_drift_have_their_textbook_intervals(raw):
    y, steps = raw["price"], np.array([1, 7])
    changes = y.diff().dropna()
    n = len(changes)
    walk, drift = (forecast(y, "price", steps, model=m).forecasts for m in ("random-walk", "drift"))
    spread = np.sqrt(steps * (changes**2).mean())
    assert_allclose(walk["upper"], stats.t.ppf(0.95, n, y.iloc[-1], spread))
    centre, spread = y.iloc[-1] + steps * changes.mean(), np.sqrt(steps * (1 + steps / n))
    assert_allclose(drift["upper"], stats.t.ppf(0.95, n - 1, centre, changes.std() * spread))


def test_last_year_repeats_growth_on_a_year_before_or_a_stationary_value(raw):
    found = forecast(raw, ["price", "a"], [1, 12, 20], model="last-year", units={"price": "yoy"})
    latest = 100 * raw["price"].pct_change(12).iloc[-1]
    assert_allclose(found.forecasts["mean"], [latest] * 3 + list(raw["a"].iloc[[-12, -1, -5]]))


@pytest.mark.parametrize("model", ["mean", "ar"])
@pytest.mark.parametrize("code", [2, 3])
def test_a_direct_models_level_adds_up_its_changes(model, code):
    noise = np.random.default_rng(0).normal(size=100)
    months = pd.period_range("2000-01", periods=100, freq="M")
    y = pd.Series(np.cumsum(np.cumsum(0.01 * noise) + 5), months, name="y")
    options = {"model": model, "transform": {"y": code}}
    levels = forecast(y, "y", range(1, 7), units="level", **options).forecasts["mean"]
    last = forecast(y, "y", 6, **options).forecasts["mean"][0]
    assert np.diff(levels, code - 1)[-1] == pytest.approx(last, abs=1e-9)
    if model == "mean":
        assert last == pytest.approx(np.diff(y, code - 1)[7 - code :].mean(), abs=1e-9)


def test_with_known_factors_ptfas_interval_is_that_of_least_squares():
    draw = simulate(n_periods=30, n_predictors=200, n_targets=1, n_factors=1, noise=(0.01, 1.0))
    frame = pd.DataFrame(draw.X, pd.period_range("2000-01", periods=30, freq="M"))
    frame["y"] = np.r_[0, draw.y[:-1, 0]]
    frame.iloc[-1, :-1] *= 3 / draw.factors[-1, 0]
    row = forecast(frame, "y", model="ptfa", factors=1, lags=0).forecasts.iloc[0]
    fit = sm.OLS(draw.y[:-1, 0], sm.add_constant(draw.factors[:-1])).fit()
    lower, upper = fit.get_prediction([[1, 3]]).conf_int(obs=True, alpha=0.1)[0]
    assert row["upper"] - row["lower"] == pytest.approx(upper - lower, rel=0.04)
