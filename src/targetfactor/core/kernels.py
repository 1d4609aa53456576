"""Every compiled loop. They share one file because numba's cache watches only this one.

The posterior precision of the states is block banded, with l blocks off the diagonal. It is
factorised as L D L' by a frontal method: a small dense `front` holds the l + 1 periods that are
being worked on, and any earlier one that a link still reaches back to. An aggregated observation
z = C g + N(0, I) would widen the band to the length of its period, so it enters as a border
instead: a multiplier with pivot -1, coupled to s_t by w_t C, that lives in the front while its
period is open. The cost per period therefore does not depend on how many sub-periods are
aggregated. An observation without noise is a multiplier with pivot 0.

Places in the front: k states per slot; r multipliers per lane; k sums per lane. A `Schedule` says
what is where. The front's rows are padded with zeros to whole vectors.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np

from .arrays import Array
from .schedule import Schedule
from .system import Solution, System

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


# Helpers allocate nothing, and so need not count references to their arrays. Python never calls
# them, so no wrappers need compiling. Those options are private to numba, and the vector
# instruction leans on its internals. All are therefore tried on a sum with a known answer; if a
# later numba has dropped any, plain loops do the same work.
_PRIVATE_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
try:
    _inlined: Any = numba.njit(forceinline=True, **_OPTIONS | _PRIVATE_OPTIONS)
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
def _index(i: int) -> int:
    """Itself. The compiler then knows that it is not negative, and saves a check at every use."""
    return i & 0xFFFFFFFFFF


@_inlined
def _eliminate(front: Array, rhs: Array, j: int, steps: Array, at: int) -> None:
    """Eliminate place j, and keep its multipliers, pivot and right side in steps[at]."""
    (n, width), j, at = front.shape, _index(j), _index(at)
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
    (size, width), j, at = cov.shape, _index(j), _index(at)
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


@_inlined
def _clear(matrix: Array, vector: Array, first: int, count: int) -> None:
    """Zero the rows, columns and entries of some places."""
    first = _index(first)
    for a in range(first, first + count):
        vector[a] = 0.0
        for b in range(len(vector)):
            matrix[a, b] = matrix[b, a] = 0.0


@_inlined
def _extract(
    cov: Array, mean: Array, j: int, sign: float, out: Array, out_cov: Array, i: int
) -> None:
    k, i, j = out.shape[1], _index(i), _index(j)
    for a in range(k):
        out[i, a] = sign * mean[j + a]
        for b in range(k):
            out_cov[i, a, b] = sign * cov[j + a, j + b]


@_inlined
def _read_period(cov: Array, mean: Array, t: int, plan: Schedule, out: Solution) -> None:
    """Copy from a front in covariance form what period t shares with itself and its past."""
    k, t = out.mean.shape[1], _index(t)
    here = _index(plan.slot[t] * k)
    _extract(cov, mean, here, 1.0, out.mean, out.cov, t)
    reach = min(t + 1, out.window_mean.shape[1] // k)
    is_summed = len(out.window_cov) == 1
    at = 0 if is_summed else t
    for i in range(reach):
        u = _index(plan.slot[t - i] * k)
        for a in range(k):
            out.window_mean[t, i * k + a] = mean[u + a]
        for j in range(0 if is_summed and t == 0 else reach):
            v = _index(plan.slot[t - j] * k)
            for a in range(k):
                for b in range(k):
                    out.window_cov[at, i * k + a, j * k + b] += cov[u + a, v + b]
    for link in range(plan.first_link[t], plan.first_link[t + 1]):
        there = _index(plan.slot[plan.link_earlier[link]] * k)
        _extract(cov, mean, there, 1.0, out.link_mean, out.link_cov, link)
        for a in range(k):
            for b in range(k):
                out.link_cross[link, a, b] = cov[here + a, there + b]


@_inlined
def _read_multipliers(cov: Array, mean: Array, j: int, row: int, out: Solution) -> None:
    for a in range(out.multipliers.shape[1]):
        out.multipliers[row, a, 0] = mean[j + a]
        out.multipliers[row, a, 1] = -cov[j + a, j + a]


@_inlined
def _read_filtered(
    work: Array, sides: Array, steps: Array, t: int, plan: Schedule, out: Solution
) -> None:
    """Solve a copy of the front, work[0] and sides[0], without the rows that are still open.

    Once the states are eliminated, minus their covariance and mean is left at the lanes' sums.
    """
    (T, lanes), k, r = plan.lane_row.shape, out.mean.shape[1], out.multipliers.shape[1]
    n, first_border = sides.shape[1], _index(plan.n_slots * k)
    first_sum = _index(first_border + lanes * r)
    front, cov, rhs, mean = work[0], work[1], sides[0], sides[1]
    for j in range(first_sum):
        for b in range(steps.shape[1]):
            steps[j, b] = 0.0
        is_wanted = front[j, j] != 0.0
        if j >= first_border:
            row = plan.lane_row[t, (j - first_border) // r]
            is_wanted = row >= 0 and plan.row_end[row] <= t
        if is_wanted:
            _eliminate(front, rhs, j, steps, j)
    _clear(cov, mean, np.int64(0), n)
    for j in range(first_sum - 1, -1, -1):
        if steps[j, -2] != 0.0:
            _restore(cov, mean, j, steps, j, first_sum)
    _read_period(cov, mean, t, plan, out)
    for lane in range(lanes):
        row = plan.lane_row[t, lane]
        if row >= 0 and plan.row_end[row] == t:
            _extract(front, rhs, first_sum + lane * k, -1.0, out.mean, out.cov, T + row)
            _read_multipliers(cov, mean, first_border + lane * r, row, out)


@_inlined
def _is_new(rows: Array, t: int) -> bool:
    """Whether a row differs from the one before."""
    is_new = t == 0
    for a in range(rows.shape[1] if t else 0):
        is_new |= rows[t, a] != rows[t - 1, a]
    return is_new


@_inlined
def _fill_prior(block: Array, row: Array, system: System, t: int) -> None:
    """H' D H, for H = [I, -A_1, ..., -A_l] and the precision D of period t's shocks."""
    k, size = system.score.shape[1], len(row)
    _clear(block, row, np.int64(0), size)
    for i in range(k):
        for a in range(size):
            row[a] = -system.transition[a // k - 1, i, a % k] if a >= k else 1.0 * (a == i)
        for a in range(size):
            if row[a] != 0.0:
                for b in range(size):
                    block[a, b] += system.shock_precision[t, i] * row[a] * row[b]


@_inlined
def _add_period(
    front: Array, rhs: Array, prior: Array, t: int, system: System, plan: Schedule
) -> None:
    """Enter period t's prior, its own observations and its links."""
    k = system.score.shape[1]
    here, reach = _index(plan.slot[t] * k), min(t + 1, len(prior) // k)
    for i in range(reach):
        u = _index(plan.slot[t - i] * k)
        for j in range(reach):
            v = _index(plan.slot[t - j] * k)
            for a in range(k):
                for b in range(k):
                    front[u + a, v + b] += prior[i * k + a, j * k + b]
    source = t if len(system.information) > 1 else 0
    for a in range(k):
        rhs[here + a] += system.score[t, a]
        for b in range(k):
            front[here + a, here + b] += system.information[source, a, b]
    for link in range(plan.first_link[t], plan.first_link[t + 1]):
        there = _index(plan.slot[plan.link_earlier[link]] * k)
        for a in range(k):
            rhs[there + a] += system.link_score[link, a]
            for b in range(k):
                front[there + a, there + b] += system.link_information[link, a, b]
                front[here + a, there + b] += system.link_cross[link, a, b]
                front[there + b, here + a] += system.link_cross[link, a, b]


@_compiled
def factorise(
    system: System, plan: Schedule, filtering: bool, out: Solution
) -> tuple[Array, float]:
    """Run the forward pass. Return its steps, in order of elimination, and the log determinant.

    When `filtering`, the moments given the past go to `out`.
    """
    (T, k), border = system.score.shape, system.border
    size = (len(system.transition) + 1) * k
    prior, prior_row = np.zeros((size, size)), np.zeros(size)
    lanes, r = plan.lane_row.shape[1], border.shape[1]
    first_border = _index(plan.n_slots * k)
    first_sum = _index(first_border + lanes * r)
    n = first_sum + (lanes * k if filtering else 0)
    work, sides = np.zeros((3, n, _padded(n))), np.zeros((3, n))
    front, rhs = work[2], sides[2]
    steps = np.zeros((T * k + len(border) * r, _padded(n) + 2))
    scratch = np.zeros((n, _padded(n) + 2))
    at = np.int64(0)  # a literal 0 would compile the callee twice
    for t in range(T):
        if t < len(system.shock_precision) and _is_new(system.shock_precision, t):
            _fill_prior(prior, prior_row, system, t)
        _add_period(front, rhs, prior, t, system, plan)
        here = _index(plan.slot[t] * k)
        for lane in range(lanes):
            row, w = plan.lane_row[t, lane], plan.lane_weight[t, lane]
            if row < 0:
                continue
            for a in range(r):
                j = first_border + lane * r + a
                for b in range(k):
                    front[j, here + b] += w * border[row, a, b]
                    front[here + b, j] += w * border[row, a, b]
                if plan.row_end[row] == t:
                    rhs[j] += border[row, a, k]
                    front[j, j] -= border[row, a, k + 1]
            for b in range(k if filtering else 0):
                front[first_sum + lane * k + b, here + b] += w
                front[here + b, first_sum + lane * k + b] += w
        if filtering:
            for a in range(n):
                sides[0, a] = rhs[a]
                for b in range(n):
                    work[0, a, b] = front[a, b]
            _read_filtered(work, sides, scratch, t, plan, out)
        for i in range(plan.first_leaving[t], plan.first_leaving[t + 1]):
            for a in range(k):
                _eliminate(front, rhs, _index(plan.leaving_slot[i] * k) + a, steps, at)
                at += 1
        for lane in range(lanes):
            row = plan.lane_row[t, lane]
            if row >= 0 and plan.row_close[row] == t:
                for a in range(r):
                    _eliminate(front, rhs, first_border + lane * r + a, steps, at)
                    at += 1
                _clear(front, rhs, first_sum + lane * k, k if filtering else 0)
    log_det, product = 0.0, 1.0
    for i in range(len(steps)):
        product *= abs(steps[i, -2])
        if i % 4 == 3 or i == len(steps) - 1:
            log_det, product = log_det + np.log(product), 1.0
    return steps, log_det


@_compiled
def smooth(steps: Array, plan: Schedule, out: Solution) -> None:
    """Run the backward pass into `out`."""
    (T, lanes), k, r = plan.lane_row.shape, out.mean.shape[1], out.multipliers.shape[1]
    first_border = _index(plan.n_slots * k)
    first_sum = _index(first_border + lanes * r)
    n = first_sum + lanes * k
    front = np.zeros((n, _padded(n)))
    centre = np.zeros(n)
    at = len(steps)
    for t in range(T - 1, -1, -1):
        for lane in range(lanes - 1, -1, -1):
            row = plan.lane_row[t, lane]
            if row >= 0 and plan.row_close[row] == t:
                for a in range(r - 1, -1, -1):
                    at -= 1
                    _restore(front, centre, first_border + lane * r + a, steps, at, first_sum)
                _read_multipliers(front, centre, first_border + lane * r, row, out)
        for i in range(plan.first_leaving[t + 1] - 1, plan.first_leaving[t] - 1, -1):
            for a in range(k - 1, -1, -1):
                at -= 1
                _restore(front, centre, _index(plan.leaving_slot[i] * k) + a, steps, at, first_sum)
        _read_period(front, centre, t, plan, out)
        here = _index(plan.slot[t] * k)
        for lane in range(lanes):
            row, w = plan.lane_row[t, lane], plan.lane_weight[t, lane]
            if row < 0 or plan.row_end[row] < t:
                continue
            j = _index(first_sum + lane * k)
            if plan.row_end[row] == t:
                _clear(front, centre, j, k)
            for a in range(k):
                centre[j + a] += w * centre[here + a]
                _add_row(front, j + a, w, front, here + a)
            for a in range(k):
                for b in range(k):
                    front[j + a, j + b] += w * front[j + a, here + b]
            for a in range(j, j + k):
                for b in range(n):
                    front[b, a] = front[a, b]
            if plan.row_start[row] == t:
                _extract(front, centre, j, 1.0, out.mean, out.cov, T + row)


@_compiled
def solve_each(gram: Array, cross: Array) -> Array:
    """Solve gram[i] x = cross[i] for semi-definite systems; a redundant regressor gets zero.

    One gram may serve every row.
    """
    m, n = cross.shape
    out, work = np.empty((m, n)), np.empty((n, n))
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
            for b in range(j + 1, n):
                value -= work[j, b] * out[i, b]
            out[i, j] = value * work[j, j]
    return out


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


@_compiled
def across_gaps(ar: Array, scale: Array, seen: Array, carry: Array, variance: Array) -> None:
    """Fill in AR(1) noise given the last cell seen: e_t ~ N(carry * e_last, variance).

    `scale` (T, m) has the innovations' variances.
    """
    for j in range(len(ar)):
        carry[0, j], variance[0, j] = 0.0, scale[0, j] / (1.0 - ar[j] * ar[j])
    for t in range(1, len(scale)):
        for j in range(len(ar)):
            carry[t, j], variance[t, j] = ar[j], scale[t, j]
            if not seen[t - 1, j]:
                carry[t, j] *= carry[t - 1, j]
                variance[t, j] += ar[j] * ar[j] * variance[t - 1, j]


@_compiled
def serial_sums(ar: Array, cells: Array, bounds: Array, out: Array) -> None:
    """Under each of n sets of AR(1) coefficients (n, m), add up what some cells say of each series.

    Series j has the columns from bounds[j] of `cells`, in time order. Their six rows are the
    innovation's variance; the weight; 0 in the first period, 1 after a value and 2 after a gap; and
    E[e_t^2], E[e_t e_last] and E[e_last^2]. `out` (2, n, m) gets the weighted sums of
    E[(e_t - carry e_last)^2] / variance, and of the log variances.
    """
    for i in range(len(ar)):
        for j in range(ar.shape[1]):
            a, carry, variance = ar[i, j], 0.0, 0.0
            for c in range(bounds[j], bounds[j + 1]):
                scale, weight, place = cells[0, c], cells[1, c], cells[2, c]
                if place == 0:
                    carry, variance = 0.0, scale / (1.0 - a * a)
                elif place == 1:
                    carry, variance = a, scale
                else:
                    carry, variance = a * carry, a * a * variance + scale
                if weight != 0.0:
                    square = cells[3, c] - carry * (2.0 * cells[4, c] - carry * cells[5, c])
                    out[0, i, j] += weight * square / variance
                    out[1, i, j] += weight * np.log(variance)
