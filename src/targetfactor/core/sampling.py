"""Simulating from a model."""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .model import Model
from .observations import Observations
from .posterior import terms_of
from .states import States
from .terms.term import Term


class Draw(NamedTuple):
    factors: Array  # (T, k)
    values: tuple[Array, ...]  # (n, m) for each batch, NaN where its cells are missing


def _draw_cells(term: Term, states: Array, rng: np.random.Generator) -> Array:
    batch, own = term.batch, states[:, : term.width]
    rows = own if batch.spans is None else batch.spans.aggregate(own)
    values = rows @ term.loadings.T + term.control_effect + term.draw_noise(rng)
    return np.where(batch.seen, values, np.nan)


def draw(like: Observations, model: Model, rng: np.random.Generator) -> Draw:
    """Simulate factors and values, with the timing, gaps and controls of a given sample."""
    model = model._replace(modifiers=tuple(part.redrawn(like, rng) for part in model.modifiers))
    prior = States.of(like, model)
    states = prior.draw(like.n_periods, rng)
    values = tuple(_draw_cells(term, states, rng) for term in terms_of(like, model, prior))
    return Draw(states[:, : model.n_factors], values)
