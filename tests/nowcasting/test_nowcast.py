import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Oracle

from targetfactor import PTFA, InputError, nowcast, read, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def run(frame, **options):
    return nowcast(frame, "gdp", transform={"gdp": 2}, **options)


def gap(found):
    table = found.nowcast.set_index(["target", "period"])
    impacts = (
        found.news.groupby(["target", "period"])["impact"].sum().reindex(table.index, fill_value=0)
    )
    return (impacts - (table["mean"] - table["previous_mean"])).abs().max()


def test_the_nowcast_and_the_news_weights_match_the_oracle(vintage):
    old = vintage.copy()
    old.iloc[-1, 4] = np.nan
    found = run(vintage, previous=old, model=PTFA(2, factor_lags=1, shrinkage=10))
    assert list(map(str, found.nowcast["period"])) == ["2009Q4", "2010Q1"]

    def arrays(frame):
        frame = frame.reindex(pd.period_range("2000-01", "2010-03", freq="M"))
        y = frame.pop("gdp")[2::3].diff().to_numpy()[:, None]
        return frame.to_numpy(), y

    def oracle(frame):
        return Oracle(found.model, *arrays(frame), [3] * 41, training=arrays(vintage))

    def nowcasts(frame):
        return oracle(frame).targets()[0][-2:, 0]

    assert_allclose(found.nowcast["mean"], nowcasts(vintage), atol=1e-8)
    assert_allclose(found.nowcast["previous_mean"], nowcasts(old), atol=1e-8)
    at_known_parameters = np.sqrt(oracle(vintage).targets()[1][-2:, 0, 0])
    assert (found.nowcast["std"] / at_known_parameters).between(1.05, 1.3).all()
    news, nudged = found.news, vintage.copy()
    nudged.iloc[-1, 4] += 1
    assert_allclose(news["weight"], nowcasts(nudged) - nowcasts(vintage), atol=1e-8)
    assert_allclose(news["expected"], oracle(old).predictors()[118, 4], atol=1e-8)
    assert_allclose(news["impact"], nowcasts(vintage) - nowcasts(old), atol=1e-8)
    assert list(news["actual"]) == [vintage.iloc[-1, 4]] * 2
    assert list(news["reference"]) == ["2009-11"] * 2


def test_with_known_factors_the_interval_is_that_of_least_squares():
    draw = simulate("dynamic", n_periods=25, n_targets=1, noise=(0.003, 1.0), seed=2)
    frame = pd.DataFrame(draw.X, pd.period_range("2000-01", periods=25, freq="M"))
    frame["y"] = np.r_[draw.y[:-1, 0], np.nan]
    model = PTFA(2, factor_lags=1, tol=1e-12)
    row = nowcast(frame, "y", model=model, level=0.8).nowcast.iloc[0]
    design = sm.add_constant(draw.factors)
    peer = sm.OLS(draw.y[:-1, 0], design[:-1]).fit().get_prediction(design[-1:])
    lower, upper = peer.conf_int(obs=True, alpha=0.2)[0]
    assert row["upper"] - row["lower"] == pytest.approx(upper - lower, rel=0.01)


@pytest.mark.slow
def test_a_groups_impact_is_what_its_revisions_alone_would_do(vintage):
    groups = {"Real": [*"abc"], "Prices": [*"de"], "Ungrouped": ["h"]}
    spec = pd.DataFrame({"series": [*"abcde"], "group": ["Real"] * 3 + ["Prices"] * 2})
    model, new = run(vintage, spec=spec).model, vintage.copy()
    new.loc["2009-08":, [*"abcdeh"]] += np.arange(1, 7) / 4
    found = nowcast(new, model=model, previous=vintage, period="2009Q4")
    impacts, before = (
        found.news_groups.set_index("group")["impact"],
        run(vintage).nowcast["mean"][0],
    )
    assert set(impacts.index) == set(groups)
    for group, names in groups.items():
        alone = nowcast(vintage.assign(**new[names]), model=model).nowcast["mean"][0]
        assert impacts[group] == pytest.approx(alone - before, abs=1e-9)


FURTHER_PARTS = [
    {"noise_lags": 1, "noise": "diagonal"},
    {"noise_lags": 1, "predictor_df": 4, "drift": 0.01},
    {"noise": "full", "drift": "auto"},
    {"relevance": 2, "factor_volatility": 0.9},
    {"sparsity": "auto", "predictor_df": 5},
    {"blocks": np.c_[[1] * 9, [1, 0, 0] * 3], "noise_lags": 1, "factor_volatility": 0.8},
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18))
def test_impacts_add_up_for_any_pair_of_vintages(vintage, seed):
    rng, old = np.random.default_rng(seed), vintage[: -1 - seed % 5].copy()
    old["b"] = old["b"] * 1.1 + 0.2
    old["gdp"] += rng.normal(0, 0.1, len(old))
    old.iloc[rng.integers(100), 3] = 1e4
    old.iloc[:, :8] = old.iloc[:, :8].mask(rng.random((len(old), 8)) < 0.05)
    vintage.iloc[:100, :8] = vintage.iloc[:100, :8].mask(rng.random((100, 8)) < 0.05)
    model = PTFA(
        2, factor_lags=seed % 3, volatility=[None, 0.9][seed % 2], target_df=[None, 5][seed > 8]
    )
    model.set_params(**FURTHER_PARTS[seed - 12] if seed >= 12 else {})
    found = run(vintage[seed:], previous=old.rename(columns={"c": "former"}), model=model)
    assert gap(found) < 1e-8
    current = found.news[found.news["period"] == "2009Q4"]
    assert list(current.query("kind == 'added'")["series"]) == ["c"]
    assert len(current.query("series == 'b' and kind == 'revision'")) == 1
    assert any("lacks c" in n for n in found.warnings) and any(
        "has former" in n for n in found.warnings
    )


def test_a_saved_model_remembers_the_transformations(vintage, tmp_path):
    first = run(vintage)
    first.model.save(tmp_path / "model")
    assert_array_equal(nowcast(vintage, model=tmp_path / "model").nowcast, first.nowcast)


def test_an_excluded_span_does_not_reach_the_parameters(vintage):
    first = run(vintage, exclude="2005-01:2005-12").model
    vintage.loc["2005-03":"2005-08"] += 3
    assert_array_equal(run(vintage, exclude="2005-01:2005-12").model.x_loadings_, first.x_loadings_)


def test_mistakes_are_explained(vintage):
    with pytest.raises(InputError, match="wrong order"):
        run(vintage[:-2], previous=vintage)
    with pytest.raises(InputError, match="already published"):
        run(vintage, period="2009Q3")
    with pytest.raises(InputError, match="no observations"):
        run(vintage.assign(gdp=np.nan))
    with pytest.raises(InputError, match="at least one period"):
        run(vintage, period=[])
    with pytest.raises(InputError, match="factor_lags"):
        nowcast(vintage.drop(columns="gdp"), "a", model=PTFA(2))


@pytest.mark.slow
def test_real_vintages(data_dir, tmp_path):
    folder = data_dir / "nyfed"
    found = nowcast(
        folder / "2016-12-23.xls",
        "GDPC1",
        previous=folder / "2016-12-16.xls",
        spec=folder / "Spec_US_example.xls",
    )
    assert gap(found) < 1e-8 and 0 < found.nowcast["mean"][0] < 5

    gdp = read(data_dir / "fred/GDPC1.csv").to_frame()[:"2022Q4"]
    old, new = ([data_dir / f"fred-md/fred-md-2023-{month}.csv", gdp] for month in ("04", "06"))
    found = nowcast(new, "GDPC1", previous=old, transform={"GDPC1": "cca"})
    assert gap(found) < 1e-8 and found.nowcast["std"].between(0.5, 4).all()
    found.model.save(tmp_path / "model")
    assert (tmp_path / "model").stat().st_size < 2e6


def test_the_average_of_an_unfinished_month_is_named(vintage):
    days = pd.bdate_range("2000-01-01", "2009-11-06")
    daily = pd.Series(np.random.default_rng(0).normal(size=len(days)), days, name="spread")
    assert any("unfinished period for spread" in note for note in run([vintage, daily]).warnings)


def test_end_cuts_both_vintages_and_applies_publication_lags(vintage):
    spec = pd.DataFrame({"series": ["gdp", "h"], "publication_lag": [1, 2]})
    old = vintage.assign(g=vintage["g"][:"2008-05"])
    found = run(vintage, previous=old, end="2008-06", spec=spec)
    known = vintage[:"2008-06"].assign(gdp=vintage["gdp"][:"2008-03"], h=vintage["h"][:"2008-04"])
    assert_allclose(found.nowcast["mean"], run(known).nowcast["mean"])
    news = found.news.query("kind not in ['forecaster', 're-estimation']")
    assert set(news["series"] + news["kind"]) == {"grelease"}


def test_hindsight_and_a_stale_target_are_named(vintage):
    assert "hindsight" in nowcast(vintage, model=run(vintage).model, end="2005-02").warnings[-1]
    stale = run(vintage.assign(gdp=vintage["gdp"][:"2007-12"]))
    assert any("gdp ends in 2007Q4" in note for note in stale.warnings)


@pytest.mark.slow
def test_each_target_has_its_own_spread(vintage):
    vintage["noisy"] = vintage["gdp"].diff(3) + np.random.default_rng(0).normal(0, 12, 119)
    vintage["noisy"] = vintage["noisy"].cumsum()
    codes = {"gdp": 2, "noisy": 2}
    both = nowcast(vintage, list(codes), period="2009Q4", transform=codes).nowcast["std"]
    alone = [
        nowcast(vintage.drop(columns=other), name, transform={name: 2}).nowcast["std"][0]
        for name, other in (("gdp", "noisy"), ("noisy", "gdp"))
    ]
    assert_allclose(both, alone, rtol=0.2)


@pytest.mark.slow
def test_a_crash_widens_the_interval_and_a_trend_kept_as_a_level_is_named(vintage):
    calm = run(vintage).nowcast["std"][0]
    vintage.iloc[-2, :8] -= 40
    assert run(vintage).nowcast["std"][0] > 1.5 * calm
    level = nowcast(
        vintage.assign(gdp=vintage["gdp"] + 10 * np.arange(119)), "gdp", transform={"gdp": 1}
    )
    assert any("--transform gdp=5" in note for note in level.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("stored", [False, True])
def test_a_release_far_out_of_range_is_named_in_a_note_and_in_the_news(vintage, tmp_path, stored):
    old, new = vintage[:-1], vintage.copy()
    run(old).model.save(tmp_path / "model")
    options = {"model": tmp_path / "model"} if stored else {}
    new.loc["2009-11", "e"] = 500.0
    found = run(new, previous=old, period="2009Q4", **options)
    assert any("outlier" in note and "e 2009-11" in note for note in found.warnings)
    [row] = found.news.query("series == 'e'").itertuples()
    assert (row.kind, row.reference, row.actual, row.impact) == ("outlier", "2009-11", 500, 0)
    assert abs(row.expected) < 10 and "outlier" in str(found) and gap(found) < 1e-8
    without = run(new.replace(500.0, np.nan), period="2009Q4", **options)
    assert_allclose(found.nowcast["mean"], without.nowcast["mean"])


def test_a_stored_model_follows_a_lasting_shift_and_says_so(vintage):
    model, is_recent = run(vintage[:-6]).model, vintage.index >= "2009-09"
    usual, found, further = (
        nowcast(vintage.assign(e=vintage["e"] + shift * is_recent), model=model)
        for shift in (0, 100, 300)
    )
    assert any("values of e are far outside" in note for note in found.warnings)
    # A shift that was ignored or clipped would not move the nowcast in proportion.
    moves = [each.nowcast["mean"][0] - usual.nowcast["mean"][0] for each in (found, further)]
    assert moves[0] > 0 and moves[1] == pytest.approx(3 * moves[0], rel=0.02)
    assert found.contributions["series"][2] == "e"  # the largest, after the mean and the own past


def test_a_series_in_other_units_is_ignored_by_a_stored_model_and_named(vintage):
    model = run(vintage).model
    found = nowcast(vintage.assign(e=vintage["e"] + 1000), model=model)
    assert any("Ignored 119 outliers" in note for note in found.warnings)
    without = nowcast(vintage.assign(e=np.nan), model=model)
    assert found.nowcast["mean"][0] == pytest.approx(without.nowcast["mean"][0], rel=1e-7)


def test_under_student_t_noise_news_starts_from_the_previous_vintages_own_nowcast(vintage):
    model = run(vintage[:-12], model=PTFA(2, factor_lags=1, target_df=3)).model
    old, new = vintage[:-1], vintage.copy()
    new.loc["2009-09", "gdp"] += 40
    found = nowcast(new, model=model, previous=old, period="2009Q4")
    alone = nowcast(old, model=model, period="2009Q4")
    assert_allclose(found.nowcast["previous_mean"], alone.nowcast["mean"], atol=1e-9)
    assert gap(found) < 1e-8 and "reweighting" in set(found.news["kind"])


def test_other_units_are_no_shift_though_the_latest_values_lie_on_one_side(vintage):
    model = run(vintage).model
    vintage.iloc[-8:, 4] = vintage.iloc[-8:, 4].abs() + 1
    rescaled = run(vintage.assign(e=1000 * vintage["e"]), model=model)
    assert rescaled.nowcast["mean"].abs().max() < 20
    assert not any("shift" in note for note in rescaled.warnings)


@pytest.mark.slow
def test_a_shift_in_the_training_data_and_a_shared_crash_after_it_are_named(vintage):
    model, shifted, crashed = run(vintage).model, vintage.copy(), vintage.copy()
    shifted.iloc[-3:, 4] += 500
    found = nowcast(shifted, "gdp", transform={"gdp": 2, "e": 1})
    assert any("values of e are far outside" in note for note in found.warnings)
    crashed.iloc[-1, 3:6] = -300
    assert any("Used 3 values" in note for note in run(crashed, model=model).warnings)
