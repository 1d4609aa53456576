"""The E-step: moments of the factors given the observed cells, and the likelihood.

The factors of all periods are one Gaussian vector with a banded precision matrix (Chan and
Jeliazkov, 2009), which the kernels factorise in time and memory linear in T.
"""

import numpy as np

from .arrays import Array
from .compiled import kernels
from .model import Model
from .moments import Evidence, Moments, Posterior
from .observations import Batch, Observations, row_chunks


def collapse(batch: Batch, model: Model, compiled: bool = True) -> Evidence:
    """What each of the batch's rows says about its factors."""
    loadings = model.loadings.matrix.take(batch.columns, axis=0)
    scaled = loadings / model.noise.variances.take(batch.columns)[:, None]
    values, weights = model.loadings.less_controls(batch), model.cell_weights(batch)
    if weights is None:
        return Evidence(loadings.T.dot(scaled)[None], values.dot(scaled))
    m, k = loadings.shape
    outer = np.einsum("ja,jb->jab", loadings, scaled).reshape(m, k * k)
    if weights is batch.observed and not batch.is_target:  # missing values are zero already
        information = batch.sum_observed(outer, compiled=compiled)
        return Evidence(information.reshape(-1, k, k), values.dot(scaled))
    return Evidence(weights.dot(outer).reshape(-1, k, k), (values * weights).dot(scaled))


def _total_evidence(
    obs: Observations, model: Model, evidence: tuple[Evidence | None, ...]
) -> Evidence:
    """For each period, from all batches that are not aggregated, and from the first mean."""
    k = model.n_factors
    information, score = np.zeros((1, k, k)), np.zeros((obs.n_periods, k))
    score[0] = model.dynamics.initial_mean
    for batch, rows in zip(obs.batches, evidence, strict=True):
        if rows is None:
            continue
        if (scale := model.row_scale(batch)) is not None:
            rows = Evidence(rows.information / scale[:, None, None], rows.score / scale[:, None])
        information = information + rows.information
        score += rows.score
    return Evidence(information, score)


def _border_rows(batch: Batch, model: Model, rank: int) -> Array:
    """(n, rank, k + 1) a batch's rows as [C, z] with unit noise, in exactly `rank` lines each."""
    root = np.sqrt(model.cell_precision(batch))[:, :, None]
    loadings = root * model.loadings.matrix[batch.columns]
    values = root * model.loadings.less_controls(batch)[:, :, None]
    lines = np.concatenate([loadings, values], axis=2)
    if lines.shape[1] > rank:
        return np.asarray(np.linalg.qr(lines, mode="r"))[:, :rank]
    if lines.shape[1] < rank:
        return np.pad(lines, ((0, 0), (0, rank - lines.shape[1]), (0, 0)))
    return lines


def _border(obs: Observations, model: Model) -> Array:
    """(rows, rank, k + 1) the rows of all aggregated batches, which border the banded matrix."""
    aggregated = [batch for batch in obs.batches if batch.spans is not None]
    if not aggregated:
        return np.zeros((0, 0, model.n_factors + 1))
    rank = min(model.n_factors, max(len(batch.columns) for batch in aggregated))
    return np.concatenate([_border_rows(batch, model, rank) for batch in aggregated])


def infer(
    obs: Observations,
    model: Model,
    *,
    filtered: bool = False,
    forcing: Array | None = None,
    compiled: bool = True,
) -> Posterior:
    """Moments of the factors given all periods or, if `filtered`, given each row's past.

    With `forcing` (T, k) the means solve precision @ mean = forcing instead: they are then the
    posterior covariances of the factors with sum(forcing * f). Unless `compiled`, independent
    rows are solved without the kernels, which for a single pass is quicker than loading them.
    """
    T, k, lags = obs.n_periods, model.n_factors, model.dynamics.lags
    evidence = tuple(None if b.spans else collapse(b, model, compiled) for b in obs.batches)
    information, score = _total_evidence(obs, model, evidence)
    border = _border(obs, model)
    if forcing is not None:
        score, border[:, :, k] = forcing, 0.0
    lagged_cov = np.zeros(((lags + 1) * k,) * 2)

    if not lags and not len(border) and (len(information) == 1 or not compiled):
        precision = information + np.eye(k)
        cov = np.linalg.inv(precision)
        mean = score @ cov[0] if len(cov) == 1 else (cov @ score[..., None])[..., 0]
        factors, log_det = Moments(mean, cov), T * np.linalg.slogdet(precision)[1].mean()
        return Posterior(factors, (factors,) * len(obs.batches), lagged_cov, log_det, evidence)

    # The kernels fill these with the T periods, and then with the aggregated rows.
    mean, cov = np.empty((T + len(border), k)), np.empty((T + len(border), k, k))
    lanes, transition = obs.lanes, np.ascontiguousarray(model.dynamics.transition)
    open_rows = lanes.row, lanes.weight
    steps, log_det = kernels().factorise(
        transition, information, score, *open_rows, lanes.end, border, filtered, mean, cov
    )
    if not filtered:
        rank = border.shape[1]
        kernels().smooth(steps, *open_rows, lanes.start, lanes.end, rank, mean, cov, lagged_cov)
    factors, rows, at = Moments(mean[:T], cov[:T]), [], T
    for batch in obs.batches:
        n = 0 if batch.spans is None else len(batch.values)
        rows.append(Moments(mean[at : at + n], cov[at : at + n]) if n else factors)
        at += n
    return Posterior(factors, tuple(rows), lagged_cov, log_det, evidence)


def _misfit(batch: Batch, model: Model, mean: Array, evidence: Evidence | None) -> Array:
    """(n,) each row's weighted squared residuals over their variances, at the factors' mean."""
    variances, weights = model.noise.variances.take(batch.columns), model.cell_weights(batch)
    is_plain = weights is batch.observed and not batch.is_target
    if evidence and is_plain and variances.min() == variances.max() > 1e-3 * batch.mean_square:
        # Expanding the square saves a pass over X, and with noise this large nothing cancels.
        information, score = evidence
        if len(information) == 1:
            pull = mean.dot(information[0])
        else:
            pull = (information @ mean[:, :, None])[:, :, 0]
        change = (mean * (pull - 2 * score)).dot(np.ones(mean.shape[1]))
        return batch.row_squares / variances[0] + change

    # Summing the residuals themselves stays accurate when a variance is tiny.
    values = model.loadings.less_controls(batch)
    loadings, precision = model.loadings.matrix.take(batch.columns, axis=0).T, 1 / variances
    misfit = np.empty(len(values))
    for rows in row_chunks(values):
        squares = np.dot(mean[rows], loadings)
        squares -= values[rows]
        squares *= squares
        if weights is not None:
            squares *= weights[rows]
        misfit[rows] = squares.dot(precision)
    return misfit


def with_misfit(obs: Observations, model: Model, post: Posterior) -> Posterior:
    """The posterior with its `misfit` filled in."""
    per_batch = zip(obs.batches, post.rows, post.evidence, strict=True)
    misfit = [_misfit(batch, model, rows.mean, evidence) for batch, rows, evidence in per_batch]
    return post._replace(misfit=tuple(misfit))


def e_step(obs: Observations, model: Model) -> Posterior:
    """The smoothed posterior, with the log-likelihood of the observed cells.

    At the posterior mean m, log p(z) = log p(z | m) + log p(m) - log p(m | z).
    """
    post = with_misfit(obs, model, infer(obs, model))
    shocks = model.dynamics.shocks(post.factors.mean)
    log_variances = obs.counts.dot(np.log(2 * np.pi * model.noise.variances))
    deviance = post.log_det + np.vdot(shocks, shocks) + log_variances
    for batch, misfit in zip(obs.batches, post.misfit, strict=True):
        scale, weights = model.row_scale(batch), model.cell_weights(batch)
        if scale is None:
            deviance += misfit.sum()
        else:
            deviance += misfit.dot(1 / scale) + batch.row_counts.dot(np.log(scale))
        if weights is not None and weights is not batch.observed:
            deviance -= np.log(np.where(batch.seen, weights, 1.0)).sum()
    correction = sum(modifier.likelihood_correction(obs) for modifier in model.modifiers)
    return post._replace(log_likelihood=float(-deviance / 2) + correction)
