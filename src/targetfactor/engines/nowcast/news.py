"""Splitting the change in a nowcast between two vintages, under one set of parameters.

Given which cells are observed, and how much each counts, a nowcast is linear in their values
(Bańbura and Modugno, 2014). The change is taken in exact steps: drop the cells that were
withdrawn, let the rest count as the new vintage has them count, revise them, and add the new ones.
Adding or dropping cells moves the nowcast by their weights times their surprises. An average
of models moves by the average of that.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import labels
from ...data.dataset import Dataset
from ...errors import InputError
from ...models import datasets
from ...models.influence import expected_cells
from .average import Average
from .edition import Edition
from .periods import Wanted
from .units import Undoing


@dataclass(frozen=True)
class NewsItem:
    """A row of the news, for one target and period."""

    series: str
    kind: str
    impact: float
    group: str
    reference: str = ""  # the period of a single value
    expected: float = np.nan
    actual: float = np.nan
    weight: float = np.nan
    cells: int = 1


class _Impacts(NamedTuple):
    """On one nowcast. The arrays are (T, p + q)."""

    of_releases: Array
    of_revisions: Array  # withdrawals included
    weights: Array  # of the released cells: their impacts over their surprises
    expected: Array  # of those cells
    of_reweighting: float


def require_order(old: Dataset, new: Dataset) -> None:
    ahead = [
        np.sign(b.observed[-1] - a.observed[-1])
        for a, b in zip(old.series, new.series, strict=True)
        if len(a.observed) and len(b.observed)
    ]
    if sum(ahead) < 0:
        raise InputError(
            f"The vintages are in the wrong order: the previous one has newer values for "
            f"{ahead.count(-1)} series. Swap the two."
        )


def _expected(average: Average) -> Array:
    """(m, T, p + q) by each model."""
    return np.array([expected_cells(each)[each.data.rows] for each in average.members])


def _pooled(weights: Array, expected: Array, actual: Array) -> tuple[Array, Array, Array]:
    """From the (m, T, p + q) weights and expected values of m models: impacts, and one of each.

    A model's expectation counts by the size of its weight. Where all weights have one sign, their
    sum times the pooled surprise is then the impact. Elsewhere the weight is set so that it is.
    """
    # A cell that the models leave out has no weight, and perhaps no expected value.
    impacts = np.where(weights != 0, weights * (actual - expected), 0.0).sum(axis=0)
    sizes = np.abs(weights) + ~weights.any(axis=0)
    pooled = (sizes * expected).sum(axis=0) / sizes.sum(axis=0)
    is_mixed = (weights > 0).any(axis=0) & (weights < 0).any(axis=0) & (actual != pooled)
    weight = np.divide(impacts, actual - pooled, out=weights.sum(axis=0), where=is_mixed)
    return impacts, weight, pooled


def _mean(average: Average, wanted: Wanted) -> float:
    undoing = Undoing.of(average.dataset, *wanted)
    return undoing.value(average.mean_of_sum(wanted.target, undoing.periods))


class News:
    """Both editions must be one model's, and on the same rows."""

    def __init__(self, old: Edition, new: Edition) -> None:
        self.dataset, self.old_dataset = new.dataset, old.dataset
        self.before, self.after = old.average, new.average
        usable_old, usable_new = self.before.dataset, self.after.dataset
        self.old, self.new = usable_old.values, usable_new.values
        self.was, now = ~np.isnan(self.old), ~np.isnan(self.new)
        both = self.was & now
        self.withdrawn, self.released = self.was & ~now, now & ~self.was
        self.changed = both & (self.old != self.new)
        # Values that the outlier rule keeps out of the new vintage, and did not of the old.
        was_ignored = ~np.isnan(old.dataset.values) & ~self.was
        self.ignored = ~np.isnan(new.dataset.values) & ~now & ~was_ignored

        def on(average: Average, dataset: Dataset) -> Average:
            return average.on(dataset, datasets.aligned(new.model.fitted, dataset))

        self.kept = on(self.before, usable_old.without(~both))
        self.revised = on(self.after, usable_new.without(~both))
        # Only a modifier can make a cell count differently from one vintage to the next.
        self.reweighted = self.kept
        if any(member.model.modifiers for member in self.after.members):
            self.reweighted = on(self.after, self.kept.dataset)
        self.expected = _expected(self.revised)

    def _impacts(self, target: int, periods: range) -> _Impacts:
        revised = self.revised.influence(target, periods)
        revisions = np.where(self.changed, revised * (self.new - self.old), 0.0)
        if self.withdrawn.any():
            before = self.before.influence_by_model(target, periods)
            of_withdrawals, _, _ = _pooled(before, _expected(self.kept), self.old)
            revisions -= np.where(self.withdrawn, of_withdrawals, 0.0)
        after = self.after.influence_by_model(target, periods)
        releases, weights, expected = _pooled(after, self.expected, self.new)
        reweighting = self.reweighted.mean_of_sum(target, periods)
        reweighting -= self.kept.mean_of_sum(target, periods)
        releases = np.where(self.released, releases, 0.0)
        return _Impacts(releases, revisions, weights, expected, reweighting)

    def _single_values(self, kind: str, rows: Array, j: int, impacts: _Impacts) -> list[NewsItem]:
        if not len(rows):
            return []
        series, dataset = self.dataset.series[j], self.dataset
        periods = series.calendar.holding(dataset.calendar, dataset.first + rows)
        return [
            NewsItem(
                series=series.name,
                kind=kind,
                impact=impacts.of_releases[i, j],
                group=series.group,
                reference=reference,
                expected=impacts.expected[i, j],
                actual=dataset.values[i, j],
                weight=impacts.weights[i, j],
            )
            for i, reference in zip(rows, labels(series.calendar.index(periods)), strict=True)
        ]

    def _of_series(self, j: int, impacts: _Impacts) -> list[NewsItem]:
        series, released = self.dataset.series[j], np.flatnonzero(self.released[:, j])
        if len(released) and not self.was[:, j].any():
            total = impacts.of_releases[:, j].sum()
            items = [NewsItem(series.name, "added", total, series.group, cells=len(released))]
        else:
            items = self._single_values("release", released, j, impacts)
        if count := int((self.changed[:, j] | self.withdrawn[:, j]).sum()):
            total = impacts.of_revisions[:, j].sum()
            items.append(NewsItem(series.name, "revision", total, series.group, cells=count))
        return items + self._single_values(
            "outlier", np.flatnonzero(self.ignored[:, j]), j, impacts
        )

    def previous_mean(self, wanted: Wanted) -> float:
        return _mean(self.before, wanted)

    def new_mean(self, wanted: Wanted) -> float:
        return _mean(self.after, wanted)

    def items(self, wanted: Wanted) -> list[NewsItem]:
        """What moved one target in one period.

        A level that is modelled in changes moves with each change still unpublished, and with the
        published level that they start from. Through a log, all count at the same average slope.
        """
        target, series = wanted.target, self.dataset.targets[wanted.target]
        old, new = Undoing.of(self.old_dataset, *wanted), Undoing.of(self.dataset, *wanted)
        shared = min(old.periods, new.periods, key=len)
        impacts = self._impacts(target, shared)
        items = [
            item for j in range(len(self.dataset.series)) for item in self._of_series(j, impacts)
        ]
        if abs(impacts.of_reweighting) > 1e-10 * self.after.main.schema.y.scale[target]:
            impact = impacts.of_reweighting
            items.append(NewsItem(series.name, "reweighting", impact, series.group, cells=0))

        def start(undoing: Undoing, average: Average) -> float:
            earlier = range(undoing.periods[0], shared[0])
            return undoing.offset + average.mean_of_sum(target, earlier)

        if moved := start(new, self.after) - start(old, self.before):
            items.append(NewsItem(series.name, "level", moved, series.group))
        previous_total = self.before.mean_of_sum(target, old.periods)
        slope = old.slope(previous_total, sum(item.impact for item in items))
        return [replace(i, impact=slope * i.impact, weight=slope * i.weight) for i in items]
