from typing import Annotated, Any

from typer import Option

from . import options, parsing
from .common import DataOptions, reads_data


@reads_data
def command(
    common: DataOptions,
    target: Annotated[str, Option(metavar="NAME", help="The series to nowcast.")],
    first_origin: Annotated[
        str | None,
        Option(metavar="PERIOD", help="The first period to nowcast from; or the first vintage."),
    ] = None,
    last_origin: Annotated[
        str | None,
        Option(metavar="PERIOD", help="The last; unlike --end it keeps the ragged edge."),
    ] = None,
    real_time: options.RealTime = False,
    actual: options.Actual = None,
    compare: options.Compare = None,
    factors: options.Factors = None,
    blocks: options.Blocks = False,
    frequency: options.Frequency = None,
    exclude: options.Exclude = None,
    level: options.Level = 0.9,
    outliers: options.Outliers = True,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> Any:
    """Score past nowcasts, made on true vintages or on today's data cut back."""
    from ..jobs.track_record.function import track_record
    from ..jobs.track_record.result import TrackRecord

    rivals = parsing.files(compare)
    open_data = common.open_vintages if real_time else common.open
    data = open_data(TrackRecord, rivals)
    return track_record(
        data,
        target,
        first_origin,
        last_origin=last_origin,
        real_time=real_time,
        actual=actual,
        compare=rivals or None,
        factors=parsing.factors(factors),
        blocks=blocks,
        frequency=frequency,
        exclude=parsing.names(exclude) or None,
        level=level,
        outliers=outliers,
        jobs=jobs,
        scheduler=scheduler,
        resume=common.out,
        progress=True,
        **common.sample(data),
    )
