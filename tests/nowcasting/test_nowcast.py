import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Oracle

from targetfactor import PTFA, InputError, nowcast, read, track_record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def vintage(monthly, quarterly):
    """Levels, with the target placed on the monthly grid and a ragged edge in 2009-11."""
    frame = monthly.drop(columns="y")[:-1].copy()
    frame["gdp"] = quarterly.fillna(0).cumsum()[:-1].set_axis(quarterly.index[:-1].asfreq("M"))
    frame.iloc[-1, :3] = np.nan
    return frame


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
    found = run(vintage, previous=old)
    assert list(map(str, found.nowcast["period"])) == ["2009Q4", "2010Q1"]

    def oracle(frame):
        frame = frame.reindex(pd.period_range("2000-01", "2010-03", freq="M"))
        y = frame.pop("gdp")[2::3].diff().to_numpy()[:, None]
        dense = Oracle(found.model, frame.to_numpy(), y, [3] * 41)
        mean, cov = dense.targets()
        design = sm.add_constant(dense.W @ dense.factors()[0])
        fit = sm.OLS(y, design, missing="drop").fit()
        leverage = np.diag(design @ fit.normalized_cov_params @ design.T)
        variance = cov[:, 0, 0] * fit.nobs / (fit.df_resid - 2) * (1 + leverage)
        return mean[-2:, 0], np.sqrt(variance[-2:])

    assert_allclose(found.nowcast[["mean", "std"]].T, oracle(vintage), atol=1e-8)
    assert_allclose(found.nowcast["previous_mean"], oracle(old)[0], atol=1e-8)
    news, nudged = found.news, vintage.copy()
    nudged.iloc[-1, 4] += 1
    assert_allclose(news["weight"], oracle(nudged)[0] - oracle(vintage)[0], atol=1e-8)
    assert_allclose(news["impact"], news["weight"] * (news["actual"] - news["expected"]))


@pytest.mark.parametrize("seed", range(12))
def test_impacts_add_up_for_any_pair_of_vintages(vintage, seed):
    rng, old = np.random.default_rng(seed), vintage[: -1 - seed % 5].copy()
    old["b"] = old["b"] * 1.1 + 0.2
    old["gdp"] += rng.normal(0, 0.1, len(old))
    old.iloc[rng.integers(100), 3] = 1e4
    old.iloc[:, :8] = old.iloc[:, :8].mask(rng.random((len(old), 8)) < 0.05)
    vintage.iloc[:100, :8] = vintage.iloc[:100, :8].mask(rng.random((100, 8)) < 0.05)
    model = PTFA(
        factor_lags=seed % 3, volatility=[None, 0.9][seed % 2], target_df=[None, 5][seed > 8]
    )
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
        nowcast(vintage.drop(columns="gdp"), "a", model=PTFA())


def test_a_track_record_sees_only_the_ragged_past(vintage):
    found = track_record(vintage, "gdp", "2008-01", last_origin="2008-06", transform={"gdp": 2})
    assert list(found.scores["step"]) == [1, 2, 3]
    known = vintage[:"2008-06"].copy()
    known.iloc[-1, [0, 1, 2, 8]] = np.nan
    assert found.nowcasts["mean"].iloc[-1] == pytest.approx(
        run(known).nowcast["mean"][0], abs=1e-10
    )


def test_real_vintages(data_dir, tmp_path):
    folder = data_dir / "nyfed"
    found = nowcast(
        folder / "2016-12-23.xls",
        "GDPC1",
        previous=folder / "2016-12-16.xls",
        spec=folder / "Spec_US_example.xls",
    )
    assert gap(found) < 1e-8 and 0 < found.nowcast["mean"][0] < 5
    assert found.news_groups["impact"].sum() == pytest.approx(found.news["impact"].sum())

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
    assert set(found.news["series"] + found.news["kind"]) == {"grelease"}


def test_hindsight_and_a_stale_target_are_named(vintage):
    assert "hindsight" in nowcast(vintage, model=run(vintage).model, end="2005-02").warnings[-1]
    stale = run(vintage.assign(gdp=vintage["gdp"][:"2007-12"]))
    assert any("gdp ends in 2007Q4" in note for note in stale.warnings)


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


def test_a_crash_widens_the_interval_and_a_raw_level_is_named(vintage):
    calm = run(vintage).nowcast["std"][0]
    vintage.iloc[-2, :8] -= 40
    assert run(vintage).nowcast["std"][0] > 1.5 * calm
    level = nowcast(vintage.assign(gdp=vintage["gdp"] + 10 * np.arange(119)), "gdp")
    assert any("--transform gdp=5" in note for note in level.warnings)
