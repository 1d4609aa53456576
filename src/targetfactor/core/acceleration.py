"""Anderson acceleration of the EM map (Walker and Ni, 2011; Henderson and Varadhan, 2019).

The EM loop decides whether to accept each proposal.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from .arrays import Array
from .model import Model
from .part import Part

# Both are tuning choices, which affect the speed of EM and not its fixed points.
_MEMORY = 6  # the number of earlier steps that are mixed
_SETBACKS_PER_PLAIN_STEP = 2


class _Place(NamedTuple):
    """The position of one parameter array in the packed vector."""

    part: int  # its position in `Model.parts`
    attribute: str
    entries: slice
    shape: tuple[int, ...]


class _Packing:
    """Packs all parameters into one vector. The positive ones come last, as logarithms."""

    def __init__(self, like: Model) -> None:
        self.places: list[_Place] = []
        self.size = 0
        self._add(like, positive=False)
        self.logs = slice(self.size, None)
        self._add(like, positive=True)

    def _add(self, like: Model, positive: bool) -> None:
        for i, part in enumerate(like.parts):
            for parameter in part.parameters:
                values = getattr(part, parameter.attribute)
                if parameter.accelerated and parameter.positive == positive and values.size:
                    entries = slice(self.size, self.size + values.size)
                    self.places.append(_Place(i, parameter.attribute, entries, values.shape))
                    self.size += values.size

    def pack(self, model: Model) -> Array:
        parts = model.parts
        arrays = [getattr(parts[place.part], place.attribute) for place in self.places]
        vector = np.concatenate(arrays, axis=None)
        np.log(vector[self.logs], out=vector[self.logs])
        return vector

    def unpack(self, vector: Array, like: Model) -> Model:
        np.exp(vector[self.logs], out=vector[self.logs])
        changes: dict[int, dict[str, Array]] = {id(part): {} for part in like.parts}
        by_position = list(changes.values())
        for place in self.places:
            by_position[place.part][place.attribute] = vector[place.entries].reshape(place.shape)

        def changed(part: Part) -> Part:
            return part.but(**changes[id(part)]).within_bounds()

        return like.with_each(changed)


class _Brake:
    """Inserts more and more plain EM steps between proposals that fail to approach the optimum.

    If EM has no monotone objective, the loop cannot reject every bad proposal. On a flat ridge such
    proposals could otherwise keep the plain steps from ever converging.
    """

    def __init__(self) -> None:
        self.setbacks = 0
        self.plain_steps_due = 0
        self.length_to_beat = math.inf  # of the M-step before a proposal that was taken

    def holds(self, step: Array) -> bool:
        """Return whether this M-step must be taken without acceleration."""
        length = float(np.linalg.norm(step))
        if length > self.length_to_beat:
            self.setbacks += 1
        if self.plain_steps_due:
            self.plain_steps_due -= 1
            self.length_to_beat = math.inf
            return True
        self.plain_steps_due = self.setbacks // _SETBACKS_PER_PLAIN_STEP
        self.length_to_beat = length
        return False

    def refused(self) -> None:
        self.length_to_beat = math.inf


class Accelerator:
    """Proposes a better point than the M-step's, by extrapolating from the last few steps.

    Anderson mixing heads for the nearest fixed point, which is the wrong way near a saddle. After a
    rejection, the proposals are therefore stretched plain steps of growing length, until one of
    those is rejected too. A stretched step also replaces a mixture that points backward. If the
    objective is monotone, and so can judge them, stretched steps keep the last move's momentum.
    """

    def __init__(self, like: Model, climbs: bool) -> None:
        self.packing = _Packing(like)
        self.brake = None if climbs else _Brake()
        # Two ring buffers hold where the latest M-steps ended, and how far they moved.
        self.images, self.steps = np.empty((2, _MEMORY, self.packing.size))
        self.count = 0
        self.stretch = 1.0

    def propose(self, before: Model, updated: Model) -> Model | None:
        """Return a proposal, if there is one, given the model before and after an M-step."""
        image = self.packing.pack(updated)
        step = image - self.packing.pack(before)
        jump: Array | None
        if self.brake and self.count and self.brake.holds(step):
            jump = None
        elif self.stretch > 1:
            jump = (self.stretch - 1) * step + self._momentum(image)
            self.stretch *= 2 if self.brake else 1.5
        else:
            jump = self._anderson_jump(image, step)
            if jump is not None and jump.dot(step) < 0:
                jump = step + self._momentum(image)
        self.images[self.count % _MEMORY], self.steps[self.count % _MEMORY] = image, step
        self.count += 1
        if jump is None:
            return None
        longest = abs(jump[blas.idamax(jump)])  # no parameter jumps by more than two
        return self.packing.unpack(image + jump / max(1.0, longest / 2), updated)

    def _momentum(self, image: Array) -> Array | float:
        return 0.0 if self.brake else image - self.images[(self.count - 1) % _MEMORY]

    def _anderson_jump(self, image: Array, step: Array) -> Array | None:
        """Return the move from `image` to the mixture of recent ones whose steps cancel best."""
        if not self.count:
            return None
        changes = self.steps[: self.count] - step
        gram = changes.dot(changes.T)
        gram.flat[:: len(gram) + 1] *= 1 + 1e-8
        _, mix, singular = lapack.dposv(gram, changes.dot(step))
        return None if singular else mix.sum() * image - mix.dot(self.images[: self.count])

    def refused(self) -> None:
        """Record that the last proposal lowered the objective."""
        self.stretch = 1.0 if self.stretch > 1 else 2.0
        if self.brake:
            self.brake.refused()
