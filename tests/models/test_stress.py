"""Hostile numbers under random options give a finite result or one of our errors."""

from contextlib import nullcontext

import numpy as np
import pytest
from oracle import own_spread

from targetfactor import PTFA, InputError, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def scales(X, y, rng):
    return X * 10.0 ** rng.uniform(-12, 12, X.shape[1]), y * 10.0 ** rng.choice([-12, 12])


def offsets(X, y, rng):
    return X + 1e11, y - 1e9


def duplicates(X, y, rng):
    return X[:, [0, 0, 0, 1, 1, 0]] + rng.choice([0, 1e-9]) * rng.normal(size=X.shape), y


def leak(X, y, rng):
    return np.c_[y[:, 0], X[:, 1:]], y


def sparse(X, y, rng):
    return (np.where(rng.random(v.shape) < 0.9, np.nan, v) for v in (X, y))


def disjoint(X, y, rng):
    X[:30, :3], X[30:, 3:], y[: rng.choice([0, 30])] = np.nan, np.nan, np.nan
    return X, y


def unit_roots(X, y, rng):
    return X.cumsum(axis=0).cumsum(axis=0), y.cumsum(axis=0)


def short(X, y, rng):
    rows = rng.choice([2, 3, 6, 9])
    return X[:rows], y[:rows]


def spike(X, y, rng):
    X[20] *= 1e8
    y[20] *= 1e8
    return X, y


HAZARDS = [scales, offsets, duplicates, leak, sparse, disjoint, unit_roots, short, spike]


def further_options(model, n_series, pick):
    """Those that the paper does not have."""
    k = model.n_components
    noises = [
        {"noise": "full", "target_weight": None, "target_df": None},
        {"noise": "isotropic", "relevance": 2, "noise_lags": pick(0, 1)},
        {"noise_lags": 1, "predictor_df": pick(None, 4)},
    ]
    blocks = (np.arange(n_series)[:, None] % k == np.arange(k)) | (np.arange(k) == 0)
    loadings = [{}, {"sparsity": "auto", "shrinkage": None}, {"blocks": blocks, "n_init": 2}]
    paths = {"drift": pick(None, 0.01, "auto"), "factor_volatility": pick(None, None, 0.9)}
    return pick(*noises) | pick(*loadings) | paths


def attempt(hazard, seed):
    """Whether the fit gave a result; anything that is not finite fails the test."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    draw = simulate("dynamic", n_periods=60, n_predictors=6, n_targets=pick(1, 2), seed=seed)
    X, y = hazard(draw.X, draw.y, rng)
    model = PTFA(
        pick(1, 2, 4),
        factor_lags=pick(0, 1, 2),
        volatility=pick(None, None, 0.0, 0.94),
        aggregation=pick(None, None, "mean", "growth"),
        noise=pick("isotropic", "diagonal"),
        target_weight=pick(None, None, None, 10.0),
        shrinkage=pick(None, None, 5.0),
        target_df=pick(None, None, 4),
        missing=pick("exact", "exact", "impute"),
        solver=pick("auto", "auto", "em"),
        standardize=pick(True, True, True, False),
        max_iter=40,
    )
    if seed >= 30:
        model.set_params(**further_options(model, X.shape[1] + y.shape[1], pick))
    y = y[2::3] if model.aggregation else y
    given = {
        "periods": 3 if model.aggregation else None,
        "controls": pick(None, rng.normal(size=len(y))),
    }
    weights = pick(None, rng.integers(0, 4, len(X))) if seed >= 30 else None
    try:
        with own_spread() if seed % 5 else nullcontext():  # Cross-validation takes five more fits.
            model.fit(X, y, weights, **given)
        found = [*model.predict(X, True, **given), model.transform(X), model.log_likelihood_]
    except InputError:
        return False
    assert all(np.isfinite(part).all() for part in (*found, model.factors_)), (model, seed)
    return True


@pytest.mark.slow
@pytest.mark.parametrize("hazard", HAZARDS)
def test_finite_or_refused(hazard):
    fitted = [attempt(hazard, seed) for seed in range(50)]
    assert sum(fitted) >= (5 if hazard in (short, sparse) else 35)
