import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from targetfactor import index, read, simulate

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
