"""What forecasts and nowcasts share: their fields, sentences, tables and fan chart."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.units import Units
from ..errors import counted
from ..notes import Note
from ..paths.events import Event
from ..paths.joint import Sampler
from ..report.grid import Line, Variable
from ..report.names import Names
from ..report.result import Result
from ..report.section import Answer, Cell, Columns, Table, number_cells, numbers, periods, shares
from ..report.style import BLUE, COLOURS, INK, RED, Axes, finish, literal, read_out, times
from ..report.words import briefly, digits_to_show, in_words, interval_name, number, per_cent, when

_COMPARISONS = {">=": "at or above", "<=": "at or below", ">": "above", "<": "below"}
_MOST_UNFOLDED = 6  # A page folds a table of more periods than this.
_MOST_PARTS = 8
_WEEKEND = 3  # From a Friday to a Monday is so many days.
_WIDTH = 3.29  # A normal 90% interval is so many standard deviations wide.
_ROUNDING_ERROR = 1e-6  # A standard deviation under this share of the answers counts as zero.
BAND_EDGES = [0.15, 0.25, 0.75, 0.85]  # These quantiles bound the fan's inner bands: 70% and 50%.
_SHADES = ("#dbe7f4", "#b4cce7", "#88afd8")  # from the outer band to the innermost


def event_in_words(text: str, target: str, names: Names) -> str:
    """Word an event such as "UNRATE>5" as "Unemployment rate (UNRATE) above 5"."""
    event = Event.parse(text, [target])
    return f"{names.full(target)} {_COMPARISONS[event.comparison]} {event.threshold:,.12g}"


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """One target's answers over all the periods asked for.

    Attributes
    ----------
    rows
        target, period, mean, std, lower and upper; perhaps also horizon and previous_mean.
    period
        The period that the sentences are about.
    past
        The target's actual values, in the units of the answers.
    edges, quantiles, probabilities
        The result's tables, which may hold other targets too. `edges` bound the fan's bands.
    """

    target: str
    rows: pd.DataFrame
    period: pd.Period
    past: pd.Series
    units: Units
    names: Names
    level: float
    edges: pd.DataFrame
    quantiles: pd.DataFrame | None
    probabilities: pd.DataFrame | None

    @property
    def name(self) -> str:
        return self.names.full(self.target)

    @property
    def units_words(self) -> str:
        return self.names.units(self.target, self.units, self.period)

    @cached_property
    def digits(self) -> int:
        """The decimals that give the median interval's width two significant digits.

        Answers that are certain do not count. If all are, they get three significant digits. A
        change in per cent has at least one decimal, as has a path whose narrowest interval needs
        one. A probability is in whole per cent.
        """
        if self.units.is_probability:
            return 2
        std, mean = self.rows["std"], self.rows["mean"]
        uncertain = std[std > _ROUNDING_ERROR * mean.abs().max()]
        if not len(uncertain):
            return max(digits_to_show(mean), int(self.units.is_per_cent))
        widths = _WIDTH * uncertain.quantile([0, 0.5], interpolation="higher")
        of_narrowest, of_median = (digits_to_show([width], 2) for width in widths)
        return max(of_median, int(self.units.is_per_cent or of_narrowest > 0))

    @cached_property
    def records(self) -> list[Any]:
        """The rows as named tuples, which are much quicker to read."""
        return list(self.rows.itertuples())

    @property
    def main_row(self) -> Any:
        """The row that the sentences are about."""
        return next(row for row in self.records if row.period == self.period)

    @cached_property
    def _past_span(self) -> str:
        """Growth ahead runs from the latest level, but past growth is over a span of one length."""
        longest = max(self.rows.get("horizon", [1]))
        return f" over {counted(max(longest, 1), 'period')}" if self.units.is_growth else ""

    @property
    def _units_with_past(self) -> str:
        span = self._past_span
        return f"{self.units_words} (actual values:{span})" if span else self.units_words

    def variable(self, *lines: Line) -> Variable:
        """Make this target's rows of a grid, from lines in the units of its answers."""
        units = self._units_with_past if lines[0].actual else self.units_words
        digits = None if self.units.is_probability else self.digits
        return Variable(self.names.cell(self.target), units, lines, digits)

    def own(self, table: pd.DataFrame) -> pd.DataFrame:
        """Select this target's rows of a table."""
        return table[table["target"] == self.target]

    def in_period(self, table: pd.DataFrame) -> pd.DataFrame:
        """Select this target's rows for the period that the sentences are about."""
        return self.own(table[table["period"] == self.period])

    def text(self, value: float) -> str:
        return per_cent(value) if self.units.is_probability else number(value, self.digits)

    def cells(self, values: Any) -> list[Cell]:
        return number_cells(map(self.text, values))

    def part_cells(self, values: Any) -> list[Cell]:
        """Write contributions, which are smaller than the answers, with one more decimal."""
        return numbers(values, self.digits + 1, signed=True)

    def gap(self, value: float, earlier: float) -> str:
        """Subtract two answers as they are rounded, so that a printed row adds up."""
        scale, digits = (100, 0) if self.units.is_probability else (1, self.digits)
        gap = round(scale * value, digits) - round(scale * earlier, digits)
        text = number(gap, digits, signed=True)
        return f"{text} points" if self.units.is_probability and text else text

    def interval(self, lower: float, upper: float) -> str:
        """Write an interval. A probability has none, and nor has a number that is certain."""
        ends = self.text(lower), self.text(upper)
        return "" if self.units.is_probability or ends[0] == ends[1] else " to ".join(ends)

    def columns(self, rows: pd.DataFrame, heading: str) -> dict[str, list[Cell]]:
        """Give the rows' means, under `heading`, and their intervals."""
        intervals = number_cells(map(self.interval, rows["lower"], rows["upper"]))
        return {heading: self.cells(rows["mean"]), interval_name(self.level): intervals}

    @cached_property
    def _latest(self) -> tuple[str, pd.Period] | None:
        if (period := self.past.last_valid_index()) is None:
            return None
        return number(self.past[period], 0 if self.units.is_probability else self.digits), period

    def _previous(self, row: Any) -> Cell:
        if np.isnan(previous := getattr(row, "previous_mean", np.nan)):
            return Cell("")
        return Cell(self.text(previous), f"change {self.gap(row.mean, previous)}")

    def answer(self, row: Any, kind: str) -> Answer:
        """Make a row of the page's summary. `kind` says what the number is, such as "nowcast"."""
        latest = Cell("")
        if found := self._latest:
            latest = Cell(found[0], briefly(found[1]) + self._past_span)
        return Answer(
            series=self.names.cell(self.target),
            units=self.units_words,
            period=Cell(briefly(row.period), f"{kind}, up to then" if self._past_span else kind),
            value=Cell(self.text(row.mean)),
            interval=Cell(self.interval(row.lower, row.upper), f"{100 * self.level:g}% chance"),
            latest=latest,
            previous=self._previous(row),
        )

    @property
    def _headline_rows(self) -> list[Any]:
        """The rows of the first period and of the one that the sentences are about."""
        return [row for i, row in enumerate(self.records) if not i or row.period == self.period]

    def _listed(self, texts: list[str], *, dated: bool = False) -> str:
        """Join a text for each headline row. If one is blank, the other says which it is."""
        listed = []
        for text, row in zip(texts, self._headline_rows, strict=True):
            period = f"through {in_words(row.period)}" if self.units.is_growth else when(row.period)
            if text:
                listed.append(f"{text} {period}" if dated or not all(texts) else text)
        return " and ".join(listed)

    def headline(self) -> str:
        """State the answers for the near term and the end, as "2.1 in 2026 and 2.0 in 2028"."""
        return self._listed([self.text(row.mean) for row in self._headline_rows], dated=True)

    def sentence(self) -> str:
        """State the headline with its intervals, the latest actual value and the last round's."""
        rows = self._headline_rows
        words = f"{self.name}: {self.headline()} ({self.units_words})"
        intervals = [self.interval(row.lower, row.upper) for row in rows]
        if count := sum(map(bool, intervals)):
            words += f"; {interval_name(self.level)}{'s' * (count > 1)} {self._listed(intervals)}"
        if found := self._latest:
            words += f". The latest actual value is {found[0]}{self._past_span}, {when(found[1])}"
        if previous := self._listed([self._previous(row).text for row in rows]):
            words += f". The previous round gave {previous}"
        return f"{words}."

    def _events(self) -> Iterator[tuple[str, pd.DataFrame]]:
        if self.probabilities is not None:
            for event, rows in self.own(self.probabilities).groupby("event", sort=False):
                yield event_in_words(str(event), self.target, self.names), rows

    def chance_sentences(self, opening: str = "The") -> Iterator[str]:
        for event, rows in self._events():
            for row in self.in_period(rows).itertuples():
                words = f"chance of {event} {when(row.period)} is {per_cent(row.probability)}"
                if row.period != self.rows["period"].iloc[0] or row.by_then != row.probability:
                    words += f", and at some time by then {per_cent(row.by_then)}"
                yield f"{opening} {words}."

    def period_table(self, caption: str, heading: str, beside: str, difference: str) -> Table:
        """List every period, beside the previous round or the baseline if the rows have one."""
        rows = self.rows
        columns: Columns = {
            "Period": periods(rows["period"]),
            "Horizon": numbers(rows.get("horizon", []), 0),
            **self.columns(rows, heading),
        }
        for other in rows.columns.intersection(["previous_mean", "baseline"]):
            columns[beside] = self.cells(rows[other])
            columns[difference] = number_cells(map(self.gap, rows["mean"], rows[other]))
        return self._by_period(f"{caption}, {self.units_words}", columns)

    def _by_period(self, caption: str, columns: Columns, note: str = "") -> Table:
        return Table(caption, columns, note, is_folded=len(self.rows) > _MOST_UNFOLDED)

    def tables(self, caption: str, heading: str) -> Iterator[Table]:
        """Yield the tables of the answers, of each event's chances and of the quantiles."""
        answers = self.period_table(caption, heading, "Previous round", "Change")
        yield replace(answers, is_folded=True)  # The top of the page has each period's answer.
        for event, rows in self._events():
            chances: Columns = {
                "Period": periods(rows["period"]),
                "In that period": shares(rows["probability"]),
                "At some time by then": shares(rows["by_then"]),
            }
            yield self._by_period(f"The chance of {event}", chances)
        if self.quantiles is not None:
            wide = self.own(self.quantiles).pivot_table("value", "period", "quantile", sort=False)
            columns = {f"{100 * q:g}%": numbers(wide[q], self.digits) for q in wide}
            note = "Each column has the value that the outcome stays under with that chance."
            caption = f"Quantiles, {self.units_words}"
            yield self._by_period(caption, {"Period": periods(wide.index), **columns}, note)

    def _largest_parts(self, parts: pd.DataFrame) -> Columns:
        rows = self.in_period(parts).sort_values("contribution", key=abs, ascending=False)
        groups = rows["group"].where(rows["series"].isin(self.names.series))
        rows = rows.assign(group=groups.fillna("") if groups.nunique() > 1 else "")[:_MOST_PARTS]
        return {
            "Series": self.names.cells(rows["series"]),
            "Group": rows["group"],
            "Contribution": self.part_cells(rows["contribution"]),
        }

    def parts_table(self, caption: str, parts: pd.DataFrame) -> Table:
        """List the largest contributions to the answer, or to its change."""
        units = self.names.units_of_change(self.target, self.units, self.period)
        caption = f"{caption} for {in_words(self.period)}, {units}"
        return Table(caption, lambda: self._largest_parts(parts), is_folded=True)

    def _bands(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield the name and the two ends of the rows' own interval, and of the narrower ones."""
        if self.units.is_probability:
            return
        yield interval_name(self.level), self.rows[["lower", "upper"]]
        wide = self.own(self.edges).pivot_table("value", "period", "quantile", dropna=False)
        wide = wide.reindex(index=self.rows["period"], columns=BAND_EDGES)
        for low, high in zip(BAND_EDGES[:2], BAND_EDGES[:1:-1], strict=True):
            if (inner := round(high - low, 6)) < self.level:
                yield interval_name(inner), wide[[low, high]]

    def _recent_past(self) -> pd.Series:
        """Keep twice as much of the past as the answers reach ahead, or else 16 periods."""
        past = self.past.loc[: self.past.last_valid_index()]
        reach = self.rows["period"].iloc[-1].ordinal - past.index[-1].ordinal if len(past) else 0
        return past.tail(max(16, 2 * reach))

    def draw_fan(
        self, ax: Axes, *, name: str, title: str, others: Mapping[str, Array] | None = None
    ) -> None:
        """Draw the answers, which the legend calls `name`, beside any previous round and others."""
        legend = {"mean": name, "previous_mean": "Previous round"}
        paths = self.rows.set_index("period").filter(legend).rename(columns=legend)
        paths = paths.assign(**(others or {}))
        past = self._recent_past().dropna()
        ax.plot(times(past.index), past, color=INK, lw=1.5, marker=".", ms=3, label="Actual")
        # The fan opens from the last actual value before it. The line is dotted where it skips
        # periods that were not asked for, or starts from an actual value of another kind.
        joint = past[past.index < paths.index[0]].tail(1)
        index = joint.index.append(paths.index)
        x, mean = times(index), np.r_[joint, paths[name]]
        skips = np.diff(index.asi8) > (_WEEKEND if index.freqstr == "D" else 1)
        skips[: len(joint)] |= self.units.is_growth or self.units.is_probability
        breaks = np.flatnonzero(skips) + 1
        solid = np.insert(x, breaks, x[breaks]), np.insert(mean, breaks, np.nan)
        ax.plot(
            *solid,
            color=BLUE,
            marker="o",
            ms=3.5,
            zorder=3,
            markevery=slice(len(joint), None),
            label=name,
        )
        if skips.any():
            ax.plot(x, mean, ":", color=BLUE, lw=1.2)

        shown = paths.map(self.text)
        for (band, ends), shade in zip(self._bands(), _SHADES, strict=False):
            low, high = (np.r_[joint, end] for end in ends.to_numpy().T)
            if len(x) > 1:
                ax.fill_between(x, low, high, color=shade, lw=0, label=band)
            else:
                ax.plot(np.r_[x, x], np.r_[low, high], color=shade, lw=9, zorder=1, label=band)
                ax.lines[-1].set_solid_capstyle("butt")
            shown[band] = [self.interval(*pair) for pair in ends.to_numpy()]
        colours = cycle(colour for colour in COLOURS if colour not in (BLUE, RED, INK))
        for other in paths.columns[1:]:
            style, colour = ("-", next(colours)) if other in (others or ()) else (".--", RED)
            if len(path := paths[other].dropna()):
                ax.plot(
                    times(path.index), path, style, color=colour, lw=1.3, ms=4, label=literal(other)
                )

        table = pd.concat([past.map(self.text).rename("Actual"), shown], axis=1)
        table = table.astype(object).fillna("")
        read_out(ax, times(table.index), map(in_words, table.index), dict(table))
        finish(ax, f"{self.name}: {title}", self._units_with_past)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PathResult(Result):
    """What a `Forecast` and a `Nowcast` share. A table that was not asked for is None.

    Attributes
    ----------
    quantiles
        target, period, horizon, quantile and value. A nowcast's horizon 0 is the period in which
        the data ends.
    probabilities
        event, period, horizon, probability, and by_then: that it happens at least once up to there.
    parts
        For each target that is among `totals`: target, period, part and contribution, which sum to
        the mean within each `breakdown`. The row "(discrepancy)" has what the parts leave.
    """

    quantiles: pd.DataFrame | None
    probabilities: pd.DataFrame | None
    parts: pd.DataFrame | None
    _past_parts: pd.DataFrame | None  # the same, in the latest published periods
    _units: dict[str, Units]  # by target
    _past: pd.DataFrame  # of each target, in the units of its answers
    _edges: pd.DataFrame  # the quantiles at the edges of the fan's bands
    _cautions: tuple[Note, ...]  # what must be read with the answers
    _sampler: Sampler

    def draws(self, n: int = 1000, seed: int | None = 0) -> pd.DataFrame:
        """Draw `n` joint paths of the targets, in the units asked for.

        Returns
        -------
        DataFrame
            Its columns are draw, target, period, horizon and value.
        """
        return self._sampler.draws(n, seed)

    def _outlook(self, target: str, rows: pd.DataFrame, period: pd.Period) -> Outlook:
        return Outlook(
            target=target,
            rows=rows,
            period=period,
            past=self._past[target],
            units=self._units[target],
            names=self._names,
            level=self.settings["level"],
            edges=self._edges,
            quantiles=self.quantiles,
            probabilities=self.probabilities,
        )
