"""The path of a nowcast across vintages. Each step uses only what was out by then."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arguments import as_list
from ..data import cleaning
from ..data.calendars import Calendar, parse_period
from ..data.dataset import Dataset
from ..data.known import SeriesByName
from ..errors import InputError, counted, warn
from ..evaluation.origins import FinishedOrigin
from ..evaluation.outturns import FIRST, Question, find_outturns
from ..evaluation.parallel import with_progress
from ..evaluation.rebasing import rebasing_factor
from ..evaluation.summaries import summarise_notes
from ..io.vintages import OutOfReach, Vintages
from ..notes import collecting
from .change import change_to, no_change
from .edition import Edition
from .estimation import Estimation, dataset_for, with_units_settled
from .given import note_hindsight
from .model import NowcastModel
from .periods import still_open
from .settings import NowcastSettings
from .units import TargetUnits

_LEAD = np.timedelta64(366, "D")  # how long before a named period its path starts
_COLUMNS = ["target", "period", "vintage", "mean", "std", "lower", "upper", "previous_mean"]


class History(NamedTuple):
    table: pd.DataFrame
    news: pd.DataFrame
    failures: pd.DataFrame
    last: Edition
    nowcasts: pd.DataFrame  # of the last edition
    known: SeriesByName  # to the last edition


@dataclass(frozen=True)
class _Step:
    """One vintage's tables."""

    day: np.datetime64
    nowcasts: pd.DataFrame
    news: pd.DataFrame
    periods: list[int]  # of the rows of `nowcasts`
    is_unusual: list[bool]
    was_estimated: bool


class _AllPublishedError(Exception):
    """A vintage has every period that was asked for."""


@dataclass
class _Follower:
    """Takes the vintages in order, and holds only the last."""

    settings: NowcastSettings
    given: NowcastModel | None  # a fitted model, which is never estimated again
    units: list[TargetUnits] = field(default_factory=list)  # as the first vintage had them
    last: Edition | None = None
    known: SeriesByName = field(default_factory=dict)
    estimated_on: np.datetime64 | None = None

    def _in_first_units(self, known: SeriesByName) -> SeriesByName:
        if self.given:
            return known
        if not self.units:
            return with_units_settled(known, self.settings, known)
        kept = {each.name: each.imposed_on(known[each.name]) for each in self.units}
        return {**known, **kept}

    def _has_new_base(self, known: SeriesByName) -> bool:
        """For a series that the parameters know in its own units, and not by its growth."""
        assert self.last is not None
        return any(
            rebasing_factor(self.known[item.name], known[item.name]) != 1
            for item in self.last.dataset.series
            if not (item.transform.relative and item.transform.differences)
            and item.name in known
            and item.name in self.known
        )

    def _is_due(self, day: np.datetime64, known: SeriesByName) -> bool:
        """Whether the parameters are to be estimated on this vintage."""
        if self.given or self.last is None:
            return not self.given
        if self.settings.estimate != "period":
            return self.settings.estimate == "vintage"
        then, now = self.units[0].calendar.ordinals(np.array([self.estimated_on, day]))
        return now > then or self._has_new_base(known)

    def _edition(self, known: SeriesByName, is_due: bool) -> Edition:
        model = self.last.model if self.last else self.given
        if is_due or model is None:
            model, dataset = None, dataset_for(known, self.settings)
        else:
            dataset = _under(model, known)
            cleaning.note_conditioning(dataset, model.rule, among=_since_estimation(model, dataset))
            note_hindsight(model, dataset)
        if (periods := still_open(dataset, self.settings.period)) is None:
            raise _AllPublishedError
        return Edition.of(model or Estimation.of(self.settings).fit(dataset), dataset, periods)

    def step(self, day: np.datetime64, known: SeriesByName) -> _Step:
        for each in self.units:
            each.require_in(known)
        known = self._in_first_units(known)
        is_due = self._is_due(day, known)
        edition = self._edition(known, is_due)
        wanted, change = edition.periods.wanted, no_change(edition)
        if self.last is not None:
            earlier = self.last.model
            with collecting():  # a series that comes or goes is then part of the re-estimation
                new = _under(earlier, known) if is_due else edition.dataset
            shared = [each for each in wanted if each in self.last.periods.wanted]
            change = change_to(edition, earlier, self.last.dataset, new, shared)
        nowcasts = edition.nowcasts(self.settings.level, change.previous_means)
        periods = [each.period for each in wanted]
        is_unusual = [edition.caution(period) is not None for period in periods]

        self.last, self.known = edition, known
        self.estimated_on = day if is_due else self.estimated_on
        self.units = self.units or TargetUnits.of_each(edition.dataset)
        return _Step(day, nowcasts, change.news, periods, is_unusual, is_due)


def _under(model: NowcastModel, known: SeriesByName) -> Dataset:
    """A vintage as the model takes it, from the same first row whenever its own values start."""
    dataset = model.dataset(known, "The vintage")
    return dataset.between(model.first_estimated, dataset.last)


def _since_estimation(model: NowcastModel, dataset: Dataset) -> np.ndarray:
    """(T, 1) true for the rows whose outliers the estimation has not named."""
    return np.arange(dataset.first, dataset.last + 1)[:, None] > model.last_estimated


def _days(vintages: Vintages, period: object) -> np.ndarray:
    """All of them, or from a year before the first period asked for."""
    days = vintages.days
    if period is None or not as_list(period):
        return days
    start = min(parse_period(text, "period")[0][0] for text in as_list(period))
    return days[days > min(start, days[-1]) - _LEAD]


def _with_outturns(
    table: pd.DataFrame, steps: list[_Step], units: list[TargetUnits], vintages: Vintages
) -> pd.DataFrame:
    periods = np.concatenate([step.periods for step in steps])
    days = np.concatenate([[step.day] * len(step.periods) for step in steps])
    owns = [(table["target"] == each.name).to_numpy() for each in units]
    questions = [
        Question(each.name, each.answered, periods[own], days[own])
        for each, own in zip(units, owns, strict=True)
    ]
    values, labels = np.full(len(table), np.nan), np.full(len(table), None)
    for own, found in zip(owns, find_outturns(vintages, questions, FIRST), strict=True):
        values[own], labels[own] = found
    return table.assign(actual=values, actual_vintage=labels)


def _tables(
    steps: list[_Step], units: list[TargetUnits], vintages: Vintages
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The history and its news."""
    nowcasts, news = [], []
    for step in steps:
        label = vintages.label(step.day)
        flags = {"estimated": step.was_estimated, "unusual": step.is_unusual}
        nowcasts.append(step.nowcasts.assign(vintage=label, **flags))
        news.append(step.news.assign(vintage=label))
    table = _with_outturns(pd.concat(nowcasts, ignore_index=True), steps, units, vintages)
    table = table[[*_COLUMNS, "actual", "actual_vintage", "estimated", "unusual", "units"]]
    order = np.lexsort((table["period"].array.asi8, pd.factorize(table["target"])[0]))
    some_news = [each for each in news if len(each)] or news[:1]
    return table.iloc[order].reset_index(drop=True), pd.concat(some_news, ignore_index=True)


def follow(vintages: Vintages, settings: NowcastSettings, given: NowcastModel | None) -> History:
    """A vintage that gives no nowcast is a failure, and its news goes to the next."""
    follower, days = _Follower(settings, given), _days(vintages, settings.period)
    runs: list[FinishedOrigin[_Step]] = []
    failures: list[tuple[str, str]] = []
    for day in with_progress(iter(days), len(days), settings.progress):
        try:
            with collecting() as notes:
                step = follower.step(day, vintages.as_of(day))
        except _AllPublishedError:
            break
        except OutOfReach:
            raise
        except InputError as error:
            failures.append((vintages.label(day), str(error)))
        else:
            runs.append(FinishedOrigin(int(day.astype(int)), step, [note.text for note in notes]))

    if follower.last is None:
        raise InputError(
            f"No vintage gave a nowcast. The first: {failures[0][1]}"
            if failures
            else f"The vintage of {vintages.label(days[0])} already has the period asked for. "
            "Ask for a later one, or add earlier vintages."
        )
    if failures:
        count, (label, reason) = counted(len(failures), "vintage"), failures[0]
        warn(f"{count} gave no nowcast; see the failures. The first, {label}: {reason}")
    summarise_notes(runs, Calendar("D"), "vintages")
    steps = [run.answer for run in runs]
    table, news = _tables(steps, follower.units, vintages)
    failed = pd.DataFrame(failures, columns=["vintage", "reason"])
    return History(table, news, failed, follower.last, steps[-1].nowcasts, follower.known)
