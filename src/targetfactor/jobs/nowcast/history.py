"""The path of a nowcast across vintages. Each step uses only what was out by then."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arguments import as_list
from ...core.arrays import Array
from ...data import cleaning
from ...data.calendars import parse_period
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.totals import minor_parts, names_in
from ...engines.joint_nowcast import JointNowcast
from ...engines.nowcast.estimation import dataset_for, estimate
from ...engines.nowcast.model import NowcastModel
from ...engines.nowcast.training import restated
from ...engines.nowcasts import Nowcasts
from ...engines.plan import Plan
from ...errors import InputError, counted, listing, warn
from ...evaluation.past import RealTime
from ...evaluation.replay import NothingLeft, Replay, Row, Tables, answer_rows
from ...notes import collecting, emit
from .change import NEWS_COLUMNS, PART_COLUMNS, Change, change_since
from .periods import wanted_periods
from .settings import NowcastSettings
from .vintage import Task, note_hindsight, tasks_of

_LEAD = np.timedelta64(366, "D")  # The path of a named period starts a year before it.
_COLUMNS = ["target", "period", "vintage", "mean", "std", "lower", "upper", "previous_mean"]
_COLUMNS += ["actual", "actual_vintage", "estimated", "unusual", "units"]


@dataclass(frozen=True)
class _Desk:
    """One model's task, and what is carried from one vintage to the next."""

    task: Task  # A fitted model in it is never estimated again.
    last: Nowcasts | None = None
    estimated_on: np.datetime64 | None = None
    as_before: Nowcasts | None = None  # It is the same vintage under the model before.
    wanted: Sequence[str] = ()  # These of its targets still have a period that is asked for.

    def _is_due(self, day: np.datetime64, dataset: Dataset | None, when: str | None) -> bool:
        """Return whether to estimate on this vintage, whose dataset is under the last model."""
        if self.task.given or self.last is None or dataset is None:
            return not self.task.given
        if when != "period":
            return when == "vintage"
        if moved := restated(self.last.model.fitted, dataset):
            warn(
                f"The model was estimated again, as the whole past of {listing(moved)} has moved. "
                "This vintage's news of that is offset by the re-estimation.",
                code="new-base",
            )
        then, now = dataset.targets[0].calendar.ordinals(np.array([self.estimated_on, day]))
        return bool(moved) or now > then

    def after(
        self, series: SeriesByName, day: np.datetime64, settings: NowcastSettings
    ) -> "_Desk | None":
        """Return the desk after one more vintage, or None if nothing more is needed of it."""
        plan, targets, given, is_part = self.task
        plan = plan if given else plan.settling(series, targets=targets)
        known = plan.coded_series(series, targets)
        model, dataset = self.last.model if self.last else given, None
        with collecting() as notes:  # If the model is estimated anew, these notes do not apply.
            if model:
                dataset = model.dataset(known, "The vintage")
                dataset = dataset.between(model.estimated_periods[0], dataset.last)
        earlier = Nowcasts(plan, model, known, dataset, {}) if model and dataset else None
        if is_due := self._is_due(day, dataset, settings.estimate):
            dataset = dataset_for(known, targets, plan.options)
        assert dataset is not None
        wanted = (
            {} if is_part else wanted_periods(plan, dataset, settings.period, skips_published=True)
        )
        summed = [name for name in names_in(plan.totals) if name in targets and name not in wanted]
        due = wanted_periods(plan, dataset, None) if summed else {}
        if not (periods := wanted | {name: due[name] for name in summed}):
            return None
        if is_due or earlier is None:
            current = Nowcasts(plan, estimate(dataset, plan.options), known, dataset, periods)
            earlier = replace(earlier, periods=periods) if earlier else None
        else:
            current = earlier = replace(earlier, periods=periods)
            for note in notes:
                emit(note)
            rows = np.arange(dataset.first, dataset.last + 1)[:, None]
            is_new = rows > current.model.estimated_periods[-1]
            cleaning.note_conditioning(dataset, current.model.rule, among=is_new)
            note_hindsight(current.model, dataset)
        task = self.task._replace(plan=plan if given else plan.keeping_codes_of(dataset))
        return _Desk(task, current, day if is_due else self.estimated_on, earlier, list(wanted))

    def rows(self, joint: JointNowcast, change: Change, day: np.datetime64) -> list[Row]:
        """Return the rows of the history for the vintage just taken."""
        assert self.last is not None
        rows = []
        for member in (each for each in joint.path.members if each.target.name in self.wanted):
            for row in answer_rows(member, joint.plan.level):
                with collecting():
                    row["unusual"] = self.last.nowcaster.note_crisis(row["period"]) is not None
                key = row["target"], row["period"]
                row["previous_mean"] = change.previous_means.get(key, np.nan)
                rows.append(
                    row | {"estimated": self.estimated_on == day, "units": member.units.words}
                )
        return rows


@dataclass
class _Follower:
    """The job that is replayed. A vintage that fails for one model moves none of them on."""

    plan: Plan
    desks: list[_Desk]
    minor: list[str]  # These parts have no desk.
    settings: NowcastSettings
    last: JointNowcast | None = None
    latest: dict[str, tuple[JointNowcast, Change]] = field(default_factory=dict)  # by target

    def _moved(self, desk: _Desk, series: SeriesByName, day: np.datetime64) -> _Desk | None:
        with desk.task.noting():
            return desk.after(series, day, self.settings)

    def __call__(self, series: SeriesByName, day: np.datetime64) -> Tables:
        moved = [self._moved(desk, series, day) for desk in self.desks]
        desks = [desk for desk in moved if desk]
        if not (targets := [name for desk in desks for name in desk.wanted]):
            raise NothingLeft
        now = {name: desk.last for desk in desks if desk.last for name in desk.last.periods}
        current, change = (
            JointNowcast(self.plan, now, targets, series, self.minor),
            Change({}, [], []),
        )
        if self.last:
            then = {n: d.as_before for d in desks if d.as_before for n in d.as_before.periods}
            change = change_since(self.last, self.last, current.under(then), current)
        rows = [row for desk in desks for row in desk.rows(current, change, day)]
        self.desks = [new or old for new, old in zip(moved, self.desks, strict=True)]
        self.last, self.latest = current, self.latest | dict.fromkeys(targets, (current, change))
        return {"nowcasts": rows, "news": change.news, "news_parts": change.by_part}


class History(NamedTuple):
    """The tables of a real-time nowcast, and each target's last nowcast with its change."""

    table: pd.DataFrame
    news: pd.DataFrame
    news_parts: pd.DataFrame
    failures: pd.DataFrame
    last: dict[str, JointNowcast]
    previous_means: dict[tuple[str, int], float]


def _days(past: RealTime, period: object) -> Array:
    """Return every vintage's day, or those from a year before the first period asked for."""
    days = past.vintages.days
    if period is None or not as_list(period):
        return days
    start = min(parse_period(text, "period")[0][0] for text in as_list(period))
    return days[days > min(start, days[-1]) - _LEAD]


def follow(
    past: RealTime, plan: Plan, given: list[NowcastModel], settings: NowcastSettings
) -> History:
    """Go through the vintages. One that gives no nowcast is a failure, and its news goes on."""
    days, names = _days(past, settings.period), names_in(plan.totals)
    minor = minor_parts(plan.totals, past.first_with(names, days)) if names else []
    follower = _Follower(plan, list(map(_Desk, tasks_of(plan, given, minor))), minor, settings)
    runs = Replay(past.vintages, follower).in_turn(days)
    failures = past.with_vintages(runs.failures)[["vintage", "reason"]]
    if not (last := {n: follower.latest[n][0] for n in plan.targets if n in follower.latest}):
        raise InputError(
            f"No vintage gave a nowcast. The first: {failures['reason'][0]}"
            if len(failures)
            else f"The vintage of {past.vintages.label(days[0])} already has the period asked for. "
            "Ask for a later one, or add earlier vintages."
        )
    if len(failures):
        label, reason = failures.iloc[0]
        warn(
            f"{counted(len(failures), 'vintage')} gave no nowcast; see the failures. The first, "
            f"{label}: {reason}",
            code="fits-failed",
        )
    runs.summarise_notes(past.label, "vintages")
    units = {name: joint.path.units[name] for name, joint in last.items()}
    calendar = next(iter(last.values())).path.members[0].conversion.calendar
    table = past.with_outturns(runs.table("nowcasts"), calendar, units)
    table = table.iloc[np.lexsort((table["period"], pd.factorize(table["target"])[0]))]
    table = table.assign(period=calendar.index(table["period"].to_numpy()))
    news, by_part = (
        past.with_vintages(runs.table(name, columns)).drop(columns="day")
        for name, columns in (("news", NEWS_COLUMNS), ("news_parts", PART_COLUMNS))
    )
    means = {
        key: mean
        for name, (_, change) in follower.latest.items()
        for key, mean in change.previous_means.items()
        if key[0] == name
    }
    return History(table[_COLUMNS].reset_index(drop=True), news, by_part, failures, last, means)
