"""The options that several jobs have."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from ..arguments import as_names
from ..errors import InputError
from ..evaluation.settings import RunSettings
from ..io.settings import DataSettings
from ..options import forms
from ..options.declaration import Option

FACTOR_COUNT = forms.Whole(1, unless="auto")


class UnitsByTarget(forms.Form):
    """One kind of units for all targets, or a kind for each."""

    metavar, syntax, repeats = "UNITS", "Write CPI=yoy for one target.", True

    def from_command(self, flag: str, given: list[str], known: forms.Known) -> Any:
        return ",".join(given)


def _check_units(units: Any, target: Any) -> None:
    from ..data.units import units_by_target

    if target is not None:  # otherwise a fitted model names the targets
        units_by_target(units, as_names(target))


def _check_events(events: Any, target: Any) -> None:
    from ..paths.events import events_asked

    if target is not None and (targets := as_names(target)):
        events_asked(events, targets)


def _check_frequency(frequency: str | None) -> None:
    from ..data.calendars import Calendar

    if frequency not in (None, "native"):
        Calendar.named(str(frequency))


def _release_to_score(actual: str | None, real_time: bool) -> str:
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


Targets = Annotated[str | Sequence[str], Option(forms.Names(), "The series to aim at.")]
Units = Annotated[
    str | Mapping[str, str],
    Option(
        UnitsByTarget(),
        '"transformed", "level", "yoy" (per cent on a year before), or "growth" (compound '
        "annualised per cent over the horizon). They may differ by target.",
        in_python='That is written as {"CPI": "yoy"}.',
        flags=("--as",),
        check=_check_units,
    ),
]
Quantiles = Annotated[
    float | Sequence[float] | None,
    Option(
        forms.Quantiles(),
        "The quantiles to give, as probabilities between 0 and 1.",
        adds_tables=("quantiles",),
    ),
]
Events = Annotated[
    str | Sequence[str] | None,
    Option(
        forms.Sentences("EVENT"),
        'Events to give the probability of, such as "UNRATE>5", in the units asked for.',
        flags=("--event",),
        check=_check_events,
        adds_tables=("probabilities", "event_scores"),
    ),
]
Frequency = Annotated[
    str | None,
    Option(
        forms.Text("FREQ"),
        'The frequency to average faster series to: "W", "M", "Q", or "native" to keep them.',
        check=_check_frequency,
    ),
]
RealTime = Annotated[
    bool,
    Option(
        forms.Switch(),
        "Take each item of the data as a set of vintages, and replay them. A set is a folder or an "
        "archive of dated files, or a table with a column for each vintage.",
        in_python="It may also be a mapping from dates to tables.",
        adds_tables=("history", "failures"),
    ),
]


@dataclass(frozen=True, kw_only=True)
class ModelSettings(DataSettings):
    """The options of every job that estimates a model."""

    level: Annotated[
        float,
        Option(forms.Level("P"), "The probability of the intervals, as 0.9 or 90.", top="always"),
    ] = 0.9
    outliers: Annotated[
        bool,
        Option(
            forms.Switch(),
            "Whether to set aside rare training values that are more than 10 interquartile ranges "
            "from their median.",
        ),
    ] = True


@dataclass(frozen=True, kw_only=True)
class ReplaySettings(RunSettings):
    """The options of the jobs that run from past origins and score the results."""

    real_time: RealTime = False
    actual: Annotated[
        str | None,
        Option(
            forms.Choice("first", "latest"),
            'In real time, the release to score against: "first" (the default) or "latest".',
            settle=_release_to_score,
        ),
    ] = None
    compare: Annotated[
        Any,
        Option(
            forms.Files(),
            "One or several tables of someone else's forecasts, in the units asked for, to score "
            "beside ours.",
            in_python="Each is a file or a DataFrame.",
            adds_tables=("comparison",),
        ),
    ] = None
