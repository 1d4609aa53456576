from typing import Annotated, Any

from typer import Option

from . import options, parsing
from .common import DataOptions, reads_data


@reads_data
def command(
    common: DataOptions,
    target: options.Targets,
    factors: options.Factors = None,
    factor_lags: Annotated[
        int | None, Option(help="The order of the factors' VAR; by default 1.")
    ] = None,
    relevance: Annotated[
        float | None,
        Option(metavar="POWER", help="Weigh predictors by their correlation with the targets."),
    ] = None,
    noise: Annotated[
        str | None, Option(metavar="KIND", help="diagonal (default), isotropic or full.")
    ] = None,
    noise_lags: Annotated[
        int | None, Option(help="1 makes each series' noise an AR(1); by default 0.")
    ] = None,
    sparsity: Annotated[
        str | None, Option(metavar="auto", help="Set loadings to zero, and count the factors.")
    ] = None,
    n_init: Annotated[
        int | None, Option(help="Starts of EM, of which the best is kept; by default 1.")
    ] = None,
    rotation: Annotated[
        str, Option(metavar="NAME", help="Of the loadings: targeted, varimax or promax.")
    ] = "targeted",
    draws: Annotated[int, Option(help="Of the bootstrap; 0 for no errors or intervals.")] = 200,
    seed: Annotated[int, Option(help="Of the bootstrap's random numbers.")] = 0,
    steps: Annotated[int, Option(help="The last step of the responses.")] = 12,
    level: options.Level = 0.9,
    jobs: options.Jobs = None,
    frequency: options.Frequency = None,
    exclude: options.Exclude = None,
    outliers: options.Outliers = True,
) -> Any:
    """Report the number of factors, their loadings with errors, and responses."""
    from ..jobs.factors.function import factors as job
    from ..jobs.factors.result import Factors

    panel = common.open(Factors)
    return job(
        panel,
        parsing.names(target, panel.names),
        factors=parsing.factors(factors),
        factor_lags=factor_lags,
        relevance=relevance,
        noise=noise,
        noise_lags=noise_lags,
        sparsity=sparsity,
        n_init=n_init,
        rotation=rotation,
        draws=draws,
        seed=seed,
        steps=steps,
        level=level,
        jobs=jobs,
        frequency=frequency,
        exclude=parsing.names(exclude) or None,
        outliers=outliers,
        **common.sample(panel),
    )
