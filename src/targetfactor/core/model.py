"""The model as a collection of parts. It combines them, and has no parameters of its own."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .arrays import Array
from .observations import Batch, Observations
from .part import Guess, Modifier, Part
from .parts.dynamics import Dynamics
from .parts.loadings import Loadings
from .parts.noise import Noise
from .terms.independent import Independent
from .terms.term import Term

_SomePart = TypeVar("_SomePart", bound=Part)


def _times(product: Array | None, factor: Array | None) -> Array | None:
    """Multiply, with None standing for one, so that a plain model multiplies nothing."""
    if product is None or factor is None:
        return factor if product is None else product
    return factor * product


class Model(NamedTuple):
    """A factor model. Its equations are in this package's docstring."""

    loadings: Loadings
    dynamics: Dynamics
    noise: Noise
    modifiers: tuple[Modifier, ...] = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.loadings, self.dynamics, self.noise, *self.modifiers

    @property
    def update_order(self) -> tuple[Part, ...]:
        """The parts in M-step order: weights, then loadings, then the noise of their residuals."""
        early = [modifier for modifier in self.modifiers if not modifier.follows_loadings]
        late = [modifier for modifier in self.modifiers if modifier.follows_loadings]
        return *early, self.loadings, *late, self.noise, self.dynamics

    @property
    def has_closed_form(self) -> bool:
        """Whether the direct solver finds the maximum, given one complete table."""
        return all(part.has_closed_form for part in self.parts)

    @property
    def has_memory(self) -> bool:
        return any(part.has_memory for part in self.parts)

    @property
    def links_periods(self) -> bool:
        return any(part.links_periods for part in self.parts)

    def links_rows_of(self, obs: Observations) -> bool:
        """Return whether the model treats that sample's periods as dependent."""
        return self.links_periods or any(batch.spans for batch in obs.batches)

    def find(self, kind: type[_SomePart]) -> _SomePart | None:
        """Return the model's part of that class, or None if it has none."""
        return next((part for part in self.parts if isinstance(part, kind)), None)

    def kind_of_term(self, batch: Batch) -> type[Term]:
        for part in (self.noise, *self.modifiers):
            if kind := part.kind_of_term(batch):
                return kind
        return Independent

    @property
    def n_factors(self) -> int:
        return self.dynamics.n_factors

    def with_each(self, change: Callable[[Any], Any]) -> "Model":
        """Return the model with `change(part)` in place of each part."""
        modifiers = tuple(map(change, self.modifiers))
        return Model(change(self.loadings), change(self.dynamics), change(self.noise), modifiers)

    def started(self, obs: Observations, guess: Guess) -> "Model":
        """Return the model with starting parameters for this sample."""
        return self.with_each(lambda part: part.start(obs, guess))

    def replacing(self, old: Part, new: Part) -> "Model":
        if new is old:
            return self
        parts: list[Any] = [new if part is old else part for part in self.parts]
        return Model(parts[0], parts[1], parts[2], tuple(parts[3:]))

    def rebased(self, basis: Array, inverse: Array) -> "Model":
        """Return the same model in terms of new factors h, where f = basis @ h."""
        return self.with_each(lambda part: part.rebased(basis, inverse))

    def may_mix(self) -> Array | None:
        """Return a (k, k) mask of the pairs of factors that a rotation may mix, or None for all."""
        allowed = None
        for part in self.parts:
            if (labels := part.rotation_groups()) is not None:
                allowed = _times(allowed, labels[:, None] == labels)
        return allowed

    def factor_groups(self) -> list[Array]:
        """Return the positions of each set of factors that may be mixed."""
        allowed = self.may_mix()
        if allowed is None:
            return [np.arange(self.n_factors)]
        return [np.flatnonzero(row) for row in np.unique(allowed, axis=0)]

    def period_scale(self) -> Array | None:
        """Return the (2, T) multipliers of the noise variances of X and y, or None for ones."""
        scale = None
        for modifier in self.modifiers:
            scale = _times(scale, modifier.period_scale())
        return scale

    def row_scale(self, batch: Batch) -> Array | None:
        """Return the (n,) multiplier of the noise variances in each row, or None for ones."""
        aggregation = None if batch.spans is None else batch.spans.norm
        by_period = self.period_scale()
        if by_period is None:
            return aggregation
        return _times(aggregation, by_period[batch.side, batch.periods])

    def cell_weights(self, batch: Batch) -> Array | None:
        """Return the (n, m) multiplier of each cell's precision, which is zero if it is missing.

        Where no modifier weighs the batch this is `batch.observed` itself, which may be None.
        """
        weights = batch.observed
        for modifier in self.modifiers:
            weights = _times(weights, modifier.cell_weights(batch))
        return weights

    def cell_scale(self, batch: Batch) -> Array:
        """Return the (n, m) multiplier of each cell's innovation variance, observed or not."""
        scale = np.ones(batch.values.shape)
        if (by_period := self.period_scale()) is not None:
            scale *= by_period[batch.side, batch.periods][:, None]
        for modifier in self.modifiers:
            if (weights := modifier.cell_weights(batch)) is not None:
                scale /= weights
        return scale

    def shock_scale(self) -> Array | None:
        """Return the (T,) multiplier of the variance of the factors' shocks, or None for ones."""
        scale = None
        for modifier in self.modifiers:
            scale = _times(scale, modifier.shock_scale())
        return scale

    def noise_ar(self) -> Array:
        """Return the (p + q,) autocorrelation of each series' noise."""
        for modifier in self.modifiers:
            if (ar := modifier.noise_ar()) is not None:
                return ar
        return np.zeros(len(self.noise.variances))

    @property
    def target_df(self) -> float:
        """The degrees of freedom of the noise in a target's next value; infinite if Gaussian."""
        return min((modifier.target_df for modifier in self.modifiers), default=math.inf)
