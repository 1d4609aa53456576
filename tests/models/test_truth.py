"""Known parameters, calibrated intervals, an outside smoother, and real data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from targetfactor import PTFA, read, simulate

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
A = np.array([[0.7, 0.3], [-0.2, 0.4]])


@pytest.mark.parametrize("missing", [(0, 0), (0.3, 0.5)])
def test_parameters_are_recovered(missing):
    draw = simulate(n_periods=20_000, transition=A, noise=(0.5, 0.8), missing=missing)
    model = PTFA(2, factor_lags=1, standardize=False).fit(draw.X, draw.y)
    left, _, right = np.linalg.svd(model.x_loadings_.T @ draw.x_loadings)
    turn = left @ right  # the factors are identified up to a rotation
    assert_allclose(model.x_loadings_ @ turn, draw.x_loadings, atol=0.03)
    assert_allclose(model.y_loadings_ @ turn, draw.y_loadings, atol=0.03)
    assert_allclose(turn.T @ model.transition_[0] @ turn, A, atol=0.03)
    assert_allclose([model.x_noise_variance_, model.y_noise_variance_], [0.25, 0.64], rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "options", "missing"),
    [
        ("isotropic", {}, None),
        ("missing", {}, None),
        ("isotropic", {}, (0, 2 / 3)),
        ("mixed-frequency", {"aggregation": "mean"}, None),
        ("dynamic", {"factor_lags": 1}, None),
        ("dynamic", {"factor_lags": 1, "noise": "diagonal"}, (0.2, 0.2)),
    ],
)
def test_intervals_cover(design, options, missing):
    draw = simulate(design, n_periods=12_000, missing=missing)
    n, actual = len(draw.y) // 2, draw.y if draw.periods else draw.y_complete
    model = PTFA(2, **options).fit(draw.X[:6000], draw.y[:n], periods=draw.periods)
    mean, std = model.predict(draw.X[6000:], return_std=True)
    assert 0.88 < np.mean(np.abs(actual[n:] - mean) < 1.645 * std) < 0.92


@pytest.mark.slow
def test_intervals_follow_volatility():
    draw = simulate("volatile", n_periods=3000, n_targets=4, seed=2)
    model = PTFA(2, volatility=0.94).fit(draw.X[:1500], draw.y[:1500])
    assert np.corrcoef(model.y_noise_variance_, draw.y_noise_scale[:1500] ** 2)[0, 1] > 0.7
    inside, widths = [], []
    for t in range(1500, 3000, 10):
        mean, std = model.predict(draw.X[t : t + 10], return_std=True)
        inside.append(np.abs(draw.y[t : t + 10] - mean) < 1.645 * std)
        widths.append(std.mean())
        model.update(draw.X[t : t + 10], draw.y[t : t + 10])
    assert 0.88 < np.mean(inside) < 0.92
    assert np.corrcoef(widths, draw.y_noise_scale[1500::10])[0, 1] > 0.7


def test_cross_validation_finds_the_number_of_factors():
    draw = simulate(n_periods=1000, n_predictors=30, n_targets=6, n_factors=3, noise=(0.5, 0.3))
    assert PTFA("auto", standardize=False).fit(draw.X, draw.y).n_components_ == 3


@pytest.mark.parametrize("lags", [1, 2])
def test_the_smoother_agrees_with_statsmodels(lags):
    draw = simulate("dynamic", missing=(0.2, 0.3))
    model = PTFA(2, factor_lags=lags).fit(draw.X, draw.y)
    data = np.c_[
        (draw.X - model.x_mean_) / model.x_scale_, (draw.y - model.y_mean_) / model.y_scale_
    ]
    n = 2 * lags
    peer = KalmanSmoother(13, n, 2, tolerance=0)
    peer.bind(np.ascontiguousarray(data))
    peer["design"] = np.vstack([model.x_loadings_, model.y_loadings_]) @ np.eye(2, n)
    peer["obs_cov"] = np.diag([model.x_noise_variance_] * 10 + [model.y_noise_variance_] * 3)
    peer["transition"] = np.vstack([np.hstack(model.transition_), np.eye(n - 2, n)])
    peer["selection"], peer["state_cov"] = np.eye(n, 2), np.eye(2)
    peer.initialize_known(np.eye(n, 2) @ model.initial_mean_, np.eye(n, 2) @ np.eye(2, n))
    found = peer.smooth()
    assert model.log_likelihood_ == pytest.approx(found.llf_obs.sum(), rel=1e-10)
    assert_allclose(model.factors_, found.smoothed_state[:2].T, atol=1e-8)
    assert_allclose(model.factor_cov_, found.smoothed_state_cov[:2, :2].T, atol=1e-8)
    assert_allclose(model.filter().factors, found.filtered_state[:2].T, atol=1e-8)


@pytest.fixture(scope="module")
def fred(data_dir):
    return read(data_dir / "fred-md/fred-md-2023-04.csv").to_frame()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"solver": "em"},
        {"noise": "diagonal"},
        {"volatility": 0.94},
        {"factor_lags": 1},
        {"factor_lags": 2, "volatility": 0.94},
        {"shrinkage": 10, "target_df": 5},
        {"aggregation": "mean"},
    ],
    ids=str,
)
def test_every_variant_converges_on_fred_md(fred, options):
    X, y = fred["2005":"2019"], fred["INDPRO"].shift(-1)["2005":"2019"]
    if "aggregation" in options:
        y = y.groupby(y.index.asfreq("Q")).mean()
    assert PTFA(7, **options).fit(X, y).converged_


def test_quarterly_gdp_converges(fred, data_dir):
    gdp = read(data_dir / "fred/GDPC1.csv", transform={"GDPC1": "cca"}).to_frame()
    assert PTFA(4, factor_lags=1, aggregation="growth").fit(fred["1985":"2019"], gdp).converged_


def test_volatility_with_one_target_survives_2020(fred):
    model = PTFA(7, volatility=0.94).fit(fred["2005":], fred["INDPRO"].shift(-1)["2005":])
    path = pd.Series(model.y_noise_variance_, fred["2005":].index)
    assert model.converged_ and path.idxmax().year == 2020 and path.min() > 1e-3
