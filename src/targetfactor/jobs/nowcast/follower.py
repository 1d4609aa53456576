"""Going from one vintage to the next, as a desk would: when to estimate, and what changed."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data import cleaning
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...engines.nowcast.change import Change, change_to, no_change
from ...engines.nowcast.edition import Edition
from ...engines.nowcast.estimation import Estimation, dataset_for, with_units_settled
from ...engines.nowcast.model import NowcastModel
from ...engines.nowcast.periods import still_open
from ...engines.nowcast.training import restated
from ...engines.nowcast.units import TargetUnits
from ...errors import listing, warn
from ...notes import Note, collecting, emit
from .given import note_hindsight
from .settings import NowcastSettings


@dataclass(frozen=True)
class Step:
    """One vintage's tables."""

    day: np.datetime64
    nowcasts: pd.DataFrame
    news: pd.DataFrame
    periods: list[int]  # of the rows of `nowcasts`
    is_unusual: list[bool]
    was_estimated: bool


class AllPublishedError(Exception):
    """A vintage has every period that was asked for."""


@dataclass
class _Vintage:
    """One vintage, and the model that is in hand when it comes."""

    known: SeriesByName
    model: NowcastModel | None
    notes: list[Note] = field(default_factory=list)  # of `under_model`, held back

    @cached_property
    def under_model(self) -> Dataset:
        """As that model takes it, from the same first row whenever its own values start."""
        assert self.model is not None
        with collecting() as self.notes:
            dataset = self.model.dataset(self.known, "The vintage")
            return dataset.between(self.model.first_estimated, dataset.last)


@dataclass
class Follower:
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

    def _has_new_base(self, vintage: _Vintage) -> bool:
        """For a series that the parameters know in its own units, and not by its growth."""
        assert self.last is not None
        with collecting():
            moved = restated(self.last.model.fitted, vintage.under_model)
        if moved:
            warn(
                f"The model was estimated again, as the whole past of {listing(moved)} has moved. "
                "This vintage's news of that is offset by the re-estimation."
            )
        return bool(moved)

    def _is_due(self, day: np.datetime64, vintage: _Vintage) -> bool:
        """Whether the parameters are to be estimated on this vintage."""
        if self.given or self.last is None:
            return not self.given
        if self.settings.estimate != "period":
            return self.settings.estimate == "vintage"
        then, now = self.units[0].calendar.ordinals(np.array([self.estimated_on, day]))
        return self._has_new_base(vintage) or now > then

    def _edition(self, vintage: _Vintage, is_due: bool) -> Edition:
        model = None if is_due else vintage.model
        if model is None:
            dataset = dataset_for(vintage.known, self.settings)
        else:
            dataset = vintage.under_model
            for note in vintage.notes:
                emit(note)
            cleaning.note_conditioning(dataset, model.rule, among=_since_estimation(model, dataset))
            note_hindsight(model, dataset)
        if (periods := still_open(dataset, self.settings.period)) is None:
            raise AllPublishedError
        if model is None:
            model = Estimation.of(self.settings).fit(dataset)
        return Edition.of(model, dataset, periods)

    def _change_to(self, edition: Edition, vintage: _Vintage) -> Change:
        if self.last is None:
            return no_change(edition)
        earlier, new = self.last.model, edition
        if earlier is not edition.model:
            # Without its notes: a series that comes or goes is part of the re-estimation.
            new = Edition(earlier, vintage.under_model, edition.periods)
        shared = [each for each in edition.periods.wanted if each in self.last.periods.wanted]
        return change_to(edition, self.last, new, shared)

    def step(self, day: np.datetime64, known: SeriesByName) -> Step:
        for each in self.units:
            each.require_in(known)
        known = self._in_first_units(known)
        vintage = _Vintage(known, self.last.model if self.last else self.given)
        is_due = self._is_due(day, vintage)
        edition = self._edition(vintage, is_due)
        change = self._change_to(edition, vintage)
        nowcasts = edition.nowcasts(self.settings.level, change.previous_means)
        periods = [each.period for each in edition.periods.wanted]
        is_unusual = [edition.caution(period) is not None for period in periods]

        self.last, self.known = edition, known
        self.estimated_on = day if is_due else self.estimated_on
        self.units = self.units or TargetUnits.of_each(edition.dataset)
        return Step(day, nowcasts, change.news, periods, is_unusual, is_due)


def _since_estimation(model: NowcastModel, dataset: Dataset) -> Array:
    """(T, 1) true for the rows whose outliers the estimation has not named."""
    return np.arange(dataset.first, dataset.last + 1)[:, None] > model.last_estimated
