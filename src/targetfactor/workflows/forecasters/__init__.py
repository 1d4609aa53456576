"""The forecasters: each is a function from a `Task` to a `Prediction`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ...errors import InputError, require_known
from ..result import as_list
from . import benchmarks
from .auto import auto
from .targeted import ptfa
from .task import Prediction, Task

Forecaster = Callable[[Task], Prediction]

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
    "pls": benchmarks.pls,
    "3prf": benchmarks.three_pass,
    "ridge": benchmarks.ridge,
}


def resolve(models: Any) -> dict[str, Forecaster]:
    """From names and scikit-learn regressors, alone, in a list, or in a dict that labels them."""
    labelled = (
        models.items() if isinstance(models, Mapping) else [(None, m) for m in as_list(models)]
    )
    found: dict[str, Forecaster] = {}
    for label, model in labelled:
        label = str(label or (model if isinstance(model, str) else type(model).__name__))
        if label in found:
            raise InputError(f"Two models are called {label}. Pass a dict that names them apart.")
        if hasattr(model, "fit") and hasattr(model, "predict"):
            found[label] = partial(benchmarks.scikit_learn, model)
        else:
            require_known("model", model, FORECASTERS)
            found[label] = FORECASTERS[model]
    if not found:
        raise InputError("Name at least one model.")
    return found
