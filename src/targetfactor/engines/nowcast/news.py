"""Splitting the change in a nowcast between two vintages, under one set of parameters.

Given which cells are observed, and how much each counts, a nowcast is linear in their values
(Bańbura and Modugno, 2014). The change is taken in exact steps: drop the cells that were
withdrawn, let the rest count as the new vintage has them count, revise them, and add the new ones.
Adding or dropping cells moves the nowcast by their weights times their surprises. An average
of models moves by the average of that.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import labels
from ...data.dataset import Dataset
from ...errors import InputError
from ...models import datasets
from ...models.analysis.influence import expected_cells
from ...paths.path import average_effects
from .average import ModelAverage
from .nowcaster import ModelledAnswer, Nowcaster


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

    def at_weight(self, share: float) -> "NewsItem":
        """Return the item if the model has that weight in the answer. A level counts whole."""
        share = 1.0 if self.kind == "level" else share
        return replace(self, impact=share * self.impact, weight=share * self.weight)


def merged(items: Iterable[NewsItem]) -> list[NewsItem]:
    """Make one item of those that several models give for the same value or revision."""
    by_key = defaultdict(list)
    for item in items:
        by_key[item.series, item.kind, item.reference, str(item.actual)].append(item)
    found = []
    for first, *others in by_key.values():
        impacts, weights, expected = np.array(
            [(each.impact, each.weight, each.expected) for each in (first, *others)]
        ).T
        item = replace(first, impact=float(impacts.sum()))
        if first.kind == "release":
            _, weight, pooled = _pooled(
                weights[:, None], expected[:, None], np.array([first.actual])
            )
            item = replace(item, weight=float(weight[0]), expected=float(pooled[0]))
        found.append(item)
    return found


class _Impacts(NamedTuple):
    """The impacts of all cells on one nowcast. The arrays are (T, p + q)."""

    of_releases: Array
    of_revisions: Array  # withdrawals included
    weights: Array  # of the released cells: their impacts over their surprises
    expected: Array  # of those cells
    of_reweighting: float


def require_order(old: Dataset, new: Dataset) -> None:
    """Refuse a previous vintage that is the later of the two."""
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


def _expected(average: ModelAverage) -> Array:
    """Return the (m, T, p + q) value that each model expects of each cell."""
    return np.array([expected_cells(each)[each.data.rows] for each in average.members])


def _pooled(weights: Array, expected: Array, actual: Array) -> tuple[Array, Array, Array]:
    """Pool m models' weights and expected values. Return the impacts, weights and expectations.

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


class News:
    """The news between two vintages. Both must be under one model, and on the same rows."""

    def __init__(self, old: Nowcaster, new: Nowcaster) -> None:
        self.dataset = new.dataset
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

        def on(average: ModelAverage, dataset: Dataset) -> ModelAverage:
            return average.on(dataset, datasets.aligned(new.model.fitted, dataset))

        self.kept = on(self.before, usable_old.without(~both))
        self.revised = on(self.after, usable_new.without(~both))
        # Only a modifier can make a cell count differently from one vintage to the next.
        self.reweighted = self.kept
        if any(member.model.modifiers for member in self.after.members):
            self.reweighted = on(self.after, self.kept.dataset)
        self.expected = _expected(self.revised)

    def _impacts(self, target: int, periods: range, slopes: Array) -> _Impacts:
        """Return the impacts on a sum of the modelled values, weighted by the slopes."""
        revised = self.revised.influence_by_model(target, periods, slopes).sum(axis=0)
        revisions = np.where(self.changed, revised * (self.new - self.old), 0.0)
        if self.withdrawn.any():
            before = self.before.influence_by_model(target, periods, slopes)
            of_withdrawals, _, _ = _pooled(before, _expected(self.kept), self.old)
            revisions -= np.where(self.withdrawn, of_withdrawals, 0.0)
        after = self.after.influence_by_model(target, periods, slopes)
        releases, weights, expected = _pooled(after, self.expected, self.new)
        reweighting = self.reweighted.means(target, periods) - self.kept.means(target, periods)
        releases = np.where(self.released, releases, 0.0)
        return _Impacts(releases, revisions, weights, expected, float(slopes @ reweighting))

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

    def items(self, target: int, old: ModelledAnswer, new: ModelledAnswer) -> list[NewsItem]:
        """Return what moved one answer of the dynamic model, from its `old` form to its `new`.

        A level moves with each change that is still unpublished, and with the published levels
        that those start from. Where the units bend, all news counts at the average slope.
        """
        series, unit = self.dataset.targets[target], self.after.main.schema.y.scale[target]
        shared = min(old.periods, new.periods, key=len)
        before, after = (
            self.before.means(target, old.periods),
            self.after.means(target, new.periods),
        )
        start = np.r_[after[: -len(shared)], before[-len(shared) :]]
        slopes = average_effects(new.function, start, after, unit * np.eye(len(after)))[0] / unit
        if abs(moved := slopes @ (after - start)) > 1e-6 * unit * np.abs(slopes).sum():
            slopes *= (new(after) - new(start)) / moved  # This removes the slopes' rounding.
        impacts = self._impacts(target, shared, slopes[-len(shared) :])
        items = [
            item for j in range(len(self.dataset.series)) for item in self._of_series(j, impacts)
        ]
        if abs(impact := impacts.of_reweighting) > 1e-10 * unit * np.abs(slopes).sum():
            items.append(NewsItem(series.name, "reweighting", impact, series.group, cells=0))
        if impact := new(start) - old(before):
            items.append(NewsItem(series.name, "level", impact, series.group))
        return items
