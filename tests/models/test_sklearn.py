import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from targetfactor import PPCA, PTFA, simulate


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks([PTFA(), PPCA()])
def test_estimator_checks(estimator, check):
    check(estimator)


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
