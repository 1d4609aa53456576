"""Fit a factor model to raw files, and report what a paper needs of it."""

import numpy as np
import pandas as pd
from sklearn.base import clone

from ...core.moments import Moments
from ...data import cleaning, crises
from ...data.choice import for_sample, note_choices
from ...data.dataset import Dataset
from ...data.known import known_at
from ...data.panel import Reading
from ...data.selection import all_but, model_calendar, pick_targets, require_one_frequency
from ...errors import listing, warn
from ...models import datasets
from ...models.analysis.responses import decomposition_table
from ...models.analysis.rotations import rotated_factors
from ...models.analysis.uncertainty import without_draws
from ...models.fitted import FittedModel
from ...models.layout.schema import for_every_series, series_names
from ...models.ptfa import PTFA
from ...notes import recording
from ...report.provenance import provenance
from .criteria import criteria_table
from .result import Factors
from .settings import FactorSettings

_INFLATED = 3  # A common variance this many times the observed one gets a note.
_MODEL_OPTIONS = "factor_lags", "relevance", "noise", "noise_lags", "sparsity", "n_init"
_BOOTSTRAP_OPTIONS = "draws", "seed", "level", "rotation", "steps", "jobs"


def run_factors(settings: FactorSettings) -> Factors:
    with recording() as notes:
        reading = settings.read()
        whole = _dataset(reading, settings)
        rule = cleaning.rule_for(whole, settings.outliers)
        dataset = cleaning.for_estimation(whole, rule)
        if settings.outliers:
            dataset = crises.for_estimation(dataset, whole)
        estimator = _estimator(settings)
        fitted = datasets.fit(estimator, dataset)
        _note_inflated_loadings(fitted)
        # The factors show a crisis, but their correlations leave it out, as the loadings do.
        smoothed, usual = (
            rotated_factors(fitted, settings.rotation, datasets.aligned(fitted, each))
            for each in (cleaning.for_conditioning(whole, rule), dataset)
        )
        X, y = dataset.frames()
        decomposition = decomposition_table(fitted, settings.steps)
        criteria = criteria_table(fitted, X, y)
        if settings.draws:
            options = {name: getattr(settings, name) for name in _BOOTSTRAP_OPTIONS}
            found = estimator.uncertainty(**options)
            loadings, responses, block_length = found.loadings, found.responses, found.block_length
        else:
            loadings, responses = without_draws(fitted, settings.rotation, settings.steps)
            block_length = None

    names = fitted.factor_names
    return Factors(
        criteria=criteria,
        loadings=loadings,
        factors=_factor_table(smoothed, names, X.index),
        correlations=_correlation_table(usual, names),
        responses=responses,
        variance_decomposition=decomposition,
        model=estimator,
        _block_length=block_length,
        **provenance(settings, reading, dataset.raw, notes),
    )


def _dataset(reading: Reading, settings: FactorSettings) -> Dataset:
    """Prepare the series as they are modelled, without any spans that the user excludes."""
    known = known_at(reading.series, settings.end)
    targets = pick_targets(known, settings.target)
    predictors = all_but(known, targets)
    calendar = model_calendar(predictors, targets, settings.frequency)
    predictors = for_sample(predictors, calendar, settings.start)
    targets = for_sample(targets, calendar, settings.start)
    note_choices(predictors + targets)

    dataset = Dataset.spanning(predictors, targets, calendar, settings.start)
    require_one_frequency(dataset.targets)
    aggregations = {item.transform.aggregation for item in dataset.targets}
    if dataset.target_aggregation and len(aggregations) > 1:
        message = f"The model aggregates every target as it does {targets[0].name}."
        warn(message, code="one-aggregation")
    dataset.note_trends()
    return dataset.without(dataset.cells_within(settings.exclude))


def _note_inflated_loadings(fitted: FittedModel) -> None:
    """Warn if the factors hold a crash that the outlier rule took out of some series' scales."""
    names = series_names(fitted.schema)
    common = for_every_series(fitted.schema, fitted.common_variances)
    inflated = np.flatnonzero(common > _INFLATED)
    if len(inflated) and fitted.plan.standardize is True:
        warn(
            f"The factors imply over {_INFLATED} times the observed variance of "
            f"{listing(names[j] for j in inflated)}, as when a crash is missing from some series "
            "only. Their loadings and shares then describe that crash.",
            code="inflated-loadings",
            remedy="Leave it out with --exclude (exclude=).",
        )


def _estimator(settings: FactorSettings) -> PTFA:
    # A variance decomposition means little unless each series has its own noise variance.
    noise = "isotropic" if settings.relevance else "diagonal"  # Relevance sets its own.
    default = PTFA("auto", factor_lags=1, noise=noise)
    estimator = default if settings.model is None else clone(settings.model)
    options = {name: getattr(settings, name) for name in _MODEL_OPTIONS}
    options["n_components"] = settings.factors
    given = {name: value for name, value in options.items() if value is not None}
    return estimator.set_params(**given)


def _factor_table(smoothed: Moments, names: list[str], periods: pd.Index) -> pd.DataFrame:
    std = np.sqrt(np.einsum("tjj->tj", smoothed.row_cov))
    columns = [f"{name}_{what}" for what in ("smoothed", "smoothed_std") for name in names]
    return pd.DataFrame(np.hstack([smoothed.mean, std]), periods, columns).reset_index()


def _correlation_table(smoothed: Moments, names: list[str]) -> pd.DataFrame:
    """Correlate the factors themselves, including the part that smoothing cannot recover."""
    cov = smoothed.second_moment
    std = np.sqrt(np.diag(cov))
    table = pd.DataFrame(cov / np.outer(std, std), pd.Index(names, name="factor"), names)
    return table.reset_index()
