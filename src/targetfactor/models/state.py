"""A fitted model as plain data, and the act of fitting one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..core import em, noise
from ..core.observations import Observations
from ..core.params import Array, Params, Settings
from ..core.posterior import Moments, infer, net_values, with_misfit
from ..core.rotation import targeted_rotation
from ..core.start import with_options
from ..core.threads import threads_for
from ..errors import InputError, ModelWarning, listing, warn
from .design import Design
from .timeline import Sample


@dataclass(frozen=True)
class Record:
    """What the fit found on its training sample."""

    rows: Array
    target_rows: Array
    factors: Moments  # in the core's basis
    fitted: Array  # the targets' common component given X and y, standardised
    log_likelihood: float
    path: Array
    converged: bool


@dataclass(frozen=True)
class State:
    design: Design
    params: Params
    root: Array  # lower Cholesky factor of V_F: the user's factors are root @ the core's
    control_cov: Array
    target_df: float | None
    decay: tuple[float, float] | None
    history: Sample | None  # the data seen so far, where new rows depend on it
    record: Record

    @cached_property
    def shown(self) -> Params:
        """The parameters in the user's basis."""
        return self.params.rebased(np.linalg.inv(self.root), self.root)

    def params_on(self, sample: Sample, obs: Observations) -> Params:
        """The parameters with their paths moved to another sample's periods.

        Past the history, volatility stays where it ended and Student-t weights are one.
        """
        params, past = self.params, self.history
        if past is None:
            return replace(params, tail_weights=None)
        at = sample.first - past.first + np.arange(obs.n_periods)
        if sample.first != past.first:
            params = replace(params, initial_mean=np.zeros_like(params.initial_mean))
        if params.volatility is not None:
            params = replace(params, volatility=params.volatility.take(at, axis=1, mode="clip"))
        if params.tail_weights is not None:
            known = np.ones((len(past.Y) + 2, past.Y.shape[1]))
            known[1:-1][slice(None) if past.edges is None else past.edges[1:] - 1] = (
                params.tail_weights
            )
            weights = known.take(at[obs.blocks[-1].periods] + 1, axis=0, mode="clip")
            params = replace(params, tail_weights=weights)
        return params

    def absorbing(self, sample: Sample) -> "State":
        """Take a longer sample as the history.

        The noise paths after the training sample are estimated, each period's from its past.
        """
        obs, trained = self.design.observations(sample), int(self.record.rows[-1]) + 1
        params, targets = self.params_on(sample, obs), obs.blocks[-1]
        is_new = np.arange(obs.n_periods)[targets.periods, None] >= trained
        for _ in range(25 if self.decay or self.target_df else 0):
            post = with_misfit(obs, params, infer(obs, params, filtered=True))
            if self.decay:
                paths = noise.continue_volatility(obs, params, post, self.decay, trained)
                params = replace(params, volatility=paths)
            if self.target_df and params.tail_weights is not None:
                found = noise.update_tail_weights(targets, params, post.rows[-1], self.target_df)
                params = replace(params, tail_weights=np.where(is_new, found, params.tail_weights))
        return replace(self, params=params, history=sample)


def largest_root(transition: Array) -> float:
    """The spectral radius of the VAR's companion matrix."""
    lags, k, _ = transition.shape
    companion = np.eye(lags * k, k=-k)
    companion[:k] = np.hstack(list(transition))
    return float(np.abs(np.linalg.eigvals(companion)).max())


def _check_size(design: Design, sample: Sample, obs: Observations, settings: Settings) -> None:
    k, p, n = settings.n_factors, len(design.used), len(sample.rows)
    if k > min(p, n - 1):
        raise InputError(
            f"n_components={k} is too large: it can be at most {min(p, n - 1)} with {p} usable "
            f"predictors (n_features={p}) and {n} rows."
        )
    if settings.lags and (settings.lags + 1) * k >= n:
        raise InputError(
            f"factor_lags={settings.lags} with {k} factors needs more than "
            f"{(settings.lags + 1) * k} rows, and X has {n}. Use fewer lags or factors."
        )
    scarce = np.flatnonzero(obs.counts[p:] < 2)
    if len(scarce):
        raise InputError(
            f"The target {listing(map(design.y.label, scarce))} has fewer than two values whose "
            "periods lie within X and whose controls are known. Add data."
        )


def _report(design: Design, obs: Observations, fit: em.Fit, settings: Settings) -> None:
    p = len(design.used)
    if not fit.converged:
        warn(
            f"EM stopped at max_iter={settings.max_iter} before converging. Raise max_iter or "
            "tol, or use fewer factors.",
            ConvergenceWarning,
        )
    floored = np.flatnonzero(fit.params.noise <= 1.001 * noise.noise_floors(obs, p, settings))
    if len(floored):
        names = (
            design.x.label(design.used[j]) if j < p else f"target {design.y.label(j - p)}"
            for j in floored
        )
        warn(
            f"The noise variance is at its floor for {listing(names)}: the factors reproduce "
            "these series exactly in the sample. Predictions remain valid; fewer factors avoid it.",
            ModelWarning,
        )
    if settings.lags and (radius := largest_root(fit.params.transition)) >= 1:
        warn(
            f"The factors' VAR is not stable (largest root {radius:.4f}), so long forecasts "
            "diverge. Difference the trending series.",
            ModelWarning,
        )


def estimate(
    design: Design, sample: Sample, settings: Settings, root: Array, start: Params | None = None
) -> State:
    with threads_for(sample.X.size):
        obs = design.observations(sample)
        _check_size(design, sample, obs, settings)
        try:
            with np.errstate(all="ignore"):  # the loop judges each step by its objective
                fit = em.fit(obs, settings, start and with_options(start, obs, settings))
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            raise InputError(
                f"The fit broke down ({error}): the data has too little independent variation for "
                "these options. Use fewer factors or lags, or standardize=True."
            ) from None
    _report(design, obs, fit, settings)
    post, last = fit.posterior, obs.blocks[-1]
    basis = targeted_rotation(fit.params, post.factors)
    cov = post.factors.cov if len(post.factors.cov) == 1 else post.factors.cov[sample.rows]
    fitted, control_cov = np.zeros((len(sample.target_rows), 0)), np.zeros((0, 0))
    if last.is_target:
        fitted = post.rows[-1].mean @ fit.params.loadings[last.columns].T
        fitted = (fitted + last.values - net_values(last, fit.params))[sample.target_periods]
    if last.controls is not None:
        complete = design.controls.apply(sample.controls[~np.isnan(sample.controls).any(axis=1)])
        control_cov = complete.T @ complete / len(complete)
    record = Record(
        sample.rows,
        sample.target_rows,
        Moments(post.factors.mean[sample.rows] @ basis, basis.T @ cov @ basis),
        fitted,
        fit.log_likelihood,
        np.array(fit.path),
        fit.converged,
    )
    del obs, last  # free the standardised copy before the history takes its own
    history = sample if design.layout.sequential else None
    if history and len(sample.X) == len(sample.rows):  # X may be the caller's own memory
        history = replace(sample, X=sample.X.copy())
    params = fit.params.rebased(basis, basis.T)
    return State(
        design, params, root, control_cov, settings.target_df, settings.decay, history, record
    )
