"""From the data as read to a plan and its source: what `forecast` and `backtest` do first."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..data.choice import adopting, for_modelling, note_choices, with_own_codes
from ..data.dataset import Dataset
from ..data.known import PublicationLags, SeriesByName, as_of_origin, ended_by, known_at
from ..data.series import Series
from ..jobs.forecast.settings import ForecastingSettings
from ..notes import collecting
from .plan import Plan, make_plan, require_enough_data
from .registry import Forecaster


@dataclass(frozen=True)
class Prepared:
    """A plan with the series that it is to run on."""

    plan: Plan
    happened: SeriesByName  # by the end of the sample, published or not
    source: PublicationLags  # publication lags apply with or without an end

    def known_at(self, origin: int) -> SeriesByName:
        return as_of_origin(self.source, self.plan.calendar, origin)

    def with_units_settled(self, origin: int) -> "Prepared":
        """Under transform "auto", with the targets' codes as that origin would choose them."""
        plan, known = self.plan, self.known_at(origin)
        targets = [known[name] for name in plan.targets]
        settled = with_own_codes(targets, plan.calendar, plan.sample.first_day(origin))
        return self._adopting(settled)

    def stating(self, codes: Mapping[str, str]) -> "Prepared":
        """With these codes for those of the series that it has."""
        named = [item for name, item in self.happened.items() if name in codes]
        return self._adopting([item.stating(codes[item.name]) for item in named])

    def _adopting(self, settled: list[Series]) -> "Prepared":
        source = PublicationLags(adopting(self.source.series, settled))
        return replace(self, happened=adopting(self.happened, settled), source=source)

    def as_modelled(self) -> list[Series]:
        """All that happened, under the latest origin's choices. What they lose is said, once."""
        plan, sample = self.plan, self.plan.sample
        known = self.known_at(plan.last).values()
        chosen = for_modelling(known, plan.calendar, sample.first_day(plan.last))
        series = [self.happened[s.name].but(code=s.code, season=s.season) for s in chosen]
        dataset = Dataset.of(series, [], plan.calendar, sample.first + sample.start, plan.last)
        dataset.note_losses()
        dataset.note_oddities(sample.start_day)
        dataset.note_trends()
        note_choices(series)
        return series


def prepare(
    settings: ForecastingSettings, forecasters: dict[str, Forecaster], series: SeriesByName
) -> Prepared:
    happened = ended_by(series, settings.end)
    plan = make_plan(settings, forecasters, happened)
    with collecting():  # the notes on delayed series say what was hidden
        prepared = Prepared(plan, happened, PublicationLags(known_at(series, settings.end)))
        require_enough_data(plan, plan.targets_in(prepared.known_at(plan.last)))
    return prepared
