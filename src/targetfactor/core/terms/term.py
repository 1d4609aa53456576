"""The interface of a likelihood term, which is one batch of n rows and m series under a model."""

from __future__ import annotations

from collections.abc import Callable
from operator import is_
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from ..arrays import Array
from ..moments import Evidence, LinkMoments, Moments, NormalEquations
from ..observations import Batch, Layout, Observations, RowSpans
from ..smoothing.links import Links
from ..smoothing.system import SystemBuilder
from ..states import States

if TYPE_CHECKING:
    from functools import cached_property as lazy

    from ..model import Model
else:

    class lazy:
        """`cached_property` without the lock of Python 3.11, whose cost shows in an EM step."""

        def __init__(self, compute: Any) -> None:
            self.compute, self.name, self.__doc__ = compute, compute.__name__, compute.__doc__

        def __get__(self, owner: Any, _: Any = None) -> Any:
            if owner is None:
                return self
            value = owner.__dict__[self.name] = self.compute(owner)
            return value


_NOTHING = np.empty(0)


class BatchMoments(NamedTuple):
    """The posterior moments that one batch needs."""

    rows: Moments  # of g, the states as its rows aggregate them
    pairs: LinkMoments | None = None
    multipliers: Array = _NOTHING  # those of its aggregated rows in `Solution`
    filtered: bool = False
    misfit: Array = _NOTHING  # from `Term.misfit`, once the likelihood has asked for it


class MissingCells(NamedTuple):
    """The loadings and noise covariance of a row's missing cells, given its observed ones."""

    loadings: Array  # (n or 1, m, K)
    noise_cov: Array  # (n or 1, m, m) before the row's scale


class Term:
    """The base class of likelihood terms. Its defaults suit noise that is independent."""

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
        """Return the term under another batch's importance and an updated model's weights."""
        if batch is self.batch and all(map(is_, model.modifiers, self.model.modifiers)):
            return self
        model = self.model._replace(modifiers=model.modifiers)
        return type(self)(obs, batch, model, self.prior, self.links)

    def cached(self, name: str, compute: Callable[[], Layout]) -> Layout:
        """Cache a result for this batch, as `Observations.cached` does for a sample."""
        return self.obs.cached((name, int(self.batch.columns[0])), compute)

    @property
    def spans(self) -> RowSpans | None:
        """The spans of the rows, if they enter the smoother as aggregated observations."""
        return self.batch.spans

    @lazy
    def uncertainty(self) -> Array | None:
        """The (m, width) variances of the loadings, or None if they are taken as known."""
        return self.model.loadings.coef_uncertainty(self.batch.columns, self.width)

    @property
    def coef(self) -> Array:
        """The (m, d) loadings, followed by the coefficients of any controls."""
        if self.batch.controls is None:
            return self.loadings
        return np.hstack([self.loadings, self.model.loadings.control_coef])

    @property
    def control_effect(self) -> Array | float:
        controls = self.batch.controls
        return 0.0 if controls is None else controls @ self.model.loadings.control_coef.T

    @lazy
    def values(self) -> Array:
        """The (n, m) cells, less the effect of the controls."""
        values = self.batch.values
        return values if self.batch.controls is None else values - self.control_effect

    def total(self, by_row: Array) -> float:
        """Return the sum over the rows, each weighted by its importance."""
        importance = self.batch.importance
        return float(by_row.sum() if importance is None else importance.dot(by_row))

    def common(self, rows: Array) -> Array:
        """Return the (n, m) common component of the cells, given each row's g."""
        loadings = self.prior.common_loadings[self.batch.columns, : self.width]
        return rows @ loadings.T + self.control_effect

    def expected(self, moments: BatchMoments) -> Array:
        """Return the (n, m) expected value of each missing cell."""
        return self.common(moments.rows.mean) + self.expected_noise(moments)

    def add_to(self, total: SystemBuilder, compiled: bool) -> None:
        """Add the cells' information about the states to the system."""
        raise NotImplementedError

    def misfit(self, moments: BatchMoments) -> Array:
        """Return each row's sum of squared standardised residuals, at the states' mean."""
        raise NotImplementedError

    def log_variances(self) -> float:
        """Return the log determinant of 2 pi times the noise's covariance."""
        raise NotImplementedError

    def normal_equations(self, moments: BatchMoments) -> NormalEquations:
        """Return the expected normal equations of the batch's regressions on the states."""
        raise NotImplementedError

    @property
    def draws_per_cell(self) -> Array:
        """The (n or 1, 1) number of independent innovations in a cell's noise."""
        return np.ones((1, 1))

    def cell_squares(self, moments: BatchMoments) -> Array:
        """Return each cell's expected sum of squared standardised innovations, or 0 if missing."""
        raise NotImplementedError

    def row_squares(self, moments: BatchMoments) -> Array:
        """Return the (n,) sum over each row's cells of their mean squared innovation."""
        return (self.cell_squares(moments) / self.draws_per_cell).sum(axis=1)

    def influence(self, covariances: BatchMoments) -> Array:
        """Return each cell's (n, m) weight in an estimate, from the states' covariances with it."""
        raise NotImplementedError

    def expected_noise(self, moments: BatchMoments) -> Array:
        """Return the (n, m or 1) expected noise of the missing cells."""
        return np.zeros((len(self.batch.values), 1))

    def unseen(self) -> MissingCells:
        """Return the loadings and the noise covariance of missing targets."""
        return MissingCells(self.loadings[None], np.diag(self.variances)[None])

    def noise_weights(self, row: int, series: int) -> Array:
        """Return the (m,) weights of a row's observed noise in a missing cell's expected noise."""
        return np.zeros(len(self.variances))

    def draw_noise(self, rng: np.random.Generator) -> Array:
        """Simulate the (n, m) noise of the observed cells."""
        raise NotImplementedError


def expected_outer(loadings: Array, uncertainty: Array | None) -> Array:
    """Return each series' E[L L'], flattened to (m, width^2)."""
    m, width = loadings.shape
    outer = np.einsum("ja,jb->jab", loadings, loadings).reshape(m, width * width)
    if uncertainty is not None:
        outer[:, :: width + 1] += uncertainty
    return outer


def as_lines(evidence: Evidence, rank: int) -> Array:
    """Return (n, rank, width + 1) loadings and values, with unit noise, of equal evidence."""
    sizes, axes = np.linalg.eigh(evidence.information)
    sizes, axes = sizes[:, -rank:], axes[:, :, -rank:].transpose(0, 2, 1)
    is_real = sizes > 1e-13 * sizes[:, -1:]
    roots = np.sqrt(np.where(is_real, sizes, 1.0))[:, :, None]
    values = axes @ evidence.score[:, :, None] / roots
    loadings = np.broadcast_to(roots * axes, (len(values), *axes.shape[1:]))
    return np.concatenate([loadings, values], axis=2) * is_real[:, :, None]
