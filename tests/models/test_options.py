"""What single options promise, each against a calculation of its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from targetfactor import PTFA, InputError, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_volatility_follows_a_quiet_stretch_down_to_its_floor():
    draw = simulate(n_periods=400, n_targets=1, noise=(0.001, 1.0))
    noise = np.random.default_rng(0).normal(size=draw.X.shape)
    noise[250:] *= 0.01
    path = PTFA(2, volatility=0.8).fit(draw.X + noise, draw.y).x_noise_variance_
    assert path[-1] / np.median(path) == pytest.approx(0.02, rel=0.02)


def test_target_weight_ties_the_geometric_means_of_diagonal_noise():
    draw = simulate()
    model = PTFA(2, noise="diagonal", target_weight=3).fit(draw.X, draw.y)
    ratio = np.exp(np.log(model.x_noise_variance_).mean() - np.log(model.y_noise_variance_).mean())
    assert ratio == pytest.approx(3)


def test_free_factors_are_ordered_by_variance_and_load_positively():
    """The persistent factor has the smaller loadings, and yet explains more."""
    factors = simulate(n_periods=600, n_factors=3, transition=np.diag([0, 0, 0.95])).factors
    rng = np.random.default_rng(0)
    X = np.repeat(factors * [1, 1, 0.6], 4, axis=1) + 0.3 * rng.normal(size=(600, 12))
    y = factors[:, 0] + 0.3 * rng.normal(size=600)
    model = PTFA(3, factor_lags=1, standardize=False).fit(X, y)
    loadings = model.x_loadings_[:, 1:]
    largest = np.abs(loadings).argmax(axis=0)
    assert list(largest // 4) == [2, 1]
    assert (loadings[largest, [0, 1]] > 0).all()


def test_the_first_periods_mean_is_not_given_to_another_period(monthly):
    X, y = monthly.drop(columns="y"), monthly["y"]
    X.iloc[0] += 3 * X.iloc[0]
    model = PTFA(2, factor_lags=1).fit(X[12:], y[12:])
    assert np.abs(model.initial_mean_).max() > 0.3
    earlier = X.copy()
    earlier.iloc[0] = np.nan
    assert_allclose(model.filter(earlier).factors.iloc[0], 0, atol=1e-12)


def test_late_predictors_reweigh_a_target_that_was_already_absorbed():
    """Alone the value is wild. The predictors then show that the factors did move."""
    draw = simulate("dynamic", n_periods=100, n_targets=1, n_factors=1, noise=(0.5, 0.2))
    months = pd.period_range("2000-01", periods=100, freq="M")
    X, y = pd.DataFrame(draw.X, months), pd.Series(draw.y[:, 0], months)
    wild = np.abs(draw.factors[:-1, 0]).argmax()
    X.iloc[-1], y.iloc[-1] = -5 * X.iloc[wild], -5 * y.iloc[wild]

    def fitted():
        return PTFA(1, factor_lags=1, target_df=3).fit(X[:-1], y[:-1])

    in_two_steps = fitted().update(X[-1:] * np.nan, y[-1:]).update(X[-1:], y[-1:])
    at_once = fitted().update(X[-1:], y[-1:])
    assert_allclose(in_two_steps.smooth().factors, at_once.smooth().factors, atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"volatility": 0.8}], ids=str)
def test_the_coefficients_give_the_prediction_of_a_new_row(options):
    draw = simulate("volatile" if options else "isotropic", n_targets=1)
    controls = 5 + np.random.default_rng(0).normal(size=(200, 2))
    model = PTFA(2, **options).fit(draw.X, draw.y[:, 0] + controls @ [1, -2], controls=controls)
    row, given = draw.X[:1], controls[:1]
    by_hand = row @ model.coef_ + given @ model.control_coef_ + model.intercept_
    assert_allclose(model.predict(row, controls=given), by_hand)


def test_a_missing_control_adds_the_variance_that_the_others_leave_of_it():
    draw = simulate(n_periods=4000, n_targets=1)
    controls = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 4000)
    model = PTFA(2).fit(draw.X, draw.y[:, 0] + 3 * controls[:, 0], controls=controls)
    rows = np.tile(draw.X[0], (2, 1))
    _, std = model.predict(rows, return_std=True, controls=[[0.0, 0.0], [np.nan, 0.0]])
    assert std[1] ** 2 - std[0] ** 2 == pytest.approx(9 * (1 - 0.6**2), rel=0.08)


def test_periods_before_the_sample_add_to_the_first_quarters_variance():
    """Without dynamics, the factors of two months are as unknown as if their rows were empty."""
    draw = simulate(n_periods=120, n_targets=1)
    X = pd.DataFrame(draw.X, pd.period_range("2000-01", periods=120, freq="M"))
    y = pd.Series(draw.y[2::3, 0], pd.period_range("2000Q1", periods=40, freq="Q"))
    model = PTFA(2, aggregation="growth").fit(X, y)
    padded = X.reindex(pd.period_range("1999-10", periods=6, freq="M"))
    first, second = (model.smooth(rows).target_std.loc["2000Q1"] for rows in (X[:3], padded))
    assert_allclose(first, second)


def test_cross_validation_in_time_never_trains_on_the_rows_that_it_scores():
    """The target's mean moves in the last fold, which a model trained before it cannot know."""
    draw = simulate(n_periods=100, n_targets=1)
    X = pd.DataFrame(draw.X, pd.period_range("2000-01", periods=100, freq="M"))
    y = pd.Series(draw.y[:, 0] + 1000 * (np.arange(100) >= 90), X.index)
    loss = PTFA("auto").fit(X, y).cv_loss_
    assert loss.min() == pytest.approx(1000**2 * 10 / 75 / y.var(ddof=0), rel=0.01)


def test_a_targets_own_value_does_not_widen_its_interval_under_volatility():
    draw = simulate(n_targets=1, noise=(0.01, 1.0))
    draw.y[150] += 12
    months = pd.period_range("2000-01", periods=200, freq="M")
    X, y = pd.DataFrame(draw.X, months), pd.Series(draw.y[:, 0], months)
    _, std = PTFA(2, volatility=0.8).fit(X, y).predict(X, return_std=True)
    assert std[150] < 1.3 * std[149] and std[151] > 2 * std[150]


@pytest.mark.parametrize("options", [{}, {"factor_lags": 1}, {"sparsity": "auto"}], ids=str)
def test_more_factors_than_any_memory_holds_are_refused(monthly, options):
    with pytest.raises(InputError, match=r"at most 8.*Use fewer factors"):
        PTFA(10**10, **options).fit(monthly.drop(columns="y"), monthly["y"])
