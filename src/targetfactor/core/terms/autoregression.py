"""Stationary AR(1) noise in m series over T periods, of which any cells may be missing.

Given its last observed value, d periods before, a series' noise is N(a^d e_last, the variance of
the d innovations between). Each cell therefore speaks of two periods' states: a link.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..compiled import kernels
from ..lazy import lazy
from ..links import Links
from ..moments import Evidence, Moments, Pairs
from ..system import Collected
from .term import expected_outer


def _flat_products(mean: Array, other: Array, cov: Array) -> Array:
    """(n, d^2) E[a b'] for each row."""
    return (np.einsum("ia,ib->iab", mean, other) + cov).reshape(len(mean), -1)


@dataclass(frozen=True)
class Autoregression:
    """All variances here are relative to each series' own, that of an ordinary innovation."""

    ar: Array  # (m,) a
    scale: Array  # (T, m) the variance of each innovation
    seen: Array  # (T, m)
    links: Links
    importance: Array | None  # (T,)

    def _across_gaps(self, ar: Array) -> tuple[Array, Array]:
        carry, variance = np.empty((2, *self.scale.shape))
        kernels().across_gaps(np.ascontiguousarray(ar), self.scale, self.seen, carry, variance)
        return carry, variance

    @lazy
    def _given_last(self) -> tuple[Array, Array]:
        return self._across_gaps(self.ar)

    @property
    def carry(self) -> Array:
        """(T, m) a^d, or zero if there is no earlier value."""
        return self._given_last[0]

    @property
    def variance(self) -> Array:
        """(T, m) given the last value."""
        return self._given_last[1]

    @lazy
    def precision(self) -> Array:
        """(T, m) zero where missing."""
        return self.seen / self.variance

    @lazy
    def counts(self) -> Array:
        """(T, m) how many times each cell counts in a fit: as its less important period."""
        if self.importance is None:
            return self.seen.astype(float)
        earlier = np.where(self.links.of_cell > 0, self.importance[self.links.last_seen], np.inf)
        return self.seen * np.minimum(self.importance[:, None], earlier)

    def surprises(self, table: Array) -> Array:
        """(T, m) each cell less what the last value carries over to it."""
        return table - self.carry * self.links.previous(table)

    def add_to(self, total: Collected, outer: Array, scaled_loadings: Array, values: Array) -> None:
        """`outer` is from `expected_outer`. It and the loadings are over the series' variances."""
        k = scaled_loadings.shape[1]
        weighted, carried = self.precision * self.surprises(values), self.precision * self.carry
        at_links = self.links.at_links
        information = self.precision.dot(outer).reshape(-1, k, k)
        total.add_periods(Evidence(information, weighted.dot(scaled_loadings)))
        about_earlier = Evidence(
            at_links(carried * self.carry).dot(outer).reshape(-1, k, k),
            -at_links(self.carry * weighted).dot(scaled_loadings),
        )
        total.add_links(about_earlier, -at_links(carried).dot(outer).reshape(-1, k, k))

    def gram(self, pairs: Pairs) -> Array:
        """(m, d, d) of the regressors, less what each series' noise carries over of them."""
        (now, earlier, cross), d = pairs, pairs.cross.shape[1]
        weights = self.counts / self.variance
        gram = weights.T.dot(_flat_products(now.mean, now.mean, now.cov))
        of_earlier = _flat_products(earlier.mean, earlier.mean, earlier.cov)
        gram += self.links.at_links(weights * self.carry**2).T.dot(of_earlier)
        of_both = _flat_products(now.mean[self.links.later], earlier.mean, cross)
        between = self.links.at_links(weights * self.carry).T.dot(of_both).reshape(-1, d, d)
        return gram.reshape(-1, d, d) - between - between.transpose(0, 2, 1)

    def products(
        self, values: Array, loadings: Array, uncertainty: Array | None, pairs: Pairs
    ) -> Array:
        """(3, T, m) E[e_t^2], E[e_t e_last] and E[e_last^2], for e = values - loadings @ states."""
        (now, earlier, cross), at_cells = pairs, self.links.at_cells
        outer = expected_outer(loadings, uncertainty).T

        def spread(moments: Moments, other_mean: Array) -> Array:
            of_states = moments.cov.reshape(len(other_mean), -1).dot(outer)
            if uncertainty is None:
                return of_states
            return of_states + (moments.mean * other_mean).dot(uncertainty.T)

        residual = values - now.mean.dot(loadings.T)
        last = self.links.previous(values) - at_cells(earlier.mean.dot(loadings.T))
        both = Moments(now.mean[self.links.later], cross)
        products = np.empty((3, *values.shape))
        products[0] = residual**2 + spread(now, now.mean)
        products[1] = residual * last + at_cells(spread(both, earlier.mean))
        products[2] = last**2 + at_cells(spread(earlier, earlier.mean))
        return products

    def squares(self, products: Array) -> Array:
        """(T, m) the expected squared surprises over their variances; zero where missing."""
        squares = products[0] - self.carry * (2 * products[1] - self.carry * products[2])
        return np.maximum(squares, 0.0) * self.precision

    def sums(self, ar: Array, products: Array) -> Array:
        """(2, m) under other coefficients: the sums of `squares`, and of the log variances."""
        sums = np.zeros((2, len(ar)))
        kernels().serial_sums(*self._across_gaps(ar), self.scale, self.counts, products, sums)
        return sums

    def uncertain_misfit(self, uncertainty: Array, pairs: Pairs) -> Array:
        """(T, m) what uncertain loadings add to the squared surprises at the states' mean."""
        at_mean = Pairs(
            Moments(pairs.now.mean, 0 * pairs.now.cov),
            Moments(pairs.earlier.mean, 0 * pairs.earlier.cov),
            0 * pairs.cross,
        )
        nothing = np.zeros(self.scale.shape)
        return self.squares(self.products(nothing, 0 * uncertainty, uncertainty, at_mean))
