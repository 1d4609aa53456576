"""What a term of the likelihood answers for. It is one batch of n rows and m series, in a model."""

from __future__ import annotations

from collections.abc import Callable
from operator import is_
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from ..arrays import Array
from ..lazy import lazy
from ..links import Links
from ..moments import Evidence, Moments, Pairs
from ..observations import Batch, Layout, Observations, Spans
from ..regression import NormalEquations
from ..states import States
from ..system import Collected

if TYPE_CHECKING:
    from ..model import Model

_NOTHING = np.empty(0)


class Found(NamedTuple):
    """What the smoother found, as one batch needs it."""

    rows: Moments  # of g, the states as its rows aggregate them
    pairs: Pairs | None = None
    multipliers: Array = _NOTHING  # of its aggregated rows, as in `Solution`
    filtered: bool = False
    misfit: Array = _NOTHING  # from `Term.misfit`, once the likelihood has asked for it


class Unseen(NamedTuple):
    """A row's missing cells given its states and its other cells, but for their mean."""

    loadings: Array  # (n or 1, m, K)
    noise_cov: Array  # (n or 1, m, m) before the row's scale


class Term:
    """The defaults are those of noise that nothing else in the sample says anything about."""

    needs_links: ClassVar[bool] = False
    is_exact: ClassVar[bool] = False  # whether the states make up its cells with no further noise

    def __init__(
        self, obs: Observations, batch: Batch, model: Model, prior: States, links: Links | None
    ) -> None:
        self.obs, self.batch, self.model, self.prior, self.links = obs, batch, model, prior, links
        # The many fast predictors load on the factors alone.
        self.width = model.n_factors if batch.is_fast else prior.n_states
        every = model.loadings.matrix if batch.is_fast else prior.loadings
        self.loadings = every.take(batch.columns, axis=0)
        self.variances = model.noise.variances.take(batch.columns)

    def reweighed(self, obs: Observations, batch: Batch, model: Model) -> Self:
        """With the importance of another batch of the same cells, and a later model's weights."""
        if batch is self.batch and all(map(is_, model.modifiers, self.model.modifiers)):
            return self
        model = self.model._replace(modifiers=model.modifiers)
        return type(self)(obs, batch, model, self.prior, self.links)

    def laid_out(self, name: str, work_out: Callable[[], Layout]) -> Layout:
        """As `Observations.laid_out`, for this batch."""
        return self.obs.laid_out((name, int(self.batch.columns[0])), work_out)

    @property
    def spans(self) -> Spans | None:
        """Its rows, if they border the band."""
        return self.batch.spans

    @lazy
    def uncertainty(self) -> Array | None:
        """(m, width) the variances of the loadings, if those are not taken as known."""
        return self.model.loadings.coef_uncertainty(self.batch.columns, self.width)

    @property
    def coef(self) -> Array:
        """(m, d) the loadings, then the coefficients of any controls."""
        if self.batch.controls is None:
            return self.loadings
        return np.hstack([self.loadings, self.model.loadings.control_coef])

    @property
    def control_effect(self) -> Array | float:
        controls = self.batch.controls
        return 0.0 if controls is None else controls @ self.model.loadings.control_coef.T

    @lazy
    def values(self) -> Array:
        """(n, m) the cells less the effect of the controls."""
        values = self.batch.values
        return values if self.batch.controls is None else values - self.control_effect

    def total(self, by_row: Array) -> float:
        """The sum over the rows, each counted by its importance."""
        importance = self.batch.importance
        return float(by_row.sum() if importance is None else importance.dot(by_row))

    def common(self, rows: Array) -> Array:
        """(n, m) the cells without their noise, given each row's g."""
        loadings = self.prior.common_loadings[self.batch.columns, : self.width]
        return rows @ loadings.T + self.control_effect

    def expected(self, found: Found) -> Array:
        """(n, m) the expected value of each missing cell."""
        return self.common(found.rows.mean) + self.expected_noise(found)

    def add_to(self, total: Collected, compiled: bool) -> None:
        """Enter what the cells say about the states."""
        raise NotImplementedError

    def misfit(self, found: Found) -> Array:
        """By row, the squared noise over its variance, with the states at their mean."""
        raise NotImplementedError

    def log_variances(self) -> float:
        """The log determinant of 2 pi times the noise's covariance."""
        raise NotImplementedError

    def normal_equations(self, found: Found) -> NormalEquations:
        raise NotImplementedError

    @property
    def draws_per_cell(self) -> Array:
        """(n or 1, 1) how many independent draws make up the new noise of a cell."""
        return np.ones((1, 1))

    def cell_squares(self, found: Found) -> Array:
        """(n, m) the expected squares of those draws over their variances; zero where missing."""
        raise NotImplementedError

    def row_squares(self, found: Found) -> Array:
        """(n,) the sum over a row's cells of the mean such square."""
        return (self.cell_squares(found) / self.draws_per_cell).sum(axis=1)

    def influence(self, covariances: Found) -> Array:
        """(n, m) each cell's weight in an estimate, from the states' covariances with it."""
        raise NotImplementedError

    def expected_noise(self, found: Found) -> Array:
        """(n, m or 1) in the missing cells."""
        return np.zeros((len(self.batch.values), 1))

    def unseen(self) -> Unseen:
        """For a batch of targets."""
        return Unseen(self.loadings[None], np.diag(self.variances)[None])

    def spill(self, row: int, series: int) -> Array:
        """(m,) the weights of a row's observed noise in the expected noise of a missing cell."""
        return np.zeros(len(self.variances))

    def draw_noise(self, rng: np.random.Generator) -> Array:
        """(n, m) simulated, in the observed cells."""
        raise NotImplementedError


def expected_outer(loadings: Array, uncertainty: Array | None) -> Array:
    """(m, width^2) each series' E[L L'], flattened."""
    m, width = loadings.shape
    outer = np.einsum("ja,jb->jab", loadings, loadings).reshape(m, width * width)
    if uncertainty is not None:
        outer[:, :: width + 1] += uncertainty
    return outer


def as_lines(evidence: Evidence, rank: int) -> Array:
    """(n, rank, width + 1) loadings and values with unit noise that carry the same evidence."""
    sizes, axes = np.linalg.eigh(evidence.information)
    sizes, axes = sizes[:, -rank:], axes[:, :, -rank:].transpose(0, 2, 1)
    is_real = sizes > 1e-13 * sizes[:, -1:]
    roots = np.sqrt(np.where(is_real, sizes, 1.0))[:, :, None]
    values = axes @ evidence.score[:, :, None] / roots
    loadings = np.broadcast_to(roots * axes, (len(values), *axes.shape[1:]))
    return np.concatenate([loadings, values], axis=2) * is_real[:, :, None]
