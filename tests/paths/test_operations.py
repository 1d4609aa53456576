"""Operations on a path, against dense Gaussian algebra and against the transformations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from targetfactor.data.calendars import Calendar
from targetfactor.data.series import Series
from targetfactor.data.transforms import TRANSFORMS
from targetfactor.data.units import Units, levels_from
from targetfactor.engines.nowcast.calibration import PastErrors, calibrated
from targetfactor.models.prediction import Prediction
from targetfactor.paths.continuation import continued, with_shock_of_at_least
from targetfactor.paths.path import MEAN, OWN_PAST, Parts, Path, Scale, correlation_root
from targetfactor.paths.target import Target
from targetfactor.paths.units import Conversion, actual_values


def path(mean, root, df=9.0, name=OWN_PAST, moves=None):
    moves = moves or {}
    parts = Parts(mean - sum(moves.values()), name, moves)
    std, dfs = np.linalg.norm(root, axis=1), np.full(len(mean), df)
    return Path(Scale(), mean, std, dfs, lambda: correlation_root(root), lambda: parts)


def random_path(rng, n, **more):
    moves = {name: 0.1 * rng.normal(size=n) for name in ("a", MEAN)}
    return path(0.2 * rng.normal(size=n), rng.normal(size=(n, 3 * n)), moves=moves, **more)


@pytest.mark.parametrize("seed", range(6))
def test_a_forecast_carries_a_nowcast_on_by_its_conditional_distribution(seed):
    rng = np.random.default_rng(seed)
    m, name = 1 + seed % 3, (OWN_PAST, MEAN)[seed % 2]
    nowcast, forecast = random_path(rng, m, df=5.0, name=name), random_path(rng, 6)
    cov, known = forecast.root @ forecast.root.T, nowcast.root @ nowcast.root.T
    gain = cov[m:, :m] @ np.linalg.inv(cov[:m, :m])
    later = cov[m:, m:] - gain @ cov[:m, m:] + gain @ known @ gain.T
    joined = continued(nowcast, forecast)
    shift = gain @ (nowcast.mean - forecast.mean[:m])
    assert_allclose(joined.mean, np.r_[nowcast.mean, forecast.mean[m:] + shift])
    expected = np.block([[known, known @ gain.T], [gain @ known, later]])
    assert_allclose(joined.root @ joined.root.T, expected, atol=1e-10)
    assert_allclose(joined.df, [5] * m + [9] * (6 - m))
    reference, reference_name, moves = joined.find_parts()
    assert_allclose(reference + sum(moves.values()), joined.mean)
    own = forecast.find_parts().moves["a"]
    assert_allclose(moves["a"][m:], own[m:] + gain @ (nowcast.find_parts().moves["a"] - own[:m]))
    assert reference_name == name


@pytest.mark.parametrize(
    ("responses", "expected"), [([1, 1.5, 2], [-21.5, -23]), ([1, 0.5, 0], [-10, 0])]
)
def test_a_crash_lasts_as_a_shock_does_but_has_no_momentum(responses, expected):
    root = sum(np.eye(3, k=-age) * response for age, response in enumerate(responses))
    joined = continued(path(np.array([-20.0]), np.ones((1, 1))), path(np.zeros(3), root))
    assert_allclose(joined.mean[1:], expected)


def test_a_larger_shock_widens_its_own_step_and_those_after():
    walk = path(np.zeros(3), np.tri(3))
    assert_allclose(with_shock_of_at_least(walk, 1, 3.0).std ** 2, [1, 10, 11])
    assert with_shock_of_at_least(walk, 1, 0.5) is walk


@pytest.mark.parametrize("code", TRANSFORMS)
def test_every_transformation_is_undone(code):
    levels = 100 * np.exp(0.02 * np.random.default_rng(0).normal(size=20).cumsum())
    values = TRANSFORMS[code].apply(levels, 4)
    assert_allclose(levels_from(values[10:, None], code, levels[:10], 4)[:, 0], levels[10:])


def test_a_path_through_a_function_has_the_delta_methods_spread():
    logs = path(np.array([1.0, 2.0]), 0.1 * np.tri(2), moves={"a": np.array([0.5, 0.5])})
    levels = logs.mapped(np.exp, Scale())
    assert_allclose(levels.root, np.exp(logs.mean)[:, None] * logs.root, rtol=1e-7)
    assert_allclose(levels.find_parts().moves["a"], np.exp([1, 2]) - np.exp([0.5, 1.5]), rtol=1e-6)


def test_a_nowcasts_interval_widens_after_the_last_error_and_not_for_the_next():
    def spread(position):
        errors = np.r_[np.nan, np.resize([1.0, -1.0], 60)]  # latest first
        errors[position] *= 3
        return calibrated(Prediction(0.0, 1.0, 5.0), PastErrors(errors, np.ones(61))).std

    assert spread(1) > 1.05 * spread(2) > 1.05 * spread(3) > 1.05 * spread(30)


def test_a_nowcast_without_weight_leaves_the_forecast_as_it_is():
    rng = np.random.default_rng(0)
    nowcast, forecast = random_path(rng, 2), random_path(rng, 5)
    assert_allclose(continued(nowcast, forecast, 0.0).root, forecast.root, atol=1e-12)
    half, whole = (continued(nowcast, forecast, weight) for weight in (0.5, 1.0))
    assert_allclose(half.mean, (whole.mean + forecast.mean) / 2)
    assert_allclose(half.root, (whole.root + forecast.root) / 2, atol=1e-12)


def test_growth_is_compounded_from_the_latest_level():
    target = Target.of(Series("y", Calendar("Q"), 0, np.array([50.0, 100.0]), ""), 0, 1)
    conversion = Conversion.of(target, Units(is_growth=True), np.array([3, 5]))
    assert_allclose(conversion(np.array([[1.0], [110], [1], [105]]))[:, 0], [21, 5])


def test_an_average_needs_its_whole_period():
    months = Series("y", Calendar("M"), 0, np.array([np.nan, 2, 3, 4, np.nan, 6, 7]), "")
    quarters = actual_values(months, Units(per=Calendar("Q"), is_averaged=True))
    assert quarters.first == 0
    assert_allclose(quarters.values, [np.nan, 5])
