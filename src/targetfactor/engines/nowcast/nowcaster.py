"""A fitted dynamic model applied to one vintage: the path that it gives each target."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data import crises
from ...data.dataset import Dataset
from ...data.series import Series, interpolated
from ...data.units import Units, levels_from
from ...errors import InputError
from ...models.analysis.influence import target_covariances
from ...paths.path import MEAN, OWN_PAST, Parts, Path, PathFunction, Scale, effects_at
from ...paths.target import Target
from ...paths.units import Conversion
from .average import ModelAverage
from .calibration import past_errors
from .model import NowcastModel

# A long path has its spread calibrated at this many steps and interpolated in between, since each
# calibration takes a pass of the smoother for every step before it.
_MOST_CALIBRATED = 8


class ModelledAnswer(NamedTuple):
    """One answer, as a function of the target's modelled values in some periods."""

    periods: range
    function: PathFunction

    def __call__(self, values: Array) -> float:
        return float(self.function(values[:, None])[0, 0])


@dataclass(frozen=True)
class Nowcaster:
    """A model and a dataset that was prepared for it. Periods are the targets' own."""

    model: NowcastModel
    dataset: Dataset
    _with_other_rows: dict[tuple[int, int], "Nowcaster"] = field(default_factory=dict)

    def between(self, first: int, last: int) -> "Nowcaster":
        """Return it with other rows. What has been inferred for those before is kept."""
        if (first, last) == (self.dataset.first, self.dataset.last):
            return self
        if (first, last) not in self._with_other_rows:
            other = Nowcaster(self.model, self.dataset.between(first, last))
            self._with_other_rows[first, last] = other
        return self._with_other_rows[first, last]

    def through(self, period: int) -> "Nowcaster":
        """Return it with rows to the end of that period, and of every published one."""
        dataset = self.dataset
        latest = max([period, *(int(p) for item in dataset.targets for p in item.observed[-1:])])
        [last] = dataset.calendar.ends(dataset.targets[0].calendar, np.array([latest]))
        return self.between(dataset.first, max(dataset.last, int(last)))

    @cached_property
    def average(self) -> ModelAverage:
        return self.model.infer(self.dataset)

    def position(self, name: str) -> int:
        """Return a target's position among the model's targets."""
        return self.model.targets.index(name)

    def _modelled(self, target: Target) -> Series:
        return self.dataset.targets[self.position(target.name)]

    def note_crisis(self, period: int) -> crises.Crisis | None:
        """Warn if the data for that period is unlike the predictors' past."""
        return crises.note_crisis(self.dataset, self.dataset.targets[0], period)

    def _levels(self, target: Target, values: Array) -> Array:
        """Return the levels that follow the target's own, for (S, N) transformed values."""
        modelled = self._modelled(target)
        per_year = modelled.year or modelled.calendar.per_year
        return levels_from(values, modelled.code, interpolated(target.known), per_year)

    def answer(
        self, target: Target, units: Units, period: int, base: int | None = None
    ) -> ModelledAnswer:
        """Return the answer for one period as a function of the modelled values, without bounds.

        Any growth runs from the period `base`, if that is after the latest published one.
        """
        modelled = self._modelled(target)
        if units.code == modelled.code and not units.is_growth:
            season = modelled.season_in(np.array(period))
            return ModelledAnswer(range(period, period + 1), lambda values: values + season)
        periods = range(target.latest_period + 1, period + 1)
        seasons = modelled.season_in(np.array(periods))[:, None]
        conversion = Conversion.of(target, units, np.array([period])).with_growth_from(base)
        return ModelledAnswer(periods, lambda z: conversion(self._levels(target, z + seasons)))

    def _correlation_root(self, j: int, periods: range, sums: Array) -> Array:
        """Return the Cholesky factor of the correlation of these sums of modelled values."""
        main, positions = self.average.main, self.average.positions(periods)
        cov = np.array([target_covariances(main, at, j)[positions] for at in positions])
        np.fill_diagonal(cov, main.target_cov()[positions, j, j])
        cov = sums @ cov @ sums.T
        sizes = np.sqrt(cov.diagonal())
        return np.linalg.cholesky(cov / np.outer(sizes, sizes) + 1e-14 * np.eye(len(cov)))

    def _moves(self, j: int, periods: range) -> dict[str, Array]:
        """Split the modelled values: each series gives its weights times its deviations."""
        average = self.average
        influences = (average.influence(j, range(period, period + 1)) for period in periods)
        by_series = np.array([(each * average.deviations).sum(axis=0) for each in influences])
        moves = dict(zip(self.dataset.grid.names, by_series.T, strict=True))
        moves[OWN_PAST] = moves.pop(self.model.targets[j])
        return moves | {MEAN: average.means(j, periods) - by_series.sum(axis=1)}

    def path(self, target: Target, n_steps: int, calibrated: Array | None = None) -> Path:
        """Return the target's path under its stated transformation or, without one, in levels.

        `calibrated` are the steps whose spread must be exact. The last step is always among them.
        """
        periods = range(target.latest_period + 1, target.latest_period + 1 + n_steps)
        if (longer := self.through(periods[-1])) is not self:
            return longer.path(target, n_steps, calibrated)
        j, modelled, dataset = self.position(target.name), self._modelled(target), self.dataset
        if periods[0] < modelled.calendar.holding(dataset.calendar, np.array([dataset.first]))[0]:
            raise InputError(f"{target.name} has no level in the sample to start from.")
        # A target that is modelled in changes, though nobody asked for those, is added up again.
        is_summed = not modelled.is_stated and modelled.code != "1"
        scale = Scale(power=0 if is_summed and modelled.transform.relative else 1)
        sums = np.tri(n_steps) if is_summed else np.eye(n_steps)
        start = np.full(n_steps, scale.modelled(target.known[-1]) if is_summed else 0.0)
        seasons = modelled.season_in(np.array(periods))

        if calibrated is None:
            calibrated = np.linspace(n_steps, 1, min(n_steps, _MOST_CALIBRATED))[::-1].astype(int)
        spans = (periods[0 if is_summed else step - 1 : step] for step in calibrated)
        _, stds, dfs = np.array([self.model.prediction(self.average, j, s) for s in spans]).T

        def parts() -> Parts:
            moves = self._moves(j, periods)
            moves[MEAN] = moves[MEAN] + seasons
            if modelled.transform.differences:
                return Parts(start, OWN_PAST, {name: sums @ z for name, z in moves.items()})
            return Parts(moves.pop(MEAN), MEAN, moves)

        steps = np.arange(1, n_steps + 1)
        return Path(
            scale=scale,
            mean=start + sums @ (self.average.means(j, periods) + seasons),
            std=np.sqrt(np.interp(steps, calibrated, stds**2)),
            df=np.interp(steps, calibrated, dfs),
            find_correlation_root=lambda: self._correlation_root(j, periods, sums),
            find_parts=parts,
        )

    def in_levels(self, path: Path, target: Target, scale: Scale | None = None) -> Path:
        """Return a path that `path` gave as one of levels, by default on the nearest scale."""
        is_stated = self._modelled(target).is_stated
        scale = scale or (target.scale if is_stated else path.scale)
        if not is_stated and scale.power == path.scale.power:
            return replace(path, scale=scale)

        def rescaled(x: Array) -> Array:
            return scale.modelled(self._levels(target, x) if is_stated else path.scale.smooth(x))

        if not np.isfinite(rescaled(path.mean[:, None])).all():
            raise InputError(f"the nowcast of {target.name} gives no level to carry on from.")
        return path.mapped(rescaled, scale)

    def level_path(self, target: Target, n_steps: int, scale: Scale) -> Path:
        """Return the path of the target's levels on that scale."""
        return self.in_levels(self.path(target, n_steps), target, scale)

    def past_errors(self, target: Target, n_steps: int, scale: Scale) -> Array:
        """Return the (S, n) errors of the nowcast's formula for the target's level on that scale.

        Column j is for the same ragged edge j periods earlier. It is NaN where the outcome is not
        known.
        """
        periods = range(target.latest_period + 1, target.latest_period + 1 + n_steps)
        j, average = self.position(target.name), self.through(periods[-1]).average
        by_step = [past_errors(average, j, range(p, p + 1)).errors for p in periods]
        errors = np.array([each[: len(by_step[0])] for each in by_step])
        values = average.means(j, periods) + self._modelled(target).season_in(np.array(periods))
        unit = average.main.schema.y.scale[j]

        def on_scale(z: Array) -> Array:
            return scale.modelled(self._levels(target, z))

        slopes = effects_at(on_scale, values, unit * np.eye(n_steps)) / unit
        is_unknown = np.isnan(errors).cumsum(axis=0) > 0
        return np.where(is_unknown, np.nan, slopes @ np.nan_to_num(errors))
