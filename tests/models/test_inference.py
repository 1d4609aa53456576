"""Rotations, responses and variance decompositions, against statsmodels and brute force."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.multivariate.factor_rotation import rotate_factors
from statsmodels.tsa.vector_ar.var_model import ma_rep

from targetfactor import PTFA, InputError, ModelWarning, simulate


@pytest.fixture(scope="module")
def draw():
    return simulate("dynamic", n_periods=150, n_predictors=9, n_targets=1, seed=4)


@pytest.fixture(scope="module")
def blocks():
    """Two factors that every series loads on, and one for four predictors."""
    names = [*"abcdefghi", "y"]
    return pd.DataFrame({"one": True, "two": True, "local": np.arange(10) < 4}, names)


def named(draw):
    return pd.DataFrame(draw.X, columns=list("abcdefghi")), pd.DataFrame(draw.y, columns=["y"])


def by_shock(table, series, column):
    """(steps + 1, shocks) for one series."""
    return table[table["series"] == series].pivot(index="step", columns="shock", values=column)


def test_varimax_is_that_of_statsmodels(draw):
    model = PTFA(3).fit(draw.X, draw.y)
    targeted = np.vstack([model.x_loadings_, model.y_loadings_])
    np.testing.assert_allclose(model.loadings(), targeted)
    unit_rows = targeted / np.linalg.norm(targeted, axis=1, keepdims=True)
    expected = targeted @ rotate_factors(unit_rows, "varimax")[1]
    expected = expected[:, np.argsort(-(expected**2).sum(axis=0))]
    np.testing.assert_allclose(model.loadings("varimax").abs(), np.abs(expected), atol=1e-3)


def test_promax_finds_correlated_clusters():
    rng, pattern = np.random.default_rng(0), np.tile(np.eye(2), (5, 1))
    factors = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 4000)
    values = factors @ pattern.T + 0.5 * rng.normal(size=(4000, 10))
    model = PTFA(2, standardize=False).fit(values[:, :-1], values[:, -1])
    promax, varimax = (np.sort(model.loadings(name), axis=1) for name in ("promax", "varimax"))
    np.testing.assert_allclose(promax, np.sort(pattern, axis=1), atol=0.05)
    assert varimax[:, 0].min() > 0.2


@pytest.mark.parametrize("rotation", ["varimax", "promax"])
def test_rotations_keep_the_names_and_zeros_of_blocks(draw, blocks, rotation):
    model = PTFA(3, blocks=blocks).fit(*named(draw))
    targeted, rotated = model.loadings(), model.loadings(rotation)
    assert list(rotated.columns) == ["one", "two", "local"]
    assert list(rotated.index) == list(blocks.index)
    assert (rotated["local"].iloc[4:] == 0).all()
    np.testing.assert_allclose(rotated["local"], targeted["local"])
    assert np.abs(rotated["one"] - targeted["one"]).max() > 0.05


def test_sparse_loadings_say_that_they_cannot_be_rotated(draw):
    model = PTFA(2, sparsity="auto").fit(draw.X, draw.y)
    with pytest.warns(ModelWarning, match="changes nothing"):
        pd.testing.assert_frame_equal(model.loadings("varimax"), model.loadings())


def test_responses_are_those_of_the_var(draw):
    model = PTFA(2, factor_lags=2).fit(draw.X, draw.y)
    loadings = model.loadings().to_numpy() * np.r_[model.x_scale_, model.y_scale_][:, None]
    expected = np.einsum("ia,hab->ibh", loadings, ma_rep(model.transition_, 6))
    found = model.impulse_responses(6)["response"]
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-12)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The noise variance is at its floor")
@pytest.mark.parametrize("months", [1, 3])
@pytest.mark.parametrize(
    "options",
    [{}, {"noise_lags": 1}, {"drift": 0.05}, {"factor_volatility": 0.9}, {"target_df": 5}],
    ids=str,
)
def test_shares_are_those_of_a_simulated_future(draw, options, months):
    """The target's last value, from the public parameters, with one source at a time."""
    y = draw.y.reshape(-1, months).mean(axis=1)
    aggregation, periods = (None, None) if months == 1 else ("mean", months)
    model = PTFA(2, factor_lags=1, aggregation=aggregation, **options)
    model.fit(draw.X, y, periods=periods)
    rng, paths, steps = np.random.default_rng(0), 40_000, 5

    volatility = getattr(model, "factor_volatility_", [1.0])[-1]
    factors, noise, drift = np.zeros((2, paths, 2)), np.zeros(paths), np.zeros(paths)
    history = []
    for _ in range(steps + 1):
        shocks = volatility**0.5 * rng.normal(size=(2, paths, 1)) * np.eye(2)[:, None]
        factors = factors @ model.transition_[0].T + shocks
        innovations = rng.standard_t(options.get("target_df", 1e6), paths)
        noise = model.noise_ar_[-1] * noise + model.y_noise_variance_**0.5 * innovations
        drift = drift + getattr(model, "drift_variance_", 0.0) ** 0.5 * rng.normal(size=paths)
        history.append([*(factors @ model.y_loadings_[0]), drift, noise])
    variances = np.mean(history[-months:], axis=0).var(axis=1)

    shares = by_shock(model.variance_decomposition(steps), "y0", "share")
    assert ("drift" in shares) == ("drift" in options)
    shares = shares.reindex(columns=["factor0", "factor1", "drift", "noise"], fill_value=0.0)
    np.testing.assert_allclose(shares.loc[steps], variances / variances.sum(), rtol=0.05)


def test_heavy_tailed_predictors_have_the_variance_of_a_t(draw):
    model = PTFA(2, predictor_df=4).fit(draw.X, draw.y)
    common, noise = (model.x_loadings_[0] ** 2).sum(), 2 * model.x_noise_variance_
    shares = by_shock(model.variance_decomposition(0), "x0", "share")
    assert shares.loc[0, "noise"] == pytest.approx(noise / (common + noise))


def test_a_predictor_that_was_left_out_is_all_noise(draw):
    with pytest.warns(UserWarning, match="constant"):
        model = PTFA(2, factor_lags=1).fit(np.c_[np.ones(150), draw.X], draw.y)
    assert (model.loadings().loc["x0"] == 0).all()
    assert (by_shock(model.variance_decomposition(2), "x0", "share")["noise"] == 1).all()


def test_bad_arguments_are_named(draw, blocks):
    model = PTFA(3, blocks=blocks.rename(columns={"two": "noise"})).fit(*named(draw))
    with pytest.raises(InputError, match="Rename that column"):
        model.variance_decomposition(2)
    with pytest.raises(InputError, match="rotation"):
        model.loadings("oblimin")
    with pytest.raises(InputError, match="steps"):
        model.impulse_responses(-1)
    for name, value in {"draws": 1, "seed": -1, "level": 2000, "jobs": 0}.items():
        with pytest.raises(InputError, match=name):
            model.uncertainty(**{name: value})
