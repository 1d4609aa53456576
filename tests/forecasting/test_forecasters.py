"""What each forecaster returns besides its prediction."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import Ridge

from targetfactor import forecast
from targetfactor.forecasting.forecasters.registry import FORECASTERS, resolve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def problem_for(monkeypatch):
    """The problem that `forecast` poses for some data and arguments."""

    def posed(data, *arguments, **options):
        problems = []
        monkeypatch.setitem(
            FORECASTERS, "spy", lambda p: problems.append(p) or FORECASTERS["mean"](p)
        )
        forecast(data, "y", *arguments, model="spy", **options)
        return problems[0]

    return posed


@pytest.mark.parametrize("trend", [0, 3])
@pytest.mark.parametrize("model", [*FORECASTERS, Ridge()], ids=str)
def test_the_equation_gives_the_prediction(monthly, problem_for, model, trend):
    monthly["y"] += 5 + trend * np.arange(120)
    monthly.iloc[-1, :2] = monthly.iloc[30, 0] = monthly.iloc[::9, 3] = np.nan
    problem = problem_for(monthly, 2)
    [forecaster] = resolve([model]).values()
    fitted = forecaster(problem)
    equation = fitted.equation
    assert len(set(equation.names)) == len(equation.coefficients) == len(equation.at_origin)
    linear = equation.intercept + equation.coefficients @ equation.at_origin
    assert linear + equation.remainder == pytest.approx(fitted.prediction.mean, rel=1e-8)
    assert bool(equation.remainder) == (model == "auto" or model not in FORECASTERS)
    assert len(fitted.rows) == len(fitted.errors) and set(fitted.rows) <= set(problem.rows)
    assert 0.5 < np.sqrt(np.mean(fitted.errors**2)) / fitted.prediction.std < 1.2


def test_the_autoregression_is_statsmodels_with_its_best_bic(monthly, problem_for):
    monthly["y"] += 0.8 * monthly["y"].shift(2).fillna(0)
    fitted = FORECASTERS["ar"](problem_for(monthly, lags=5))
    lags = pd.concat([monthly["y"].shift(lag) for lag in range(5)], axis=1).to_numpy()[4:-1]
    design, outcome = sm.add_constant(lags), monthly["y"].to_numpy()[5:]
    peer = min((sm.OLS(outcome, design[:, :n]).fit() for n in range(1, 7)), key=lambda fit: fit.bic)
    assert_allclose([fitted.equation.intercept, *fitted.equation.coefficients], peer.params)
    assert_allclose(fitted.errors, peer.resid, atol=1e-10)
    assert fitted.equation.names[0] == "own lag 0"


def test_overlapping_errors_widen_the_means_interval_by_newey_and_west(monthly):
    row = forecast(monthly, "y", 6, model="mean").forecasts.iloc[0]
    outcome = monthly["y"].to_numpy()[6:]
    hac = {"cov_type": "HAC", "cov_kwds": {"maxlags": 5, "use_correction": True}}
    peer = sm.OLS(outcome, np.ones(114)).fit(**hac)
    assert row["std"] ** 2 == pytest.approx((peer.scale + peer.bse[0] ** 2) * 113 / 111)


def test_ridge_is_scikit_learns_on_the_autoregressions_residuals(monthly, problem_for):
    monthly["y"] = monthly["a"].shift(1).fillna(0) - monthly["b"].shift(1).fillna(0) + monthly["y"]
    problem = problem_for(monthly)
    base, fitted = FORECASTERS["ar"](problem), FORECASTERS["ridge"](problem)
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
    fitted, X, y = FORECASTERS["pls"](problem), problem.predictors.values, problem.outcome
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
    assert_allclose(FORECASTERS["3prf"](problem).equation.coefficients, expected)
