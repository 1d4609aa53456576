"""Applying a fitted model to another sample, without changing its fixed parameters."""

import numpy as np

from .model import Model
from .observations import Observations
from .part import EarlierSample, Part
from .posterior import infer, with_misfit

_MOST_PASSES = 500  # a safeguard against a fixed point that is never reached
_TOLERANCE = 1e-11  # relative; close to rounding error, so that no answer depends on it


def _agree(old: Part, new: Part) -> bool:
    return all(
        np.allclose(getattr(old, name), getattr(new, name), rtol=_TOLERANCE, atol=0)
        for name, *_ in old.parameters
    )


def adapt(model: Model, obs: Observations, past: EarlierSample | None) -> Model:
    """Move the volatility paths and cell weights to this sample, and estimate the missing ones.

    A path and the factors depend on each other, so the two are found in turn until they agree.
    The factors are filtered: no period's estimate uses a later one.
    """
    model = model.with_each(lambda part: part.carried_to(obs, past))
    periods = [modifier.pending_periods(obs) for modifier in model.modifiers]
    places = [i for i, own in enumerate(periods) if own.any()]
    any_pending = np.any(periods, axis=0)
    for _ in range(_MOST_PASSES if places else 0):
        pending = [model.modifiers[i] for i in places]
        filtered = with_misfit(infer(obs, model, filtered=True, only_at=any_pending))
        converged = True
        for modifier in pending:
            adapted = modifier.adapted(obs, model, filtered)
            converged &= _agree(modifier, adapted)
            model = model.replacing(modifier, adapted)
        if converged:
            break
    return model._replace(modifiers=tuple(modifier.settled() for modifier in model.modifiers))
