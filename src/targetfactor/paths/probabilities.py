"""The probabilities of an event along a forecast's path."""

import numpy as np

from ..core.arrays import Array
from .events import Event
from .joint import Member, draw
from .marginals import Marginals

_DRAWS = 4000


def probabilities(event: Event, marginals: Marginals) -> Array:
    """(n,) in each of the answers' periods."""
    below = marginals.share_below(event.threshold, or_equal=event.comparison in ("<=", ">"))
    return below if "<" in event.comparison else 1 - below


def by_then(event: Event, marginals: Marginals, in_each: Array) -> Array:
    """(n,) that it has happened in one of the consecutive periods so far.

    This one takes draws. They are always the same, and are kept within what the exact
    probabilities of the single periods allow.
    """
    member = Member.of(marginals.path, np.zeros(0), 0)
    [values] = draw([member], [marginals.conversion], _DRAWS, seed=0)
    drawn = np.logical_or.accumulate(event.holds(values)).mean(axis=1)
    return drawn.clip(np.maximum.accumulate(in_each), in_each.cumsum())
