"""Stationary AR(1) noise in m series over T periods, of which any cells may be missing.

Given its last observed value, d periods before, a series' noise is N(a^d e_last, the variance of
the d innovations between). Each cell therefore involves two periods' states, called a link.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, kernels
from ..moments import Evidence, LinkMoments, Moments
from ..smoothing.links import Links
from ..smoothing.system import SystemBuilder
from .term import expected_outer, lazy


def _flat_products(mean: Array, other: Array, cov: Array) -> Array:
    """Return E[a b'] for each row, flattened to (n, d^2)."""
    return (np.einsum("ia,ib->iab", mean, other) + cov).reshape(len(mean), -1)


class Gaps(NamedTuple):
    """The observed cells of a table, split into those that follow another and the rest."""

    seen: Array  # (T, m)
    ones: Array  # (T, m) the same, as floats
    is_regular: Array  # (T, m) one for a cell that is seen, as is the one before it
    others: Array  # flat positions of the rest, gaps included, by series and then by period
    places: Array  # of those: 0 in the first period, 1 after a value and 2 after a gap
    bounds: Array  # (m + 1,) where each series' part of them begins

    @classmethod
    def of(cls, seen: Array) -> "Gaps":
        is_regular, m = np.zeros(seen.shape), seen.shape[1]
        is_regular[1:] = seen[1:] & seen[:-1]
        series, periods = np.nonzero(is_regular.T == 0)
        places = np.where(periods == 0, 0.0, 2.0 - seen[periods - 1, series])
        bounds = np.searchsorted(series, np.arange(m + 1))
        seen = np.ascontiguousarray(seen)
        return cls(seen, seen.astype(float), is_regular, periods * m + series, places, bounds)


@dataclass(frozen=True)
class Autoregression:
    """The AR(1) noise of a batch. Variances are relative to each series' innovation variance."""

    ar: Array  # (m,) a
    scale: Array  # (T, m) the variance of each innovation
    gaps: Gaps
    links: Links
    importance: Array | None  # (T,)

    @lazy
    def _given_last(self) -> tuple[Array, Array]:
        carry, variance = np.empty(self.scale.shape), np.empty(self.scale.shape)
        kernels().across_gaps(self.ar, self.scale, self.gaps.seen, carry, variance)
        return carry, variance

    @property
    def seen(self) -> Array:
        return self.gaps.seen

    @property
    def carry(self) -> Array:
        """The (T, m) coefficient a^d on the last value, or zero if there is none."""
        return self._given_last[0]

    @property
    def variance(self) -> Array:
        """The (T, m) variance of each cell's noise, given the last value."""
        return self._given_last[1]

    @lazy
    def precision(self) -> Array:
        """The (T, m) inverse of `variance`, or zero for a missing cell."""
        return self.gaps.ones / self.variance

    @lazy
    def counts(self) -> Array:
        """The (T, m) weight of each cell in a fit: the lesser importance of its two periods."""
        if self.importance is None:
            return self.gaps.ones
        earlier = np.where(self.links.of_cell > 0, self.importance[self.links.last_seen], np.inf)
        return self.seen * np.minimum(self.importance[:, None], earlier)

    @property
    def n_draws(self) -> Array:
        """The (m,) weighted number of observations of each series' noise."""
        return np.ones(len(self.counts)).dot(self.counts)

    @lazy
    def weights(self) -> Array:
        """The (T, m) weight of each cell in a regression."""
        return self.precision if self.importance is None else self.counts / self.variance

    def surprises(self, table: Array) -> Array:
        """Return the (T, m) quasi-differences: each cell less `carry` times the last value."""
        return table - self.carry * self.links.previous(table)

    def add_to(
        self, total: SystemBuilder, outer: Array, scaled_loadings: Array, surprises: Array
    ) -> None:
        """Add the cells to the system. `outer` and the loadings are divided by the variances."""
        k = scaled_loadings.shape[1]
        weighted, carried = self.precision * surprises, self.precision * self.carry
        at_links = self.links.at_links
        information = self.precision.dot(outer).reshape(-1, k, k)
        total.add_periods(Evidence(information, weighted.dot(scaled_loadings)))
        about_earlier = Evidence(
            at_links(carried * self.carry).dot(outer).reshape(-1, k, k),
            -at_links(self.carry * weighted).dot(scaled_loadings),
        )
        total.add_links(about_earlier, -at_links(carried).dot(outer).reshape(-1, k, k))

    def gram(self, pairs: LinkMoments) -> Array:
        """Return each series' expected Gram matrix of quasi-differenced regressors, (m, d, d)."""
        (now, earlier, cross), d = pairs, pairs.cross.shape[1]
        carried, at_links = self.weights * self.carry, self.links.at_links
        of_now = _flat_products(now.mean, now.mean, now.cov)
        gram = self.weights.T.dot(of_now)
        gram += at_links(carried * self.carry).T.dot(of_now.take(self.links.earlier, axis=0))
        of_both = _flat_products(now.mean.take(self.links.later, axis=0), earlier.mean, cross)
        between = at_links(carried).T.dot(of_both).reshape(-1, d, d)
        return gram.reshape(-1, d, d) - between - between.transpose(0, 2, 1)

    def products(
        self, values: Array, loadings: Array, uncertainty: Array | None, pairs: LinkMoments
    ) -> Array:
        """Return E[e_t^2], E[e_t e_last] and E[e_last^2], (3, T, m), of the residuals e."""
        (now, earlier, cross), at_cells = pairs, self.links.at_cells
        outer = expected_outer(loadings, uncertainty).T

        def spread(moments: Moments, other_mean: Array) -> Array:
            of_states = moments.cov.reshape(len(other_mean), -1).dot(outer)
            if uncertainty is None:
                return of_states
            return of_states + (moments.mean * other_mean).dot(uncertainty.T)

        products = np.empty((3, *values.shape))
        residual = values - now.mean.dot(loadings.T)
        last = self.links.previous(values) - at_cells(earlier.mean.dot(loadings.T))
        np.multiply(residual, residual, out=products[0])
        np.multiply(residual, last, out=products[1])
        np.multiply(last, last, out=products[2])
        products[0] += spread(now, now.mean)
        both = Moments(now.mean.take(self.links.later, axis=0), cross)
        products[1] += at_cells(spread(both, earlier.mean))
        products[2] += at_cells(spread(earlier, earlier.mean))
        return products

    def squares(self, products: Array) -> Array:
        """Return the (T, m) expected squared quasi-differences over their variances."""
        squares = products[0] - self.carry * (2 * products[1] - self.carry * products[2])
        return np.maximum(squares, 0.0) * self.precision

    def sums(self, products: Array) -> Callable[[Array], Array]:
        """Return a function from (n, m) AR coefficients to sums of `squares` and log variances.

        For regular cells that is a quadratic and a constant, so they are added up only once.
        """
        gaps = self.gaps
        regular = np.einsum("atj,tj->aj", products, self.weights * gaps.is_regular)
        cells = np.empty((6, len(gaps.others)))
        cells[:3] = self.scale.take(gaps.others), self.counts.take(gaps.others), gaps.places
        cells[3:] = products.reshape(3, -1).take(gaps.others, axis=1)

        def under(ar: Array) -> Array:
            sums = np.zeros((2, *ar.shape))
            sums[0] = regular[0] - ar * (2 * regular[1] - ar * regular[2])
            kernels().serial_sums(ar, cells, gaps.bounds, sums)
            return sums

        return under

    def uncertain_misfit(self, uncertainty: Array, pairs: LinkMoments) -> Array:
        """Return the (T, m) addition to `squares`, at the states' mean, from uncertain loadings."""
        at_mean = LinkMoments(
            Moments(pairs.now.mean, 0 * pairs.now.cov),
            Moments(pairs.earlier.mean, 0 * pairs.earlier.cov),
            0 * pairs.cross,
        )
        nothing = np.zeros(self.scale.shape)
        return self.squares(self.products(nothing, 0 * uncertainty, uncertainty, at_mean))
