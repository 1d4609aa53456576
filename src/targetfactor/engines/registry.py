"""The forecasters by name."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ..arguments import as_list
from ..errors import InputError, require_known
from ..paths.path import Path
from .benchmarks import naive, validated
from .benchmarks import regressions as benchmarks
from .benchmarks.direct import Regression, direct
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


def resolve(models: Any) -> dict[str, Forecaster]:
    """Return the forecasters for names and regressors: one, a list, or a dict that labels them."""
    labelled = (
        models.items() if isinstance(models, Mapping) else [(None, m) for m in as_list(models)]
    )
    forecasters: dict[str, Forecaster] = {}
    for label, model in labelled:
        label = str(label or (model if isinstance(model, str) else type(model).__name__))
        if label in forecasters:
            raise InputError(f"Two models are called {label}. Pass a dict that names them apart.")
        if hasattr(model, "fit") and hasattr(model, "predict"):
            forecasters[label] = partial(direct, partial(validated.scikit_learn, model))
        else:
            require_known("model", model, FORECASTERS)
            forecasters[label] = FORECASTERS[model]
    if not forecasters:
        raise InputError("Name at least one model.")
    return forecasters
