"""A model is its parts. It combines their answers, and has no parameters of its own."""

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
    """A product in which None stands for one, so that a plain model multiplies nothing."""
    if product is None or factor is None:
        return factor if product is None else product
    return factor * product


class Model(NamedTuple):
    """The equations are at the top of this package."""

    loadings: Loadings
    dynamics: Dynamics
    noise: Noise
    modifiers: tuple[Modifier, ...] = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.loadings, self.dynamics, self.noise, *self.modifiers

    @property
    def update_order(self) -> tuple[Part, ...]:
        """The loadings are fitted under the new weights, and the noise to their residuals."""
        early = [modifier for modifier in self.modifiers if not modifier.follows_loadings]
        late = [modifier for modifier in self.modifiers if modifier.follows_loadings]
        return *early, self.loadings, *late, self.noise, self.dynamics

    @property
    def has_closed_form(self) -> bool:
        """Whether, on one complete table, the direct solver finds the maximum."""
        return all(part.has_closed_form for part in self.parts)

    @property
    def has_memory(self) -> bool:
        return any(part.has_memory for part in self.parts)

    @property
    def links_periods(self) -> bool:
        return any(part.links_periods for part in self.parts)

    def links_rows_of(self, obs: Observations) -> bool:
        """Whether that sample's periods are anything but independent draws."""
        return self.links_periods or any(batch.spans for batch in obs.batches)

    def find(self, kind: type[_SomePart]) -> _SomePart | None:
        """Its part of that kind, if it has one."""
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
        """With `change(part)` in place of each part."""
        modifiers = tuple(map(change, self.modifiers))
        return Model(change(self.loadings), change(self.dynamics), change(self.noise), modifiers)

    def started(self, obs: Observations, guess: Guess) -> "Model":
        """With first parameters for this sample."""
        return self.with_each(lambda part: part.start(obs, guess))

    def replacing(self, old: Part, new: Part) -> "Model":
        if new is old:
            return self
        parts: list[Any] = [new if part is old else part for part in self.parts]
        return Model(parts[0], parts[1], parts[2], tuple(parts[3:]))

    def rebased(self, basis: Array, inverse: Array) -> "Model":
        """The same model in terms of new factors h, where f = basis @ h."""
        return self.with_each(lambda part: part.rebased(basis, inverse))

    def may_mix(self) -> Array | None:
        """(k, k) true where every part lets a rotation mix two factors; None if all may be."""
        allowed = None
        for part in self.parts:
            if (labels := part.rotation_groups()) is not None:
                allowed = _times(allowed, labels[:, None] == labels)
        return allowed

    def factor_groups(self) -> list[Array]:
        """The positions of each set of factors that may be mixed."""
        allowed = self.may_mix()
        if allowed is None:
            return [np.arange(self.n_factors)]
        return [np.flatnonzero(row) for row in np.unique(allowed, axis=0)]

    def period_scale(self) -> Array | None:
        """(2, T) what multiplies the noise variances of X and of y; None if nothing does."""
        scale = None
        for modifier in self.modifiers:
            scale = _times(scale, modifier.period_scale())
        return scale

    def row_scale(self, batch: Batch) -> Array | None:
        """(n,) what multiplies the noise variances in each row; None if nothing does."""
        aggregation = None if batch.spans is None else batch.spans.norm
        by_period = self.period_scale()
        if by_period is None:
            return aggregation
        return _times(aggregation, by_period[batch.side, batch.periods])

    def cell_weights(self, batch: Batch) -> Array | None:
        """(n, m) what multiplies each cell's precision, and zero for a missing cell.

        Where no modifier weighs the batch this is `batch.observed` itself, which may be None.
        """
        weights = batch.observed
        for modifier in self.modifiers:
            weights = _times(weights, modifier.cell_weights(batch))
        return weights

    def cell_scale(self, batch: Batch) -> Array:
        """(n, m) what the modifiers multiply each cell's new noise variance by, seen or not."""
        scale = np.ones(batch.values.shape)
        if (by_period := self.period_scale()) is not None:
            scale *= by_period[batch.side, batch.periods][:, None]
        for modifier in self.modifiers:
            if (weights := modifier.cell_weights(batch)) is not None:
                scale /= weights
        return scale

    def shock_scale(self) -> Array | None:
        """(T,) what multiplies the variance of the factors' shocks; None if nothing does."""
        scale = None
        for modifier in self.modifiers:
            scale = _times(scale, modifier.shock_scale())
        return scale

    def noise_ar(self) -> Array:
        """(p + q,) the autocorrelation of each series' noise."""
        for modifier in self.modifiers:
            if (ar := modifier.noise_ar()) is not None:
                return ar
        return np.zeros(len(self.noise.variances))

    @property
    def target_df(self) -> float:
        """The degrees of freedom of the noise in a target's next value; infinite if Gaussian."""
        return min((modifier.target_df for modifier in self.modifiers), default=math.inf)
