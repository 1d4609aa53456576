import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracle import Oracle
from scipy import stats

from targetfactor import PTFA, InputError, index, read, simulate
from targetfactor.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def world():
    """Two independent factors: a strong one, and a weak one that `weak` alone depends on."""
    rng = np.random.default_rng(0)
    factors = simulate(n_periods=300, transition=0.6 * np.eye(2)).factors
    X = factors @ [np.ones(8), np.tile([0.5, -0.5], 4)] + 0.4 * rng.normal(size=(300, 8))
    X[rng.random(X.shape) < 0.1] = np.nan
    frame = pd.DataFrame(X, pd.period_range("1990-01", periods=300, freq="M"), [*"abcdefgh"])
    frame[["strong", "weak"]] = factors * [1, -1] + 0.5 * rng.normal(size=(300, 2))
    return frame, factors


@pytest.mark.slow
def test_each_index_follows_its_target(world):
    frame, factors = world
    found = index(frame, ["strong", "weak"])
    table = found.index.set_index("period")
    assert list(table)[:2] == ["strong", "weak"]
    assert np.corrcoef(table["strong"], factors[:, 0])[0, 1] > 0.95
    assert np.corrcoef(table["weak"], factors[:, 1])[0, 1] < -0.9
    assert_allclose(found.diagnostics["with_first_component"], [1, 0], atol=0.15)
    assert_allclose(table[["strong", "weak", "weak_smoothed"]].std(ddof=0), 1)
    assert (table["weak_lower"] < table["weak"]).all() and (
        table["weak"] < table["weak_upper"]
    ).all()
    totals = found.contributions.pivot_table("contribution", "period", "target", aggfunc="sum")
    assert_allclose(totals, table[["strong", "weak"]], atol=1e-10)


def test_one_factor_ignores_the_target_and_an_anchor_sets_the_sign(world):
    frame = world[0].drop(columns="strong")
    assert index(frame, "weak", factors=1).diagnostics["with_first_component"][0] > 0.97
    assert_allclose(
        index(frame, "weak", anchor="a").index["weak"], -index(frame, "weak").index["weak"]
    )


def test_lead_aims_at_the_future(world):
    frame = world[0].drop(columns="strong")
    late = frame.assign(weak=frame["weak"].shift(3))
    frame.iloc[-3:, -1] = np.nan
    assert_allclose(index(late, "weak", lead=3).index["weak"], index(frame, "weak").index["weak"])


@pytest.mark.slow
def test_a_joint_index_of_mixed_frequencies(world):
    frame = world[0].copy()
    quarters = frame.pop("strong").groupby(frame.index.asfreq("Q")).mean()
    found = index([frame, quarters], ["strong", "weak"], joint=True)
    assert len(found.index) == 300 and found.diagnostics["with_target"][0] > 0


@pytest.mark.parametrize(("frequency", "rows"), [(None, 24), ("W", 105), ("native", 523)])
def test_daily_inputs(frequency, rows):
    days = pd.bdate_range("2020-01-01", "2021-12-31")
    draw = simulate("dynamic", n_periods=len(days), n_targets=1, noise=(0.3, 0.1))
    y = pd.Series(draw.y[:, 0], name="y").groupby(days.to_period("M")).mean()
    found = index([pd.DataFrame(draw.X, days), y], "y", frequency=frequency, factors=2)
    assert abs(len(found.index) - rows) <= 1 and found.diagnostics["with_target"][0] > 0.7


def test_the_smoothed_index_is_not_the_target_itself():
    found = index("us-macro", "realgdp", lead=1).index.set_index("period")
    ahead = read("us-macro").to_frame()["realgdp"].shift(-1)
    assert 0.3 < found["realgdp_smoothed"].corr(ahead) < 0.95


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_the_bands_cover_the_true_factor(level):
    rng = np.random.default_rng(0)
    factor = simulate(n_periods=3000, n_factors=1, transition=[[0.8]]).factors[:, 0]
    values = factor[:, None] + 2 * rng.normal(size=(3000, 9))
    values[rng.random(values.shape) < 0.3] = np.nan
    frame = pd.DataFrame(values, pd.period_range("1800", periods=3000, freq="M"), [*"abcdefghy"])
    table = index(frame, "y", factors=1, level=level).index
    for name in ("y", "y_smoothed"):
        # A conditional mean moves one for one with the truth, which puts both on one scale.
        slope, intercept = np.polyfit(table[name], factor, 1)
        truth = pd.Series((factor - intercept) / slope)
        inside = truth.between(table[f"{name}_lower"], table[f"{name}_upper"])
        assert inside.mean() == pytest.approx(level, abs=0.04)


def test_loadings_and_the_first_component_agree_with_statsmodels(monthly):
    found, X = index(monthly, "y"), monthly.drop(columns="y")
    smoothed = found.index["y_smoothed"].to_numpy()
    slopes = [
        sm.OLS((X[name] - X[name].mean()) / X[name].std(ddof=0), smoothed).fit().params.iloc[0]
        for name in X
    ]
    assert_allclose(found.loadings["loading"], slopes)
    peer = sm.PCA(X, ncomp=1).factors.to_numpy()[:, 0]
    assert abs(np.corrcoef(found.index["first_component"], peer)[0, 1]) == pytest.approx(1)
    assert found.diagnostics["with_target"][0] == pytest.approx(
        np.corrcoef(found.index["y"], monthly["y"])[0, 1]
    )


def test_the_one_sided_index_is_the_oracles_filter_from_zero(monthly):
    X, y = monthly.drop(columns="y"), monthly[["y"]]
    model = PTFA(2, factor_lags=1, shrinkage=3.0).fit(X, y)
    model.initial_mean_ = np.zeros(2)
    oracle = Oracle(
        model, X.to_numpy(), y.to_numpy() * np.nan, training=(X.to_numpy(), y.to_numpy())
    )
    expected = oracle.factors(filtered=True)[0] @ model.y_loadings_[0]
    found = index(monthly, "y", factors=2, relevance=0)
    assert_allclose(found.index["y"], stats.zscore(expected), atol=1e-8)


def test_the_default_index_is_that_of_the_model_with_relevance(monthly):
    X, y = monthly.drop(columns="y"), monthly["y"]
    model = PTFA(2, factor_lags=1, shrinkage=3.0, relevance=2).fit(X, y)
    expected = np.asarray(model.smooth(X).factors) @ model.y_loadings_[0]
    found = index(monthly, "y", factors=2)
    assert_allclose(found.index["y_smoothed"], stats.zscore(expected), atol=1e-8)


@pytest.mark.parametrize("name", ["a", "y"])
def test_end_hides_what_was_not_yet_published(monthly, name):
    spec = pd.DataFrame({"series": [name], "publication_lag": [2]})
    found = index(monthly, "y", end="2008-06", spec=spec)
    assert any(f"Hid the latest values of {name}," in note for note in found.warnings)
    monthly.loc["2008-05":, name] = np.nan
    assert_allclose(found.index["y"], index(monthly[:"2008-06"], "y").index["y"])


def test_relevance_lets_one_factor_follow_a_weak_one():
    draw = simulate("weak-factor", n_periods=300)
    frame = pd.DataFrame(draw.X, pd.period_range("1990-01", periods=300, freq="M")).add_prefix("x")
    frame["y"] = draw.y[:, 0]
    plain, weighted = (index(frame, "y", factors=1, relevance=power) for power in (None, 2))
    assert abs(np.corrcoef(plain.index["y"], draw.factors[:, 0])[0, 1]) < 0.3
    assert np.corrcoef(weighted.index["y"], draw.factors[:, 0])[0, 1] > 0.7
    totals = weighted.contributions.groupby("period")["contribution"].sum()
    assert_allclose(totals, weighted.index["y"], atol=1e-10)


def test_the_default_finds_a_weak_factor_that_equal_weights_miss():
    draw = simulate("weak-factor", n_periods=300, n_factors=7)
    frame = pd.DataFrame(draw.X, pd.period_range("1990-01", periods=300, freq="M")).add_prefix("x")
    frame["y"] = draw.y[:, 0]
    equal, default = index(frame, "y", relevance=0), index(frame, "y")
    assert abs(np.corrcoef(equal.index["y"], draw.factors[:, 0])[0, 1]) < 0.4
    assert np.corrcoef(default.index["y"], draw.factors[:, 0])[0, 1] > 0.85


@pytest.mark.slow
def test_the_relevance_flag_reaches_the_model(tmp_path, capsys):
    def run(power):
        flags = ["--target", "realgdp", "--relevance", power, "--out", str(tmp_path)]
        with pytest.raises(SystemExit) as ending:
            main(["index", "us-macro", *flags])
        return ending.value.code

    assert run("-1") == 2 and "relevance must be" in capsys.readouterr().err
    assert run("4") == 0
    expected = index("us-macro", "realgdp", relevance=4).index["realgdp"]
    assert_allclose(pd.read_csv(tmp_path / "index.csv")["realgdp"], expected, atol=1e-5)


@pytest.mark.parametrize("name", ["first_component", "period", "y_lower", "y_smoothed_upper"])
def test_a_target_named_as_another_column_is_refused(monthly, name):
    data = monthly.rename(columns={"a": name})
    with pytest.raises(InputError, match=f"target '{name}' has the name of another column"):
        index(data, ["y", name], factors=1)
    assert index(data, ["y", name], factors=1, joint=True).index.columns.is_unique


@pytest.mark.slow
def test_predictors_may_have_any_name(monthly, tmp_path):
    names = ["first_component", "period", "target_lower", "series", "contribution"]
    data = monthly.iloc[:, :6].set_axis(["target", *names], axis=1)
    result = index(data, "target", factors=1)
    result.save(tmp_path)
    assert list(result.loadings["series"]) == names and "above its mean" in str(result)
