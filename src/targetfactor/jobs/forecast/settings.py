"""The options of `forecast` and `backtest`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from ... import limits
from ...errors import InputError, listing, require_count
from ...io.settings import require_order
from ...options import forms
from ...options.declaration import Option
from ..settings import (
    FACTOR_COUNT,
    Events,
    ModelSettings,
    Quantiles,
    ReplaySettings,
    Targets,
    Units,
)

_MODELS = (
    "auto, ptfa, ptfa-sv, ptfa-dfm, mean, ar, pca, pca-ar, ppca, pls, 3prf, ridge, random-walk, "
    "drift and last-year"
)


class ModelNames(forms.Names):
    """Forecasters by name. In Python they may be regressors too, and a dict may label them."""

    def checked(self, name: str, value: Any) -> Any:
        _labels(value)
        return value


def _labels(models: Any) -> list[str]:
    from ...engines.registry import resolve

    return list(resolve(models))


def _check_window(window: int | None) -> None:
    from ...engines.windows.sample import FEWEST_PAIRS

    if window is not None:
        require_count("window", window, FEWEST_PAIRS)


def _baseline_among(baseline: str | None, models: Any) -> str:
    labels = _labels(models)
    baseline = baseline or next(name for name in ("ar", "mean", *labels) if name in labels)
    if baseline not in labels:
        raise InputError(
            f"The baseline {baseline!r} is not among the models ({listing(labels)}). Add it."
        )
    return baseline


@dataclass(frozen=True)
class ForecastingSettings(ModelSettings):
    """The options that `forecast` and `backtest` share."""

    target: Targets
    horizons: Annotated[
        int | Sequence[int],
        Option(
            forms.Horizons(),
            "One or several numbers of periods from the origin. 0 is the origin's own period, for "
            "a target that is not yet published.",
        ),
    ] = 1
    _: KW_ONLY
    units: Units = "transformed"
    per: Annotated[
        str | None,
        Option(
            forms.Choice("month", "quarter", "year"),
            'Forecast the average of each "month", "quarter" or "year". The units then apply to '
            "those, and horizons count them: 1 is the first that has not ended by the origin.",
        ),
    ] = None
    quantiles: Quantiles = None
    events: Events = None
    factors: Annotated[
        int | str | None,
        Option(
            FACTOR_COUNT,
            'The number of factors; by default each model chooses. With "auto" the PTFA models '
            "cross-validate.",
        ),
    ] = None
    lags: Annotated[
        int | None,
        Option(
            forms.Whole(0, limits.FACTOR_LAGS),
            "The number of the target's own lags; by default each model chooses.",
        ),
    ] = None
    window: Annotated[
        int | None,
        Option(
            forms.Whole(1),
            "How many of the latest training pairs to use; by default all.",
            check=_check_window,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ForecastSettings(ForecastingSettings):
    """The options of `forecast`."""

    model: Annotated[
        Any,
        Option(
            forms.Form(),
            f"One of {_MODELS}.",
            in_python="It may also be a scikit-learn regressor.",
            check=lambda model: _labels([model]),
        ),
    ] = "auto"
    scenario: Annotated[
        Any,
        Option(
            forms.DatedPaths(),
            "A table of dated paths for some series, in their raw units.",
            in_python="It is a file or a DataFrame.",
            adds_tables=("scenario",),
        ),
    ] = None
    previous: Annotated[
        Any,
        Option(
            forms.Data(),
            "The data of the last round, to split the change since then among the drivers.",
            top="with data",
            adds_tables=("changes",),
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class BacktestSettings(ReplaySettings, ForecastingSettings):
    """The options of `backtest`."""

    models: Annotated[
        Any,
        Option(
            ModelNames(),
            f"Any of {_MODELS}.",
            in_python="Scikit-learn regressors serve too. Give a list, or a dict that labels them.",
            flags=("--models", "--model"),
        ),
    ] = ("auto", "ar", "mean")
    baseline: Annotated[
        str | None,
        Option(
            forms.Text(),
            'The model that the others are compared with; by default "ar", "mean" or the first.',
            settle=_baseline_among,
        ),
    ] = None
    first_origin: Annotated[
        Any,
        Option(
            forms.Period(),
            "The first period to forecast from. By default it is the first with a full window, or "
            "else the middle of the sample; in real time, that of the first vintage.",
            check=lambda first_origin, end: require_order(first_origin, end, "end"),
        ),
    ] = None
