"""The checks that a job would make of its arguments, made before any job starts."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..arguments import as_list, as_names, require_jobs
from ..data.calendars import Calendar, parse_period
from ..data.transforms import AUTO, transform_code
from ..engines.registry import resolve
from ..errors import InputError
from ..evaluation.outturns import release_asked
from ..jobs.backtest.run import baseline_among
from ..paths.events import events_asked
from ..paths.units import units_by_target
from .kinds import KINDS

Check = tuple[str, Callable[[], object]]  # the key that it is about, if it is one; and the test


def _refuse(message: str) -> None:
    raise InputError(message)


def _require_order(first: str, last: str, last_key: str) -> None:
    first_day, _ = parse_period(first, "period")
    _, last_day = parse_period(last, last_key)
    if first_day > last_day:
        raise InputError(f"{first} is after {last_key}, {last}. Change one of them.")


def _of_forecasts(given: dict[str, Any], targets: list[str]) -> Iterator[Check]:
    yield "units", partial(units_by_target, given["units"], targets)
    key = "models" if "models" in given else "model"
    yield key, partial(resolve, given[key])
    if given.get("baseline"):
        yield "baseline", partial(baseline_among, given["baseline"], as_list(given["models"]))


def _of_reading(given: dict[str, Any]) -> Iterator[Check]:
    for name, code in (given["transform"] or {}).items():
        if code != AUTO:
            yield "transform", partial(transform_code, code, name)
    if given.get("real_time") and "vintage" in given:
        yield "vintage", partial(_refuse, "It picks one, and real_time replays many. Drop one.")


def check_arguments(kind_name: str, arguments: dict[str, Any]) -> Iterator[Check]:
    """`arguments` are a section's, with those that it takes from the top."""
    kind = KINDS[kind_name]
    required = kind.required
    if kind_name == "nowcast" and "model" not in arguments:
        required.append("target")
    if kind_name == "track_record" and not arguments.get("real_time"):
        required.append("first_origin")
    if lacking := [key for key in required if key not in arguments]:
        yield from (("", partial(_refuse, f"It lacks the key {key!r}. Add it.")) for key in lacking)
        return
    given = kind.defaults | arguments
    targets = as_names(given["target"] or [])
    yield "", partial(kind.settings, **{key: given[key] for key in kind.defaults})
    yield from _of_reading(given)
    for first, last in (("start", "end"), ("first_origin", "end"), ("first_origin", "last_origin")):
        if given.get(first) and given.get(last):
            yield first, partial(_require_order, given[first], given[last], last)
    if kind_name in ("forecast", "backtest"):
        yield from _of_forecasts(given, targets)
    if kind_name == "track_record" and len(targets) > 1:
        yield "target", partial(_refuse, "A track record has one. Give each its own section.")
    if targets and "events" in given:
        yield "events", partial(events_asked, given["events"], targets)
    if "actual" in given:
        yield "actual", partial(release_asked, given["actual"], given["real_time"])
    if "jobs" in given:
        yield "jobs", partial(require_jobs, given["jobs"])
    if given.get("frequency"):
        yield "frequency", partial(Calendar.named, given["frequency"])
