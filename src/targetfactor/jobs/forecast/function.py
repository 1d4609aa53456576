"""Forecasts from the latest origin."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...arguments import interval_level
from .result import Forecast
from .run import run_forecast
from .settings import ForecastSettings


def forecast(
    data: Any,
    target: str | Sequence[str],
    horizons: int | Sequence[int] = 1,
    *,
    model: Any = "auto",
    factors: int | str | None = None,
    lags: int | None = None,
    window: int | None = None,
    level: float = 0.9,
    units: str | Mapping[str, str] = "transformed",
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    per: str | None = None,
    quantiles: float | Sequence[float] | None = None,
    events: str | Sequence[str] | None = None,
    scenario: Any = None,
    previous: Any = None,
) -> Forecast:
    """Forecast each target's path from the last period with any data, and say what drives it.

    Parameters
    ----------
    data, spec, transform
        As for `read`. Every series is a predictor, the targets included.
    columns, drop
        The predictors to keep, and those to leave out, by name or by a pattern such as "IP*".
        Targets are always kept.
    target, horizons
        One or several. Horizons count periods from the origin; 0 is the origin's own, for a target
        that is not yet published.
    model
        "auto", "ptfa", "ptfa-sv", "ptfa-dfm", a benchmark's name, or a scikit-learn regressor.
    factors, lags
        The numbers of factors and of the target's own lags; by default each model chooses.
        With factors="auto" the PTFA models cross-validate.
    window
        How many of the latest training pairs to use; by default all.
    level
        The probability of the interval.
    units
        "transformed", "level", "yoy" (per cent on a year before), or "growth" (compound annualised
        per cent over the horizon); or a dict of these by target.
    outliers
        Whether to set aside rare training values over 10 interquartile ranges from their median.
    start, end
        Periods that cut the sample. `end` also hides what was not yet published by then.
    per
        "month", "quarter" or "year", for calendar averages. `units` then apply to those, and
        horizons count them: 1 is the first that has not ended by the origin.
    quantiles
        Probabilities between 0 and 1.
    events
        Such as "UNRATE>5", in the units asked for.
    scenario
        Dated paths for some series, in the data's raw units: a file or a DataFrame.
    previous
        The data of the last round, to split the change since then among the drivers.
    """
    settings = ForecastSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        columns=columns,
        drop=drop,
        target=target,
        horizons=horizons,
        factors=factors,
        lags=lags,
        window=window,
        level=interval_level(level),
        units=units,
        per=per,
        quantiles=quantiles,
        events=events,
        outliers=outliers,
        model=model,
        scenario=scenario,
        previous=previous,
    )
    return run_forecast(settings)
