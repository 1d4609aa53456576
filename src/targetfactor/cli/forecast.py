from typing import Annotated, Any

from typer import Option

from . import options, parsing
from .common import DataOptions, reads_data


@reads_data
def command(
    common: DataOptions,
    target: options.Targets,
    horizons: options.Horizons = None,
    model: Annotated[
        str, Option(metavar="NAME", help="auto, ptfa, ptfa-sv, ptfa-dfm or a benchmark.")
    ] = "auto",
    factors: options.Factors = None,
    lags: options.Lags = None,
    window: options.Window = None,
    level: options.Level = 0.9,
    units: options.Units = "transformed",
    outliers: options.Outliers = True,
) -> Any:
    """Forecast from the latest data, with intervals."""
    from ..forecasting.forecast import forecast
    from ..forecasting.results import Forecast

    panel = common.open(Forecast)
    return forecast(
        panel,
        parsing.names(target, panel.names),
        parsing.horizons(horizons),
        model=model,
        factors=parsing.factors(factors),
        lags=lags,
        window=window,
        level=level,
        units=units,
        outliers=outliers,
        **common.sample,
    )
