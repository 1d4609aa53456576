"""Forecasts from every past origin, scored against what happened."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arguments import as_names
from ...core.arrays import Array
from ...data.calendars import Calendar, labels
from ...data.known import RaggedEdge, SeriesByName, Source
from ...data.selection import pick_targets, require_one_frequency
from ...engines.default import default_path
from ...engines.plan import Origin, Plan
from ...engines.question import longest_pairs, require_answerable
from ...engines.registry import recorded, resolve
from ...engines.windows.window import Window
from ...errors import InputError, listing, warn
from ...evaluation import scoring
from ...evaluation.past import OneFile, RealTime, open_past, origins_within, period_named
from ...evaluation.replay import COST_OF_A_NOWCAST, Replay, Runs
from ...evaluation.rivals import read_rivals, records_of, with_rivals
from ...notes import collecting, recording
from ...paths.units import Periods
from ...report.provenance import provenance
from .origin import ForecastsAtOrigin
from .result import Backtest
from .settings import BacktestSettings

_KEYS = ["model", "target", "origin", "period", "horizon"]
_FORECASTS = [*_KEYS, "mean", "std", "lower", "upper", "actual"]
_VINTAGES = ["vintage", "actual_vintage"]
_COST_OF_PTFA = 20  # A fit by EM takes about as long as this many regressions.


class _Schedule(NamedTuple):
    """The days to replay, with the source and the plan that hold for them."""

    source: Source
    days: Array
    plan: Plan


def _first_full_origin(plan: Plan, latest: Window) -> int:
    """Return the first origin at which every target has a whole window, or half of its sample."""
    sample, origins = latest.sample, []
    for target in (latest.target(latest.known[name]) for name in plan.targets):
        if len(pairs := longest_pairs(plan, sample, target)):
            needed = sample.window or (len(pairs) + 1) // 2
            origins.append(sample.first + pairs[needed - 1] + max(plan.horizons) + target.delay)
    return int(min(max(origins, default=latest.origin), latest.origin))


def _in_one_file(source: Source, plan: Plan, latest: Window, first_origin: Any) -> _Schedule:
    sample, full = latest.sample, _first_full_origin(plan, latest)
    calendar, origins = sample.calendar, np.arange(full, latest.origin + 1)
    if first_origin is not None:
        span = sample.first + sample.start, latest.origin
        origins = origins_within(calendar, *span, (first_origin, None), "sample")
    if sample.window and origins[0] < full:
        [period] = labels(calendar.index(np.array([full])))
        warn(
            f"Before {period} some windows have fewer than {sample.window} pairs.",
            code="short-windows",
        )
    days = calendar.last_days(origins)
    return _Schedule(source, days, plan.settling(source.as_of(days[0]), int(origins[0])))


def _in_real_time(past: RealTime, plan: Plan, latest: Window, first_origin: Any) -> _Schedule:
    """Take every vintage that can have data up to the first origin. The latest one has."""
    calendar, days = latest.sample.calendar, past.vintages.days
    if first_origin is not None:
        origin = period_named(first_origin, calendar, "first_origin")
        if origin > latest.origin:
            [last] = labels(calendar.index(np.array([latest.origin])))
            raise InputError(
                f"first_origin {first_origin} is after {last}, where the data of the latest "
                "vintage ends. Choose an earlier one."
            )
        days = days[(days > calendar.last_days(np.array([origin - 1]))[0]) | (days == days[-1])]
    for name in plan.targets:
        if latest.known[name].adopts_choice:
            plan = plan.settling(past.first_with([name], days), targets=[name])
    return _Schedule(past.vintages, days, plan)


def _today(past: OneFile | RealTime, targets: list[str]) -> tuple[SeriesByName, Calendar]:
    """Return the latest data, and the calendar that its targets must share."""
    if isinstance(past, OneFile):
        series = past.happened
    else:
        series = past.first_with(targets, past.vintages.days[::-1])
    chosen = pick_targets(series, targets)
    require_one_frequency(chosen)
    return series, chosen[0].calendar


def _failures(runs: Runs, job: ForecastsAtOrigin, past: OneFile | RealTime) -> pd.DataFrame:
    """Return each fit that failed. An unreadable vintage has no origin and no period."""
    plan, periods, whole = job.plan, job.periods, []
    for day, reason in runs.failures.itertuples(index=False):
        period = int(periods.own.ordinals(np.array([day], "datetime64[D]"))[0])
        origin = Origin(period, bool(job.origins_have_ended))
        for name in plan.targets:
            rows = job.failed(list(job.forecasters), name, origin, plan.horizons, reason)
            whole += [row | {"day": day} for row in rows]
    single = runs.table("failures", [*_KEYS, "reason"])
    table = pd.DataFrame([*single.to_dict("records"), *whole], columns=single.columns)
    table = _dated(past.with_vintages(table.sort_values("day", kind="stable")), periods)
    if isinstance(past, RealTime):
        table.loc[table["day"].isin(runs.failures["day"]), ["origin", "period"]] = pd.NaT
    return table.drop(columns="day").reset_index(drop=True)


def _note_failures(failures: pd.DataFrame, *, any_succeeded: bool) -> None:
    if failures.empty:
        return
    first = failures.iloc[0]
    when = f"the vintage {first['vintage']}" if "vintage" in first else labels([first["origin"]])[0]
    example = f"{first['model']} for {first['target']} from {when}: {first['reason']}"
    if not any_succeeded:
        raise InputError(f"Every fit failed. The first was {example}")
    warn(
        f"{len(failures)} fits failed and have no forecast. The first was {example}",
        code="fits-failed",
    )


def _note_runs(runs: Runs, calendar: Calendar, past: OneFile | RealTime) -> None:
    def origin_name(day: int) -> str:
        return labels(calendar.index(calendar.ordinals(np.array([day], "datetime64[D]"))))[0]

    if isinstance(past, OneFile):
        runs.summarise_notes(origin_name, "origins")
        return
    runs.summarise_notes(past.label, "vintages")
    series = runs.table("series", ["name"])
    counts = series.groupby("name", sort=False).size()
    if passing := list(counts.index[counts < series["day"].nunique()]):
        warn(
            f"Not in every vintage, and used only where they are: {listing(passing, 12)}.",
            code="series-come-and-go",
        )


def _dated(table: pd.DataFrame, periods: Periods) -> pd.DataFrame:
    """Return the table with its origins and periods as pandas has them."""
    origins, answered = (table[name].to_numpy(dtype=int) for name in ("origin", "period"))
    return table.assign(origin=periods.own.index(origins), period=periods.answered.index(answered))


def _in_order(table: pd.DataFrame, job: ForecastsAtOrigin) -> pd.DataFrame:
    """Sort by model and target as they were asked for, then by horizon, and then by origin."""
    models = pd.Index(list(job.forecasters)).get_indexer(table["model"])
    targets = pd.Index(job.plan.targets).get_indexer(table["target"])
    return table.iloc[np.lexsort([table["horizon"], targets, models])].reset_index(drop=True)


def _quantile_table(forecasts: pd.DataFrame, plan: Plan, vintages: list[str]) -> pd.DataFrame:
    table = forecasts.merge(pd.DataFrame({"quantile": plan.quantiles}), "cross")
    table["value"] = np.ravel(forecasts["quantiles"].tolist())
    first = ["target", "period", "horizon", "quantile", "value"]
    return table[[*first, "model", "origin", "actual", *vintages]]


def _probability_table(forecasts: pd.DataFrame, plan: Plan, vintages: list[str]) -> pd.DataFrame:
    """Return each event's probabilities, where `actual` is one if the event came to pass."""
    table = forecasts.copy()
    for event in plan.events:
        is_scored = (table["event"] == event.text) & table["actual"].notna()
        table.loc[is_scored, "actual"] = 1.0 * event.holds(table.loc[is_scored, "actual"])
    first = ["event", "period", "horizon", "probability", "by_then"]
    return table[[*first, "target", "model", "origin", "actual", *vintages]]


def run_backtest(settings: BacktestSettings) -> Backtest:
    forecasters, targets = resolve(settings.models), as_names(settings.target)
    with recording() as notes, open_past(settings := settings.with_totals_read(), targets) as past:
        happened, calendar = _today(past, targets)
        plan, origin = Plan.of(settings, targets), Origin.of(happened, calendar)
        known, source = happened, None
        if isinstance(past, OneFile):
            source = RaggedEdge.of(past.known, calendar, origin.period, targets + plan.parts)
            known = source.as_of(calendar.last_days(np.array([origin.period]))[0])
        latest = Window(plan.series_for(known, targets), calendar, origin.period, plan.options)
        with collecting():  # Each origin has its own notes.
            for name in targets:
                require_answerable(plan, latest.sample, latest.target(known[name]))
        if isinstance(past, RealTime):
            schedule = _in_real_time(past, plan, latest, settings.first_origin)
        else:
            assert source is not None
            schedule = _in_one_file(source, plan, latest, settings.first_origin)
        plan = schedule.plan
        series = latest.as_modelled({name: plan.coded(item) for name, item in happened.items()})
        units = {name: plan.units(latest.target(plan.coded(known[name]))) for name in targets}

        periods, first = Periods.of(calendar, units[targets[0]]), settings.first_origin
        job = ForecastsAtOrigin(
            plan,
            forecasters,
            periods,
            origins_have_ended=None if settings.real_time else origin.has_ended,
            first_origin=None if first is None else period_named(first, calendar, "first_origin"),
        )
        # The rivals are read before the long run, which a faulty file would waste.
        taken = [*_FORECASTS, *scoring.COLUMNS, *forecasters]
        wanted = {name: (units[name], periods.answered) for name in targets}
        rivals = read_rivals(settings.compare, wanted, taken, past.reading.options)
        cost = len(targets + plan.parts) * len(plan.horizons) * len(forecasters)
        cost *= _COST_OF_PTFA if any("ptfa" in name for name in forecasters) else 1
        n_late = sum(latest.target(known[name]).delay > 0 for name in targets) * (
            1 + len(plan.parts)
        )
        cost += COST_OF_A_NOWCAST * n_late * (default_path in forecasters.values())
        runs = Replay(schedule.source, job).in_parallel(schedule.days, settings, cost)

        table, failures = runs.table("forecasts"), _failures(runs, job, past)
        _note_runs(runs, calendar, past)
        _note_failures(failures, any_succeeded=len(table) > 0)
        table = past.with_outturns(table, calendar, units).assign(
            made_in=table["origin"], is_averaged=periods.answered != calendar
        )
        vintage_days = past.vintages.days if isinstance(past, RealTime) else None
        table = _in_order(with_rivals(table, rivals, calendar, vintage_days), job)
    files = records_of(rivals)
    compare = [record["name"] for record in files] or None
    settings = replace(settings, models=recorded(settings.models), compare=compare)
    return Backtest(
        **_tables(table, runs, job, [rival.name for rival in rivals], str(settings.baseline)),
        failures=failures,
        _units=units,
        **provenance(settings, past.reading.with_inputs(files), series, notes),
    )


def _tables(
    table: pd.DataFrame, runs: Runs, job: ForecastsAtOrigin, rivals: list[str], baseline: str
) -> dict[str, Any]:
    """Return the result's tables, from the forecasts with their outturns and rivals."""
    plan, dated = job.plan, _dated(table, job.periods)
    vintages = [name for name in _VINTAGES if name in table]
    probabilities = event_scores = None
    if plan.events:
        keys = ["model", "target", "horizon", "day"]
        events = runs.table("events", [*keys[:3], "origin", "event", "probability", "by_then"])
        with_events = dated.merge(events.drop(columns="origin"), on=keys)
        probabilities = _probability_table(with_events, plan, vintages)
        event_scores = scoring.event_score_table(probabilities)
    by_name = {name: name for name in rivals}
    parts = runs.table("parts").drop(columns="day")
    return {
        "parts": _dated(parts, job.periods) if len(parts) else None,
        "forecasts": dated[[*_FORECASTS, *vintages, *rivals]],
        "scores": scoring.score_table(table, event_scores, baseline, plan.quantiles),
        "calibration": scoring.calibration_table(table),
        "quantiles": _quantile_table(dated, plan, vintages) if plan.quantiles else None,
        "probabilities": probabilities,
        "event_scores": event_scores,
        "comparison": scoring.comparison_table(table, scoring.KEYS, by_name) if rivals else None,
        "judgement_scores": scoring.judgement_scores(table, ["target", "horizon"]),
    }
