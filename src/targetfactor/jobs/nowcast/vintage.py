"""Nowcasts from one vintage, under new or fitted models, and their change since another."""

import os
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arguments import as_names
from ...data import cleaning
from ...data.calendars import labels
from ...data.dataset import Dataset
from ...data.known import SeriesByName, described_as_today, known_at
from ...data.panel import input_record
from ...data.totals import minor_parts, names_in
from ...engines.joint_nowcast import JointNowcast
from ...engines.nowcast.estimation import dataset_for, estimate
from ...engines.nowcast.model import NowcastModel
from ...engines.nowcast.news import require_order
from ...engines.nowcasts import Nowcasts
from ...engines.plan import Plan, known_now
from ...engines.totals import forecasting_part
from ...errors import InputError, listing, warn
from ...files import read_bytes
from ...models.ptfa import PTFA, is_fitted, load
from ...notes import collecting
from .change import Change, change_since
from .periods import wanted_periods
from .settings import NowcastSettings

Inputs = list[dict[str, str]]


def opened(given: PTFA | str | os.PathLike[str]) -> tuple[list[NowcastModel], Inputs]:
    """Return the models in a fitted estimator or its file, and the record of that file."""
    if isinstance(given, PTFA):
        return NowcastModel.all_in(given), []
    return NowcastModel.all_in(load(given)), [input_record(str(given), read_bytes(Path(given)))]


def is_estimated(settings: NowcastSettings) -> bool:
    """Return whether the run estimates its models, as it does unless it is given fitted ones."""
    given = settings.model
    return given is None or (isinstance(given, PTFA) and not is_fitted(given))


def given_models(settings: NowcastSettings) -> tuple[list[NowcastModel], Inputs]:
    """Open the option `model`. There are no models if they are yet to be estimated."""
    if settings.model is None or is_estimated(settings):
        return [], []
    models, inputs = opened(settings.model)
    options = "factors", "frequency", "exclude", "start"
    unused = [name for name in options if getattr(settings, name) is not None]
    if settings.blocks and models[0].estimator.blocks is None:
        unused.append("blocks")
    if settings.estimate == "vintage":
        unused.append("estimate")
    if unused:
        warn(
            f"A fitted model is used as it is, so this had no effect: {listing(unused)}.",
            code="options-unused",
        )
    return models, inputs


def with_targets_and_totals(
    settings: NowcastSettings, models: Sequence[NowcastModel]
) -> tuple[NowcastSettings, list[str]]:
    """Read the totals, and list the targets. Fitted models know their own of both."""
    if not models:
        return settings.with_totals_read(), as_names(settings.target)
    parts = models[0].stored.get("parts", ())
    targets = [name for model in models for name in model.targets if name not in parts]
    if settings.target is not None and (asked := as_names(settings.target)) != targets:
        raise InputError(f"The model's target is {listing(targets)}, not {listing(asked)}.")
    totals = models[0].stored.get("totals") if settings.totals is None else settings.totals
    totals = replace(settings, target=targets, totals=totals).with_totals_read().totals
    return replace(settings, totals=totals), targets


class Task(NamedTuple):
    """One model's targets, with their plan, and the fitted model if there is one."""

    plan: Plan
    targets: list[str]
    given: NowcastModel | None
    is_part: bool = False  # Whether it is needed only for a total.

    def noting(self) -> AbstractContextManager[None]:
        return forecasting_part(self.targets[0]) if self.is_part else nullcontext()


def tasks_of(plan: Plan, given: Sequence[NowcastModel], minor: Collection[str]) -> list[Task]:
    """List the targets' models and then the parts'. Only a user's own takes several targets."""
    groups = [[name] for name in plan.targets] if plan.options.template is None else [plan.targets]
    own = [Task(plan, each.targets, each) for each in given if each.targets[0] in plan.targets]
    fitted = {each.targets[0]: each for each in given}
    major = [name for name in plan.parts if name not in minor]
    parts = [Task(plan.for_levels_of(n), [n], fitted.get(n), is_part=True) for n in major]
    return (own or [Task(plan, names, None) for names in groups]) + parts


def note_hindsight(model: NowcastModel, dataset: Dataset) -> None:
    if (last := model.estimated_periods[-1]) > dataset.last:
        [name] = labels(model.calendar.index(np.array([last])))
        warn(
            f"The model was estimated on later data, to {name}, so this nowcast has hindsight.",
            code="hindsight",
        )


def _known(series: SeriesByName, target: str, end: object) -> tuple[SeriesByName, int | None]:
    """Return what was known at `end`, and the origin. A fitted model's target may be absent."""
    if target not in series or not len(series[target].observed):
        return known_at(series, end), None
    known, origin = known_now(series, target, end)
    return known, origin.period


def _estimated(
    plan: Plan,
    series: SeriesByName,
    targets: list[str],
    settings: NowcastSettings,
    periods: dict[str, list[int]] | None = None,
) -> Nowcasts:
    """Estimate a model of these targets, and nowcast these periods or else those asked for."""
    known, origin = _known(plan.series_for(series, targets), targets[0], settings.end)
    known = plan.settling(known).coded_series(known, targets)
    dataset = dataset_for(known, targets, plan.options)
    periods = periods or wanted_periods(plan, dataset, settings.period)
    model = estimate(dataset, plan.options)
    cleaning.note_conditioning(dataset, model.rule, among=dataset.cells_within(settings.exclude))
    return Nowcasts(plan, model, known, dataset, periods, origin)


def _applied(
    plan: Plan, model: NowcastModel, series: SeriesByName, end: object, label: str
) -> Nowcasts:
    """Apply a fitted model to a vintage. No periods are wanted of it yet."""
    known, origin = _known(series, model.targets[0], end)
    return Nowcasts(plan, model, known, model.dataset(known, label), {}, origin)


def _under_model(
    plan: Plan, model: NowcastModel, series: SeriesByName, settings: NowcastSettings
) -> Nowcasts:
    """Nowcast with a fitted model, as it is."""
    selected = plan.series_for(series, model.targets)
    applied = _applied(plan, model, selected, settings.end, "The data")
    cleaning.note_conditioning(applied.dataset, model.rule)
    note_hindsight(model, applied.dataset)
    return replace(applied, periods=wanted_periods(plan, applied.dataset, settings.period))


def _nowcasts_of(task: Task, series: SeriesByName, settings: NowcastSettings) -> Nowcasts:
    """Apply a task's model to one vintage, or estimate one. The periods asked are the targets'."""
    settings = replace(settings, period=None) if task.is_part else settings
    with task.noting():
        if task.given:
            return _under_model(task.plan, task.given, series, settings)
        return _estimated(task.plan, series, task.targets, settings)


def _known_parts(plan: Plan, series: SeriesByName, end: object) -> SeriesByName:
    """Return what was known of the predictors and of the totals' series, if there are totals."""
    with collecting():  # The targets' models have the same notes.
        every = plan.series_for(series, plan.targets + plan.parts)
        return _known(every, plan.targets[0], end)[0] if plan.totals and series else {}


def joint_nowcast(
    plan: Plan, given: Sequence[NowcastModel], series: SeriesByName, settings: NowcastSettings
) -> JointNowcast:
    """Nowcast the targets from one vintage, with the parts that their totals need."""
    known = _known_parts(plan, series, settings.end)
    minor = minor_parts(plan.totals, known)
    models = [_nowcasts_of(task, series, settings) for task in tasks_of(plan, given, minor)]
    by_name = {name: each for each in models for name in each.periods}
    return JointNowcast(plan, by_name, plan.targets, known, minor)


def _described(dataset: Dataset, name: str) -> str:
    [item] = [item for item in dataset.targets if item.name == name]
    units = item.transform.description if item.is_stated else "level"
    return f"{item.calendar.name} {name} ({units}) from {dataset.calendar.name} data"


def _model_of(name: str, models: Sequence[NowcastModel]) -> NowcastModel:
    for model in models:
        if name in model.targets:
            return model
    theirs = listing(target for model in models for target in model.targets)
    raise InputError(
        f"The previous model nowcasts {theirs}, and this run {name}. Use the same settings, or "
        "drop previous_model."
    )


def _as_published(
    current: Nowcasts, vintages: tuple[SeriesByName, SeriesByName], settings: NowcastSettings
) -> Nowcasts | None:
    """Return what the default gives on the previous vintage alone, as `forecast` has it.

    There is nothing to return for another model, or if that vintage allows no estimation.
    """
    plan, series = current.plan.keeping_codes_of(current.dataset), described_as_today(*vintages)
    if current.model.forecaster is not None:
        with collecting(), suppress(InputError):  # Its notes were for its own day.
            return _estimated(plan, series, current.model.targets, settings, current.periods)
    warn(
        "The previous vintage's nowcast uses parameters estimated on today's data. What was "
        "published then differs from it by the re-estimation.",
        code="no-previous-model",
        remedy="To see that as a row of the news, keep each model with --save-model and pass it as "
        "--previous-model.",
    )
    return None


def _versions(
    current: Nowcasts,
    name: str,
    earlier: Sequence[NowcastModel],
    vintages: tuple[SeriesByName, SeriesByName],
    settings: NowcastSettings,
) -> tuple[Nowcasts, Nowcasts, Nowcasts]:
    """Return one series' published nowcasts, and those of both vintages under one model.

    `earlier` are the models that gave the previous nowcasts, if today's did not. They see all of
    their own series, so that leaving one out today is part of the re-estimation.
    """
    plan, periods, end = current.plan, {name: current.periods[name]}, settings.end
    model = _model_of(name, earlier) if earlier else current.model
    kept = model.targets + (model.predictors if earlier else [])
    previous, today = (plan.series_for(series, kept) for series in vintages)
    # A series that the model has no transformation for takes today's.
    previous = {
        key: item.but(code=today[key].code, is_stated=today[key].is_stated)
        if key in today and not item.is_stated
        else item
        for key, item in previous.items()
    }
    old = replace(_applied(plan, model, previous, end, "The previous vintage"), periods=periods)
    new = current
    if earlier:
        with collecting():  # A series that comes or goes is part of the re-estimation.
            new = replace(_applied(plan, model, today, end, "The data"), periods=periods)
        if (theirs := _described(new.dataset, name)) != (ours := _described(current.dataset, name)):
            raise InputError(
                f"The previous model nowcasts {theirs}, and this run {ours}. Use the same "
                "settings, or drop previous_model."
            )
    require_order(old.dataset, new.dataset)
    if earlier or not is_estimated(settings):
        return old, old, new
    return _as_published(current, vintages, settings) or old, old, new


def change_from(
    current: JointNowcast,
    earlier: Sequence[NowcastModel],
    vintages: tuple[SeriesByName, SeriesByName],
    settings: NowcastSettings,
) -> Change:
    """Explain the change from the previous vintage to today's."""
    if absent := [name for name in names_in(current.plan.totals) if name not in vintages[0]]:
        raise InputError(
            f"The previous data lacks {listing(absent)}, which totals needs. Check the file."
        )
    fitted = {name for model in earlier for name in model.targets}
    if earlier and (parts := [n for n in current.by_name if n not in {*fitted, *current.targets}]):
        raise InputError(
            f"The previous model has no model of the part {listing(parts)}. Save it with the same "
            "totals, or drop previous_model."
        )
    versions = {}
    for name, each in current.by_name.items():
        with current.noting(name):
            versions[name] = _versions(each, name, earlier, vintages, settings)
    as_published, then, now = ({name: own[i] for name, own in versions.items()} for i in range(3))
    before = described_as_today(*vintages) if current.minor else {}
    old = replace(current, by_name=then, known=_known_parts(current.plan, before, settings.end))
    published, new = old.under(as_published), current.under(now)
    return change_since(published, old, new, current)
