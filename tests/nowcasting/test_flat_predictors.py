"""Predictors that are flat for years and then move, such as a peg or a rate at its floor."""

import numpy as np
import pandas as pd
import pytest

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MONTHS = pd.period_range("2001-01", periods=240, freq="M")


def panel(seed, moves, effect=0.0, n_others=1):
    """Return unrelated predictors and a peg that ends in these moves, with a target of noise.

    The noise has a standard deviation of one, and the target's last value is missing.
    """
    rng = np.random.default_rng(seed)
    peg = np.r_[np.zeros(len(MONTHS) - len(moves)), moves]
    data = pd.DataFrame(rng.normal(size=(len(MONTHS), n_others)), MONTHS).add_prefix("x")
    target = effect * peg + rng.normal(size=len(MONTHS))
    return data.assign(peg=7.5 + peg, y=np.r_[target[:-1], np.nan])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("moves", "effect"),
    [
        pytest.param([1.0], 0, id="a step in the last month"),
        pytest.param([1.0, 1.0, 1.0], 2, id="a recent step"),
        pytest.param(np.random.default_rng(9).normal(size=72), 0.5, id="years of noise"),
    ],
)
def test_the_spread_stays_near_that_of_the_noise(seed, moves, effect):
    row = tf.nowcast(panel(seed, moves, effect), "y").nowcast.iloc[0]
    assert 0.7 < row["std"] < 2


def test_only_a_predictor_that_has_hardly_moved_is_left_out():
    def left_out(moves):
        notes = tf.nowcast(panel(0, moves, n_others=2), "y").notes
        return [note.subjects for note in notes if note.code == "flat-predictors"]

    assert [list(names) for names in left_out([0.25, 0.5, 0.75])] == [["peg"]]
    assert not left_out(np.random.default_rng(1).normal(size=24))


def test_the_factors_are_no_more_than_the_predictors_that_vary_allow():
    data = panel(0, [1.0]).assign(**{f"constant{j}": 1.0 for j in range(5)})
    assert tf.nowcast(data, "y").model.n_components_ == 1


def test_with_no_other_predictor_a_nowcast_says_why_and_a_forecast_goes_on():
    data = panel(0, [0.6, -0.2, 0.1], n_others=0)
    with pytest.raises(tf.InputError, match=r"Every predictor \(peg\) has moved in too few"):
        tf.nowcast(data, "y")
    assert tf.forecast(data, "y", 0).forecasts["std"][0] == pytest.approx(1, abs=0.3)


def test_a_peg_that_has_just_ended_leaves_a_forecast_as_it_was():
    data = panel(0, [0.01], n_others=4)
    pegged, without = (tf.forecast(each, "y", [2, 6]) for each in (data, data.drop(columns="peg")))
    columns = ["mean", "std"]
    np.testing.assert_allclose(pegged.forecasts[columns], without.forecasts[columns], atol=0.02)
