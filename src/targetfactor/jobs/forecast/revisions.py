"""The change since the previous round, split among data, assumptions and judgement.

A saved round's assumptions and judgement are applied again to today's data. What that changes is
the data's part. Today's assumptions then take their place, and last today's judgement. So an input
that was left as it was contributes nothing, unless the data has overtaken it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.known import SeriesByName, described_as_today, last_day_of
from ...data.panel import Reading
from ...errors import InputError, listing, warn
from ...io.given.paths import read_paths
from ...io.given.rows import read_judgement
from ...io.given.values import GivenValue
from ...io.saved_runs import SavedRun, published
from ...io.tables.dialect import Dialect
from ...notes import collecting
from ...paths.conditioning import FAR_OFF, UNLIKELY
from ...paths.drivers import change_table
from ..saved_growth import with_growth_from
from .inputs import RoundInputs
from .placing import is_published
from .round import Round
from .stages import Stages

_KEYS = ["target", "period"]


@dataclass(frozen=True)
class Previous:
    """What an earlier round published of some targets, and the inputs that it rested on."""

    answers: pd.DataFrame  # target, period, mean, assumptions and judgement
    drivers: pd.DataFrame | None
    inputs: RoundInputs = field(default_factory=RoundInputs)
    # The last day of each series that has had new data since.
    new_data_ends: dict[str, np.datetime64] = field(default_factory=dict)

    def tenable_inputs(self, replay: Callable[[RoundInputs], Stages]) -> RoundInputs:
        """Return the inputs, without any value that new data for its period has made unlikely."""
        surprise = replace(replay(RoundInputs()), inputs=self.inputs).surprise

        def is_tenable(given: GivenValue) -> bool:
            last_day = self.new_data_ends.get(given.series) if given.calendar else None
            has_new_data = last_day is not None and last_day >= given.days[0]
            return not has_new_data or surprise(given) <= UNLIKELY

        return RoundInputs(
            list(filter(is_tenable, self.inputs.assumptions)),
            list(filter(is_tenable, self.inputs.judgement)),
        )


def _growth_base(current: Round, name: str) -> int:
    """Return the period that a target's growth would be measured from today."""
    return current.periods(name).last_ended(current.by_target[name].target.latest_period)


def from_data(current: Round, previous: Reading, today: Reading) -> Previous:
    """Forecast today's periods from an earlier round's data, with no assumptions or judgement."""
    series = {name: item for name, item in previous.series.items() if name not in today.left_out}
    if extra := [name for name in series if name not in today.series]:
        warn(f"The previous data has {listing(extra)}, which today's does not.", code="series-gone")
    series = dict(described_as_today(series, today.series))
    if absent := [name for name in current.plan.targets if name not in series]:
        raise InputError(f"The previous data lacks the target {listing(absent)}. Check the file.")
    asked = current.horizons
    with collecting():  # Its notes were for its own day.
        try:
            earlier, horizons = Round(current.plan, current.forecaster, series, current.end), {}
            for name, own in asked.items():
                if earlier.by_target[name].origin > current.by_target[name].origin:
                    raise InputError("it ends later than today's. Swap the two.")
                since = current.horizon_zero(name) - earlier.horizon_zero(name)
                horizons[name] = [since + horizon for horizon in own]
            path, _ = earlier.forecasts(horizons)
        except InputError as error:
            raise InputError(f"In the previous data: {error}") from None
    path = path.with_growth_from({name: _growth_base(current, name) for name in current.by_target})
    answers = path.keys().assign(mean=np.hstack([each.marginals.centre for each in path.members]))
    groups = {name: item.group for name, item in today.series.items()}
    return Previous(answers.assign(assumptions=0.0, judgement=0.0), path.drivers(groups))


def _saved_inputs(run: SavedRun, current: Round) -> RoundInputs:
    """Read a round's inputs, without those for series that are gone or periods now published."""
    assumed, judged = run.table("assumed"), run.table("judged")
    paths: dict[str, dict[str, float]] = {}
    for row in assumed.itertuples() if assumed is not None else ():
        if not row.scenario:
            paths.setdefault(row.series, {})[row.period] = row.value

    def still_ahead(values: list[GivenValue]) -> list[GivenValue]:
        names = {each.series for each in values} & current.series.keys()
        known = {name: current.known(name) for name in names if len(current.series[name].observed)}
        return [v for v in values if v.series in known and not is_published(v, known[v.series])]

    with collecting():
        return RoundInputs(
            still_ahead(read_paths(paths, "assumed.csv", Dialect())[0]),
            still_ahead([] if judged is None else read_judgement(judged, Dialect())[0]),
        )


def _new_data_ends(run: SavedRun, series: SeriesByName) -> dict[str, np.datetime64]:
    """Return the last day of each series that has had new data since a round."""
    now = {name: last_day_of({name: item}) for name, item in series.items() if len(item.observed)}
    return {name: day for name, day in now.items() if day > run.last_days.get(name, day)}


def _comparable(
    current: Round, run: SavedRun, rows: pd.DataFrame, drivers: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Put one target's saved forecasts and drivers on today's calendar and base period."""
    name, calendar = rows["target"].iloc[0], current.calendar
    if drivers is not None:
        drivers = rows[[*_KEYS, "ordinal"]].merge(drivers)
    if current.plan.kinds[name] == "growth":
        rows, drivers = with_growth_from(_growth_base(current, name), calendar, run, rows, drivers)
    if drivers is not None:
        drivers = drivers.assign(period=calendar.index(drivers["ordinal"])).drop(columns="ordinal")
    return rows.assign(period=calendar.index(rows["ordinal"])), drivers


def from_folders(
    current: Round, folders: object, known: SeriesByName
) -> tuple[list[Previous], list[dict[str, str]]]:
    """Read what saved rounds published of today's targets. The files' records come second."""
    calendar, by_target = current.calendar, current.by_target
    wanted = {name: (current.plan.units(by_target[name].target), calendar) for name in by_target}
    found = published(folders, wanted, last_day_of(known))
    runs, rounds = {run.folder: run for run, _ in found.values()}, []
    for run in runs.values():
        saved = run.table("drivers") if (run.folder / "drivers.csv").exists() else None
        own = [rows for each, rows in found.values() if each.folder == run.folder]
        answers, by_driver = zip(
            *(_comparable(current, run, rows, saved) for rows in own), strict=True
        )
        dated, drivers = pd.concat(answers), None if saved is None else pd.concat(by_driver)
        rounds.append(
            Previous(dated, drivers, _saved_inputs(run, current), _new_data_ends(run, known))
        )
    return rounds, [record for run in runs.values() for record in run.records]


def revision_table(
    forecasts: pd.DataFrame,
    rounds: list[Previous],
    today: RoundInputs,
    replay: Callable[[RoundInputs], Stages],
) -> pd.DataFrame:
    """Return each forecast's previous value, and the three parts of its revision."""

    def answers(inputs: RoundInputs) -> Array:
        stages = replay(inputs)
        return stages.answers(stages.final)

    table, mean = forecasts[_KEYS].copy(), forecasts["mean"].to_numpy()
    parts = np.full((4, len(table)), np.nan)
    for each in rounds:
        then = table.merge(each.answers, "left", on=_KEYS)
        applies = False
        with collecting() as doubts, suppress(InputError):
            with_data = answers(inputs := each.tenable_inputs(replay))
            with_assumptions = answers(replace(inputs, assumptions=today.assumptions))
            applies = all(note.code != FAR_OFF for note in doubts)
        if not applies:  # as after a rebasing. The rounds' own columns are compared instead.
            with_assumptions = mean - forecasts["judgement"] + then["judgement"]
            with_data = with_assumptions - forecasts["assumptions"] + then["assumptions"]
        steps = np.diff([then["mean"], with_data, with_assumptions, mean], axis=0, prepend=0.0)
        parts = np.where(then["mean"].notna(), steps, parts)
    if np.isnan(parts).all():
        warn("The previous round has none of these periods.", code="not-in-previous-round")
    columns = dict(zip(("previous", "data", "assumptions", "judgement"), parts, strict=True))
    return table.assign(**columns, mean=mean)


def changes_of(drivers: pd.DataFrame, rounds: list[Previous]) -> pd.DataFrame | None:
    """Return each driver's part in the revisions, where the previous round's drivers are known."""
    earlier = [each.drivers for each in rounds if each.drivers is not None]
    if not earlier:
        return None
    before = pd.concat(earlier)
    return change_table(drivers.merge(before[_KEYS].drop_duplicates()), before)
