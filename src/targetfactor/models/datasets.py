"""Fitting `PTFA` to a prepared dataset, and running the fit on one."""

import numpy as np

from ..data.calendars import labels
from ..data.dataset import Dataset
from ..errors import InputError
from .fitted import FittedModel
from .ptfa import PTFA, fitted_model
from .timeline import AlignedData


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
    """Any aggregation that the estimator does not set follows from the series."""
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
    """The dataset as that model takes it."""
    return fitted.align(*dataset.frames())
