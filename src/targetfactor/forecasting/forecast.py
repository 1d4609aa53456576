"""Forecasts from the latest origin."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import interval_level
from ..core.threads import one_thread
from ..data.calendars import labels
from ..data.panel import Reading
from ..errors import warn
from ..io.settings import read_previous
from ..io.sources import read_as_dated
from ..notes import recording
from ..report.fan import BAND_EDGES
from ..report.provenance import provenance
from .assumptions import assumptions_of
from .drivers import by_group, change_table
from .forecast_result import Forecast
from .forecasters.registry import resolve
from .history import History
from .preparation import Prepared, prepare
from .previous import previous_round
from .questions import is_published
from .records import note_treatments
from .round import Round, latest_round
from .settings import ForecastSettings
from .units import units_in_words


def forecast(
    data: Any,
    target: str | Sequence[str],
    horizons: int | Sequence[int] = 1,
    *,
    model: Any = "auto",
    factors: int | str | None = None,
    lags: int | None = None,
    window: int | None = None,
    level: float = 0.9,
    units: str | Mapping[str, str] = "transformed",
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    per: str | None = None,
    quantiles: float | Sequence[float] | None = None,
    events: str | Sequence[str] | None = None,
    scenario: Any = None,
    previous: Any = None,
) -> Forecast:
    """Forecast each target's path from the last period with any data, and say what drives it.

    Parameters
    ----------
    data, spec, transform
        As for `read`. Every series is a predictor, the targets included.
    columns, drop
        The predictors to keep, and those to leave out, by name or by a pattern such as "IP*".
        Targets are always kept.
    target, horizons
        One or several. Horizons count periods from the origin; 0 is the origin's own, for a target
        that is not yet published.
    model
        "auto", "ptfa", "ptfa-sv", "ptfa-dfm", a benchmark's name, or a scikit-learn regressor.
    factors, lags
        The numbers of factors and of the target's own lags; by default each model chooses.
        With factors="auto" the PTFA models cross-validate.
    window
        How many of the latest training pairs to use; by default all.
    level
        The probability of the interval.
    units
        "transformed", "level", "yoy" (per cent on a year before), or "growth" (compound annualised
        per cent over the horizon); or a dict of these by target.
    outliers
        Whether to set aside rare training values over 10 interquartile ranges from their median.
    start, end
        Periods that cut the sample. `end` also hides what was not yet published by then.
    per
        "month", "quarter" or "year", for calendar averages. `units` then apply to those, and
        horizons count them: 1 is the first that has not ended by the origin.
    quantiles
        Probabilities between 0 and 1.
    events
        Such as "UNRATE>5", in the units asked for.
    scenario
        Dated paths for some series, in the data's raw units: a file or a DataFrame.
    previous
        The data of the last round, to split the change since then among the drivers.
    """
    settings = ForecastSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        columns=columns,
        drop=drop,
        target=target,
        horizons=horizons,
        factors=factors,
        lags=lags,
        window=window,
        level=interval_level(level),
        units=units,
        per=per,
        quantiles=quantiles,
        events=events,
        outliers=outliers,
        model=model,
        scenario=scenario,
        previous=previous,
    )
    return run_forecast(settings)


def run_forecast(settings: ForecastSettings) -> Forecast:
    with recording() as notes, one_thread():
        forecasters = resolve([settings.model])
        reading, scenario = settings.read(), None
        if settings.scenario is not None:
            scenario = read_as_dated(settings.scenario, reading.options).as_named(reading.series)
            reading = reading.as_named(scenario.series)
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
        forecasts["units"] = forecasts["target"].map(_units_in_words(current, settings.per))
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
        _past=_past(prepared),
        _edges=current.quantiles(BAND_EDGES),
        _scenario_edges=current.scenario_quantiles(BAND_EDGES) if assumptions else None,
        _assumed=_paths_in(scenario) if scenario and assumptions else {},
        _doubts=tuple(doubts),
        _members=members,
        _conversions=[each.question.conversion for each in current.forecasts.values()],
        **provenance(settings, reading, series, notes),
    )


def _units_in_words(current: Round, per: str | None) -> dict[str, str]:
    """By target."""
    plan, words = current.plan, {}
    for name, each in current.forecasts.items():
        words[name] = units_in_words(each.target.series, plan.units[name], per)
        if each.target.is_binary:
            is_own = plan.periods.answered == plan.calendar
            words[name] = "probability" if is_own else "share of periods"
    return words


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
