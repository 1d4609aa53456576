"""The parts beyond the paper find known parameters in long simulations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from targetfactor import PTFA, simulate


def autoregressions(rng, coefficients, T):
    return np.column_stack([lfilter([1], [1, -a], rng.normal(size=T)) for a in coefficients])


def with_gaps(rng, values, share=0.1):
    return np.where(rng.random(values.shape) < share, np.nan, values)


def growth(monthly):
    return lfilter(np.array([1, 2, 3, 2, 1]) / 3, [1], monthly, axis=0)[2::3]


@pytest.mark.slow
def test_blocks_and_serial_noise_with_gaps_and_a_quarterly_target():
    rng, T = np.random.default_rng(0), 9000
    blocks = np.c_[np.ones(11), np.arange(11) % 2 == 0].astype(bool)
    loadings, ar = rng.uniform(0.6, 1.2, (11, 2)) * blocks, np.linspace(-0.5, 0.7, 11)
    sizes = rng.uniform(0.5, 1, 11)
    Z = autoregressions(rng, [0.8, 0.4], T) @ loadings.T + sizes * autoregressions(rng, ar, T)
    options = {"factor_lags": 1, "noise": "diagonal", "noise_lags": 1, "standardize": False}
    model = PTFA(2, blocks=blocks, aggregation="growth", **options)
    model.fit(with_gaps(rng, Z[:, :10]), growth(Z[:, 10]), periods=3)
    assert_allclose(np.r_[model.x_loadings_, model.y_loadings_], loadings, atol=0.06)
    assert_allclose(model.noise_ar_, ar, atol=0.05)
    assert_allclose(np.r_[model.x_noise_variance_, model.y_noise_variance_], sizes**2, rtol=0.15)
    assert_allclose(model.transition_[0], np.diag([0.8, 0.4]), atol=0.04)


def one_factor(rng, T, p=8):
    factor = rng.normal(size=T)
    return factor, np.outer(factor, rng.uniform(0.7, 1.3, p)) + 0.7 * rng.normal(size=(T, p))


@pytest.mark.parametrize("drift", ["auto", 0.01])
def test_a_drifting_mean_its_steps_and_its_band(drift):
    rng, T = np.random.default_rng(1), 6000
    factor, X = one_factor(rng, T)
    mean = 5 + 0.1 * rng.normal(size=T).cumsum()
    model = PTFA(1, drift=drift).fit(X, mean + factor + rng.normal(size=T))
    assert model.drift_variance_ * model.y_scale_**2 == pytest.approx([0.01], rel=0.25)
    assert model.y_noise_variance_ * model.y_scale_**2 == pytest.approx([1], rel=0.06)
    assert 0.86 < np.mean(np.abs(model.drift_ - mean) < 1.645 * model.drift_std_) < 0.94
    assert abs(model.forecast(24).targets[-1, 0] - mean[-1]) < 0.8 < abs(mean.mean() - mean[-1])


def test_a_fixed_drift_is_relative_to_the_noise_and_auto_finds_none_where_there_is_none():
    rng = np.random.default_rng(2)
    factor, X = one_factor(rng, 1000)
    y = factor + rng.normal(size=1000)
    fixed = PTFA(1, drift=0.03).fit(X, y)
    assert_allclose(fixed.drift_variance_, 0.03 * fixed.y_noise_variance_)
    assert np.ptp(PTFA(1, drift="auto").fit(X, y).drift_) < 0.1


def test_student_t_predictors_have_their_scale_and_ignore_a_wild_new_cell():
    rng, T, loadings = np.random.default_rng(3), 5000, np.linspace(0.5, 1.5, 20)
    factor = rng.normal(size=T)
    X = np.outer(factor, loadings) + 0.8 * rng.standard_t(4, (T, 20))
    y = factor + rng.normal(size=T)
    model = PTFA(1, predictor_df=4, standardize=False).fit(X, y)
    assert_allclose(model.x_loadings_[:, 0], loadings, atol=0.06)
    assert model.x_noise_variance_ == pytest.approx(0.64, rel=0.05)

    wild, gappy = X[:5].copy(), X[:5].copy()
    wild[2, 7], gappy[2, 7] = 500.0, np.nan
    assert_allclose(model.transform(wild), model.transform(gappy), atol=0.01)
    assert abs(PTFA(1).fit(X, y).transform(wild)[2, 0]) > 10


@pytest.mark.parametrize("options", [{}, {"standardize": False}, {"relevance": 2}], ids=str)
@pytest.mark.parametrize("size", [50, 1e7])
def test_a_wild_cell_in_the_training_sample_is_as_good_as_missing(options, size):
    draw = simulate("dynamic", n_targets=1, seed=5)
    model = PTFA(2, predictor_df=4, **options)
    draw.X[100, 0] = np.nan
    expected = model.fit(draw.X, draw.y).factors_
    draw.X[100, 0] = size * np.nanstd(draw.X[:, 0])
    assert_allclose(model.fit(draw.X, draw.y).factors_, expected, atol=0.05)
    assert model.x_cell_weights_[100, 0] < 0.01


def test_a_whole_row_of_wild_cells_is_an_event_and_is_followed():
    draw = simulate("dynamic", n_predictors=30, n_targets=1, seed=3)
    plain, robust = (
        PTFA(2, factor_lags=1, predictor_df=df).fit(draw.X, draw.y) for df in (None, 4)
    )
    crash = plain.x_mean_ - 60 * plain.x_loadings_[None, :, 0] * plain.x_scale_
    assert_allclose(robust.predict(crash), plain.predict(crash), rtol=0.1)

    crash[0, 7] = 1e5
    assert_allclose(robust.predict(crash), plain.predict(np.where(crash < 1e5, crash, np.nan)), 0.1)


def test_factor_volatility_follows_the_shocks_and_widens_the_intervals_after_one():
    rng, T = np.random.default_rng(4), 3000
    variance = np.repeat([0.25, 2.5, 0.25], T // 3)
    factor = lfilter([1], [1, -0.6], np.sqrt(variance) * rng.normal(size=T))
    Z = np.outer(factor, np.ones(13)) + 0.4 * rng.normal(size=(T, 13))
    model = PTFA(1, factor_lags=1, factor_volatility=0.95).fit(Z[:, 1:], Z[:, 0])
    by_regime = np.median(model.factor_volatility_.reshape(3, -1), axis=1)
    assert_allclose(by_regime, variance[::1000], rtol=0.15)
    assert model.transition_[0, 0, 0] == pytest.approx(0.6, abs=0.04)

    calm = model.forecast(1).target_std
    assert model.update(np.full((1, 12), -8.0)).forecast(1).target_std > 2.5 * calm


@pytest.mark.parametrize("option", [{"predictor_df": 4}, {"factor_volatility": 0.8}])
@pytest.mark.parametrize("noise_lags", [0, 1])
def test_new_rows_are_weighed_from_their_past_alone(option, noise_lags):
    rng = np.random.default_rng(5)
    factor, X = one_factor(rng, 120)
    model = PTFA(1, factor_lags=1, noise_lags=noise_lags, **option)
    model.fit(X[:100], factor[:100] + rng.normal(size=100))
    corrupted = with_gaps(rng, X[100:])
    clean = model.predict(corrupted[:12], return_std=True)
    corrupted[12:] *= 40
    assert_allclose(np.array(model.predict(corrupted, return_std=True))[:, :12], clean, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("most", "lags"), [(6, 0), ("auto", 1)])
def test_sparsity_finds_the_zeros_and_the_number_of_factors(most, lags):
    rng, T = np.random.default_rng(6), 600
    is_on = np.arange(25)[:, None] % 3 == np.arange(3)
    is_on[[0, 4, 24], [1, 2, 1]] = True
    loadings = rng.uniform(0.7, 1.3, (25, 3)) * is_on
    Z = autoregressions(rng, [0.5 * lags] * 3, T) @ loadings.T + 0.7 * rng.normal(size=(T, 25))
    model = PTFA(most, factor_lags=lags, sparsity="auto", standardize=False)
    model.fit(with_gaps(rng, Z[:, :24]), Z[:, 24])
    assert model.n_components_ == 3
    found = np.abs(np.r_[model.x_loadings_, model.y_loadings_])
    order = (is_on.T @ found).argmax(axis=1)
    assert (found[:, order] > 0)[is_on].all() and (found[:, order] == 0)[~is_on].mean() > 0.95
    assert_array_equal(model.inclusion_ > 0.5, found > 0)
    assert_allclose(found[:, order], loadings, atol=0.15)


@pytest.mark.slow
def test_full_noise_has_the_joint_covariance_and_the_regression():
    rng, T, p = np.random.default_rng(7), 20_000, 6
    noise_cov = 0.7 ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    P, factor = rng.normal(size=p), rng.normal(size=T)
    X = np.outer(factor, P) + rng.multivariate_normal(np.zeros(p), noise_cov, T)
    model = PTFA(1, noise="full", standardize=False)
    model.fit(with_gaps(rng, X), factor + rng.normal(size=T))
    x_cov = np.outer(P, P) + noise_cov
    assert_allclose(model.x_loadings_ @ model.x_loadings_.T + model.x_noise_cov_, x_cov, atol=0.06)
    assert_allclose(model.coef_, np.linalg.solve(x_cov, P), atol=0.03)
    assert_allclose(model.predict(X[:9]), X[:9] @ model.coef_ + model.intercept_, atol=1e-10)


def test_relevance_weights_tend_to_the_correlations_and_keep_the_direct_solver():
    rng, T = np.random.default_rng(8), 20_000
    factor = rng.normal(size=T)
    X = np.outer(factor, np.linspace(0.2, 1, 6)) + rng.normal(size=(T, 6))
    y = factor + rng.normal(size=T)
    model = PTFA(1, relevance=3).fit(X, y)
    powers = np.abs(np.corrcoef(X.T, y)[-1, :-1]) ** 3
    assert_allclose(model.relevance_, powers / powers.mean(), rtol=0.01)
    assert_allclose(
        model.x_noise_variance_ * model.relevance_, model.x_noise_variance_[0] * model.relevance_[0]
    )
    assert model.n_iter_ == 1
    by_em = PTFA(1, relevance=3, solver="em", tol=1e-12, max_iter=20_000).fit(X[:200], y[:200])
    assert PTFA(1, relevance=3).fit(X[:200], y[:200]).log_likelihood_ > by_em.log_likelihood_ - 1e-6
