"""The default forecaster's shortcuts, against the formulas written out for one step at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from targetfactor import PTFA
from targetfactor.engines.forecaster.regression import Design, model_average, robust_precisions
from targetfactor.engines.forecaster.regressors import in_batches
from targetfactor.engines.forecaster.targeting import Pool, targeted_factors
from targetfactor.engines.forecaster.tuning import Tuning


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def conditioned(rows, prior, y, precision):
    """The density of y and the last row's forecast, from the covariance of all outcomes."""
    cov = rows * prior @ rows.T
    of_y = cov[:-1, :-1] + np.diag(1 / precision)
    return np.array([multivariate_normal(cov=of_y).pdf(y), cov[-1, :-1] @ np.linalg.solve(of_y, y)])


def test_the_average_weighs_each_member_by_its_density(rng):
    rows, series = rng.normal(size=(2, 21, 3)), rng.normal(size=(21, 4))
    y, precision = rng.normal(size=(2, 20)) + series[:-1, 0], rng.uniform(0.5, 2, (2, 20))
    priors, variance = rng.uniform(0.01, 1, (2, 5, 3)), np.array([0.3, 0.1])
    regressors, tuning = rows[:, :-1].swapaxes(1, 2), Tuning()
    pool = Pool.of(series, rng.normal(size=(4, 1)))
    found = model_average(
        Design(regressors, rows[:, -1], priors, pool, variance), y, precision, tuning
    )
    for i in range(2):
        odds, means = np.transpose([conditioned(rows[i], v, y[i], precision[i]) for v in priors[i]])
        likeliest = np.exp(np.average(np.log(priors[i]), axis=0, weights=odds))
        cov = rows[i] * likeliest @ rows[i].T
        of_y = cov[:-1, :-1] + np.diag(1 / precision[i])
        residuals = np.linalg.solve(of_y, y[i]) / precision[i]
        on_rest = targeted_factors(pool, residuals[None], precision[[i]], tuning.relevances)
        on_y = targeted_factors(pool, y[[i]], precision[[i]], tuning.relevances[-1:])
        factors, weights = (np.r_[a[0], b[0]] for a, b in zip(on_rest, on_y, strict=True))

        # Integrate over each factor's positive coefficient, on a grid.
        density, gain = multivariate_normal(cov=of_y).pdf, np.linalg.solve(of_y, cov[-1, :-1])
        coef = np.arange(0.0005, 4, 0.001)
        prior = 2 * multivariate_normal(cov=variance[i]).pdf(coef) * 0.001
        total, shift = density(y[i]), 0.0
        for factor, at_origin in zip(factors, weights @ series[-1], strict=True):
            mass = (
                prior * density(y[i] - coef[:, None] * factor) * tuning.targeted_odds / len(factors)
            )
            total, shift = total + mass.sum(), shift + mass @ coef * (at_origin - gain @ factor)
        assert found.mean[i] == pytest.approx(np.average(means, weights=odds) + shift / total, 1e-5)


def test_a_targeted_factor_is_the_estimators_and_has_not_seen_its_own_rows(rng):
    X = rng.normal(size=(101, 8))
    y = X[:-1, 0] + X[:-1, 1] / 2 + rng.normal(size=100)
    X, y = (X - X[:-1].mean(axis=0)) / X[:-1].std(axis=0), y - y.mean()
    pool, ones, powers = Pool.of(X, np.zeros((8, 0))), np.ones((1, 100)), (0.0, 2.0, 8.0)
    [factors], [weights] = targeted_factors(pool, y[None], ones, powers)
    for power, found in zip(powers, weights, strict=True):
        model = PTFA(1, relevance=power, target_weight=1e5).fit(X[:-1], y)
        assert_allclose(found / found[0], model.x_weights_[:, 0] / model.x_weights_[0], atol=1e-4)
    y[:20] = rng.normal(size=20)
    [others], _ = targeted_factors(pool, y[None], ones, powers)
    assert_allclose(others[:, :20] / others[:, :1], factors[:, :20] / factors[:, :1])


@pytest.mark.parametrize("n", [25, 200])
def test_a_steps_weights_are_those_of_its_own_pairs_alone(rng, n):
    regressors, y = rng.normal(size=(3, 2, n)), rng.standard_t(3, size=(3, n))
    seen, prior = rng.random((3, n)) < [[1.0], [0.9], [0.6]], rng.uniform(0.1, 1, (3, 1, 2))
    together = robust_precisions(regressors, y, seen, prior, Tuning())
    assert not together[~seen].any()
    for i, pairs in enumerate(seen):
        own = regressors[[i]][..., pairs], y[[i]][:, pairs], seen[[i]][:, pairs], prior[[i]]
        assert_allclose(together[i, pairs], robust_precisions(*own, Tuning())[0])


def test_errors_of_one_size_get_one_weight_up_to_the_windows_edges():
    y, seen = np.resize([2.0, -2.0], (1, 200)), np.ones((1, 200), dtype=bool)
    found = robust_precisions(np.zeros((1, 1, 200)), y, seen, np.ones((1, 1, 1)), Tuning())
    assert_allclose(found, 1 / 4)


def test_the_steps_end_at_the_first_with_too_few_pairs(rng):
    outcomes = rng.normal(size=(30, 15))
    outcomes[26, 9:] = np.nan
    steps, rows = map(np.concatenate, zip(*in_batches(outcomes), strict=True))
    assert steps.tolist() == list(range(1, 27))
    assert_allclose(rows, outcomes[:26])
