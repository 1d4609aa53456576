"""A model file holds no training sample unless asked to, and still gives the same answers."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from targetfactor import PTFA, InputError, load, nowcast

pytestmark = pytest.mark.filterwarnings("ignore")

SLOW = {"predictor_aggregation": {"a": ("Q", "mean")}}
OPTIONS = [
    {"factor_lags": 1},
    {"factor_lags": 2, "volatility": 0.9, "target_df": 5, "aggregation": "growth", **SLOW},
    {"aggregation": "mean"},
    {"volatility": 0.9},
    {"aggregation": [1, 2, 3, 2, 1, 1, 1], "drift": "auto", "relevance": 2},
    {"factor_lags": 1, "noise_lags": 1, "noise": "diagonal", "control_shrinkage": 1.0},
    {"factor_lags": 1, "noise_lags": 1, "aggregation": "growth", "target_df": 4, **SLOW},
    {"factor_lags": 1, "noise": "full", "drift": 0.01, "factor_volatility": 0.9},
    {"factor_lags": 1, "predictor_df": 4, "factor_volatility": 0.9, "control_shrinkage": 1.0},
    {"factor_lags": 1, "factor_volatility": 0.9, "aggregation": "sum", "standardize": False},
]
every_model = pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options))


class Sample:
    """Ten years of data, as they were known at the end of any month."""

    def __init__(self, monthly, options, ragged):
        self.options, self.ragged = options, ragged
        self.X, self.y = monthly.drop(columns="y") * 3 + 7, monthly["y"] + 2
        self.X.iloc[40:, -1] = np.nan  # a series that has ended
        self.X.iloc[10:20, 2] = np.nan
        self.controls = np.cos(self.y + self.X["b"]) if "control_shrinkage" in options else None
        if "predictor_aggregation" in options:
            self.X["a"] = self.X["a"].where(monthly.index.month % 3 == 0)

    def rows(self, first, stop):
        """Return the arguments for those months. If it is ragged, some values are not yet out."""
        X, y = self.X[:stop].copy(), self.y[:stop].copy()
        if self.ragged:
            X.iloc[-2:, 1], X.iloc[-1:, 3], y.iloc[-2:] = np.nan, np.nan, np.nan
        X, y = X[first:], y[first:]
        if "aggregation" in self.options:
            y = y[y.index.month % 3 == 0]
            y = y.set_axis(y.index.asfreq("Q"))
        controls = None if self.controls is None else self.controls[first:stop]
        return {"X": X, "y": y, "controls": controls}

    def fit(self, stop):
        return PTFA(2, **self.options, max_iter=8).fit(**self.rows(0, stop))


@pytest.fixture
def reloaded(tmp_path):
    def save_and_load(model, **options):
        model.save(tmp_path / "model", **options)
        return load(tmp_path / "model")

    return save_and_load


def assert_same(found, expected):
    for name in ("factors", "factor_cov", "predictors", "targets", "target_cov", "log_likelihood"):
        assert_allclose(getattr(found, name), getattr(expected, name), 1e-8, 1e-9, err_msg=name)


def assert_same_future(loaded, model, rows):
    new = {"X": rows["X"], "controls": rows["controls"]}
    assert_allclose(*(each.predict(**new, return_std=True) for each in (loaded, model)), 1e-8, 1e-9)
    assert_same(loaded.smooth(**rows), model.smooth(**rows))
    assert_same(loaded.filter(**rows), model.filter(**rows))
    steps = len(rows["X"])
    assert_same(*(each.forecast(steps, controls=new["controls"]) for each in (loaded, model)))


@pytest.mark.slow
@every_model
@pytest.mark.parametrize(("stop", "ragged"), [(90, False), (91, True), (92, True)])
def test_new_rows_get_the_same_answers(monthly, options, stop, ragged, reloaded):
    sample = Sample(monthly, options, ragged)
    model = sample.fit(stop)
    assert_same_future(reloaded(model), model, sample.rows(stop, 105))


@pytest.mark.slow
@every_model
def test_a_model_can_be_loaded_updated_and_saved_month_after_month(monthly, options, reloaded):
    sample = Sample(monthly, options, ragged=True)
    model = sample.fit(91)
    loaded = reloaded(model)
    for stop in (94, 97, 100):
        # The two months before come again, with the values that were late.
        loaded = reloaded(loaded.update(**sample.rows(stop - 5, stop)))
        model.update(**sample.rows(stop - 5, stop))
    assert_same_future(loaded, model, sample.rows(100, 111))
    assert_same(loaded.smooth(**sample.rows(0, 111)), model.smooth(**sample.rows(0, 111)))


@pytest.mark.slow
@every_model
def test_the_whole_history_may_come_again_with_revisions(monthly, options, reloaded):
    sample = Sample(monthly, options, ragged=True)
    model = sample.fit(91)
    loaded = reloaded(model)
    sample.X.iloc[70, 1] += 5
    sample.y.iloc[80] += 5
    whole = sample.rows(0, 100)
    assert_same(loaded.smooth(**whole), model.smooth(**whole))
    assert_same(loaded.update(**whole).smooth(), model.update(**whole).smooth())


def test_a_revised_value_keeps_its_weight_unless_it_is_far_out_of_range(monthly, reloaded):
    X, y = monthly.drop(columns="y"), monthly["y"].copy()
    model = PTFA(2, factor_lags=1, target_df=4, factor_volatility=0.9).fit(X, y)
    before = model.smooth(X, y).factor_cov  # which depends on the weights, not on the values
    for each in (model, reloaded(model)):
        assert_allclose(each.smooth(X * 0.9, y * 0.9).factor_cov, before)
        assert not np.allclose(each.smooth(X, y.mask(y == y.iloc[50], 600)).factor_cov, before)


def arrays_in(path):
    with zipfile.ZipFile(path) as zipped:
        names = [name for name in zipped.namelist() if name.endswith(".npy")]
        return {name: np.load(io.BytesIO(zipped.read(name))) for name in names}


def numbers_in(path):
    return np.concatenate([a.ravel() for a in arrays_in(path).values() if a.dtype.kind == "f"])


def test_a_file_has_no_checksum_by_which_to_confirm_a_guess(monthly, tmp_path):
    X, y = monthly.drop(columns="y"), monthly["y"]
    model = PTFA(2, factor_lags=1, target_df=4, predictor_df=4, factor_volatility=0.9, max_iter=3)
    for name, change in (("one", 0), ("other", 1e-9)):
        model.fit(X + change, y + change).save(tmp_path / name)
    one, other = arrays_in(tmp_path / "one"), arrays_in(tmp_path / "other")
    for name in one:  # a checksum would jump
        assert_allclose(one[name], other[name], atol=1e-4, err_msg=name)


def test_a_default_nowcasts_file_does_not_give_the_size_of_each_residual(tmp_path):
    months, rng = pd.period_range("2005-01", periods=160, freq="M"), np.random.default_rng(0)
    common, residuals = rng.normal(size=(2, 160))
    data = pd.DataFrame(common[:, None] + 0.1 * rng.normal(size=(160, 4)), months).add_prefix("x")
    data["y"] = pd.Series(common + residuals, months)[:-1]
    nowcast(data, "y", transform=dict.fromkeys(data, 1), save_model=tmp_path / "model")
    stored = arrays_in(tmp_path / "model")
    weights, path = stored["tail_weights.npy"][1:159, 0], stored["volatility.npy"][1, :159]
    squares = residuals[1:159] ** 2
    is_ordinary = squares < 1.5**2
    assert np.ptp(weights[is_ordinary]) == 0 and weights.min() < 1
    assert np.corrcoef(path[1:] - 0.97 * path[:-1], squares)[0, 1] < 0.5


def test_a_static_file_keeps_every_attribute_that_reveals_no_values(monthly, reloaded):
    X, y = monthly.drop(columns="y").mask(lambda X: X > 2), monthly["y"]
    model = PTFA(2, prior_cov=np.diag([4.0, 0.5])).fit(X, y)
    loaded = reloaded(reloaded(model))
    assert vars(model).keys() - vars(loaded).keys() == {"factors_", "fitted_values_"}
    assert_array_equal(loaded.factor_cov_, model.factor_cov_)
    assert not hasattr(reloaded(PTFA(2, target_df=4).fit(X, y)), "factor_cov_")


def count_found(values, path):
    values = np.asarray(values).ravel()
    return int(np.isclose(values[:, None], numbers_in(path), 1e-12, 0).any(axis=1).sum())


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"target_df": 4}, *OPTIONS[:5]], ids=str)
def test_the_file_holds_the_sample_only_if_asked(monthly, options, tmp_path):
    rows = Sample(monthly, options, ragged=False).rows(0, 90)
    model, path = PTFA(2, **options, max_iter=8).fit(**rows), tmp_path / "model"
    fitted = (model.fitted_values_ - model.y_mean_) / model.y_scale_
    model.save(path)
    for private in (rows["X"], rows["y"], model.factors_[1:], fitted):
        assert count_found(private, path) == 0
    model.save(path, keep_data=True)
    assert count_found(rows["X"], path) == rows["X"].count().sum()
    assert_array_equal(load(path).factors_, model.factors_)


def test_the_numbers_in_a_file_do_not_grow_with_the_sample(monthly, tmp_path):
    for stop in (40, 120):
        model = PTFA(2, factor_lags=2, max_iter=3).fit(monthly.iloc[:stop, 1:], monthly["y"][:stop])
        model.save(tmp_path / str(stop))
    assert len(numbers_in(tmp_path / "40")) == len(numbers_in(tmp_path / "120"))


def test_undated_rows_continue_too(monthly, reloaded):
    X, y = monthly.to_numpy()[:, 1:], monthly["y"].to_numpy()[2::3]
    model = PTFA(2, factor_lags=1, aggregation="growth").fit(X[:90], y[:30], periods=3)
    assert_same(
        *(m.smooth(X[90:97], y[30:33], periods=[1, 4, 2]) for m in (reloaded(model), model))
    )


def test_a_whole_dated_target_may_come_with_new_predictors(monthly, quarterly, reloaded):
    X = monthly.drop(columns="y")
    model = PTFA(2, factor_lags=1, aggregation="growth").fit(X[:90], quarterly)
    loaded = reloaded(model)
    assert_same(loaded.smooth(X[90:], quarterly), model.smooth(X[90:], quarterly))
    assert loaded.score(X[90:], quarterly + 1) == pytest.approx(model.score(X[90:], quarterly + 1))
    with pytest.raises(InputError, match="keep_data"):
        loaded.smooth(X[90:], quarterly + 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "use",
    [
        lambda model, X, path: model.smooth(),
        lambda model, X, path: model.uncertainty(2),
        lambda model, X, path: model.predict(X[50:]),
        lambda model, X, path: model.update(X[85:]),
        lambda model, X, path: model.update(X),
        lambda model, X, path: model.save(path, keep_data=True),
    ],
)
def test_what_needs_the_sample_says_so(monthly, use, reloaded, tmp_path):
    X = monthly.drop(columns="y")
    model = PTFA(2, factor_lags=1).fit(X[:90], monthly["y"][:90])
    with pytest.raises(InputError, match="keep_data=True"):
        use(reloaded(model), X, tmp_path / "other")
    use(reloaded(model, keep_data=True), X, tmp_path / "other")
    with pytest.raises(AttributeError, match=r"factors_.*keep_data=True"):
        _ = reloaded(model).factors_


@pytest.mark.slow
def test_a_nowcast_from_the_file_is_the_same_and_the_file_has_no_data(monthly, tmp_path):
    data = monthly.assign(y=monthly["y"].where(monthly.index.month % 3 == 0))
    earlier = data[:-4].copy()
    earlier.iloc[-2:, :3] = np.nan
    model = nowcast(earlier, "y", transform={"y": 1}).model
    model.save(path := tmp_path / "model")
    assert count_found(earlier, path) == 0

    data.iloc[-20:] *= 1.05
    found, expected = (nowcast(data[:-1], model=m, previous=earlier) for m in (path, model))
    pd.testing.assert_frame_equal(found.nowcast, expected.nowcast, rtol=1e-10)
    pd.testing.assert_frame_equal(found.news, expected.news, rtol=1e-10)

    shorter = nowcast(data[30:-1], model=path)
    assert any("holds no sample" in text for text in shorter.warnings)
    assert not any("throughout" in text for text in shorter.warnings)
    with_sample = nowcast(data[30:-1], model=model)
    assert_allclose(shorter.nowcast["mean"], with_sample.nowcast["mean"], atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("keep_data", [False, True])
def test_a_nowcast_saves_its_data_only_if_asked(monthly, keep_data, tmp_path):
    data, path = monthly.assign(y=monthly["y"][:-1]), tmp_path / "model"
    codes = dict.fromkeys(data, 1)
    model = PTFA(2, factor_lags=1)
    nowcast(data, "y", transform=codes, model=model, save_model=path, keep_data=keep_data)
    assert count_found(data["a"], path) == len(data) * keep_data


@pytest.mark.slow
def test_a_restated_series_is_noticed_without_the_sample(monthly, tmp_path):
    data = monthly.assign(y=monthly["y"][:-1], h=monthly["h"] + np.arange(120) / 10)
    codes, path = dict.fromkeys(data, 1), tmp_path / "model"
    nowcast(data, "y", transform=codes, model=PTFA(2, factor_lags=1), save_model=path)

    def is_noticed(vintage):
        return any("differs throughout" in text for text in nowcast(vintage, model=path).warnings)

    assert is_noticed(data.assign(a=data["a"] * 100))
    assert is_noticed(data.assign(a=data["a"] + 2 * data["a"].std()))
    assert is_noticed(data.assign(h=data["h"] * 100)[60:])
    assert not is_noticed(data[60:])  # the later half of a trend is higher, and yet not restated
    assert not is_noticed(data.assign(a=data["a"].mask(data.index == "2003-01", 1e4)))
