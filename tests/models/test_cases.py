"""Inputs that trip other tools, and bad arguments."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from targetfactor import PTFA, DataWarning, InputError, ModelWarning, load, simulate

VARIANTS = [{}, {"factor_lags": 1}, {"volatility": 0.9}, {"noise": "diagonal"}, {"target_df": 5}]
variants = pytest.mark.parametrize("options", VARIANTS, ids=str)


@pytest.fixture
def draw():
    return simulate(seed=1)


@variants
def test_units_of_the_target_and_of_a_predictor_do_not_matter(draw, options):
    small = 0.002 + draw.y / 1000
    base = PTFA(2, **options).fit(draw.X, small).predict(draw.X, return_std=True)
    X = draw.X * np.geomspace(1e-4, 1e4, 10) + 7
    mean, std = PTFA(2, **options).fit(X, 98 + 100 * small).predict(X, return_std=True)
    assert_allclose(mean - 98, 100 * base[0], atol=1e-6)
    assert_allclose(std, 100 * base[1], rtol=1e-5)


@variants
def test_read_only_gappy_inputs_are_left_alone(options):
    draw = simulate("missing")
    X, y = draw.X.copy(), draw.y.copy()
    X.flags.writeable = y.flags.writeable = False
    model = PTFA(2, **options).fit(X, y)
    assert np.isfinite(model.predict(X)).all() and np.isfinite(model.impute(X)).all()
    assert_array_equal(X, draw.X)
    assert_array_equal(y, draw.y)
    masked = PTFA(2, **options).fit(np.ma.masked_invalid(X), np.ma.masked_invalid(y))
    assert masked.log_likelihood_ == model.log_likelihood_


def test_gaps_in_new_rows_widen_the_interval(draw):
    model, rows = PTFA(2).fit(draw.X, draw.y), np.tile(draw.X[0], (3, 1))
    rows[1, :5], rows[2] = np.nan, np.nan
    mean, std = model.predict(rows, return_std=True)
    assert (np.diff(std, axis=0) > 0).all()
    assert_allclose(mean[2], draw.y.mean(axis=0))


@pytest.mark.filterwarnings("ignore::targetfactor.ModelWarning")
@pytest.mark.parametrize(("T", "p", "q", "k"), [(50, 6, 1, 1), (50, 6, 1, 3), (120, 126, 2, 7)])
def test_shapes(T, p, q, k):
    draw = simulate(n_periods=T, n_predictors=p, n_targets=q)
    y = draw.y[:, 0] if q == 1 else draw.y
    model = PTFA(k).fit(draw.X, y)
    mean, std = model.predict(draw.X, return_std=True)
    assert mean.shape == std.shape == y.shape
    assert model.transform(draw.X).shape == (T, k)
    assert_allclose(draw.X @ model.coef_.T + model.intercept_, mean, atol=1e-10)


def test_reordered_columns_are_refused_by_name(monthly):
    X = monthly.drop(columns="y")
    with pytest.raises(InputError, match=r"(?s)same order.*the columns a, b, c"):
        PTFA(2).fit(X, monthly["y"]).predict(X[[*"bacdefgh"]])


def test_constant_and_empty_predictors_are_left_out_with_one_warning(monthly):
    X = monthly.drop(columns="y")
    with pytest.warns(DataWarning, match="'flat', 'void'") as caught:
        model = PTFA(2).fit(X.assign(flat=0.1, void=np.nan), monthly["y"])
    assert len(caught) == 1
    assert_allclose(
        model.predict(X.assign(flat=5, void=1)), PTFA(2).fit(X, monthly["y"]).predict(X)
    )


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({}, {"y": 1.0}, "target 'y' is constant"),
        ({}, {"y": np.nan}, "target 'y' is constant or empty"),
        ({}, {"c": np.inf}, "'c' holds infinity"),
        ({}, {"c": "text"}, "'c' is not numeric"),
        ({"n_components": 9}, {}, "at most 8"),
        ({"volatility": 1.0}, {}, r"volatility .* \[0, 1\)"),
        ({"volatility": (0.9, -0.1)}, {}, "volatility"),
        ({"prior_cov": [[1, 2], [2, 1]]}, {}, "positive definite"),
        ({"noise": "diagnoal"}, {}, "Did you mean 'diagonal'"),
        ({"factor_lags": 10**6}, {}, "factor_lags"),
        ({"target_df": 2}, {}, "target_df"),
    ],
)
def test_errors_name_the_culprit(monthly, options, change, message):
    frame = monthly.assign(**change)
    with pytest.raises(InputError, match=message):
        PTFA(**{"n_components": 2} | options).fit(frame.drop(columns="y"), frame["y"])


@variants
def test_later_rows_do_not_move_earlier_predictions(options):
    draw = simulate("dynamic", missing=(0.1, 0))
    model = PTFA(2, **options).fit(draw.X[:150], draw.y[:150])
    for method in (model.predict, model.transform):
        assert_allclose(method(draw.X[150:])[:20], method(draw.X[150:170]), atol=1e-12)


def test_forms_of_periods():
    draw = simulate("mixed-frequency", n_periods=92)

    def likelihood(X, periods):
        return PTFA(2, aggregation="mean").fit(X, draw.y, periods=periods).log_likelihood_

    whole = likelihood(draw.X[:90], 3)
    assert likelihood(draw.X[:90], np.int64(3)) == whole == likelihood(draw.X[:90], [3] * 30)
    assert likelihood(draw.X, 3) < whole  # two more rows of X, in an unfinished period
    with pytest.raises(InputError, match="adds up to 60, but X has 92 rows"):
        likelihood(draw.X, [2] * 30)


@pytest.mark.parametrize("lags", [0, 1])
def test_each_month_moves_the_quarter_and_narrows_it(monthly, quarterly, lags):
    X = monthly.drop(columns="y")
    model = PTFA(2, factor_lags=lags, aggregation="growth").fit(X[:-3], quarterly[:-1])
    found = [model.predict(X.iloc[117:stop], return_std=True) for stop in (118, 119, 120)]
    assert all(list(mean.index) == [quarterly.index[-1]] for mean, _ in found)
    means, stds = np.array(found)[:, :, 0].T
    assert np.abs(np.diff(means)).min() > 1e-3 and (np.diff(stds) < 0).all()


def test_the_monthly_path_aggregates_to_the_quarters(monthly, quarterly):
    model = PTFA(2, factor_lags=1, aggregation="growth").fit(monthly.drop(columns="y"), quarterly)
    path = model.smooth().target_path["gdp"]
    implied = path.cumsum().groupby(path.index.asfreq("Q")).mean().diff()
    assert_allclose(implied[1:], quarterly[1:], atol=1e-9)
    assert path.corr(monthly["y"]) > 0.7


def test_trading_days_line_up_with_months():
    days = pd.bdate_range("2020-01-01", "2021-12-31")
    draw = simulate(n_periods=len(days))
    months = pd.DataFrame(draw.y).groupby(days.to_period("M"))
    dated = PTFA(2, aggregation="mean").fit(pd.DataFrame(draw.X, days), months.mean())
    counted = PTFA(2, aggregation="mean").fit(
        draw.X, months.mean().to_numpy(), periods=months.size()
    )
    assert dated.log_likelihood_ == pytest.approx(counted.log_likelihood_, rel=1e-12)


def test_dates_that_do_not_overlap(monthly, quarterly):
    with pytest.raises(InputError, match="do not overlap"):
        PTFA(2, aggregation="mean").fit(monthly, quarterly.set_axis(quarterly.index + 100))


def test_update_absorbs_rows_under_fixed_parameters(monthly):
    X, y = monthly.drop(columns="y"), monthly["y"]
    model = PTFA(2, factor_lags=2).fit(X[:100], y[:100])
    future = pd.period_range("2010-01", periods=3, freq="M")
    expected = model.smooth(
        X[100:].reindex([*X.index[100:], *future]), y[100:].reindex([*X.index[100:], *future])
    )
    found = model.update(X[100:], y[100:]).forecast(3)
    assert list(found.targets.index) == list(future)
    assert_allclose(found.targets, expected.targets[-3:])


def test_stopping_early_is_reported(draw):
    with pytest.warns(ConvergenceWarning, match="limit of 2 iterations.*Raise max_iter"):
        model = PTFA(2, factor_lags=1, max_iter=2).fit(draw.X, draw.y)
    assert not model.converged_ and model.n_iter_ == 2


def test_an_explosive_var_is_reported():
    draw = simulate(n_periods=120, n_factors=1, transition=[[1.03]])
    with pytest.warns(ModelWarning, match="not stable"):
        PTFA(1, factor_lags=1).fit(draw.X, draw.y)


@variants
def test_factors_are_unique_whatever_the_order_of_the_columns(draw, options):
    first, again = (PTFA(2, **options).fit(draw.X, draw.y) for _ in range(2))
    assert_array_equal(first.factors_, again.factors_)
    assert_allclose(
        PTFA(2, **options).fit(draw.X[:, ::-1], draw.y).factors_, first.factors_, atol=1e-3
    )
    assert abs(first.y_loadings_[0, 1]) < 1e-12 and (np.diag(first.y_loadings_) > 0).all()


def test_summary_names_the_series(monthly):
    model = PTFA(2).fit(monthly.drop(columns="y"), monthly["y"].rename("output"))
    assert "output" in model.summary() and f"{model.log_likelihood_:.3f}" in model.summary()


def test_targets_may_lead_but_other_slips_in_their_dates_are_refused(monthly):
    X, y = monthly.drop(columns="y"), monthly["y"]
    model = PTFA(2, factor_lags=1).fit(X[:90], y[3:93])
    with pytest.raises(InputError, match="Sort both by date"):
        PTFA(2).fit(X, y[::-1])
    with pytest.raises(InputError, match="do not overlap"):
        PTFA(2).fit(X[:50], y[70:])
    with pytest.raises(InputError, match="do not overlap"):
        model.update(X[90:93], y[80:83])


@pytest.mark.parametrize("frequency", ["Y-JUN", "Q-JAN", "Q-MAR", "Q-NOV"])
def test_fiscal_periods_keep_their_months_and_labels(monthly, frequency, tmp_path):
    periods = monthly.index.asfreq(frequency)
    whole = monthly[(periods > periods[0]) & (periods < periods[-1])]
    y = whole.pop("y").groupby(whole.index.asfreq(frequency)).mean()
    PTFA(2, aggregation="mean").fit(whole, y).save(tmp_path / "model")
    found, X = load(tmp_path / "model").predict(whole), whole.to_numpy()
    counted = PTFA(2, aggregation="mean").fit(X, y.to_numpy(), periods=len(X) // len(y))
    assert found.index.equals(y.index)
    assert_allclose(found, counted.predict(X))


@pytest.mark.parametrize("options", [{"volatility": 0.9}, {"target_df": 5}])
def test_absorbing_later_rows_moves_no_earlier_estimate(monthly, options):
    X, y = monthly.drop(columns="y"), monthly["y"]
    model = PTFA(2, factor_lags=1, **options).fit(X[:80], y[:80])
    before = model.update(X[80:100], y[80:100]).filter().factors
    assert_allclose(model.update(X[100:], y[100:]).filter().factors[:100], before, atol=1e-8)


def test_an_empty_first_row_has_no_mean_of_its_own():
    draw = simulate("dynamic", transition=np.diag([0.9, 0.05]), seed=2)
    draw.X[0], draw.y[0] = np.nan, np.nan
    model = PTFA(2, factor_lags=1).fit(draw.X, draw.y)
    assert not model.initial_mean_.any() and np.abs(model.factors_[0]).max() < 3
    assert np.diff(model.log_likelihood_path_).min() > -1e-8
