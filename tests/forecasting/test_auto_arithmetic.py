"""The default forecaster's shortcuts, against the formulas written out for one step at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from targetfactor.engines.forecaster.regression import Design, model_average, robust_precisions
from targetfactor.engines.forecaster.regressors import in_batches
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
    rows, singles = rng.normal(size=(2, 21, 3)), rng.normal(size=(21, 4))
    y, precision = rng.normal(size=(2, 20)) + singles[:-1, 0], rng.uniform(0.5, 2, (2, 20))
    priors, single_variance = rng.uniform(0.01, 1, (2, 5, 3)), np.array([0.3, 0.1])
    regressors = rows[:, :-1].swapaxes(1, 2)
    design = Design(regressors, rows[:, -1], priors, singles, singles**2, single_variance)
    found = model_average(design, y, precision, single_odds=3.0)
    for i in range(2):
        data = y[i], precision[i]
        odds, means = np.transpose([conditioned(rows[i], v, *data) for v in priors[i]])
        likeliest = np.exp(np.average(np.log(priors[i]), axis=0, weights=odds))
        wider = np.r_[likeliest, single_variance[i]]
        members = [conditioned(np.c_[rows[i], x], wider, *data) * [3 / 4, 1] for x in singles.T]
        none = conditioned(rows[i], likeliest, *data)
        weights, forecasts = np.transpose([none, *members])
        shift = np.average(forecasts, weights=weights) - none[1]
        assert found.mean[i] == pytest.approx(np.average(means, weights=odds) + shift)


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
