"""Nowcasts of a slow target from faster series, and the news that moved them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..data.calendars import labels, parse_period
from ..data.panel import Panel, cut_end
from ..errors import InputError, listing, recorded_warnings, warn
from ..io.files import read_bytes
from ..io.sources import input_record, read
from ..models.inference import Inference
from ..models.ptfa import PTFA
from . import news as news_
from .desk import Desk, arrange, target_position
from .mixed import Arranged
from .outcomes import t_quantile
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
            columns = [
                "target",
                "series",
                "kind",
                "reference",
                "expected",
                "actual",
                "weight",
                "impact",
            ]
            shown[f"Largest news for {self._current}"] = news.groupby("target").head(10)[columns]
            if groups["group"].nunique() > 1:
                shown["News by group"] = groups
        return shown


def _wanted(data: Arranged, period: Any) -> tuple[list[list[int]], int]:
    """Each target's periods, and the one to lead with."""
    own, calendar = data.targets[0].calendar, data.grid.calendar
    current, wanted = int(own.holding(calendar, np.array([data.last]))[0]), []
    for item in data.targets:
        if not len(item.observed):
            raise InputError(f"The target {item.name} has no observations in this data.")
        latest = int(item.observed[-1])
        if period is None:
            first = max(latest + 1, current - 1)
            wanted.append(list(range(first, max(first, current) + 2 - (latest == current))))
            if latest > current:
                warn(
                    f"{item.name} is published beyond the predictors, so these are forecasts. Set "
                    "end or period."
                )
            continue
        wanted.append(
            sorted({int(own.ordinals(parse_period(p, "period")[1])[0]) for p in as_list(period)})
        )
        for ordinal, name in zip(wanted[-1], labels(own.index(np.array(wanted[-1]))), strict=True):
            if ordinal in item.observed:
                raise InputError(
                    f"{item.name} for {name} is already published "
                    f"({item.values[ordinal - item.first]:.4g}). Ask for a later period, or set "
                    "end."
                )
            if (
                not own.holding(calendar, np.array([data.grid.first]))[0]
                < ordinal
                <= current + MOST_PERIODS_AHEAD
            ):
                raise InputError(
                    f"period {name} is before the sample, or over {MOST_PERIODS_AHEAD} periods "
                    "after it."
                )
    return wanted, min(wanted[0], key=lambda ordinal: abs(ordinal - current))


def predictive(
    found: Inference, data: Arranged, period: int, target: int, level: float
) -> list[float]:
    """Mean, standard deviation, lower and upper bound."""
    at, df = target_position(found, data, period), found.state.target_df
    mean, std = found.target_mean()[at, target], np.sqrt(found.target_cov()[at, target, target])
    reach = std * (t_quantile(df, level) if df else ndtri((1 + level) / 2))
    return [float(value) for value in (mean, std, mean - reach, mean + reach)]


def _previous(previous: Any, panel: Panel, desk: Desk, spec: Any) -> tuple[Panel, Arranged]:
    """Transformations come from the model where it has them, and else from the current data."""
    old = read(previous, spec=spec)
    series = {
        name: replace(item, code=panel._series[name].code)
        if name in panel._series and item.code == "1"
        else item
        for name, item in old._series.items()
    }
    return old, desk.conform(series, "The previous vintage")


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
        As for `forecast`. `end` cuts the current vintage only.
    """
    settings = {k: v for k, v in locals().items() if k not in ("data", "spec", "previous")}
    level = interval_level(level)
    with recorded_warnings() as notes:
        panel = read(data, spec=spec, transform=transform)
        series = cut_end(panel._series, end)
        if model is None or (isinstance(model, PTFA) and not hasattr(model, "_state")):
            if target is None:
                raise InputError("Name the target, or load a fitted model.")
            new = arrange(series, target, frequency, start)
            wanted, current = _wanted(new, period)
            desk = Desk.estimated(new, model, factors, exclude, outliers)
        else:
            desk = Desk.stored(model)
            if not isinstance(model, PTFA):
                kept = input_record(str(model), read_bytes(Path(model)))
                panel = replace(panel, _inputs=(*panel._inputs, kept))
            fixed = [
                name
                for name in ("factors", "frequency", "exclude", "start")
                if settings[name] is not None
            ]
            if fixed:
                warn(f"A fitted model is used as it is, so this had no effect: {listing(fixed)}.")
            new = desk.conform(series, "The data")
            names = [item.name for item in new.targets]
            if target is not None and as_list(target) != names:
                raise InputError(
                    f"The model's target is {listing(names)}, not {listing(as_list(target))}."
                )
            wanted, current = _wanted(new, period)
        own = new.targets[0].calendar
        final = max(*map(max, wanted), *(item.observed[-1] for item in new.targets))
        first, last = (
            new.grid.first,
            max(new.last, int(desk.calendar.ends(own, np.array([final]))[0])),
        )
        cells = [(j, ordinal) for j, ordinals in enumerate(wanted) for ordinal in ordinals]

        change = news = None
        if previous is not None:
            old_panel, old = _previous(previous, panel, desk, spec)
            news_.check_order(old, new)
            panel, last = (
                replace(
                    panel,
                    _inputs=panel._inputs
                    + tuple(i for i in old_panel._inputs if i not in panel._inputs),
                ),
                max(last, old.last),
            )
            change = news_.News(desk, old.between(first, last), new.between(first, last))
            news = pd.DataFrame(
                [row for j, t in cells for row in change.rows(t, j)], columns=news_.COLUMNS
            )
        new = new.between(first, last)
        found = change.after if change else desk.infer(new)

    table = pd.DataFrame(
        [predictive(found, new, t, j, level) for j, t in cells],
        columns=["mean", "std", "lower", "upper"],
    )
    table.insert(0, "target", [new.targets[j].name for j, _ in cells])
    table.insert(1, "period", own.index(np.array([t for _, t in cells])))
    if change:
        table["previous_mean"] = [predictive(change.before, new, t, j, level)[0] for j, t in cells]
    return Nowcast(
        nowcast=table.assign(units=[new.targets[j].transform.description for j, _ in cells]),
        news=news,
        news_groups=None if news is None else news_.by_group(news),
        model=desk.model,
        _history=new.frames(new.grid.values)[1],
        _current=own.index(np.array([current]))[0],
        **record(panel, notes, settings | {"level": level, "factors": desk.model.n_components_}),
    )
