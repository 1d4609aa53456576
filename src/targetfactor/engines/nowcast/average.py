"""What the models behind a nowcast say about one dataset, each for itself and on average."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...data.dataset import Dataset
from ...models.analysis.influence import cell_influence
from ...models.inference import Inference
from ...models.layout.timeline import AlignedData


@dataclass(frozen=True)
class ModelAverage:
    """A weighted average of m models' nowcasts. The remaining weight goes to the sample mean.

    The weights are fixed, so the average is linear in the data, as each model is. Periods are the
    targets' own.
    """

    members: tuple[Inference, ...]  # the main model first
    shares: Array  # (m, q)
    dataset: Dataset  # as the models were given it
    errors_found: dict[tuple[int, range], Any] = field(default_factory=dict, repr=False)  # a cache
    _influences: dict[tuple[int, int], Array] = field(default_factory=dict, repr=False)

    @property
    def main(self) -> Inference:
        return self.members[0]

    def on(self, dataset: Dataset, data: AlignedData) -> "ModelAverage":
        """Return the average for other values in the same rows, with each cell weighed as here."""
        return ModelAverage(tuple(member.on(data) for member in self.members), self.shares, dataset)

    def positions(self, periods: range) -> list[int]:
        """Return the periods' positions among those that each model predicts."""
        data, calendar = self.main.data, self.dataset.calendar
        ends = calendar.ends(self.dataset.targets[0].calendar, np.array(periods, dtype=int))
        return [int(np.flatnonzero(data.target_rows == end - data.first)[0]) for end in ends]

    @property
    def sample_means(self) -> Array:
        """The mean of each series in the estimation sample."""
        return np.r_[self.main.schema.x.mean, self.main.schema.y.mean]

    def means(self, target: int, periods: range) -> Array:
        """Return the nowcast of a target's modelled value in each period."""
        positions, usual = self.positions(periods), self.main.schema.y.mean[target]
        each = np.array([member.target_mean()[positions, target] for member in self.members])
        return usual + self.shares[:, target] @ (each - usual)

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

    def influence_by_model(self, target: int, periods: range, weights: Array) -> Array:
        """Return the (m, T, p + q) effect of each cell, through each model, on a weighted sum."""
        return np.tensordot(weights, [self._influence_on(target, p) for p in periods], 1)

    def influence(self, target: int, periods: range) -> Array:
        """Return the (T, p + q) effect of each cell on the sum of these periods' nowcasts."""
        return self.influence_by_model(target, periods, np.ones(len(periods))).sum(axis=0)

    @property
    def deviations(self) -> Array:
        """Each cell's deviation from its series' sample mean, or zero if it is missing."""
        return np.nan_to_num(self.dataset.values - self.sample_means)
