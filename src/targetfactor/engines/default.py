"""The default model: the nowcast where predictors have data, and the forecaster from there on."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..data import cleaning, crises
from ..data.calendars import labels
from ..errors import InputError, ModelWarning, warn
from ..notes import collecting
from ..paths.continuation import allowing_for, continued, with_shock_of_at_least
from ..paths.past_errors import blended
from ..paths.path import Path
from .benchmarks.dynamics import own_past_errors
from .bridge.indicators import Break
from .forecaster.forecaster import auto, modelled_for
from .windows.window import PathProblem

if TYPE_CHECKING:
    from .bridge.path import Bridge
    from .nowcast.nowcaster import Nowcaster

# The nowcast has all the weight if the autoregression's errors are a tenth larger than its own. The
# power gives it about half where the two are level, and next to none at twice their size.
_CLEAR_LEAD, _STEEPNESS = 1.1, 6
_CLEAR_OF_ZERO = 3.0  # In standard deviations. Nearer than this, a nowcast rules out logs.


class Weighted(NamedTuple):
    """The default's path, with the engines' weights in each step for which predictors have data."""

    path: Path
    of_dynamic_model: Array = np.ones(0)
    bridge: "Bridge | None" = None
    of_bridge: Array = np.ones(0)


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
            dataset = dataset_for(known, [target.name], options, is_noted=False)
            return Nowcaster(estimate(dataset, options), dataset)
    except InputError as error:
        if covered_steps(problem):
            warn(
                f"{target.name} was forecast without a nowcast, which could not be made. {error}",
                ModelWarning,
                code="no-nowcast",
                subjects=[target.name],
            )
        return None


def _note_start(problem: PathProblem, n_covered: int) -> None:
    target = problem.target
    [last] = labels(target.series.calendar.index(np.array([target.latest_period + n_covered])))
    warn(
        f"The path of {target.name} starts from its nowcast, up to {last}.",
        code="starts-from-nowcast",
    )


def _nowcast_weights(problem: PathProblem, nowcaster: "Nowcaster", n_covered: int) -> Array:
    """Return the nowcast's weight in each step that it covers. The forecaster has the rest.

    A factor model knows little of the target's own dynamics and seasons. So it has all the weight
    only if its mean absolute error has been clearly smaller than the autoregression's.
    """
    if (theirs := own_past_errors(problem, n_covered)) is None:
        return np.ones(n_covered)
    ours = nowcaster.past_errors(problem.target, n_covered, modelled_for(problem).path_scale)
    n = min(ours.shape[1], theirs.shape[1])
    sizes = np.abs([theirs[:, :n], ours[:, :n]])
    of_forecaster, of_nowcast = np.where(np.isnan(sizes).any(axis=0), 0.0, sizes).sum(axis=2)
    ratio = np.divide(
        of_forecaster, of_nowcast, out=np.full(n_covered, np.inf), where=of_nowcast > 0
    )
    return np.minimum(ratio / _CLEAR_LEAD, 1.0) ** _STEEPNESS


def _with_first_period_ahead(
    path: Path, problem: PathProblem, nowcaster: "Nowcaster", n_covered: int, in_crisis: bool
) -> Path:
    """Give the dynamic model its say in the first period that has no data.

    A slow target's next value depends on where the faster series ended the period before, which the
    forecaster does not see, so the two engines share that period. And the forecaster learns of a
    crisis only from the target's own errors, so there the dynamic model's shock is a lower limit.
    """
    is_slow = n_covered > 0 and nowcaster.dataset.target_aggregation is not None
    if not (is_slow or in_crisis):
        return path
    nowcast = nowcaster.level_path(problem.target, n_covered + 1, path.scale)
    if is_slow:
        weight = _nowcast_weights(problem, nowcaster, n_covered + 1)[-1] / 2
        path = continued(nowcast, path, np.r_[np.zeros(n_covered), weight])
    return with_shock_of_at_least(path, n_covered, nowcast.root[-1, -1]) if in_crisis else path


def _allowing_for_outliers(path: Path, problem: PathProblem, nowcaster: "Nowcaster") -> Path:
    """Widen a path to hold the nowcast with the recent outliers that the dynamic model ignored.

    It is for a crisis. In a small panel, too few series may show one for their outliers to be used.
    """
    dataset, model, target = nowcaster.dataset, nowcaster.model, problem.target
    calendar, before = target.series.calendar, np.array([target.latest_period - 1])
    row = max(dataset.calendar.ends(calendar, before)[0] + 1 - dataset.first, 0)
    is_ignored = cleaning.lone_outliers(dataset, model.rule)[row:].any(axis=0)
    ignored = (dataset.raw[j] for j in np.flatnonzero(is_ignored))
    if all(Break.of(item, False, calendar, int(before[0])).is_mistake for item in ignored):
        return path
    trusting = type(nowcaster)(replace(model, stored=model.stored | {"bounds": None}), dataset)
    with suppress(InputError):
        other = trusting.level_path(target, covered_steps(problem), path.scale)
        path = allowing_for(path, other.mean)
    return path


def _with_bridge(
    path: Path, problem: PathProblem, nowcaster: "Nowcaster | None", weights: Array
) -> Weighted:
    """Give any indicators that nearly are the target their say, by their past errors.

    A factor model would dilute them. `weights` are the dynamic model's in the path so far.
    """
    from .bridge.weighing import bridged

    target, n_covered = problem.target, len(weights)
    errors = own_past_errors(problem, n_covered)
    if nowcaster:
        ours = nowcaster.past_errors(target, n_covered, path.scale)
        errors = ours if errors is None else blended(ours, errors, weights[:, None])
    assert errors is not None  # A path without a nowcast is the forecaster's.
    path = replace(path, past_errors=errors)
    if not modelled_for(problem).composition.is_plain:
        return Weighted(path, weights)
    path, bridge, shares = bridged(path, problem, errors)
    return Weighted(path, weights * (1 - np.r_[shares, 0 * weights][:n_covered]), bridge, shares)


def weighted_path(problem: PathProblem, nowcaster: "Nowcaster | None" = None) -> Weighted:
    """Return the default's path, and the weights that it gives to the engines.

    `nowcast` passes the model that it has. Otherwise one is estimated, if the path needs it. Until
    a crisis is past its peak, the nowcast has all the weight.
    """
    window, target, n_covered = problem.window, problem.target, covered_steps(problem)
    if n_covered and nowcaster is None and (nowcaster := _estimated(problem)):
        _note_start(problem, n_covered)
    if n_covered and nowcaster:
        crisis = nowcaster.note_crisis(window.origin)
    else:
        since = window.sample.first_day(window.origin)
        crisis = crises.note_crisis(window.dataset, target.series, window.origin, since)
    is_unfolding = crisis is not None and not crisis.is_past_its_peak and not target.is_binary
    if is_unfolding and not n_covered:
        nowcaster = nowcaster or _estimated(problem)
    if nowcaster is None or not (n_covered or is_unfolding):
        return Weighted(auto(problem))

    path, weights = None, np.ones(n_covered)
    if problem.n_steps < n_covered:
        problem = PathProblem(window, target, np.arange(1, n_covered + 1))
    if n_covered:
        path = nowcaster.path(target, n_covered)
        is_level = path.scale.power == 1 and not target.series.is_stated
        nears_zero = is_level and bool((path.mean < _CLEAR_OF_ZERO * path.std).any())
        path = nowcaster.in_levels(
            path, target, modelled_for(problem, nears_zero=nears_zero).path_scale
        )
        weights = weights if is_unfolding else _nowcast_weights(problem, nowcaster, n_covered)
    if path is None or problem.n_steps > n_covered or (weights != 1).any():
        path = continued(path, auto(problem), weights) if path else auto(problem)
    if problem.n_steps > n_covered:
        with suppress(InputError):
            path = _with_first_period_ahead(path, problem, nowcaster, n_covered, is_unfolding)
    if n_covered and crisis:
        path = _allowing_for_outliers(path, problem, nowcaster)
    return _with_bridge(path, problem, nowcaster, weights) if n_covered else Weighted(path)


def default_path(problem: PathProblem) -> Path:
    """Return the one path of which `forecast` and `nowcast` are two views."""
    path, weights, *_ = weighted_path(problem)
    return path.worked_out() if len(weights) else path  # A fitted nowcast takes much memory.


def path_without_dynamic_model(problem: PathProblem) -> Path:
    """Return the forecaster's path with any bridge equations. It fits no dynamic model."""
    n_covered, path = min(covered_steps(problem), problem.n_steps), auto(problem)
    return _with_bridge(path, problem, None, np.zeros(n_covered)).path if n_covered else path
