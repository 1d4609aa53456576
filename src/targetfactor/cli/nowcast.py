from pathlib import Path
from typing import Annotated, Any

from typer import Option

from . import options, parsing
from .common import DataOptions, check_out, reads_data


@reads_data
def command(
    common: DataOptions,
    target: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Needed unless a model is loaded.")
    ] = None,
    period: Annotated[
        list[str] | None, Option(metavar="PERIODS", help="The periods to give, as 2019Q4.")
    ] = None,
    previous: Annotated[
        list[str] | None, Option(metavar="FILES", help="An earlier vintage, to explain the change.")
    ] = None,
    previous_model: Annotated[
        Path | None, Option(metavar="FILE", help="Its model, to show the re-estimation.")
    ] = None,
    real_time: options.RealTime = False,
    estimate: Annotated[
        str | None,
        Option(metavar="WHEN", help="With --real-time: each period (default) or vintage, or once."),
    ] = None,
    quantiles: options.Quantiles = None,
    events: options.Events = None,
    factors: options.Factors = None,
    blocks: options.Blocks = False,
    frequency: options.Frequency = None,
    exclude: options.Exclude = None,
    level: options.Level = 0.9,
    outliers: options.Outliers = True,
    save_model: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the estimated model.")
    ] = None,
    load_model: Annotated[
        Path | None, Option(metavar="FILE", help="Use a kept model as it is.")
    ] = None,
) -> Any:
    """Nowcast a slow target from a ragged edge, with news."""
    from ..files import prepare_folder, protect_inputs
    from ..jobs.nowcast.function import nowcast
    from ..jobs.nowcast.result import Nowcast

    earlier = parsing.files(previous)
    others = [*earlier, str(load_model or ""), str(previous_model or "")]
    check_out(common.out, Nowcast, others)
    if save_model:
        prepare_folder(save_model.parent)
        protect_inputs([save_model], common.inputs + others)
    data: Any = common.open_vintages(Nowcast) if real_time else common.open(Nowcast)
    result = nowcast(
        data,
        parsing.names(target, () if real_time else data.names) or None,
        period=parsing.names(period) or None,
        previous=common.read(earlier) if earlier else None,
        previous_model=previous_model,
        real_time=real_time,
        estimate=estimate,
        quantiles=parsing.quantiles(quantiles),
        events=events,
        factors=parsing.factors(factors),
        model=load_model,
        blocks=blocks,
        frequency=frequency,
        exclude=parsing.names(exclude) or None,
        level=level,
        outliers=outliers,
        progress=True,
        **common.sample(data),
    )
    if save_model:
        result.model.save(save_model)
    return result
