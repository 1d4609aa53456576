"""Forecasts from the latest origin."""

from collections import ChainMap
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arguments import as_names
from ...core.threads import one_thread
from ...data.crises import first_crisis_note
from ...data.known import SeriesByName, described_as_today, ended_by
from ...data.panel import Reading, on_grid
from ...engines.plan import Plan
from ...engines.registry import recorded, resolve
from ...errors import InputError, listing, warn
from ...io.sources import read_as_dated
from ...notes import collecting, recording
from ...paths.drivers import by_group, change_table
from ...paths.joint import JointPath
from ...paths.units import actual_values
from ...report.provenance import provenance
from ..outlook import BAND_EDGES
from .result import Forecast
from .round import Round
from .settings import ForecastSettings


def _previous_series(previous: Reading, today: Reading) -> SeriesByName:
    """Return an earlier round's series, but for those that today's specification leaves out."""
    series = {name: item for name, item in previous.series.items() if name not in today.left_out}
    if extra := [name for name in series if name not in today.series]:
        warn(f"The previous data has {listing(extra)}, which today's does not.", code="series-gone")
    return described_as_today(series, today.series)


def _previous_path(current: Round, path: JointPath, series: SeriesByName, end: object) -> JointPath:
    """Forecast the same periods from the previous round's data."""
    if absent := [name for name in current.plan.targets if name not in series]:
        raise InputError(f"The previous data lacks the target {listing(absent)}. Check the file.")
    with collecting():  # Its notes were for its own day.
        try:
            earlier, horizons = Round(current.plan, current.forecaster, series, end), {}
            for member in path.members:
                name = member.target.name
                if earlier.by_target[name].origin > current.by_target[name].origin:
                    raise InputError("it ends later than today's. Swap the two.")
                horizons[name] = (member.conversion.periods - earlier.horizon_zero(name)).tolist()
            return earlier.path(horizons)
        except InputError as error:
            raise InputError(f"In the previous data: {error}") from None


def _assumed_paths(scenario: SeriesByName) -> dict[str, pd.Series]:
    """Return each series' assumed values, as they were given."""
    return {
        name: pd.Series(item.values[item.observed - item.first], item.calendar.index(item.observed))
        for name, item in scenario.items()
        if len(item.observed)
    }


def _past(current: Round, happened: SeriesByName) -> pd.DataFrame:
    """Return each target's history, in the units of its forecasts."""
    plan, calendar = current.plan, current.calendar
    span, targets = max(*plan.horizons, 1), current.by_target.values()
    past = [actual_values(happened[s.target.name], plan.units(s.target), span) for s in targets]
    first = min(calendar.ordinals(each.window.sample.first_day())[0] for each in targets)
    return on_grid(past, calendar, first, max(map(current.horizon_zero, plan.targets))).frame()


def run_forecast(settings: ForecastSettings) -> Forecast:
    with recording() as notes, one_thread():
        [forecaster] = resolve([settings.model]).values()
        settings = replace(settings, model=recorded(settings.model))
        reading = settings.read()
        plan = Plan.of(settings, as_names(settings.target))
        scenario: SeriesByName = {}
        if settings.scenario is not None:
            given = read_as_dated(settings.scenario, reading.options)
            reading.require_kept(scenario := given.series, "The scenario")
            reading = reading.with_inputs(given.inputs)
            settings = replace(settings, scenario=list(given.sources))
        current = Round(plan, forecaster, reading.series, settings.end, scenario)
        happened = ended_by(reading.series, settings.end)
        fastest = max(current.windows, key=lambda window: window.sample.calendar.per_year)
        series = fastest.as_modelled({n: current.plan.coded(s) for n, s in happened.items()})
        groups = {name: item.group for name, item in reading.series.items()}

        path = current.path(current.horizons())
        forecasts, drivers, changes = path.quotes(plan.level), path.drivers(groups), None
        forecasts.insert(1, "origin", [current.origins[name] for name in forecasts["target"]])
        forecasts["units"] = [path.units[name].words for name in forecasts["target"]]
        if settings.previous is not None:
            previous = settings.selection().applied_to(
                settings.read_previous(settings.previous, reading)
            )
            reading = reading.with_inputs(previous.inputs)
            settings = replace(settings, previous=list(previous.sources))
            earlier = _previous_path(
                current, path, _previous_series(previous, reading), settings.end
            )
            forecasts["previous_mean"] = np.hstack([m.marginals.centre for m in earlier.members])
            changes = change_table(drivers, earlier.drivers(groups))
        probabilities = path.probabilities(plan.events) if plan.events else None
        assumed, given_scenario, scenario_table = _assumed_paths(scenario), None, None
        with recording() as doubts:
            if assumed:
                given_scenario = current.under_scenario(path)
                scenario_table = given_scenario.quotes(plan.level)
                scenario_table.insert(3, "baseline", forecasts["mean"])
        sampler = path.sampler()
        for window in current.windows:
            window.note_cleaning()
        current.note_late_targets()
    return Forecast(
        forecasts=forecasts,
        quantiles=path.quantiles(plan.quantiles) if plan.quantiles else None,
        probabilities=probabilities,
        drivers=drivers,
        driver_groups=by_group(drivers),
        changes=changes,
        scenario=scenario_table,
        _units=path.units,
        _past=_past(current, happened),
        _edges=path.quantiles(BAND_EDGES),
        _scenario_edges=given_scenario.quantiles(BAND_EDGES) if given_scenario else None,
        _assumed=assumed,
        _cautions=(*first_crisis_note(notes), *doubts),
        _sampler=sampler,
        **provenance(
            settings, reading, series, notes, ChainMap(*(w.forms for w in current.windows))
        ),
    )
