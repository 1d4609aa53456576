"""The one EM loop (Dempster, Laird and Rubin, 1977). It asks the parts, and knows no option."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from . import direct
from .acceleration import Accelerator
from .arrays import Array
from .model import Model
from .moments import Posterior
from .observations import Observations
from .part import Guess, Step
from .posterior import e_step
from .spectrum import Spectrum
from .start import as_one_table


@dataclass(frozen=True)
class Solver:
    """How the maximum is searched for. Nothing here changes what is maximised."""

    accelerated: bool = True  # the closed form, parameter expansion and Anderson steps
    tol: float = 1e-7
    max_iter: int = 1000


@dataclass(frozen=True)
class Fit:
    model: Model
    posterior: Posterior
    path: list[float]  # of the objective: the log-likelihood plus the log prior
    converged: bool


def _evaluate(obs: Observations, model: Model) -> tuple[Posterior, float]:
    """The E-step, and the objective."""
    posterior = e_step(obs, model)
    return posterior, posterior.log_likelihood + sum(part.log_prior() for part in model.parts)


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
    step = Step(obs, posterior, before=model, model=model)
    for part in model.update_order:
        step.model = step.model.replacing(part, part.update(step))
    if expand and step.shock_cov is not None:
        return _expanded(step.model, step.shock_cov)
    return step.model


def _has_closed_form(obs: Observations, model: Model) -> bool:
    return obs.is_plain and all(part.has_closed_form for part in model.parts)


def _solve_directly(obs: Observations, model: Model) -> Fit:
    table = as_one_table(obs)
    solution = direct.solve(Spectrum.of(table.X), table.Y, model.n_factors, model.noise.ratio)
    optimum = Guess(*solution, table.control_coef, is_optimum=True)
    model = model.started(obs, optimum)
    posterior, objective = _evaluate(obs, model)
    return Fit(model, posterior, [objective], converged=True)


def _first_guess(obs: Observations, model: Model, earlier: Model | None) -> Guess:
    if earlier is not None:
        loadings = earlier.loadings
        return Guess(loadings.matrix, earlier.noise.variances, loadings.control_coef, earlier)
    if not _has_closed_form(obs, model):
        return model.noise.first_guess(obs, model.n_factors, model.dynamics.links_periods)
    # EM was asked for where none is needed. Start from principal components, not from the answer.
    table, tiny_ratio = as_one_table(obs), 1e-3 * obs.variances[0] / obs.variances[-1]
    components = direct.solve(Spectrum.of(table.X), table.Y, model.n_factors, tiny_ratio)
    return Guess(components.loadings, obs.variances, table.control_coef)


def _iterate(obs: Observations, model: Model, solver: Solver) -> Fit:
    """Until the objective has moved by less than `tol` per observed cell, twice running."""
    posterior, objective = _evaluate(obs, model)
    accelerator = Accelerator(model)
    climbs = all(part.climbs for part in model.parts)
    path: list[float] = []
    change, calm_steps = math.inf, 0
    while calm_steps < 2 and len(path) < solver.max_iter:
        previous = objective
        updated = m_step(obs, model, posterior, expand=solver.accelerated)
        del posterior  # as large as the next one

        proposal = accelerator.propose(model, updated) if solver.accelerated else None
        if proposal is not None:
            posterior, objective = _evaluate(obs, proposal)
            # Where a plain step may lose a little, so may a proposal.
            allowed_loss = 0.0 if climbs else 4 * change
            if not objective >= previous - allowed_loss:
                accelerator.refused()
                proposal = None
        if proposal is None:
            posterior, objective = _evaluate(obs, updated)
        model = proposal or updated

        if not np.isfinite(objective):
            raise FloatingPointError("the likelihood is not finite")
        path.append(objective)
        change = abs(objective - previous)
        calm_steps = calm_steps + 1 if change <= solver.tol * obs.n_cells else 0
    return Fit(model, posterior, path, converged=calm_steps == 2)


def fit(obs: Observations, model: Model, solver: Solver, earlier: Model | None = None) -> Fit:
    """Estimate a model whose parts have options only, from an `earlier` fit if there is one."""
    if solver.accelerated and _has_closed_form(obs, model):
        return _solve_directly(obs, model)
    guess = _first_guess(obs, model, earlier)
    return _iterate(obs, model.started(obs, guess), solver)
