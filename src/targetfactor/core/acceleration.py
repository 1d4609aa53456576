"""Anderson acceleration of the EM map. The loop decides whether to trust a proposal."""

import numpy as np
from scipy.linalg import blas, lapack

from .params import Array, Params

_LINEAR = ("loadings", "control_coef", "transition", "initial_mean")
_POSITIVE = ("noise", "volatility", "tail_weights")  # which move in logs
_MEMORY = 6


class _Packing:
    """Where each of the parameters lies in one vector."""

    def __init__(self, like: Params) -> None:
        self.places, at = {}, 0
        for name in _LINEAR + _POSITIVE:
            if name == _POSITIVE[0]:
                self.logs = slice(at, None)
            if (part := getattr(like, name)) is not None and part.size:
                self.places[name] = slice(at, at + part.size), part.shape
                at += part.size

    def pack(self, params: Params) -> Array:
        vector = np.concatenate([getattr(params, name) for name in self.places], axis=None)
        np.log(vector[self.logs], out=vector[self.logs])
        return vector

    def unpack(self, vector: Array, like: Params) -> Params:
        np.exp(vector[self.logs], out=vector[self.logs])
        return like.but(**{n: vector[at].reshape(shape) for n, (at, shape) in self.places.items()})


class Accelerator:
    """Proposes a better point than the M-step's, from the last few steps.

    Anderson mixing heads for the nearest fixed point, which near a saddle is the wrong way.
    After a refusal the proposals are therefore ever longer plain steps, until one of those is
    refused too.
    """

    def __init__(self, like: Params) -> None:
        self.packing = _Packing(like)
        self.history = np.empty((2, 0, 0))  # a ring of the M-step's results, and one of its steps
        self.count = 0
        self.stretch = 1.0

    def propose(self, params: Params, updated: Params) -> Params:
        image = self.packing.pack(updated)
        step = image - self.packing.pack(params)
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
        longest = abs(jump[blas.idamax(jump)])
        return self.packing.unpack(image + jump / max(1.0, longest / 2), updated)

    def refused(self) -> None:
        self.stretch = 1.0 if self.stretch > 1 else 2.0
