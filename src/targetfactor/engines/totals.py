"""Gathering the forecasts that totals need: those of the parts, and of each discrepancy."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ..data.totals import Breakdown, discrepancy_of, in_groups, names_in
from ..errors import InputError
from ..notes import collecting, emit
from ..paths.accounts import Accounts
from ..paths.conditioning import JointModel, Member
from ..paths.target import Target
from .benchmarks.dynamics import member_of
from .default import default_path, path_without_dynamic_model
from .forecaster.forecaster import auto, modelled_for
from .plan import Plan
from .question import reason_for
from .registry import Forecaster
from .windows.sample import ModelOptions
from .windows.window import PathProblem, Window


def last_periods(
    breakdowns: Sequence[Breakdown], targets: Mapping[str, Target], wanted: Mapping[str, int]
) -> dict[str, int]:
    """Return the period that each series' path must reach, which is the same within a group.

    `wanted` has the last period that is asked of some of them.
    """
    found: dict[str, int] = {}
    for names in map(names_in, in_groups(breakdowns)):
        least = (max(targets[name].origin, targets[name].latest_period + 1) for name in names)
        found |= dict.fromkeys(names, max(*least, *(wanted[n] for n in names if n in wanted)))
    return found


@contextmanager
def forecasting_part(name: str) -> Iterator[None]:
    """Name the part in any refusal, and pass on only the notes that doubt its own values."""
    with collecting() as notes:
        try:
            yield
        except Exception as error:
            raise InputError(
                f"totals needs a forecast of {name}, which cannot be made: {reason_for(error)}"
            ) from error
    for note in notes:
        if name in note.subjects and note.code != "nowcast-mostly-mean":
            emit(note)


def forecaster_of(name: str, minor: Collection[str], forecaster: Forecaster) -> Forecaster:
    """Spare a minor part the default's dynamic model, so that a total may have hundreds."""
    return (
        path_without_dynamic_model if name in minor and forecaster is default_path else forecaster
    )


def part_member(problem: PathProblem, forecaster: Forecaster) -> Member:
    """Forecast a series that only a total needs, and keep none of its model."""
    with forecasting_part(problem.target.name):
        return member_of(problem, forecaster(problem).worked_out())


def _discrepancy(
    breakdown: Breakdown, members: Mapping[str, Member], options: ModelOptions
) -> Member | None:
    """Forecast a total's discrepancy from its own past, unless the parts add up exactly."""
    total = members[breakdown.total]
    series = discrepancy_of(breakdown, {n: members[n].target.series for n in breakdown.names})
    if series is None:
        return None
    own = ModelOptions(options.start, options.window, outliers=options.outliers)
    with forecasting_part(f"the discrepancy of {breakdown.total}"):
        window = Window({series.name: series}, series.calendar, total.target.origin, own)
        target = window.target(series)
        n_steps = total.target.latest_period + len(total.path.mean) - target.latest_period
        problem = PathProblem(window, target, np.arange(1, n_steps + 1))
        modelled_for(problem, nears_zero=True)  # It may change its sign, whatever its past was.
        return member_of(problem, auto(problem))


def accounts_of(plan: Plan, members: Mapping[str, Member], targets: Sequence[str]) -> Accounts:
    """Return the accounts of these forecasts, whose paths must reach `last_periods`."""
    series = {name: each.target.series for name, each in members.items()}
    totals = [each.in_levels(series) for each in plan.totals]
    found = {each.discrepancy: _discrepancy(each, members, plan.options) for each in totals}
    every = {**members, **{name: member for name, member in found.items() if member}}
    return Accounts(JointModel(every), totals, [name for name in targets if name in members])
