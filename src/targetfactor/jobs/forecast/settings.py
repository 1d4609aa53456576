"""The settings of `forecast` and `backtest`. Their docstrings say what each means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ... import limits
from ...arguments import as_list
from ...data.units import PER
from ...engines.windows.sample import FEWEST_PAIRS
from ...errors import InputError, require_count, require_known
from ...evaluation.parallel import RunSettings
from ...io.settings import DataSettings
from ...paths.events import quantiles_asked


@dataclass(frozen=True, kw_only=True)
class ForecastingSettings(DataSettings):
    """Those that the two jobs share."""

    target: str | Sequence[str]
    horizons: int | Sequence[int]
    factors: int | str | None
    lags: int | None
    window: int | None
    level: float
    units: str | Mapping[str, str]
    per: str | None
    quantiles: float | Sequence[float] | None
    events: str | Sequence[str] | None
    outliers: bool

    def __post_init__(self) -> None:
        if not as_list(self.horizons):
            raise InputError("Name at least one horizon.")
        for horizon in as_list(self.horizons):
            require_count("Each horizon", horizon, 0, limits.HORIZON)
        if self.factors not in (None, "auto"):
            require_count("factors", self.factors, 1)
        if self.lags is not None:
            require_count("lags", self.lags, 0, limits.FACTOR_LAGS)
        if self.window is not None:
            require_count("window", self.window, FEWEST_PAIRS)
        if self.per is not None:
            require_known("per", self.per, PER)
        quantiles_asked(self.quantiles)


@dataclass(frozen=True, kw_only=True)
class ForecastSettings(ForecastingSettings):
    model: Any
    scenario: Any
    previous: Any


@dataclass(frozen=True, kw_only=True)
class BacktestSettings(RunSettings, ForecastingSettings):
    models: Any
    baseline: str | None
    first_origin: Any
    real_time: bool
    actual: str | None
    compare: Any
