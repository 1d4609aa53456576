"""Splitting the change in a nowcast between two vintages, under one set of parameters.

Given which cells are observed, a nowcast is linear in their values. The change is taken in three
exact steps: drop the cells that were withdrawn, revise those that remain, add the new ones.
Adding or dropping cells moves the nowcast by their weights times their surprises.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..data.calendars import labels
from ..errors import InputError
from ..models.influence import cell_influence, expected_cells
from .desk import Desk, target_position
from .mixed import Arranged

DETAILS = ["reference", "expected", "actual", "weight"]  # of a release
COLUMNS = ["target", "period", "series", "kind", "impact", "group", *DETAILS, "cells"]


def check_order(old: Arranged, new: Arranged) -> None:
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


class News:
    """Both vintages must be on the same rows."""

    def __init__(self, desk: Desk, old: Arranged, new: Arranged) -> None:
        self.data, self.old, self.new = new, old.usable(desk.bounds), new.usable(desk.bounds)
        self.was, self.now = ~np.isnan(self.old), ~np.isnan(self.new)
        both = self.was & self.now
        self.before, kept, self.revised, self.after = (
            desk.infer(new, values)
            for values in (
                self.old,
                np.where(both, self.old, np.nan),
                np.where(both, self.new, np.nan),
                self.new,
            )
        )
        self.before, kept, self.revised = (
            self.after.on(found.data) for found in (self.before, kept, self.revised)
        )
        self.expected = (
            expected_cells(kept)[kept.data.rows],
            expected_cells(self.revised)[kept.data.rows],
        )

    def rows(self, period: int, target: int) -> list[list[Any]]:
        position = self.after.data.target_periods[target_position(self.after, self.data, period)]
        before, revised, after = (
            cell_influence(found, position, target)[found.data.rows]
            for found in (self.before, self.revised, self.after)
        )
        changed = self.was & self.now & (self.old != self.new)
        withdrawn, released = self.was & ~self.now, self.now & ~self.was
        revision = np.where(changed, revised * (self.new - self.old), 0.0)
        revision -= np.where(withdrawn, before * (self.old - self.expected[0]), 0.0)
        # A cell that the model leaves out has no weight, and perhaps no expected value.
        impact = np.where(released & (after != 0), after * (self.new - self.expected[1]), 0.0)
        revision[np.isnan(revision)] = 0.0

        own, grid = self.data.targets[target], self.data.grid
        head, blank = [own.name, own.calendar.index(np.array([period]))[0]], ["", *[np.nan] * 3]
        rows: list[list[Any]] = []
        for j, item in enumerate(self.data.series):
            found, new = [], np.flatnonzero(released[:, j])
            if len(new) and not self.was[:, j].any():
                found.append(("added", impact[:, j].sum(), blank, len(new)))
            elif len(new):
                periods = item.calendar.holding(grid.calendar, grid.first + new)
                for i, reference in zip(new, labels(item.calendar.index(periods)), strict=True):
                    details = [reference, self.expected[1][i, j], self.new[i, j], after[i, j]]
                    found.append(("release", impact[i, j], details, 1))
            if count := int((changed[:, j] | withdrawn[:, j]).sum()):
                found.append(("revision", revision[:, j].sum(), blank, count))
            for kind, size, details, cells in found:
                rows.append([*head, item.name, kind, size, item.group, *details, cells])
        return sorted(rows, key=lambda row: -abs(row[4]))


def by_group(news: pd.DataFrame) -> pd.DataFrame:
    named = news.assign(group=news["group"].replace("", "Ungrouped"))
    return named.groupby(["target", "period", "group"], as_index=False, sort=False)["impact"].sum()
