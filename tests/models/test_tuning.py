"""`PTFA()` tunes itself: its average, its intervals, its folds and its file."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression

import targetfactor as tf
from targetfactor import PTFA, ModelWarning, simulate
from targetfactor.models.attributes import coefficients_of
from targetfactor.models.ptfa import fitted_model


def dated(values, start="1990-01"):
    return pd.DataFrame(values, pd.period_range(start, periods=len(values), freq="M"))


def returns(seed, n=1000):
    """25 returns with three common factors and no persistence."""
    rng = np.random.default_rng(seed)
    loadings = 0.5 * rng.normal(size=(3, 25)) + [[1], [0], [0]]
    return rng.normal(size=(n + 1, 3)) @ loadings + 0.5 * rng.normal(size=(n + 1, 25))


def spectra(seed, n=2060):
    """Mixtures of eight overlapping bands at 200 wavelengths. The target is a faint one's share."""
    rng, at = np.random.default_rng(seed), np.linspace(0, 1, 200)
    bands = np.exp(-(((at - rng.random((8, 1))) / 0.1) ** 2)) * 0.6 ** np.arange(8)[:, None]
    shares = rng.normal(size=(n, 8))
    X = shares @ bands + rng.normal(size=(n, 1)) + 0.01 * rng.normal(size=(n, 200))
    return X, shares[:, 4] + 0.1 * rng.normal(size=n)


def coverage(model, X, y, n):
    mean, std = model.fit(X[:n], y[:n]).predict(X[n:], return_std=True)
    return np.mean(np.abs(y[n:] - mean) < 1.645 * std)


@pytest.mark.parametrize(("gaps", "error"), [(0, 0.02), (1, 1e-9)], ids=["closed form", "EM"])
def test_predictions_are_the_tables_average_of_plain_models(gaps, error):
    draw = simulate("weak-factor", n_periods=200, n_predictors=30)
    X, y = draw.X, draw.y[:, 0]
    X[:gaps, 0] = np.nan
    model, new = PTFA().fit(X[:150], y[:150]), X[150:].copy()
    table, expected = model.candidates_, np.full(50, y[:150].mean())
    assert table["weight"].sum() == pytest.approx(1) and (table["weight"] > 0).sum() > 2
    assert table["weight"].idxmax() == table["loss"].idxmin()
    assert_allclose(model.predict(new), new @ model.coef_ + model.intercept_)
    new[::2, :9] = np.nan
    for row in table[table["weight"] > 0].itertuples():
        with warnings.catch_warnings(action="ignore"):
            plain = PTFA(row.n_components, relevance=row.relevance).fit(X[:150], y[:150])
        expected += model.cv_slope_ * row.weight * (plain.predict(new) - y[:150].mean())
        if row.is_best:
            assert_allclose(model.x_loadings_, plain.x_loadings_)
            assert_allclose(model.transform(new), plain.transform(new))
    assert_allclose(model.predict(new), expected, atol=error)
    assert_allclose(model.smooth(new).targets[:, 0], model.predict(new))


@pytest.mark.parametrize("options", [{}, {"solver": "em"}], ids=["shared", "one by one"])
def test_the_losses_are_those_of_separate_fits_forward_in_time(options):
    draw = simulate(n_periods=120, n_predictors=6, n_targets=2)
    table = PTFA(**options).fit(dated(draw.X), draw.y).candidates_
    for row in table[table["n_components"] <= 2].itertuples():
        plain = PTFA(row.n_components, relevance=row.relevance)
        errors = [
            draw.y[t : t + 18] - plain.fit(draw.X[:t], draw.y[:t]).predict(draw.X[t : t + 18])
            for t in range(30, 120, 18)
        ]
        expected = np.mean(np.vstack(errors) ** 2 / draw.y.var(axis=0))
        assert row.loss == pytest.approx(expected, rel=0.02)


def test_a_given_relevance_or_noise_is_kept():
    draw = simulate(n_predictors=5)
    assert set(PTFA(relevance=1).fit(draw.X, draw.y).candidates_["relevance"]) == {1}
    assert not hasattr(PTFA(noise="diagonal").fit(draw.X, draw.y), "relevance_")
    assert PTFA(prior_cov=np.eye(3)).fit(draw.X, draw.y).n_components_ == 3


def test_the_order_and_units_of_the_data_change_nothing():
    draw, order = simulate(n_periods=60), np.random.default_rng(0).permutation(60)
    for X in pd.DataFrame(draw.X), dated(draw.X):
        expected = PTFA().fit(X, draw.y).predict(X)
        other = PTFA().fit(7 + 100 * X.iloc[order, ::-1], -draw.y[order])
        assert_allclose(other.predict(7 + 100 * X.iloc[:, ::-1]), -expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_unpredictable_returns_get_their_mean_and_their_covariance(seed):
    r = returns(seed)
    X, y = r[:-1], r[1:]
    model = PTFA().fit(X[:300], y[:300])
    assert model.score(X[:300], y[:300]) > -0.005 and model.score(X[300:], y[300:]) > -0.02
    assert 0.85 < coverage(model, X, y, 300) < 0.95
    portfolio = model.predict(X[300:], return_cov=True)[1].sum(axis=(1, 2)).mean()
    assert portfolio == pytest.approx(y.sum(axis=1).var(), rel=0.25)
    with pytest.warns(ModelWarning, match='overshoot.*n_components="auto"'):
        PTFA(2).fit(X[:300], y[:300])


def test_spectra_with_more_columns_than_rows_match_the_best_pls():
    ratios, covered = [], []
    for X, y in map(spectra, range(4)):
        model = PTFA()
        covered.append(coverage(model, X, y, 60))
        best = max(PLSRegression(k).fit(X[:60], y[:60]).score(X[60:], y[60:]) for k in (3, 5, 8))
        ratios.append((1 - model.score(X[60:], y[60:])) / (1 - best))
    assert np.mean(ratios) < 1.05 and 0.85 < np.mean(covered) < 0.95


def test_a_gap_does_not_keep_the_search_from_many_factors():
    draw = simulate("weak-factor", n_periods=150, n_predictors=40, n_factors=15, distraction=0.7)
    draw.X[3, 4] = np.nan
    assert PTFA(relevance=0).fit(draw.X, draw.y).n_components_ > 12


@pytest.mark.filterwarnings("ignore::targetfactor.ModelWarning")
def test_intervals_cover_under_a_large_target_weight():
    covered = [coverage(PTFA(5, target_weight=100), *spectra(seed), 60) for seed in range(4)]
    assert 0.85 < np.mean(covered) < 0.95


@pytest.mark.slow
def test_intervals_cover_under_full_noise_with_few_rows():
    draws = (simulate("weak-factor", n_periods=1200, seed=seed) for seed in range(3))
    covered = [coverage(PTFA(5, noise="full"), draw.X, draw.y, 200) for draw in draws]
    assert 0.85 < np.mean(covered) < 0.95


def test_one_wild_cell_does_not_leave_only_the_mean():
    draw = simulate(n_periods=500, n_predictors=30, n_targets=1, noise=(1, 0.3))
    clean = PTFA().fit(dated(draw.X[:100]), draw.y[:100]).score(draw.X[100:], draw.y[100:])
    draw.X[70, 2] = 9999
    found = PTFA().fit(dated(draw.X[:100]), draw.y[:100]).score(draw.X[100:], draw.y[100:])
    assert found > clean - 0.1 > 0.4


@pytest.mark.parametrize("labels", ["none", "a level", "text"])
def test_rows_that_share_their_errors_do_not_vouch_for_each_other(labels):
    """Ten firms have nearly the same row on each date, and X says nothing of y."""
    rng, days = np.random.default_rng(0), pd.date_range("2000", periods=100, freq="MS")
    Z = rng.normal(size=(100, 41)).repeat(10, axis=0) + 0.1 * rng.normal(size=(1000, 41))
    by_date = pd.MultiIndex.from_product([range(10), days])
    index = {"none": None, "a level": by_date, "text": by_date.get_level_values(1).astype(str)}
    order = np.arange(1000) if labels == "none" else np.arange(1000).reshape(100, 10).T.ravel()
    frame, is_early = pd.DataFrame(Z[order], index[labels]), order < 400
    model = PTFA().fit(frame[is_early].iloc[:, 1:], frame[is_early][0])
    mean, std = model.predict(Z[400:, 1:], return_std=True)
    assert np.mean((Z[400:, 0] - mean) ** 2) < 1.2 * Z[400:, 0].var() and std.min() > 0.7


def test_a_tall_regression_on_unrelated_predictors_uses_them_all():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(800, 100))
    y = X @ rng.normal(size=100) + 0.5 * rng.normal(size=800)
    assert PTFA().fit(X[:400], y[:400]).score(X[400:], y[400:]) > 0.99


def test_gaps_in_the_sample_do_not_narrow_a_complete_rows_interval():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(900, 4))
    y = X.sum(axis=1) + 0.1 * rng.normal(size=900)
    X[:200][rng.random((200, 4)) < 0.05] = np.nan
    assert 0.85 < coverage(PTFA(), X, y, 200) < 0.95


def test_an_empty_row_gets_the_targets_own_spread():
    X, y = spectra(0, 100)
    mean, std = PTFA().fit(X, y).predict(np.full((1, 200), np.nan), return_std=True)
    assert mean == pytest.approx(y.mean()) and std == pytest.approx(y.std(), rel=0.1)


def test_without_scaling_the_data_is_still_centred():
    draw = simulate()
    expected = PTFA(2, standardize=False).fit(draw.X, draw.y).predict(draw.X)
    moved = PTFA(2, standardize=False).fit(draw.X + 50, draw.y - 9)
    assert_allclose(moved.predict(draw.X + 50), expected - 9, atol=1e-6)
    assert (moved.x_scale_ == 1).all()


@pytest.mark.filterwarnings("ignore:The noise variance")
def test_too_few_rows_get_one_factor_and_a_warning(tmp_path):
    draw = simulate(n_periods=9)
    with pytest.warns(ModelWarning, match=r"10 distinct rows.*PTFA\(1\)"):
        model = PTFA().fit(draw.X, draw.y)
    assert_allclose(model.predict(draw.X), PTFA(1).fit(draw.X, draw.y).predict(draw.X))
    model.save(tmp_path / "model")
    assert (tf.load(tmp_path / "model").predict(draw.X, True)[1] > draw.y.std(axis=0) * 0.8).all()


@pytest.mark.parametrize("keep_data", [False, True])
@pytest.mark.parametrize("lags", [0, 1])
def test_a_tuned_model_saves_loads_and_predicts_the_same(tmp_path, lags, keep_data):
    draw = simulate("dynamic", n_periods=90, n_predictors=4, n_targets=2)
    X, y = dated(draw.X), dated(draw.y)
    model = PTFA(factor_lags=lags).fit(X[:80], y[:80])
    model.save(tmp_path / "model", keep_data)
    loaded = tf.load(tmp_path / "model")
    assert loaded.get_params() == model.get_params() and len(model.candidates_) == 8
    pd.testing.assert_frame_equal(loaded.candidates_, model.candidates_)
    assert_allclose(loaded.predict(X[80:], True), model.predict(X[80:], True))
    ours, theirs = (each.update(X[80:], y[80:]).forecast(3) for each in (loaded, model))
    assert_allclose([ours.targets, ours.target_std], [theirs.targets, theirs.target_std])


@pytest.mark.slow
def test_a_nowcast_and_the_monthly_path_agree_with_the_average():
    draw = simulate("dynamic", n_periods=122, n_predictors=4, n_targets=1)
    X = dated(draw.X).add_prefix("x")
    y = dated(draw.y)[0][:120].groupby(lambda month: month.asfreq("Q")).mean().rename("y")
    model = PTFA(factor_lags=1, aggregation="mean").fit(X, y)
    ahead = model.forecast(4)
    assert ahead.target_path["y"][1:].mean() == pytest.approx(ahead.targets["y"].iloc[-1])
    found = tf.nowcast([X, y.to_frame()], "y", model=model, transform={"*": 1}, outliers=False)
    assert found.nowcast["mean"].iloc[0] == pytest.approx(ahead.targets["y"].iloc[0])


@pytest.mark.filterwarnings("ignore::targetfactor.ModelWarning")
def test_a_refit_of_a_lone_candidate_keeps_the_slope():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 1))
    model = PTFA(relevance=0).fit(X, rng.normal(size=100) + 0.15 * X[:, 0])
    fitted = fitted_model(model)
    assert len(model.candidates_) == 1 and model.cv_slope_ < 0.95
    assert_allclose(coefficients_of(fitted.refit(fitted.estimated_on))["coef_"], model.coef_)


def test_the_bootstrap_is_of_the_averaged_coefficients():
    draw = simulate(n_predictors=4, n_targets=1)
    model = PTFA().fit(draw.X, draw.y)
    with warnings.catch_warnings(action="ignore"):
        table = model.uncertainty(draws=10).coefficients
    assert_allclose(table["estimate"], model.coef_[0])
    assert table["std"].between(0.005, 0.3).all()
