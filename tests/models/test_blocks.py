"""Blocks with AR(1) noise are Bańbura and Modugno's model, as statsmodels has it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from statsmodels.tsa.api import DynamicFactorMQ

from targetfactor import PTFA, InputError

BLOCKS = pd.DataFrame({"Global": 1, "Real": [1, 1, 1, 1, 0, 0, 0, 0, 1]}, [*"abcdefgh", "gdp"])


@pytest.fixture
def X(monthly):
    return monthly.drop(columns="y")


@pytest.mark.slow
def test_the_smoother_agrees_with_statsmodels(X, quarterly):
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.15)
    X.iloc[30:45, 2], X.iloc[-2:, :5], quarterly.iloc[[9, -1]] = np.nan, np.nan, np.nan
    options = {"factor_lags": 1, "noise": "diagonal", "noise_lags": 1, "aggregation": "growth"}
    model = PTFA(2, blocks=BLOCKS, **options).fit(X, quarterly)

    # One VAR of both factors. Its weights for a quarter are three times ours.
    peer = DynamicFactorMQ(
        (X - model.x_mean_) / model.x_scale_,
        endog_quarterly=(quarterly.to_frame() - model.y_mean_) / model.y_scale_,
        factors={name: list(BLOCKS.columns[row > 0]) for name, row in BLOCKS.iterrows()},
        factor_orders={("Global", "Real"): 1},
        standardize=False,
    )
    loadings = np.r_[model.x_loadings_, model.y_loadings_ / 3][BLOCKS.to_numpy() > 0]
    variances = np.r_[model.x_noise_variance_, model.y_noise_variance_ / 9]
    peer.update(np.r_[loadings, model.transition_.ravel(), 1, 0, 1, model.noise_ar_, variances])
    stationary = np.diag(variances / (1 - model.noise_ar_**2))
    first_cov = block_diag(np.eye(2), np.zeros((8, 8)), stationary, np.zeros((4, 4)))
    peer.ssm.initialize_known(np.r_[model.initial_mean_, np.zeros(21)], first_cov)
    theirs = peer.ssm.smooth()

    assert model.log_likelihood_ == pytest.approx(theirs.llf, abs=1e-8)
    assert_allclose(model.factors_, theirs.smoothed_state[:2].T, atol=1e-8)
    assert_allclose(model.factor_cov_, theirs.smoothed_state_cov[:2, :2].T, atol=1e-8)
    ours, cells = model.smooth(), theirs.smoothed_state.T @ peer["design"].T
    assert_allclose((ours.predictors - model.x_mean_) / model.x_scale_, cells[:, :8], atol=1e-8)
    gdp = (ours.targets["gdp"] - model.y_mean_) / model.y_scale_
    assert_allclose(gdp[1:], cells[5::3, 8], atol=1e-8)


def test_a_table_goes_by_name_and_names_the_factors(X, monthly):
    y = monthly["y"].rename("gdp")
    by_position = PTFA(2, blocks=BLOCKS.to_numpy()).fit(X, y)
    by_name = PTFA("auto", blocks=BLOCKS[::-1]).fit(X, y)
    assert_array_equal(by_name.x_loadings_, by_position.x_loadings_)
    assert_array_equal(by_name.x_loadings_ != 0, BLOCKS[:8] > 0)
    assert list(by_name.get_feature_names_out()) == ["Global", "Real"]
    assert list(by_name.smooth(X).factors) == ["Global", "Real"]
    assert_array_equal(PTFA(2, blocks=BLOCKS).fit(X, y.to_numpy()).coef_, by_name.coef_)


def test_a_predictor_that_is_left_out_does_not_shift_the_rows(X, monthly):
    with pytest.warns(UserWarning, match="Left out"):
        model = PTFA(2, blocks=BLOCKS.to_numpy()).fit(X.assign(a=1.0), monthly["y"])
    assert list(model.x_loadings_[:, 1] != 0) == [False] + [True] * 3 + [False] * 4


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (np.ones((8, 2)), r"shape \(8, 2\), but needs \(9, 2\)"),
        (np.ones((9, 3)), "n_components=2"),
        (np.ones(9), "table of True and False"),
        (np.full((9, 2), 0.5), "table of True and False"),
        (BLOCKS.where(BLOCKS > 0), "no gaps"),
        ("Global", "table of True and False"),
        (BLOCKS.assign(Real=0), "no usable series load on the factor Real"),
        (BLOCKS.assign(Global=BLOCKS.index != "e"), "'e' load on no factor"),
        (np.c_[[1] * 8 + [0], [1] * 8 + [0]], "target 'gdp' load on no factor"),
        (BLOCKS.rename({"c": "C"}), "no row for 'c'"),
        (pd.concat([BLOCKS, BLOCKS[:1]]), "more than one row named 'a'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_blocks_are_named(X, monthly, blocks, message):
    with pytest.raises(InputError, match=message):
        PTFA(2, blocks=blocks).fit(X, monthly["y"].rename("gdp"))


def test_named_rows_are_never_taken_by_position(X, monthly):
    with pytest.raises(InputError, match="no names to match"):
        PTFA(2, blocks=BLOCKS).fit(X.to_numpy(), monthly["y"])
