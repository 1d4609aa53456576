"""`sample_weight` counts rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from targetfactor import PTFA, InputError, load, simulate

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.ModelWarning")


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"relevance": 2},
        {"noise": "diagonal", "shrinkage": 2.0},
        {"noise": "full"},
        {"target_df": 4, "predictor_df": 6},
        {"blocks": np.c_[[1] * 11, [1, 0] * 5 + [1]]},
        {"sparsity": "auto"},
    ],
    ids="-".join,
)
@pytest.mark.parametrize("gaps", [0.0, 0.1])
def test_whole_weights_are_repeated_rows(options, gaps):
    draw = simulate(n_periods=120, n_targets=1, missing=(gaps, gaps), seed=4)
    counts = np.random.default_rng(0).integers(0, 4, 120)
    weighted = PTFA(2, tol=1e-13, **options).fit(draw.X, draw.y, sample_weight=counts)
    repeated = PTFA(2, tol=1e-13, **options).fit(draw.X.repeat(counts, 0), draw.y.repeat(counts, 0))
    assert weighted.log_likelihood_ == pytest.approx(repeated.log_likelihood_, abs=1e-2)
    assert_allclose(weighted.predict(draw.X, True), repeated.predict(draw.X, True), atol=1e-3)
    assert (weighted.n_iter_ == 1) == (repeated.n_iter_ == 1)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"factor_lags": 1}, {"noise_lags": 1, "drift": 0.01}], ids=str)
def test_in_time_a_row_of_weight_zero_reaches_nothing(monthly, quarterly, options, tmp_path):
    X, weights = monthly.drop(columns="y"), np.where(monthly.index.year == 2004, 0, 1.5)
    model = PTFA(2, aggregation="growth", **options)
    expected = model.fit(X, quarterly, weights).forecast(3).targets
    X.loc["2004"], quarterly.loc["2004"] = 1e6, -1e6
    model.fit(X, quarterly, weights).save(tmp_path / "model")
    assert_allclose(load(tmp_path / "model").forecast(3).targets, expected, rtol=1e-12)


@pytest.mark.parametrize("options", [{}, {"noise_lags": 1}, {"aggregation": "mean"}], ids=str)
def test_in_time_the_heavier_regime_decides_the_parameters(options):
    rng = np.random.default_rng(1)
    draws = [
        simulate(n_periods=1500, n_targets=1, n_factors=1, transition=[[a]], seed=0)
        for a in (0.8, -0.3)
    ]
    X = np.vstack([draw.X for draw in draws])
    y = np.r_[draws[0].factors[:, 0], -draws[1].factors[:, 0]] + 0.5 * rng.normal(size=3000)
    periods = 3 if "aggregation" in options else None
    y = y.reshape(-1, periods or 1).mean(axis=1)
    model = PTFA(1, factor_lags=1, standardize=False, **options)
    for a, weights in ((0.8, [1, 0.002]), (-0.3, [0.002, 1])):
        model.fit(X, y, np.repeat(weights, 1500), periods=periods)
        assert model.converged_
        assert model.transition_[0, 0, 0] == pytest.approx(a, abs=0.07)
        assert model.y_loadings_[0, 0] == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_shares_count_as_much_as_ones_and_cross_validation_takes_weights():
    draw = simulate(seed=2)
    plain = PTFA("auto", shrinkage=1.0).fit(draw.X, draw.y)
    shares = PTFA("auto", shrinkage=1.0).fit(draw.X, draw.y, np.full(200, 1 / 200))
    assert_allclose(shares.coef_, plain.coef_)
    weights = np.r_[np.zeros(20), np.ones(180)]
    draw.y[:20] = 1e3
    assert PTFA("auto").fit(draw.X, draw.y, weights).cv_loss_.min() < 1


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[np.ones(7), -1, np.ones(192)], "not negative, but is -1 in row 7"),
        (np.full(200, np.nan), "finite"),
        (np.ones(199), r"needs \(200,\)"),
        (np.zeros(200), "zero in all rows"),
        (["heavy"] * 200, "must hold numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_weights_are_named(weights, message):
    draw = simulate()
    with pytest.raises(InputError, match=f"sample_weight.*{message}"):
        PTFA(2).fit(draw.X, draw.y, sample_weight=weights)


def test_dated_weights_in_another_order_are_refused(monthly):
    with pytest.raises(InputError, match="another order"):
        PTFA(2).fit(monthly.drop(columns="y"), monthly["y"], monthly["a"].abs()[::-1])
