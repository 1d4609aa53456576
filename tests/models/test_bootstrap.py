"""The bootstrap, against the spread of estimates over samples from a known population."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from targetfactor import PTFA, InputError, ModelWarning, load
from targetfactor.models.analysis.bootstrap import correlation_at, random_weights, sampler_for
from targetfactor.models.fitted import FittedModel
from targetfactor.models.ptfa import fitted_model

LOADINGS = np.array([[1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 1.0], [0.8, -0.8, 0.7, -0.7, 0, 0, 0]]).T


def sample(seed, n=300, ar=0.0, k=1):
    """X and y, whose factors and noise are all AR(1) with variance one."""
    shocks = np.random.default_rng(seed).normal(size=(n + 50, k + len(LOADINGS)))
    paths = lfilter([(1 - ar**2) ** 0.5], [1, -ar], shocks, axis=0)[50:]
    values = paths[:, :k] @ LOADINGS[:, :k].T + paths[:, k:]
    return values[:, :-1], values[:, -1]


@pytest.mark.parametrize("length", [1, 6])
def test_weights_have_the_moments_that_the_block_length_assumes(length):
    weights = random_weights(200_000, length, np.random.default_rng(0)) - 1
    covariances = [weights[lag:] @ weights[: len(weights) - lag] / 200_000 for lag in range(9)]
    assert weights.min() > -1 and abs(weights.mean()) < 0.02
    np.testing.assert_allclose(covariances, correlation_at(np.arange(9), length), atol=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("ar", [0.0, 0.8])
def test_intervals_of_a_static_model_cover_the_truth_on_serial_data_too(ar):
    truth, inside = LOADINGS[:, 0], []
    for seed in range(30):
        model = PTFA(1, standardize=False).fit(*sample(seed, ar=ar))
        table = model.uncertainty(30, seed, steps=0).loadings
        inside.append((table["lower"] < truth) & (truth < table["upper"]))
    assert 0.82 < np.mean(inside) < 0.97


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"relevance": 2}, {"factor_lags": 1, "aggregation": "mean"}], ids=str
)
def test_standard_errors_are_the_spread_over_samples(options):
    def fit(seed):
        X, y = sample(seed, ar=0.6)
        if "relevance" in options:
            return PTFA(1, **options).fit(X, y)
        X[np.random.default_rng(seed).random(X.shape) < 0.1] = np.nan
        return PTFA(1, **options).fit(X, y.reshape(-1, 3).mean(axis=1), periods=3)

    models = [fit(seed) for seed in range(60)]
    errors = [model.uncertainty(20, seed) for seed, model in enumerate(models[:6])]
    for name in ["x_loadings", "y_loadings"] + ["coef"] * ("relevance" in options):
        spread = np.std([getattr(model, f"{name}_") for model in models], axis=0, ddof=1)
        claimed = np.mean([getattr(error, f"{name}_std") for error in errors], axis=0)
        assert claimed.shape == spread.shape
        assert 0.75 < claimed.mean() / spread.mean() < 1.3, name


def test_each_draw_weighs_the_predictors_anew():
    fitted = fitted_model(PTFA(1, relevance=2).fit(*sample(0)))
    drawn = sampler_for(fitted).draw(np.random.default_rng(0))
    assert np.abs(drawn.model.noise.weights - fitted.model.noise.weights).max() > 0.02


@pytest.mark.slow
def test_blocks_lengthen_with_the_memory_of_the_data():
    def typical_length(ar):
        models = [PTFA(1).fit(*sample(seed, n=1000, ar=ar)) for seed in range(7)]
        return np.median([model.uncertainty(2).block_length for model in models])

    none, some, much = map(typical_length, (0.0, 0.6, 0.9))
    assert none < 4 < some < 20 < much


def test_rows_of_weight_zero_have_no_say():
    (X, y), weights = sample(0), np.arange(300) < 200
    wild = np.where(weights[:, None], X, 1000 * X)
    one, other = (PTFA(1).fit(values, y, weights).uncertainty(10) for values in (X, wild))
    np.testing.assert_allclose(one.coef_std, other.coef_std, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("rotation", ["targeted", "varimax", "promax"])
def test_factors_are_matched_across_draws(rotation):
    """The second factor's largest loadings tie with opposite signs, so draws flip it."""
    model = PTFA(2).fit(*sample(1, n=1500, k=2))
    table = model.uncertainty(40, rotation=rotation).loadings
    np.testing.assert_allclose(table["estimate"], model.loadings(rotation).stack(), atol=1e-12)
    assert table["std"].max() < 0.1


def test_a_target_that_loads_on_nothing_does_not_flip_the_factor():
    (X, _), (_, unrelated) = sample(0), sample(1)
    errors = PTFA(1, noise="diagonal").fit(X, unrelated).uncertainty(30)
    assert errors.x_loadings_std.max() < 0.12
    assert errors.loadings["lower"].iloc[-1] < 0 < errors.loadings["upper"].iloc[-1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"blocks": LOADINGS != 0},
        {"sparsity": "auto"},
        {"noise": "full", "n_init": 2},
        {"factor_lags": 1, "noise_lags": 1},
        {"drift": "auto", "predictor_df": 5},
        {"factor_volatility": 0.9, "volatility": 0.9},
    ],
    ids=lambda options: "+".join(options),
)
def test_every_option_has_errors_of_a_likely_size(options):
    model = PTFA(2, **options).fit(*sample(2, n=400, ar=0.3, k=2))
    errors = model.uncertainty(10)
    assert errors.failed == 0
    assert 0.02 < np.median(errors.x_loadings_std[:4]) < 0.2
    assert (errors.coef_std is None) == (not hasattr(model, "coef_"))
    if "blocks" in options:
        assert not errors.x_loadings_std[4:, 1].any()


def test_the_seed_sets_the_numbers_and_jobs_does_not():
    model = PTFA(2).fit(*sample(0, k=2))
    one, two = (model.uncertainty(6, seed=3, jobs=jobs).loadings for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert not one.equals(model.uncertainty(6, seed=4).loadings)


@pytest.mark.slow
def test_a_loaded_static_model_is_simulated_and_says_so(tmp_path):
    model = PTFA(1, standardize=False).fit(*sample(0))
    model.save(tmp_path / "static.model")
    with pytest.warns(ModelWarning, match="keeps no training sample"):
        simulated = load(tmp_path / "static.model").uncertainty(60)
    assert simulated.block_length is None
    assert simulated.coef_std.mean() == pytest.approx(model.uncertainty(60).coef_std.mean(), 0.25)


@pytest.mark.parametrize("lags", [0, 1])
def test_a_model_that_was_saved_with_its_data_has_the_same_errors(tmp_path, lags):
    model = PTFA(1, factor_lags=lags).fit(*sample(0, ar=0.5))
    model.save(tmp_path / "model", keep_data=True)
    loaded = load(tmp_path / "model")
    pd.testing.assert_frame_equal(loaded.uncertainty(4).responses, model.uncertainty(4).responses)


def test_failed_draws_are_reported(monkeypatch):
    model, refit = PTFA(1).fit(*sample(0)), FittedModel.refit
    outcomes = iter([False, True, True, False, False])

    def unreliable(self, data):
        if not next(outcomes):
            raise InputError("The fit broke down.")
        return refit(self, data)

    monkeypatch.setattr(FittedModel, "refit", unreliable)
    with pytest.warns(ModelWarning, match="1 of 3 bootstrap draws failed"):
        assert model.uncertainty(3).failed == 1
    with pytest.raises(InputError, match="too few"):
        model.uncertainty(2)
