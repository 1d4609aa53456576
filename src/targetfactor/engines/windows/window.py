"""One origin's data as the forecasters receive it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.choice import for_modelling, note_choices, with_codes
from ...data.cleaning import cell_listing, note_shifts
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.oddities import with_averages_spread
from ...data.outliers import DEFINITION, OutlierRule, are_flat
from ...data.scaling import Scaling
from ...data.series import Series
from ...data.slips import with_slips_repaired
from ...data.transforms import shifted
from ...errors import InputError, counted, listing, warn
from ...paths.target import Target
from .problem import Memo, Predictors, Problem
from .realign import STALE_YEARS, Realigned, realign
from .sample import ModelOptions, Sample, require_pairs


class Window:
    """The series known at one origin, on the targets' calendar.

    All the targets and forecasters of an origin share one window, and so the work that it caches.
    """

    def __init__(
        self, known: SeriesByName, calendar: Calendar, origin: int, options: ModelOptions
    ) -> None:
        self.known, self.origin, self.options = known, origin, options
        self.sample = Sample.of(known, calendar, options)
        self.forms: dict[str, str] = {}  # How the default forecaster took each target, in words.
        self._by_first_row: dict[int, Predictors] = {}
        self._outliers: set[tuple[str, int]] = set()
        self._left_out: dict[str, None] = {}
        self._shifted: dict[str, None] = {}

    def target(self, series: Series) -> Target:
        """Return a series as a target, with a transformation chosen if it has no stated one."""
        calendar = self.sample.calendar
        series, slip = with_slips_repaired(series) if self.sample.outliers else (series, 1.0)
        [coded] = with_codes(
            [with_averages_spread(series, is_filled=False)],
            calendar,
            self.sample.first_day(self.origin),
        )
        target = Target.of(coded.averaged(calendar), self.sample.first, self.origin)
        return replace(target, slip=slip)

    @cached_property
    def dataset(self) -> Dataset:
        """Every series as a predictor, transformed and seasonally adjusted."""
        sample, since = self.sample, self.sample.first_day(self.origin)
        modelled = for_modelling(self.known.values(), sample.calendar, since)
        return Dataset.of(modelled, [], sample.calendar, sample.first, self.origin)

    def as_modelled(self, happened: SeriesByName) -> list[Series]:
        """Return these series with the transformations and seasons chosen here, and name those."""
        sample, chosen = self.sample, {item.name: item for item in self.dataset.raw}
        series = [
            item.modelled_as(chosen[name])
            if name in chosen and (not item.is_stated or item.code == chosen[name].code)
            else item
            for name, item in happened.items()
        ]
        dataset = Dataset.of(series, [], sample.calendar, sample.first + sample.start, self.origin)
        if faster := [item.name for item in series if item.is_faster_than(sample.calendar)]:
            warn(
                f"Averaged to {sample.calendar.name} periods, then transformed: "
                f"{listing(faster, 5)}.",
                code="series-averaged",
            )
        dataset.note_losses()
        dataset.note_oddities(sample.first_day())
        dataset.note_trends()
        note_choices(series)
        return series

    @cached_property
    def _realigned(self) -> Realigned:
        return realign(self.dataset, self.sample.start)

    def predictors(self, first: int) -> Predictors:
        """Return the predictors from that row to the origin, cleaned and scaled on those rows."""
        if first not in self._by_first_row:
            self._by_first_row[first] = self._cleaned(first)
        return self._by_first_row[first]

    def _cleaned(self, first: int) -> Predictors:
        values, moved = self._realigned.values[first:], self._realigned.moved
        names = self.dataset.grid.names
        if self.sample.outliers:
            rule = OutlierRule.fit(values)
            outliers = rule.cells(values)
            has_shifted = (rule.beyond(values) & ~outliers).any(axis=0)
            self._shifted |= dict.fromkeys(names[j] for j in np.flatnonzero(has_shifted))
            values = np.where(outliers, np.nan, values)
            values[:, are_flat(values)] = np.nan
            for i, j in np.argwhere(outliers).tolist():
                self._outliers.add((names[j], self.sample.first + first + i - math.floor(moved[j])))
        scaling = Scaling.of(values, names)
        self._left_out |= dict.fromkeys(names[j] for j in np.flatnonzero(~scaling.varies))
        used = np.flatnonzero(scaling.varies)
        return Predictors(scaling.apply(values, used), [names[j] for j in used])

    def note_cleaning(self) -> None:
        """Say what was done to the predictors, once the forecasters have used them."""
        if not self._by_first_row:
            return
        if self._left_out:
            warn(
                "Left out where they are empty or all but constant in the window, or over "
                f"{STALE_YEARS} years out of date: {listing(self._left_out, 30)}.",
                code="predictors-left-out",
            )
        if moved := [self.dataset.grid.names[j] for j in np.flatnonzero(self._realigned.moved)]:
            warn(
                "Not known up to the origin, so used with that delay in training too: "
                f"{listing(moved)}.",
                code="predictors-late",
            )
        # The forecaster says itself what it makes of a target's latest value.
        latest = {(name, int(self.known[name].observed[-1])) for name in self.forms}
        if cells := sorted(self._outliers - latest, key=lambda cell: (-cell[1], cell[0])):
            warn(
                f"Set aside {counted(len(cells), 'outlier')} ({DEFINITION} window's median), "
                f"latest first: {cell_listing(self.sample.calendar, cells)}.",
                code="outliers-set-aside",
            )
        note_shifts(list(self._shifted))

    def pairs(self, stationary: Array, horizon: int) -> tuple[Array, Array, Array]:
        """Return the rows of the training pairs, their outcomes, and which of those are kept."""
        outcomes = shifted(stationary, -horizon)
        rows = self.sample.pair_rows(outcomes)
        require_pairs(len(rows))
        column = outcomes[rows, None]
        rule = OutlierRule.fit(column) if self.sample.outliers else OutlierRule.off(1)
        return rows, outcomes[rows], ~rule.cells(column)[:, 0]

    def problem(self, stationary: Array, horizon: int) -> Problem:
        """Return the data of a direct regression for the target's stationary values."""
        rows, outcomes, is_kept = self.pairs(stationary, horizon)
        sample, kept, own = self.sample, outcomes[is_kept], stationary[self.sample.start :]
        if sample.outliers:
            # A lag cannot be left out without losing its pair, so it is clipped instead.
            own = OutlierRule.fit(stationary[rows, None]).clipped(own[:, None])[:, 0]
        if kept.std() <= 2e-15 * abs(kept.mean()) or np.isnan(own).all():
            raise InputError("the target is constant in the window.")
        return Problem(
            predictors=self.predictors(int(rows[0])).required(),
            rows=rows[is_kept] - rows[0],
            outcome=kept,
            own=own,
            horizon=horizon,
            calendar=sample.calendar,
            first=sample.first + int(rows[0]),
            factors=sample.factors,
            lags=sample.lags,
        )


@dataclass(frozen=True)
class PathProblem:
    """What a forecaster is given: one target at one origin, and the steps to forecast."""

    window: Window
    target: Target
    steps: Array  # The answers rest on the stationary values of these steps, which are in order.
    memo: Memo = field(default_factory=Memo, init=False)

    @property
    def n_steps(self) -> int:
        return int(self.steps[-1])
