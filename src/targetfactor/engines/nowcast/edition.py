"""One model's nowcasts from one vintage."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...data.dataset import Dataset
from ...data.panel import on_grid
from .average import Average
from .distribution import Distribution
from .experience import caution
from .model import NowcastModel
from .periods import Periods, Wanted, last_row_needed
from .units import as_answered


@dataclass(frozen=True)
class Edition:
    model: NowcastModel
    dataset: Dataset  # with rows to the end of the last period wanted
    periods: Periods

    @classmethod
    def of(cls, model: NowcastModel, dataset: Dataset, periods: Periods) -> "Edition":
        last = last_row_needed(dataset, [each.period for each in periods.wanted])
        return cls(model, dataset.between(dataset.first, last), periods)

    def between(self, first: int, last: int) -> "Edition":
        """With rows for other periods. What has been inferred is kept if they are the same."""
        if (first, last) == (self.dataset.first, self.dataset.last):
            return self
        return replace(self, dataset=self.dataset.between(first, last))

    @cached_property
    def average(self) -> Average:
        return self.model.infer(self.dataset)

    @cached_property
    def distributions(self) -> dict[Wanted, Distribution]:
        return {each: self.model.distribution(self.average, each) for each in self.periods.wanted}

    def period(self, ordinal: int) -> pd.Period:
        """One of the targets' periods, as the tables have it."""
        return self.dataset.targets[0].calendar.index(np.array([ordinal]))[0]

    def keys(self, wanted: Wanted) -> dict[str, Any]:
        """The columns that start a row of any table."""
        name = self.dataset.targets[wanted.target].name
        return {"target": name, "period": self.period(wanted.period)}

    def table(
        self, rows: Iterable[tuple[Wanted, dict[str, Any]]], columns: Sequence[str]
    ) -> pd.DataFrame:
        """With each row after its keys."""
        whole = [self.keys(wanted) | row for wanted, row in rows]
        return pd.DataFrame(whole, columns=["target", "period", *columns])

    def nowcasts(self, level: float, previous_means: dict[Wanted, float] | None) -> pd.DataFrame:
        rows = []
        for wanted, distribution in self.distributions.items():
            row: dict[str, Any] = distribution.interval(level)._asdict()
            if previous_means is not None:
                row["previous_mean"] = previous_means.get(wanted, np.nan)
            row["units"] = as_answered(self.dataset, wanted.target).transform.description
            rows.append((wanted, row))
        return self.table(rows, list(rows[0][1]))

    def caution(self, period: int) -> str | None:
        """A sentence, if the data for that period is far outside the model's experience."""
        return caution(self.dataset, period)

    def past(self) -> pd.DataFrame:
        """The targets, in the units of their nowcasts."""
        dataset = self.dataset
        targets = [as_answered(dataset, j) for j in range(dataset.n_targets)]
        rows = np.array([dataset.first, dataset.last])
        first, last = targets[0].calendar.holding(dataset.calendar, rows)
        return on_grid(targets, targets[0].calendar, first, last).frame()
