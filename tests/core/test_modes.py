"""EM starts near the better mode, more starts find no less, and volatility fits come to rest."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from targetfactor import PTFA, read

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.ModelWarning")

T = 200
DIAGONAL = {"noise": "diagonal"}
DYNAMIC = DIAGONAL | {"factor_lags": 1}


def group(rng, size, noise, persistence=0.0):
    """Series that share one AR(1) factor of variance one."""
    factor = lfilter([1], [1, -persistence], rng.normal(size=T))
    return factor[:, None] / factor.std() + noise * rng.normal(size=(T, size))


def rival_groups(seed):
    """Six groups of unlike size, tightness and persistence, and a target."""
    rng = np.random.default_rng(seed)
    shapes = zip(rng.integers(2, 7, 6), rng.uniform(0.1, 1, 6), rng.uniform(0, 1, 6), strict=True)
    X = np.hstack([group(rng, *shape) for shape in shapes])
    return X, X[:, 0] + rng.normal(size=T)


def lead_over_the_other_mode(X, y, decoys, options):
    """The default fit's likelihood, less that of one started with its factor on the decoys."""
    only_decoys = np.random.default_rng(0).normal(size=X.shape)
    only_decoys[:, decoys] = X[:, decoys]
    other = PTFA(1, **options, warm_start=True).fit(only_decoys, y).fit(X, y)
    return PTFA(1, **options).fit(X, y).log_likelihood_ - other.log_likelihood_


@pytest.mark.parametrize("gaps", [0.0, 0.15])
def test_three_near_duplicates_beat_twenty_loose_series(gaps):
    rng = np.random.default_rng(0)
    X, y = np.c_[group(rng, 20, 1.3), group(rng, 3, 0.05)], rng.normal(size=T)
    X[rng.random(X.shape) < gaps] = np.nan
    assert lead_over_the_other_mode(X, y, slice(20), DIAGONAL) > 100


def test_a_persistent_group_wins_only_under_a_var():
    rng = np.random.default_rng(1)
    X, y = np.c_[group(rng, 4, 0.3), group(rng, 3, 0.2, 0.98)], rng.normal(size=T)
    assert lead_over_the_other_mode(X, y, slice(4, None), DIAGONAL) > 20
    assert lead_over_the_other_mode(X, y, slice(4), DYNAMIC) > 20


@pytest.mark.slow
def test_under_serial_noise_the_factor_is_not_spent_on_unrelated_trends():
    rng = np.random.default_rng(2)
    trends = np.cumsum(0.3 + rng.normal(size=(T, 12)), axis=0)
    X, y = np.c_[trends, group(rng, 4, 0.6)], rng.normal(size=T)
    model = PTFA(1, **DYNAMIC, noise_lags=1).fit(X, y)
    assert (np.abs(model.x_loadings_[12:]) > 0.7).all()


@pytest.mark.slow
@pytest.mark.parametrize("options", [DIAGONAL, DYNAMIC, DYNAMIC | {"noise_lags": 1}], ids=str)
@pytest.mark.parametrize(("n_init", "n_unrelated"), [(1, 0), (3, 0), (1, 300)])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_start_does_not_depend_on_the_order_of_the_columns(options, n_init, n_unrelated):
    rng, (X, y) = np.random.default_rng(0), rival_groups(0)
    X = np.c_[X, rng.normal(size=(T, n_unrelated))]
    X[rng.random(X.shape) < 0.05] = np.nan
    model = PTFA(3, **options, n_init=n_init, max_iter=1)
    as_given = model.fit(X, y).log_likelihood_
    shuffled = model.fit(X[:, rng.permutation(X.shape[1])], y).log_likelihood_
    assert_allclose(shuffled, as_given, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("options", [DYNAMIC, {"factor_lags": 1}], ids=str)
def test_more_starts_never_find_less(options):
    for seed in range(3):
        X, y = rival_groups(seed)
        found = [PTFA(2, **options, n_init=n).fit(X, y).log_likelihood_ for n in (1, 2, 4)]
        assert found == sorted(found)


def test_more_starts_find_a_mode_that_the_first_misses():
    """Isotropic noise starts from a static solution, which cannot see persistence."""
    rng = np.random.default_rng(3)
    X, y = np.c_[group(rng, 6, 0.6), group(rng, 5, 0.6, 0.98)], rng.normal(size=T)
    one, five = (PTFA(1, factor_lags=1, n_init=n).fit(X, y) for n in (1, 5))
    assert five.log_likelihood_ > one.log_likelihood_ + 10
    assert five.transition_.item() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"relevance": 1}, DIAGONAL], ids=str)
def test_under_blocks_the_global_factor_and_each_local_one_are_found(options):
    rng = np.random.default_rng(4)
    common = rng.normal(size=(T, 1))
    X = common + np.hstack([group(rng, 5, 0.5) for _ in range(3)])
    y = X.mean(axis=1) + rng.normal(size=T)
    blocks = np.ones((16, 4), dtype=bool)
    blocks[:15, 1:] = np.repeat(np.eye(3), 5, axis=0)
    one, four = (PTFA(4, **options, blocks=blocks, n_init=n).fit(X, y) for n in (1, 4))
    assert four.log_likelihood_ < one.log_likelihood_ + 0.1
    assert_allclose(np.abs(one.x_loadings_), blocks[:15] * 2 / 3, atol=0.2)


@pytest.mark.parametrize("options", [DIAGONAL, DYNAMIC, DYNAMIC | {"noise_lags": 1}], ids=str)
def test_copies_and_sparse_series_leave_the_start_finite(options):
    X, y = rival_groups(1)
    every_third = np.where(np.arange(T) % 3, np.nan, X[:, 1])
    X = np.c_[X[:, 0], X[:, 0], -X[:, 0], every_third]
    model = PTFA(3, **options, n_init=2, tol=1e-3).fit(X, y)
    assert np.isfinite(model.predict(X)).all()


def panel_with_a_crash(seed):
    """A weakly explained target, and three wild periods near the end."""
    rng = np.random.default_rng(seed)
    X = np.c_[group(rng, 5, 0.7), group(rng, 4, 0.3, 0.9), group(rng, 3, 0.1), group(rng, 4, 1.5)]
    y = 0.3 * X[:, 0] + rng.normal(size=T)
    crash = np.array([-15, 8, 5])
    X[-30:-27, :5] += crash[:, None] * rng.uniform(0.5, 1.5, (3, 5))
    y[-31:-28] += crash
    return X, y


def test_volatility_converges_after_a_crash_to_where_plain_em_does():
    X, y = panel_with_a_crash(7)
    fast, plain = (PTFA(2, volatility=0.94, solver=solver).fit(X, y) for solver in ("auto", "em"))
    assert fast.converged_ and plain.converged_
    assert_allclose(fast.log_likelihood_, plain.log_likelihood_, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "k", "seed", "options"), [("1985", 3, 10, {}), ("2005", 5, 5, DIAGONAL)], ids=str
)
def test_volatility_converges_through_2020(first, k, seed, options, data_dir):
    frame = read(data_dir / "fred-md/fred-md-2023-04.csv").to_frame()[first:]
    X = frame.iloc[:, np.random.default_rng(seed).choice(frame.shape[1], 40, replace=False)]
    y = frame["INDPRO"].shift(-1)
    assert PTFA(k, volatility=0.94, **options).fit(X, y).converged_
