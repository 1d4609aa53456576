"""Anderson acceleration of the EM map. The loop decides whether to trust a proposal."""

import numpy as np
from scipy.linalg import lapack

from .params import Array, Params

_LINEAR = ("loadings", "control_coef", "transition", "initial_mean")
_POSITIVE = ("noise", "volatility", "tail_weights")
_MEMORY = 8


def _pack(params: Params) -> Array:
    parts = [getattr(params, name).ravel() for name in _LINEAR]
    positive = (getattr(params, name) for name in _POSITIVE)
    return np.concatenate(parts + [np.log(part.ravel()) for part in positive if part is not None])


def _unpack(vector: Array, like: Params) -> Params:
    fields, at = {}, 0
    for name in _LINEAR + _POSITIVE:
        old = getattr(like, name)
        if old is not None:
            part = vector[at : at + old.size].reshape(old.shape)
            fields[name] = np.exp(part) if name in _POSITIVE else part
            at += old.size
    return like.but(**fields)


class Accelerator:
    """Proposes a better point than the M-step's, from the last few steps.

    Anderson mixing heads for the nearest fixed point, which near a saddle is the wrong way.
    After a refusal the proposals are therefore ever longer plain steps, until one of those is
    refused too.
    """

    def __init__(self) -> None:
        self.history = np.empty((2, 0, 0))  # a ring of the M-step's results, and one of its steps
        self.count = 0
        self.stretch = 1.0

    def propose(self, params: Params, updated: Params) -> Params:
        image = _pack(updated)
        step = image - _pack(params)
        if not self.count:
            self.history = np.empty((2, _MEMORY, len(step)))
        images, steps = self.history[:, : self.count]
        jump = None
        if self.stretch > 1:
            jump = (self.stretch - 1) * step
            self.stretch *= 2
        elif self.count:
            changes = steps - step
            gram = changes.dot(changes.T)
            gram.flat[:: len(gram) + 1] *= 1 + 1e-8
            _, mix, singular = lapack.dposv(gram, changes.dot(step))
            jump = None if singular else mix.sum() * image - mix.dot(images)
        self.history[0, self.count % _MEMORY], self.history[1, self.count % _MEMORY] = image, step
        self.count += 1
        if jump is None:
            return updated
        return _unpack(image + jump / max(1.0, float(np.abs(jump).max()) / 2), updated)

    def refused(self) -> None:
        self.stretch = 1.0 if self.stretch > 1 else 2.0
