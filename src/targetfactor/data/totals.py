"""Totals and their parts: how they hang together, and whether the data bears them out."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from ..core.arrays import Array
from ..errors import InputError, listing, require_known, warn
from .calendars import Calendar, labels
from .diagnostics import is_binary
from .known import SeriesByName
from .series import Series, on_periods
from .transforms import TRANSFORMS

DISCREPANCY = "(discrepancy)"
Totals = Mapping[str, Sequence[Mapping[str, float]]]  # Each total's breakdowns, as parts' weights.

# Parts that miss their total by more than this share do not add up. Taxes on products, which value
# added lacks, are about a tenth of GDP, and government is rarely under a sixth of it.
_MOST_GAP = 0.15
# Reversed signs are right if they cut the standard deviation of the gap's changes to this share. In
# a short sample the cut must be deeper, so that it has only the second probability by chance.
_LEFT_BY_RIGHT_SIGNS, _BY_CHANCE = 1 / 3, 1e-3
_RECENT_YEARS = 5  # Chain-linked volumes drift apart long before their reference year.
_FEWEST_PERIODS = 6  # The discrepancy cannot be forecast from fewer.
_MOST_DECIMALS = 9
PRECISION = 1e-7  # Values that were once stored in single precision are exact to this share.
_MOST_MAJOR_PARTS = 12  # Each costs a dynamic model, which takes up to a few seconds.


@dataclass(frozen=True)
class Breakdown:
    """One way to write a total: the weighted sum of some parts, a constant and a discrepancy."""

    total: str
    weights: Mapping[str, float]
    number: int = 0  # Stated breakdowns of a total count from 1. One found in the data has 0.
    constant: float = 0.0

    @property
    def names(self) -> list[str]:
        return [self.total, *self.weights]

    @property
    def discrepancy(self) -> str:
        """The name of its discrepancy, as a series."""
        return f"(discrepancy {self.number} of {self.total})"

    @property
    def formula(self) -> str:
        """Its right-hand side as text, such as "C + I - M". A long one is cut short."""
        terms = [
            f"{'-' if w < 0 else '+'} {f'{abs(w):.4g} ' * (abs(w) != 1)}{name}"
            for name, w in self.weights.items()
        ]
        if self.constant:
            terms.append(f"{'-' if self.constant < 0 else '+'} {abs(self.constant):.6g}")
        return " ".join(terms if len(terms) < 10 else [*terms[:8], "+ ..."]).removeprefix("+ ")

    def _are_rates(self, series: SeriesByName) -> Array:
        """Mark the parts that were given as growth rates, and compounded from an arbitrary base."""
        transforms = [TRANSFORMS[series[name].published_as or "1"] for name in self.weights]
        return np.array([each.relative and each.differences > 0 for each in transforms])

    def history(self, series: SeriesByName) -> tuple[Array, Array]:
        """Return the periods that all of its series have, and their (T, 1 + m) levels in those.

        A part that was given as a rate is chained back at its latest share of the total.
        """
        own = [series[name] for name in self.names]
        first = max(item.first for item in own)
        last = max(first, min(item.first + len(item.values) - 1 for item in own))
        values = on_periods(own, first, last)
        is_whole = ~np.isnan(values).any(axis=1)
        levels = values[is_whole]
        for j in 1 + np.flatnonzero(self._are_rates(series) & is_whole.any()):
            total, part = levels[:, 0], levels[:, j]
            changes = part[-1] / total[-1] * total[:-1] * (part[1:] / part[:-1] - 1)
            levels[:-1, j] = part[-1] - changes[::-1].cumsum()[::-1]
        return first + np.flatnonzero(is_whole), levels

    def in_levels(self, series: SeriesByName) -> "Breakdown":
        """Turn each rate's weight, which is its share of the total, into a weight of its level."""
        is_rate = self._are_rates(series)
        if not is_rate.any() or not len(levels := self.history(series)[1]):
            return self
        weights = -self.signed_weights[1:]
        weights[is_rate] *= levels[-1, 0] / levels[-1, 1:][is_rate]
        return replace(self, weights=dict(zip(self.weights, weights.tolist(), strict=True)))

    @property
    def signed_weights(self) -> Array:
        """The weights that turn the levels of `names` into the total less its parts."""
        return np.r_[1.0, -np.array(list(self.weights.values()))]

    def holds_in(self, levels: Array) -> bool:
        """Tell whether it is exact in these (T, 1 + m) levels, but for their rounding."""
        weights = self.signed_weights
        allowed = (rounding_of(levels) + PRECISION * np.abs(levels)) @ np.abs(weights)
        return bool((np.abs(levels @ weights - self.constant) <= allowed).all())


def _recent(values: Array, calendar: Calendar) -> Array:
    """Return the rows of the last few years, and at least a dozen if there are so many."""
    return values[-max(_RECENT_YEARS * calendar.per_year, 12) :]


def rounding_of(levels: Array) -> Array:
    """Return half a unit in the last decimal that each column of (T, m) values has."""
    scaled = levels * 10.0 ** np.arange(_MOST_DECIMALS)[:, None, None]
    is_whole = (np.abs(scaled - scaled.round()) <= 1e-12 * np.abs(scaled)).all(axis=1)
    return np.where(is_whole.any(axis=0), 0.5 * 10.0 ** -is_whole.argmax(axis=0), 0.0)


def breakdowns_of(totals: Totals) -> list[Breakdown]:
    """List the breakdowns, those of each total before those of its parts. A cycle is refused."""
    parts = {total: [name for each in own for name in each] for total, own in totals.items()}
    try:
        order = list(TopologicalSorter(parts).static_order())
    except CycleError as error:
        first, *rest = reversed(error.args[1])
        raise InputError(
            f"totals has a cycle: {first} has the part {', which has the part '.join(rest)}. "
            "No series can be a part of itself, so remove one of these."
        ) from None
    return [
        Breakdown(total, weights, number)
        for total in reversed(order)
        for number, weights in enumerate(totals.get(total, ()), 1)
    ]


def totals_of(breakdowns: Iterable[Breakdown]) -> dict[str, list[dict[str, float]]]:
    """Write the breakdowns as the option `totals` takes them."""
    totals: dict[str, list[dict[str, float]]] = {}
    for each in breakdowns:
        totals.setdefault(each.total, []).append(dict(each.weights))
    return totals


def names_in(breakdowns: Iterable[Breakdown]) -> list[str]:
    """List every total and part in these breakdowns once, in order."""
    return list(dict.fromkeys(name for each in breakdowns for name in each.names))


def linked_to(names: Collection[str], breakdowns: Sequence[Breakdown]) -> list[Breakdown]:
    """Return the breakdowns that have one of these series, or share one with those that do."""
    linked = [each for each in breakdowns if not set(names).isdisjoint(each.names)]
    reached = {*names, *names_in(linked)}
    return linked if len(reached) == len(set(names)) else linked_to(reached, breakdowns)


def in_groups(breakdowns: Sequence[Breakdown]) -> list[list[Breakdown]]:
    """Split the breakdowns into groups that share no series."""
    if not breakdowns:
        return []
    first = linked_to([breakdowns[0].total], breakdowns)
    return [first, *in_groups([each for each in breakdowns if each not in first])]


def minor_parts(breakdowns: Sequence[Breakdown], series: SeriesByName) -> list[str]:
    """List the parts that are too small to be given a dynamic model of their own.

    Each group's parts are ranked by their recent mean absolute change, times their weight in the
    top total. A part is minor if it is not among the first dozen, or has not moved at all.
    """
    minor = []
    for group in in_groups(breakdowns):
        weights, sizes = dict[str, float](), dict[str, float]()
        for each in group:
            for name in (name for name in each.weights if name in series):
                weights.setdefault(name, weights.get(each.total, 1.0) * abs(each.weights[name]))
                item = series[name]
                recent = _recent(item.values[item.observed - item.first], item.calendar)
                moves = float(np.abs(np.diff(recent)).sum())
                sizes[name] = weights[name] * moves / (len(recent) or 1)
        ranked = enumerate(sorted(sizes, key=lambda name: -sizes[name]))
        minor += [name for rank, name in ranked if rank >= _MOST_MAJOR_PARTS or not sizes[name]]
    return minor


def discrepancy_of(breakdown: Breakdown, series: SeriesByName) -> Series | None:
    """Return the total less its parts, or None if that has been nothing but rounding."""
    periods, levels = breakdown.history(series)
    if breakdown.holds_in(levels):
        return None
    total, gaps = series[breakdown.total], levels @ breakdown.signed_weights
    return Series.at(breakdown.discrepancy, total.calendar, periods, gaps, total.source)


def _require_series(breakdowns: Iterable[Breakdown], series: SeriesByName) -> None:
    """Refuse a total or a part that is not in the data, or that cannot be added to the others."""
    for each in breakdowns:
        require_known("total in totals:", each.total, series)
        for name in each.weights:
            require_known(f"part of {each.total} in totals:", name, series)
        calendar = series[each.total].calendar
        for item in (series[name] for name in each.names):
            if not len(item.observed):
                raise InputError(f"totals has {item.name}, which has no values. Leave it out.")
            if item.calendar != calendar:
                raise InputError(
                    f"{each.total} is {calendar.name}, and its part {item.name} is "
                    f"{item.calendar.name}. Give all the parts at the total's frequency."
                )
            if is_binary(item.values):
                what = "only ever 0 or 1" if np.nanmax(item.values) else "always zero"
                raise InputError(f"totals has {item.name}, which is {what}. Leave it out.")
        if (count := len(each.history(series)[0])) < _FEWEST_PERIODS:
            raise InputError(
                f"{each.total} and its parts all have values in only {count} periods, and "
                f"{_FEWEST_PERIODS} are needed. Give more data, or leave out the shortest part."
            )


def _suspect_signs(gap: Array, parts: Array) -> list[list[int]]:
    """Return the sets of parts whose reversed signs would best explain the changes in the gap.

    They are the best single part, the best pair and, in a long enough sample, any number of parts.
    """
    n, m = parts.shape
    # Reversing a part takes twice its term from the gap. These are the changes in the gap's sum of
    # squares from reversing parts i and j, with part i alone on the diagonal.
    products = parts.T @ parts
    alone = 4 * (products.diagonal() - gap @ parts)
    in_pairs = alone + alone[:, None] + 8 * products
    np.fill_diagonal(in_pairs, alone)
    suspects = [[int(alone.argmin())], sorted(set(divmod(int(in_pairs.argmin()), m)))]
    if n > 3 * m:  # In a regression of the gap, a part with the wrong sign has a slope of two.
        suspects.append(np.flatnonzero(np.linalg.lstsq(parts, gap, rcond=None)[0] > 1).tolist())
    return suspects


def _wrongly_signed(terms: Array) -> list[int]:
    """Return the positions of the parts whose opposite signs fit far better, if any do.

    Each row of the (T, 1 + m) terms adds up to the gap between the total and its parts. The fit is
    judged on the gap's changes, since exports and imports may nearly cancel in levels. The
    opposite signs must not widen the gap in levels either.
    """
    changes = np.diff(terms, axis=0)
    changes -= changes.mean(axis=0)
    gap, parts = changes.sum(axis=1), changes[:, 1:]
    n, m = parts.shape
    share = min(_LEFT_BY_RIGHT_SIGNS, (_BY_CHANCE / m**2) ** (1 / (n - 1)))
    flipped: list[int] = []
    least = as_stated = gap @ gap
    for suspects in _suspect_signs(gap, parts):
        left = max(np.sum((gap - 2 * parts[:, suspects].sum(axis=1)) ** 2), PRECISION * as_stated)
        if left < share**2 * least:
            flipped, least = suspects, left
    before = terms.sum(axis=1)
    after = before - 2 * terms[:, 1:][:, flipped].sum(axis=1)
    return flipped if np.abs(after).sum() <= np.abs(before).sum() else []


def _require_signs(breakdown: Breakdown, terms: Array) -> None:
    """Refuse a breakdown that would hold far better with other signs, and name those parts."""
    if names := [breakdown.names[1 + j] for j in _wrongly_signed(terms)]:
        weights = {name: -w if name in names else w for name, w in breakdown.weights.items()}
        raise InputError(
            f"totals has the wrong sign on {listing(names)}: {breakdown.total} is far closer to "
            f"{replace(breakdown, weights=weights).formula} than to {breakdown.formula}. Reverse "
            f"{'those signs' if names[1:] else 'that sign'}."
        )


def require_adding_up(breakdowns: Sequence[Breakdown], series: SeriesByName) -> None:
    """Refuse wrong signs, and a sum that has been far from its total. Warn if it moves apart."""
    _require_series(breakdowns, series)
    for stated in breakdowns:
        each = stated.in_levels(series)
        calendar, (periods, levels) = series[each.total].calendar, each.history(series)
        terms = _recent(levels * each.signed_weights, calendar)
        gaps, total = terms.sum(axis=1), terms[:, 0]
        if not each.holds_in(_recent(levels, calendar)):
            _require_signs(stated, terms)
        # A balance, such as net exports, is measured against its larger part.
        misses = np.abs(gaps) / np.abs(terms).max(axis=1).clip(1e-300)
        if max(np.median(misses), np.median(misses[-3:])) > _MOST_GAP:
            [latest] = labels(calendar.index(periods[-1:]))
            raise InputError(
                f"The parts of {each.total} do not add up to it: in {latest} it is "
                f"{total[-1]:.6g}, but {each.formula} is {total[-1] - gaps[-1]:.6g}. "
                "Look for a missing part, a wrong sign or weight, or a part in other units."
            )
        moves = np.median(np.abs(np.diff([gaps, total])), axis=1)
        if moves[0] > moves[1] and not each.holds_in(levels):
            warn(
                f"The gap between {each.total} and its parts moves more than {each.total} does, so "
                "its discrepancy is large.",
                code="large-discrepancy",
                remedy="Look for a missing part, such as inventories, or a wrong sign or weight.",
                subjects=[each.total],
            )
