"""The options that several jobs have."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

from ..arguments import as_names, is_pattern, matching
from ..errors import InputError, listing, warn
from ..evaluation.settings import ProgressSettings, RunSettings
from ..io.settings import DataSettings
from ..notes import collecting
from ..options.declaration import OneOrMore, Option
from ..options.forms import (
    Choice,
    Files,
    Form,
    Known,
    Level,
    Quantiles,
    Sentences,
    Shared,
    Switch,
    Text,
    TotalsOfParts,
    Whole,
)

if TYPE_CHECKING:
    from ..data.panel import Reading
    from ..data.selection import Selection
    from ..data.totals import Breakdown
    from ..models.ptfa import PTFA

ModelOrFile: TypeAlias = "PTFA | str | os.PathLike[str] | None"
FACTOR_COUNT = Whole(1, unless="auto")
Settings = TypeVar("Settings", bound=DataSettings)
Paths = TypeVar("Paths", bound="PathSettings")


def named_targets(target: Any) -> list[str]:
    """List the targets, or none if it takes the data or a fitted model to say what they are."""
    names = [] if target is None else as_names(target)
    return [] if any(map(is_pattern, names)) else names


def with_targets_matched(settings: Settings) -> Settings:
    """Replace each pattern in `target` by the series that it stands for, in the data's order.

    In real time these are the latest vintage's. The job then runs as if they had been listed.
    """
    from ..data.panel import reading_of
    from ..evaluation.past import open_real_time
    from ..io.sources import read

    given: Any = settings
    if given.target is None or not any(map(is_pattern, asked := as_names(given.target))):
        return settings
    with collecting():  # The job's own reading gives the notes.
        if getattr(settings, "real_time", False):
            with open_real_time(replace(given, columns=None, drop=None, totals=None), ()) as past:
                names = list(past.first_with((), past.vintages.days[::-1]))
        else:
            reading = reading_of(read(settings.data, spec=settings.spec))
            settings.require_kept(reading)
            names = list(reading.series)
    found = (matching(each, names, "target") if is_pattern(each) else [each] for each in asked)
    return replace(given, target=as_names([name for own in found for name in own]))


class UnitsByTarget(Form):
    """One kind of units for all targets, or a kind for each."""

    metavar, syntax, repeats = "UNITS", "Write CPI=yoy for one target.", True

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        return ",".join(given)


def _check_units(units: Any, target: Any) -> None:
    from ..data.units import units_by_target

    is_one_kind = isinstance(units, str) and not {"=", ","} & set(units)
    if (targets := named_targets(target)) or is_one_kind:
        units_by_target(units, targets)


def _check_events(events: Any, target: Any) -> None:
    from ..paths.events import events_asked

    if targets := named_targets(target):
        events_asked(events, targets)


def _check_frequency(frequency: str | None) -> None:
    from ..data.calendars import Calendar

    if frequency not in (None, "native"):
        Calendar.named(str(frequency))


def _release(actual: str | None, real_time: bool) -> str:
    if actual == "first" and not real_time:
        raise InputError(
            "actual 'first' needs vintages, as one file has only the latest values. Add "
            "--real-time (real_time=True), or leave actual out."
        )
    return actual or ("first" if real_time else "latest")


def estimator_given(model: Any) -> Any:
    """Check a `PTFA` whose options are to be copied, and load it if it is given as a file."""
    from ..models.ptfa import PTFA, load

    if isinstance(model, str | os.PathLike):
        return load(model)
    if model is not None and not isinstance(model, PTFA):
        raise InputError(
            f"model must be a PTFA to take the options from, as PTFA(3), not {model!r}."
        )
    return model


@dataclass(frozen=True, kw_only=True)
class ModelSettings(DataSettings, ProgressSettings):
    """The options of every job that estimates a model."""

    level: Annotated[float, Option(Level("P"), top="always")] = 0.9
    """The probability of the intervals, as 0.9 or 90."""
    outliers: Annotated[bool, Option(Switch())] = True
    """Whether to set aside rare training values that are more than 10 interquartile ranges from
    their median."""


@dataclass(frozen=True, kw_only=True)
class PathSettings(ModelSettings):
    """The options of `forecast` and `nowcast`, and of their replays."""

    units: Annotated[
        str | Mapping[str, str], Option(UnitsByTarget(), flags=("--as",), check=_check_units)
    ] = "transformed"
    """The units: "transformed", "level", "yoy" (per cent on a year before), or "growth" (compound
    annualised per cent over the horizon). They may differ by target.

    That is written as {"CPI": "yoy"}."""
    totals: Annotated[Any, Option(TotalsOfParts(), top="always", adds_tables=("parts",))] = None
    """Series whose level is a weighted sum of others' levels, plus a discrepancy. The parts are
    forecast too, and made to agree with their total.

    That is written as {"GDP": {"C": 1, "I": 1, "M": -1}}, with a list for several breakdowns of one
    total. It may also be a formula, or a table of total, part and weight."""

    @cached_property
    def breakdowns(self) -> "list[Breakdown]":
        """The totals. Of those at the top of a project file, only the targets' own count."""
        from ..data.totals import breakdowns_of, linked_to
        from ..io.given.totals import read_totals
        from ..io.sources import dialect_of

        if self.totals is None:
            return []
        given = self.totals.value if isinstance(self.totals, Shared) else self.totals
        breakdowns = breakdowns_of(read_totals(given, dialect_of(self.data)))
        return breakdowns if given is self.totals else linked_to(self._targets(), breakdowns)

    def with_totals_read(self: "Paths") -> "Paths":
        """Write the totals out as they are to be recorded, and name any that no target needs."""
        from ..data.totals import linked_to, totals_of

        if self.breakdowns and not linked_to(self._targets(), self.breakdowns):
            warn(
                "totals had no effect, as no target is among these or their parts: "
                f"{listing(totals_of(self.breakdowns))}.",
                code="options-unused",
            )
        return replace(self, totals=totals_of(self.breakdowns) or None)

    def selection(self, kept: Sequence[str] = ()) -> "Selection":
        """The choice that `columns` and `drop` make. It spares totals and their parts too."""
        from ..data.totals import names_in

        return super().selection([*kept, *names_in(self.breakdowns)])

    def read_all(self) -> "Reading":
        """Read every series, and check the totals against them too."""
        from ..data.known import ended_by
        from ..data.totals import names_in, require_adding_up

        reading = super().read_all()
        if self.breakdowns:
            reading.require_kept(names_in(self.breakdowns), "totals")
            require_adding_up(self.breakdowns, ended_by(reading.series, self.end))
        return reading


@dataclass(frozen=True, kw_only=True)
class DistributionSettings:
    """What to report of a predictive distribution, beside its mean and its interval."""

    quantiles: Annotated[
        float | Sequence[float] | None, Option(Quantiles(), adds_tables=("quantiles",))
    ] = None
    """The quantiles to give, as probabilities between 0 and 1."""
    events: Annotated[
        OneOrMore | None,
        Option(
            Sentences("EVENT"),
            flags=("--event",),
            check=_check_events,
            adds_tables=("probabilities", "event_scores"),
        ),
    ] = None
    """Events to give the probability of, such as "UNRATE>5", in the units asked for."""


@dataclass(frozen=True, kw_only=True)
class FrequencySettings:
    """The option of the jobs whose model mixes frequencies."""

    frequency: Annotated[str | None, Option(Text("FREQ"), check=_check_frequency)] = None
    """The frequency to average faster series to: "W", "M", "Q", or "native" to keep them."""


@dataclass(frozen=True, kw_only=True)
class VintageSettings:
    """The option of the jobs that can replay vintages."""

    real_time: Annotated[bool, Option(Switch(), adds_tables=("history", "failures"))] = False
    """Take each item of the data as a set of vintages, and replay them. A set is a folder or an
    archive of dated files, a table with a column for each vintage, or a long table of series, date,
    vintage and value.

    It may also be a mapping from dates to tables."""


@dataclass(frozen=True, kw_only=True)
class ReplaySettings(VintageSettings, RunSettings):
    """The options of the jobs that run from past origins and score the results."""

    actual: Annotated[str | None, Option(Choice("first", "latest"), settle=_release)] = None
    """In real time, the release to score against: "first" (the default) or "latest"."""
    compare: Annotated[Any, Option(Files(), adds_tables=("comparison", "judgement_scores"))] = None
    """One or several tables of someone else's forecasts, in the units asked for, to score as well;
    or a folder of earlier runs' output folders, to score what they published.

    Each table is a file or a DataFrame."""
