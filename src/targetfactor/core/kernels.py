"""Every compiled loop. They share one file because numba's cache watches only this one.

The posterior precision of the factors is block banded, with l blocks off the diagonal. It is
factorised as L D L' by a frontal method: a small dense `front` holds the l + 1 periods that are
being worked on. An aggregated observation z = C g + N(0, I) would widen the band to the length
of its period, so it enters as a border instead: a multiplier with pivot -1, coupled to f_t by
w_t C, that lives in the front while its period is open. The cost per period therefore does not
depend on how many sub-periods are aggregated.

Places in the front: (l + 1) k factors, as a ring; r multipliers per lane; k sums per lane. Its rows
are padded with zeros to whole vectors.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np

from .arrays import Array

VECTOR = 4
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no cache directory is writable
        return numba.njit(**_OPTIONS)(function)


def _vector_instruction() -> Callable[..., None]:
    """y.flat[at:][:VECTOR] += factor * x.flat[source:][:VECTOR], as one vector instruction.

    Rows here are too short for the compiler to vectorise their loops by itself.
    """
    from llvmlite import ir
    from numba.extending import intrinsic

    kind = ir.VectorType(ir.DoubleType(), VECTOR)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def pointer(i: int) -> Any:
            data = context.make_array(signature.args[i])(context, builder, arguments[i]).data
            return builder.bitcast(builder.gep(data, [arguments[i + 1]]), kind.as_pointer())

        factors = kind(None)
        for lane in range(VECTOR):
            factors = builder.insert_element(factors, arguments[2], ir.IntType(32)(lane))
        term = builder.fmul(factors, builder.load(pointer(3), align=8), flags=["contract"])
        total = builder.fadd(builder.load(pointer(0), align=8), term, flags=["contract"])
        builder.store(total, pointer(0), align=8)

    def add_vector(_: Any, y: Any, at: Any, factor: Any, x: Any, source: Any) -> Any:
        return numba.void(y, numba.intp, numba.float64, x, numba.intp), generate

    return intrinsic(add_vector)


def _add_row_in_vectors(y: Array, i: int, factor: float, x: Array, j: int) -> None:
    """y[i] += factor * x[j], over the whole vectors that both rows have."""
    for b in range(0, min(y.shape[1], x.shape[1]) - VECTOR + 1, VECTOR):
        _add_vector(y, i * y.shape[1] + b, factor, x, j * x.shape[1] + b)


def _add_row_in_a_loop(y: Array, i: int, factor: float, x: Array, j: int) -> None:
    """The same, with nothing but numba's public features."""
    for b in range(min(y.shape[1], x.shape[1]) // VECTOR * VECTOR):
        y[i, b] += factor * x[j, b]


def _add_twice_the_second_row(rows: Array) -> None:
    _add_row(rows, 0, 2.0, rows, 1)


# Helpers allocate nothing, and so need not count references to their arrays. That option is
# private to numba, and the vector instruction leans on its internals. Both are therefore tried on
# a sum with a known answer; if a later numba has dropped either, plain loops do the same work.
try:
    _inlined = numba.njit(_nrt=False, forceinline=True, **_OPTIONS)  # type: ignore[call-overload]
    _add_vector = _vector_instruction()
    _add_row = _inlined(_add_row_in_vectors)
    _trial = np.arange(2.0 * VECTOR).reshape(2, VECTOR)
    _expected = _trial[0] + 2 * _trial[1]
    _compiled(_add_twice_the_second_row)(_trial)
    USES_VECTORS = np.array_equal(_trial[0], _expected)
except Exception:  # how a future version fails cannot be known
    USES_VECTORS = False
if not USES_VECTORS:
    _inlined = numba.njit(**_OPTIONS)
    _add_row = _inlined(_add_row_in_a_loop)


def _announce_compilation() -> None:
    """Explain the one long pause. A cache hit raises no compile event."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said and started.data["dispatcher"].py_func.__module__ == __name__:
                self.said = True
                print("targetfactor: compiling its numerical kernels (once)...", file=sys.stderr)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Notice())


with suppress(ImportError):
    _announce_compilation()


@_inlined
def _padded(n: int) -> int:
    return -(-n // VECTOR) * VECTOR


@_inlined
def _eliminate(front: Array, rhs: Array, j: int, steps: Array, at: int) -> None:
    """Eliminate place j, and keep its multipliers, pivot and right side in steps[at]."""
    n, width = front.shape
    pivot, side = front[j, j], rhs[j]
    front[j, j] = rhs[j] = 0.0
    _add_row(steps, at, 1.0 / pivot, front, j)
    for a in range(n):
        factor = front[j, a]
        if factor != 0.0:
            _add_row(front, a, -factor, steps, at)
            rhs[a] -= steps[at, a] * side
            front[a, j] = front[j, a] = 0.0
    steps[at, width], steps[at, width + 1] = pivot, side


@_inlined
def _restore(cov: Array, mean: Array, j: int, steps: Array, at: int, n: int) -> None:
    """Undo one elimination among n places: back-substitution and a Takahashi step."""
    size, width = cov.shape
    variance = 1.0 / steps[at, -2]
    value = steps[at, -1] * variance
    for b in range(width):
        cov[j, b] = 0.0
    for a in range(n):
        factor = steps[at, a]
        if factor != 0.0:
            value -= factor * mean[a]
            _add_row(cov, j, -factor, cov, a)
    for a in range(n):
        variance -= steps[at, a] * cov[j, a]
    for b in range(size):
        cov[b, j] = cov[j, b]
    cov[j, j], mean[j] = variance, value


@_compiled
def _read_filtered(
    front: Array, rhs: Array, n_factor_places: int, here: int, k: int
) -> tuple[Array, Array]:
    """Marginalise the factors out of a copy of the front, with k more places that probe f_t.

    What is left at the probes, and at the lanes' sums, is minus their covariance and mean.
    """
    n = len(rhs)
    copy = np.zeros((n + k, _padded(n + k)))
    side = np.zeros(n + k)
    for a in range(n):
        side[a] = rhs[a]
        for b in range(n):
            copy[a, b] = front[a, b]
    for a in range(k):
        copy[here + a, n + a] = 1.0
        copy[n + a, here + a] = 1.0
    scratch = np.zeros((n_factor_places, copy.shape[1] + 2))
    for j in range(n_factor_places):
        if copy[j, j] != 0.0:
            _eliminate(copy, side, j, scratch, j)
    return copy, side


@_inlined
def _extract(
    cov: Array, mean: Array, j: int, sign: float, out: Array, out_cov: Array, i: int
) -> None:
    k = out.shape[1]
    for a in range(k):
        out[i, a] = sign * mean[j + a]
        for b in range(k):
            out_cov[i, a, b] = sign * cov[j + a, j + b]


@_compiled
def _prior_block(transition: Array) -> Array:
    """H'H for H = [I, -A_1, ..., -A_l]: what one period adds to the prior precision."""
    lags, k, _ = transition.shape
    size = (lags + 1) * k
    row, block = np.empty(size), np.zeros((size, size))
    for i in range(k):
        for a in range(size):
            row[a] = -transition[a // k - 1, i, a % k] if a >= k else 1.0 * (a == i)
        for a in range(size):
            for b in range(size):
                block[a, b] += row[a] * row[b]
    return block


@_compiled
def factorise(
    transition: Array,
    info: Array,
    score: Array,
    lane_row: Array,
    lane_weight: Array,
    row_end: Array,
    border: Array,
    filtering: bool,
    mean: Array,
    cov: Array,
) -> tuple[Array, float]:
    """Run the forward pass. Return its steps, in order of elimination, and the log determinant.

    info (T or 1, k, k) and score (T, k) are each period's collapsed observations;
    border (rows, r, k + 1) holds [C, z]. When `filtering`,
    the moments given the past go to mean and cov: T periods, then the aggregated rows.
    """
    T, k = score.shape
    ring = len(transition) + 1
    prior = _prior_block(transition)
    lanes, r = lane_row.shape[1], border.shape[1]
    first_border = ring * k
    first_sum = first_border + lanes * r
    n = first_sum + (lanes * k if filtering else 0)
    front = np.zeros((n, _padded(n)))
    rhs = np.zeros(n)
    steps = np.zeros((T * k + len(border) * r, _padded(n) + 2))
    at = np.int64(0)  # a literal 0 would compile the callee twice
    for t in range(T + ring - 1):
        if t < T:
            here = (t % ring) * k
            for i in range(min(t + 1, ring)):
                u = ((t - i) % ring) * k
                for j in range(min(t + 1, ring)):
                    v = ((t - j) % ring) * k
                    for a in range(k):
                        for b in range(k):
                            front[u + a, v + b] += prior[i * k + a, j * k + b]
            source = t if len(info) > 1 else 0
            for a in range(k):
                rhs[here + a] += score[t, a]
                for b in range(k):
                    front[here + a, here + b] += info[source, a, b]
            for lane in range(lanes):
                row, w = lane_row[t, lane], lane_weight[t, lane]
                if row < 0:
                    continue
                for b in range(k):
                    for a in range(r):
                        j = first_border + lane * r + a
                        front[j, here + b] += w * border[row, a, b]
                        front[here + b, j] += w * border[row, a, b]
                    if filtering:
                        front[first_sum + lane * k + b, here + b] += w
                        front[here + b, first_sum + lane * k + b] += w
            for lane in range(lanes):
                row = lane_row[t, lane]
                if row >= 0 and row_end[row] == t:
                    for a in range(r):
                        j = first_border + lane * r + a
                        front[j, j] -= 1.0
                        rhs[j] += border[row, a, k]
                        _eliminate(front, rhs, j, steps, at)
                        at += 1
            if filtering:
                left, side = _read_filtered(front, rhs, first_border, here, k)
                _extract(left, side, n, -1.0, mean, cov, t)
                for lane in range(lanes):
                    row = lane_row[t, lane]
                    if row >= 0 and row_end[row] == t:
                        _extract(left, side, first_sum + lane * k, -1.0, mean, cov, T + row)
                        for j in range(first_sum + lane * k, first_sum + (lane + 1) * k):
                            rhs[j] = 0.0
                            for b in range(n):
                                front[j, b] = 0.0
                                front[b, j] = 0.0
        if t >= ring - 1:
            for a in range(k):
                _eliminate(front, rhs, ((t + 1) % ring) * k + a, steps, at)
                at += 1
    log_det, product = 0.0, 1.0
    for i in range(len(steps)):
        product *= abs(steps[i, -2])
        if i % 4 == 3 or i == len(steps) - 1:
            log_det, product = log_det + np.log(product), 1.0
    return steps, log_det


@_compiled
def smooth(
    steps: Array,
    lane_row: Array,
    lane_weight: Array,
    row_start: Array,
    row_end: Array,
    r: int,
    mean: Array,
    cov: Array,
    lagged: Array,
) -> None:
    """Run the backward pass into mean and cov: T periods, then the aggregated rows.

    `lagged` receives the sum over t >= 1 of Cov([f_t, ..., f_{t-l}]).
    """
    T, lanes = lane_row.shape
    k = mean.shape[1]
    ring = len(lagged) // k
    first_border = ring * k
    first_sum = first_border + lanes * r
    n = first_sum + lanes * k
    front = np.zeros((n, _padded(n)))
    centre = np.zeros(n)
    at = len(steps)
    for t in range(T + ring - 2, -1, -1):
        s = t - ring + 1
        if s >= 0:
            here = (s % ring) * k
            for a in range(k - 1, -1, -1):
                at -= 1
                _restore(front, centre, here + a, steps, at, first_sum)
            _extract(front, centre, here, 1.0, mean, cov, s)
            for lane in range(lanes):
                row, w = lane_row[s, lane], lane_weight[s, lane]
                if row < 0:
                    continue
                j = first_sum + lane * k
                if row_end[row] == s:
                    for a in range(j, j + k):
                        centre[a] = 0.0
                        for b in range(n):
                            front[a, b] = front[b, a] = 0.0
                for a in range(k):
                    centre[j + a] += w * centre[here + a]
                    _add_row(front, j + a, w, front, here + a)
                for a in range(k):
                    for b in range(k):
                        front[j + a, j + b] += w * front[j + a, here + b]
                for a in range(j, j + k):
                    for b in range(n):
                        front[b, a] = front[a, b]
                if row_start[row] == s:
                    _extract(front, centre, j, 1.0, mean, cov, T + row)
        if t >= T:
            continue
        if t >= 1 and ring > 1:
            for i in range(min(t + 1, ring)):
                u = ((t - i) % ring) * k
                for j in range(min(t + 1, ring)):
                    v = ((t - j) % ring) * k
                    for a in range(k):
                        for b in range(k):
                            lagged[i * k + a, j * k + b] += front[u + a, v + b]
        for lane in range(lanes - 1, -1, -1):
            row = lane_row[t, lane]
            if row >= 0 and row_end[row] == t:
                for a in range(r - 1, -1, -1):
                    at -= 1
                    _restore(front, centre, first_border + lane * r + a, steps, at, first_sum)


@_compiled
def solve_each(gram: Array, cross: Array) -> tuple[Array, Array]:
    """Solve gram[i] x = cross[i] for semi-definite systems; a redundant regressor gets zero.

    One gram may serve every row. Also returns each x' cross[i], the sum of squares explained.
    """
    m, n = cross.shape
    out, explained, work = np.empty((m, n)), np.zeros(m), np.empty((n, n))
    for i in range(m):
        if i < len(gram):
            for a in range(n):
                for b in range(a, n):
                    work[a, b] = gram[i, a, b]
            for j in range(n):
                inverse = 1.0 / work[j, j] if work[j, j] > 1e-13 * abs(gram[i, j, j]) else 0.0
                for a in range(j + 1, n):
                    work[a, j] = factor = work[j, a] * inverse
                    for b in range(a, n):
                        work[a, b] -= factor * work[j, b]
                work[j, j] = inverse
        for j in range(n):
            value = cross[i, j]
            for b in range(j):
                value -= work[j, b] * out[i, b]
            out[i, j] = value
        for j in range(n - 1, -1, -1):
            value = out[i, j]
            explained[i] += value * value * work[j, j]
            for b in range(j + 1, n):
                value -= work[j, b] * out[i, b]
            out[i, j] = value * work[j, j]
    return out, explained


@_compiled
def less_gaps(out: Array, observed: Array, terms: Array, by_column: bool) -> None:
    """For each missing cell, take its column's terms from its row of `out`; or the reverse."""
    width = terms.shape[1]
    for i in range(observed.shape[0]):
        for j in range(observed.shape[1]):
            if not observed[i, j]:
                a, b = (j, i) if by_column else (i, j)
                _add_row(out, a, -1.0, terms, b)
                for c in range(width - width % VECTOR, width):
                    out[a, c] -= terms[b, c]


@_compiled
def ewma(total: Array, count: Array, decay: float, level: float) -> Array:
    """Smooth total / count from a starting level; a period with no cells changes nothing."""
    path = np.empty(len(total))
    for t in range(len(total)):
        if count[t] > 0:
            level = decay * level + (1.0 - decay) * total[t] / count[t]
        path[t] = level
    return path
