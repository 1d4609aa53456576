"""The forecasters: each is a function from a `Problem` to a `FittedForecaster`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ...arguments import as_list
from ...errors import InputError, require_known
from . import benchmarks, validated
from .auto import auto
from .fitted import FittedForecaster
from .problem import Problem
from .targeted import ptfa

Forecaster = Callable[[Problem], FittedForecaster]

FORECASTERS: dict[str, Forecaster] = {
    "auto": auto,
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


def resolve(models: Any) -> dict[str, Forecaster]:
    """From names and scikit-learn regressors, alone, in a list, or in a dict that labels them."""
    labelled = (
        models.items() if isinstance(models, Mapping) else [(None, m) for m in as_list(models)]
    )
    forecasters: dict[str, Forecaster] = {}
    for label, model in labelled:
        label = str(label or (model if isinstance(model, str) else type(model).__name__))
        if label in forecasters:
            raise InputError(f"Two models are called {label}. Pass a dict that names them apart.")
        if hasattr(model, "fit") and hasattr(model, "predict"):
            forecasters[label] = partial(validated.scikit_learn, model)
        else:
            require_known("model", model, FORECASTERS)
            forecasters[label] = FORECASTERS[model]
    if not forecasters:
        raise InputError("Name at least one model.")
    return forecasters
