"""The joint model and its conditioning, against dense Gaussian algebra and known parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from targetfactor.data.calendars import Calendar
from targetfactor.data.series import Series
from targetfactor.data.units import Units
from targetfactor.paths.adjustments import effect_of
from targetfactor.paths.comovement import Future, History, shock_responses
from targetfactor.paths.conditioning import Condition, JointModel, Member
from targetfactor.paths.path import Path, Scale, correlation_root
from targetfactor.paths.shocks import tied_roots
from targetfactor.paths.target import Target
from targetfactor.paths.units import Conversion

MONTHS, QUARTERS = Calendar("M"), Calendar("Q")
LAGS, IMPACT = np.array([[0.5, 0.0], [0.4, 0.2]]), np.array([[2.0, 0.0], [0.6, 0.8]])


def levels(seed, n=3000):
    changes = np.random.default_rng(seed).normal(size=(n, 2)) @ IMPACT.T
    for t in range(1, n):
        changes[t] += LAGS @ changes[t - 1]
    return changes.cumsum(axis=0).T


def future(values, calendar, n_steps):
    return Future(History(Series("", calendar, 0, values, "")), len(values) - 1, n_steps)


def true_responses(n):
    """Return both series' (n, 2n) responses, from the dense system of all the periods at once."""
    changes = np.linalg.solve(
        np.eye(2 * n) - np.kron(np.eye(n, k=-1), LAGS), np.kron(np.eye(n), IMPACT)
    )
    return changes[0::2].cumsum(axis=0), changes[1::2].cumsum(axis=0)


def gain(of, on):
    return of @ np.linalg.pinv(on)


def test_the_joint_model_finds_a_known_vector_autoregression():
    fits = [shock_responses([future(x, MONTHS, 6) for x in levels(seed)]) for seed in range(6)]
    x, y = true_responses(6)
    assert_allclose(np.mean([gain(b, a) for a, b in fits], axis=0), gain(y, x), atol=0.07)
    assert_allclose(np.mean([gain(a, b) for a, b in fits], axis=0), gain(x, y), atol=0.12)


@pytest.mark.parametrize("slow", [0, 1])
def test_it_ties_months_to_quarters_in_both_directions(slow):
    """The truth knows the quarterly series' months too, so only the later moves must agree."""
    to_quarters, found = np.kron(np.eye(4), np.full(3, 1 / 3)), []
    for seed in range(4):
        both = levels(seed)
        months, quarters = both[1 - slow], both[slow].reshape(-1, 3).mean(axis=1)
        m, q = shock_responses([future(months, MONTHS, 12), future(quarters, QUARTERS, 4)])
        found.append([(gain(m, q) @ np.arange(4))[-4], (gain(q, m) @ np.arange(-3, 9).clip(0))[-1]])
    m, q = true_responses(12)[1 - slow], to_quarters @ true_responses(12)[slow]
    expected = [(gain(m, q) @ np.arange(4))[-4], (gain(q, m) @ np.arange(-3, 9).clip(0))[-1]]
    assert_allclose(np.mean(found, axis=0), expected, rtol=0.12)


def test_a_short_or_gappy_series_keeps_its_correlation():
    x, y = levels(0, 900)
    y[:720], y[800:880:7] = np.nan, np.nan
    a, b = (each[0] for each in shock_responses([future(x, MONTHS, 1), future(y, MONTHS, 1)]))
    assert a @ b / np.sqrt(a @ a * (b @ b)) == pytest.approx(0.6, abs=0.15)


def test_fewer_shocks_keep_the_covariances():
    futures = [future(x, MONTHS, 600) for x in levels(0, 300)]
    exact, mixed = (np.vstack(shock_responses(futures, most))[::100] for most in (None, 1000))
    assert mixed.shape[1] == 1000
    assert_allclose(np.corrcoef(mixed), np.corrcoef(exact), atol=0.12)


def member(rng, name, values, n_steps):
    series = Series(name, MONTHS, 0, values, "")
    root = np.tri(n_steps) + 0.2 * np.tril(rng.random((n_steps, n_steps)))
    mean, df = values[-1] + rng.normal(size=n_steps), np.full(n_steps, 8.0)
    path = Path(
        Scale(), mean, np.linalg.norm(root, axis=1), df, lambda: correlation_root(root), None
    )
    return Member(Target.of(series, 0, 239), path, History(series), np.eye(n_steps), path, None)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("n_held", [0, 2])
def test_conditioning_is_that_of_the_dense_gaussian(seed, n_held):
    rng, names, n = np.random.default_rng(seed), "xyz", 9
    pasts = [*levels(seed, 240), levels(seed + 9, 240)[0]]
    model = JointModel({k: member(rng, k, past, n) for k, past in zip(names, pasts, strict=True)})
    means = {name: each.path.mean for name, each in model.members.items()}
    # x is given for two months and for the average of a quarter, and z for one month.
    asked = [
        ("x", Units(), [242, 246]),
        ("x", Units(per=QUARTERS, is_averaged=True), [81]),
        ("z", Units(), [247]),
    ]
    rows = np.zeros((4, 3 * n))
    rows[0, 2] = rows[1, 6] = rows[3, 2 * n + 7] = 1
    rows[2, 3:6] = 1 / 3
    mean, distances = np.concatenate(list(means.values())), rng.normal(size=4)
    values = np.split(rows @ mean + distances, [2, 3])
    conditions = [
        Condition(name, Conversion.of(model.members[name].target, units, np.array(at)), own, "")
        for (name, units, at), own in zip(asked, values, strict=True)
    ]
    solution = model.solve(means, conditions, lambda _: n_held)
    moved = model.moved(means, solution)

    responses = model.responses(*names)
    root = np.vstack(list(responses.values()))
    cov, every = root @ root.T, np.vstack([rows, np.kron(np.eye(3), np.eye(n)[:n_held])])
    shift = (
        cov
        @ every.T
        @ np.linalg.solve(every @ cov @ every.T, np.r_[distances, np.zeros(3 * n_held)])
    )
    assert_allclose(moved["y"], (mean + shift)[n : 2 * n], atol=1e-7)
    assert_allclose(rows @ np.concatenate([moved[k] for k in names]), np.hstack(values))

    root = np.vstack(
        list(tied_roots([model.members[k].dated for k in names], [*responses.values()]))
    )
    cov, own = root @ root.T, model.members["y"].path.root
    left = cov - cov @ rows.T @ np.linalg.solve(rows @ cov @ rows.T, rows @ cov)
    assert_allclose(cov[n : 2 * n, n : 2 * n], own @ own.T, atol=1e-9)
    given = model.given("y", moved["y"], solution).root
    assert_allclose(given @ given.T, left[n : 2 * n, n : 2 * n], atol=1e-7)


def test_an_elasticity_is_the_response_to_each_change_in_its_driver():
    horizons, responses = np.array([4, 2]), np.array([-1.0, -0.2])
    lasting = effect_of(np.r_[0, np.full(6, 2.0)], horizons, responses)
    assert_allclose(lasting, [0, -0.2, -0.4, -1.2, -2, -2, -2])
    assert_allclose(
        effect_of(np.r_[1.0, 0, 0, 0, 0], horizons, responses), [-0.1, -0.1, -0.4, -0.4, 0]
    )
