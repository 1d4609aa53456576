"""Forecasts from the latest origin."""

from collections import ChainMap
from dataclasses import replace
from functools import partial

import pandas as pd

from ...arguments import as_names
from ...core.threads import one_thread
from ...data.crises import first_crisis_note
from ...data.known import SeriesByName, ended_by
from ...data.panel import Reading, on_grid
from ...engines.plan import Plan
from ...engines.registry import recorded, resolve
from ...io.saved_runs import folders_among
from ...notes import collecting, recording
from ...paths.accounts import EXACT_SUM
from ...paths.drivers import by_group
from ...paths.joint import stacked
from ...paths.units import actual_values
from ...report.provenance import provenance
from ..outlook import BAND_EDGES
from ..parts import PAST_PERIODS
from . import revisions
from .inputs import InputReader
from .result import Forecast
from .round import Round
from .scenarios import Scenario
from .settings import ForecastSettings
from .stages import Stages


def _previous_rounds(
    settings: ForecastSettings, reading: Reading, current: Round
) -> tuple[list[revisions.Previous], ForecastSettings, Reading]:
    """Read the option `previous`, and add its files to the record of the run."""
    if settings.previous is None:
        return [], settings, reading
    if folders := folders_among(settings.previous):
        known = ended_by(reading.series, settings.end)
        rounds, records = revisions.from_folders(current, folders, known)
        with collecting():
            rounds = [replace(each, inputs=current.placed(each.inputs)) for each in rounds]
        names = list(map(str, folders))
    else:
        data = settings.selection().applied_to(settings.read_previous(settings.previous, reading))
        rounds, names = [revisions.from_data(current, data, reading)], list(data.sources)
        records = list(data.inputs)
    return rounds, replace(settings, previous=names), reading.with_inputs(records)


def _scenario_tables(
    stages: Stages, baseline: pd.Series, level: float
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """Return the targets' answers under each scenario, and their parts' contributions."""
    tables, by_part = [], []
    for name in stages.inputs.scenarios:
        path = Scenario.of(stages, name).path()
        tables.append(path.quotes(level).assign(scenario=name))
        tables[-1].insert(3, "baseline", baseline)
        if (parts := path.parts()) is not None:
            by_part.append(parts.assign(scenario=name))
    return stacked(tables) if tables else None, stacked(by_part) if by_part else None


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
        settings = replace(settings, model=recorded(settings.model)).with_totals_read()
        whole = settings.read_all()
        reading = settings.selection().applied_to(whole)
        plan = Plan.of(settings, as_names(settings.target))
        inputs = (reader := InputReader(settings, reading, whole.series)).read()
        judged_series = {each.series: whole.series[each.series] for each in inputs.judgement}
        current = Round(plan, forecaster, {**reading.series, **judged_series}, settings.end)
        inputs = current.placed(inputs)
        settings, reading = reader.recorded()
        rounds, settings, reading = _previous_rounds(settings, reading, current)
        happened = ended_by(current.series, settings.end)
        fastest = max(current.windows, key=lambda window: window.sample.calendar.per_year)
        series = fastest.as_modelled({n: current.plan.coded(s) for n, s in happened.items()})
        groups = {name: item.group for name, item in reading.series.items()}

        plain, accounts = current.forecasts(current.horizons, [inputs, *(r.inputs for r in rounds)])
        with recording() as doubts:
            stages = Stages.of(plain, accounts, inputs)
            path = stages.central
            forecasts = path.quotes(plan.level)
            scenario, scenario_parts = _scenario_tables(stages, forecasts["mean"], plan.level)
        forecasts.insert(1, "origin", [current.origins[name] for name in forecasts["target"]])
        forecasts["units"] = [path.units[name].words for name in forecasts["target"]]
        forecasts = forecasts.assign(**stages.split())
        drivers, revised = plain.drivers(groups), None
        if len(moved := stages.drivers()):
            drivers = plain.keys().merge(stacked([drivers, moved]))
        if rounds:
            revised = revisions.revision_table(
                forecasts, rounds, inputs, partial(Stages.of, plain, accounts)
            )
            forecasts.insert(9, "previous_mean", revised["previous"])
        probabilities = path.probabilities(plan.events) if plan.events else None
        assumed, judged, sampler = stages.assumed_table(), stages.judged_table(), stages.sampler()
        for window in current.windows:
            window.note_cleaning()
        current.note_late_targets()
    return Forecast(
        forecasts=forecasts,
        quantiles=path.quantiles(plan.quantiles) if plan.quantiles else None,
        probabilities=probabilities,
        drivers=drivers,
        driver_groups=by_group(drivers),
        changes=revisions.changes_of(drivers, rounds),
        revisions=revised,
        scenario=scenario,
        scenario_parts=scenario_parts,
        parts=path.parts(),
        _past_parts=path.parts(PAST_PERIODS),
        assumed=assumed,
        judged=judged,
        _units=path.units,
        _past=_past(current, happened),
        _edges=path.quantiles(BAND_EDGES),
        _judged_units=stages.judged_units,
        _previous=stacked([each.answers for each in rounds]) if rounds else forecasts[:0],
        _elasticities=inputs.elasticities,
        _cautions=(*first_crisis_note(notes), *(n for n in doubts if n.code != EXACT_SUM)),
        _sampler=sampler,
        **provenance(
            settings, reading, series, notes, ChainMap(*(w.forms for w in current.windows))
        ),
    )
