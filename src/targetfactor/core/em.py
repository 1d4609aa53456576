"""The EM loop (Dempster, Laird and Rubin, 1977). It calls the parts, and knows no option."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from .acceleration import Accelerator
from .arrays import Array
from .model import Model
from .observations import Observations
from .part import Guess, MStep
from .parts.noise import DiagonalNoise
from .posterior import Posterior, e_step
from .starts import direct, modes
from .starts.one_table import as_one_table
from .starts.spectrum import Spectrum

_TRIAL_STEPS = 2  # the EM steps after which rival starts are compared; a tuning choice
_PATIENCE = 2  # `fit_fewest` stops after this many further factors have failed to help


@dataclass(frozen=True)
class Solver:
    """The settings of the search for the maximum. None of them changes the objective."""

    accelerated: bool = True  # use the closed form, parameter expansion and Anderson steps
    tol: float = 1e-7
    max_iter: int = 1000
    n_starts: int = 1  # the usual one, then random ones


@dataclass(frozen=True)
class Fit:
    """The outcome of EM: the fitted model, its posterior and the objective at each iteration."""

    model: Model
    posterior: Posterior
    path: list[float]  # the objective is the log-likelihood plus the log prior
    converged: bool

    @property
    def objective(self) -> float:
        return self.path[-1]


def _evaluate(obs: Observations, model: Model) -> tuple[Posterior, float]:
    """Run the E-step, and return the posterior and the objective."""
    posterior = e_step(obs, model)
    log_prior = sum(part.log_prior(model) for part in model.parts)
    return posterior, posterior.log_likelihood + log_prior


def _try_out(obs: Observations, proposal: Model, least: float) -> tuple[Posterior, float] | None:
    """Evaluate a proposal. Return None if it is invalid or its objective is below `least`."""
    try:
        posterior, objective = _evaluate(obs, proposal)
    except np.linalg.LinAlgError:
        return None
    return (posterior, objective) if objective >= least else None


def _expanded(model: Model, shock_cov: Array) -> Model:
    """Fold the shocks' estimated covariance back into the other parameters.

    This is parameter expansion (Liu, Rubin and Wu, 1998), within the rotations that are allowed.
    """
    if (allowed := model.may_mix()) is not None:
        shock_cov = shock_cov * allowed
    root, singular = lapack.dpotrf(shock_cov, lower=True)
    if singular:
        return model
    return model.rebased(root, lapack.dtrtri(root, lower=True)[0])


def m_step(obs: Observations, model: Model, posterior: Posterior, *, expand: bool) -> Model:
    """Update each part in turn, given the others (Meng and Rubin, 1993)."""
    step = MStep(obs, posterior, before=model)
    for part in model.update_order:
        step.model = step.model.replacing(part, part.update(step))
    if not expand or step.shock_cov is None:
        return step.model
    modifiers = tuple(modifier.expanded(step) for modifier in step.model.modifiers)
    return _expanded(step.model._replace(modifiers=modifiers), step.shock_cov)


def _has_closed_form(obs: Observations, model: Model) -> bool:
    return obs.is_plain and model.has_closed_form


def _solve_directly(obs: Observations, model: Model) -> Fit:
    optimum = model.noise.static_solution(obs, model.n_factors)
    model = model.started(obs, replace(optimum, is_optimum=True))
    posterior, objective = _evaluate(obs, model)
    return Fit(model, posterior, [objective], converged=True)


def _first_guesses(obs: Observations, model: Model, earlier: Model | None) -> list[Guess]:
    if earlier is not None:
        loadings = earlier.loadings
        return [Guess(loadings.matrix, earlier.noise.variances, loadings.control_coef, earlier)]
    if model.loadings.allowed is not None:
        return modes.best_guesses(obs, model)
    if not _has_closed_form(obs, model):
        return model.noise.first_guesses(obs, model)
    # EM was asked for where none is needed. Start from principal components, not from the answer.
    table, tiny_ratio = as_one_table(obs), 1e-3 * obs.variances[0] / obs.variances[-1]
    components = direct.solve(Spectrum.of(table.X), table.Y, model.n_factors, tiny_ratio)
    return [Guess(components.loadings, obs.variances, table.control_coef)]


def _most_promising(obs: Observations, rivals: list[Model], solver: Solver) -> Model:
    """Run each start for a few steps, and return the best of the resulting models."""
    if len(rivals) == 1:
        return rivals[0]
    fits = (_iterate(obs, rival, replace(solver, max_iter=_TRIAL_STEPS)) for rival in rivals)
    return max(fits, key=lambda fit: fit.objective).model


def _starts(
    obs: Observations, model: Model, solver: Solver, earlier: Model | None
) -> Iterator[Model]:
    """Yield the usual start, then random ones. Fixed seeds mean that more never do worse."""
    rivals = [model.started(obs, guess) for guess in _first_guesses(obs, model, earlier)]
    yield _most_promising(obs, rivals, solver)
    for seed in range(1, solver.n_starts):
        yield model.started(obs, modes.random_guess(obs, model, np.random.default_rng(seed)))


def _iterate(obs: Observations, model: Model, solver: Solver) -> Fit:
    """Run EM until the objective moves by less than `tol` per observed cell, twice running."""
    posterior, objective = _evaluate(obs, model)
    climbs = all(part.climbs for part in model.parts)
    # Weights on linked rows change the updates, but leave no likelihood to climb.
    climbs &= obs.importance is None or not model.links_rows_of(obs)
    accelerator = Accelerator(model, climbs)
    path: list[float] = []
    change, small_steps = math.inf, 0
    while small_steps < 2 and len(path) < solver.max_iter:
        previous = objective
        updated = m_step(obs, model, posterior, expand=solver.accelerated)
        del posterior  # frees its memory before the next one is computed

        proposal = accelerator.propose(model, updated) if solver.accelerated else None
        evaluated = None
        if proposal is not None:
            # If a plain step may lower the objective a little, so may a proposal.
            allowed_loss = 0.0 if climbs else 4 * change
            evaluated = _try_out(obs, proposal, least=previous - allowed_loss)
            if evaluated is None:
                accelerator.refused()
        model = proposal if proposal and evaluated else updated
        posterior, objective = evaluated or _evaluate(obs, updated)
        del evaluated

        if not np.isfinite(objective):
            raise FloatingPointError("the likelihood is not finite")
        path.append(objective)
        change = abs(objective - previous)
        small_steps = small_steps + 1 if change <= solver.tol * obs.n_cells else 0
    return Fit(model, posterior, path, converged=small_steps == 2)


def _finished(obs: Observations, fit: Fit) -> Fit:
    """Let each part finalise its parameters, and recompute the posterior if any changed."""
    model = fit.model.with_each(lambda part: part.finished())
    if all(new is old for new, old in zip(model.parts, fit.model.parts, strict=True)):
        return fit
    return replace(fit, model=model, posterior=e_step(obs, model))


def fit(obs: Observations, model: Model, solver: Solver, earlier: Model | None = None) -> Fit:
    """Estimate a model whose parts have no parameters yet, starting from `earlier` if given."""
    model = model._replace(noise=model.noise.for_sample(obs))
    if solver.accelerated and _has_closed_form(obs, model):
        return _solve_directly(obs, model)
    fits = (_iterate(obs, start, solver) for start in _starts(obs, model, solver, earlier))
    return _finished(obs, max(fits, key=lambda fit: fit.objective))


def _score(obs: Observations, found: Fit) -> float:
    """Return the bound, less Schwarz's penalty for the parameters of the factors' VAR."""
    k, lags = found.model.n_factors, found.model.dynamics.lags
    count = lags * k * k + k if lags else 0
    return found.objective - count / 2 * np.log(obs.n_periods)


def _largest_first(obs: Observations, found: Fit) -> Fit:
    """Order the factors by the variance that each explains in X."""
    sizes = (found.model.loadings.of_predictors**2).sum(axis=0)
    explained = sizes * found.posterior.factors.second_moment.diagonal()
    order = np.eye(len(sizes))[:, np.argsort(-explained, kind="stable")]
    model = found.model.rebased(order, order.T)
    return replace(found, model=model, posterior=e_step(obs, model))


def fit_fewest(obs: Observations, model: Model, solver: Solver) -> Fit:
    """Fit 1, 2, ... factors, up to the model's own number, and return the best by the bound.

    They are compared with a noise variance for each series. Under a shared one, a further factor
    would gain by standing in for the noise of a noisier series. A factor that no series loads on
    does not count.
    """
    judged = model if model.noise.per_series else model._replace(noise=DiagonalNoise())
    best = None
    for k in range(1, model.n_factors + 1):
        found = fit(obs, judged._replace(dynamics=model.dynamics.but(n_factors=k)), solver)
        if best is None or _score(obs, found) > _score(obs, best):
            best = found
        elif k >= best.model.n_factors + _PATIENCE:
            break
    assert best is not None
    in_use = max(int(best.model.loadings.matrix.any(axis=0).sum()), 1)
    if judged is not model or in_use < best.model.n_factors:
        best = fit(obs, model._replace(dynamics=model.dynamics.but(n_factors=in_use)), solver)
    return _largest_first(obs, best)
