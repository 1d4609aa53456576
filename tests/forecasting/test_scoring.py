"""Backtests in every unit: their actual values, their scores, and what each origin knows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import brier_score_loss, mean_pinball_loss

from targetfactor import backtest, forecast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NUMBERS = ["mean", "std", "lower", "upper"]
ASKED = [("yoy", None), ("level", "quarter"), ("yoy", "quarter"), ("growth", "year")]


@pytest.mark.slow
@pytest.mark.parametrize(("units", "per"), ASKED)
def test_the_actual_values_and_the_last_forecast(raw, units, per):
    options = {"units": units, "per": per}
    rows = backtest(raw, "price", 1, models="auto", first_origin="2018-10", **options).forecasts
    levels = raw["price"].groupby(raw.index.asfreq((per or "m")[0].upper())).mean()
    year = {None: 12, "quarter": 4, "year": 1}[per]
    expected = levels if units == "level" else 100 * levels.pct_change(year)
    assert_allclose(rows["actual"], expected.reindex(rows["period"]))
    assert_array_equal(rows[NUMBERS][-1:], forecast(raw, "price", **options).forecasts[NUMBERS])


@pytest.mark.slow
@pytest.mark.parametrize("transform", [None, "auto"])
@pytest.mark.parametrize(("units", "per"), [("transformed", None), *ASKED])
def test_no_choice_and_no_unit_looks_ahead(raw, transform, units, per):
    """What comes later would turn every choice of a transformation and a season around."""
    options = {"units": units, "per": per, "transform": transform, "quantiles": [0.2]}
    options |= {"events": "sales>5", "first_origin": "2005-06", "models": ["auto", "pca-ar"]}
    options |= {"horizons": [1, 2], "end": "2005-10"}
    honest = backtest(raw, "sales", **options)
    raw.loc["2005-09":] = np.abs(np.random.default_rng(0).normal(0, 999, raw["2005-09":].shape))
    scrambled = backtest(raw, "sales", **options)
    assert honest.failures.empty
    for name, columns in (
        ("forecasts", NUMBERS),
        ("quantiles", "value"),
        ("probabilities", "by_then"),
    ):
        before, after = (found.tables[name] for found in (honest, scrambled))
        assert_array_equal(*(t.loc[t["origin"] < "2005-09", columns] for t in (before, after)))


@pytest.mark.slow
def test_under_transform_auto_a_later_trend_does_not_set_the_targets_units(raw):
    raw.loc["2015":, "c"] += np.arange(60)
    options = {"transform": "auto", "models": "mean"}
    rows = backtest(raw, "c", first_origin="2014-06", **options).forecasts
    assert_allclose(rows["actual"][:-1], raw["c"]["2014-07":])
    assert forecast(raw, "c", transform="auto").forecasts["units"][0] == "change"


def test_transformations_are_chosen_inside_the_window(raw):
    raw.loc[:"2009", "b"] += np.arange(-120, 0)
    codes = [forecast(raw, "a", window=w).coverage["transformation"][4] for w in (None, 100)]
    assert codes == ["2: change (chosen)", "1: level"]


@pytest.fixture
def scored(raw):
    options = {"quantiles": [0.25, 0.9], "events": ["price>6", "price<5"], "units": "yoy"}
    models = ["auto", "drift", "random-walk"]
    return backtest(raw, "price", 2, models=models, first_origin="2012-01", **options)


@pytest.mark.slow
def test_pinball_and_brier_scores_are_scikit_learns(scored):
    rows = scored.quantiles.query("model == 'auto'").dropna()
    losses = [
        mean_pinball_loss(t["actual"], t["value"], alpha=q) for q, t in rows.groupby("quantile")
    ]
    assert scored.scores["pinball"][0] == pytest.approx(np.mean(losses))
    actual = scored.forecasts.query("model == 'auto'")["actual"].dropna()
    rows = scored.probabilities.query("model == 'auto'").dropna()
    briers = [
        brier_score_loss(happened, rows.loc[rows["event"] == event, "probability"])
        for event, happened in (("price>6", actual > 6), ("price<5", actual < 5))
    ]
    assert_allclose(scored.event_scores["brier"][:2], briers)
    assert scored.scores["brier"][0] == pytest.approx(np.mean(briers))


@pytest.mark.slow
def test_calibration_and_the_confidence_set_tell_a_good_model_from_a_bad_one(scored):
    shares = scored.calibration.pivot(index="quantile", columns="model", values="share_below")
    assert_allclose(shares["auto"], shares.index, atol=0.15)
    assert shares.loc[0.5, "random-walk"] < 0.1
    assert list(scored.scores["in_mcs"]) == [True, False, False]
    assert scored.plot(chart="calibration").get_title("left").startswith("Calibration")


def test_the_crps_is_the_integral_of_the_quantile_loss(monthly):
    options = {"models": "mean", "first_origin": "2009-01", "quantiles": np.arange(0.5, 500) / 500}
    row = backtest(monthly, "y", **options).scores.iloc[0]
    assert row["crps"] == pytest.approx(2 * row["pinball"], rel=1e-3)


def test_the_confidence_set_keeps_equal_models_nine_times_in_ten():
    from targetfactor.evaluation.confidence_set import confidence_set

    losses = np.random.default_rng(0).normal(size=(300, 203, 3))
    overlapping = losses[:, 2:] + losses[:, 1:-1] + losses[:, :-2]
    all_kept = [(confidence_set(each, 3) >= 0.1).all() for each in overlapping]
    assert 0.78 < np.mean(all_kept) < 0.95
    assert list(confidence_set(overlapping[0] + [0, 0, 2], 3) >= 0.1) == [True, True, False]
    two = losses[0, :, :2] + [0, 0.1]
    assert confidence_set(two, 1).min() == pytest.approx(stats.ttest_rel(*two.T).pvalue, abs=0.1)


def test_a_horizon_that_fails_leaves_the_others(monthly):
    found = backtest(monthly, "y", [1, 20], models="ar", first_origin="2002-01", end="2002-12")
    assert set(found.failures["horizon"]) == {20}
    assert (found.forecasts["horizon"] == 1).sum() == 12


@pytest.mark.slow
def test_zeros_and_ones_are_scored_by_brier(raw):
    raw["slump"] = 1.0 * (raw["a"].shift(1) > 0.5)
    spec = pd.DataFrame({"series": ["slump"], "publication_lag": [12]})
    found = backtest(raw, "slump", models=["auto", "mean"], first_origin="2017-01", spec=spec)
    rows = found.forecasts.query("model == 'auto'").dropna()
    assert found.scores["brier"][0] == pytest.approx(brier_score_loss(rows["actual"], rows["mean"]))
    assert found.scores["brier"][0] < 0.5 * found.scores["brier"][1]
