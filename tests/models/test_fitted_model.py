"""Inferring, sampling and refitting, and Student-t weights outside the fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Oracle
from scipy import stats
from scipy.linalg import solve_triangular

from targetfactor import PTFA, load, simulate
from targetfactor.models.ptfa import fitted_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def wild(monthly):
    monthly.loc["2004-03", "y"] = 60.0
    return monthly.drop(columns="y"), monthly["y"]


@pytest.mark.parametrize(
    "options", [{}, {"max_iter": 2}, {"factor_lags": 1}, {"volatility": 0.9}], ids=str
)
def test_on_the_training_data_inference_has_the_fits_weights_and_bound(wild, options, tmp_path):
    model = PTFA(2, target_df=4, **options).fit(*wild)
    model.save(tmp_path / "model", keep_data=True)
    for each in (model, load(tmp_path / "model")):
        smoothed, filtered = each.smooth(*wild), each.filter(*wild)
        assert_allclose(smoothed.factors, model.factors_, atol=1e-9)
        assert_allclose(filtered.factors.iloc[-1], model.factors_[-1], atol=1e-9)
        assert_allclose([smoothed.log_likelihood, filtered.log_likelihood], model.log_likelihood_)


def test_a_part_of_the_training_data_gets_the_same_factors(wild):
    X, y = wild
    model = PTFA(2, target_df=4, tol=1e-13).fit(X, y)
    assert_allclose(model.smooth(X[40:60], y[40:60]).factors, model.factors_[40:60], atol=1e-5)
    assert_allclose(model.smooth(X[::-1], y[::-1]).factors, model.factors_[::-1], atol=1e-5)


@pytest.mark.parametrize("lags", [0, 1])
@pytest.mark.parametrize("row", [50, 110])
def test_a_wild_value_that_is_new_or_revised_hardly_moves_the_factors(monthly, lags, row):
    X, y = monthly.drop(columns="y"), monthly["y"].copy()
    model = PTFA(2, factor_lags=lags, target_df=4).fit(X[:100], y[:100])
    y.iloc[row] = np.nan
    without = model.smooth(X, y).factors
    y.iloc[row] = 600.0
    assert_allclose(model.smooth(X, y).factors, without, atol=0.05)
    if lags:
        assert_allclose(model.update(X, y).smooth().factors, without, atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"noise": "diagonal"},
        {"noise": "diagonal", "noise_lags": 1, "drift": 0.05, "factor_volatility": 0.8},
        {"noise": "full"},
    ],
    ids=str,
)
def test_samples_have_the_oracles_joint_distribution(options):
    draw = simulate("dynamic", n_periods=30, n_predictors=4, n_targets=1, missing=(0.2, 0))
    X, Y, counts = draw.X * 3 + 7, draw.y[2::3] / 5 - 2, [3] * 10
    model = PTFA(2, factor_lags=2, aggregation="growth", volatility=0.8, max_iter=5, **options)
    fitted, rng = fitted_model(model.fit(X, Y, periods=3)), np.random.default_rng(0)
    whitened = []
    for _ in range(60):
        data = fitted.sample(fitted.history, rng).data
        assert_array_equal(np.isnan(data.X), np.isnan(X))
        oracle = Oracle(model, data.X, data.Y[2::3], counts, training=(X, Y))
        whitened.append(solve_triangular(oracle.root, oracle.surprise, lower=True))
    assert stats.kstest(np.ravel(whitened), "norm").pvalue > 0.01
    of_targets = np.array(whitened)[:, oracle.cells.side[oracle.seen] == 1]
    assert np.var(whitened) == pytest.approx(1, abs=0.05) and 0.85 < of_targets.var() < 1.15


def test_sampled_student_t_noise_has_its_tails():
    draw = simulate("heavy-tailed", n_periods=4000, n_targets=1)
    model = PTFA(2, target_df=3, prior_cov=np.diag([4.0, 0.5])).fit(draw.X, draw.y)
    fitted = fitted_model(model)
    factors, data = fitted.sample(fitted.align(draw.X, draw.y), np.random.default_rng(0))
    noise = (data.Y - model.y_mean_) / model.y_scale_ - factors @ model.y_loadings_.T
    assert (
        stats.kstest(noise[:, 0], stats.t(3, scale=model.y_noise_variance_**0.5).cdf).pvalue > 0.01
    )


def test_a_refit_is_the_fit_to_the_new_data_and_starts_from_the_old_one():
    draw = simulate("dynamic", n_periods=300, missing=(0.1, 0.1))
    model = PTFA(2, factor_lags=1, shrinkage=5.0, noise="diagonal", tol=1e-12)
    fitted = fitted_model(model.fit(draw.X, draw.y))
    data = fitted.sample(fitted.history, np.random.default_rng(0)).data
    refitted, fresh = fitted.refit(data), fitted_model(model.fit(data.X, data.Y))
    assert_allclose(refitted.model.loadings.matrix, fresh.model.loadings.matrix, atol=1e-4)
    assert_allclose(refitted.schema.x.scale, np.nanstd(data.X, axis=0))
    assert len(fitted.refit(fitted.history).training.path) < len(fitted.training.path) / 2
