"""Nowcasts of a slow target from faster series, and the news that moved them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import as_list, interval_level
from ..core.threads import one_thread
from ..data import cleaning
from ..data.calendars import labels
from ..data.dataset import Dataset
from ..data.known import SeriesByName, known_at
from ..data.panel import Reading, on_grid
from ..errors import InputError, listing, warn
from ..files import read_bytes
from ..io.sources import input_record
from ..models.inference import Inference
from ..models.ptfa import PTFA, is_fitted, load
from ..notes import recording
from ..report.provenance import provenance
from .estimation import Estimation, as_modelled, dataset_for, with_units_settled
from .model import NowcastModel
from .news import News, by_group, require_order
from .periods import Wanted, last_row_needed, periods_for
from .results import Nowcast
from .settings import NowcastSettings
from .units import as_answered


def nowcast(
    data: Any,
    target: str | Sequence[str] | None = None,
    *,
    period: Any = None,
    previous: Any = None,
    factors: int | str | None = None,
    model: PTFA | str | os.PathLike[str] | None = None,
    blocks: bool = False,
    frequency: str | None = None,
    exclude: str | Sequence[str] | None = None,
    level: float = 0.9,
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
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
    blocks
        Give each block of the specification a factor. Unless there is a `model`, each series
        then has AR(1) noise with a variance of its own, as in Bańbura and Modugno (2014).
    frequency
        What to average faster series to: "W", "M", "Q", or "native" for none.
    exclude
        Spans such as "2020-03:2020-12" to leave out of estimation. The nowcast still sees them.
    level, outliers, start, end
        As for `forecast`. `end` cuts both vintages, and applies the publication lags of `spec`.
    """
    settings = NowcastSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        target=target,
        factors=factors,
        model=model,
        blocks=blocks,
        frequency=frequency,
        exclude=exclude,
        level=interval_level(level),
        outliers=outliers,
        period=period,
        previous=previous,
    )
    return run_nowcast(settings)


def run_nowcast(settings: NowcastSettings) -> Nowcast:
    with recording() as notes:
        reading = settings.read()
        known = known_at(reading.series, settings.end)
        if _is_to_be_estimated(settings):
            dataset = dataset_for(with_units_settled(known, settings, known), settings)
            wanted, headline = periods_for(dataset, settings.period)
            model = Estimation.of(settings).fit(dataset)
            excluded = dataset.cells_within(settings.exclude)
            cleaning.note_conditioning(dataset, model.rule, among=excluded)
        else:
            model, reading = _given_model(settings.model, reading)
            dataset = _dataset_for_given(model, known, settings)
            wanted, headline = periods_for(dataset, settings.period)
        first, last = dataset.first, last_row_needed(dataset, [each.period for each in wanted])

        old = None
        if settings.previous is not None:
            previous = replace(settings, data=settings.previous, transform=None).read()
            reading = reading.with_inputs(previous.inputs)
            settings = replace(settings, previous=list(previous.sources))
            old = _previous_dataset(model, previous, reading, settings.end)
            require_order(old, dataset)
            last = max(last, old.last)
        dataset = dataset.between(first, last)

        with one_thread():
            news = None if old is None else News(model, old.between(first, last), dataset)
            inference = news.after if news else model.infer(dataset)
            table = _table(model, inference, dataset, wanted, settings.level, news)
            news_table = news.table(wanted) if news else None

    settings = replace(settings, factors=model.estimator.n_components_)
    return Nowcast(
        nowcast=table,
        news=news_table,
        news_groups=None if news_table is None else by_group(news_table),
        model=model.estimator,
        _past=_past(dataset),
        _current=dataset.targets[0].calendar.index(np.array([headline]))[0],
        **provenance(settings, reading, as_modelled(known, dataset), notes),
    )


def _is_to_be_estimated(settings: NowcastSettings) -> bool:
    model = settings.model
    is_template = model is None or (isinstance(model, PTFA) and not is_fitted(model))
    if is_template and settings.target is None:
        raise InputError("Name the target, or load a fitted model.")
    return is_template


def _given_model(
    given: PTFA | str | os.PathLike[str], reading: Reading
) -> tuple[NowcastModel, Reading]:
    """A fitted estimator or its file, and the reading with that file among its inputs."""
    if isinstance(given, PTFA):
        return NowcastModel.of(given), reading
    model = NowcastModel.of(load(given))
    return model, reading.with_inputs([input_record(str(given), read_bytes(Path(given)))])


def _dataset_for_given(
    model: NowcastModel, known: SeriesByName, settings: NowcastSettings
) -> Dataset:
    """The data as an already fitted model takes it."""
    options = "factors", "frequency", "exclude", "start"
    unused = [name for name in options if getattr(settings, name) is not None]
    if settings.blocks and model.estimator.blocks is None:
        unused.append("blocks")
    if unused:
        warn(f"A fitted model is used as it is, so this had no effect: {listing(unused)}.")
    dataset = model.dataset(known, "The data")
    if settings.target is not None and (asked := as_list(settings.target)) != model.targets:
        raise InputError(f"The model's target is {listing(model.targets)}, not {listing(asked)}.")
    cleaning.note_conditioning(dataset, model.rule)
    if model.last_estimated > dataset.last:
        [last] = labels(model.calendar.index(np.array([model.last_estimated])))
        warn(f"The model was estimated on later data, to {last}, so this nowcast has hindsight.")
    return dataset


def _previous_dataset(
    model: NowcastModel, previous: Reading, current: Reading, end: Any
) -> Dataset:
    """Transformations come from the model where it has them, and else from the current data."""
    known = dict(known_at(previous.series, end))
    for name, item in known.items():
        if not item.is_stated and name in current.series:
            now = current.series[name]
            known[name] = item.but(code=now.code, is_stated=now.is_stated)
    return model.dataset(known, "The previous vintage")


def _table(
    model: NowcastModel,
    inference: Inference,
    dataset: Dataset,
    wanted: list[Wanted],
    level: float,
    news: News | None,
) -> pd.DataFrame:
    rows = []
    for each in wanted:
        series = as_answered(dataset, each.target)
        row = {"target": series.name, "period": series.calendar.index(np.array([each.period]))[0]}
        row |= model.interval(inference, dataset, each, level)._asdict()
        if news:
            row["previous_mean"] = news.previous_mean(each)
        rows.append(row | {"units": series.transform.description})
    return pd.DataFrame(rows)


def _past(dataset: Dataset) -> pd.DataFrame:
    """The targets, in the units of their nowcasts."""
    targets = [as_answered(dataset, j) for j in range(dataset.n_targets)]
    first, last = targets[0].calendar.holding(
        dataset.calendar, np.array([dataset.first, dataset.last])
    )
    return on_grid(targets, targets[0].calendar, first, last).frame()
