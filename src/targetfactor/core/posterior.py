"""The E-step: moments of the states given the observed cells, and the likelihood.

The states of all periods are one Gaussian vector with a banded precision matrix (Chan and
Jeliazkov, 2009), which the kernels factorise in time and memory linear in T.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .model import Model
from .moments import LinkMoments, Moments
from .observations import Observations
from .part import EarlierSample, Part
from .smoothing import smoother
from .smoothing.links import Links
from .smoothing.schedule import Schedule, schedule_for
from .smoothing.system import Solution, System, SystemBuilder
from .states import States
from .terms.term import BatchMoments, Term

_MOST_PASSES = 500  # a safeguard against a fixed point that is never reached
_TOLERANCE = 1e-11  # relative; close to rounding error, so that no answer depends on it


class Posterior(NamedTuple):
    """The distribution of the states given the observed cells. Each tuple has one per batch."""

    prior: States
    terms: tuple[Term, ...]
    moments: tuple[BatchMoments, ...]
    states: Moments  # of each period
    factors: Moments  # the leading states
    # A window is [s_t, ..., s_{t-l}]. With lags, a single covariance is the mean over t >= 1.
    windows: Moments
    log_det: float  # the log determinant of the posterior precision
    log_likelihood: float = np.nan

    @property
    def rows(self) -> tuple[Moments, ...]:
        """For each batch, the moments of g: the states as its rows aggregate them."""
        return tuple(moments.rows for moments in self.moments)


def _links(obs: Observations, also_gaps: bool) -> Links:
    """Return the links across the fast predictors' gaps. Other series' noise has its own states."""
    first = obs.batches[0]
    seen = first.seen if first.is_fast else np.ones((obs.n_periods, 1), dtype=bool)
    return obs.cached(("links", also_gaps), lambda: Links.of(seen, also_gaps=also_gaps))


def terms_of(
    obs: Observations, model: Model, prior: States, *, also_gaps: bool = False
) -> tuple[Term, ...]:
    """Return each batch's term of the likelihood, of the class that the model's noise requires."""
    kinds = [model.kind_of_term(batch) for batch in obs.batches]
    links = _links(obs, also_gaps) if any(kind.needs_links for kind in kinds) else None
    pairs = zip(kinds, obs.batches, strict=True)
    return tuple(kind(obs, batch, model, prior, links) for kind, batch in pairs)


def _schedule(obs: Observations, terms: tuple[Term, ...], lags: int, lines: list[int]) -> Schedule:
    links = terms[0].links

    def compute() -> Schedule:
        aggregated = [(term.spans, term.is_exact) for term in terms if term.spans is not None]
        return schedule_for(obs.n_periods, lags, links, aggregated, lines)

    return obs.cached(("schedule", lags, id(links), *map(type, terms), *lines), compute)


def system_of(obs: Observations, prior: States, terms: tuple[Term, ...], compiled: bool) -> System:
    """Return the linear system whose solution is the posterior mean of the states."""
    links, precision = terms[0].links, prior.shock_precision
    total = SystemBuilder(obs.n_periods, prior.n_states, 0 if links is None else len(links.later))
    total.score[0] = prior.initial_mean if precision is None else precision[0] * prior.initial_mean
    for term in terms:
        term.add_to(total, compiled)
    if past := obs.evidence:
        total.score[past.periods] += past.score
    return System(
        *prior.window_precisions(obs.n_periods),
        np.ascontiguousarray(total.information),
        total.score,
        total.link_information,
        total.link_score,
        total.link_cross,
        total.border(),
        np.array([lines.shape[1] for lines in total.lines], dtype=np.int64),
    )


def _forced(system: System, forcing: Array) -> System:
    """Return the system with `forcing` as its only right-hand side."""
    system.border[:, :, -2] = 0.0
    return system._replace(score=forcing, link_score=np.zeros_like(system.link_score))


def _row_by_row(system: System) -> tuple[Moments, float]:
    """Return the states' moments and the log determinant, when all periods are independent."""
    precision = system.information + np.eye(system.score.shape[1])
    cov, score = np.linalg.inv(precision), system.score
    mean = score @ cov[0] if len(cov) == 1 else (cov @ score[..., None])[..., 0]
    return Moments(mean, cov), len(score) * np.linalg.slogdet(precision)[1].mean()


def _by_batch(
    terms: tuple[Term, ...], states: Moments, out: Solution, filtered: bool
) -> tuple[BatchMoments, ...]:
    """Split the smoother's solution into the moments that each batch needs."""
    of_links = slice(len(out.mean) - len(out.link_cross), None)
    pairs = LinkMoments(states, Moments(out.mean[of_links], out.cov[of_links]), out.link_cross)
    moments, T, first = [], len(states.mean), 0
    for term in terms:
        n = 0 if term.spans is None else len(term.batch.values)
        own = slice(T + first, T + first + n)
        rows = Moments(out.mean[own], out.cov[own]) if n else states.first(term.width)
        moments.append(BatchMoments(rows, pairs, out.multipliers[first : first + n], filtered))
        first += n
    return tuple(moments)


def infer(
    obs: Observations,
    model: Model,
    *,
    filtered: bool = False,
    only_at: Array | None = None,
    forcing: Array | None = None,
    compiled: bool = True,
    by_period: bool = False,
    also_gaps: bool = False,
) -> Posterior:
    """Return the posterior of the states given all periods or, if `filtered`, each one's past.

    With `forcing` (T, K) the means solve precision @ mean = forcing instead: they are then the
    posterior covariances of the states with sum(forcing * s). Unless `compiled`, independent
    rows are solved without the kernels, which for a single pass is quicker than loading them.
    `by_period` asks for every window's own covariance. `also_gaps` asks a filter for what the
    expected noise of missing predictors needs, which is slow if many series have ended. `only_at`
    (T,) marks the periods that a filter is needed for; the others may be left at zero.
    """
    T, k, prior = obs.n_periods, model.n_factors, States.of(obs, model)
    terms, lags = terms_of(obs, model, prior, also_gaps=also_gaps), len(prior.transition)
    system = system_of(obs, prior, terms, compiled)
    if forcing is not None:
        system = _forced(system, forcing)

    is_plain = not lags and not len(system.border) and prior.shock_precision is None
    if is_plain and terms[0].links is None and (len(system.information) == 1 or not compiled):
        states, log_det = _row_by_row(system)
        moments = (BatchMoments(states),) * len(terms)
        return Posterior(prior, terms, moments, states, states, states, log_det)

    plan = _schedule(obs, terms, lags, system.line_counts.tolist())
    by_period = by_period or model.shock_scale() is not None
    if filtered and only_at is None:
        only_at = np.ones(T, dtype=bool)
    out, log_det = smoother.solve(system, plan, is_filtered=only_at, by_period=by_period)
    windows = states = Moments(out.mean[:T], out.cov[:T])
    if lags:
        count = 1 if by_period else max(T - 1, 1)
        windows = Moments(out.window_mean, out.window_cov / count)
    moments = _by_batch(terms, states, out, filtered)
    return Posterior(prior, terms, moments, states, states.first(k), windows, log_det)


def with_misfit(post: Posterior) -> Posterior:
    """Return the posterior with each batch's `misfit` filled in."""
    pairs = zip(post.terms, post.moments, strict=True)
    return post._replace(moments=tuple(f._replace(misfit=term.misfit(f)) for term, f in pairs))


def e_step(obs: Observations, model: Model) -> Posterior:
    """Return the smoothed posterior, with the log-likelihood of the observed cells.

    At the posterior mean m, log p(z) = log p(z | m) + log p(m) - log p(m | z). Independent rows
    count by their importance. Linked rows have no likelihood of their own, and count once.
    """
    is_weighted = obs.importance is not None
    if is_weighted and model.links_rows_of(obs):
        obs = obs.unweighted
    post = with_misfit(infer(obs, model, by_period=is_weighted))
    deviance = post.log_det
    if obs.importance is not None:
        deviance = -(obs.importance * np.linalg.slogdet(post.states.cov)[1]).sum()
    deviance += post.prior.deviance(post.states.mean, obs.importance)
    for term, moments in zip(post.terms, post.moments, strict=True):
        deviance += term.total(moments.misfit) + term.log_variances()
    if past := obs.evidence:
        deviance += past.deviance.sum() - 2 * np.vdot(past.score, post.states.mean[past.periods])
    correction = sum(modifier.likelihood_correction(post) for modifier in model.modifiers)
    return post._replace(log_likelihood=float(-deviance / 2) + correction)


def _agree(old: Part, new: Part) -> bool:
    return all(
        np.allclose(getattr(old, name), getattr(new, name), rtol=_TOLERANCE, atol=0)
        for name, *_ in old.parameters
    )


def adapt(model: Model, obs: Observations, past: EarlierSample | None) -> Model:
    """Move the volatility paths and cell weights to this sample, and estimate the missing ones.

    A path and the factors depend on each other, so the two are found in turn until they agree.
    The factors are filtered: no period's estimate uses a later one.
    """
    model = model.with_each(lambda part: part.carried_to(obs, past))
    periods = [modifier.pending_periods(obs) for modifier in model.modifiers]
    places = [i for i, own in enumerate(periods) if own.any()]
    any_pending = np.any(periods, axis=0)
    for _ in range(_MOST_PASSES if places else 0):
        pending = [model.modifiers[i] for i in places]
        filtered = with_misfit(infer(obs, model, filtered=True, only_at=any_pending))
        converged = True
        for modifier in pending:
            adapted = modifier.adapted(obs, model, filtered)
            converged &= _agree(modifier, adapted)
            model = model.replacing(modifier, adapted)
        if converged:
            break
    return model._replace(modifiers=tuple(modifier.settled() for modifier in model.modifiers))
