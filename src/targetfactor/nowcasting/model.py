"""The model behind a nowcast, with the way in which its data was prepared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..data import cleaning
from ..data.calendars import Calendar
from ..data.dataset import Dataset
from ..data.known import SeriesByName
from ..data.outliers import OutlierRule
from ..data.series import Series
from ..errors import InputError, listing, warn
from ..models import datasets
from ..models.fitted import FittedModel
from ..models.inference import Inference
from ..models.influence import target_covariances
from ..models.prediction import Interval, half_width, orthonormal, widened
from ..models.ptfa import PTFA, attach, fitted_model
from ..models.timeline import AlignedData
from .periods import Wanted
from .units import Undoing


class _Prepared(NamedTuple):
    """How one series was prepared. A model file has it as a list, in this order."""

    frequency: str
    code: str
    group: str
    is_stated: bool = True  # if not, the code was chosen, and a target is answered in levels
    season: Sequence[float] = ()

    def stored(self) -> list[object]:
        """The last two are left out at their defaults, so that earlier releases read the file."""
        if (self.is_stated or self.code == "1") and not self.season:
            return list(self[:3])
        return [*self[:4], list(self.season)]


def position_of(inference: Inference, dataset: Dataset, period: int) -> int:
    """Where one of the targets' own periods is among those that the inference predicts."""
    end = dataset.calendar.ends(dataset.targets[0].calendar, np.array([period]))[0]
    return int(np.flatnonzero(inference.data.target_rows == end - inference.data.first)[0])


def sum_over(inference: Inference, dataset: Dataset, target: int, periods: range) -> float:
    """The sum of a target's modelled means over some of its own periods."""
    positions = [position_of(inference, dataset, period) for period in periods]
    return float(inference.target_mean()[positions, target].sum())


@dataclass(frozen=True)
class NowcastModel:
    estimator: PTFA
    history: AlignedData
    calendar: Calendar
    predictors: list[str]
    targets: list[str]
    prepared: dict[str, _Prepared]  # by series; empty for a model that no nowcast estimated
    rule: OutlierRule

    @classmethod
    def of(cls, estimator: PTFA) -> "NowcastModel":
        """From a fitted estimator, which may have been loaded from a file."""
        fitted = fitted_model(estimator)
        calendar, names = fitted.schema.timing.calendar, fitted.schema.names
        if not (fitted.history and calendar and names.x and names.y) or fitted.schema.n_controls:
            raise InputError(
                "To nowcast, a model must have been fitted to dated, named series, with dynamics "
                "or aggregation and without controls. Save one with nowcast --save-model."
            )
        stored = fitted.preparation or {}
        prepared = {name: _Prepared(*entry) for name, entry in stored.get("series", {}).items()}
        bounds = stored.get("bounds")
        rule = OutlierRule.off(len(names.x + names.y)) if bounds is None else OutlierRule(bounds)
        return cls(estimator, fitted.history, calendar, names.x, names.y, prepared, rule)

    @classmethod
    def remembering(cls, estimator: PTFA, dataset: Dataset, rule: OutlierRule) -> "NowcastModel":
        """Have a newly fitted estimator keep how its data was prepared, also in its file."""
        series = {
            s.name: _Prepared(s.calendar.code, s.code, s.group, s.is_stated, s.season).stored()
            for s in dataset.series
        }
        preparation: dict[str, object] = {"series": series, "bounds": rule.bounds}
        if any(len(entry) > 3 for entry in series.values()):
            preparation["needs_version"] = 2
        attach(estimator, replace(fitted_model(estimator), preparation=preparation))
        return cls.of(estimator)

    @property
    def fitted(self) -> FittedModel:
        return fitted_model(self.estimator)

    @property
    def last_estimated(self) -> int:
        """The last period that the parameters were estimated on."""
        return self.history.first + int(self.fitted.training.rows[-1])

    def _conformed(self, name: str, known: SeriesByName, label: str) -> Series:
        """One of the model's series as it was prepared; empty if the vintage lacks it."""
        period = self.fitted.schema.timing.target_period if name in self.targets else None
        calendar = period if isinstance(period, Calendar) else self.calendar
        item = known.get(name) or Series(name, calendar, 0, np.empty(0), label)
        if name not in self.prepared:
            return item
        frequency, code, group, is_stated, season = self.prepared[name]
        item = item.but(
            code=code, group=item.group or group, is_stated=is_stated, season=tuple(season)
        )
        return item.averaged(Calendar(frequency))

    def dataset(self, known: SeriesByName, label: str) -> Dataset:
        """Another vintage, with the model's series, frequencies and transformations.

        `label` names that vintage in messages.
        """
        names = self.predictors + self.targets
        if not set(self.predictors) & set(known):
            raise InputError(f"{label} has none of the model's predictors ({listing(names, 4)}).")
        if absent := [name for name in names if name not in known]:
            warn(f"{label} lacks {listing(absent)}, which the model uses; taken as unobserved.")
        if extra := [name for name in known if name not in names]:
            warn(f"{label} has {listing(extra)}, which the model does not use.")
        recoded = [
            name
            for name, prepared in self.prepared.items()
            if name in known and known[name].code not in ("1", prepared.code)
        ]
        if recoded:
            warn(f"{label} transforms {listing(recoded)} differently; the model's way was used.")
        predictors = [self._conformed(name, known, label) for name in self.predictors]
        targets = [self._conformed(name, known, label) for name in self.targets]
        dataset = Dataset.spanning(predictors, targets, self.calendar)
        earliest = self.history.first
        return dataset.between(max(dataset.first, earliest), max(dataset.last, earliest))

    def infer(self, dataset: Dataset) -> Inference:
        """Given all of the dataset but its lone outliers."""
        usable = cleaning.for_conditioning(dataset, self.rule)
        return self.fitted.infer(datasets.aligned(self.fitted, usable))

    @cached_property
    def _in_sample(self) -> Inference:
        return self.fitted.infer(self.history)

    @cached_property
    def _noise_shares(self) -> Array:
        """(q,) each target's own noise variance over the one that it shares with the others."""
        if self.fitted.model.noise.per_series:
            return np.ones(len(self.targets))
        errors = self.history.Y[self.history.target_rows] - self._in_sample.target_common()
        squares = (errors / self.fitted.schema.y.scale) ** 2 + 1e-300
        return np.nanmean(squares, axis=0) / np.nanmean(squares)

    def interval(
        self, inference: Inference, dataset: Dataset, wanted: Wanted, level: float
    ) -> Interval:
        """In the units of the answer."""
        undoing = Undoing.of(dataset, *wanted)
        positions = [position_of(inference, dataset, period) for period in undoing.periods]
        return undoing.interval(self._of_sum(inference, positions, wanted.target, level))

    def _of_sum(
        self, inference: Inference, positions: list[int], target: int, level: float
    ) -> Interval:
        """Of one target, summed over the periods at those positions among the ones predicted.

        The model takes its loadings as known. Their error is that of a regression on the factors,
        so it grows when the factors stand far from anything in the training sample.
        """
        noise = inference.target_noise()[positions, target] * inference.schema.y.scale[target] ** 2
        variance = inference.target_cov()[positions, target, target].sum()
        variance += (self._noise_shares[target] - 1) * noise.sum()
        for i, position in enumerate(positions[1:], 1):
            variance += 2 * target_covariances(inference, position, target)[positions[:i]].sum()

        was_seen = ~np.isnan(self.history.Y[self.history.target_rows, target])
        past_factors = self._in_sample.target_factors.mean[was_seen]
        factors = inference.target_factors.mean[positions].mean(axis=0)
        basis = orthonormal(np.vstack([past_factors, factors]))
        residual_df = max(len(past_factors) - basis.shape[1], 2)
        mean, std, df = widened(
            mean=inference.target_mean()[positions, target].sum(),
            variance=variance * len(past_factors) / residual_df,
            leverage=len(positions) * (basis[-1] @ basis[-1]),
            residual_df=residual_df,
        )
        reach = std * float(half_width(min(df, inference.model.target_df), level))
        return Interval(mean, std, mean - reach, mean + reach)
