"""What a part of the model answers for. Each has a file in `parts/`.

A part is a frozen dataclass of its options and its parameters. It is made with options alone, and
`start` gives it parameters. The EM loop, the accelerator and the model file ask the parts, and so
know no option themselves.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from .arrays import Array
from .observations import Batch, Observations

if TYPE_CHECKING:  # a model is made of parts, and each part may read the others
    from .model import Model
    from .posterior import Posterior
    from .states import HiddenStates
    from .step import Step
    from .terms.term import Term


class Parameter(NamedTuple):
    """An array that a part estimates. It is accelerated, stored and checked by this description."""

    attribute: str
    stored_as: str  # its name in a model file, which must never change
    # Of "series", "predictors", "targets", "controls", "factors", "lags", "sides", "periods" and
    # "target rows".
    shape: tuple[str, ...]
    positive: bool = False
    accelerated: bool = True  # false for one that is fixed, or that follows from the others


def unestimated() -> Any:
    """The default of a parameter's field: empty until the part is started."""
    return field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Guess:
    """What the parts start from: a static solution, or an earlier fit."""

    loadings: Array  # (p + q, k)
    variances: Array  # (p + q,) of the noise
    control_coef: Array  # (q, c)
    earlier: Model | None = None  # the fit that these come from, in a warm start
    is_optimum: bool = False  # whether it is the closed form, to be taken as it is


@dataclass(frozen=True)
class Past:
    """The sample that a part's paths belong to, as seen from another sample."""

    offset: int  # where the other sample's first period is among this one's
    observations: Callable[[], Observations]
    renew_from: int | None = None  # the period from which the paths are to be estimated anew


@dataclass(frozen=True)
class Part:
    """The defaults describe a part that has no parameters and changes nothing."""

    parameters: ClassVar[tuple[Parameter, ...]] = ()
    # Whether its update never lowers the objective.
    climbs: ClassVar[bool] = True
    # Whether a modifier is updated on the new loadings' residuals, and not before the loadings.
    follows_loadings: ClassVar[bool] = False
    # Whether a prediction stays linear in X.
    keeps_linear: ClassVar[bool] = True

    @property
    def has_closed_form(self) -> bool:
        """Whether, on one complete table, the direct solver still finds the maximum."""
        return False

    @property
    def has_memory(self) -> bool:
        """Whether it makes one period's values say something about another's."""
        return False

    @property
    def links_periods(self) -> bool:
        """Whether it makes the order of the rows matter."""
        return self.has_memory

    @property
    def is_possible(self) -> bool:
        """Whether parameters of the right shapes and signs, as from a file, make a distribution."""
        return True

    def kind_of_term(self, batch: Batch) -> type[Term] | None:
        """What the batch's noise is, if this part makes its cells depend on each other."""
        return None

    def start(self, obs: Observations, guess: Guess) -> Self:
        """With first parameters for this sample."""
        return self

    def update(self, step: Step) -> Self:
        """With its parameters after the M-step."""
        return self

    def expanded(self, step: Step) -> Self:
        """With a scale that the model fixes estimated, and folded back into its parameters."""
        return self

    def finished(self) -> Self:
        """As it is to be used, once EM has stopped."""
        return self

    def log_prior(self, model: Model) -> float:
        """The log density of its prior, less any constant."""
        return 0.0

    def within_bounds(self) -> Self:
        """Back among the allowed values, after an accelerated step may have left them."""
        return self

    def rotation_groups(self) -> Array | None:
        """(k,) labels, if a rotation may mix only factors that have the same label."""
        return None

    def rebased(self, basis: Array, inverse: Array) -> Self:
        """The same distribution in terms of new factors h, where f = basis @ h."""
        return self

    def carried_to(self, obs: Observations, past: Past | None) -> Self:
        """With whatever it holds by period moved to another sample. No `past` was kept if None."""
        return self

    def but(self, **changes: Any) -> Self:
        """`dataclasses.replace`, without the cost that shows in an EM iteration."""
        changed = object.__new__(type(self))
        changed.__dict__.update(self.__dict__, **changes)
        return changed


def periods_from(first: int | None, obs: Observations) -> Array:
    """(T,) true from that period on, and nowhere if there is none."""
    return np.arange(obs.n_periods) >= (obs.n_periods if first is None else first)


@dataclass(frozen=True)
class Modifier(Part):
    """An optional part. It adds states, or changes how much periods or cells count."""

    def period_scale(self) -> Array | None:
        """(2, T) what multiplies the noise variances of X and of y in each period."""
        return None

    def cell_weights(self, batch: Batch) -> Array | None:
        """(n, m) what multiplies the precision of each of the batch's cells."""
        return None

    def shock_scale(self) -> Array | None:
        """(T,) what multiplies the variance of the factors' shocks in each period."""
        return None

    def noise_ar(self) -> Array | None:
        """(p + q,) the autocorrelation of each series' noise."""
        return None

    def hidden_states(self, obs: Observations, model: Model) -> HiddenStates | None:
        """The states that it puts beside the factors."""
        return None

    def redrawn(self, obs: Observations, rng: np.random.Generator) -> Self:
        """With whatever it holds for particular values drawn anew, for simulated ones."""
        return self

    def likelihood_correction(self, posterior: Posterior) -> float:
        """What turns the Gaussian log-likelihood at its weights into its own, or a bound on it."""
        return 0.0

    @property
    def target_df(self) -> float:
        """The degrees of freedom that it gives the noise of a target's next value."""
        return math.inf

    def pending_periods(self, obs: Observations) -> Array:
        """(T,) true where `carried_to` left a period or cell that `adapted` has yet to estimate."""
        return np.zeros(obs.n_periods, dtype=bool)

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        """With one more pass over what is pending, each period from its own past alone."""
        return self

    def settled(self) -> Self:
        """With nothing pending any more."""
        return self
