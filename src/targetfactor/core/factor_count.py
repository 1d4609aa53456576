"""Choosing the number of factors by the evidence lower bound, which sparse loadings have."""

from dataclasses import replace

import numpy as np

from . import em
from .model import Model
from .observations import Observations
from .posterior import e_step

_PATIENCE = 2  # the search stops after this many further factors have failed to help


def _score(obs: Observations, fit: em.Fit) -> float:
    """Return the bound, less Schwarz's penalty for the factors' parameters that have no prior."""
    k, lags = fit.model.n_factors, fit.model.dynamics.lags
    count = 2 * k + (lags * k * k + k if lags else 0)
    return fit.objective - count / 2 * np.log(obs.n_periods)


def _largest_first(obs: Observations, fit: em.Fit) -> em.Fit:
    """Order the factors by the variance that each explains in X."""
    sizes = (fit.model.loadings.of_predictors**2).sum(axis=0)
    explained = sizes * fit.posterior.factors.second_moment.diagonal()
    order = np.eye(len(sizes))[:, np.argsort(-explained, kind="stable")]
    model = fit.model.rebased(order, order.T)
    return replace(fit, model=model, posterior=e_step(obs, model))


def fit_fewest(obs: Observations, model: Model, solver: em.Solver) -> em.Fit:
    """Fit 1, 2, ... factors, up to the model's own number, and return the best fit."""
    best = None
    for k in range(1, model.n_factors + 1):
        fit = em.fit(obs, model._replace(dynamics=model.dynamics.but(n_factors=k)), solver)
        if best is None or _score(obs, fit) > _score(obs, best):
            best = fit
        elif k >= best.model.n_factors + _PATIENCE:
            break
    assert best is not None
    return _largest_first(obs, best)
