"""The model behind a nowcast, with the way in which its data was prepared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arguments import as_name
from ...core.arrays import Array
from ...data import cleaning
from ...data.calendars import Calendar
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.outliers import OutlierRule
from ...data.series import Series, names_by_label
from ...data.transforms import BY_THE_YEAR
from ...errors import InputError, listing, warn
from ...models import datasets
from ...models.fitted import FittedModel
from ...models.ptfa import PTFA, attach, fitted_model
from .average import Average
from .calibration import calibrated
from .distribution import Distribution
from .past_errors import past_errors
from .periods import Wanted
from .spread import ModelSpread
from .training import earliest_period, estimated_periods, links_periods, restated
from .units import Undoing

_FIRST_BUSINESS_YEAR = 261  # days, in the transformations of a file that does not say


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


@dataclass(frozen=True)
class NowcastModel:
    estimator: PTFA
    calendar: Calendar
    predictors: list[str]
    targets: list[str]
    prepared: dict[str, _Prepared]  # by series; empty for a model that no nowcast estimated
    rule: OutlierRule
    shares: Array  # (m, q) of the estimator and then its companions in the nowcast
    is_calibrated: bool  # whether the intervals follow past errors, or the model's own account

    @classmethod
    def of(cls, estimator: PTFA) -> "NowcastModel":
        """From a fitted estimator, which may have been loaded from a file."""
        fitted = fitted_model(estimator)
        calendar, names = fitted.schema.timing.calendar, fitted.schema.names
        if (
            not (links_periods(fitted) and calendar and names.x and names.y)
            or fitted.schema.n_controls
        ):
            raise InputError(
                "To nowcast, a model must have been fitted to dated, named series, with dynamics "
                "or aggregation and without controls. Save one with nowcast --save-model."
            )
        stored = fitted.preparation or {}
        prepared = {name: _Prepared(*entry) for name, entry in stored.get("series", {}).items()}
        bounds = stored.get("bounds")
        rule = OutlierRule.off(len(names.x + names.y)) if bounds is None else OutlierRule(bounds)
        return cls(
            estimator=estimator,
            calendar=calendar,
            predictors=names.x,
            targets=names.y,
            prepared=prepared,
            rule=rule,
            shares=stored.get("shares", np.ones((1, len(names.y)))),
            is_calibrated="shares" in stored,
        )

    @classmethod
    def remembering(
        cls, estimator: PTFA, dataset: Dataset, rule: OutlierRule, shares: Array | None
    ) -> "NowcastModel":
        """Have a newly fitted estimator keep how its data was prepared, also in its file.

        Without `shares` it stands alone, with its own intervals.
        """
        series = {
            s.name: _Prepared(s.calendar.code, s.code, s.group, s.is_stated, s.season).stored()
            for s in dataset.series
        }
        preparation: dict[str, object] = {"series": series, "bounds": rule.bounds}
        if any(len(entry) > 3 for entry in series.values()):
            preparation["needs_version"] = 2
        if any(s.calendar.kind == "B" and s.code in BY_THE_YEAR for s in dataset.series):
            preparation |= {"business_year": Calendar("B").per_year, "needs_version": 3}
        if shares is not None:
            preparation |= {"shares": shares, "needs_version": 3}
        attach(estimator, replace(fitted_model(estimator), preparation=preparation))
        return cls.of(estimator)

    @property
    def fitted(self) -> FittedModel:
        return fitted_model(self.estimator)

    @property
    def first_estimated(self) -> int:
        """The first period that the parameters were estimated on."""
        return estimated_periods(self.fitted)[0]

    @property
    def last_estimated(self) -> int:
        """The last period that the parameters were estimated on."""
        return estimated_periods(self.fitted)[-1]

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
        if frequency == "B":
            stored = self.fitted.preparation or {}
            item = item.but(year=stored.get("business_year", _FIRST_BUSINESS_YEAR))
        return item.averaged(Calendar(frequency))

    def dataset(self, known: SeriesByName, label: str) -> Dataset:
        """Another vintage, with the model's series, frequencies and transformations.

        `label` names that vintage in messages.
        """
        names = self.predictors + self.targets
        by_label = names_by_label(known)
        for name in names:  # a model file may have a series' label, or Unicode's other form
            own = by_label.get(as_name(name), as_name(name))
            if name not in known and own in known:
                known = dict(known)
                known[name] = known.pop(own).but(name=name)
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
        earliest = earliest_period(self.fitted)
        [start] = self.calendar.index(np.array([earliest]))
        dataset = Dataset.spanning(predictors, targets, self.calendar, noted_from=start)
        if moved := restated(self.fitted, dataset):
            warn(
                f"{label} differs throughout from what the model was estimated on for "
                f"{listing(moved)}, as after a new base or other units. Nowcasts and news that "
                "mix the two are unsound. Estimate the model again, or use growth rates."
            )
        return dataset.between(max(dataset.first, earliest), max(dataset.last, earliest))

    def infer(self, dataset: Dataset) -> Average:
        """Given all of the dataset but its lone outliers."""
        usable = cleaning.for_conditioning(dataset, self.rule)
        data = datasets.aligned(self.fitted, usable)
        members = (self.fitted, *self.fitted.companions)
        return Average(tuple(member.infer(data) for member in members), self.shares, usable)

    @cached_property
    def _spread(self) -> ModelSpread:
        return ModelSpread(self.fitted)

    def distribution(self, average: Average, wanted: Wanted) -> Distribution:
        """Of one nowcast, in the units of the answer."""
        target, undoing = wanted.target, Undoing.of(average.dataset, *wanted)
        mean = average.mean_of_sum(target, undoing.periods)
        positions = average.positions(undoing.periods)
        prediction = self._spread.around(mean, average.main, positions, target)
        if self.is_calibrated:
            prediction = calibrated(prediction, past_errors(average, target, undoing.periods))
        return Distribution(prediction, undoing)
