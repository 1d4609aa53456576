"""The path of a nowcast across vintages. Each step uses only what was out by then."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arguments import as_list
from ...core.arrays import Array
from ...data import cleaning
from ...data.calendars import parse_period
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...engines.nowcast.estimation import dataset_for, estimate
from ...engines.nowcast.model import NowcastModel
from ...engines.nowcast.training import restated
from ...engines.nowcasts import Nowcasts
from ...engines.plan import Plan
from ...errors import InputError, counted, listing, warn
from ...evaluation.past import RealTime
from ...evaluation.replay import NothingLeft, Replay, Row, Tables, answer_rows
from ...notes import collecting, emit
from .change import NEWS_COLUMNS, Change, change_since
from .periods import wanted_periods
from .settings import NowcastSettings
from .vintage import note_hindsight, target_groups

_LEAD = np.timedelta64(366, "D")  # The path of a named period starts a year before it.
_COLUMNS = ["target", "period", "vintage", "mean", "std", "lower", "upper", "previous_mean"]
_COLUMNS += ["actual", "actual_vintage", "estimated", "unusual", "units"]


@dataclass(frozen=True)
class _Desk:
    """One model's targets, and what is carried from one vintage to the next."""

    plan: Plan
    targets: list[str]
    given: NowcastModel | None  # A fitted model is never estimated again.
    last: Nowcasts | None = None
    estimated_on: np.datetime64 | None = None
    change: Change | None = None

    def _is_due(self, day: np.datetime64, dataset: Dataset | None, when: str | None) -> bool:
        """Return whether to estimate on this vintage, whose dataset is under the last model."""
        if self.given or self.last is None or dataset is None:
            return not self.given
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
        """Return the desk after one more vintage, or None if that has every period asked for."""
        plan = self.plan if self.given else self.plan.settling(series, targets=self.targets)
        known = plan.coded_series(series, self.targets)
        model, dataset = self.last.model if self.last else self.given, None
        with collecting() as notes:  # If the model is estimated anew, these notes do not apply.
            if model:
                dataset = model.dataset(known, "The vintage")
                dataset = dataset.between(model.estimated_periods[0], dataset.last)
        earlier = Nowcasts(plan, model, known, dataset, {}) if model and dataset else None
        if is_due := self._is_due(day, dataset, settings.estimate):
            dataset = dataset_for(known, self.targets, plan.options)
        assert dataset is not None
        if not (periods := wanted_periods(plan, dataset, settings.period, skips_published=True)):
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
        last = self.last
        return replace(
            self,
            plan=plan if self.given else plan.keeping_codes_of(dataset),
            last=current,
            estimated_on=day if is_due else self.estimated_on,
            change=change_since(last, last, earlier, current) if last and earlier else None,
        )

    def rows(self, day: np.datetime64) -> list[Row]:
        """Return the rows of the history for the vintage just taken."""
        assert self.last is not None
        previous_means, rows = self.change.previous_means if self.change else {}, []
        for member in self.last.members:
            for row in answer_rows(member, self.plan.level):
                with collecting():
                    row["unusual"] = self.last.nowcaster.note_crisis(row["period"]) is not None
                row["previous_mean"] = previous_means.get((row["target"], row["period"]), np.nan)
                rows.append(
                    row | {"estimated": self.estimated_on == day, "units": member.units.words}
                )
        return rows


@dataclass
class _Follower:
    """The job that is replayed. A vintage that fails for one model moves none of them on."""

    desks: list[_Desk]
    settings: NowcastSettings

    def __call__(self, series: SeriesByName, day: np.datetime64) -> Tables:
        moved = [desk.after(series, day, self.settings) for desk in self.desks]
        if not (still_open := [desk for desk in moved if desk]):
            raise NothingLeft
        tables = {
            "nowcasts": [row for desk in still_open for row in desk.rows(day)],
            "news": [row for desk in still_open if desk.change for row in desk.change.news],
        }
        self.desks = [new or old for new, old in zip(moved, self.desks, strict=True)]
        return tables


class History(NamedTuple):
    """The tables of a real-time nowcast, and each model's last nowcasts with their change."""

    table: pd.DataFrame
    news: pd.DataFrame
    failures: pd.DataFrame
    last: list[Nowcasts]
    changes: list[Change]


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
    desks = [_Desk(plan, model.targets, model) for model in given]
    follower = _Follower(desks or [_Desk(plan, own, None) for own in target_groups(plan)], settings)
    days = _days(past, settings.period)
    runs = Replay(past.vintages, follower).in_turn(days, settings.progress)
    failures = past.with_vintages(runs.failures)[["vintage", "reason"]]
    if not (last := [desk.last for desk in follower.desks if desk.last]):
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
    units = {member.target.name: member.units for each in last for member in each.members}
    calendar = last[0].dataset.targets[0].calendar
    table = past.with_outturns(runs.table("nowcasts"), calendar, units)
    table = table.iloc[np.lexsort((table["period"], pd.factorize(table["target"])[0]))]
    table = table.assign(period=calendar.index(table["period"].to_numpy()))
    news = past.with_vintages(runs.table("news", NEWS_COLUMNS)).drop(columns="day")
    changes = [desk.change for desk in follower.desks if desk.change]
    return History(table[_COLUMNS].reset_index(drop=True), news, failures, last, changes)
