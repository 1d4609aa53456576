"""Forecasts from the latest origin."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.threads import one_thread
from ...data.calendars import labels
from ...data.panel import Reading
from ...data.units import Units
from ...engines.history import History
from ...engines.preparation import Prepared, prepare
from ...engines.questions import is_published
from ...engines.registry import resolve
from ...engines.round import Round, latest_round
from ...engines.windows.records import note_treatments
from ...errors import warn
from ...io.settings import read_previous
from ...io.sources import read_as_dated
from ...notes import recording
from ...paths.assumptions import assumptions_of
from ...paths.drivers import by_group, change_table
from ...report.fan import BAND_EDGES
from ...report.provenance import provenance
from .previous import previous_round
from .result import Forecast
from .settings import ForecastSettings


def run_forecast(settings: ForecastSettings) -> Forecast:
    with recording() as notes, one_thread():
        forecasters = resolve([settings.model])
        reading, scenario = settings.read(), None
        if settings.scenario is not None:
            scenario = read_as_dated(settings.scenario, reading.options)
        prepared = prepare(settings, forecasters, reading.series)
        prepared = prepared.with_units_settled(prepared.plan.last)
        plan, series = prepared.plan, prepared.as_modelled()

        assumptions = []
        if scenario is not None:
            reading.require_kept(scenario.series, "The scenario")
            reading = reading.with_inputs(scenario.inputs)
            settings = replace(settings, scenario=list(scenario.sources))
            known = prepared.known_at(plan.last)
            assumptions = assumptions_of(scenario.series, known, plan.calendar, plan.last)

        current = latest_round(prepared, assumptions)
        forecasts, drivers, changes = current.table(), current.drivers(), None
        units = {
            name: Units.of(
                each.target.series, plan.units[name], settings.per, is_binary=each.target.is_binary
            )
            for name, each in current.forecasts.items()
        }
        forecasts["units"] = [units[name].words for name in forecasts["target"]]
        if settings.previous is not None:
            previous = settings.selection().applied_to(read_previous(settings.previous, reading))
            reading = reading.with_inputs(previous.inputs)
            settings = replace(settings, previous=list(previous.sources))
            earlier = previous_round(settings, prepared, previous, reading.left_out)
            before = earlier.table().rename(columns={"mean": "previous_mean"})
            forecasts = forecasts.merge(before[["target", "period", "previous_mean"]], "left")
            changes = change_table(drivers, earlier.drivers())

        quantiles = current.quantiles(plan.quantiles) if plan.quantiles else None
        probabilities = current.probabilities() if plan.events else None
        with recording() as doubts:
            under_scenario = current.scenario() if assumptions else None
        members = [each.member for each in current.forecasts.values()]
        note_treatments([current.window.treatment], plan.calendar)
        _note_late_targets(current)

    return Forecast(
        forecasts=forecasts,
        quantiles=quantiles,
        probabilities=probabilities,
        drivers=drivers,
        driver_groups=by_group(drivers),
        changes=changes,
        scenario=under_scenario,
        _units=units,
        _past=_past(prepared),
        _edges=current.quantiles(BAND_EDGES),
        _scenario_edges=current.scenario_quantiles(BAND_EDGES) if assumptions else None,
        _assumed=_paths_in(scenario) if scenario and assumptions else {},
        _cautions=tuple(doubts),
        _members=members,
        _conversions=[each.question.conversion for each in current.forecasts.values()],
        **provenance(settings, reading, series, notes),
    )


def _paths_in(scenario: Reading) -> dict[str, pd.Series]:
    """Each series' values, as they were given."""
    return {
        name: pd.Series(item.values[item.observed - item.first], item.calendar.index(item.observed))
        for name, item in scenario.series.items()
        if len(item.observed)
    }


def _past(prepared: Prepared) -> pd.DataFrame:
    """Each target's past, in the units of its forecasts."""
    plan, columns = prepared.plan, {}
    for target in plan.targets_in(prepared.happened):
        history = History(plan, target)
        periods = history.periods
        periods = periods[plan.periods.ends(periods) >= plan.sample.first + plan.sample.start]
        columns[target.name] = history.values(periods, periods - max(*plan.horizons, 1))
    return pd.DataFrame(columns, plan.periods.answered.index(periods))


def _note_late_targets(current: Round) -> None:
    plan = current.plan
    for target in (each.target for each in current.forecasts.values() if each.target.delay):
        periods = np.array([plan.last - target.delay, plan.last])
        latest, origin = labels(plan.calendar.index(periods))
        lag = target.series.lag
        note = f"{target.name} ends in {latest}"
        note += f" under its publication lag of {lag}" if lag else ""
        note += f", before the origin {origin}."
        if plan.units[target.name] == "growth":
            note += " Its growth is measured from there."
        if 0 not in plan.horizons and not is_published(plan, target, plan.last):
            skipped = np.array([plan.periods.last_ended(plan.last)])
            note += f" Horizon 0 gives {labels(plan.periods.answered.index(skipped))[0]}."
        warn(note)
