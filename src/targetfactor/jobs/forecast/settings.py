"""The options of `forecast` and `backtest`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from ... import limits
from ...errors import InputError, listing, require_count
from ...io.settings import require_order
from ...options.declaration import Option
from ...options.forms import (
    Choice,
    Data,
    DatedPaths,
    Form,
    Horizons,
    Names,
    OneOrMore,
    Period,
    Text,
    Whole,
)
from ..settings import FACTOR_COUNT, DistributionSettings, PathSettings, ReplaySettings

_DEFAULT_MODELS = "auto", "ar", "mean"


class ModelNames(Names):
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


def _check_first_origin(first_origin: Any, end: Any) -> None:
    require_order(first_origin, end, "end")


@dataclass(frozen=True)
class ForecastingSettings(DistributionSettings, PathSettings):
    """The options that `forecast` and `backtest` share."""

    target: Annotated[OneOrMore, Option(Names())]
    """The series to forecast: one or several."""
    horizons: Annotated[int | Sequence[int], Option(Horizons())] = 1
    """One or several numbers of periods from the origin. 0 is the origin's own period, for a target
    that is not yet published."""
    _: KW_ONLY
    per: Annotated[str | None, Option(Choice("month", "quarter", "year"))] = None
    """Forecast the average of each "month", "quarter" or "year". The units then apply to those, and
    horizons count them: 1 is the first that has not ended by the origin."""
    factors: Annotated[int | str | None, Option(FACTOR_COUNT)] = None
    """The number of factors; by default each model chooses. With "auto" the PTFA models
    cross-validate."""
    lags: Annotated[int | None, Option(Whole(0, limits.FACTOR_LAGS))] = None
    """The number of the target's own lags; by default each model chooses."""
    window: Annotated[int | None, Option(Whole(1), check=_check_window)] = None
    """How many of the latest training pairs to use; by default all."""


@dataclass(frozen=True, kw_only=True)
class ForecastSettings(ForecastingSettings):
    """The options of `forecast`."""

    model: Annotated[Any, Option(Form(), check=lambda model: _labels([model]))] = "auto"
    """One of auto, ptfa, ptfa-sv and ptfa-dfm, or a benchmark that `backtest` knows.

    It may also be a scikit-learn regressor."""
    scenario: Annotated[Any, Option(DatedPaths(), adds_tables=("scenario",))] = None
    """A table of dated paths for some series, in their raw units.

    It is a file or a DataFrame."""
    previous: Annotated[Any, Option(Data(), top="with data", adds_tables=("changes",))] = None
    """The data of the last round, to split the change since then among the drivers."""


@dataclass(frozen=True, kw_only=True)
class BacktestSettings(ReplaySettings, ForecastingSettings):
    """The options of `backtest`."""

    models: Annotated[Any, Option(ModelNames(), flags=("--models", "--model"))] = _DEFAULT_MODELS
    """Any of auto, ptfa, ptfa-sv, ptfa-dfm, mean, ar, pca, pca-ar, ppca, pls, 3prf, ridge,
    random-walk, drift and last-year.

    Scikit-learn regressors serve too. Give a list, or a dict that labels them."""
    baseline: Annotated[str | None, Option(Text(), settle=_baseline_among)] = None
    """The model that the others are compared with; by default "ar", "mean" or the first."""
    first_origin: Annotated[Any, Option(Period(), check=_check_first_origin)] = None
    """The first period to forecast from. By default it is the first with a full window, or else the
    middle of the sample; in real time, that of the first vintage."""
