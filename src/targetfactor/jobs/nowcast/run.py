"""Nowcasts of a slow target from faster series, and the news that moved them."""

from collections import ChainMap
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.threads import one_thread
from ...data.crises import first_crisis_note
from ...data.known import ended_by, last_day_of
from ...data.panel import Reading, on_grid
from ...data.selection import pick_targets, require_one_frequency
from ...engines.joint_nowcast import JointNowcast
from ...engines.nowcast.estimation import as_modelled
from ...engines.nowcast.model import NowcastModel, bundled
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
from ..parts import PAST_PERIODS
from ..saved_growth import with_growth_from
from .change import NEWS_COLUMNS, PART_COLUMNS
from .history import follow
from .monthly_paths import monthly_paths
from .result import Nowcast
from .settings import NowcastSettings
from .upcoming import upcoming_releases
from .vintage import change_from, given_models, joint_nowcast, opened, with_targets_and_totals


@dataclass(frozen=True)
class _Made:
    """Each target's latest nowcast and how it came about, from one vintage or from many."""

    settings: NowcastSettings  # They are as they are to be recorded.
    reading: Reading
    joints: dict[str, JointNowcast]  # In real time, targets may have ended in different vintages.
    previous_means: dict[tuple[str, int], float] | None = None
    news: pd.DataFrame | None = None
    news_parts: pd.DataFrame | None = None
    history: pd.DataFrame | None = None
    failures: pd.DataFrame | None = None

    @cached_property
    def models(self) -> list[Nowcasts]:
        """Each model's nowcasts: those of the targets, and then those of the parts."""
        by_name = {name: joint.by_name[name] for name, joint in self.joints.items()}
        for joint in self.joints.values():
            by_name |= {n: each for n, each in joint.by_name.items() if n not in by_name}
        return list({id(each): each for each in by_name.values()}.values())

    @cached_property
    def path(self) -> JointPath:
        pairs = self.joints.items()
        members = [m for name, joint in pairs for m in joint.path.members if m.target.name == name]
        latest = max(self.joints.values(), key=lambda j: last_day_of(j.by_name[j.targets[0]].known))
        return JointPath(members, latest.path.groups)


def _from_one_vintage(settings: NowcastSettings, plan: Plan, given: list[NowcastModel]) -> _Made:
    whole = settings.read_all()
    reading = settings.selection(plan.targets).applied_to(whole)
    if not given:
        require_one_frequency(pick_targets(reading.series, plan.targets))
    joint = joint_nowcast(plan, given, reading.series, settings)
    made = _Made(settings, reading, dict.fromkeys(plan.targets, joint))
    members = made.path.members
    if settings.previous is None:
        return made
    if is_saved_run(settings.previous):  # A round's folder holds no data, and so gives no news.
        wanted = {m.target.name: (m.units, m.conversion.calendar) for m in members}
        data_end = last_day_of(ended_by(whole.series, settings.end))
        means: dict[tuple[str, int], float] = {}
        for name, (run, rows) in published(settings.previous, wanted, data_end, "nowcast").items():
            if wanted[name][0].is_growth:
                base = max(m.conversion.base for m in members if m.target.name == name)
                rows, _ = with_growth_from(base, wanted[name][1], run, rows)
            means |= {(name, row.ordinal): row.mean for row in rows.itertuples()}
            reading = reading.with_inputs(run.records)
        return replace(made, reading=reading, previous_means=means)

    previous = settings.read_previous(settings.previous, reading, settings.spec)
    earlier: list[NowcastModel] = []
    reading = reading.with_inputs(previous.inputs)
    if settings.previous_model is not None:
        earlier, inputs = opened(settings.previous_model)
        reading = reading.with_inputs(inputs)
    change = change_from(joint, earlier, (previous.series, whole.series), settings)
    news = pd.DataFrame(change.news, columns=NEWS_COLUMNS)
    by_part = pd.DataFrame(change.by_part, columns=PART_COLUMNS)
    settings = replace(settings, previous=list(previous.sources))
    return _Made(settings, reading, made.joints, change.previous_means, news, by_part)


def _from_vintages(settings: NowcastSettings, plan: Plan, given: list[NowcastModel]) -> _Made:
    with open_real_time(settings, plan.targets) as past:
        path = follow(past, plan, given, settings)
    tables = path.news, path.news_parts, path.table, path.failures
    return _Made(settings, past.reading, path.last, path.previous_means, *tables)


def _nowcast_table(made: _Made, level: float) -> pd.DataFrame:
    path, table = made.path, made.path.quotes(level).drop(columns="horizon")
    if made.previous_means is not None:
        keys = ((m.target.name, period) for m in path.members for period in m.conversion.periods)
        table["previous_mean"] = [made.previous_means.get(key, np.nan) for key in keys]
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
        settings, targets = with_targets_and_totals(settings, given)
        plan = Plan.of(settings, targets, None if given else settings.model)
        made = (_from_vintages if settings.real_time else _from_one_vintage)(settings, plan, given)
        path, first = made.path, made.models[0]
        calendar, current = first.dataset.targets[0].calendar, current_period(first.dataset)
        headline = min(next(iter(first.periods.values())), key=lambda period: abs(period - current))
        known = {name: item for each in made.models[::-1] for name, item in each.known.items()}
        groups = {s.name: s.group for each in made.models for s in each.dataset.series}
        [start] = calendar.holding(first.dataset.calendar, np.array([first.dataset.first]))
        histories = [joint.by_name[name].past(name) for name, joint in made.joints.items()]
        past = on_grid(histories, calendar, start, max(headline, current) + 1).frame()
        _note_events_on_levels(path, plan, past)
        nowcast = _nowcast_table(made, plan.level)
        with collecting() as of_headline:
            contributions = stacked(_contributions(member, groups) for member in path.members)
            upcoming = stacked(
                upcoming_releases(joint, name, headline)
                for name, joint in made.joints.items()
                if headline in joint.by_name[name].periods[name]
            )
            monthly, parts = monthly_paths(made.joints), path.parts()
            probabilities = path.probabilities(plan.events) if plan.events else None
            sampler = path.sampler()
            if settings.real_time:
                first.nowcaster.note_crisis(headline)
    news = made.news
    if news is not None:
        news = news.assign(period=calendar.index(news["period"].to_numpy(dtype=int)))
    models = [each.model for each in made.models]
    estimator = given[0].estimator if given else bundled(models, settings.totals, plan.parts)
    series = list(known.values())
    for each in made.models[::-1]:
        series = as_modelled({item.name: item for item in series}, each.dataset)
    return Nowcast(
        nowcast=nowcast,
        news=news,
        news_groups=None if news is None else by_group(news, "impact"),
        news_parts=None if parts is None else made.news_parts,
        parts=parts,
        monthly_path=monthly,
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
        _past_parts=path.parts(PAST_PERIODS),
        _edges=path.quantiles(BAND_EDGES),
        _current=calendar.index(np.array([headline]))[0],
        _cautions=first_crisis_note(of_headline if settings.real_time else notes),
        _sampler=sampler,
        **provenance(
            replace(made.settings, factors=estimator.n_components_),
            made.reading.with_inputs(model_file),
            series,
            notes,
            ChainMap(*(each.forms for each in made.models)),
        ),
    )
