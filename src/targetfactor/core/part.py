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
from .moments import Posterior
from .observations import Batch, Observations

if TYPE_CHECKING:  # a model is made of parts, and each part may read the others
    from .model import Model


class Parameter(NamedTuple):
    """An array that a part estimates. It is accelerated, stored and checked by this description."""

    attribute: str
    stored_as: str  # its name in a model file, which must never change
    # Of "series", "targets", "controls", "factors", "lags", "sides", "periods" and "target rows".
    shape: tuple[str, ...]
    positive: bool = False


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


@dataclass
class Step:
    """One M-step. The parts are updated in turn, and leave here what later ones need."""

    obs: Observations
    posterior: Posterior
    before: Model  # under which the posterior was found
    model: Model  # with the parts that have been updated so far
    # (2,) by what factor the noise of X and of y must move, if a modifier decides that.
    noise_levels: Array | None = None
    # (p + q,) each series' expected squared residuals, from the loadings.
    residual_squares: Array | None = None
    # (k, k) the covariance of the factors' shocks, from the dynamics.
    shock_cov: Array | None = None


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

    @property
    def has_closed_form(self) -> bool:
        """Whether, on one complete table, the direct solver still finds the maximum."""
        return False

    @property
    def links_periods(self) -> bool:
        """Whether it makes the order of the rows matter."""
        return False

    def start(self, obs: Observations, guess: Guess) -> Self:
        """With first parameters for this sample."""
        return self

    def update(self, step: Step) -> Self:
        """With its parameters after the M-step."""
        return self

    def log_prior(self) -> float:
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


@dataclass(frozen=True)
class Modifier(Part):
    """An optional part that changes how much periods or cells count. Several multiply."""

    def period_scale(self) -> Array | None:
        """(2, T) what multiplies the noise variances of X and of y in each period."""
        return None

    def cell_weights(self, batch: Batch) -> Array | None:
        """(n, m) what multiplies the precision of each of the batch's cells."""
        return None

    def draw_cell_weights(self, batch: Batch, rng: np.random.Generator) -> Array | None:
        """The weights of new, simulated cells."""
        return self.cell_weights(batch)

    def likelihood_correction(self, obs: Observations) -> float:
        """What turns the Gaussian log-likelihood at its weights into its own, or a bound on it."""
        return 0.0

    @property
    def target_df(self) -> float:
        """The degrees of freedom that it gives the noise of a target's next value."""
        return math.inf

    @property
    def is_pending(self) -> bool:
        """Whether `carried_to` left periods or cells that `adapted` has yet to estimate."""
        return False

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        """With one more pass over what is pending, each period from its own past alone."""
        return self

    def settled(self) -> Self:
        """With nothing pending any more."""
        return self
