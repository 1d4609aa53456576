from typing import Annotated, Any

from typer import Option

from . import options, parsing
from .common import DataOptions, reads_data

_MODELS = (
    "Any of auto, ptfa, ptfa-sv, ptfa-dfm, mean, ar, pca, pca-ar, ppca, pls, 3prf, ridge, "
    "random-walk, drift and last-year; by default auto,ar,mean."
)


@reads_data
def command(
    common: DataOptions,
    target: options.Targets,
    horizons: options.Horizons = None,
    models: Annotated[
        list[str] | None, Option("--models", "--model", metavar="NAMES", help=_MODELS)
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The model to compare with.")
    ] = None,
    first_origin: Annotated[
        str | None, Option(metavar="PERIOD", help="By default the first with a full window.")
    ] = None,
    factors: options.Factors = None,
    lags: options.Lags = None,
    window: options.Window = None,
    level: options.Level = 0.9,
    units: options.Units = None,
    per: options.Per = None,
    quantiles: options.Quantiles = None,
    events: options.Events = None,
    outliers: options.Outliers = True,
    real_time: options.RealTime = False,
    actual: options.Actual = None,
    compare: options.Compare = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> Any:
    """Forecast from every past origin, and score the models.

    An interrupted run resumes from --out if its settings and data are unchanged.
    """
    from ..jobs.backtest.function import DEFAULT_MODELS, backtest
    from ..jobs.backtest.result import Backtest

    rivals = parsing.files(compare)
    data = (common.open_vintages if real_time else common.open)(Backtest, rivals)
    return backtest(
        data,
        parsing.names(target, getattr(data, "names", ())),
        parsing.horizons(horizons),
        models=parsing.names(models) if models else DEFAULT_MODELS,
        baseline=baseline,
        first_origin=first_origin,
        factors=parsing.factors(factors),
        lags=lags,
        window=window,
        level=level,
        units=",".join(units or ["transformed"]),
        per=per,
        quantiles=parsing.quantiles(quantiles),
        events=events,
        outliers=outliers,
        real_time=real_time,
        actual=actual,
        compare=rivals or None,
        jobs=jobs,
        scheduler=scheduler,
        resume=common.out,
        progress=True,
        **common.sample(data),
    )
