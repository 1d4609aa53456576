"""Forecasts from the latest origin."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import interval_level
from ..data.calendars import labels
from ..data.dataset import Dataset
from ..data.known import ended_by
from ..data.transforms import shifted
from ..errors import InputError, warn
from ..evaluation.origins import FailedOrigin
from ..notes import recording
from ..report.provenance import provenance
from .forecasters import resolve
from .origin import replay_of
from .outcomes import Target, annualised_growth, delay_of
from .plan import Plan, latest_targets, make_plan, require_full_window, targets_of, whole_dataset
from .records import ForecastRow, as_table, note_what_happened
from .results import Forecast
from .settings import ForecastSettings

_COLUMNS = ["target", "origin", "period", "horizon", "mean", "std", "lower", "upper"]


def forecast(
    data: Any,
    target: str | Sequence[str],
    horizons: int | Sequence[int] = 1,
    *,
    model: Any = "auto",
    factors: int | str | None = None,
    lags: int | None = None,
    window: int | None = None,
    level: float = 0.9,
    units: str = "transformed",
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | None = None,
) -> Forecast:
    """Forecast each target directly, at each horizon, from the last period with any data.

    Parameters
    ----------
    data, spec, transform
        As for `read`. Every series is a predictor, the targets included.
    target, horizons
        One or several. Horizons count the targets' own periods from the origin.
    model
        "auto", "ptfa", "ptfa-sv", "ptfa-dfm", a benchmark's name, or a scikit-learn regressor.
    factors, lags
        The numbers of factors and of the target's own lags; by default each model chooses.
        With factors="auto" the PTFA models cross-validate.
    window
        How many of the latest training pairs to use; by default all.
    level
        The probability of the interval.
    units
        "transformed", "level", or "growth": compound annualised per cent over the horizon.
    outliers
        Whether to set aside rare training values over 10 interquartile ranges from their median.
    start, end
        Periods that cut the sample. `end` also hides what was not yet published by then.
    """
    settings = ForecastSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        target=target,
        horizons=horizons,
        factors=factors,
        lags=lags,
        window=window,
        level=interval_level(level),
        units=units,
        outliers=outliers,
        model=model,
    )
    return run_forecast(settings)


def run_forecast(settings: ForecastSettings) -> Forecast:
    with recording() as notes:
        forecasters = resolve([settings.model])
        reading = settings.read()
        happened = ended_by(reading.series, settings.end)
        plan = make_plan(settings, forecasters, happened)
        whole = whole_dataset(plan, happened)
        replay = replay_of(plan, reading.series, settings.end)
        targets = latest_targets(plan, replay.known_at(plan.last))
        require_full_window(plan, targets)

        run = replay.at(plan.last)
        if isinstance(run, FailedOrigin):
            raise InputError(run.reason)
        if run.answer.failures:
            failed = run.answer.failures[0]
            raise InputError(
                f"Cannot forecast {failed.target} at horizon {failed.horizon}: {failed.reason}"
            )
        note_what_happened([run], plan.calendar)
        _note_late_targets(plan, targets)

    table = as_table(run.answer.rows, ForecastRow, plan.calendar)
    units = {target.series.name: _units_in_words(target, plan.units) for target in targets}
    return Forecast(
        forecasts=table[_COLUMNS].assign(units=table["target"].map(units)),
        _past=_past(plan, whole),
        _df=table["df"].tolist(),
        **provenance(settings, reading, happened.values(), notes),
    )


def _units_in_words(target: Target, units: str) -> str:
    if units == "transformed":
        return target.series.transform.description
    return "level" if units == "level" else "% growth, annualised"


def _past(plan: Plan, whole: Dataset) -> pd.DataFrame:
    """Each target's past, in the units of its forecasts."""
    columns = {}
    for target in targets_of(whole):
        values = target.transformed if plan.units == "transformed" else target.raw
        if plan.units == "growth":
            steps = max(plan.horizons)
            with np.errstate(all="ignore"):
                base = shifted(values, steps)
                values = annualised_growth(values, base, steps, plan.calendar.per_year)
        columns[target.series.name] = values
    return pd.DataFrame(columns, whole.grid.index).iloc[plan.start :]


def _note_late_targets(plan: Plan, targets: list[Target]) -> None:
    for target in targets:
        if delay := delay_of(target.raw):
            latest, origin = labels(plan.calendar.index(np.array([plan.last - delay, plan.last])))
            name, lag = target.series.name, target.series.lag
            why = f" under its publication lag of {lag}" if lag else ""
            growth = " Its growth is measured from there." if plan.units == "growth" else ""
            warn(f"{name} ends in {latest}{why}, before the origin {origin}.{growth}")
