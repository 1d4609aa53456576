"""Random combinations of options and gaps, each checked against the dense oracle."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle

from targetfactor import PTFA, simulate

pytestmark = pytest.mark.filterwarnings("ignore")


def close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-8, atol=1e-8)


def draw_case(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    k, q, p = pick(1, 2, 3), pick(1, 2, 4), pick(6, 9)
    scheme = pick(None, None, "mean", "sum", "growth", (0.5, 0.0, 0.2, 0.3))
    counts = [1] * 48 if scheme is None else pick([3] * 16, [2, 4, 3, 3] * 4)
    n, T = len(counts) * 3 // 4, 36
    root = np.tril(rng.normal(size=(k, k))) * 0.3 + np.eye(k)
    slow = pick(None, None, {0: (3, "growth"), 1: (3, "growth"), 4: (2, "mean")})
    options = {
        "n_components": k,
        "factor_lags": pick(0, 1, 2),
        "aggregation": scheme,
        "predictor_aggregation": slow,
        "volatility": pick(None, None, 0.9, (0.8, 0.95)),
        "noise": pick("isotropic", "diagonal"),
        "prior_cov": pick(None, root @ root.T),
        "target_weight": pick(None, None, None, 2.0),
        "shrinkage": pick(None, None, 3.0),
        "solver": pick("auto", "auto", "em"),
        "max_iter": pick(4, 12),
    }
    draw = simulate(
        "dynamic",
        n_periods=48,
        n_predictors=p,
        n_targets=q,
        missing=pick((0, 0), (0.2, 0.2)),
        seed=seed,
    )
    X, Y = draw.X * 3 + 10, draw.y[np.cumsum(counts) - 1] / 50 - 1
    if pick(False, True):
        X[[5, 40]], X[-2:, :3] = np.nan, np.nan
    for column, (length, _) in (slow or {}).items():
        X[np.arange(48) % length != length - 1, column] = np.nan
    C = pick(None, rng.normal(2, 3, (len(Y), 2)))

    def part(rows):
        return {
            "periods": None if scheme is None else counts[rows],
            "controls": None if C is None else C[rows],
        }

    model = PTFA(**options).fit(X[:T], Y[:n], **part(slice(n)))
    effect = np.zeros_like(Y) if C is None else (C - C[:n].mean(axis=0)) @ model.control_coef_.T
    return SimpleNamespace(
        model=model,
        X=X,
        Y=Y,
        T=T,
        n=n,
        counts=counts,
        effect=effect,
        slow=slow,
        new=part(slice(n, None)),
    )


@pytest.fixture(params=range(80), scope="module")
def case(request):
    return draw_case(request.param)


def test_fit_matches_the_oracle(case):
    model, T, n = case.model, case.T, case.n
    oracle = Oracle(model, case.X[:T], case.Y[:n], case.counts[:n], case.effect[:n], case.slow)
    close(model.log_likelihood_, oracle.log_likelihood())
    mean, cov = oracle.factors()
    close(model.factors_, mean)
    close(model.factor_cov_, cov)
    close(model.fitted_values_, oracle.targets()[0])
    if model.volatility is None:
        assert np.diff(model.log_likelihood_path_).min(initial=0) > -1e-8


def test_new_rows_match_the_oracle(case):
    model, T, n = case.model, case.T, case.n
    blind = case.Y.copy()
    blind[n:] = np.nan
    oracle = Oracle(model, case.X, blind, case.counts, case.effect, case.slow)
    mean, cov = model.predict(case.X[T:], return_cov=True, **case.new)
    expected = oracle.targets(filtered=True)
    close(mean, expected[0][n:])
    close(cov, expected[1][n:])
    close(model.transform(case.X[T:], periods=case.new["periods"]), oracle.factors(True)[0][T:])

    oracle = Oracle(model, case.X, case.Y, case.counts, case.effect, case.slow)
    for method, filtered in ((model.smooth, False), (model.filter, True)):
        found = method(case.X[T:], case.Y[n:], **case.new)
        mean, cov = oracle.factors(filtered)
        close(found.factors, mean[T:])
        close(found.factor_cov, cov[T:])
        close(found.fitted, oracle.targets(filtered)[0][n:])


def test_conditional_forecasts_match_the_oracle(case):
    model, T, n = case.model, case.T, case.n
    X, Y = case.X.copy(), case.Y.copy()
    X[T + 6 :], X[T:, 1::2], Y[n + 1 :] = np.nan, np.nan, np.nan
    found = model.forecast(12, X[T : T + 6], Y[n : n + 1], **case.new)
    oracle = Oracle(model, X, Y, case.counts, case.effect, case.slow)
    mean, cov = oracle.targets()
    close(found.targets[1:], mean[n + 1 :])
    close(found.target_cov[1:], cov[n + 1 :])
    close(found.factor_cov, oracle.factors()[1][T:])
