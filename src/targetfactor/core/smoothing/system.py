"""The linear system that the kernels solve, and the arrays that hold its solution.

There are K states in each of T periods, and n aggregated rows of at most r lines each.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..moments import Evidence, widened


class System(NamedTuple):
    """The posterior precision of the states, and its product with their mean, block by block."""

    priors: Array  # (any, (l + 1) K, (l + 1) K) the precision that shocks give a period's window
    prior_of: Array  # (T,) which of those each period has
    information: Array  # (T or 1, k, k) on the leading states, from each period's own observations
    score: Array  # (T, K)
    link_information: Array  # (links, K, K) about the earlier period, once the later is seen
    link_score: Array  # (links, K) the same
    link_cross: Array  # (links, K, K) between the later and the earlier
    border: Array  # (n, r, K + 2) each line's loadings, value and noise variance
    line_counts: Array  # for each aggregated batch, how many of the r lines its rows use


class Solution(NamedTuple):
    """The posterior moments that the kernels write."""

    mean: Array  # (T + n + links, K) of the periods, the aggregated rows and links' earlier ends
    cov: Array  # (T + n + links, K, K)
    window_mean: Array  # (T, (l + 1) K) of [s_t, ..., s_{t-l}], with zeros before the sample
    window_cov: Array  # (T, ...) the same; or (1, ...) for the sum over t >= 1
    link_cross: Array  # (links, K, K)
    multipliers: Array  # (n, r, 2) each line's scaled prediction error, and its precision

    @classmethod
    def blank(cls, system: System, by_period: bool) -> "Solution":
        """Return zeros. Windows exist only with lags, and have a covariance each if `by_period`."""
        (T, K), (n, r, _), links = system.score.shape, system.border.shape, len(system.link_score)
        width = system.priors.shape[1] if system.priors.shape[1] > K else 0
        return cls(
            np.zeros((T + n + links, K)),
            np.zeros((T + n + links, K, K)),
            np.zeros((T, width)),
            np.zeros((T if by_period else 1, width, width)),
            np.zeros((links, K, K)),
            np.zeros((n, r, 2)),
        )


class SystemBuilder:
    """Adds up the batches' contributions to a system. Some concern only the leading states."""

    def __init__(self, n_periods: int, n_states: int, n_links: int) -> None:
        self.n_states = n_states
        self._information: Array | None = None
        self.score = np.zeros((n_periods, n_states))
        self.link_information = np.zeros((n_links, n_states, n_states))
        self.link_cross = np.zeros((n_links, n_states, n_states))
        self.link_score = np.zeros((n_links, n_states))
        self.lines: list[Array] = []

    @property
    def information(self) -> Array:
        if self._information is None:
            return np.zeros((1, self.n_states, self.n_states))
        return self._information

    def add_periods(self, evidence: Evidence) -> None:
        information = evidence.information
        if self._information is not None:
            width = max(self._information.shape[1], information.shape[1])
            information = widened(self._information, width) + widened(information, width)
        self._information = information
        leading = self.score[:, : evidence.score.shape[1]]
        leading += evidence.score

    def add_links(self, about_earlier: Evidence, cross: Array) -> None:
        k = cross.shape[1]
        self.link_information[:, :k, :k] += about_earlier.information
        self.link_score[:, :k] += about_earlier.score
        self.link_cross[:, :k, :k] += cross

    def add_lines(self, lines: Array) -> None:
        """Add aggregated rows with unit noise, as (n, any, K + 1) loadings and values."""
        self._add(lines, 1.0)

    def add_exact_lines(self, lines: Array, is_exact: Array) -> None:
        """Add aggregated rows as `add_lines` does, but without noise where `is_exact`."""
        self._add(lines, ~is_exact)

    def _add(self, lines: Array, noise: Array | float) -> None:
        with_noise = np.empty((*lines.shape[:2], self.n_states + 2))
        with_noise[:, :, :-1], with_noise[:, :, -1] = lines, noise
        self.lines.append(with_noise)

    def border(self) -> Array:
        """Return all aggregated rows, padded to equal size with lines of pure noise."""
        if len(self.lines) == 1:
            return self.lines[0]
        rank = max((lines.shape[1] for lines in self.lines), default=0)
        border = np.zeros((sum(map(len, self.lines)), rank, self.n_states + 2))
        border[:, :, -1] = 1.0
        first = 0
        for lines in self.lines:
            border[first : first + len(lines), : lines.shape[1]] = lines
            first += len(lines)
        return border
