"""The model behind a nowcast, with the way in which its data was prepared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...arguments import as_name, as_names
from ...data import cleaning
from ...data.calendars import Calendar
from ...data.dataset import Dataset
from ...data.forms.calendar import SEASONS, Effects
from ...data.known import SeriesByName
from ...data.outliers import OutlierRule
from ...data.series import Series, names_by_label
from ...data.totals import Totals
from ...data.units import compounded
from ...errors import InputError, listing, warn
from ...models import datasets
from ...models.fitted import FittedModel
from ...models.prediction import Prediction
from ...models.ptfa import PTFA, attach, estimator_for, fitted_model
from ..windows.sample import ModelOptions
from .average import ModelAverage
from .calibration import calibrated, past_errors
from .training import earliest_period, estimated_periods, links_periods, own_prediction, restated

_FIRST_BUSINESS_YEAR = 261  # A model file that does not say has so many business days a year.


class _Preparation(NamedTuple):
    """How one series was prepared. A model file has this as a list, in this order."""

    frequency: str
    code: str
    group: str
    is_stated: bool = True  # If not, the code was chosen, and a target is answered in levels.
    season: Sequence[float] = ()  # Period t has item t % length.
    effects: Effects | None = None  # The other calendar effects.
    restart: int | None = None
    published_as: str = ""

    @classmethod
    def of(cls, item: Series, frequency: str) -> "_Preparation":
        effects = {name: list(coef) for name, coef in item.season.items()}
        chosen = item.is_stated, effects.pop(SEASONS, []), effects, item.restart
        return cls(frequency, item.code, item.group, *chosen, item.published_as)

    def applied_to(self, item: Series) -> Series:
        season = {**({SEASONS: self.season} if len(self.season) else {}), **(self.effects or {})}
        item = item.but(code=self.code, season=season, restart=self.restart)
        return item.averaged(Calendar(self.frequency))


@dataclass(frozen=True)
class NowcastModel:
    """A fitted estimator, with all that is needed to apply it to another vintage."""

    estimator: PTFA
    calendar: Calendar
    predictors: list[str]
    targets: list[str]
    stored: dict[str, Any]  # It is empty for a model that no nowcast estimated.

    @classmethod
    def of(cls, estimator: PTFA) -> "NowcastModel":
        """Wrap a fitted estimator, which may have been loaded from a file."""
        fitted = fitted_model(estimator)
        calendar, names = fitted.schema.timing.calendar, fitted.schema.names
        is_dated = links_periods(fitted) and not fitted.schema.n_controls
        if not (is_dated and calendar and names.x and names.y):
            raise InputError(
                "To nowcast, a model must have been fitted to dated, named series, with dynamics "
                "or aggregation and without controls. Save one with nowcast --save-model."
            )
        return cls(
            estimator,
            calendar,
            as_names(names.x),
            as_names(names.y),
            dict(fitted.preparation or {}),
        )

    @classmethod
    def all_in(cls, estimator: PTFA) -> list["NowcastModel"]:
        """Return the estimator's own model, and then those that it carries for other targets."""
        others = map(estimator_for, fitted_model(estimator).other_targets)
        return [cls.of(each) for each in (estimator, *others)]

    @classmethod
    def remembering(
        cls, estimator: PTFA, dataset: Dataset, rule: OutlierRule, **more: Any
    ) -> "NowcastModel":
        """Have a newly fitted estimator keep how its data was prepared, in its file too."""
        series = {
            raw.name: list(_Preparation.of(raw, used.calendar.code))
            for raw, used in zip(dataset.raw, dataset.series, strict=True)
        }
        preparation = more | {
            "series": series,
            "bounds": rule.bounds,
            "business_year": Calendar("B").per_year,
            "target_limits": np.array([(s.lower, s.upper) for s in dataset.targets], dtype=float),
        }
        attach(estimator, replace(fitted_model(estimator), preparation=preparation))
        return cls.of(estimator)

    @property
    def fitted(self) -> FittedModel:
        return fitted_model(self.estimator)

    @property
    def estimated_periods(self) -> range:
        return estimated_periods(self.fitted)

    @cached_property
    def rule(self) -> OutlierRule:
        """The outlier bounds of the sample that the model was estimated on."""
        if (bounds := self.stored.get("bounds")) is None:
            return OutlierRule.off(len(self.predictors + self.targets))
        return OutlierRule(bounds)

    @property
    def forecaster(self) -> ModelOptions | None:
        """The options of the forecaster that carries on from it, or None if it stands alone."""
        options = self.stored.get("forecaster")
        return None if options is None else ModelOptions(**options)

    @cached_property
    def _preparations(self) -> dict[str, _Preparation]:
        entries = self.stored.get("series", {})
        return {as_name(name): _Preparation(*entry) for name, entry in entries.items()}

    def _under_own_names(self, known: SeriesByName) -> SeriesByName:
        """Rename the series that a model file calls by their label."""
        by_label = names_by_label(known)
        absent = (name for name in self.predictors + self.targets if name not in known)
        renamed = {by_label[name]: name for name in absent if name in by_label}
        series = (s.but(name=renamed[n]) if n in renamed else s for n, s in known.items())
        return {item.name: item for item in series}

    def _as_stated(self, item: Series) -> Series:
        """Return a raw series with the transformation and the limits that were stated for it."""
        if (was := self._preparations.get(item.name)) is None:
            return item
        item = compounded(item, was.published_as).but(
            code=was.code if was.is_stated else "1",
            is_stated=was.is_stated,
            adopts_choice=False,
            group=item.group or was.group,
        )
        if was.frequency == "B":
            item = item.but(year=self.stored.get("business_year", _FIRST_BUSINESS_YEAR))
        is_unlimited = np.isinf([item.lower, item.upper]).all()
        if item.name in self.targets and is_unlimited and "target_limits" in self.stored:
            lower, upper = self.stored["target_limits"][self.targets.index(item.name)].tolist()
            item = item.but(lower=lower, upper=upper)
        return item

    def as_estimated(self, known: SeriesByName) -> SeriesByName:
        """Return the model's own series in a vintage, as they were stated when it was estimated."""
        names, known = {*self.predictors, *self.targets}, self._under_own_names(known)
        return {name: self._as_stated(item) for name, item in known.items() if name in names}

    def _prepared(self, name: str, known: SeriesByName, label: str) -> Series:
        """Return one of the model's series as it was prepared, or empty if the vintage lacks it."""
        period = self.fitted.schema.timing.target_period if name in self.targets else None
        calendar = period if isinstance(period, Calendar) else self.calendar
        item = self._as_stated(known.get(name) or Series(name, calendar, 0, np.empty(0), label))
        if (was := self._preparations.get(name)) is None:
            return item
        return was.applied_to(item)

    def _note_differences(self, known: SeriesByName, label: str) -> None:
        names = self.predictors + self.targets
        if not set(self.predictors) & set(known):
            raise InputError(f"{label} has none of the model's predictors ({listing(names, 4)}).")
        if absent := [name for name in names if name not in known]:
            warn(
                f"{label} lacks {listing(absent)}, which the model uses; taken as unobserved.",
                code="series-absent",
            )
        if extra := [name for name in known if name not in names]:
            warn(f"{label} has {listing(extra)}, which the model does not use.", code="series-new")
        recoded = [
            name
            for name, was in self._preparations.items()
            if name in known and known[name].code not in ("1", was.code)
        ]
        if recoded:
            warn(
                f"{label} transforms {listing(recoded)} differently; the model's way was used.",
                code="series-recoded",
            )

    def dataset(self, known: SeriesByName, label: str) -> Dataset:
        """Prepare another vintage as the model's own was. `label` names it in messages."""
        known = self._under_own_names(known)
        self._note_differences(known, label)
        predictors = [self._prepared(name, known, label) for name in self.predictors]
        targets = [self._prepared(name, known, label) for name in self.targets]
        earliest = earliest_period(self.fitted)
        [start] = self.calendar.index(np.array([earliest]))
        dataset = Dataset.spanning(predictors, targets, self.calendar, noted_from=start)
        if moved := restated(self.fitted, dataset):
            warn(
                f"{label} differs throughout from what the model was estimated on for "
                f"{listing(moved)}, as after a new base or other units. Nowcasts and news that "
                "mix the two are unsound.",
                code="series-restated",
                remedy="Estimate the model again, or use growth rates.",
            )
        return dataset.between(max(dataset.first, earliest), max(dataset.last, earliest))

    def infer(self, dataset: Dataset) -> ModelAverage:
        """Run the model and any companions on all of the dataset but its lone outliers."""
        usable = cleaning.for_conditioning(dataset, self.rule)
        data = datasets.aligned(self.fitted, usable)
        members = tuple(each.infer(data) for each in (self.fitted, *self.fitted.companions))
        shares = self.stored.get("shares", np.ones((1, len(self.targets))))
        shares = shares * self.fitted.shares[:, None]
        return ModelAverage(members, shares, usable)

    def prediction(self, average: ModelAverage, target: int, periods: range) -> Prediction:
        """Return the distribution of a target's modelled values, summed over the periods.

        A model of the user's own has no shares, and keeps its own intervals.
        """
        mean = float(average.means(target, periods).sum())
        own = own_prediction(self.fitted, mean, average.main, average.positions(periods), target)
        if "shares" not in self.stored:
            return own
        return calibrated(own, past_errors(average, target, periods))


def bundled(models: Sequence[NowcastModel], totals: Totals, parts: Sequence[str]) -> PTFA:
    """Return the first model's estimator, which is made to carry the others into its file.

    It also keeps the totals, and which of the models are of their parts and not of targets.
    """
    first, *others = models
    kept = first.stored | {"totals": totals, "parts": list(parts)} if totals else first.stored
    fitted = replace(first.fitted, other_targets=tuple(m.fitted for m in others), preparation=kept)
    attach(first.estimator, fitted)
    return first.estimator
