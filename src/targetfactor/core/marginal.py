"""Replacing the values of observed cells by their effect on a few periods' states.

The posterior mean m of the states solves M m = b, where only b depends on the values. Integrating
out the states outside a set S leaves b_S - M_SP M_PP^-1 b_P on those in S, which is a Schur
complement. Whatever depends on the past through S alone can be computed from that vector.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .arrays import Array
from .model import Model
from .moments import widened
from .observations import Observations
from .posterior import system_of, terms_of
from .states import States


def _block_diagonal(blocks: Array) -> Any:
    n, height, width = blocks.shape
    return sparse.bsr_array((blocks, np.arange(n), np.arange(n + 1)), shape=(n * height, n * width))


def _equations(obs: Observations, model: Model) -> tuple[Any, Array]:
    """Return M and b. After the T K states come the multipliers of the aggregated rows."""
    prior = States.of(obs, model)
    terms, T, K = terms_of(obs, model, prior), obs.n_periods, prior.n_states
    system = system_of(obs, prior, terms, compiled=True)

    def sums_of_states(periods: Array, weights: Array) -> Any:
        i, j = np.nonzero(periods >= 0)
        by_period = sparse.coo_array((weights[i, j], (i, periods[i, j])), (len(periods), T))
        return sparse.kron(by_period, np.eye(K), "csr")

    to_shocks = sparse.eye_array(T * K)
    for lag, transition in enumerate(prior.transition, 1):
        to_shocks = to_shocks - sparse.kron(sparse.eye_array(T, k=-lag), transition)
    weights = np.ones(T * K) if prior.shock_precision is None else prior.shock_precision.ravel()
    precision = to_shocks.T @ sparse.diags_array(weights) @ to_shocks
    precision += _block_diagonal(widened(system.information, K) * np.ones((T, 1, 1)))
    score = system.score.ravel()

    if (links := terms[0].links) is not None:
        ones = np.ones((len(links.later), 1))
        later = sums_of_states(links.later[:, None], ones)
        earlier = sums_of_states(links.earlier[:, None], ones)
        cross = later.T @ _block_diagonal(system.link_cross) @ earlier
        precision += (
            earlier.T @ _block_diagonal(system.link_information) @ earlier + cross + cross.T
        )
        score = score + earlier.T @ system.link_score.ravel()
    if not len(border := system.border):
        return sparse.csr_array(precision), score

    every_spans = [term.spans for term in terms if term.spans is not None]
    sums = sparse.vstack([sums_of_states(spans.periods, spans.weights) for spans in every_spans])
    lines = _block_diagonal(border[:, :, :K]) @ sums
    noise = sparse.diags_array(border[:, :, -1].ravel())
    matrix = sparse.block_array([[precision, lines.T], [lines, -noise]], format="csr")
    return matrix, np.r_[score, border[:, :, K].ravel()]


def equivalent_score(obs: Observations, other: Observations, model: Model, at: Array) -> Array:
    """Return the (T, K) score that gives `other` the same posterior as `obs` in the periods `at`.

    The samples differ in their values only. `at` is a (T,) mask, and the score is zero outside it.
    """
    matrix, right = _equations(obs, model)
    right = right - _equations(other, model)[1]
    score = np.zeros((obs.n_periods, States.of(obs, model).n_states))
    kept = np.flatnonzero(at.repeat(score.shape[1]))
    rest = np.setdiff1d(np.arange(len(right)), kept)
    # A row without noise that weighs only kept periods is tied to nothing that is integrated out.
    rest = rest[abs(matrix[rest][:, rest]).sum(axis=1) > 0]
    solved = spsolve(matrix[rest][:, rest].tocsc(), right[rest]) if len(rest) else np.zeros(0)
    score.flat[kept] = right[kept] - matrix[kept][:, rest] @ solved
    return score
