"""Estimating the model behind a nowcast."""

from dataclasses import dataclass
from typing import Any

from sklearn.base import clone

from ..data import cleaning
from ..data.dataset import Dataset
from ..data.known import SeriesByName
from ..data.roles import all_but, model_calendar, pick, require_one_frequency
from ..errors import InputError
from ..models import datasets
from ..models.ptfa import PTFA
from .model import NowcastModel
from .settings import NowcastingSettings


def dataset_for(known: SeriesByName, settings: NowcastingSettings) -> Dataset:
    """The targets, with every other series as a predictor."""
    targets = pick(known, settings.target, "target")
    require_one_frequency(targets)
    predictors = all_but(known, targets)
    calendar = model_calendar(predictors, targets, settings.frequency)
    dataset = Dataset.spanning(predictors, targets, calendar, settings.start)
    if dataset.target_aggregation and len({item.transform.aggregation for item in targets}) > 1:
        raise InputError(
            "The targets mix levels and changes, which aggregate differently. Run them separately."
        )
    dataset.note_trends()
    return dataset


def _default_estimator(dataset: Dataset) -> PTFA:
    p, T = dataset.n_predictors, len(dataset.values)
    k = max(1, min(7, p // 5 + 1, p - 1, T // 20))
    # The growth triangle adds up five months, so each month's loadings are expected to be small.
    shrinkage = 10.0 if dataset.target_aggregation == "growth" else 1.0
    return PTFA(k, factor_lags=1, shrinkage=shrinkage, tol=1e-6)


@dataclass(frozen=True)
class Estimation:
    """The settings that decide how a model is estimated from a dataset."""

    template: PTFA | None
    factors: int | str | None
    exclude: Any
    outliers: bool

    @classmethod
    def of(cls, settings: NowcastingSettings) -> "Estimation":
        return cls(settings.model, settings.factors, settings.exclude, settings.outliers)

    def fit(self, dataset: Dataset) -> NowcastModel:
        estimator = _default_estimator(dataset) if self.template is None else clone(self.template)
        if self.factors is not None:
            estimator.set_params(n_components=self.factors)
        included = dataset.without(dataset.cells_within(self.exclude))
        rule = cleaning.rule_for(included, self.outliers)
        fitted = datasets.fit(estimator, cleaning.for_estimation(included, rule))
        if fitted.history is None:
            raise InputError("A nowcast at one frequency needs dynamics. Set factor_lags=1.")
        return NowcastModel.remembering(estimator, dataset, rule)
