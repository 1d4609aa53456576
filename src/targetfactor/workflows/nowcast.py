"""Nowcasts of a slow target from faster series, and the news that moved them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..data.calendars import labels, parse_period
from ..data.panel import Panel, cut_end
from ..data.series import Series
from ..errors import InputError, listing, warn
from ..files import read_bytes
from ..io.sources import input_record, read
from ..models.ptfa import PTFA, is_fitted
from ..notes import recording
from . import news as news_
from .desk import Desk, arrange, target_position
from .mixed import Arranged
from .result import Result, as_list, interval_level, quoted, record

MOST_PERIODS_AHEAD = 200


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Nowcast(Result):
    """Nowcasts, and what changed since a previous vintage.

    Attributes
    ----------
    nowcast
        target, period, mean, std, lower, upper, previous_mean (given a previous vintage), units.
    news, news_groups
        Impacts that sum to mean - previous_mean, and their totals by group. `kind` is "release"
        (one new value), "revision" (all changes to one series) or "added" (a new series).
    model
        The fitted `PTFA`, whose `save` keeps it for later updates.
    """

    _kind: ClassVar[str] = "nowcast"
    nowcast: pd.DataFrame
    news: pd.DataFrame | None
    news_groups: pd.DataFrame | None
    model: PTFA
    _history: pd.DataFrame
    _current: pd.Period

    def _headline(self) -> list[str]:
        lines = []
        for row in self.nowcast[self.nowcast["period"] == self._current].itertuples():
            lines.append(quoted(row, row.units, self.settings["level"]))
            if self.news is not None:
                lines[-1] += (
                    f" Change since the previous vintage: {row.mean - row.previous_mean:+.3g}."
                )
        return lines

    def _shown(self) -> dict[str, pd.DataFrame]:
        shown = {"Nowcasts": self.nowcast.drop(columns="units")}
        if self.news is not None and self.news_groups is not None and len(self.news):
            news, groups = (t[t["period"] == self._current] for t in (self.news, self.news_groups))
            columns = ["target", "series", "kind", *news_.DETAILS, "impact"]
            shown[f"Largest news for {self._current}"] = news.groupby("target").head(10)[columns]
            if groups["group"].nunique() > 1:
                shown["News by group"] = groups
        return shown


def _due(item: Series, current: int) -> list[int]:
    """The last unpublished, the current and the next period."""
    latest = int(item.observed[-1])
    first = max(latest + 1, current - 1)
    if latest > current:
        warn(
            f"{item.name} is published beyond the predictors, so these are forecasts. Set end or "
            "period."
        )
    if first > latest + 1:
        [name] = labels(item.calendar.index(item.observed[-1:]))
        warn(f"{item.name} ends in {name}. Set period for the periods missing before these.")
    return list(range(first, max(first, current) + 2 - (latest == current)))


def _asked(item: Series, period: Any, earliest: int, current: int) -> list[int]:
    if not as_list(period):
        raise InputError("Name at least one period, or leave period out.")
    days = np.concatenate([parse_period(text, "period")[1] for text in as_list(period)])
    wanted = np.unique(item.calendar.ordinals(days))
    for ordinal, name in zip(wanted, labels(item.calendar.index(wanted)), strict=True):
        if ordinal in item.observed:
            value = item.values[ordinal - item.first]
            raise InputError(
                f"{item.name} for {name} is already published ({value:.4g}). Ask for a later "
                "period, or set end."
            )
        if not earliest < ordinal <= current + MOST_PERIODS_AHEAD:
            raise InputError(
                f"period {name} is before the sample, or over {MOST_PERIODS_AHEAD} periods after "
                "it."
            )
    return wanted.tolist()


def _wanted(data: Arranged, period: Any) -> tuple[list[list[int]], int]:
    """Each target's periods, and the one to lead with."""
    edges = np.array([data.grid.first, data.last])
    earliest, current = data.targets[0].calendar.holding(data.grid.calendar, edges).tolist()
    wanted = []
    for item in data.targets:
        if not len(item.observed):
            raise InputError(f"The target {item.name} has no observations in this data.")
        wanted.append(
            _due(item, current) if period is None else _asked(item, period, earliest, current)
        )
    return wanted, min(wanted[0], key=lambda ordinal: abs(ordinal - current))


def _with_fitted(series: dict[str, Series], settings: dict[str, Any]) -> tuple[Desk, Arranged]:
    desk, target = Desk.stored(settings["model"]), settings["target"]
    options = "factors", "frequency", "exclude", "start"
    if fixed := [name for name in options if settings[name] is not None]:
        warn(f"A fitted model is used as it is, so this had no effect: {listing(fixed)}.")
    data = desk.conform(series, "The data")
    names = [item.name for item in data.targets]
    if target is not None and as_list(target) != names:
        raise InputError(f"The model's target is {listing(names)}, not {listing(as_list(target))}.")
    if desk.last > data.last:
        [last] = labels(desk.calendar.index(np.array([desk.last])))
        warn(f"The model was estimated on later data, to {last}, so this nowcast has hindsight.")
    return desk, data


def _previous(old: Panel, panel: Panel, desk: Desk, end: Any) -> Arranged:
    """Transformations come from the model where it has them, and else from the current data."""
    series = {
        name: replace(item, code=panel._series[name].code)
        if name in panel._series and item.code == "1"
        else item
        for name, item in cut_end(old._series, end, lagged=True).items()
    }
    return desk.conform(series, "The previous vintage")


def nowcast(
    data: Any,
    target: str | Sequence[str] | None = None,
    *,
    period: Any = None,
    previous: Any = None,
    factors: int | str | None = None,
    model: PTFA | str | os.PathLike[str] | None = None,
    frequency: str | None = None,
    exclude: str | Sequence[str] | None = None,
    level: float = 0.9,
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | None = None,
) -> Nowcast:
    """Estimate a target's last unpublished, current and next period from a ragged edge.

    Parameters
    ----------
    data, spec, transform
        As for `read`. Frequencies and aggregation follow from the dates and transformations.
    target
        One series, or several of one frequency. A fitted `model` knows its own.
    period
        One or several periods to give instead.
    previous
        An earlier vintage, to split the change into news.
    factors
        The number of factors; by default it grows with the panel.
    model
        An unfitted `PTFA` to estimate; or a fitted one or its file, to use as it is.
    frequency
        What to average faster series to: "W", "M", "Q", or "native" for none.
    exclude
        Spans such as "2020-03:2020-12" to leave out of estimation. The nowcast still sees them.
    level, outliers, start, end
        As for `forecast`. `end` cuts both vintages, and applies the publication lags of `spec`.
    """
    settings = {k: v for k, v in locals().items() if k not in ("data", "spec", "previous")}
    level = interval_level(level)
    with recording() as notes:
        panel = read(data, spec=spec, transform=transform)
        series, inputs = cut_end(panel._series, end, lagged=True), [*panel._inputs]
        if model is None or (isinstance(model, PTFA) and not is_fitted(model)):
            if target is None:
                raise InputError("Name the target, or load a fitted model.")
            new = arrange(series, target, frequency, start)
            wanted, current = _wanted(new, period)
            desk = Desk.estimated(new, model, factors, exclude, outliers)
        else:
            desk, new = _with_fitted(series, settings)
            wanted, current = _wanted(new, period)
            if not isinstance(model, PTFA):
                inputs.append(input_record(str(model), read_bytes(Path(model))))
        own, first = new.targets[0].calendar, new.grid.first
        final = max(*map(max, wanted), *(item.observed[-1] for item in new.targets))
        last = max(new.last, int(desk.calendar.ends(own, np.array([final]))[0]))
        cells = [(j, ordinal) for j, ordinals in enumerate(wanted) for ordinal in ordinals]

        change = news = None
        if previous is not None:
            earlier = read(previous, spec=spec)
            inputs += [item for item in earlier._inputs if item not in inputs]
            old = _previous(earlier, panel, desk, end)
            news_.check_order(old, new)
            last = max(last, old.last)
            change = news_.News(desk, old.between(first, last), new.between(first, last))
            rows = [row for j, t in cells for row in change.rows(t, j)]
            news = pd.DataFrame(rows, columns=news_.COLUMNS)
        new = new.between(first, last)
        found = change.after if change else desk.infer(new)

    panel = replace(panel, _inputs=tuple(inputs))
    numbers = [desk.quote(found, new, t, j, level) for j, t in cells]
    table = pd.DataFrame(numbers, columns=["mean", "std", "lower", "upper"])
    table.insert(0, "target", [new.targets[j].name for j, _ in cells])
    table.insert(1, "period", own.index(np.array([t for _, t in cells])))
    if change:
        before = change.before.target_mean()
        table["previous_mean"] = [
            before[target_position(change.before, new, t), j] for j, t in cells
        ]
    return Nowcast(
        nowcast=table.assign(units=[new.targets[j].transform.description for j, _ in cells]),
        news=news,
        news_groups=None if news is None else news_.by_group(news),
        model=desk.model,
        _history=new.frames(new.grid.values)[1],
        _current=own.index(np.array([current]))[0],
        **record(panel, notes, settings | {"level": level, "factors": desk.model.n_components_}),
    )
