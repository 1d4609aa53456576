"""The paper's treatment of gaps: fitted values stand in as if they had been observed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..observations import Observations
from ..part import Modifier, MStep
from ..posterior import e_step


@dataclass(frozen=True)
class PlugIn(Modifier):
    """Fills the gaps before each M-step. It must be updated first, as the other parts use them."""

    climbs = False  # the filled sample's likelihood is not the objective

    @property
    def has_closed_form(self) -> bool:
        return True  # a complete table has nothing to fill

    def update(self, step: MStep) -> Self:
        batches = []
        terms, results = step.posterior.terms, step.posterior.moments
        for batch, term, moments in zip(step.obs.batches, terms, results, strict=True):
            if batch.observed is not None:
                fitted = term.expected(moments)
                values = np.where(batch.seen, batch.values, fitted)
                batch = replace(batch, values=values, observed=None)
            batches.append(batch)
        step.obs = Observations(step.obs.n_periods, tuple(batches), step.obs.importance)
        step.posterior = e_step(step.obs, step.before)
        return self
