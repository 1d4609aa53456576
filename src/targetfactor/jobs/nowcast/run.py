"""Nowcasts of a slow target from faster series, and the news that moved them."""

from collections import ChainMap
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arguments import as_names
from ...core.threads import one_thread
from ...data.crises import first_crisis_note
from ...data.known import ended_by, last_day_of
from ...data.panel import Reading, on_grid
from ...data.selection import pick_targets, require_one_frequency
from ...engines.nowcast.estimation import as_modelled
from ...engines.nowcast.model import NowcastModel, bundled
from ...engines.nowcast.upcoming import upcoming_releases
from ...engines.nowcasts import Nowcasts, current_period
from ...engines.plan import Plan
from ...errors import warn
from ...evaluation.past import open_real_time
from ...io.saved_runs import is_saved_run, published
from ...notes import collecting, recording
from ...paths.drivers import by_group
from ...paths.joint import JointPath, TargetPath, stacked
from ...paths.path import LATEST_LEVEL, OWN_PAST
from ...report.provenance import provenance
from ..outlook import BAND_EDGES
from .change import NEWS_COLUMNS, Change
from .history import follow
from .result import Nowcast
from .settings import NowcastSettings
from .vintage import change_from, estimated, given_models, opened, target_groups, under_model


@dataclass(frozen=True)
class _Made:
    """Each model's latest nowcasts and how they came about, from one vintage or from many."""

    settings: NowcastSettings  # They are as they are to be recorded.
    reading: Reading
    nowcasts: list[Nowcasts]
    changes: list[Change] | None = None
    news: pd.DataFrame | None = None
    history: pd.DataFrame | None = None
    failures: pd.DataFrame | None = None


def _from_one_vintage(settings: NowcastSettings, plan: Plan, given: list[NowcastModel]) -> _Made:
    whole = settings.read_all()
    reading = settings.selection(plan.targets).applied_to(whole)
    if given:
        nowcasts = [under_model(plan, model, reading.series, settings) for model in given]
    else:
        require_one_frequency(pick_targets(reading.series, plan.targets))
        nowcasts = [estimated(plan, reading.series, own, settings) for own in target_groups(plan)]
    if settings.previous is None:
        return _Made(settings, reading, nowcasts)
    if is_saved_run(settings.previous):  # A round's folder holds no data, and so gives no news.
        members = [member for each in nowcasts for member in each.members]
        wanted = {m.target.name: (m.units, m.conversion.calendar) for m in members}
        data_end = last_day_of(ended_by(whole.series, settings.end))
        means: dict[tuple[str, int], float] = {}
        for name, (run, rows) in published(settings.previous, wanted, data_end, "nowcast").items():
            means |= {(name, row.ordinal): row.mean for row in rows.itertuples()}
            reading = reading.with_inputs(run.records)
        return _Made(settings, reading, nowcasts, [Change(means, [])])

    previous = settings.read_previous(settings.previous, reading, settings.spec)
    earlier: list[NowcastModel] = []
    reading = reading.with_inputs(previous.inputs)
    if settings.previous_model is not None:
        earlier, inputs = opened(settings.previous_model)
        reading = reading.with_inputs(inputs)
    changes = [
        change_from(each, name, earlier, (previous.series, whole.series), settings)
        for each in nowcasts
        for name in each.periods
    ]
    news = pd.DataFrame([row for change in changes for row in change.news], columns=NEWS_COLUMNS)
    return _Made(
        replace(settings, previous=list(previous.sources)), reading, nowcasts, changes, news
    )


def _from_vintages(settings: NowcastSettings, plan: Plan, given: list[NowcastModel]) -> _Made:
    with open_real_time(settings, plan.targets) as past:
        path = follow(past, plan, given, settings)
    tables = path.news, path.table, path.failures
    return _Made(settings, past.reading, path.last, path.changes, *tables)


def _nowcast_table(path: JointPath, level: float, changes: list[Change] | None) -> pd.DataFrame:
    table = path.quotes(level).drop(columns="horizon")
    if changes is not None:
        means = {key: mean for change in changes for key, mean in change.previous_means.items()}
        keys = ((m.target.name, period) for m in path.members for period in m.conversion.periods)
        table["previous_mean"] = [means.get(key, np.nan) for key in keys]
    return table.assign(units=[path.units[name].words for name in table["target"]])


def _contributions(member: TargetPath, groups: dict[str, str]) -> pd.DataFrame:
    """Return a path's drivers. A level that carries on from the latest has that as a row apart."""
    table = member.drivers(groups).drop(columns="horizon").reset_index(drop=True)
    if not member.units.is_level or member.path.find_parts().reference_name != OWN_PAST:
        return table
    is_own, latest = table["series"] == OWN_PAST, member.target.latest
    table.loc[is_own, "contribution"] -= latest
    start = table[is_own].assign(series=LATEST_LEVEL, group=LATEST_LEVEL, contribution=latest)
    return pd.concat([start, table]).sort_index(kind="stable")


def _upcoming(nowcasts: list[Nowcasts], period: int, level: float) -> pd.DataFrame:
    """Return how far each predictor's next value would narrow each nowcast of that period."""
    tables = []
    for each in nowcasts:
        for name in (name for name, own in each.periods.items() if period in own):
            member, at = each.find(name, period)
            periods, std = each.modelled_answer(name, period).periods, member.quotes(level).std[at]
            weight = each.dynamic_weight(name, period)
            releases = upcoming_releases(each.nowcaster, name, periods, std, weight)
            tables.append(member.keys.loc[[at], ["target", "period"]].merge(releases, "cross"))
    return stacked(tables)


def _note_events_on_levels(path: JointPath, plan: Plan, past: pd.DataFrame) -> None:
    """Warn of an event such as UNRATE>5, where the nowcast is of the rate's change."""
    series = {member.target.name: member.target.series for member in path.members}
    for event in (each for each in plan.events if each.target in series):
        levels, units = series[event.target].values, path.units[event.target]
        low, high = past[event.target].quantile([0.01, 0.99])
        is_like_a_level = np.nanmin(levels) <= event.threshold <= 2 * np.nanmax(levels)
        if not units.is_level and is_like_a_level and not low <= event.threshold <= high:
            warn(
                f"The event {event.text} is about the {units.words} of {event.target}, as its "
                "nowcast is.",
                code="event-units",
                remedy="For the level, add --as level.",
            )


def run_nowcast(settings: NowcastSettings) -> Nowcast:
    with recording() as notes, one_thread():
        given, model_file = given_models(settings)
        targets = [name for model in given for name in model.targets] or as_names(settings.target)
        plan = Plan.of(settings, targets, None if given else settings.model)
        made = (_from_vintages if settings.real_time else _from_one_vintage)(settings, plan, given)
        first = made.nowcasts[0]
        calendar, current = first.dataset.targets[0].calendar, current_period(first.dataset)
        headline = min(next(iter(first.periods.values())), key=lambda period: abs(period - current))
        path = JointPath([member for each in made.nowcasts for member in each.members])
        known = {name: item for each in made.nowcasts[::-1] for name, item in each.known.items()}
        groups = {s.name: s.group for each in made.nowcasts for s in each.dataset.series}
        [start] = calendar.holding(first.dataset.calendar, np.array([first.dataset.first]))
        histories = [each.past(name) for each in made.nowcasts for name in each.periods]
        past = on_grid(histories, calendar, start, max(headline, current) + 1).frame()
        _note_events_on_levels(path, plan, past)
        nowcast = _nowcast_table(path, plan.level, made.changes)
        with collecting() as of_headline:
            contributions = stacked(_contributions(member, groups) for member in path.members)
            upcoming = _upcoming(made.nowcasts, headline, plan.level)
            probabilities = path.probabilities(plan.events) if plan.events else None
            sampler = path.sampler()
            if settings.real_time:
                first.nowcaster.note_crisis(headline)
    news = made.news
    if news is not None:
        news = news.assign(period=calendar.index(news["period"].to_numpy(dtype=int)))
    models = [each.model for each in made.nowcasts]
    estimator = given[0].estimator if given else bundled(models)
    series = list(known.values())
    for each in made.nowcasts[::-1]:
        series = as_modelled({item.name: item for item in series}, each.dataset)
    return Nowcast(
        nowcast=nowcast,
        news=news,
        news_groups=None if news is None else by_group(news, "impact"),
        history=made.history,
        failures=made.failures,
        contributions=contributions,
        contribution_groups=by_group(contributions),
        upcoming=upcoming,
        quantiles=path.quantiles(plan.quantiles) if plan.quantiles else None,
        probabilities=probabilities,
        model=estimator,
        models={name: model.estimator for model in models for name in model.targets},
        _units=path.units,
        _past=past,
        _edges=path.quantiles(BAND_EDGES),
        _current=calendar.index(np.array([headline]))[0],
        _cautions=first_crisis_note(of_headline if settings.real_time else notes),
        _sampler=sampler,
        **provenance(
            replace(made.settings, factors=estimator.n_components_),
            made.reading.with_inputs(model_file),
            series,
            notes,
            ChainMap(*(each.forms for each in made.nowcasts)),
        ),
    )
