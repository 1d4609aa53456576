from typing import Annotated, Any

from typer import Option

from . import options, parsing
from .common import DataOptions, reads_data


@reads_data
def command(
    common: DataOptions,
    target: options.Targets,
    factors: options.Factors = None,
    relevance: Annotated[
        float | None,
        Option(
            metavar="G",
            help="Weigh predictors by |correlation with the target| ** G. "
            "By default 2; with one factor 0, which weighs all alike.",
        ),
    ] = None,
    lead: Annotated[int, Option(help="Aim at the target so many of its periods ahead.")] = 0,
    joint: Annotated[bool, Option("--joint", help="One index for all the targets.")] = False,
    anchor: Annotated[
        str | None, Option(metavar="NAME", help="A predictor that the index rises with.")
    ] = None,
    frequency: options.Frequency = None,
    level: options.Level = 0.9,
    outliers: options.Outliers = True,
) -> Any:
    """Build an index of the predictors for each target."""
    from ..jobs.index.function import index
    from ..jobs.index.result import Index

    panel = common.open(Index)
    return index(
        panel,
        parsing.names(target, panel.names),
        factors=parsing.factors(factors),
        relevance=relevance,
        lead=lead,
        joint=joint,
        anchor=anchor,
        frequency=frequency,
        level=level,
        outliers=outliers,
        **common.sample(panel),
    )
