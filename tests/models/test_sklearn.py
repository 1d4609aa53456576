import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from targetfactor import PPCA, PTFA, simulate


@pytest.mark.filterwarnings("ignore")
@estimator_checks.parametrize_with_checks([PTFA(), PPCA()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [PTFA, PPCA])
@pytest.mark.parametrize(
    "check",
    [
        "dataframe_column_names_consistency",
        "get_feature_names_out_error",
        "transformer_get_feature_names_out",
        "transformer_get_feature_names_out_pandas",
        "set_output_transform",
        "set_output_transform_pandas",
        "global_output_transform_pandas",
    ],
)
def test_checks_of_feature_names_and_frames(kind, check):
    getattr(estimator_checks, f"check_{check}")(kind.__name__, kind())


def test_ppca_has_the_axes_and_shares_of_pca():
    X = 3 + simulate(n_periods=300).X * np.arange(1, 11)
    ours, peer = PPCA(3, standardize=False).fit(X), PCA(3).fit(X)
    assert_allclose(ours.components_, peer.components_, atol=1e-8)
    assert_allclose(ours.explained_variance_ratio_, peer.explained_variance_ratio_)
    shrunk = 1 - ours.x_noise_variance_ / (peer.explained_variance_ * 299 / 300)
    expected = peer.inverse_transform(peer.transform(X) * shrunk)
    assert_allclose(ours.inverse_transform(ours.transform(X)), expected)


@pytest.mark.parametrize("options", [{}, {"relevance": 3}, {"prior_cov": [[2, 1], [1, 3]]}])
def test_the_attributes_of_pls(options):
    draw = simulate(noise=(0.1, 0.1))
    model = PTFA(2, **options).fit(draw.X, draw.y)
    Z = (draw.X - model.x_mean_) / model.x_scale_
    of_x, of_y = model.transform(draw.X, draw.y)
    assert_allclose([model.x_scores_, Z @ model.x_weights_], [of_x, of_x], atol=1e-10)
    X, y = model.inverse_transform(of_x, of_y)
    assert min(r2_score(draw.X, X), r2_score(draw.y, y)) > 0.9
    Q, V = model.y_loadings_, np.array(options.get("prior_cov", np.eye(2)))
    gain = np.linalg.solve(Q @ V @ Q.T + model.y_noise_variance_ * np.eye(3), Q @ V)
    assert_allclose(of_y, (draw.y - model.y_mean_) / model.y_scale_ @ gain, atol=1e-8)
    along = (Z @ model.components_.T).var(axis=0) / Z.shape[1]
    assert_allclose(
        model.explained_variance_ratio_, along, atol=0.02
    )  # the model against the sample
    assert not hasattr(PTFA(2, factor_lags=1).fit(draw.X, draw.y), "x_weights_")


def test_pipeline_search_and_pandas_output(monthly):
    X, y = monthly.drop(columns="y"), monthly["y"]
    pipeline = make_pipeline(PTFA(factor_lags=1), LinearRegression())
    search = GridSearchCV(pipeline, {"ptfa__n_components": [1, 2]}, cv=TimeSeriesSplit(3)).fit(X, y)
    assert search.best_score_ > 0.2
    factors = PTFA(2).set_output(transform="pandas").fit_transform(X, y)
    assert list(factors.columns) == ["factor0", "factor1"]
    assert factors.index.equals(X.index)


def test_pickle_keeps_the_state_of_a_dynamic_model(monthly):
    X, y = monthly.drop(columns="y"), monthly["y"]
    model = PTFA(2, factor_lags=1, volatility=0.9).fit(X[:100], y[:100])
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X[100:]), model.predict(X[100:]))


def test_score_skips_missing_targets():
    draw = simulate("missing", n_targets=1)
    model, seen = PTFA().fit(draw.X, draw.y), ~np.isnan(draw.y[:, 0])
    assert_allclose(
        model.score(draw.X, draw.y), r2_score(draw.y[seen], model.predict(draw.X)[seen])
    )


def test_ppca_has_the_likelihood_of_scikit_learns_pca():
    X = simulate(n_periods=300).X
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    peer = PCA(2).fit(Z * np.sqrt(299 / 300))  # it divides by n - 1
    assert_allclose(PPCA(2).fit(X).score(X), peer.score(Z), rtol=1e-10)


def test_ppca_imputes_better_than_the_mean():
    draw = simulate("missing", noise=(0.3, 1))
    gaps = np.isnan(draw.X)
    filled = PPCA(2).fit(draw.X).impute(draw.X)
    assert_array_equal(filled[~gaps], draw.X[~gaps])
    assert r2_score(draw.x_complete[gaps], filled[gaps]) > 0.6
