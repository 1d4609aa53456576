"""Conditioning the joint path on numbers given for some series (Waggoner and Zha, 1999).

In the joint model, every series is its forecast plus its responses R times shared shocks w. The
conditions fix F w = d, where d holds their distances from the forecasts. The likeliest shocks are
then F' (F F')^-1 d, and each series moves by R times those.

Each target is conditioned in a model of itself and the conditioned series alone, so that its answer
does not depend on which other targets were asked for.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri

from ..core.arrays import Array
from ..data.calendars import labels
from ..errors import InputError, warn
from .comovement import History, shock_responses
from .path import Path, Scale, correlation_root, effects_at
from .shocks import DatedPath, tied_roots
from .target import Target
from .units import Conversion, Periods

FAR_OFF = "scenario-far-off"  # The code of the note on a value that looks mistaken.
FAR = 8  # A value this many standard deviations from its forecast is more likely a mistake.
UNLIKELY = 3  # The same limit, in standard deviations, for a period that is mostly published.
_ROUNDING = 0.01  # In standard deviations. Conditions that agree to within this are all met.
_SIGNIFICANT = 3.0  # Far outside the sample, a response counts if it is so many standard errors.
_PLACEBOS = 16  # With so many, under one chance link in a hundred passes that test.
_MOST_WIDENING = 3.0  # Estimation error widens an interval by at most this factor.
_DEPENDENT = 1e-5  # With a smaller singular value, one condition follows from the others.
_MOST_ITERATIONS, _CONVERGED = 50, 1e-11  # of the Gauss-Newton method, in standard deviations
_UNITS_ADVICE = (
    "Give raw values in a path, as the data has them, and judgement in the units asked for."
)

Means = Mapping[str, Array]  # Each series' path, on its own scale.
Held = Callable[[Target], int]  # It says how many of a series' first steps are not to move.


class Member(NamedTuple):
    """One series of the joint model, before any condition."""

    target: Target
    path: Path  # It is on the history's scale.
    history: History
    loading: Array  # (S, S) the effects on the path of moves in the history's values
    as_forecast: Path  # The same path on its forecaster's scale, where its spread has its shape.
    errors: Array  # (m, n) the past errors of its first m levels, from n origins

    @property
    def dated(self) -> DatedPath:
        return DatedPath.of(self.path, self.target, self.history)

    def idiosyncratic_responses(self, responses: Array) -> Array:
        """Return the responses to extra shocks that move this series alone, if it needs any.

        It does if its forecast variance is far above the VAR's, as after the end of a peg.
        """
        usual = FAR * np.linalg.norm(self.loading[0] @ responses)
        if self.path.scale.is_binary or not 0 < usual < self.path.std[0]:
            return responses[:, :0]
        share = np.sqrt(1 - (usual / self.path.std[0]) ** 2)
        return share * np.linalg.lstsq(self.loading, self.path.root, rcond=None)[0]


@dataclass(frozen=True)
class Condition:
    """The values that some of one series' numbers are to have."""

    name: str
    conversion: Conversion  # It makes the numbers from the series' levels.
    values: Array
    source: str  # What gave them, as a message calls it: "The judgement".

    def numbers(self, scale: Scale, mean: Array) -> Array:
        """Return what those numbers are on a path with this mean."""
        return self.conversion(scale.centre(mean[:, None]))[:, 0]

    def linked(self, scale: Scale, numbers: Array) -> Array:
        """Apply a link function, such as the log, so that the numbers are nearly linear."""
        if self.conversion.units.is_per_cent:
            return np.log(np.where(numbers > -100, 1 + numbers / 100, np.nan))
        return scale.modelled(numbers) if self.conversion.units.is_level else numbers

    def linearised(self, path: Path, mean: Array) -> tuple[Array, Array]:
        """Return the (m, S) Jacobian of the linked numbers, and their (m,) gaps to the values."""
        scale, steps = path.scale, np.eye(len(mean))
        if scale.is_binary:  # At zero or one, the distance is the mean of a truncated normal.
            slopes = effects_at(self.conversion, mean, steps)
            middle = (slopes @ mean).clip(-2, 2)
            ratio = np.exp(-(middle**2) / 2) / np.sqrt(2 * np.pi) / (ndtr(middle) * ndtr(-middle))
            return slopes, (self.values - self.numbers(scale, mean)) * ratio

        def linked(x: Array) -> Array:
            return self.linked(scale, self.conversion(scale.smooth(x)))

        size = path.std.mean() or 1.0
        goal, now = (self.linked(scale, each) for each in (self.values, self.numbers(scale, mean)))
        return effects_at(linked, mean, size * steps) / size, goal - now

    def described(self, row: int) -> str:
        [period] = labels(self.conversion.calendar.index(self.conversion.periods[[row]]))
        return f"{self.source} has {self.name} at {self.values[row]:g} in {period}"


class Solution(NamedTuple):
    """The conditions in linear form, slopes @ move = distances, for each conditioned series."""

    slopes: dict[str, Array]
    distances: dict[str, Array]
    means: dict[str, Array]  # Their paths, which meet the conditions.
    n_held: Held

    @classmethod
    def of_nothing(cls) -> "Solution":
        return cls({}, {}, {}, lambda _: 0)


def _independent(slopes: Array, distances: Array) -> tuple[Array, Array]:
    """Rewrite the constraints slopes @ x = distances with orthonormal, independent rows.

    Constraints that disagree are reconciled by least squares.
    """
    sizes = np.linalg.norm(slopes, axis=1)
    sizes = np.where(sizes > 0, sizes, np.inf)
    left, values, rows = np.linalg.svd(slopes / sizes[:, None], full_matrices=False)
    kept = values > _DEPENDENT
    return rows[kept], (distances / sizes) @ left[:, kept] / values[kept]


def _is_new(slopes: Array) -> Array:
    """Tell which rows do not follow from the rows above them, by Gram and Schmidt's method."""
    basis, is_new = np.zeros_like(slopes), np.zeros(len(slopes), bool)
    for i, row in enumerate(slopes):
        rest = row - basis[:i] @ row @ basis[:i]
        if np.linalg.norm(rest) > _DEPENDENT * np.linalg.norm(row):
            basis[i], is_new[i] = rest / np.linalg.norm(rest), True
    return is_new


def _within_bounds(scale: Scale, mean: Array) -> Array:
    """Move each step whose level is beyond a bound back to that bound."""
    centre = scale.centre(mean)
    return np.where(centre == scale.smooth(mean), mean, scale.modelled(centre))


def _responses(members: Mapping[str, Member]) -> dict[str, Array]:
    """Estimate the joint model of these series, and return their responses to its shocks."""
    shared = shock_responses([each.dated.future for each in members.values()])
    own = block_diag(*map(Member.idiosyncratic_responses, members.values(), shared))
    edges = np.cumsum([len(each) for each in shared])[:-1]
    return dict(zip(members, np.split(np.hstack([np.vstack(shared), own]), edges), strict=True))


class JointModel:
    """The targets and the conditioned series, with the joint models of any few of them."""

    def __init__(self, members: Mapping[str, Member]) -> None:
        self.members = members
        self._responses: dict[frozenset[str], dict[str, Array]] = {}
        self._placebos: dict[tuple[str, frozenset[str]], list[dict[str, Array]]] = {}

    @property
    def means(self) -> Means:
        """Each series' own forecast."""
        return {name: each.path.mean for name, each in self.members.items()}

    def responses(self, *names: str) -> dict[str, Array]:
        """Return the series' responses to shocks, in the joint model of just these."""
        if (key := frozenset(names)) not in self._responses:
            self._responses[key] = _responses({name: self.members[name] for name in sorted(key)})
        return self._responses[key]

    def _shocks(self, solution: Solution, responses: Mapping[str, Array]) -> Array:
        """Return the (K, n) likeliest shocks, split among the n conditioned series."""
        rows, distances = [], {}
        for name, own in responses.items():
            target, loading = self.members[name].target, self.members[name].loading
            slopes = solution.slopes.get(name, loading[:0]) @ loading
            goal = solution.distances.get(name, np.zeros(0))
            held = np.eye(len(own))[: solution.n_held(target)]
            slopes, goal = np.vstack([slopes, held]), np.r_[goal, np.zeros(len(held))]
            slopes, goal = _independent(slopes, goal)
            size = np.linalg.norm(own[0])
            rows.append(slopes @ own / size)
            distances[name] = goal[:, None] / size
        fixed = np.vstack(rows)
        order = [list(distances).index(name) for name in solution.slopes]
        by_series = block_diag(*distances.values())[:, order]
        return fixed.T @ np.linalg.solve(fixed @ fixed.T, by_series)

    def _leverage(self, responses: Mapping[str, Array], shocks: Array) -> float:
        """Return a bound on the variance of the estimated response, over the series' own.

        As in a regression, it is the shocks' squared size over the sample's length. Only shocks
        that are far outside the sample count.
        """
        n_periods = min(len(self.members[name].history.series.observed) for name in responses)
        excess = np.sqrt((shocks.sum(axis=1) ** 2 - FAR**2).clip(0)).sum()
        return float(excess**2 / n_periods) if n_periods else 0.0

    def _chance_moves(self, name: str, solution: Solution) -> Array:
        """Return the mean square of the move that each conditioned series causes by chance.

        It is relative to the series' own variance. As in a randomisation test, it comes from
        placebos: histories of the series that have no link to any other.
        """
        if (key := (name, frozenset(solution.slopes))) not in self._placebos:
            members = {each: self.members[each] for each in self.responses(name, *solution.slopes)}
            own = members[name]
            self._placebos[key] = [
                _responses(members | {name: own._replace(history=own.history.placebo(seed))})
                for seed in range(_PLACEBOS)
            ]
        squares = [
            ((each[name] @ self._shocks(solution, each)) ** 2).sum(axis=0) / (each[name] ** 2).sum()
            for each in self._placebos[key]
        ]
        return np.mean(squares, axis=0)

    def moves(self, name: str, solution: Solution) -> dict[str, Array]:
        """Return the move in one series' path that each conditioned series causes."""
        if not solution.slopes:
            return {}
        responses = self.responses(name, *solution.slopes)
        shocks = self._shocks(solution, responses)
        moves = responses[name] @ shocks
        # A huge shock turns a chance correlation into a huge move. So once the error in the
        # response passes the series' own variance, a move that it could explain is shrunk to zero.
        if name not in solution.slopes and self._leverage(responses, shocks) > 1:
            noise = (self._chance_moves(name, solution) - 1).clip(0) * (responses[name] ** 2).sum()
            noise_to_signal = _SIGNIFICANT**2 * noise / (moves**2).sum(axis=0).clip(1e-100)
            moves *= 1 - noise_to_signal.clip(max=1) ** 4  # The power spares a clear link.
        return dict(zip(solution.slopes, (self.members[name].loading @ moves).T, strict=True))

    def moved(self, means: Means, solution: Solution) -> dict[str, Array]:
        """Return every series' path under the solution."""
        others = [name for name in means if name not in solution.means]
        return solution.means | {
            name: means[name] + sum(self.moves(name, solution).values()) for name in others
        }

    def solve(self, means: Means, conditions: Sequence[Condition], n_held: Held) -> Solution:
        """Find the likeliest paths that meet the conditions, or refuse if none does.

        A value that follows from those of shorter periods, or from earlier ones, is only checked.
        """
        by_series: dict[str, list[Condition]] = {each.name: [] for each in conditions}
        for each in sorted(conditions, key=lambda each: -each.conversion.calendar.per_year):
            by_series[each.name].append(each)
        moves = {name: np.zeros(len(means[name])) for name in by_series}
        solution, used = Solution({}, {}, {name: means[name] for name in moves}, n_held), {}
        for _ in range(_MOST_ITERATIONS if conditions else 0):
            for name, own in by_series.items():
                path, x = self.members[name].path, solution.means[name]
                rows = [each.linearised(path, x) for each in own]
                slopes, to_go = (np.nan_to_num(np.concatenate(z)) for z in zip(*rows, strict=True))
                if name not in used:
                    used[name] = _is_new(slopes)
                slopes, to_go = slopes[used[name]], to_go[used[name]]
                if not (path.scale.is_binary and name in solution.slopes):  # That takes one step.
                    solution.slopes[name] = slopes
                    solution.distances[name] = to_go + slopes @ moves[name]
                # A number that is at its bound moves from there, and not from beyond it.
                is_moved = (slopes[np.abs(to_go) > _CONVERGED * path.std[0]] != 0).any(axis=0)
                solution.means[name] = np.where(is_moved, _within_bounds(path.scale, x), x)
            responses, largest = self.responses(*moves), 0.0
            shocks = self._shocks(solution, responses).sum(axis=1)
            for name in moves:
                step = self.members[name].loading @ (responses[name] @ shocks) - moves[name]
                moves[name] += step
                solution.means[name] += step
                largest = max(
                    largest, np.abs(step).max() / (self.members[name].path.std.max() or 1)
                )
            if largest < np.sqrt(_CONVERGED):
                break
        else:  # One impossible path throws the others off too. Solving each alone names it.
            for own in by_series.values() if len(by_series) > 1 else ():
                self.solve(means, own, n_held)
        for each in conditions:
            if not self.members[each.name].path.scale.is_binary:
                self.require_met(each, solution.means[each.name])
            elif each.conversion.uses_one_step:
                latent = ndtri(each.values.clip(1e-15, 1 - 1e-15))
                solution.means[each.name][each.conversion.steps - 1] = latent
        return solution

    def surprises(self, condition: Condition, mean: Array) -> Array:
        """Return each value's distance from a path, in standard deviations.

        The standard deviation is the larger of the forecaster's and the VAR's, since an ordinary
        move is a huge one to a forecaster that has seen only a few calm years.
        """
        path, loading = self.members[condition.name].path, self.members[condition.name].loading
        slopes, to_go = condition.linearised(path, mean)
        roots = path.root, loading @ self.responses(condition.name)[condition.name]
        spreads = np.maximum(*(np.linalg.norm(slopes @ root, axis=1) for root in roots))
        return np.abs(to_go) / spreads.clip(1e-100)

    def require_met(self, condition: Condition, mean: Array) -> None:
        """Refuse a value that the path misses by more than the rounding of its last decimal."""
        numbers = condition.numbers(self.members[condition.name].path.scale, mean)
        for i in np.flatnonzero(~(self.surprises(condition, mean) <= _ROUNDING)).tolist():
            decimals = len(np.format_float_positional(condition.values[i]).partition(".")[2])
            if not abs(numbers[i] - condition.values[i]) <= 0.5 * 10.0 ** -max(decimals, 1):
                raise InputError(
                    f"{condition.described(i)}, which contradicts the other assumptions or "
                    f"judgement for it, or its known values: they make that {numbers[i]:.6g}. "
                    "Correct one, or remove it."
                )

    def check(self, condition: Condition, mean: Array) -> None:
        """Refuse a value that the series cannot have, and warn of one that looks mistaken."""
        scale, values = self.members[condition.name].path.scale, condition.values
        forecast = condition.numbers(scale, mean)
        is_wrong = np.isnan(condition.linked(scale, values))
        if condition.conversion.units.is_level:
            low, high = scale.bounds
            is_wrong |= (values < low) | (values > high)
        if is_wrong.any():
            i = int(is_wrong.argmax())
            raise InputError(
                f"{condition.described(i)}, which it cannot be; the forecast is {forecast[i]:.6g}. "
                f"{_UNITS_ADVICE} If it can be, change the series' lower or upper, or give it "
                "the transformation 2 (change), in a specification."
            )
        self._note_far_off(condition, forecast, self.surprises(condition, mean))

    def _note_far_off(self, condition: Condition, forecast: Array, sizes: Array) -> None:
        """Warn of the value that is likeliest to be a mistake, if any is, and guess the cause.

        `sizes` are the values' distances from the `forecast`, in standard deviations.
        """
        target, values = self.members[condition.name].target, condition.values
        # A spreadsheet stores 3.1% as 0.031.
        is_share = (np.abs(100 * values - forecast) < np.abs(forecast) / 3) & (sizes > 1)
        ends = Periods(target.series.calendar, condition.conversion.calendar).ends
        start, end = ends(condition.conversion.periods - 1), ends(condition.conversion.periods)
        is_late = (target.latest_period - start >= (end - start) / 2) & (sizes > UNLIKELY)
        i = int(np.argmax(sizes + FAR * (is_share | is_late)))
        if not (sizes[i] > FAR or is_share[i] or is_late[i]):
            return
        cause, remedy = "Is that a mistake in its units?", _UNITS_ADVICE
        if is_share[i]:
            cause = "Is that a share given for per cent?"
        elif abs(values[i]) < abs(forecast[i]) / 3 and condition.conversion.units.is_level:
            cause = "Is that a change or growth rate given for a level?"
        elif abs(values[i]) > 3 * np.nanmax(np.abs(target.raw)) and not is_late[i]:
            cause = "Is that a level given for a change, or a mistake in its units?"
        elif is_late[i]:
            cause = (
                f"With {target.latest_period - start[i]} of its {end[i] - start[i]} periods "
                "published, the rest must jump to make up the gap, and later periods follow."
            )
            remedy = "Bring that number up to date, or remove it."
        warn(
            f"{condition.described(i)}, {sizes[i]:.0f} standard deviations from its forecast "
            f"of {forecast[i]:.6g}. {cause}",
            code=FAR_OFF,
            remedy=remedy,
            subjects=[condition.name],
        )

    def dated(self, name: str, solution: Solution) -> DatedPath:
        """Return one series' path before the conditions, with the steps that they fix."""
        slopes = solution.slopes.get(name)
        fixed = None if slopes is None else _independent(slopes, np.zeros(len(slopes)))[0]
        return replace(self.members[name].dated, fixed=fixed)

    def drawn(self, name: str, mean: Array, solution: Solution) -> DatedPath:
        """Return what it takes to draw a series' path about this mean, given the conditions."""
        dated, path = self.dated(name, solution), self.given(name, mean, solution)
        return replace(dated, scale=path.scale, mean=path.mean, conditional_root=path.root)

    def about(self, name: str, mean: Array) -> Path:
        """Return a series' path about this mean, with the spread of its own forecast."""
        joint, path = self.members[name].path, self.members[name].as_forecast
        if path is joint:
            return replace(path, mean=mean)
        return replace(path, scale=replace(path.scale, shift=mean - joint.mean))

    def given(self, name: str, mean: Array, solution: Solution) -> Path:
        """Return a series' path about this mean, with the spread that the conditions leave."""
        joint, path = self.members[name].path, self.members[name].as_forecast
        moved = self.about(name, mean)
        if not solution.slopes or path.scale.is_binary:
            return moved
        responses = self.responses(name, *solution.slopes)
        roots = tied_roots(
            [self.dated(each, solution) for each in responses], [*responses.values()]
        )
        root = dict(zip(responses, roots, strict=True))[name]
        if name in solution.slopes and path is not joint:
            # A rate that is lifted from zero leaves that calm behind, and varies as it once did.
            usual = np.linalg.norm(self.members[name].loading @ responses[name], axis=1)
            std = np.maximum(joint.std, np.minimum(np.abs(mean - joint.mean), usual))
            moved = path = replace(joint, mean=mean, std=std)
        share = np.linalg.norm(root, axis=1) / joint.std.clip(1e-300)
        widening = np.sqrt(1 + self._leverage(responses, self._shocks(solution, responses)))
        std = np.where(share < 1e-7, 0.0, min(widening, _MOST_WIDENING) * share * path.std)
        return replace(moved, std=std, find_correlation_root=partial(correlation_root, root))
