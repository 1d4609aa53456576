"""What the models behind a nowcast say about one dataset, each for itself and on average."""

from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Array
from ...data.dataset import Dataset
from ...models.inference import Inference
from ...models.influence import cell_influence
from ...models.timeline import AlignedData


@dataclass(frozen=True)
class Average:
    """Of m models with fixed shares. What the shares leave of one goes to the target's mean.

    So it is linear in the data, as each model is. Periods are the targets' own.
    """

    members: tuple[Inference, ...]  # the main model first
    shares: Array  # (m, q)
    dataset: Dataset  # as the models were given it
    _influences: dict[tuple[int, int], Array] = field(default_factory=dict, repr=False)

    @property
    def main(self) -> Inference:
        return self.members[0]

    def on(self, dataset: Dataset, data: AlignedData) -> "Average":
        """For other values in the same rows, with every period and cell weighed as here."""
        return Average(tuple(member.on(data) for member in self.members), self.shares, dataset)

    def positions(self, periods: range) -> list[int]:
        """Where the periods are among those that each model predicts."""
        data, calendar = self.main.data, self.dataset.calendar
        ends = calendar.ends(self.dataset.targets[0].calendar, np.array(periods, dtype=int))
        return [int(np.flatnonzero(data.target_rows == end - data.first)[0]) for end in ends]

    @property
    def sample_means(self) -> Array:
        """(p + q,) in the estimation sample."""
        return np.r_[self.main.schema.x.mean, self.main.schema.y.mean]

    def mean_of_sum(self, target: int, periods: range) -> float:
        """The nowcast of a target's modelled values, summed over the periods."""
        positions, usual = self.positions(periods), len(periods) * self.main.schema.y.mean[target]
        each = np.array([member.target_mean()[positions, target].sum() for member in self.members])
        return float(usual + self.shares[:, target] @ (each - usual))

    def _influence_on(self, target: int, period: int) -> Array:
        if (target, period) not in self._influences:
            data = self.main.data
            [on_grid] = data.target_periods[self.positions(range(period, period + 1))]
            self._influences[target, period] = np.array(
                [
                    share * cell_influence(member, on_grid, target)[data.rows]
                    for share, member in zip(self.shares[:, target], self.members, strict=True)
                ]
            )
        return self._influences[target, period]

    def influence_by_model(self, target: int, periods: range) -> Array:
        """(m, T, p + q) the part of `influence` that goes through each model."""
        return np.sum([self._influence_on(target, period) for period in periods], axis=0)

    def influence(self, target: int, periods: range) -> Array:
        """(T, p + q) the change in `mean_of_sum` for a unit change in each cell."""
        return self.influence_by_model(target, periods).sum(axis=0)

    @property
    def deviations(self) -> Array:
        """(T, p + q) of the cells from their sample means; zero where they are missing."""
        return np.nan_to_num(self.dataset.values - self.sample_means)
