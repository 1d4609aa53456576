"""The options of `forecast`, and those that `backtest` shares with it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from ... import limits
from ...errors import require_count
from ...options.declaration import OneOrMore, Option
from ...options.forms import (
    Choice,
    Data,
    DatedPaths,
    Form,
    Horizons,
    NameList,
    NumbersByName,
    Rows,
    Whole,
)
from ..settings import FACTOR_COUNT, DistributionSettings, PathSettings


def model_labels(models: Any, argument: str = "models") -> list[str]:
    """Check the forecasters given, and return their labels."""
    from ...engines.registry import resolve

    return list(resolve(models, argument))


def _check_model(model: Any) -> None:
    model_labels([model], "model")


def _check_window(window: int | None) -> None:
    from ...engines.windows.sample import FEWEST_PAIRS

    if window is not None:
        require_count("window", window, FEWEST_PAIRS)


@dataclass(frozen=True)
class ForecastingSettings(DistributionSettings, PathSettings):
    """The options that `forecast` and `backtest` share."""

    target: Annotated[OneOrMore, Option(NameList())]
    """The series to forecast: one or several, by name or by a pattern such as "HICP_*"."""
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

    model: Annotated[Any, Option(Form(), check=_check_model)] = "auto"
    """One of auto, ptfa, ptfa-sv and ptfa-dfm, or a benchmark that `backtest` knows.

    It may also be a scikit-learn regressor, or a function `f(history, steps)` that returns the
    target's next raw values."""
    assume: Annotated[Any, Option(DatedPaths(), top="always", adds_tables=("assumed",))] = None
    """A table of dated paths for some series, in their raw units. The forecast is conditional on
    them. A quarter or a year stands for the average over it.

    It is a file, a DataFrame, a list of those, or a mapping such as {"OIL": {"2026Q1": 80}}."""
    scenario: Annotated[Any, Option(DatedPaths(), adds_tables=("scenario", "assumed"))] = None
    """Other paths, to lay over the assumptions. Each file is one scenario, named by its stem.

    It takes what `assume` does, or a mapping from names to that."""
    judgement: Annotated[Any, Option(Rows(), top="always", adds_tables=("judged",))] = None
    """A table of target, period, value or add, and reason, in the units asked for. It moves the
    centre and keeps the spread.

    It is a file, a DataFrame or a list of dicts."""
    long_run: Annotated[
        Mapping[str, float] | None, Option(NumbersByName(), top="always", adds_tables=("judged",))
    ] = None
    """The value that a target settles at, in the units asked for.

    That is written as {"CPI": 2.0}."""
    elasticities: Annotated[Any, Option(Rows(), top="always")] = None
    """A table of driver, target, horizon and response: the effect of a lasting rise of one raw
    unit, whose own period is horizon 1. In scenarios it replaces the estimated response."""
    previous: Annotated[
        Any, Option(Data(), top="with data", adds_tables=("changes", "revisions"))
    ] = None
    """The last round's output folder, or its data, to split the revisions since then."""
