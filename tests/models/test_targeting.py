"""What relevance and full noise are for, on simulated data and out of sample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression

from targetfactor import PTFA, InputError, simulate

T = 200


def draws(design, count, **options):
    return [simulate(design, n_periods=2 * T, seed=seed, **options) for seed in range(count)]


def mean_r2(model, samples):
    return np.mean([model.fit(d.X[:T], d.y[:T]).score(d.X[T:], d.y[T:]) for d in samples])


def coverage(model, samples):
    inside = []
    for draw in samples:
        mean, std = model.fit(draw.X[:T], draw.y[:T]).predict(draw.X[T:], return_std=True)
        inside.append(np.abs(draw.y[T:] - mean) < 1.645 * std)
    return np.mean(inside)


def test_the_weak_factor_design_is_as_described():
    draw = simulate("weak-factor")
    assert (draw.X.shape, draw.y.shape, draw.factors.shape) == ((200, 100), (200, 1), (200, 5))
    long = simulate("weak-factor", n_periods=20_000, distraction=2.0)
    slopes = np.linalg.lstsq(long.factors, np.c_[long.X, long.y], rcond=None)[0].T
    assert_allclose(slopes, np.r_[long.x_loadings, [[1, 0, 0, 0, 0]]], atol=0.04)
    assert list(np.flatnonzero(long.x_loadings[:, 0])) == list(range(20))
    assert long.x_loadings[:, 1:].std() == pytest.approx(2.0, rel=0.1)


def test_the_weak_factor_design_takes_the_papers_sizes_if_they_are_given():
    draw = simulate("weak-factor", n_predictors=10, n_targets=3, n_factors=2)
    assert (draw.x_loadings.shape, draw.y_loadings.shape) == ((10, 2), (3, 2))


@pytest.mark.parametrize("distraction", [-1, np.nan, np.inf, "strong"])
def test_a_distraction_that_is_no_size_is_refused(distraction):
    with pytest.raises(InputError, match="distraction must be"):
        simulate("weak-factor", distraction=distraction)


@pytest.mark.slow
def test_one_factor_with_relevance_finds_the_weak_factor():
    samples = draws("weak-factor", 100)
    ours = mean_r2(PTFA(1, relevance=2), samples)
    pls = [mean_r2(PLSRegression(k), samples) for k in (1, 2, 3)]
    assert mean_r2(PTFA(1), samples[:20]) < 0.02
    assert ours > pls[0] + 0.03
    assert ours > max(pls) - 0.01


@pytest.mark.slow
def test_full_noise_keeps_up_with_pls_under_toeplitz_noise():
    samples = draws("toeplitz", 12)
    best_pls = max(mean_r2(PLSRegression(k), samples) for k in (1, 2, 3, 4))
    assert mean_r2(PTFA(2, noise="full"), samples) > best_pls - 0.01 > mean_r2(PTFA(2), samples)


def test_weights_are_nearly_equal_when_the_target_is_noise():
    def spread(noise):
        samples = draws("weak-factor", 20, noise=(1.0, noise))
        fits = (PTFA(1, relevance=2).fit(draw.X, draw.y) for draw in samples)
        return np.median([fit.relevance_.std() for fit in fits])

    assert spread(1000.0) < 0.2 and spread(1.0) > 1.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "model"),
    [("weak-factor", PTFA(1, relevance=2)), ("toeplitz", PTFA(2, noise="full"))],
)
def test_intervals_cover_about_as_often_as_they_say(design, model):
    assert 0.86 < coverage(model, draws(design, 8)) < 0.92
