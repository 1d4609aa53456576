"""The default model: the nowcast where predictors have data, and the forecaster from there on."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..data import crises
from ..data.calendars import labels
from ..errors import InputError, ModelWarning, warn
from ..notes import collecting
from ..paths.continuation import continued, with_shock_of_at_least
from ..paths.path import Path
from .forecaster.forecaster import auto
from .forecaster.form import scale_of
from .windows.window import PathProblem

if TYPE_CHECKING:
    from .nowcast.nowcaster import Nowcaster


def covered_steps(problem: PathProblem) -> int:
    """Return the number of the target's unpublished periods for which a predictor has data.

    The nowcast is linear, so it speaks for no period of a binary target.
    """
    target, calendar = problem.target, problem.window.sample.calendar
    if target.is_binary or not target.delay:
        return 0
    ends = (
        int(calendar.holding(item.calendar, item.observed[-1:])[0])
        for item in problem.window.known.values()
        if item.name != target.name
        and item.calendar.per_year >= calendar.per_year
        and len(item.observed)
    )
    return max(max(ends, default=target.latest_period) - target.latest_period, 0)


def _estimated(problem: PathProblem) -> "Nowcaster | None":
    """Estimate the model that `nowcast` would, or return None if the data does not allow one."""
    # These import scikit-learn and numba, which most forecasts need not wait for.
    from .nowcast.estimation import dataset_for, estimate
    from .nowcast.nowcaster import Nowcaster

    window, target = problem.window, problem.target
    options = window.options
    if options.window:
        options = replace(options, start=str(window.sample.first_day(window.origin)[0]))
    known = {**window.known, target.name: target.series}
    try:
        with collecting():  # The forecast has its own notes on the same data.
            dataset = dataset_for(known, [target.name], options)
            return Nowcaster(estimate(dataset, options), dataset)
    except InputError as error:
        if covered_steps(problem):
            warn(
                f"{target.name} was forecast without a nowcast, which could not be made. {error}",
                ModelWarning,
                code="no-nowcast",
            )
        return None


def _note_start(problem: PathProblem, n_covered: int) -> None:
    target = problem.target
    [last] = labels(target.series.calendar.index(np.array([target.latest_period + n_covered])))
    warn(
        f"The path of {target.name} starts from its nowcast, up to {last}.",
        code="starts-from-nowcast",
    )


def default_path(problem: PathProblem, nowcaster: "Nowcaster | None" = None) -> Path:
    """Return the one path of which `forecast` and `nowcast` are two views.

    `nowcast` passes the model that it has. Otherwise one is estimated, if the path needs it. In a
    crisis, the first period without data is at least as uncertain as the nowcast takes it to be.
    """
    window, target, n_covered = problem.window, problem.target, covered_steps(problem)
    if n_covered and nowcaster is None and (nowcaster := _estimated(problem)):
        _note_start(problem, n_covered)
    if n_covered and nowcaster:
        in_crisis = nowcaster.note_crisis(window.origin)
    else:
        since = window.sample.first_day(window.origin)
        in_crisis = crises.note_crisis(window.dataset, target.series, window.origin, since)
        if in_crisis and not n_covered:
            nowcaster = nowcaster or _estimated(problem)
    if nowcaster is None or target.is_binary or not (n_covered or in_crisis):
        return auto(problem)

    scale = scale_of(problem)
    nowcast = nowcaster.level_path(target, n_covered, scale) if n_covered else None
    if nowcast and problem.n_steps <= n_covered:
        return nowcast
    path = continued(nowcast, auto(problem)) if nowcast else auto(problem)
    if in_crisis:
        with suppress(InputError):
            shock = nowcaster.level_path(target, n_covered + 1, scale).root[-1, -1]
            path = with_shock_of_at_least(path, n_covered, shock)
    return path
