"""Which outliers a dynamic model conditions on, and how a dataset reaches that model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from targetfactor import PTFA, index, nowcast, simulate
from targetfactor.core.components import Components

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def edge(monthly):
    monthly.iloc[-1, 0] = np.nan
    return monthly


@pytest.mark.slow
@pytest.mark.parametrize(("count", "is_used"), [(2, False), (3, True)])
def test_a_crash_that_three_series_share_is_used(edge, count, is_used):
    model = nowcast(edge, "y").model
    crashed, blank = edge.copy(), edge.copy()
    crashed.iloc[-1, 1 : 1 + count], blank.iloc[-1, 1 : 1 + count] = -300.0, np.nan
    with_crash, without = (
        nowcast(data, model=model).nowcast["mean"][0] for data in (crashed, blank)
    )
    assert (abs(with_crash - without) > 1) == is_used


def test_a_published_target_is_used_however_far_out(edge):
    model = nowcast(edge, "y", model=PTFA(2, factor_lags=1)).model  # whose noise has thin tails
    wild, blank = edge.copy(), edge.copy()
    wild.iloc[-2, 0], blank.iloc[-2, 0] = 500.0, np.nan
    found = [
        nowcast(data, model=model, period="2009-12").nowcast["mean"][0] for data in (wild, blank)
    ]
    assert abs(found[0] - found[1]) > 1


@pytest.mark.parametrize(("code", "aggregation"), [(1, "mean"), (2, "growth")])
def test_a_slow_predictor_is_aggregated_as_its_transformation_implies(
    edge, quarterly, code, aggregation
):
    model = nowcast([edge, quarterly], "y", transform={"gdp": code}).model
    assert model.predictor_aggregation == {"gdp": ("Q", aggregation)}


def test_under_student_t_noise_a_nowcasts_interval_has_its_degrees_of_freedom(edge):
    row = nowcast(edge, "y", model=PTFA(2, factor_lags=1, target_df=3)).nowcast.iloc[0]
    assert_allclose(row["upper"] - row["mean"], row["std"] * stats.t.ppf(0.95, 3) / stats.t.std(3))


def test_an_index_is_compared_with_a_slow_target_as_that_is_aggregated(monthly):
    X = monthly.drop(columns="y")
    target = monthly["y"].groupby(monthly.index.asfreq("Q")).mean()
    found = index([X, target], "y", transform={"y": 1})
    path = found.index.set_index("period")["y"]
    by_quarter = path.groupby(pd.PeriodIndex(path.index).asfreq("Q")).mean()
    assert found.diagnostics["with_target"][0] == pytest.approx(by_quarter.corr(target))


@pytest.mark.parametrize("k", [1, 3])
def test_bai_and_ngs_criterion_finds_the_number_of_factors(k):
    X = simulate(n_periods=200, n_predictors=60, n_factors=k).X
    assert Components(stats.zscore(X)).bai_ng == k
