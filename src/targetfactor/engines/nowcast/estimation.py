"""Preparing a nowcast's dataset, and estimating its model."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ...arguments import as_list
from ...data import cleaning, crises
from ...data.calendars import Calendar
from ...data.choice import for_sample, note_choices, start_day, with_codes, with_seasons
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.selection import all_but, model_calendar, pick_targets, require_one_frequency
from ...data.series import Series
from ...errors import InputError, listing, warn
from ...models import datasets
from ...models.ptfa import PTFA
from ..windows.sample import ModelOptions
from . import default
from .forms import suited_to
from .model import NowcastModel
from .rates import with_rates_marked
from .training import links_periods


def _blocks_table(dataset: Dataset) -> pd.DataFrame:
    """Return the specification's blocks as `PTFA` takes them: series down, and factors across."""
    names = list(dict.fromkeys(name for item in dataset.series for name in item.blocks))
    if not names:
        raise InputError(
            "blocks needs a specification that has blocks. Give it a column for each block, as "
            "Block1-Global, with 1 for the series in it."
        )
    if outside := [item.name for item in dataset.series if not item.blocks]:
        raise InputError(
            f"The specification puts {listing(outside)} in no block. Put each in one, or set its "
            "Model to 0."
        )
    flags = [[name in item.blocks for name in names] for item in dataset.series]
    return pd.DataFrame(flags, [item.name for item in dataset.series], names)


def _modelled_targets(
    targets: list[Series], calendar: Calendar, options: ModelOptions
) -> list[Series]:
    """Choose the targets' transformations. They stay levels if changes would aggregate wrongly."""
    since = start_day(options.start)
    chosen = with_seasons(with_codes(targets, calendar, since), calendar, since)
    is_slow = targets[0].calendar.per_year < calendar.per_year
    is_mixed = is_slow and len({item.transform.aggregation for item in chosen}) > 1
    if is_mixed or (options.template is not None and options.template.aggregation is not None):
        levels = [item if item.is_stated else item.stating("1") for item in targets]
        return with_seasons(levels, calendar, since)
    return chosen


def dataset_for(
    known: SeriesByName, names: list[str], options: ModelOptions, *, is_noted: bool = True
) -> Dataset:
    """Prepare the targets of these names, with every other series as a predictor."""
    targets = pick_targets(known, names)
    require_one_frequency(targets)
    calendar = model_calendar(all_but(known, targets), targets, options.frequency)
    predictors = for_sample(all_but(known, targets), calendar, options.start)
    targets = _modelled_targets(targets, calendar, options)
    if options.template is None:
        since = start_day(options.start)
        targets, predictors = with_rates_marked(targets, predictors, calendar, since)
        predictors = suited_to(targets, predictors, calendar, since)
    dataset = Dataset.spanning(predictors, targets, calendar, options.start, is_noted=is_noted)
    if dataset.target_aggregation and len({s.transform.aggregation for s in dataset.targets}) > 1:
        raise InputError(
            "The targets mix levels and changes, which aggregate differently. Run them separately."
        )
    if options.blocks:
        count = len(_blocks_table(dataset).columns)
        if options.factors not in (None, "auto", count):
            raise InputError(f"blocks makes {count} factors, one for each block. Drop factors.")
    dataset.note_trends()
    note_choices(dataset.raw)
    if rates := [item.name for item in dataset.series if item.weights]:
        warn(
            f"Tied to the {calendar.name} data as the growth rates that they seem to be: "
            f"{listing(rates, 5)}. The values are used as they are.",
            code="taken-as-rates",
            remedy="--transform NAME=1 says that one is a level.",
        )
    return dataset


def as_modelled(known: SeriesByName, dataset: Dataset) -> list[Series]:
    """Return each series with the transformation and the seasons that the dataset has for it."""
    used = {item.name: item for item in dataset.raw}
    return [
        item.modelled_as(used[name]).but(is_stated=used[name].is_stated) if name in used else item
        for name, item in known.items()
    ]


def _estimator(dataset: Dataset, options: ModelOptions) -> PTFA:
    if options.template is not None:
        estimator = clone(options.template)
    elif options.blocks:
        estimator = PTFA(factor_lags=1, noise="diagonal", noise_lags=1)
    else:
        return default.main_estimator(dataset, options.factors)
    if options.blocks:
        blocks = _blocks_table(dataset)
        return estimator.set_params(n_components=len(blocks.columns), blocks=blocks)
    if options.factors is not None:
        estimator.set_params(n_components=options.factors)
    return estimator


def estimate(dataset: Dataset, options: ModelOptions) -> NowcastModel:
    """Estimate the default model, one with blocks, or the user's own.

    The user's own is fitted as it is, with no crisis rule. Only the default is carried on by the
    forecaster, whose options it therefore keeps.
    """
    included = dataset.without(dataset.cells_within(options.exclude))
    rule = cleaning.rule_for(included, options.outliers)
    training = cleaning.for_estimation(included, rule)
    if options.outliers and options.template is None:
        training = crises.for_estimation(training, included)
        training = training if options.blocks else cleaning.without_flat_predictors(training)
    estimator = _estimator(training, options)
    if not links_periods(datasets.fit(estimator, training)):
        raise InputError("A nowcast at one frequency needs dynamics. Set factor_lags=1.")
    more: dict[str, Any] = {}
    if options.template is None and options.blocks:
        more["shares"] = np.ones((1, dataset.n_targets))
    elif options.template is None:
        start = None if (day := start_day(options.start)) is None else str(day[0])
        default.coarsen(estimator)
        more["shares"] = default.model_share(estimator, training)
        more["forecaster"] = {
            "start": start,
            "factors": options.factors,
            "outliers": options.outliers,
            "exclude": options.exclude and list(map(str, as_list(options.exclude))),
        }
    return NowcastModel.remembering(estimator, dataset, rule, **more)
