"""Nowcasts from every past origin, on true vintages or on one file cut back."""

from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ...data.units import Units
from ...errors import InputError, counted, warn
from ...evaluation.origins import FailedOrigin, FinishedOrigin, Replay
from ...evaluation.rivals import read_rivals, records_of
from ...evaluation.summaries import summarise_notes
from ...notes import recording
from ...report.provenance import provenance
from . import tables
from .job import OriginsNowcasts, PastNowcast
from .past import Past, open_past
from .result import TrackRecord
from .settings import TrackRecordSettings


def _replayed(
    past: Past, settings: TrackRecordSettings
) -> tuple[list[FinishedOrigin[OriginsNowcasts]], list[FailedOrigin]]:
    """The origins that gave a nowcast, and those that failed."""
    calendar, records = past.job.calendar, [OriginsNowcasts, PastNowcast]
    runs = Replay(past.source, calendar, past.job).over(
        past.origins, settings, piece_size=4, heavy=len(past.origins) > 40, records=records
    )
    finished = [run for run in runs if isinstance(run, FinishedOrigin)]
    failed = [run for run in runs if isinstance(run, FailedOrigin)]
    answered = [run for run in finished if run.answer.nowcasts]
    if failed and not answered:
        raise InputError(f"Every fit failed. The first: {failed[0].reason}")
    if not answered:
        raise InputError(
            f"Every vintage already has {past.job.target.name} for the period of its own day, so "
            "there is nothing to nowcast. Check that the names say when the vintages came out."
        )
    if failed:
        count = counted(len(failed), "fit")
        warn(f"{count} failed and gave no nowcast. The first: {failed[0].reason}")
    if stopped := sum(not run.answer.converged for run in finished):
        warn(
            f"{counted(stopped, 'fit')} stopped at max_iter before converging.", ConvergenceWarning
        )
    summarise_notes(finished, calendar)
    return answered, failed


def _steps_in_period(past: Past, period: int) -> int:
    ends = past.job.calendar.ends(past.job.target.calendar, np.array([period - 1, period]))
    return int(ends[1] - ends[0])


def run_track_record(settings: TrackRecordSettings) -> TrackRecord:
    with recording() as notes, open_past(settings) as past:
        target, options = past.job.target, past.reading.options
        calendars = {target.name: target.calendar}
        rivals = read_rivals(settings.compare, calendars, tables.TAKEN_NAMES, options)
        answered, failed = _replayed(past, settings)
        rows = tables.scored_rows(past, answered, rivals)
        series = past.series(answered[-1].origin)

    files = records_of(rivals)
    settings = replace(settings, compare=[record["name"] for record in files] or None)
    return TrackRecord(
        nowcasts=tables.nowcast_table(past, rows, rivals),
        scores=tables.score_table(rows),
        comparison=tables.comparison_table(rows, rivals),
        failures=tables.failure_table(past, failed),
        _units=Units(target.code or "1"),
        _last_step=_steps_in_period(past, rows["period"].iloc[-1]),
        **provenance(settings, past.reading.with_inputs(files), series, notes),
    )
