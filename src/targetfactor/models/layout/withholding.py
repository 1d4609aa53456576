"""Leaving the sample out of a model whose rows are linked in time, without changing its answers.

The history keeps its periods and its gaps, on which every variance depends. Each withheld value is
replaced by its series' mean, and `PastEvidence` restores its effect on the latest states.

The last few periods stay open if some series has yet to publish them, so that those values can
still arrive. An open row of predictors is reduced to its score on the factors where the noise
allows that. Values stay only where they are part of the state: the other cells of open periods,
and under `noise_lags` the last of each series.

Masks here have a column for each predictor, target and control, as `AlignedData.table` has.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.marginal import equivalent_score
from ...core.model import Model
from ...core.observations import PastEvidence
from ...core.parts.serial_noise import SerialNoise
from ...core.parts.student_t import StudentPredictors, StudentTargets
from ...core.parts.volatility import Volatility
from ...core.posterior import e_step
from ...core.states import States
from ...core.terms.independent import Independent
from ...errors import InputError
from .schema import Schema
from .timeline import AlignedData, slow_groups

_LONGEST_DELAY = 6  # in a series' own periods; one that is further behind is taken to have ended
_POOLED = 8  # target periods that share one number of a coarse volatility path; a judgement


def needs_sample(what: str, alternative: str = "") -> InputError:
    """Return the error for something that a model without its sample cannot do."""
    return InputError(
        f"{what} needs the training sample, which this model's file does not hold. "
        f"{alternative + ', or save' if alternative else 'Save'} the fitted model with "
        "keep_data=True (--keep-data)."
    )


def with_coarse_noise(schema: Schema, model: Model, history: AlignedData) -> Model:
    """Return the model with volatility and target weights that hide the size of each residual.

    Both are formulas in the squared residuals, which anyone can invert. The volatility becomes
    linear between a few of its values, the latest among them. Each weight is rounded to a power of
    two, so that all are one but those of outliers.
    """
    seen, rows = schema.observations(history).batches[-1].seen, np.arange(len(history.X))
    if volatility := model.find(Volatility):
        knots = np.linspace(0, rows[-1], max(len(seen) // _POOLED, 1) + 1).astype(int)
        paths = np.array([np.interp(rows, knots, path[knots]) for path in volatility.paths])
        model = model.replacing(volatility, volatility.but(paths=paths))
    if tails := model.find(StudentTargets):
        weights = np.where(seen, 2 ** np.log2(tails.weights).round(), tails.weights)
        model = model.replacing(tails, tails.but(weights=weights))
    return model


def _spans_of_cells(schema: Schema, history: AlignedData) -> tuple[Array, Array]:
    """Return the first and the last row that each cell's period weighs, with one more row."""
    rows = np.arange(len(history.X) + 1)
    starts, ends = np.tile(rows[:, None], (2, 1, len(schema.means)))
    for columns, first, last in slow_groups(schema.timing, history):
        period = np.searchsorted(last[:-1], rows)
        starts[:, columns] = first[period, None]
        ends[:, columns] = np.maximum(last[period], rows)[:, None]
    return starts, ends


def _first_open_row(seen: Array, ends: Array, stop: int) -> int:
    """Return the first row for which a value is still awaited, or `stop` if none is."""
    rows = np.arange(stop)[:, None]
    awaited = (ends[:stop] == rows) & (rows > np.where(seen, ends, -1).max(axis=0))
    awaited &= awaited.sum(axis=0) <= _LONGEST_DELAY
    return max(int(np.r_[awaited.any(axis=1), True].argmax()), 1)


def _totals(schema: Schema, table: Array, cells: Array) -> Array:
    """Return one weighted sum of the marked cells for each target and control.

    It shows whether a whole series has come back unchanged, and says as little as its mean does.
    """
    deviations = np.where(cells, table - schema.means, 0.0)[:, schema.n_columns :]
    return np.cos(np.arange(len(table))) @ deviations


def _extents(schema: Schema, history: AlignedData, withheld: "Withheld | None") -> Array:
    """Return each series' largest distance from its mean, rounded up to a power of two."""
    largest = np.fmax.reduce(np.abs(history.table - schema.means), initial=0.0)
    mantissa, exponent = np.frexp(largest)
    return np.maximum(np.ldexp(np.ceil(mantissa), exponent), withheld.extents if withheld else 0.0)


def with_revisions(
    schema: Schema, history: AlignedData, withheld: "Withheld | None", data: AlignedData
) -> AlignedData:
    """Return the history as if its observed cells had always had the values in `data`.

    A revised cell thus keeps its weight and its period's volatility, by a rule that needs no
    memory of the values. Only a value far outside its series' range is left to be weighed anew.
    """
    old, new = history.table, data.on_rows_of(history)
    is_in_range = np.abs(new - schema.means) <= _extents(schema, history, withheld)
    return history.with_table(np.where(is_in_range & ~np.isnan(old), new, old))


class Withheld(NamedTuple):
    """The cells of a model's history that hold no true value, and two summaries of each series."""

    cells: Array  # (T, p + q + c) true where the history holds the series' mean instead
    totals: Array  # (q + c,) from `_totals`
    extents: Array  # (p + q + c,) from `_extents`

    def continued(
        self, schema: Schema, history: AlignedData, data: AlignedData, given: AlignedData, kept: int
    ) -> AlignedData:
        """Return `data` with the evidence that it needs of the history, or refuse it.

        `data` is the first `kept` rows of the history, overlaid with the cells in `given`.
        """
        evidence, new = history.evidence, given.on_rows_of(history)
        assert evidence is not None
        replaced = self.cells & (~np.isnan(new) | (np.arange(len(new)) >= kept)[:, None])
        if (replaced == self.cells).all() and (kept <= 0 or replaced.any()):
            return data

        # A dated y often comes whole, although X has only the new rows.
        is_same = np.isclose(_totals(schema, new, self.cells), self.totals, rtol=1e-11, atol=0)
        is_unrevised = np.r_[[False] * schema.n_columns, is_same]
        replaced &= ~is_unrevised
        table = np.where(self.cells & is_unrevised, history.table, data.on_rows_of(history))
        is_closed = _spans_of_cells(schema, history)[1][:-1] < evidence.first_open
        is_whole_row = (replaced == self.cells).all(axis=1, keepdims=True)
        if (
            data.first != history.first
            or kept < evidence.first_open
            or (replaced & (is_closed | ~is_whole_row)).any()
            or not np.array_equal(table[is_closed], history.table[is_closed], equal_nan=True)
        ):
            calendar, period = schema.timing.calendar, history.first + evidence.first_open
            start = calendar.index(np.array([period]))[0] if calendar else f"row {period}"
            raise needs_sample(
                "Data that overlaps a part of the model's sample",
                f"Pass the whole history, or whole rows from {start} on",
            )
        merged = data.table
        merged[: len(table)] = table[: len(merged)]
        is_current = ~replaced[evidence.periods].any(axis=1) & (evidence.periods < kept)
        return replace(data.with_table(merged), evidence=evidence.take(is_current))

    def within(self, data: AlignedData) -> "Withheld | None":
        """Return what is still withheld in data that `continued` has passed."""
        if data.evidence is None:
            return None
        rows = np.arange(len(self.cells))
        stays = ((rows < data.evidence.first_open) | np.isin(rows, data.evidence.periods))[:, None]
        return self._replace(
            cells=np.pad(self.cells * stays, ((0, len(data.X) - len(rows)), (0, 0)))
        )


def _state(
    schema: Schema, model: Model, history: AlignedData, first_open: int
) -> tuple[Array, Array]:
    """Return the closed rows whose states later data depends on, and the cells that it does."""
    starts, ends = _spans_of_cells(schema, history)
    rows, has_serial_noise = np.arange(len(history.X)), model.find(SerialNoise) is not None
    reach = int(starts[ends >= first_open].min()) - has_serial_noise
    lags = len(States.of(schema.observations(history), model).transition)
    needed = (rows >= min(reach, first_open - lags)) & (rows < first_open)
    starts, ends = starts[:-1], ends[:-1]
    closed = ~np.isnan(history.table) & (ends < first_open)
    if not has_serial_noise:
        return needed, np.zeros_like(closed)

    # A fast predictor's noise goes on from its last value. Other cells are exact sums of states.
    is_fast = np.arange(len(schema.means)) < schema.n_columns
    for group in schema.timing.slow:
        is_fast[list(group.columns)] = False
    is_last = closed & is_fast & (closed[::-1].cumsum(axis=0)[::-1] == 1)
    needed |= is_last.any(axis=1)
    others_before = np.r_[0, (~needed).cumsum()]
    is_inside = others_before[np.minimum(ends + 1, len(rows))] == others_before[starts.clip(0)]
    return needed, is_last | (closed & ~is_fast & is_inside)


def withhold(
    schema: Schema, model: Model, history: AlignedData, earlier: Withheld | None, n_trained: int
) -> tuple[AlignedData, Withheld]:
    """Return the history without its values, and a record of what was withheld.

    `earlier` is what has been withheld already, and `n_trained` the rows up to the fit's last.
    """
    table, past = history.table, history.evidence
    seen, rows = ~np.isnan(table), np.arange(len(table))
    ends = _spans_of_cells(schema, history)[1][:-1]
    first_open = _first_open_row(seen, ends, history.stop - history.first)
    first_open = max(first_open, past.first_open if past else 0)
    is_closed, (needed, state_cells) = ends < first_open, _state(schema, model, history, first_open)
    cells = seen & is_closed & ~state_cells

    def closed_part(values: Array, evidence: PastEvidence | None) -> AlignedData:
        return replace(history.with_table(np.where(is_closed, values, np.nan)), evidence=evidence)

    true = closed_part(table, past and past.take(past.periods < first_open))
    blank = closed_part(np.where(cells, schema.means, table), None)
    score = equivalent_score(schema.observations(true), schema.observations(blank), model, needed)
    deviance, has_evidence = np.zeros(len(rows)), needed | (rows == 0)
    if past:
        still_open = past.take(past.periods >= first_open)
        score[still_open.periods] += still_open.score
        deviance[still_open.periods] += still_open.deviance
        has_evidence[still_open.periods] = True

    obs = schema.observations(history)
    whole = e_step(obs, model)
    term, batch = whole.terms[0], obs.batches[0]
    if batch.is_fast and isinstance(term, Independent) and not model.find(StudentPredictors):
        reduced = (rows >= first_open) & (rows < n_trained)
        weighted = (term.precision * batch.values)[reduced]
        score[reduced, : term.width] += weighted @ term.loadings
        deviance[reduced] += (weighted * batch.values[reduced]).sum(axis=1)
        cells[np.ix_(reduced, schema.used[batch.columns])] = batch.seen[reduced]
        has_evidence |= reduced

    evidence = PastEvidence(rows, score, deviance, first_open).take(has_evidence)
    without = replace(history.with_table(np.where(cells, schema.means, table)), evidence=evidence)
    remaining = e_step(schema.observations(without), model).log_likelihood
    evidence.deviance[0] += 2 * (remaining - whole.log_likelihood)

    totals = _totals(schema, table, cells)  # a cell that was withheld earlier adds zero
    if earlier:
        cells, totals = cells | earlier.cells, totals + earlier.totals
    return without, Withheld(cells, totals, _extents(schema, history, earlier))
