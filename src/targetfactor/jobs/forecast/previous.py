"""The last round's forecasts of the same periods, from its own data."""

from collections.abc import Collection
from dataclasses import replace

from ...data.known import SeriesByName
from ...data.panel import Reading
from ...engines.preparation import Prepared, prepare
from ...engines.round import Round, latest_round
from ...errors import InputError, listing, warn
from ...notes import collecting
from .settings import ForecastSettings


def _described_as(series: SeriesByName, current: SeriesByName) -> SeriesByName:
    """An earlier round's values, for the series still in use, under today's specification."""
    if extra := [name for name in series if name not in current]:
        warn(f"The previous data has {listing(extra)}, which today's does not.")
    return {
        name: item.declared(current[name].calendar).described_as(current[name])
        if name in current
        else item
        for name, item in series.items()
    }


def previous_round(
    settings: ForecastSettings, current: Prepared, previous: Reading, left_out: Collection[str]
) -> Round:
    """The same periods, from the previous data without what today's specification leaves out."""
    now = current.plan
    if absent := [name for name in now.targets if name not in previous.series]:
        raise InputError(f"The previous data lacks the target {listing(absent)}. Check the file.")
    kept = {name: item for name, item in previous.series.items() if name not in left_out}
    series = _described_as(kept, current.happened)
    with collecting():  # its notes were for its own day
        try:
            prepared = prepare(settings, now.forecasters, series)
            if prepared.plan.last > now.last:
                raise InputError("it ends later than today's. Swap the two.")
            lead = now.periods.last_ended(now.last) - now.periods.last_ended(prepared.plan.last)
            plan = replace(prepared.plan, horizons=[h + lead for h in now.horizons], events=[])
            return latest_round(replace(prepared, plan=plan))
        except InputError as error:
            raise InputError(f"In the previous data: {error}") from None
