"""The statistics, against statsmodels, SciPy and numerical integration."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, stats
from statsmodels.stats.sandwich_covariance import weights_uniform

from targetfactor import backtest
from targetfactor.evaluation.scores import clark_west, crps, diebold_mariano

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RNG = np.random.default_rng(0)
RIVAL = np.convolve(RNG.normal(size=83), np.ones(4), "valid")
OWN = 0.7 * RIVAL + RNG.normal(size=80)


def t_value(values, **options):
    options["use_correction"] = False
    return sm.OLS(values, np.ones(len(values))).fit(cov_type="HAC", cov_kwds=options).tvalues[0]


def test_diebold_mariano_one_step_ahead_is_the_paired_t_test():
    assert diebold_mariano(OWN, RIVAL, 1) == pytest.approx(tuple(stats.ttest_rel(OWN**2, RIVAL**2)))


def test_diebold_mariano_with_overlap():
    plain = t_value(OWN**2 - RIVAL**2, maxlags=3, kernel=weights_uniform)
    assert diebold_mariano(OWN, RIVAL, 4)[0] == pytest.approx(plain * np.sqrt(76 * 77) / 80)


def test_clark_west():
    expected = t_value(2 * RIVAL * (RIVAL - OWN), maxlags=3)
    assert clark_west(OWN, RIVAL, 4) == pytest.approx((expected, stats.norm.sf(expected)))


@pytest.mark.parametrize(("error", "std", "df"), [(0.3, 2.0, 5.0), (-4.0, 0.5, 150.0)])
def test_crps(error, std, df):
    law = stats.t(df, scale=std * np.sqrt((df - 2) / df))
    below = integrate.quad(lambda x: law.cdf(x) ** 2, -np.inf, error)[0]
    above = integrate.quad(lambda x: law.sf(x) ** 2, error, np.inf)[0]
    assert crps(np.array(error), np.array(std), np.array(df)) == pytest.approx(below + above)


@pytest.mark.slow
def test_the_table_follows_from_the_forecasts(monthly):
    found = backtest(monthly, "y", 2, models=["ar", "mean"], baseline="mean")
    rows, scores = found.forecasts.dropna(), found.scores.set_index("model")
    msfe = ((rows["actual"] - rows["mean"]) ** 2).groupby(rows["model"]).mean()
    assert scores.loc["ar", "msfe"] == pytest.approx(msfe["ar"])
    assert scores.loc["ar", "msfe_ratio"] == pytest.approx(msfe["ar"] / msfe["mean"])
    assert scores.loc["ar", "r2_oos"] == pytest.approx(1 - msfe["ar"] / msfe["mean"])
    inside = (rows["lower"] < rows["actual"]) & (rows["actual"] < rows["upper"])
    assert scores.loc["ar", "coverage"] == pytest.approx(inside[rows["model"] == "ar"].mean())


@pytest.mark.slow
@pytest.mark.parametrize("lag", [0, 3])
def test_the_tests_allow_for_the_horizon_and_the_targets_lag(monthly, lag):
    spec = pd.DataFrame({"series": ["y"], "publication_lag": [lag]})
    found = backtest(monthly, "y", 2, models=["ar", "mean"], baseline="mean", spec=spec)
    rows = found.forecasts.dropna()
    own, rival = (
        (rows["actual"] - rows["mean"])[rows["model"] == m].to_numpy() for m in ("ar", "mean")
    )
    n, overlap = len(own), 2 + lag
    plain = t_value(own**2 - rival**2, maxlags=overlap - 1, kernel=weights_uniform)
    correction = np.sqrt((n - overlap) * (n - overlap + 1)) / n
    assert found.scores["dm"][0] == pytest.approx(plain * correction)
    assert found.scores["cw"][0] == pytest.approx(
        t_value(2 * rival * (rival - own), maxlags=overlap - 1)
    )


def test_a_ratio_below_one_favours_ours(monthly):
    options = {"models": "mean", "first_origin": "2008-01"}
    ours = backtest(monthly, "y", **options).forecasts.dropna()
    twice_as_far = ours[["period", "horizon"]].assign(mean=2 * ours["mean"] - ours["actual"])
    [row] = backtest(monthly, "y", compare=twice_as_far, **options).comparison.itertuples()
    assert row.ratio == pytest.approx(0.5) and row.dm_statistic < 0
