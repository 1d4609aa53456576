"""From the settings of `index` to its result."""

from typing import Any

import pandas as pd

from ...data.calendars import Calendar
from ...data.choice import for_sample, note_choices
from ...data.dataset import Dataset
from ...data.known import SeriesByName, known_at
from ...data.selection import all_but, model_calendar, pick_targets
from ...data.series import Series
from ...errors import InputError, require_known, warn
from ...notes import recording
from ...report.provenance import provenance
from .construction import build_index, require_own_columns
from .result import Index
from .settings import IndexSettings


def run_index(settings: IndexSettings) -> Index:
    with recording() as notes:
        reading = settings.read_all()
        known = settings.selection().among(known_at(reading.series, settings.end))
        targets = pick_targets(known, settings.target)
        predictors = _predictors(known, targets, settings)
        calendar = model_calendar(predictors, targets, settings.frequency)
        predictors = for_sample(predictors, calendar, settings.start)
        targets = for_sample(targets, calendar, settings.start)
        note_choices(predictors + targets)
        by_index = _targets_by_index(targets, calendar, settings.joint, settings.start)
        require_own_columns(by_index)
        indices = []
        for name, own in by_index.items():
            dataset = Dataset.spanning(predictors, own, calendar, settings.start)
            dataset.note_trends()
            indices.append(build_index(name, dataset.with_targets_ahead(settings.lead), settings))

    component = indices[0].first_component
    if component.corr(indices[0].one_sided) < 0:
        component = -component
    columns = [*(one.one_sided for one in indices), *(one.bands for one in indices), component]
    parts = {one.name: one.contributions.stack(future_stack=True) for one in indices}
    contributions = pd.concat(parts, names=["target", "period", "series"])
    contributions = contributions.rename("contribution").reset_index()
    loadings = pd.concat({one.name: one.loadings for one in indices}, names=["target", "series"])
    return Index(
        index=pd.concat(columns, axis=1).reset_index(allow_duplicates=True),
        contributions=contributions[["period", "target", "series", "contribution"]],
        loadings=loadings.rename("loading").reset_index(),
        diagnostics=pd.DataFrame(
            {
                "target": [one.name for one in indices],
                "with_target": [one.with_target for one in indices],
                "with_first_component": [component.corr(one.one_sided) for one in indices],
            }
        ),
        **provenance(settings, reading, targets + predictors, notes),
    )


def _predictors(
    known: SeriesByName, targets: list[Series], settings: IndexSettings
) -> list[Series]:
    predictors = all_but(known, targets)
    columns = settings.selection().columns or ()
    if both := [item.name for item in targets if item.name in columns]:
        raise InputError(f"{both[0]} is a target, so take it out of columns.")
    if settings.anchor is not None:
        require_known("anchor", settings.anchor, [item.name for item in predictors])
    return predictors


def _targets_by_index(
    targets: list[Series], calendar: Calendar, joint: bool, start: Any
) -> dict[str, list[Series]]:
    """List the targets of each index, under the index's name."""
    if not joint:
        return {item.name: [item] for item in targets}
    slowest = min(targets, key=lambda item: item.calendar.per_year).calendar
    if len({item.transform.aggregation for item in targets}) > 1 and slowest != calendar:
        message = f"The joint index aggregates every target as it does {targets[0].name}."
        warn(message, code="one-aggregation")
    # A seasonal pattern belongs to a series' own frequency, so its averages start without one.
    slowed = [
        s.averaged(slowest).but(season=()) if s.is_faster_than(slowest) else s for s in targets
    ]
    return {"joint": for_sample(slowed, slowest, start)}
