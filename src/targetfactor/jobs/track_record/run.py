"""Nowcasts from every past origin, on true vintages or on one file cut back."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arguments import as_names
from ...core.arrays import Array
from ...data.calendars import Calendar, labels, parse_period
from ...data.dataset import Dataset
from ...data.known import PublicationLags, RaggedEdge, SeriesByName, Source
from ...data.units import Units
from ...engines.nowcast.estimation import as_modelled, dataset_for
from ...engines.plan import Plan
from ...errors import InputError, counted, warn
from ...evaluation import scoring
from ...evaluation.past import OneFile, RealTime, open_past, origins_within
from ...evaluation.replay import COST_OF_A_NOWCAST, Replay, Runs
from ...evaluation.rivals import read_rivals, records_of, with_rivals, with_standing_rivals
from ...notes import collecting, recording
from ...report.provenance import provenance
from .benchmarks import BENCHMARKS
from .origin import NowcastsAtOrigin
from .result import TrackRecord
from .settings import TrackRecordSettings

_KEYS = ["target", "step"]
_NOWCASTS = ["target", "origin", "period", "step", "mean", "std", "lower", "upper", "actual"]
_NOWCASTS += ["window_mean", "vintage", "actual_vintage", "ar", "bridge"]
_SCORES = [*_KEYS, "n", "rmse", "rmse_of_mean", "coverage", "rmse_of_ar", "rmse_of_bridge"]


class _Origins(NamedTuple):
    """The origins to replay, with the source and the plan that hold for them."""

    source: Source
    days: Array  # Each origin sees what was known at the end of its day.
    plan: Plan
    dataset: Dataset  # It is one origin's, and settles the calendars and the units.


def _dataset(plan: Plan, known: SeriesByName) -> Dataset:
    with collecting():  # Each origin has its own notes.
        return dataset_for(plan.coded_series(known, plan.targets), plan.targets, plan.options)


def _in_one_file(past: OneFile, plan: Plan, settings: TrackRecordSettings) -> _Origins:
    _, [first_day] = parse_period(settings.first_origin, "first_origin")
    plan = plan.settling(PublicationLags(past.known).as_of(first_day))
    latest = _dataset(plan, past.known)
    edge = RaggedEdge.of(past.known, latest.calendar, latest.last)
    # The target's file may simply be older than the others, so its own edge says nothing.
    # Its parts come out with it, or as much sooner or later as they have in the file.
    [name], ends = plan.targets, {n: past.known[n].observed[-1] for n in plan.targets + plan.parts}
    delays = {n: max(int(1 + ends[name] - end), 0) for n, end in ends.items()}
    source = replace(edge, delays={**edge.delays, **delays})
    asked = settings.first_origin, settings.last_origin
    origins = origins_within(latest.calendar, latest.first, latest.last, asked, "sample")
    return _Origins(source, latest.calendar.last_days(origins), plan, latest)


def _in_real_time(past: RealTime, plan: Plan, settings: TrackRecordSettings) -> _Origins:
    """Settle the units on the vintage that the first origin began with.

    If that gives no dataset, later vintages are tried in ever longer strides.
    """
    days, errors = past.vintages.days, []
    if settings.first_origin is not None:
        [day], _ = parse_period(settings.first_origin, "first_origin")
        days = days[max(int(np.searchsorted(days, day, side="right")) - 1, 0) :]
    strides = [0, *(2**power for power in range(len(days).bit_length() + 1))]
    for position in dict.fromkeys(min(stride, len(days) - 1) for stride in strides):
        try:
            with collecting():
                known = past.vintages.as_of(days[position])
            settled = plan.settling(known)
            dataset = _dataset(settled, known)
        except InputError as error:
            errors.append(error)
        else:
            asked = dataset.calendar, settings.first_origin, settings.last_origin
            if settings.origins == "vintage":
                days = past.vintage_origins(*asked)
            else:
                days = dataset.calendar.last_days(past.origins(*asked))
            return _Origins(past.vintages, days, settled.keeping_codes_of(dataset), dataset)
    raise errors[0]


def _note_runs(runs: Runs, name: str, calendar: Calendar) -> None:
    failures = runs.failures
    if not any(run.tables for run in runs.runs):
        raise InputError(
            f"Every fit failed. The first: {failures['reason'][0]}"
            if len(failures)
            else f"Every vintage already has {name} for the period of its own day, so there is "
            "nothing to nowcast. Check that the names say when the vintages came out."
        )
    if len(failures):
        warn(
            f"{counted(len(failures), 'fit')} failed and gave no nowcast. The first: "
            f"{failures['reason'][0]}",
            code="fits-failed",
        )
    runs.summarise_notes(
        lambda day: labels(calendar.index(_origins([day], calendar)))[0], "origins"
    )


def _origins(days: object, calendar: Calendar) -> Array:
    return calendar.ordinals(np.array(days, dtype=int).astype("datetime64[D]"))


def _steps(days: Array, periods: Array, slow: Calendar, calendar: Calendar) -> tuple[Array, int]:
    """Count the calendar's periods from the start of each slow one. Also return how many it has."""
    [length] = np.diff(calendar.ends(slow, periods[-1] + np.array([-1, 0])))
    return calendar.ordinals(days) - calendar.ends(slow, periods - 1), int(length)


def _weeks(days: Array, periods: Array, slow: Calendar) -> tuple[Array, int]:
    """Return the week of its period that each day is in, and how many weeks a period has.

    They are counted back from the period's end, so no week straddles it. The first takes the odd
    days.
    """
    length = max(Calendar("W-SUN").per_year // slow.per_year, 1)
    days_left = (slow.last_days(periods) - days).astype(int)
    return np.maximum(length - days_left // 7, 1), length


def _score_table(table: pd.DataFrame) -> pd.DataFrame:
    """Score each period's last nowcast within each step."""
    table = table.drop_duplicates([*_KEYS, "period"], keep="last")
    scores = [
        {"target": target, "step": step, "n": len(rows), "coverage": scoring.coverage(rows)}
        | {"rmse": scoring.rmse(rows, "mean")}
        | {f"rmse_of_{name}": scoring.rmse(rows, column) for name, column in BENCHMARKS.items()}
        for (target, step), rows in table.dropna(subset="actual").groupby(_KEYS)
    ]
    return pd.DataFrame(scores, columns=_SCORES)


def _comparison_table(table: pd.DataFrame, rivals: list[str]) -> pd.DataFrame:
    """Give each benchmark and rival a row for each step at which it shares a scored period."""
    in_order = table.sort_values("step", kind="stable")
    columns = BENCHMARKS | {name: name for name in rivals}
    compared = scoring.comparison_table(in_order, _KEYS, columns)
    order = np.argsort(pd.Index(list(columns)).get_indexer(compared["rival"]), kind="stable")
    return compared.iloc[order].query("n > 0").reset_index(drop=True)


def run_track_record(settings: TrackRecordSettings) -> TrackRecord:
    targets = as_names(settings.target)
    with recording() as notes, open_past(settings := settings.with_totals_read(), targets) as past:
        plan = Plan.of(settings, targets, settings.model)
        if isinstance(past, OneFile):
            source, origin_days, plan, dataset = _in_one_file(past, plan, settings)
        else:
            source, origin_days, plan, dataset = _in_real_time(past, plan, settings)
        calendar, [target] = dataset.calendar, dataset.targets
        name, slow = target.name, target.calendar
        is_weekly = settings.origins == "vintage"
        dating = Calendar("D") if is_weekly else calendar  # This one names the origins.
        taken = [*_NOWCASTS, *scoring.COLUMNS]
        wanted = {name: (Units.of(target, plan.kinds[name]), slow)}
        rivals = read_rivals(settings.compare, wanted, taken, past.reading.options, "nowcast")
        replay = Replay(source, NowcastsAtOrigin(plan, slow, settings.real_time))
        runs = replay.in_parallel(origin_days, settings, COST_OF_A_NOWCAST * (1 + len(plan.parts)))
        _note_runs(runs, name, dating)

        table = runs.table("nowcasts").drop(columns="horizon")
        units = Units.of(target, plan.kinds[name], is_binary=bool(table["is_binary"].iloc[-1]))
        table = past.with_outturns(table, slow, {name: units})
        days, periods = table["day"].to_numpy().astype("datetime64[D]"), table["period"].to_numpy()
        table["origin"] = dating.ordinals(days)
        table["step"], last_step = (
            _weeks(days, periods, slow) if is_weekly else _steps(days, periods, slow, calendar)
        )
        known = past.known if isinstance(past, OneFile) else past.first_with(targets, days[-1:])
        if isinstance(past, RealTime):
            table["vintage_day"] = np.array([past.vintages.newest(day).day for day in days])
        beside = with_standing_rivals if is_weekly else with_rivals
        table = beside(table.assign(is_averaged=False), rivals, calendar)
        series = as_modelled(known, _dataset(plan, known))
        failures = past.with_vintages(runs.failures)

    files, names = records_of(rivals), [rival.name for rival in rivals]
    settings = replace(settings, compare=[record["name"] for record in files] or None)
    failures.insert(0, "origin", dating.index(_origins(failures.pop("day"), dating)))
    scored = table.assign(origin=periods)  # The scorer counts each origin once within a step.
    parts = None
    if len(rows := runs.table("parts")):
        parts = rows.assign(period=slow.index(rows["period"].to_numpy()))
        parts["origin"] = dating.index(_origins(parts.pop("day"), dating))
    return TrackRecord(
        parts=parts,
        nowcasts=table[[*(column for column in _NOWCASTS if column in table), *names]].assign(
            origin=dating.index(table["origin"].to_numpy()), period=slow.index(periods)
        ),
        scores=_score_table(table),
        comparison=_comparison_table(scored, names),
        judgement_scores=scoring.judgement_scores(scored, _KEYS),
        failures=failures,
        _units=units,
        _last_step=last_step,
        **provenance(settings, past.reading.with_inputs(files), series, notes),
    )
