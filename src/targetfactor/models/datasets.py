"""Fitting `PTFA` to a prepared dataset, and running the fit on one."""

from dataclasses import replace

import numpy as np

from ..data.calendars import labels
from ..data.dataset import Dataset
from ..errors import InputError, warn
from .fitted import FittedModel
from .layout.timeline import AlignedData
from .ptfa import PTFA, fitted_model


def _require_targets(dataset: Dataset) -> None:
    columns = dataset.values.T[dataset.n_predictors :]
    for target, values in zip(dataset.targets, columns, strict=True):
        if np.isnan(values).all():
            first, last = labels(dataset.grid.index[[0, -1]])
            raise InputError(
                f"The target {target.name} has no observations from {first} to {last}, where "
                "the predictors are. Check that the dates overlap."
            )


def fit(estimator: PTFA, dataset: Dataset) -> FittedModel:
    """Fit the estimator to a dataset. Any aggregation left unset follows from the series."""
    _require_targets(dataset)
    slow = {
        item.name: (item.calendar.code, item.aggregation)
        for item in dataset.predictors
        if item.calendar != dataset.calendar
    }
    implied = {"aggregation": dataset.target_aggregation, "predictor_aggregation": slow or None}
    unset = {name: value for name, value in implied.items() if getattr(estimator, name) is None}
    estimator.set_params(**unset)
    return fitted_model(estimator.fit(*dataset.frames()))


def aligned(fitted: FittedModel, dataset: Dataset) -> AlignedData:
    """Return the dataset on the model's grid. The model's sample fills in any earlier periods."""
    history = fitted.history
    if fitted.withheld and history and dataset.first > history.first:
        first, given = labels(dataset.calendar.index(np.array([history.first, dataset.first])))
        warn(
            f"The model was estimated from {first} on, but the data starts in {given}, and the "
            "model's file holds no sample. The earlier periods were taken as unobserved.",
            code="history-shorter-than-sample",
            remedy="Pass the whole history, or save the model with keep_data=True (--keep-data).",
        )
        fitted = replace(fitted, history=history.blank(), withheld=None)
    return fitted.align(*dataset.frames())
