"""The compiled loops. Numba's cache watches only this file: touch it if its imports change.

The posterior precision of the states is block banded, with l blocks off the diagonal. It is
factorised as L D L' by a frontal method: a small dense `Front` holds the l + 1 periods that are
being worked on, and any earlier one that a link still reaches back to. An aggregated observation
z = C g + N(0, I) would widen the band to the length of its period, so it enters as a border
instead: a multiplier with pivot -1, coupled to s_t by w_t C, that lives in the front while its
period is open. The cost per period therefore does not depend on how many sub-periods are
aggregated. An observation without noise is a multiplier with pivot 0.

A `Schedule` says what is where in the front. Every line here adds to the wait of a first run, so
the kernels allocate nothing, and move their numbers with the same few helpers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .primitives import (
    Block,
    Flat,
    add_row,
    block,
    compiled,
    dot,
    flat,
    helper,
    keep_apart,
    onward,
    subtract_tile,
)
from .schedule import Schedule
from .smoother import TILE_COLUMNS, TILE_ROWS, VECTOR, Front
from .system import Solution, System

# A literal would have a helper compiled once more, for that very value.
_ZERO, _ONE = np.arange(2, dtype=np.int64)
_NO, _YES = 0.0, 1.0  # whether a place is live


class _Front(NamedTuple):
    """A `Front` as raw pointers and sizes, which is quicker to compile and to pass."""

    matrix: Flat
    is_live: Flat
    steps: Flat
    size: int
    width: int
    step_width: int
    vector: int


@helper
def _opened(front: Front) -> _Front:
    matrix, is_live = flat(front.matrix, (0, 0)), flat(front.is_live, (0,))
    steps, step_width = block(front.steps, (0, 0))
    size, width = front.matrix.shape
    return _Front(matrix, is_live, steps, size, width, step_width, front.vector)


@helper
def _add(to: Block, factor: float, source: Block, rows: int, columns: int) -> None:
    """Add a multiple of one block to another. Subtracting a block from itself clears it."""
    keep_apart()
    whole = columns & -VECTOR
    for i in range(rows):
        y, x = onward(to[0], i * to[1]), onward(source[0], i * source[1])
        add_row(y, factor, x, whole)
        for c in range(whole, columns):
            y[c] += factor * x[c]


@helper
def _mirror(front: _Front, first: int, count: int) -> None:
    """Copy the rows of some places into their columns."""
    keep_apart()
    matrix, is_live, _, size, width, _, _ = front
    for a in range(size):
        if is_live[a]:
            for j in range(first, first + count):
                matrix[a * width + j] = matrix[j * width + a]


@helper
def _set_live(front: _Front, first: int, count: int, is_live: float) -> None:
    for j in range(first, first + count):
        front.is_live[j] = is_live


@helper
def _clear(front: _Front, first: int, count: int) -> None:
    """Zero the rows and columns of some places, which are then no longer live."""
    keep_apart()
    matrix, is_live, _, size, width, _, _ = front
    for j in range(first, first + count):
        row = onward(matrix, j * width)
        add_row(row, -1.0, row, width)
        is_live[j] = _NO
    for a in range(size):
        for j in range(first, first + count if is_live[a] else first):
            matrix[a * width + j] = 0.0


@helper
def _subtract_rows(
    front: _Front, first: int, count: int, source: int, depth: int, at: int, across: int, along: int
) -> None:
    """Subtract multiples of `depth` rows, from `source` on, from up to TILE_ROWS rows.

    The multipliers are in the steps from `at` on. They are `across` apart from one updated row to
    the next, and `along` apart from one source row to the next.
    """
    keep_apart()
    matrix, is_live, steps, _, width, _, _ = front
    for column in range(0, width if depth else 0, TILE_COLUMNS):
        flags = onward(is_live, column)
        if dot(flags, flags, TILE_COLUMNS):
            y, x = onward(matrix, first * width + column), onward(matrix, source * width + column)
            subtract_tile(y, count, x, depth, width, onward(steps, at), across, along)


@helper
def _eliminate(front: _Front, first: int, count: int, first_step: int) -> float:
    """Eliminate some places, keep their steps, and return the log determinant of their block."""
    keep_apart()
    matrix, is_live, steps, size, width, step_width, vector = front
    at, used, last = first_step * step_width, step_width - 2, first + count
    log_det = 0.0
    for group in range(first, last, TILE_ROWS):
        end, pivots = min(group + TILE_ROWS, last), 1.0
        _subtract_rows(
            front, group, end - group, first, group - first, at + group, _ONE, step_width
        )
        for j in range(group, end):
            row, step = onward(matrix, j * width), onward(steps, at + (j - first) * step_width)
            inverse = 1.0 / row[j]
            for later in range(j + 1, end):
                add_row(onward(matrix, later * width), -inverse * row[later], row, used)
            add_row(step, inverse, row, used)
            for earlier in range(first, j + 1):
                step[earlier] = 0.0
            step[used], step[used + 1] = inverse * row[vector], inverse
            step[vector], is_live[j] = 0.0, _NO
            pivots *= row[j]
        log_det += math.log(abs(pivots))

    waiting = _ZERO  # live rows just before this one, which are updated together
    for a in range(size + 1):
        is_updated = a != vector and is_live[a] == _YES
        if waiting == TILE_ROWS or (waiting and not is_updated):
            start = a - waiting
            _subtract_rows(front, start, waiting, first, count, at + start, _ONE, step_width)
            waiting = _ZERO
        waiting += is_updated
    _clear(front, first, count)
    return log_det


@helper
def _restore(front: _Front, first: int, count: int, first_step: int) -> None:
    """Undo an elimination in a front of covariances and means, by Takahashi's recursion."""
    keep_apart()
    cov, is_live, steps, _, width, step_width, vector = front
    used = step_width - 2
    for end in range(first + count, first, -TILE_ROWS):
        group = max(end - TILE_ROWS, first)
        at, rows = (first_step + group - first) * step_width, onward(cov, group * width)
        add_row(rows, -1.0, rows, (end - group) * width)
        _subtract_rows(front, group, end - group, _ZERO, first, at, step_width, _ONE)
        _subtract_rows(front, group, end - group, end, vector - end, at + end, step_width, _ONE)
        for j in range(end - 1, group - 1, -1):
            row, step = onward(cov, j * width), onward(steps, at + (j - group) * step_width)
            for later in range(j + 1, end):
                add_row(row, -step[later], onward(cov, later * width), width)
            for other in range(end - 1, j - 1, -1):
                value = step[used + 1] if other == j else 0.0
                value -= dot(step, onward(cov, other * width), used)
                row[other] = cov[other * width + j] = value
            row[vector] += step[used]
            is_live[j] = _YES
        _mirror(front, group, end - group)


@helper
def _lines_of(plan: Schedule, lane: int, k: int) -> tuple[int, int]:
    """Return the place of a lane's first line, and the number of its lines."""
    before = plan.lines_before[lane]
    return plan.n_slots * k + before, plan.lines_before[lane + 1] - before


@helper
def _at(front: _Front, row: int, column: int) -> Block:
    return onward(front.matrix, row * front.width + column), front.width


@helper
def _read(front: _Front, first: int, k: int, sign: float, mean: Flat, cov: Flat) -> None:
    """Copy the mean and covariance of k places out of the front."""
    keep_apart()
    _add((mean, _ONE), sign, _at(front, first, front.vector), k, _ONE)
    _add((cov, k), sign, _at(front, first, first), k, k)


@helper
def _read_period(front: _Front, t: int, plan: Schedule, out: Solution) -> None:
    """Copy out the moments of period t, of its window of lags, and of its links."""
    keep_apart()
    slot, k = flat(plan.slot, (0,)), out.mean.shape[1]
    here, reach = slot[t] * k, min(t + 1, out.window_mean.shape[1] // k)
    _read(front, here, k, 1.0, flat(out.mean, (t, 0)), flat(out.cov, (t, 0, 0)))
    is_summed = len(out.window_cov) == 1
    for i in range(reach):
        mean = flat(out.window_mean, (t, i * k))
        _add((mean, _ONE), 1.0, _at(front, slot[t - i] * k, front.vector), k, _ONE)
        for j in range(0 if is_summed and t == 0 else reach):
            cov = block(out.window_cov, (0 if is_summed else t, i * k, j * k))
            _add(cov, 1.0, _at(front, slot[t - i] * k, slot[t - j] * k), k, k)
    for link in range(plan.first_link[t], plan.first_link[t + 1]):
        there, i = slot[plan.link_earlier[link]] * k, len(out.mean) - len(out.link_cross) + link
        _read(front, there, k, 1.0, flat(out.mean, (i, 0)), flat(out.cov, (i, 0, 0)))
        _add(block(out.link_cross, (link, 0, 0)), 1.0, _at(front, here, there), k, k)


@helper
def _read_multipliers(front: _Front, first: int, count: int, out: Flat) -> None:
    for a in range(count):
        row = onward(front.matrix, (first + a) * front.width)
        out[2 * a], out[2 * a + 1] = row[front.vector], -row[first + a]


@helper
def _read_filtered(front: _Front, t: int, plan: Schedule, out: Solution) -> None:
    """Compute period t's filtered moments from a copy of the front, and then clear the copy.

    Aggregated rows that end after t are ignored. Once the states are eliminated, the places of the
    lanes' sums hold minus the covariance and minus the mean of those sums.
    """
    keep_apart()
    (T, lanes), k = plan.lane_row.shape, out.mean.shape[1]
    first_line, first_sum = plan.n_slots * k, front.vector + 1
    for j in range(0, first_line, k):
        if front.is_live[j]:
            _eliminate(front, j, k, j)
    for lane in range(lanes):
        row, (j, r) = plan.lane_row[t, lane], _lines_of(plan, lane, k)
        if row >= 0 and plan.row_end[row] <= t:
            _eliminate(front, j, r, j)
    for lane in range(lanes):
        row = plan.lane_row[t, lane]
        if row >= 0 and plan.row_end[row] == t:
            mean, cov = flat(out.mean, (T + row, 0)), flat(out.cov, (T + row, 0, 0))
            _read(front, first_sum + lane * k, k, -1.0, mean, cov)
    _clear(front, _ZERO, front.size)
    front.is_live[front.vector] = _YES
    for lane in range(lanes - 1, -1, -1):
        row, (j, r) = plan.lane_row[t, lane], _lines_of(plan, lane, k)
        if row >= 0 and plan.row_end[row] <= t:
            _restore(front, j, r, j)
            if plan.row_end[row] == t:
                _read_multipliers(front, j, r, flat(out.multipliers, (row, 0, 0)))
    for j in range(first_line - k, -1, -k):
        if front.steps[(j + 1) * front.step_width - 1] != 0.0:  # it has a pivot
            _restore(front, j, k, j)
    _read_period(front, t, plan, out)
    steps = (front.steps, front.step_width)
    _add(steps, -1.0, steps, front.vector, front.step_width)
    _clear(front, _ZERO, front.size)


@compiled
def factorise(
    system: System, plan: Schedule, memory: Front, is_filtered: Array, spare: Front, out: Solution
) -> float:
    """Run the forward pass, which fills the front's steps, and return the log determinant.

    For the periods that are filtered, the moments given the past go to `out`.
    """
    keep_apart()
    front, copy = _opened(memory), _opened(spare)
    (T, lanes), k = plan.lane_row.shape, out.mean.shape[1]
    vector, seen = front.vector, system.information.shape[1]
    slot, step, log_det = flat(plan.slot, (0,)), _ZERO, 0.0
    for t in range(T):
        here, reach = slot[t] * k, min(t + 1, system.priors.shape[1] // k)
        _set_live(front, here, k, _YES)
        for i in range(reach):
            for j in range(reach):
                prior = block(system.priors, (system.prior_of[t], i * k, j * k))
                _add(_at(front, slot[t - i] * k, slot[t - j] * k), 1.0, prior, k, k)
        information = block(system.information, (t if len(system.information) > 1 else 0, 0, 0))
        _add(_at(front, here, here), 1.0, information, seen, seen)
        _add(_at(front, here, vector), 1.0, (flat(system.score, (t, 0)), _ONE), k, _ONE)

        for link in range(plan.first_link[t], plan.first_link[t + 1]):
            there, score = slot[plan.link_earlier[link]] * k, flat(system.link_score, (link, 0))
            _add(_at(front, there, there), 1.0, block(system.link_information, (link, 0, 0)), k, k)
            _add(_at(front, there, vector), 1.0, (score, _ONE), k, _ONE)
            _add(_at(front, here, there), 1.0, block(system.link_cross, (link, 0, 0)), k, k)
        if len(plan.link_earlier):
            _mirror(front, here, k)

        for lane in range(lanes):
            row, weight = plan.lane_row[t, lane], plan.lane_weight[t, lane]
            if row < 0:
                continue
            (j, r), total, end = _lines_of(plan, lane, k), vector + 1 + lane * k, plan.row_end[row]
            _set_live(front, j, r, _YES)
            _add(_at(front, j, here), weight, block(system.border, (row, 0, 0)), r, k)
            _mirror(front, j, r)
            if end == t:
                diagonal = (_at(front, j, j)[0], front.width + 1)
                _add(_at(front, j, vector), 1.0, block(system.border, (row, 0, k)), r, _ONE)
                _add(diagonal, -1.0, block(system.border, (row, 0, k + 1)), r, _ONE)
            if is_filtered[end]:
                _set_live(front, total, k, _YES)
                for a in range(k):
                    front.matrix[(total + a) * front.width + here + a] += weight
                _mirror(front, total, k)

        if is_filtered[t]:
            add_row(copy.matrix, 1.0, front.matrix, front.size * front.width)
            add_row(copy.is_live, 1.0, front.is_live, front.width)
            copy.is_live[vector] = _YES
            _read_filtered(copy, t, plan, out)

        for i in range(plan.first_leaving[t], plan.first_leaving[t + 1]):
            log_det += _eliminate(front, plan.leaving_slot[i] * k, k, step)
            step += k
        for lane in range(lanes):
            row = plan.lane_row[t, lane]
            if row >= 0 and plan.row_close[row] == t:
                j, r = _lines_of(plan, lane, k)
                log_det += _eliminate(front, j, r, step)
                step += r
                if is_filtered[plan.row_end[row]]:
                    _clear(front, vector + 1 + lane * k, k)
    return log_det


@helper
def _symmetrise(matrix: Flat, k: int) -> None:
    keep_apart()
    for a in range(k):
        for b in range(a):
            matrix[a * k + b] = matrix[b * k + a] = (matrix[a * k + b] + matrix[b * k + a]) / 2


@compiled
def smooth(plan: Schedule, memory: Front, out: Solution) -> None:
    """Run the backward pass, from the front's steps into `out`."""
    keep_apart()
    front = _opened(memory)
    (T, lanes), k = plan.lane_row.shape, out.mean.shape[1]
    step = T * k + plan.n_lines
    for t in range(T - 1, -1, -1):
        for lane in range(lanes - 1, -1, -1):
            row, (j, r) = plan.lane_row[t, lane], _lines_of(plan, lane, k)
            if row >= 0 and plan.row_close[row] == t:
                step -= r
                _restore(front, j, r, step)
                _read_multipliers(front, j, r, flat(out.multipliers, (row, 0, 0)))
        for i in range(plan.first_leaving[t + 1] - 1, plan.first_leaving[t] - 1, -1):
            step -= k
            _restore(front, plan.leaving_slot[i] * k, k, step)
        _read_period(front, t, plan, out)

        here = plan.slot[t] * k
        for lane in range(lanes):
            row, weight = plan.lane_row[t, lane], plan.lane_weight[t, lane]
            if row < 0 or plan.row_end[row] < t:
                continue
            total = front.vector + 1 + lane * k
            with_sum, own = _at(front, _ZERO, total), block(out.cov, (T + row, 0, 0))
            if plan.row_end[row] == t:
                _add(with_sum, -1.0, with_sum, front.size, k)
                _set_live(front, total, k, _YES)
            mean = flat(out.mean, (T + row, 0))
            _add((mean, _ONE), weight, _at(front, here, front.vector), k, _ONE)
            # The sum's variance grows by the weight times its covariance with this period, both
            # before and after it takes the period in. One of the two still needs transposing.
            _add(own, weight, _at(front, here, total), k, k)
            _add(with_sum, weight, _at(front, _ZERO, here), front.size, k)
            _add(own, weight, _at(front, here, total), k, k)
            if plan.row_start[row] == t:
                _symmetrise(own[0], k)
                _set_live(front, total, k, _NO)
                j, r = _lines_of(plan, lane, k)
                _set_live(front, j, r, _NO)
        _set_live(front, here, k, _NO)


@compiled
def solve_each(gram: Array, cross: Array, work: Array, out: Array) -> None:
    """Solve gram[i] x = cross[i] for semi-definite systems. A redundant regressor gets zero.

    A single Gram matrix may serve every row. `work` is scratch space of the size of one.
    """
    m, n = cross.shape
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


@compiled
def less_rows(out: Array, targets: Array, terms: Array, sources: Array) -> None:
    """Subtract terms[sources[i]] from out[targets[i]], for each i in turn."""
    width = terms.shape[1]
    whole = width & -VECTOR
    for i in range(len(targets)):
        y = flat(out, (np.int64(targets[i]), 0))  # an index has entries of one type
        x = flat(terms, (np.int64(sources[i]), 0))
        add_row(y, -1.0, x, whole)
        for c in range(whole, width):
            y[c] -= x[c]


@compiled
def ewma(total: Array, count: Array, decay: float, level: float, path: Array) -> None:
    """Smooth total / count from a starting level; a period with no cells changes nothing."""
    for t in range(len(total)):
        if count[t] > 0:
            level = decay * level + (1.0 - decay) * total[t] / count[t]
        path[t] = level


@compiled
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


@compiled
def serial_sums(ar: Array, cells: Array, bounds: Array, out: Array) -> None:
    """Sum the AR(1) deviance of some cells by series, under each of n sets of coefficients.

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
