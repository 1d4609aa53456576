"""Tying several targets' paths together through their shocks, and drawing from them.

Each path is its mean plus its root times one shock for each step. The shocks of two targets are
correlated as their past residuals were, at every lead and lag (Haugh, 1976). This leaves each
target's own distribution as it was.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import chdtri

from .. import limits
from ..core.arrays import Array
from ..data.calendars import Calendar
from ..errors import require_count
from .path import Path, Scale
from .target import Target
from .units import Conversion


@dataclass(frozen=True)
class DatedPath:
    """One target's path with its dates and past residuals, as plain data that a result can keep."""

    scale: Scale
    mean: Array  # (S,)
    root: Array  # (S, S)
    df: Array  # (S,)
    calendar: Calendar
    latest_period: int  # The steps follow this period, and the residuals end in it.
    residuals: Array  # They are scaled to a length of one, and are zero where there is none.

    @classmethod
    def of(cls, path: Path, target: Target, residuals: Array) -> "DatedPath":
        dates = target.series.calendar, target.latest_period
        return cls(path.scale, path.mean, path.root, path.df, *dates, residuals)

    def periods_on(self, calendar: Calendar, steps: Array) -> Array:
        """Return the periods of a calendar, no slower than its own, in which these steps end."""
        return calendar.ends(self.calendar, self.latest_period + steps)


def _residual_table(paths: Sequence[DatedPath], calendar: Calendar) -> tuple[Array, int]:
    """Return the (q, n) residuals on one calendar, and the period of their first column."""
    dates = [p.periods_on(calendar, np.arange(1 - len(p.residuals), 1)) for p in paths]
    first = min(each[0] for each in dates)
    table = np.zeros((len(paths), max(each[-1] for each in dates) + 1 - first))
    for row, path, own in zip(table, paths, dates, strict=True):
        row[own - first] = path.residuals
    unused = int(table.any(axis=0).argmax())
    return table[:, unused:], first + unused


def shared_roots(paths: Sequence[DatedPath]) -> Iterator[Array]:
    """Yield each path's (S, K) root on K independent shocks that all the paths share.

    Correlations at leads and lags are many and noisy, so they are shrunk by their number over that
    number plus the sample's length. Correlations within one period are not shrunk.
    """
    calendars = sorted((path.calendar for path in paths), key=lambda each: each.per_year)
    slowest, calendar = calendars[0], calendars[-1]
    residuals, first = _residual_table(paths, calendar)
    dates = [path.periods_on(calendar, np.arange(1, len(path.mean) + 1)) for path in paths]
    earliest = min(each[0] for each in dates)
    (q, n), span = residuals.shape, max(each[-1] for each in dates) + 1 - earliest

    # Each column is a past stretch of `span` periods. A slow target has its residuals in the right
    # places only in the stretches that lie a whole number of its periods back.
    latest_slow = calendar.ends(slowest, slowest.holding(calendar, np.array([earliest])))
    in_stretch = first - span + np.arange(n + span) + latest_slow - earliest
    is_aligned = calendar.ends(slowest, slowest.holding(calendar, in_stretch)) == in_stretch
    stretches = np.flatnonzero(is_aligned)

    values, vectors = np.linalg.eigh(residuals @ residuals.T + 1e-10 * np.eye(q))
    same_period = vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
    shrinkage = span * (q - 1) / (n + span * (q - 1)) if q > 1 else 1.0
    for path, own_dates, past, mixing in zip(paths, dates, residuals, same_period, strict=True):
        rows = own_dates - earliest
        lagged = np.r_[np.zeros(span), past, np.zeros(2 * span)][rows[:, None] + stretches]
        lagged /= np.maximum(np.linalg.norm(lagged, axis=1, keepdims=True), 1e-300)
        within = np.kron(np.eye(span)[rows], mixing)
        loadings = np.hstack([np.sqrt(1 - shrinkage) * lagged, np.sqrt(shrinkage) * within])
        # Any serial correlation of the target's own is already in its root, so remove it here.
        own = np.linalg.cholesky(loadings @ loadings.T)
        yield path.root @ solve_triangular(own, loadings, lower=True)


def _tail_factors(df: Array, uniform: Array) -> Array:
    """Return the (S, N) factors that turn normal draws into Student-t ones of the same variance."""
    distinct, which = np.unique(df, return_inverse=True)
    return np.sqrt((distinct[:, None] - 2) / chdtri(distinct[:, None], uniform))[which]


def draw(
    paths: Sequence[DatedPath], conversions: Sequence[Conversion], count: int, seed: int | None
) -> Iterator[Array]:
    """Yield (n, count) joint draws of each path's answers."""
    rng = np.random.default_rng(seed)
    uniform, normal = rng.random(count), None
    roots = shared_roots(paths) if len(paths) > 1 else [paths[0].root]
    for path, conversion, root in zip(paths, conversions, roots, strict=True):
        if normal is None:
            normal = rng.standard_normal((root.shape[1], count))
        x = path.mean[:, None] + root @ normal * _tail_factors(path.df, uniform)
        yield conversion(path.scale.values(x))


@dataclass(frozen=True)
class Sampler:
    """What a result keeps in order to draw its paths later."""

    keys: pd.DataFrame  # It has the target, period and horizon of every answer.
    paths: list[DatedPath]
    conversions: list[Conversion]

    def draws(self, n: int, seed: int | None) -> pd.DataFrame:
        """Return a table of draw, target, period, horizon and value."""
        require_count("n", n, 1, limits.PANEL_CELLS // max(len(self.keys), 1000))
        if seed is not None:
            require_count("seed", seed, 0)
        values = np.vstack(list(draw(self.paths, self.conversions, n, seed)))
        table = pd.DataFrame({"draw": np.arange(n)}).merge(self.keys, "cross")
        return table.assign(value=values.T.ravel())
