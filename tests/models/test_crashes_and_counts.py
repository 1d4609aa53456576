"""Heavy tails that follow a crash, and sparsity that counts factors under unequal noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from targetfactor import PTFA, load, nowcast, simulate

FALL = -20.0  # of the factor and of the target, in the factor's standard deviations
LOADINGS = np.linspace(0.5, 1.2, 24)
# The crash hits every fourth series ten times as hard as the others, and the average as it should.
CRASH = FALL * LOADINGS * np.resize([10, 1, 1, 1], 24) / 3.25


def factors(rng, T, k, lags):
    """Return independent factors of variance one, which are persistent if there are lags."""
    return lfilter([np.sqrt(1 - 0.36 * lags)], [1, -0.6 * lags], rng.normal(size=(T, k)), axis=0)


def calm_panel(lags, T=180):
    rng = np.random.default_rng(0)
    factor = factors(rng, T, 1, lags)
    X = factor * LOADINGS + 0.7 * rng.normal(size=(T, 24))
    return X, factor[:, 0] + 0.3 * rng.normal(size=T)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("lags", [0, 1])
def test_new_rows_follow_a_crash_but_not_wild_cells(lags, standardize):
    X, y = calm_panel(lags)
    model = PTFA(1, factor_lags=lags, predictor_df=4, standardize=standardize).fit(X / 100, y)
    crash = (X[:2] + CRASH) / 100
    assert_allclose(model.predict(crash), FALL, rtol=0.15)

    for rows, columns, size in ((X[:2] / 100, [0, 5, 11, 16], -0.3), (crash, [7], 30.0)):
        wild, gappy = rows.copy(), rows.copy()
        wild[1, columns], gappy[1, columns] = size, np.nan
        assert_allclose(model.predict(wild), model.predict(gappy), atol=0.1)


def test_a_crash_that_arrives_series_by_series_is_followed_as_a_whole():
    X, y = calm_panel(1)
    X = pd.DataFrame(X, pd.period_range("2000-01", periods=180, freq="M"))
    X.iloc[-1, 4:] += CRASH[4:]
    early, y[-1] = X.copy(), np.nan
    early.iloc[-1, 5:] = np.nan  # so far one series is hit, and looks wild
    model = PTFA(1, factor_lags=1, predictor_df=4).fit(early, y)
    assert np.asarray(model.x_cell_weights_)[-1, 4] < 0.01
    at_once = PTFA(1, factor_lags=1, predictor_df=4).fit(X, y).forecast(1).targets
    assert_allclose(model.update(X[-1:]).forecast(1).targets, at_once, rtol=0.05)


@pytest.mark.parametrize(("lags", "standardize"), [(0, True), (1, True), (0, False)])
def test_a_crash_in_the_sample_is_followed_and_moves_no_parameter(lags, standardize, tmp_path):
    X, y = calm_panel(lags)
    rows = [90, 177, 178, 179]
    X[rows] += CRASH
    y[90], y[177:] = y[90] + FALL, np.nan
    model = PTFA(1, factor_lags=lags, predictor_df=4, standardize=standardize).fit(X, y)
    assert_allclose(model.fitted_values_[rows], FALL, rtol=0.15)
    shock = np.sqrt(1 - 0.36 * lags)
    assert_allclose(model.x_loadings_[:, 0] * model.x_scale_, shock * LOADINGS, atol=0.2)
    assert np.diff(model.log_likelihood_path_).min() > -1e-8
    model.save(tmp_path / "model")
    assert_allclose(load(tmp_path / "model").predict(X[-2:]), FALL, rtol=0.15)


def test_a_nowcast_follows_a_crash_after_an_earlier_one():
    X, y = calm_panel(1)
    for quarter in (slice(90, 93), slice(177, 180)):
        X[quarter] += CRASH
        y[quarter] += FALL
    data = pd.DataFrame(X, pd.period_range("2000-01", periods=180, freq="M")).add_prefix("x")
    data["y"] = pd.Series(y.reshape(-1, 3).mean(axis=1)[:-1], data.index[2:-1:3])
    model = PTFA(2, factor_lags=1, predictor_df=4)
    found = nowcast(data, "y", model=model, transform=dict.fromkeys(data, 1), outliers=False)
    assert found.nowcast["mean"].iloc[0] == pytest.approx(y[177:].mean(), rel=0.15)


def test_where_crashes_are_the_usual_state_a_slow_target_keeps_enough_values():
    X, y = calm_panel(0, T=240)
    sizes = np.linspace(1, 2, 20)
    X[::12] += np.outer(sizes, FALL * LOADINGS)
    y[::12] += sizes * FALL
    yearly = y.reshape(-1, 12).mean(axis=1)
    model = PTFA(1, aggregation="mean", predictor_df=4).fit(X, yearly, periods=12)
    assert model.y_mean_ == pytest.approx(yearly[:11].mean(), abs=0.1)  # the milder crashes


@pytest.mark.parametrize(
    ("most", "options"),
    [(8, {}), ("auto", {"factor_lags": 1}), (8, {"relevance": 2}), (8, {"target_weight": 2})],
    ids=str,
)
def test_sparsity_spends_no_factor_on_the_noisier_series(most, options):
    rng, is_on = np.random.default_rng(1), np.arange(18)[:, None] // 6 == np.arange(3)
    common = factors(rng, 300, 3, options.get("factor_lags", 0))
    X = common @ (is_on.T * rng.uniform(0.4, 2, 18)) + 0.7 * rng.normal(size=(300, 18))
    y = common[:, 0] + 0.5 * rng.normal(size=300)
    model = PTFA(most, sparsity="auto", **options).fit(X, y)
    assert model.n_components_ == 3
    assert isinstance(model.y_noise_variance_, float)  # the noise is still of the kind asked for
    if "relevance" not in options:  # which all but ignores the other two blocks
        assert sorted((is_on.T @ np.abs(model.x_loadings_)).argmax(axis=0)) == [0, 1, 2]


def test_sparsity_counts_no_factor_that_nothing_loads_on():
    draw = simulate(n_periods=500, n_predictors=30, n_factors=3, seed=7)
    assert PTFA(4, sparsity="auto", noise="diagonal").fit(draw.X, draw.y).n_components_ == 3
