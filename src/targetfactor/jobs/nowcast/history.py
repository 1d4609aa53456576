"""The path of a nowcast across vintages. Each step uses only what was out by then."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arguments import as_list
from ...core.arrays import Array
from ...data.calendars import parse_period
from ...data.known import SeriesByName
from ...engines.nowcast.edition import Edition
from ...engines.nowcast.model import NowcastModel
from ...engines.nowcast.units import TargetUnits
from ...errors import InputError, counted, warn
from ...evaluation.origins import FinishedOrigin
from ...evaluation.outturns import FIRST, Question, find_outturns
from ...evaluation.parallel import with_progress
from ...evaluation.summaries import summarise_named
from ...io.vintages import OutOfReach, Vintages
from ...notes import collecting
from .follower import AllPublishedError, Follower, Step
from .settings import NowcastSettings

_LEAD = np.timedelta64(366, "D")  # how long before a named period its path starts
_COLUMNS = ["target", "period", "vintage", "mean", "std", "lower", "upper", "previous_mean"]


class History(NamedTuple):
    table: pd.DataFrame
    news: pd.DataFrame
    failures: pd.DataFrame
    last: Edition
    nowcasts: pd.DataFrame  # of the last edition
    known: SeriesByName  # to the last edition


def _days(vintages: Vintages, period: object) -> Array:
    """All of them, or from a year before the first period asked for."""
    days = vintages.days
    if period is None or not as_list(period):
        return days
    start = min(parse_period(text, "period")[0][0] for text in as_list(period))
    return days[days > min(start, days[-1]) - _LEAD]


def _with_outturns(
    table: pd.DataFrame, steps: list[Step], units: list[TargetUnits], vintages: Vintages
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
    steps: list[Step], units: list[TargetUnits], vintages: Vintages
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
    follower, days = Follower(settings, given), _days(vintages, settings.period)
    runs: list[FinishedOrigin[Step]] = []
    failures: list[tuple[str, str]] = []
    for day in with_progress(iter(days), len(days), settings.progress):
        try:
            with collecting() as notes:
                step = follower.step(day, vintages.as_of(day))
        except AllPublishedError:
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
    summarise_named(runs, lambda day: vintages.label(np.datetime64(day, "D")), "vintages")
    steps = [run.answer for run in runs]
    table, news = _tables(steps, follower.units, vintages)
    failed = pd.DataFrame(failures, columns=["vintage", "reason"])
    return History(table, news, failed, follower.last, steps[-1].nowcasts, follower.known)
