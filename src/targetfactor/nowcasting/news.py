"""Splitting the change in a nowcast between two vintages, under one set of parameters.

Given which cells are observed, and how much each counts, a nowcast is linear in their values
(Bańbura and Modugno, 2014). The change is taken in exact steps: drop the cells that were
withdrawn, let the rest count as the new vintage has them count, revise them, and add the new ones.
Adding or dropping cells moves the nowcast by their weights times their surprises.
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import exprel

from ..core.arrays import Array
from ..data import cleaning
from ..data.calendars import labels
from ..data.dataset import Dataset
from ..errors import InputError
from ..models import datasets
from ..models.inference import Inference
from ..models.influence import cell_influence, expected_cells
from .model import NowcastModel, position_of, sum_over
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
    weights: Array  # of the new vintage's cells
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


def _expected(inference: Inference) -> Array:
    return expected_cells(inference)[inference.data.rows]


class News:
    """Both vintages must be on the same rows."""

    def __init__(self, model: NowcastModel, old: Dataset, new: Dataset) -> None:
        self.dataset, self.old_dataset = new, old
        usable_old = cleaning.for_conditioning(old, model.rule)
        usable_new = cleaning.for_conditioning(new, model.rule)
        self.old, self.new = usable_old.values, usable_new.values
        self.was, now = ~np.isnan(self.old), ~np.isnan(self.new)
        both = self.was & now
        self.withdrawn, self.released = self.was & ~now, now & ~self.was
        self.changed = both & (self.old != self.new)
        # Values that the outlier rule keeps out of the new vintage, and did not of the old.
        was_ignored = ~np.isnan(old.values) & ~self.was
        self.ignored = ~np.isnan(new.values) & ~now & ~was_ignored

        kept = datasets.aligned(model.fitted, usable_old.without(~both))
        revised = datasets.aligned(model.fitted, usable_new.without(~both))
        self.before, self.after = model.infer(old), model.infer(new)
        self.kept, self.revised = self.before.on(kept), self.after.on(revised)
        # Only a modifier can make a cell count differently from one vintage to the next.
        self.reweighted = self.after.on(kept) if model.fitted.model.modifiers else self.kept
        self.expected_withdrawn, self.expected = _expected(self.kept), _expected(self.revised)

    def _impacts(self, period: int, target: int) -> _Impacts:
        position = position_of(self.after, self.dataset, period)
        period_on_grid = self.after.data.target_periods[position]
        before, revised, after = (
            cell_influence(inference, period_on_grid, target)[inference.data.rows]
            for inference in (self.before, self.revised, self.after)
        )
        revisions = np.where(self.changed, revised * (self.new - self.old), 0.0)
        revisions -= np.where(self.withdrawn, before * (self.old - self.expected_withdrawn), 0.0)
        # A cell that the model leaves out has no weight, and perhaps no expected value.
        revisions[np.isnan(revisions)] = 0.0
        releases = np.where(self.released & (after != 0), after * (self.new - self.expected), 0.0)
        reweighting = (self.reweighted.target_mean() - self.kept.target_mean())[position, target]
        return _Impacts(releases, revisions, after, reweighting)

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
                expected=self.expected[i, j],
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
        undoing = Undoing.of(self.old_dataset, *wanted)
        return undoing.value(sum_over(self.before, self.dataset, wanted.target, undoing.periods))

    def items(self, wanted: Wanted) -> list[NewsItem]:
        """What moved one target in one period, largest first.

        A level that is modelled in changes moves with each change still unpublished, and with the
        published level that they start from. Through a log, all count at the same average slope.
        """
        target, series = wanted.target, self.dataset.targets[wanted.target]
        old, new = Undoing.of(self.old_dataset, *wanted), Undoing.of(self.dataset, *wanted)
        shared = min(old.periods, new.periods, key=len)
        by_period = [self._impacts(period, target) for period in shared]
        impacts = _Impacts._make(np.sum(each, axis=0) for each in zip(*by_period, strict=True))
        items = [
            item for j in range(len(self.dataset.series)) for item in self._of_series(j, impacts)
        ]
        if abs(impacts.of_reweighting) > 1e-10 * self.after.schema.y.scale[target]:
            impact = impacts.of_reweighting
            items.append(NewsItem(series.name, "reweighting", impact, series.group, cells=0))

        def start(undoing: Undoing, inference: Inference) -> float:
            earlier = range(undoing.periods[0], shared[0])
            return undoing.offset + sum_over(inference, self.dataset, target, earlier)

        if moved := start(new, self.after) - start(old, self.before):
            items.append(NewsItem(series.name, "level", moved, series.group))
        if new.in_logs:
            slope = self.previous_mean(wanted) * exprel(sum(item.impact for item in items))
            items = [replace(i, impact=slope * i.impact, weight=slope * i.weight) for i in items]
        return sorted(items, key=lambda item: -abs(item.impact))

    def table(self, wanted: list[Wanted]) -> pd.DataFrame:
        rows = []
        for each in wanted:
            series, period = self.dataset.targets[each.target], each.period
            keys = {"target": series.name, "period": series.calendar.index(np.array([period]))[0]}
            rows += [keys | vars(item) for item in self.items(each)]
        return pd.DataFrame(rows, columns=["target", "period", *(f.name for f in fields(NewsItem))])


def by_group(news: pd.DataFrame) -> pd.DataFrame:
    named = news.assign(group=news["group"].replace("", "Ungrouped"))
    return named.groupby(["target", "period", "group"], as_index=False, sort=False)["impact"].sum()
