"""What the origins of a replay warned of, in a few notes."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..data.calendars import Calendar, labels
from ..errors import warn
from .origins import FinishedOrigin

_WORDS = 4


def _kind(note: str) -> str:
    """Its first words, without what differs between origins: numbers, plurals and lists."""
    words = re.sub(r"\S*\d\S*", " ", note).split()[:_WORDS]
    lead = re.split(r"(?<=[a-z]{3}): ", " ".join(words))[0]
    return re.sub(r"s\b", "", lead)


def summarise_notes(runs: Sequence[FinishedOrigin[Any]], calendar: Calendar) -> None:
    """As `summarise_named`, for origins that are periods of the calendar."""
    summarise_named(runs, lambda origin: labels(calendar.index(np.array([origin])))[0], "origins")


def summarise_named(
    runs: Sequence[FinishedOrigin[Any]], name_of: Callable[[int], str], noun: str
) -> None:
    """Warn once of each kind of note: of its latest, and of how many origins had one."""
    by_kind: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        for note in dict.fromkeys(run.notes):
            by_kind[_kind(note)][run.origin].append(note)
    for by_origin in by_kind.values():
        first, last = name_of(min(by_origin)), name_of(max(by_origin))
        latest = by_origin[max(by_origin)]
        is_constant = all(notes == latest for notes in by_origin.values())
        count = f"{len(by_origin)} of {len(runs)} {noun}"
        if is_constant and len(by_origin) == len(runs):
            lead = ""
        elif len(by_origin) == 1:
            lead = f"At {last}: "
        elif is_constant:
            lead = f"At {count}, from {first} to {last}: "
        else:
            lead = f"At {count}, first at {first} and last at {last}: "
        for note in latest:
            warn(lead + note)
