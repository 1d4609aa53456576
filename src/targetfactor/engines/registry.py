"""The forecasters by name, and those made of a user's regressor or function."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from inspect import signature
from typing import Any

from ..arguments import as_list
from ..errors import InputError, require_known
from ..paths.path import Path
from .benchmarks import naive, validated
from .benchmarks import regressions as benchmarks
from .benchmarks.direct import Regression, direct
from .benchmarks.function import from_function
from .benchmarks.targeted import ptfa
from .default import default_path
from .windows.window import PathProblem

Forecaster = Callable[[PathProblem], Path]

REGRESSIONS: dict[str, Regression] = {
    "ptfa": partial(ptfa, {}),
    "ptfa-sv": partial(ptfa, {"volatility": 0.94}),
    "ptfa-dfm": partial(ptfa, {"factor_lags": 1}),
    "mean": benchmarks.mean,
    "ar": benchmarks.ar,
    "pca": benchmarks.pca,
    "pca-ar": benchmarks.pca_ar,
    "ppca": benchmarks.ppca,
    "pls": validated.pls,
    "3prf": validated.three_pass,
    "ridge": benchmarks.ridge,
}
FORECASTERS: dict[str, Forecaster] = {
    "auto": default_path,
    **{name: partial(direct, regression) for name, regression in REGRESSIONS.items()},
    "random-walk": naive.random_walk,
    "drift": naive.drift,
    "last-year": naive.last_year,
}


def _takes(function: Any, count: int) -> bool:
    """Return whether something can be called with that many positional arguments."""
    try:
        signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True


def _is_regressor(model: Any) -> bool:
    """Tell a regressor from a classifier or a time-series model, which have fit and predict too."""
    if not (_takes(getattr(model, "fit", None), 2) and _takes(getattr(model, "predict", None), 1)):
        return False
    with suppress(AttributeError):
        if kind := model.__sklearn_tags__().estimator_type:
            return kind == "regressor"
    # A time-series model's fit takes the series first, and anything after that is optional.
    return "y" in list(signature(model.fit).parameters)[1:2] or not _takes(model.fit, 1)


def _name_of(model: Any) -> str:
    model = model.func if isinstance(model, partial) else model
    return model if isinstance(model, str) else getattr(model, "__name__", type(model).__name__)


def _forecaster(argument: str, label: str, model: Any) -> Forecaster:
    """Return the forecaster for a name, a regressor or a function, and refuse anything else."""
    if isinstance(model, str):
        require_known("model", model, FORECASTERS)
        return FORECASTERS[model]
    if isinstance(model, type):
        raise InputError(f"{argument} has the class {model.__name__}. Pass an instance of it.")
    if _is_regressor(model):
        return partial(direct, partial(validated.scikit_learn, model))
    if _takes(model, 2):
        return partial(from_function, label, model)
    if _takes(model, 1):
        return partial(from_function, label, lambda history, _: model(history))
    shown = repr(model) if isinstance(model, int | float | None) else _name_of(model)
    raise InputError(
        f"{argument} has {shown}, which is no forecaster. Give a model's name, a regressor (not a "
        "classifier) with fit(X, y) and predict(X), or a function f(history, steps) that returns "
        "the next values. Wrap a model from statsforecast, sktime or statsmodels in one."
    )


def resolve(models: Any, argument: str = "models") -> dict[str, Forecaster]:
    """Return the forecasters for one model, a list of them, or a dict that labels them."""
    listed = models if isinstance(models, list | tuple) else as_list(models)
    labelled = models.items() if isinstance(models, Mapping) else [(None, m) for m in listed]
    forecasters: dict[str, Forecaster] = {}
    for label, model in labelled:
        label = str(label or _name_of(model))
        forecaster = _forecaster(argument, label, model)
        if forecasters.setdefault(label, forecaster) is not forecaster:
            raise InputError(f"Two models are called {label}. Pass a dict that names them apart.")
    if not forecasters:
        raise InputError("Name at least one model.")
    return forecasters


def recorded(models: Any) -> Any:
    """Return the models for the record of a run, where a function goes by its name."""
    if isinstance(models, Mapping):
        return {label: recorded(model) for label, model in models.items()}
    if isinstance(models, list | tuple):
        return type(models)(map(recorded, models))
    return _name_of(models) if callable(models) else models
