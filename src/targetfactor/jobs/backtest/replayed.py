"""What a backtest's two kinds of replay, of one file and of vintages, have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from ...core.arrays import Array
from ...data.calendars import labels
from ...data.panel import Reading
from ...data.series import Series
from ...engines.plan import Plan
from ...errors import InputError, warn
from ...evaluation.origins import Answer, FailedOrigin, FinishedOrigin, Replay
from ...evaluation.rivals import Rival, read_rivals
from ..forecast.settings import BacktestSettings
from .origin import RECORDS, ForecastRow

_COLUMNS = [  # all that the table of forecasts has on its way to the results
    *(column.name for column in fields(ForecastRow)),
    *("actual", "vintage", "actual_vintage", "day", "code", "error", "baseline_error", "quantile"),
]


@dataclass(frozen=True)
class Replayed:
    """Past forecasts, ready to be scored. From vintages, each table has `vintage` and its `day`."""

    plan: Plan
    forecasts: pd.DataFrame  # of ForecastRow, with `actual`, in the order of their making
    events: pd.DataFrame  # of EventRow
    failures: pd.DataFrame  # of FailedFit
    rivals: list[Rival]
    reading: Reading
    series: list[Series]  # for the coverage table
    days: Array | None = None  # of all the vintages, if there are any


def rivals_for(plan: Plan, settings: BacktestSettings, reading: Reading) -> list[Rival]:
    """Read before the long run, which a faulty file would waste. Each is to name a column."""
    calendars = dict.fromkeys(plan.targets, plan.periods.answered)
    return read_rivals(settings.compare, calendars, [*_COLUMNS, *plan.forecasters], reading.options)


def run_origins(
    replay: Replay[Answer],
    origins: Sequence[int],
    plan: Plan,
    settings: BacktestSettings,
    *,
    cost_of_reading: int = 0,
    records: Sequence[type] = (),
) -> list[FinishedOrigin[Answer] | FailedOrigin]:
    """In pieces of a size that is worth keeping. A cost of 1 is that of one quick fit."""
    fits_per_origin = len(plan.targets) * len(plan.horizons) * len(plan.forecasters)
    cost_per_fit = 20 if any("ptfa" in name for name in plan.forecasters) else 1
    return replay.over(
        origins,
        settings,
        piece_size=max(1, min(24, 600 // (fits_per_origin + cost_of_reading))),
        heavy=len(origins) * (fits_per_origin * cost_per_fit + cost_of_reading) > 4000,
        records=(*RECORDS, *records),
    )


def _in_words(failure: Any) -> str:
    [origin] = labels([failure["origin"]])
    source = f"the vintage {failure['vintage']}" if "vintage" in failure else origin
    return f"{failure['model']} for {failure['target']} from {source}: {failure['reason']}"


def note_failures(failures: pd.DataFrame, *, any_succeeded: bool) -> None:
    if failures.empty:
        return
    example = _in_words(failures.iloc[0])
    if not any_succeeded:
        raise InputError(f"Every fit failed. The first was {example}")
    warn(f"{len(failures)} fits failed and have no forecast. The first was {example}")
