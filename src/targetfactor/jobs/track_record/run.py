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
from ...evaluation.rivals import read_rivals, records_of, with_rivals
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
    origins: Array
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
    source = replace(edge, delays={**edge.delays, plan.targets[0]: 1})
    asked = settings.first_origin, settings.last_origin
    origins = origins_within(latest.calendar, latest.first, latest.last, asked, "sample")
    return _Origins(source, origins, plan, latest)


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
            origins = past.origins(dataset.calendar, settings.first_origin, settings.last_origin)
            return _Origins(past.vintages, origins, settled.keeping_codes_of(dataset), dataset)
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


def _score_table(table: pd.DataFrame) -> pd.DataFrame:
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
    with recording() as notes, open_past(settings, targets) as past:
        plan = Plan.of(settings, targets, settings.model)
        if isinstance(past, OneFile):
            source, origins, plan, dataset = _in_one_file(past, plan, settings)
        else:
            source, origins, plan, dataset = _in_real_time(past, plan, settings)
        calendar, [target] = dataset.calendar, dataset.targets
        name, slow = target.name, target.calendar
        taken = [*_NOWCASTS, *scoring.COLUMNS]
        wanted = {name: (Units.of(target, plan.kinds[name]), slow)}
        rivals = read_rivals(settings.compare, wanted, taken, past.reading.options, "nowcast")
        replay = Replay(source, NowcastsAtOrigin(plan, slow, settings.real_time))
        runs = replay.in_parallel(calendar.last_days(origins), settings, COST_OF_A_NOWCAST)
        _note_runs(runs, name, calendar)

        table = runs.table("nowcasts").drop(columns="horizon")
        units = Units.of(target, plan.kinds[name], is_binary=bool(table["is_binary"].iloc[-1]))
        table = past.with_outturns(table, slow, {name: units})
        table["origin"], periods = _origins(table["day"], calendar), table["period"].to_numpy()
        table["step"] = table["origin"] - calendar.ends(slow, periods - 1)
        days = table["day"].to_numpy().astype("datetime64[D]")
        known = past.known if isinstance(past, OneFile) else past.first_with(targets, days[-1:])
        if isinstance(past, RealTime):
            table["vintage_day"] = np.array([past.vintages.newest(day).day for day in days])
        table = with_rivals(table.assign(is_averaged=False), rivals, calendar)
        series = as_modelled(known, _dataset(plan, known))
        failures = past.with_vintages(runs.failures)

    files, names = records_of(rivals), [rival.name for rival in rivals]
    settings = replace(settings, compare=[record["name"] for record in files] or None)
    failures.insert(0, "origin", calendar.index(_origins(failures.pop("day"), calendar)))
    return TrackRecord(
        nowcasts=table[[*(column for column in _NOWCASTS if column in table), *names]].assign(
            origin=calendar.index(table["origin"].to_numpy()), period=slow.index(periods)
        ),
        scores=_score_table(table),
        comparison=_comparison_table(table, names),
        judgement_scores=scoring.judgement_scores(table, _KEYS),
        failures=failures,
        _units=units,
        _last_step=int(np.diff(calendar.ends(slow, periods[-1] + np.array([-1, 0])))[0]),
        **provenance(settings, past.reading.with_inputs(files), series, notes),
    )
