"""Reconciling the paths of some totals and of their parts.

Every series first has a forecast of its own, and so has each discrepancy.

- **The centres.** A total's forecast and the sum of its parts count by their past errors. The
  parts share what that leaves by their variances.
- **Assumptions and judgement.** A total follows its parts, unless it was itself given a value.
- **The spread.** A total varies as the sum of its parts does, scaled to its own calibrated spread.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Array
from ...data.series import interpolated, on_periods
from ...data.totals import Breakdown, names_in
from ..conditioning import JointModel, Means, Solution
from ..past_errors import blended, error_ratio
from ..path import MEAN, OWN_PAST, Parts, Path
from ..shocks import DatedPath, joint_roots
from .projection import Firmness, Projection
from .reconciled import Reconciled, Spread, bounds_of

# The parts count as much as the total's own forecast if their errors are this share of its errors.
# Their errors are in sample, and flatter several models more than one. The odds then follow this
# power of the ratio. Both were chosen on benchmarks/totals.py.
_EVEN_RATIO, _STEEPNESS, _LONGEST_ODDS = 0.8, 10, 1e6
_LARGEST_FALL, _MOST_STAGES = 0.25, 30  # A stage takes at most that share off a series in logs.
_MOST_SHOCKS = 1000  # It bounds the memory of many parts, at a cost of 0.03 in a correlation.


def _slopes(path: Path | DatedPath) -> Array:
    """Return the change in each step's level for a change of one in its modelled value."""
    return path.scale.slopes(path.mean)


class Reconciliation:
    """One group of breakdowns that share series, whose paths all end in the same period.

    Arrays are (n, S): a row for each series, and a column for each period that any of them lacks.
    """

    def __init__(self, breakdowns: Sequence[Breakdown], model: JointModel) -> None:
        self.breakdowns, self.model = breakdowns, model
        gaps = [each.discrepancy for each in breakdowns if each.discrepancy in model.members]
        self.members = {name: model.members[name] for name in (*names_in(breakdowns), *gaps)}
        self.row = {name: i for i, name in enumerate(self.members)}
        self.target = self.members[breakdowns[0].total].target
        latest = np.array([each.target.latest_period for each in self.members.values()])
        last = self.target.latest_period + len(self.members[self.target.name].path.mean)
        self.periods = np.arange(latest.min(), last) + 1
        self.is_published = self.periods <= latest[:, None]
        self.constraints = np.zeros((len(breakdowns), len(self.members)))
        for own, each in zip(self.constraints, breakdowns, strict=True):
            own[[self.row[name] for name in each.names]] = each.signed_weights
            own[[self.row[name] for name in gaps if name == each.discrepancy]] = -1.0
        self.constants = np.array([[each.constant] for each in breakdowns])
        self.is_total = np.isin(list(self.members), [each.total for each in breakdowns])
        parts = [name for each in breakdowns for name in each.weights]
        self.is_top = self.is_total & ~np.isin(list(self.members), parts)

    def laid_out(self, by_name: Mapping[str, Array]) -> Array:
        """Stack what each series has for its own steps. Published periods get zeros."""
        values = np.zeros((*self.is_published.shape, *next(iter(by_name.values())).shape[1:]))
        for name, own in by_name.items():
            values[self.row[name], -len(own) :] = own
        return values

    def own_steps(self, values: Array, name: str) -> Array:
        """Return one series' unpublished periods of such a stack."""
        return values[self.row[name], ~self.is_published[self.row[name]]]

    @cached_property
    def _published(self) -> Array:
        """The levels in the periods that each series has. A gap among them is interpolated."""
        series = (each.target.series for each in self.members.values())
        filled = [item.but(values=interpolated(item.values)) for item in series]
        return on_periods(filled, *self.periods[[0, -1]]).T

    def _levels(self, means: Means) -> Array:
        """Return the published levels, and then the centres on these paths."""
        ahead = {name: each.path.scale.centre(means[name]) for name, each in self.members.items()}
        return np.where(self.is_published, self._published, self.laid_out(ahead))

    def _std_about(self, means: Means) -> Array:
        """Return the standard deviation of each level about these paths. None is quite zero."""
        paths = {name: self.model.about(name, means[name]) for name in self.members}
        std = self.laid_out({name: _slopes(path) * path.std for name, path in paths.items()})
        least = 1e-9 * np.abs(self._levels(means)).max(axis=1, keepdims=True)
        return np.maximum(std, least + 1e-100)

    def _projection(self, means: Means, firmness: Array, std: Array | None = None) -> Projection:
        """Return the map that closes small gaps about these paths.

        A lasting move in a series in logs shrinks with that series.
        """
        paths = {name: self.model.about(name, means[name]) for name in self.members}
        slopes = self.laid_out({name: _slopes(path) for name, path in paths.items()})
        kept = np.divide(
            slopes, before := np.roll(slopes, 1, 1), out=1 + 0 * slopes, where=before > slopes
        )
        persistence = np.array([[each.history.persistence] for each in self.members.values()])
        firmness = np.where(self.is_published, Firmness.PUBLISHED, firmness)
        std = self._std_about(means) if std is None else std
        return Projection.of(self.constraints, std, firmness, persistence * kept)

    def _with_levels(self, means: Means, levels: Array) -> Means:
        """Return the paths that have these levels. What has not moved stays to the last bit."""
        start, moved = self._levels(means), dict(means)
        is_moved = np.abs(levels - start) > 1e-13 * np.abs(start)
        for name, each in self.members.items():
            own = each.path.scale.modelled(self.own_steps(levels, name))
            moved[name] = np.where(self.own_steps(is_moved, name), own, means[name])
        return moved

    def _balanced(
        self, means: Means, firmness: Array, std: Array | None = None
    ) -> tuple[Means, Projection]:
        """Return the paths that add up. A level that would pass a bound is held at that bound."""
        start = self._levels(means)
        scales = [each.path.scale for each in self.members.values()]
        lower, upper = bounds_of(scales, start)
        held, firmness = start, firmness.copy()
        while True:
            projection = self._projection(means, firmness, std)
            levels = projection(held[:, :, None], self.constants)[:, :, 0]
            is_beyond = (levels != levels.clip(lower, upper)) & (firmness < Firmness.AT_A_BOUND)
            if not (is_beyond := is_beyond & ~self.is_published).any():
                break
            held = np.where(is_beyond, levels.clip(lower, upper), held)
            firmness[is_beyond] = Firmness.AT_A_BOUND
        return self._with_levels(means, levels.clip(lower, upper)), projection

    @cached_property
    def _evidence(self) -> tuple[Array, Array]:
        """Judge each breakdown against its total's own forecast, from the bottom up.

        It returns the (k, S) odds on the breakdowns, and the ratio of each series' errors after
        that to its errors before. Periods past the first without data are judged as that one is.
        """
        n_judged = int(np.clip(self.target.origin + 2 - self.periods[0], 1, len(self.periods)))
        found = {
            name: each.errors[np.arange(count).clip(max=len(each.errors) - 1)]
            for name, each in self.members.items()
            if (count := int((~self.is_published[self.row[name], :n_judged]).sum()))
        }
        n_origins = min(each.shape[1] for each in found.values())
        year = self.target.series.calendar.per_year
        errors = np.zeros((len(self.members), n_judged, n_origins))
        for name, own in found.items():
            errors[self.row[name], -len(own) :] = own[:, :n_origins]
        before, odds = errors.copy(), np.zeros((len(self.breakdowns), n_judged))
        for k, each in reversed(list(enumerate(self.breakdowns))):
            total, parts = self.row[each.total], self.constraints[k] != 0
            parts[total] = False
            of_sum = -np.tensordot(self.constraints[k, parts], errors[parts], 1)
            ratios = np.array(list(map(error_ratio, of_sum, before[total], [year] * n_judged)))
            odds[k] = (_EVEN_RATIO / ratios.clip(1e-9)) ** _STEEPNESS
            odds[k] = odds[k].clip(1 / _LONGEST_ODDS, _LONGEST_ODDS)
            so_far = 1 + odds[[b.total == each.total for b in self.breakdowns]].sum(axis=0)
            errors[total] = blended(of_sum, errors[total], (odds[k] / so_far)[:, None])
        gains = np.ones(errors.shape[:2])
        for i in np.flatnonzero(self.is_top):
            gains[i] = list(map(error_ratio, errors[i], before[i], [year] * n_judged))
        judged = np.arange(len(self.periods)).clip(max=n_judged - 1)
        return odds[:, judged], gains.clip(max=1.0)[:, judged]

    @cached_property
    def _combination(self) -> tuple[Means, Projection]:
        """Balance the series' own forecasts, with variances that give each breakdown its odds."""
        odds, _ = self._evidence
        variances = self._std_about(self.model.means) ** 2 * ~self.is_published
        is_set = np.zeros(len(self.members), bool)
        for total in dict.fromkeys(each.total for each in self.breakdowns):
            own = [k for k, each in enumerate(self.breakdowns) if each.total == total]
            i, is_set[self.row[total]] = self.row[total], True
            variances[i] *= 1 + odds[own].sum(axis=0)
            for k in own:
                parts = (self.constraints[k] != 0) & ~is_set
                of_sum = self.constraints[k, parts] ** 2 @ variances[parts]
                is_open = (of_sum > 0) & (variances[i] > 0)
                variances[np.ix_(parts, is_open)] *= (
                    variances[i, is_open] / (odds[k] * of_sum)[is_open]
                )
                is_set |= parts
        firmness = np.full(self.is_published.shape, Firmness.FORECAST)
        return self._balanced(self.model.means, firmness, np.sqrt(variances))

    @property
    def combined(self) -> Means:
        """The series' paths before any assumption or judgement."""
        return {name: self._combination[0][name] for name in self.members}

    @property
    def combining(self) -> Projection:
        """The map from moves in the series' own forecasts to moves in those paths."""
        return self._combination[1]

    def _firmness(self, solution: Solution, steered: Collection[str] = ()) -> Array:
        """Let the totals follow their parts, but hold each level that the user has a say in."""
        usual = np.where(self.is_total, Firmness.DERIVED, Firmness.FORECAST)
        firmness = usual[:, None].repeat(len(self.periods), axis=1)
        firmness[[self.row[name] for name in steered if name in self.row]] = Firmness.STEERED
        for name in self.row.keys() & solution.slopes:
            fixed = self.model.dated(name, solution).fixed
            assert fixed is not None
            share, own = (fixed**2).sum(axis=0), firmness[self.row[name], -fixed.shape[1] :]
            own[: np.flatnonzero(share > 1e-9).max(initial=0)] = Firmness.STEERED
            own[share > 1e-9], own[share > 1 - 1e-6] = Firmness.AVERAGED, Firmness.GIVEN
        return firmness

    def adjusted(self, means: Means, solution: Solution, steered: Collection[str]) -> Means:
        """Make the paths add up again, after each series has responded to some conditions.

        A large gap is closed in stages, so that a series in logs gives way less as it shrinks.
        """
        firmness = self._firmness(solution, steered)
        in_logs = [each.path.scale.power < 1 for each in self.members.values()]
        for _ in range(_MOST_STAGES):
            start = self._levels(means)
            moves = (
                self._projection(means, firmness)(start[:, :, None], self.constants)[..., 0] - start
            )
            fall = (-moves[in_logs] / np.abs(start[in_logs]).clip(1e-300)).max(initial=0.0)
            if fall <= _LARGEST_FALL:
                break
            means = self._with_levels(means, start + moves * _LARGEST_FALL / fall)
        return self._balanced(means, firmness)[0]

    def holding(self, means: Means, solution: Solution, held: Collection[str]) -> Means:
        """Make the paths add up with some series held, even if given values must then give way."""
        firmness = self._firmness(solution)
        firmness[[self.row[name] for name in held if name in self.row]] = Firmness.AT_A_BOUND
        return self._balanced(means, firmness)[0]

    def _level_roots(self, means: Means, solution: Solution) -> tuple[dict[str, DatedPath], Array]:
        """Return each series' own distribution, and its levels' (n, S, K) root on shared shocks."""
        paths = {name: self.model.drawn(name, means[name], solution) for name in self.members}
        others = [self.model.dated(name, solution) for name in solution.slopes if name not in paths]
        roots = joint_roots([*paths.values(), *others], max(_MOST_SHOCKS, 2 * len(self.periods)))
        pairs = zip(paths.items(), roots, strict=False)
        return paths, self.laid_out({n: _slopes(path)[:, None] * root for (n, path), root in pairs})

    @cached_property
    def _unconditional_roots(self) -> tuple[dict[str, DatedPath], Array]:
        return self._level_roots(self.combined, Solution.of_nothing())

    @cached_property
    def _factors(self) -> Array:
        """The ratio of each top total's calibrated spread to that of the sum of its parts."""
        upward = self._projection(self.combined, self._firmness(Solution.of_nothing()))
        own = self._unconditional_roots[1]
        of_own, of_sum = (np.linalg.norm(root, axis=2) for root in (own, upward(own)))
        return np.divide(of_own * self._evidence[1], of_sum, out=0 * of_sum + 1, where=of_sum > 0)

    def distribution(self, means: Means, solution: Solution) -> tuple[Reconciled, dict[str, Path]]:
        """Return the group's distribution about paths that add up, and each series' part of it."""
        firmness = self._firmness(solution)
        is_scaled = self.is_top[:, None] & (firmness == Firmness.DERIVED)
        spread = Spread(
            self._projection(means, firmness),
            np.where(is_scaled, self._factors, 1.0),
            self._projection(means, np.where(is_scaled, Firmness.STEERED, firmness)),
        )
        is_plain = not solution.slopes and all(means[n] is x for n, x in self.combined.items())
        dated, roots = self._unconditional_roots if is_plain else self._level_roots(means, solution)
        centres, roots, levels, paths = self._levels(means), spread(roots), {}, {}
        for name, member in self.members.items():
            known = member.target.series.through(member.target.latest_period)
            levels[name] = known.but(values=np.r_[known.values, self.own_steps(centres, name)])
            path = self.model.about(name, means[name])
            root = self.own_steps(roots, name) / _slopes(path)[:, None]
            root *= np.linalg.norm(root, axis=1, keepdims=True) > 1e-7 * path.std[:, None]
            paths[name] = replace(path, find_parts=partial(self._parts, name, path)).with_root(root)
        return Reconciled(self.breakdowns, levels, dated, centres, spread), paths

    @cached_property
    def _drivers(self) -> tuple[list[str], Array]:
        """The drivers of any of the series, and their (n, S, d) effects on the combined levels."""
        moves = {}
        for name, each in self.members.items():
            own, slopes = each.as_forecast.find_parts().moves, _slopes(each.as_forecast)
            moves[name] = {driver: slopes * move for driver, move in own.items()}
            # To the other series, a series' own past is one more effect of that series.
            moves[name][name] = moves[name].get(name, 0.0) + moves[name].pop(OWN_PAST, 0.0 * slopes)
        drivers = list(dict.fromkeys(driver for own in moves.values() for driver in own))
        by_series = {
            name: np.column_stack([own.get(driver, 0.0 * own[name]) for driver in drivers])
            for name, own in moves.items()
        }
        return drivers, self.combining(self.laid_out(by_series))

    def _parts(self, name: str, path: Path) -> Parts:
        """Split a combined path among the drivers. What they leave counts toward the mean."""
        reference, reference_name, _ = self.members[name].as_forecast.find_parts()
        drivers, effects = self._drivers
        moves = dict(zip(drivers, self.own_steps(effects, name).T / _slopes(path), strict=True))
        gaps = [each.discrepancy for each in self.breakdowns]
        moves[OWN_PAST] = sum(moves.pop(each, 0.0 * reference) for each in (name, *gaps))
        moves[MEAN] = path.mean - reference - sum(z for key, z in moves.items() if key != MEAN)
        return Parts(reference, reference_name, moves)
