"""The default nowcast, its model file, and the choices that it makes from the data."""

import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Oracle
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter

from targetfactor import PTFA, InputError, load, nowcast
from targetfactor.core.parts.student_t import StudentTargets
from targetfactor.models.ptfa import fitted_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AVERAGE = Path(__file__).parents[1] / "released/60847b4/nowcast-pca.model"  # of three models


def run(frame, **options):
    return nowcast(frame, "gdp", transform={"gdp": 2}, **options)


def economy(seed, n_months=240, n_noise=6, trend=0.0):
    """Six monthly growth rates that follow one factor, some that do not, and gdp's growth."""
    rng = np.random.default_rng(seed)
    months = pd.period_range("2000-01", periods=n_months, freq="M")
    factor = pd.Series(rng.normal(size=n_months), months).ewm(alpha=0.8).mean()
    table = pd.DataFrame(rng.normal(size=(n_months, 6 + n_noise)), months).add_prefix("x")
    table.iloc[:, :6] = 0.5 * table.iloc[:, :6].add(2 * factor, axis=0)
    level = (factor + trend + 0.5 * rng.normal(size=n_months)).cumsum()
    return table, level.groupby(months.asfreq("Q")).mean().rename("gdp")


def test_it_is_what_the_oracle_says_of_its_model_shrunk_toward_the_mean(vintage):
    found = run(vintage)
    frame = vintage.reindex(pd.period_range("2000-01", "2010-03", freq="M"))
    y = frame.pop("gdp")[2::3].diff().to_numpy()[:, None]
    fitted = fitted_model(found.model)
    oracle = Oracle(found.model, frame.to_numpy(), y, [3] * 41, training=(frame[:120].values, y))
    oracle.weights[1][:40] = fitted.model.find(StudentTargets).weights
    oracle.condition()
    [[share]] = fitted.preparation["shares"]
    assert 0.5 < share < 1
    expected = share * oracle.targets()[0][-2, 0] + (1 - share) * np.nanmean(y)
    assert found.nowcast["mean"][0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.slow
def test_one_release_moves_it_by_its_weight_times_its_surprise(vintage):
    model, old = run(vintage).model, vintage.copy()
    closest = 3 + model.relevance_[3:].argmax()
    old.iloc[-1, closest] = np.nan
    found = nowcast(vintage, model=model, previous=old)
    news, moved = found.news, found.nowcast["mean"] - nowcast(old, model=model).nowcast["mean"]
    assert_allclose(news.groupby("period")["impact"].sum(), moved, atol=1e-10)
    release = news.iloc[0]
    assert release["weight"] * (release["actual"] - release["expected"]) == pytest.approx(moved[0])
    old.iloc[-1, closest] = news["expected"][0]
    unmoved = nowcast(old, model=model).nowcast["mean"][0]
    assert unmoved == pytest.approx(found.nowcast["previous_mean"][0])


def test_every_release_keeps_that_identity_in_a_stored_average_of_models():
    data = pd.read_csv(AVERAGE.with_name("data.csv"), index_col="date")
    news = nowcast(data, model=AVERAGE, previous=data[:-5]).news.query("kind == 'release'")
    assert_allclose(
        news["impact"], news["weight"] * (news["actual"] - news["expected"]), atol=1e-12
    )
    assert len(news) > 40 and news["expected"].abs().max() < 3 * news["actual"].abs().max()


@pytest.mark.slow
def test_the_whole_nowcast_is_in_one_file_and_in_the_estimator(vintage, tmp_path):
    first = run(vintage[:-3])
    first.model.save(tmp_path / "model")
    load(tmp_path / "model").save(tmp_path / "again")
    assert_frame_equal(nowcast(vintage[:-3], model=tmp_path / "again").nowcast, first.nowcast)
    later = nowcast(vintage, model=first.model, previous=vintage[:-3])
    for model in (tmp_path / "model", pickle.loads(pickle.dumps(first.model))):
        assert_frame_equal(nowcast(vintage, model=model, previous=vintage[:-3]).news, later.news)

    X = vintage.drop(columns="gdp")
    assert first.model.smooth().target_path.notna().all(axis=None)
    first.model.update(X[-3:]).save(tmp_path / "updated")
    updated = nowcast(vintage, model=tmp_path / "updated").nowcast
    assert_allclose(updated["mean"], later.nowcast["mean"], atol=0.05)


def test_a_stored_average_loses_its_companions_when_it_is_fitted_again():
    model = load(AVERAGE)
    assert len(fitted_model(model).companions) == 2
    table, gdp = economy(0)
    model.set_params(predictor_aggregation=None).fit(table, gdp.diff())
    assert not fitted_model(model).companions


@pytest.mark.parametrize("fault", ["a companion's array", "all companions", "a wrong shape"])
def test_a_file_with_part_of_the_average_is_damaged(tmp_path, fault):
    load(AVERAGE).save(path := tmp_path / "model")
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    if fault == "a companion's array":
        del files["companion2/loadings.npy"]
    elif fault == "all companions":
        files["model.json"] = files["model.json"].replace(b'"companions"', b'"others"')
    else:
        np.save(content := io.BytesIO(), np.ones((3, 3)))
        files["companion1/loadings.npy"] = content.getvalue()
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    with pytest.raises(InputError, match="damaged"):
        load(path)


@pytest.mark.slow
def test_the_mean_takes_over_where_the_predictors_say_nothing():
    table, gdp = economy(0)
    shares = [
        fitted_model(run([part, gdp[:-1]]).model).preparation["shares"].sum()
        for part in (table, table.iloc[:, 6:])
    ]
    assert shares[0] > 0.9 and shares[1] < 0.5
    assert any("mostly its mean" in n for n in run([table.iloc[:36, 6:], gdp[:11]]).warnings)


@pytest.mark.parametrize(("factors", "df"), [(2, 30), (12, 36)])
def test_the_means_share_counts_the_degrees_of_freedom_of_many_factors(factors, df):
    table, gdp = economy(0, n_months=120, n_noise=14)
    model = run([table, gdp[:-1]], factors=factors).model
    fitted = fitted_model(model)
    actual = fitted.history.Y[fitted.history.target_rows]
    residuals = actual - np.reshape(model.fitted_values_, actual.shape)
    u, n = np.nanmean(residuals**2) / np.nanvar(actual), np.isfinite(actual).sum()
    assert 1 - fitted.preparation["shares"].item() == pytest.approx(df * u / (df * u + n * (1 - u)))


def test_a_persistent_target_is_nowcast_from_where_it_stands():
    table, gdp = economy(6)
    rate = (gdp + 50)[:-1]
    found = nowcast([table, rate], "gdp", transform={"gdp": 1}).nowcast
    assert abs(found["mean"][0] - rate.iloc[-1]) < 0.5 * rate.std()
    assert found["std"][0] < 0.5 * rate.std()


def test_a_trend_that_has_moved_is_followed():
    table, gdp = economy(1, trend=np.repeat([1.0, -1.0], [180, 60]))
    plain = PTFA(3, factor_lags=1, shrinkage=10)
    ours, fixed = (run([table, gdp[:-1]], model=m).nowcast["mean"][1] for m in (None, plain))
    assert ours == pytest.approx(-3, abs=1) and fixed > 0  # for the next quarter


@pytest.mark.slow
def test_a_crisis_is_left_out_of_estimation_whole_and_named():
    table, gdp = economy(2)
    table.loc["2010-05", :"x3"] -= 12  # short of the outlier rule's ten interquartile ranges
    found = run([table, gdp[:-1]])
    assert any("1 crisis period" in note and "2010-05" in note for note in found.warnings)
    table.loc["2010-05", "x8"] += 1
    gdp["2010Q2":] -= 5
    gdp["2010Q3":] += 7
    assert_allclose(run([table, gdp[:-1]]).model.x_loadings_, found.model.x_loadings_, atol=1e-7)
    assert not any("crisis" in note for note in run([table, gdp[:-1]], outliers=False).warnings)


def test_a_level_that_goes_sideways_is_taken_in_changes_if_the_target_follows_those():
    rng, months = np.random.default_rng(0), pd.period_range("2000-01", periods=300, freq="M")
    shocks = pd.DataFrame(rng.normal(size=(300, 3)), months, ["output", "survey", "noise"])
    table = 100 + shocks.ewm(alpha=0.25).mean()
    level = table["output"] + 0.3 * (table["survey"] - 100).cumsum()
    gdp = level.groupby(months.asfreq("Q")).mean().rename("gdp")[:-1]
    codes = run([table, gdp]).coverage.set_index("series")["transformation"]
    assert codes["output"] == "5: log change (chosen)"
    assert codes["survey"] == codes["noise"] == "1: level"
    stated = nowcast([table, gdp], "gdp", transform={"gdp": 2, "output": 1})
    assert stated.coverage["transformation"][0] == "1: level"


@pytest.mark.slow
def test_a_target_that_is_a_growth_rate_already_is_tied_as_one():
    table, gdp = economy(3)
    given = nowcast([table, gdp.diff()[:-1]], "gdp")
    assert_allclose(given.model.aggregation, np.array([1, 2, 3, 2, 1]) / 9)
    assert_allclose(given.nowcast["mean"], run([table, gdp[:-1]]).nowcast["mean"], atol=0.1)
    assert any("growth rates that they seem to be: gdp" in note for note in given.warnings)
    average = table[["x0", "x1"]].sum(axis=1).groupby(table.index.asfreq("Q")).mean()
    assert nowcast([table, average.rename("gdp")[:-1]], "gdp").model.aggregation == "mean"


@pytest.mark.slow
def test_parts_of_the_target_that_come_out_with_it_do_not_take_the_weight():
    table, gdp = economy(4)
    parts = pd.DataFrame(np.random.default_rng(0).normal(0, 0.2, (80, 3)), gdp.index, [*"abc"])
    parts = parts.add(gdp.diff(), axis=0).cumsum()
    codes = dict.fromkeys([*parts, "gdp"], 2)
    model = nowcast([table, parts[:-1], gdp[:-1]], "gdp", transform=codes).model
    monthly, quarterly = model.relevance_[:12], model.relevance_[12:]
    assert_allclose(quarterly / (19 / 9), 0.15 * monthly.mean())  # the triangle's squared norm
    unlimited = PTFA(**model.get_params() | {"slow_relevance": None})
    weights = nowcast([table, parts[:-1], gdp[:-1]], "gdp", transform=codes, model=unlimited)
    assert weights.model.relevance_[12:].min() > weights.model.relevance_[:12].max()
    with pytest.raises(InputError, match="slow_relevance limits"):
        PTFA(2, slow_relevance=0.1).fit(table, table["x0"])


@pytest.mark.slow
@pytest.mark.parametrize(("n_months", "n_series"), [(14, 1), (20, 3), (40, 2), (60, 12)])
def test_small_samples_still_get_an_answer(n_months, n_series):
    table, gdp = economy(5, n_months)
    found = run([table.iloc[:, :n_series], gdp[:-1]]).nowcast
    assert np.isfinite(found[["mean", "std"]]).all(axis=None) and (found["std"] > 0).all()


@pytest.mark.parametrize("root", [0.0, 0.8])
def test_the_drift_is_estimated_only_for_a_persistent_target(root):
    table, _ = economy(0)
    table["y"] = lfilter([1], [1, -root], table.pop("x11"))
    table.iloc[-2:, -1] = 3.0, np.nan
    found = nowcast(table, "y")
    assert (found.model.drift == "auto") == (root > 0)
    assert found.nowcast["mean"][0] == pytest.approx(3 * root, abs=0.7)


def test_a_template_stands_alone(vintage):
    found = run(vintage, model=PTFA(2, factor_lags=1))
    assert_array_equal(
        found.nowcast["mean"].round(9), found.model.forecast(4).targets["gdp"].round(9)
    )
