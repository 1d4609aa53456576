"""The one EM loop."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .acceleration import Accelerator
from .noise import noise_floors, tail_correction
from .observations import Observations
from .params import Params, Settings
from .posterior import Posterior, e_step
from .shrinkage import log_prior
from .start import has_closed_form, initial_params
from .updates import m_step


@dataclass(frozen=True)
class Fit:
    params: Params
    posterior: Posterior
    log_likelihood: float
    path: list[float]  # of the objective: the log-likelihood plus any log prior
    converged: bool


def evaluate(obs: Observations, params: Params, settings: Settings) -> tuple[Posterior, float]:
    """The posterior, whose likelihood is a lower bound under Student-t noise, and the objective."""
    post = e_step(obs, params)
    if settings.target_df is not None and params.tail_weights is not None:
        bound = tail_correction(obs.blocks[-1], params.tail_weights, settings.target_df)
        post = post._replace(log_likelihood=post.log_likelihood + bound)
    return post, post.log_likelihood + log_prior(params, settings)


def _plug_in(obs: Observations, params: Params, post: Posterior) -> Observations:
    """The paper's treatment of gaps: fitted values stand in as if they had been observed."""
    blocks = []
    for block, rows in zip(obs.blocks, post.rows, strict=True):
        fitted = rows.mean @ params.loadings[block.columns].T
        if block.controls is not None:
            fitted += block.controls @ params.control_coef.T
        if block.observed is not None:
            values = np.where(block.observed > 0, block.values, fitted)
            block = replace(block, values=values, observed=None)
        blocks.append(block)
    return Observations(obs.n_periods, tuple(blocks))


def fit(obs: Observations, settings: Settings, start: Params | None = None) -> Fit:
    """Iterate until the objective moves by less than `tol` per observed cell, twice running."""
    if settings.accelerate and has_closed_form(obs, settings):
        params = initial_params(obs, settings)
        post, objective = evaluate(obs, params, settings)
        return Fit(params, post, objective, [objective], True)

    params = start or initial_params(obs, settings)
    post, objective = evaluate(obs, params, settings)
    floors = noise_floors(obs, params.n_predictors, settings)
    # An EWMA or a plug-in step maximises nothing, so a proposal may then lose a little.
    climbs = settings.decay is None and not settings.plug_in
    path: list[float] = []
    accelerator, calm, change = Accelerator(params), 0, np.inf
    while calm < 2 and len(path) < settings.max_iter:
        filled = _plug_in(obs, params, post) if settings.plug_in else obs
        post = e_step(filled, params) if settings.plug_in else post
        updated, previous = m_step(filled, params, post, settings, floors), objective
        del post  # as large as the next one
        params = accelerator.propose(params, updated) if settings.accelerate else updated
        if params is not updated:
            if (lift := floors / params.noise).max() > 1:
                lift = np.maximum(lift, 1.0 if settings.target_weight is None else lift.max())
                params = params.but(noise=params.noise * lift)
            post, objective = evaluate(obs, params, settings)
            if not objective >= previous - (0.0 if climbs else 4 * change):
                accelerator.refused()
                params = updated
        if params is updated:
            post, objective = evaluate(obs, params, settings)
        if not math.isfinite(objective):
            raise FloatingPointError("the likelihood is not finite")
        path.append(objective)
        change = abs(objective - previous)
        calm = calm + 1 if change <= settings.tol * obs.n_cells else 0
    return Fit(params, post, post.log_likelihood, path, calm == 2)
