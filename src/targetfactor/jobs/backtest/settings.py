"""The options of `backtest`."""

from dataclasses import dataclass
from typing import Annotated, Any

from ...errors import InputError, listing
from ...io.settings import require_order
from ...options.declaration import Option
from ...options.forms import NameList, Period, Text
from ..forecast.settings import ForecastingSettings, model_labels
from ..settings import ReplaySettings

_DEFAULT_MODELS = "auto", "ar", "mean"


class ModelNames(NameList):
    """Forecasters by name. Python may also give regressors and functions, and label them."""

    def checked(self, name: str, value: Any) -> Any:
        model_labels(value)
        return value


def _baseline_among(baseline: str | None, models: Any) -> str:
    labels = model_labels(models)
    baseline = baseline or next(name for name in ("ar", "mean", *labels) if name in labels)
    if baseline not in labels:
        raise InputError(
            f"The baseline {baseline!r} is not among the models ({listing(labels)}). Add it."
        )
    return baseline


def _check_first_origin(first_origin: Any, end: Any) -> None:
    require_order(first_origin, end, "end")


@dataclass(frozen=True, kw_only=True)
class BacktestSettings(ReplaySettings, ForecastingSettings):
    """The options of `backtest`."""

    models: Annotated[Any, Option(ModelNames(), flags=("--models", "--model"))] = _DEFAULT_MODELS
    """Any of auto, ptfa, ptfa-sv, ptfa-dfm, mean, ar, pca, pca-ar, ppca, pls, 3prf, ridge,
    random-walk, drift and last-year.

    Scikit-learn regressors serve too, and functions `f(history, steps)` that return the target's
    next raw values. Give a list, or a dict that labels them."""
    baseline: Annotated[str | None, Option(Text(), settle=_baseline_among)] = None
    """The model that the others are compared with; by default "ar", "mean" or the first."""
    first_origin: Annotated[Any, Option(Period(), check=_check_first_origin)] = None
    """The first period to forecast from. By default it is the first with a full window, or else the
    middle of the sample; in real time, that of the first vintage."""
