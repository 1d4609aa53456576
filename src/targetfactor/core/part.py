"""The interface of a model's parts. Each part has a file in `parts/`.

A part is a frozen dataclass of its options and its parameters. It is made with options alone, and
`start` gives it parameters. The EM loop, the accelerator and the model file ask the parts, and so
know no option themselves.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from .arrays import Array
from .observations import Batch, Observations
from .terms.term import BatchMoments, Term

if TYPE_CHECKING:  # a model is made of parts, and each part may read the others
    from .model import Model
    from .posterior import Posterior
    from .states import HiddenStates


class Parameter(NamedTuple):
    """Describes an array that a part estimates, for the accelerator and the model file."""

    attribute: str
    stored_as: str  # its name in a model file, which must never change
    # Each axis is one of "series", "predictors", "targets", "controls", "factors", "lags",
    # "sides", "periods" and "target rows".
    shape: tuple[str, ...]
    positive: bool = False
    accelerated: bool = True  # false for one that is fixed, or that follows from the others


def unestimated() -> Any:
    """Return a dataclass field for a parameter, which is empty until the part is started."""
    return field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Guess:
    """The starting values of the parts, from a static solution or an earlier fit."""

    loadings: Array  # (p + q, k)
    variances: Array  # (p + q,) of the noise
    control_coef: Array  # (q, c)
    earlier: Model | None = None  # the fit that these come from, in a warm start
    is_optimum: bool = False  # whether it is the closed form, to be taken as it is


@dataclass(frozen=True)
class EarlierSample:
    """The sample that a model's paths and weights belong to, relative to a new sample."""

    offset: int  # the position in this sample of the new sample's first period
    observations: Callable[[], Observations]
    renew_from: int | None = None  # the period from which the paths are to be estimated anew


@dataclass(frozen=True)
class Part:
    """The base class of all parts. Its defaults have no parameters and change nothing."""

    parameters: ClassVar[tuple[Parameter, ...]] = ()
    # Whether its update never lowers the objective.
    climbs: ClassVar[bool] = True
    # Whether a modifier is updated on the new loadings' residuals, and not before the loadings.
    follows_loadings: ClassVar[bool] = False
    # Whether a prediction stays linear in X.
    keeps_linear: ClassVar[bool] = True

    @property
    def has_closed_form(self) -> bool:
        """Whether the direct solver still finds the maximum, given one complete table."""
        return False

    @property
    def has_memory(self) -> bool:
        """Whether the part makes one period's values informative about another's."""
        return False

    @property
    def links_periods(self) -> bool:
        """Whether it makes the order of the rows matter."""
        return self.has_memory

    @property
    def is_possible(self) -> bool:
        """Whether the parameters define a distribution, given that shapes and signs are right."""
        return True

    def kind_of_term(self, batch: Batch) -> type[Term] | None:
        """Return the class of the batch's likelihood term, if this part correlates its noise."""
        return None

    def start(self, obs: Observations, guess: Guess) -> Self:
        """Return the part with starting parameters for this sample."""
        return self

    def update(self, step: MStep) -> Self:
        """Return the part with its parameters after the M-step."""
        return self

    def expanded(self, step: MStep) -> Self:
        """Return the part after parameter expansion: a fixed scale is estimated and absorbed."""
        return self

    def finished(self) -> Self:
        """Return the part in its final form, once EM has stopped."""
        return self

    def log_prior(self, model: Model) -> float:
        """Return the log density of the part's prior, up to a constant."""
        return 0.0

    def within_bounds(self) -> Self:
        """Return the part with any parameter that acceleration took out of bounds moved back."""
        return self

    def rotation_groups(self) -> Array | None:
        """Return (k,) labels if a rotation may mix only factors with the same label."""
        return None

    def rebased(self, basis: Array, inverse: Array) -> Self:
        """Return the same distribution in terms of new factors h, where f = basis @ h."""
        return self

    def carried_to(self, obs: Observations, past: EarlierSample | None) -> Self:
        """Return the part with its arrays by period moved from `past`, if known, to `obs`."""
        return self

    def but(self, **changes: Any) -> Self:
        """Return a changed copy, faster than `dataclasses.replace` would."""
        changed = object.__new__(type(self))
        changed.__dict__.update(self.__dict__, **changes)
        return changed


def periods_from(first: int | None, obs: Observations) -> Array:
    """Return a (T,) mask of the periods from `first` on, which is all false for None."""
    return np.arange(obs.n_periods) >= (obs.n_periods if first is None else first)


@dataclass(frozen=True)
class Modifier(Part):
    """An optional part, which adds states or reweights periods or cells."""

    def period_scale(self) -> Array | None:
        """Return the (2, T) multipliers of the noise variances of X and of y in each period."""
        return None

    def cell_weights(self, batch: Batch) -> Array | None:
        """Return the (n, m) multiplier of the precision of each of the batch's cells."""
        return None

    def shock_scale(self) -> Array | None:
        """Return the (T,) multiplier of the variance of the factors' shocks in each period."""
        return None

    def noise_ar(self) -> Array | None:
        """Return the (p + q,) autocorrelation of each series' noise."""
        return None

    def hidden_states(self, obs: Observations, model: Model) -> HiddenStates | None:
        """Return the states that the part adds to the factors."""
        return None

    def redrawn(self, obs: Observations, rng: np.random.Generator) -> Self:
        """Return the part with its cell weights drawn from their prior, for a simulation."""
        return self

    def likelihood_correction(self, posterior: Posterior) -> float:
        """Return the part's log-likelihood, or a bound on it, less the weighted Gaussian one."""
        return 0.0

    @property
    def target_df(self) -> float:
        """The degrees of freedom that it gives the noise of a target's next value."""
        return math.inf

    def pending_periods(self, obs: Observations) -> Array:
        """Return a (T,) mask of the periods that `carried_to` left for `adapted` to estimate."""
        return np.zeros(obs.n_periods, dtype=bool)

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        """Return the part after one more pass over the pending periods, each from its own past."""
        return self

    def settled(self) -> Self:
        """Return the part with no period marked as pending."""
        return self


class Residuals:
    """The residual sums of squares and counts from which the noise variances are estimated."""

    def __init__(self, n_series: int) -> None:
        self.squares, self.counts = np.zeros((2, n_series))
        # For each batch whose noise is correlated, by its first column: its (m, m) products.
        self.products: dict[int, Array] = {}

    def record(self, columns: Array, sums: Array, counts: Array) -> None:
        """Store a batch's (m,) sums of squares or (m, m) sums of products."""
        self.counts[columns] = counts
        self.squares[columns] = sums if sums.ndim == 1 else sums.diagonal()
        if sums.ndim == 2:
            self.products[int(columns[0])] = sums

    def add(self, columns: Array, products: Array, count: float) -> None:
        """Add further draws to the noise of a batch that has been recorded."""
        self.counts[columns] += count
        self.squares[columns] += products.diagonal()
        if int(columns[0]) in self.products:
            self.products[int(columns[0])] += products


class MStep:
    """The working state of one M-step, through which earlier parts pass results to later ones."""

    def __init__(self, obs: Observations, posterior: Posterior, before: Model) -> None:
        self.obs, self.posterior = obs, posterior
        self.before = before  # the model under which the posterior was computed
        self.model = before  # the model with the updates so far
        # The (p + q, K - k) loadings on the hidden states. Those on noise states are zero.
        self.hidden_loadings = posterior.prior.common_loadings[:, before.n_factors :].copy()
        # The (2,) factors by which the noise of X and of y must change, if a modifier sets them.
        self.noise_levels: Array | None = None
        self.residuals = Residuals(len(before.noise.variances))  # set by the loadings
        self.shock_cov: Array | None = None  # (k, k), set by the dynamics

    def terms(self) -> Iterator[tuple[Term, BatchMoments]]:
        """Yield each batch's term under the latest weights, with its moments from the E-step."""
        posterior = self.posterior
        for batch, term, moments in zip(
            self.obs.batches, posterior.terms, posterior.moments, strict=True
        ):
            yield term.reweighed(self.obs, batch, self.model), moments

    def coef(self, term: Term) -> Array:
        """Return the latest value of `term.coef`, with zero loadings on the noise states."""
        loadings, columns = self.model.loadings, term.batch.columns
        hidden = self.hidden_loadings[columns, : term.width - self.model.n_factors]
        controls = [] if term.batch.controls is None else [loadings.control_coef]
        return np.hstack([loadings.matrix[columns], hidden, *controls])

    def window_counts(self, lags: int) -> Array:
        """Return the (T,) weight of each window of lags: the least importance of its periods."""
        importance = self.obs.importance
        if importance is None:
            return np.ones(self.obs.n_periods)
        counts = importance.copy()
        for lag in range(1, lags + 1):
            counts[lag:] = np.minimum(counts[lag:], importance[:-lag])
        return counts
