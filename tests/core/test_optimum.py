"""The fits are maxima, judged by peers, by random restarts and by numerical derivatives."""

import copy

import numpy as np
import ptfa
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle
from scipy import integrate, stats

from targetfactor import PTFA, ModelWarning, simulate
from targetfactor.core import em
from targetfactor.core.observations import Batch, Observations, RowSpans
from targetfactor.core.part import Guess
from targetfactor.core.posterior import e_step
from targetfactor.core.starts import one_table as start
from targetfactor.core.starts.spectrum import Spectrum
from targetfactor.models.options import plan_for

pytestmark = pytest.mark.filterwarnings("ignore")


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def static_likelihood(X, Y, P, Q, s2_x, s2_y):
    L, noise = np.vstack([P, Q]), np.r_[np.full(len(P), s2_x), np.full(len(Q), s2_y)]
    return stats.multivariate_normal(cov=L @ L.T + np.diag(noise)).logpdf(np.c_[X, Y]).sum()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_direct_solution_beats_the_peer_and_random_restarts(seed):
    rng = np.random.default_rng(seed)
    T, p, q, k = (int(rng.choice(c)) for c in ([30, 120], [5, 12, 60], [1, 2, 4], [1, 2, 4]))
    draw = simulate(
        n_periods=T, n_predictors=p, n_targets=q, noise=rng.uniform(0.3, 3, 2), seed=seed
    )
    X, Y = standardised(draw.X), standardised(draw.y)
    best = PTFA(k).fit(X, Y).log_likelihood_

    if p + q + k < T:  # the peer refuses wider panels
        peer = ptfa.ProbabilisticTFA(k)
        peer.fit(X.copy(), Y.copy(), standardize=False, max_iter=200, rng=rng)
        assert best >= static_likelihood(X, Y, peer.P, peer.Q, peer.sigma2_x, peer.sigma2_y) - 1e-7

    obs = Observations(T, (Batch(np.arange(p), X), Batch(p + np.arange(q), Y, is_target=True)))
    for s2_y in (1.0, 1e-3):
        noise = np.r_[np.ones(p), np.full(q, s2_y)]
        guess = Guess(rng.normal(size=(p + q, k)), noise, np.zeros((q, 0)), is_optimum=True)
        model = plan_for(PTFA(k).get_params(), n_targets=0, n_controls=0).model.started(obs, guess)
        for _ in range(150):
            model = em.m_step(obs, model, e_step(obs, model), expand=False)
        assert best >= e_step(obs, model).log_likelihood - 1e-7


@pytest.mark.parametrize("target_weight", [None, 5.0])
@pytest.mark.parametrize("p", [10, 150])
def test_plain_em_reaches_the_direct_solution(p, target_weight):
    draw = simulate(n_periods=100, n_predictors=p)
    direct = PTFA(2, target_weight=target_weight).fit(draw.X, draw.y)
    plain = PTFA(2, target_weight=target_weight, solver="em", tol=1e-13, max_iter=5000).fit(
        draw.X, draw.y
    )
    assert plain.n_iter_ > 1 == direct.n_iter_
    assert_allclose(plain.log_likelihood_, direct.log_likelihood_, atol=1e-5)
    assert_allclose(plain.x_loadings_, direct.x_loadings_, atol=1e-3)
    if target_weight:
        assert_allclose(direct.x_noise_variance_ / direct.y_noise_variance_, target_weight)


def test_a_disaggregated_target_adds_up_and_keeps_the_true_variance():
    draw = simulate(n_periods=6000, n_predictors=30, n_targets=1, noise=(0.1, 2.0))
    means, seen = draw.y.reshape(-1, 3, 1).mean(axis=1), np.arange(2000)[:, None] % 5 > 0
    spans = RowSpans(np.arange(2, 6000, 3), np.full((2000, 3), 1 / 3))
    target = Batch(np.array([30]), means * seen, seen * 1.0, spans, is_target=True)
    monthly, unseen = start.disaggregated(target, Spectrum.of(draw.X), 2)
    assert_allclose(spans.aggregate(monthly)[seen], means[seen])
    assert_allclose(((monthly - draw.y) ** 2).mean(), unseen, rtol=0.1)
    assert_allclose((monthly**2).mean() + unseen, (draw.y**2).mean(), rtol=0.1)


@pytest.mark.parametrize("aggregation", ["mean", "growth"])
def test_a_disaggregated_start_reaches_the_same_maximum_sooner(aggregation, monkeypatch):
    draw = simulate("mixed-frequency", n_periods=180, n_predictors=60, n_targets=1)
    model = PTFA(4, aggregation=aggregation)
    quick = copy.copy(model).fit(draw.X, draw.y, periods=3)
    monkeypatch.setattr(start, "can_disaggregate", lambda *_: False)
    held = model.fit(draw.X, draw.y, periods=3)
    assert quick.n_iter_ < held.n_iter_
    assert_allclose(quick.log_likelihood_, held.log_likelihood_, atol=0.02)


def test_the_boundary_is_found_and_reported():
    draw = simulate(n_predictors=5, n_targets=1, n_factors=1, seed=6)
    with pytest.warns(ModelWarning, match="floor for target"):
        model = PTFA(3).fit(draw.X, draw.y)
    assert_allclose(model.y_noise_variance_, 1e-6)
    assert_allclose(
        model.log_likelihood_, Oracle(model, draw.X, draw.y).log_likelihood(), rtol=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"factor_lags": 2},
        {"noise": "diagonal"},
        {"aggregation": "growth", "factor_lags": 1},
        {"shrinkage": 20.0, "control_shrinkage": [30.0, 5.0]},
    ],
    ids=str,
)
def test_no_small_step_improves_the_oracles_objective(options):
    draw = simulate("dynamic", n_periods=60, n_predictors=6, missing=(0.15, 0.1), seed=2)
    length = 2 if "aggregation" in options else 1
    Y, rng = draw.y[length - 1 :: length], np.random.default_rng(0)
    C = standardised(rng.normal(size=(len(Y), 2)))
    model = PTFA(2, **options, tol=1e-13).fit(
        draw.X, Y, controls=C, periods=length if length > 1 else None
    )

    def objective(m):
        implied = m.x_loadings_ @ np.linalg.solve(m.x_loadings_.T @ m.x_loadings_, m.y_loadings_.T)
        penalty = options.get("shrinkage", 0) * 6 * (implied**2).sum()
        penalty += (
            (m.control_coef_ / m.y_scale_[:, None]) ** 2 * options.get("control_shrinkage", 0)
        ).sum()
        return (
            Oracle(m, draw.X, Y, [length] * len(Y), C @ m.control_coef_.T).log_likelihood()
            - penalty / 2
        )

    best = objective(model)
    assert_allclose(model.log_likelihood_path_[-1], best, rtol=1e-8)
    names = [
        "x_loadings_",
        "y_loadings_",
        "x_noise_variance_",
        "y_noise_variance_",
        "control_coef_",
    ]
    for name in names + (["transition_", "initial_mean_"] if model.factor_lags else []):
        step = 1e-3 * rng.normal(size=np.shape(getattr(model, name)))
        if "variance" in name:  # one of them may sit on its floor
            step *= getattr(model, name)
        for sign in (1, -1):
            moved = copy.copy(model)
            setattr(moved, name, getattr(model, name) + sign * step)
            assert objective(moved) < best + 1e-7, name


@pytest.mark.slow
def test_student_t_objective_is_a_tight_rising_bound_on_the_true_likelihood():
    draw = simulate(
        "heavy-tailed", n_periods=60, n_predictors=30, n_targets=1, n_factors=1, noise=(0.3, 1)
    )
    model = PTFA(1, target_df=4).fit(draw.X, draw.y)
    y, blind = standardised(draw.y)[:, 0], np.full_like(draw.y, np.nan)
    oracle = Oracle(model, draw.X, blind, training=(draw.X, draw.y))
    (mean, cov), f = oracle.factors(), np.linspace(-8, 8, 40001)[:, None]
    density = stats.norm.pdf(f, mean[:, 0], np.sqrt(cov[:, 0, 0]))
    density *= stats.t.pdf(y, 4, model.y_loadings_[0, 0] * f, np.sqrt(model.y_noise_variance_))
    truth = oracle.log_likelihood() + np.log(integrate.trapezoid(density, f, axis=0)).sum()
    assert truth - 0.3 < model.log_likelihood_ <= truth
    assert np.diff(model.log_likelihood_path_).min() > -1e-9


def test_student_t_noise_resists_outliers():
    draw = simulate(n_periods=300, n_predictors=30, n_targets=1, seed=5)
    y = draw.y.copy()
    y[[np.argmax(y), np.argmin(y)], 0] = -60, 60
    truth = draw.factors @ draw.y_loadings.T
    errors = [
        ((PTFA(2, target_df=df).fit(draw.X, y).predict(draw.X) - truth) ** 2).mean()
        for df in (4, None)
    ]
    assert errors[0] < errors[1] / 3


def test_plug_in_is_a_fixed_point_of_the_papers_step_and_understates_the_noise():
    draw = simulate("missing", n_periods=500)
    exact, plug = (PTFA(2, missing=m, tol=1e-13).fit(draw.X, draw.y) for m in ("exact", "impute"))
    assert plug.x_noise_variance_ < 0.9 * exact.x_noise_variance_
    assert plug.log_likelihood_ < exact.log_likelihood_
    found = plug.smooth(draw.X, draw.y)
    X, Y = (
        (found.predictors - plug.x_mean_) / plug.x_scale_,
        (found.targets - plug.y_mean_) / plug.y_scale_,
    )
    assert_allclose(PTFA(2, standardize="none").fit(X, Y).x_loadings_, plug.x_loadings_, atol=1e-4)
