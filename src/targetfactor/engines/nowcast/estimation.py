"""Estimating the model behind a nowcast."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from ...data import cleaning, crises
from ...data.calendars import Calendar
from ...data.choice import adopting, for_sample, note_choices, start_day, with_own_codes
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.roles import all_but, model_calendar, pick_targets, require_one_frequency
from ...data.series import Series
from ...errors import InputError, listing, warn
from ...jobs.nowcast.settings import NowcastingSettings
from ...models import datasets
from ...models.ptfa import PTFA
from . import default
from .blocks import blocks_table
from .forms import suited_to
from .model import NowcastModel
from .rates import with_rates_marked
from .training import links_periods


def _modelled_targets(
    targets: list[Series], calendar: Calendar, start: Any, template: PTFA | None
) -> list[Series]:
    """Without a stated code they stay levels if changes would not aggregate as is required."""
    chosen = for_sample(targets, calendar, start)
    is_slow = targets[0].calendar.per_year < calendar.per_year
    is_mixed = is_slow and len({item.transform.aggregation for item in chosen}) > 1
    if is_mixed or (template is not None and template.aggregation is not None):
        levels = [item if item.is_stated else item.stating("1") for item in targets]
        return for_sample(levels, calendar, start)
    return chosen


def modelled_dataset(
    known: SeriesByName, names: list[str], calendar: Calendar, start: Any, template: PTFA | None
) -> Dataset:
    """The targets of these names, with every other series as a predictor."""
    targets = [known[name] for name in names]
    predictors = for_sample(all_but(known, targets), calendar, start)
    targets = _modelled_targets(targets, calendar, start, template)
    if template is None:
        since = start_day(start)
        targets, predictors = with_rates_marked(targets, predictors, calendar, since)
        predictors = suited_to(targets, predictors, calendar, since)
    return Dataset.spanning(predictors, targets, calendar, start)


def with_units_settled(
    known: SeriesByName, settings: NowcastingSettings, cut: SeriesByName
) -> SeriesByName:
    """Under transform "auto", with the targets' codes as `cut` suggests them."""
    targets = [cut[item.name] for item in pick_targets(known, settings.target)]
    return adopting(known, with_own_codes(targets, since=start_day(settings.start)))


def dataset_for(known: SeriesByName, settings: NowcastingSettings) -> Dataset:
    targets = pick_targets(known, settings.target)
    require_one_frequency(targets)
    calendar = model_calendar(all_but(known, targets), targets, settings.frequency)
    names = [item.name for item in targets]
    dataset = modelled_dataset(known, names, calendar, settings.start, settings.model)
    if dataset.target_aggregation and len({s.transform.aggregation for s in dataset.targets}) > 1:
        raise InputError(
            "The targets mix levels and changes, which aggregate differently. Run them separately."
        )
    if settings.blocks:
        count = len(blocks_table(dataset).columns)
        if settings.factors not in (None, "auto", count):
            raise InputError(f"blocks makes {count} factors, one for each block. Drop factors.")
    dataset.note_trends()
    note_choices(dataset.raw)
    if rates := [item.name for item in dataset.series if item.weights]:
        warn(
            f"Tied to the {calendar.name} data as the growth rates that they seem to be: "
            f"{listing(rates, 5)}. The values are used as they are. --transform NAME=1 says that "
            "one is a level."
        )
    return dataset


def as_modelled(known: SeriesByName, dataset: Dataset) -> list[Series]:
    """For the record: each series, under the code and seasons that the dataset has for it."""
    used = {item.name: item for item in dataset.series}
    return [
        item.but(code=used[name].code, is_stated=used[name].is_stated, season=used[name].season)
        if name in used
        else item
        for name, item in known.items()
    ]


@dataclass(frozen=True)
class Estimation:
    """The settings that decide how a model is estimated from a dataset."""

    template: PTFA | None
    factors: int | str | None
    exclude: Any
    outliers: bool
    blocks: bool

    @classmethod
    def of(cls, settings: NowcastingSettings) -> "Estimation":
        return cls(
            settings.model, settings.factors, settings.exclude, settings.outliers, settings.blocks
        )

    def _estimator(self, dataset: Dataset) -> PTFA:
        if self.template is not None:
            estimator = clone(self.template)
        elif self.blocks:
            estimator = PTFA(factor_lags=1, noise="diagonal", noise_lags=1)
        else:
            return default.main_estimator(dataset, self.factors)
        if self.blocks:
            blocks = blocks_table(dataset)
            return estimator.set_params(n_components=len(blocks.columns), blocks=blocks)
        if self.factors is not None:
            estimator.set_params(n_components=self.factors)
        return estimator

    def fit(self, dataset: Dataset) -> NowcastModel:
        """A template is fitted as it is, with no companions and with its own intervals."""
        estimator = self._estimator(dataset)
        included = dataset.without(dataset.cells_within(self.exclude))
        rule = cleaning.rule_for(included, self.outliers)
        training = cleaning.for_estimation(included, rule)
        if self.outliers and self.template is None:
            training = crises.for_estimation(training, included)
        fitted = datasets.fit(estimator, training)
        if not links_periods(fitted):
            raise InputError("A nowcast at one frequency needs dynamics. Set factor_lags=1.")
        shares = None
        if self.template is None and self.blocks:
            shares = np.ones((1, dataset.n_targets))
        elif self.template is None:
            shares = default.add_companions(estimator, training)
        return NowcastModel.remembering(estimator, dataset, rule, shares)
