"""From a nowcast's settings to its result."""

from dataclasses import dataclass, replace

import pandas as pd

from ...arguments import as_names
from ...core.threads import one_thread
from ...data import cleaning
from ...data.known import SeriesByName, known_at
from ...data.panel import Reading
from ...data.units import Units
from ...engines.nowcast.chances import probability_table, quantile_table
from ...engines.nowcast.contributions import by_group, contribution_table
from ...engines.nowcast.edition import Edition
from ...engines.nowcast.estimation import Estimation, as_modelled, dataset_for, with_units_settled
from ...engines.nowcast.periods import periods_for
from ...engines.nowcast.upcoming import upcoming_table
from ...errors import ModelWarning, warn
from ...evaluation.real_time import known_by
from ...io.settings import read_previous
from ...io.vintages import open_vintages
from ...notes import Note, recording
from ...paths.events import events_asked, quantiles_asked
from ...report.fan import BAND_EDGES
from ...report.provenance import provenance
from .given import dataset_under, given_model, opened
from .history import follow
from .previous import NO_PREVIOUS_MODEL, change_since
from .result import Nowcast
from .settings import NowcastSettings


@dataclass(frozen=True)
class _Made:
    """The latest nowcast and how it came about, from one vintage or from many."""

    settings: NowcastSettings  # as they are to be recorded
    reading: Reading
    known: SeriesByName
    edition: Edition
    nowcasts: pd.DataFrame
    news: pd.DataFrame | None = None
    history: pd.DataFrame | None = None
    failures: pd.DataFrame | None = None


def _estimated(known: SeriesByName, settings: NowcastSettings) -> Edition:
    dataset = dataset_for(with_units_settled(known, settings, known), settings)
    periods = periods_for(dataset, settings.period)
    model = Estimation.of(settings).fit(dataset)
    cleaning.note_conditioning(dataset, model.rule, among=dataset.cells_within(settings.exclude))
    return Edition.of(model, dataset, periods)


def _from_one_vintage(settings: NowcastSettings) -> _Made:
    whole = settings.read_all()
    given, whole = given_model(settings, whole)
    selection = settings.selection(given.targets if given else ())
    reading = selection.applied_to(whole)
    known = known_at(reading.series, settings.end)
    if given is None:
        edition = _estimated(known, settings)
    else:
        dataset = dataset_under(given, known)
        edition = Edition.of(given, dataset, periods_for(dataset, settings.period))
    if settings.previous is None:
        return _Made(settings, reading, known, edition, edition.nowcasts(settings.level, None))

    previous = read_previous(settings.previous, reading, settings.spec)
    reading, earlier = reading.with_inputs(previous.inputs), edition.model
    if settings.previous_model is not None:
        earlier, reading = opened(settings.previous_model, reading)
        # It sees all of its own series, so that leaving one out today is part of the re-estimation.
        selection = settings.selection([*earlier.targets, *earlier.predictors])
    elif given is None:
        warn(NO_PREVIOUS_MODEL)
    previous, current = selection.applied_to(previous), selection.applied_to(whole)
    change = change_since(edition, earlier, previous, current, settings.end)
    nowcasts = edition.nowcasts(settings.level, change.previous_means)
    settings = replace(settings, previous=list(previous.sources))
    return _Made(settings, reading, known, edition, nowcasts, change.news)


def _from_vintages(settings: NowcastSettings) -> _Made:
    given, model_file = given_model(settings, Reading())
    targets = given.targets if given else as_names(settings.target)
    with open_vintages(settings, targets) as every:
        vintages = known_by(every, settings.end)
        reading = vintages.record().with_inputs(model_file.inputs)
        for name in targets:
            vintages.require(name, "target")
        events_asked(settings.events, targets)  # before the long part
        path = follow(vintages, settings, given)
    tables = path.nowcasts, path.news, path.table, path.failures
    return _Made(settings, reading, path.known, path.last, *tables)


def _not_probabilities(targets: pd.DataFrame) -> list[str]:
    """A sentence for each target of zeros and ones."""
    return [
        f"{name} is always 0 or 1, but its nowcast is linear and may fall outside them. For a "
        "probability, forecast it at horizon 0."
        for name, past in targets.items()
        if set(past.dropna()) == {0, 1}
    ]


def run_nowcast(settings: NowcastSettings) -> Nowcast:
    with recording() as notes, one_thread():
        made = _from_vintages(settings) if settings.real_time else _from_one_vintage(settings)
        edition, headline = made.edition, made.edition.periods.headline
        quantiles = quantiles_asked(settings.quantiles)
        events = events_asked(settings.events, edition.model.targets)
        contributions = contribution_table(edition)
        upcoming = upcoming_table(edition, settings.level)
        probabilities = probability_table(edition, events) if events else None
        past = edition.past()
        cautions = [*filter(None, [edition.caution(headline)]), *_not_probabilities(past)]
        for caution in cautions:
            warn(caution, ModelWarning)

    estimator = edition.model.estimator
    recorded = replace(made.settings, factors=estimator.n_components_)
    return Nowcast(
        nowcast=made.nowcasts,
        news=made.news,
        news_groups=None if made.news is None else by_group(made.news, "impact"),
        history=made.history,
        failures=made.failures,
        contributions=contributions,
        contribution_groups=by_group(contributions, "contribution"),
        upcoming=upcoming,
        quantiles=quantile_table(edition, quantiles) if quantiles else None,
        probabilities=probabilities,
        model=estimator,
        _units={item.name: Units.of(item, "transformed") for item in edition.dataset.targets},
        _past=past,
        _edges=quantile_table(edition, BAND_EDGES),
        _current=edition.period(headline),
        _cautions=tuple(Note("caution", text) for text in cautions),
        **provenance(recorded, made.reading, as_modelled(made.known, edition.dataset), notes),
    )
