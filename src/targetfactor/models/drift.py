"""The targets' drifting means, in their own units and periods."""

import numpy as np

from ..core.arrays import Array
from ..core.moments import Moments
from ..core.posterior import Posterior
from ..data.scaling import Scaling


def drift_of(posterior: Posterior, y: Scaling, periods: Array) -> Array | None:
    """(2, n, q) their estimates and standard deviations; None if the means do not drift."""
    own = posterior.prior.places.get("drift")
    if own is None:
        return None
    term, rows = posterior.terms[-1], posterior.rows[-1].take(periods)
    drift = Moments(rows.mean[:, own], rows.row_cov[:, own, own]).times(term.loadings[:, own])
    mean, std = drift.mean, np.sqrt(np.maximum(np.einsum("tjj->tj", drift.cov), 0.0))
    if (spans := term.batch.spans) is not None:
        # A period that reaches before the sample has only a share of its weights.
        inside = (spans.weights * (spans.periods >= 0)).sum(axis=1)
        whole = spans.weights.sum(axis=1)
        factor = np.divide(whole, inside, out=np.ones(len(whole)), where=inside != 0)[periods, None]
        mean, std = mean * factor, std * np.abs(factor)
    return np.array([y.mean + y.scale * mean, y.scale * std])
