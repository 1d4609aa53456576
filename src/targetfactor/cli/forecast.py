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
    units: options.Units = None,
    per: options.Per = None,
    quantiles: options.Quantiles = None,
    events: options.Events = None,
    scenario: Annotated[
        str | None, Option(metavar="FILE", help="Dated paths for some series, in raw units.")
    ] = None,
    previous: Annotated[
        list[str] | None,
        Option(metavar="DATA", help="The last round's data, to explain the change."),
    ] = None,
    outliers: options.Outliers = True,
) -> Any:
    """Forecast from the latest data, with intervals and drivers."""
    from ..jobs.forecast.function import forecast
    from ..jobs.forecast.result import Forecast

    earlier = parsing.files(previous)
    panel = common.open(Forecast, [scenario or "", *earlier])
    return forecast(
        panel,
        parsing.names(target, panel.names),
        parsing.horizons(horizons),
        model=model,
        factors=parsing.factors(factors),
        lags=lags,
        window=window,
        level=level,
        units=",".join(units or ["transformed"]),
        per=per,
        quantiles=parsing.quantiles(quantiles),
        events=events,
        scenario=scenario,
        previous=common.read(earlier) if earlier else None,
        outliers=outliers,
        **common.sample(panel),
    )
