"""Forecasts from the latest origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..data.calendars import labels
from ..data.transforms import shifted
from ..errors import InputError, warn
from ..io.sources import read
from ..notes import recording
from .forecasters import resolve
from .result import Result, quoted, record
from .study import Study, check_window, prepare


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Forecast(Result):
    """`forecasts` has target, origin, period, horizon, mean, std, lower, upper and units."""

    _kind: ClassVar[str] = "forecast"
    forecasts: pd.DataFrame
    _history: pd.DataFrame
    _df: list[float]

    def _headline(self) -> list[str]:
        furthest = self.forecasts[self.forecasts["horizon"] == self.forecasts["horizon"].max()]
        link = "through" if self.settings["units"] == "growth" else "in"
        level = self.settings["level"]
        return [quoted(row, row.units, level, link) for row in furthest.itertuples()]

    def _shown(self) -> dict[str, pd.DataFrame]:
        return {"Forecasts": self.forecasts.drop(columns="units")}


def _history(study: Study) -> pd.DataFrame:
    """Each target's past, in the units of its forecasts."""
    per_year, columns = study.grid.calendar.per_year, {}
    for target in study.targets:
        values = target.transformed if study.units == "transformed" else target.raw
        if study.units == "growth":
            steps = max(study.horizons)
            with np.errstate(all="ignore"):
                values = 100 * ((values / shifted(values, steps)) ** (per_year / steps) - 1)
        columns[target.series.name] = values
    return pd.DataFrame(columns, study.grid.index).iloc[study.start :]


def _note_ragged_targets(study: Study) -> None:
    for target in study.targets:
        last = np.flatnonzero(~np.isnan(target.raw[: study.last + 1 - target.series.lag]))[-1]
        if last < study.last:
            latest, origin = labels(study.periods([last, study.last]))
            growth = " Its growth is measured from there." if study.units == "growth" else ""
            name, lag = target.series.name, target.series.lag
            why = f" under its publication lag of {lag}" if lag else ""
            warn(f"{name} ends in {latest}{why}, before the origin {origin}.{growth}")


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
        Whether to set aside training values over 10 interquartile ranges from their median.
    start, end
        Periods that cut the sample, after the transformations.
    """
    settings = {k: v for k, v in locals().items() if k not in ("data", "spec")}
    with recording() as notes:
        models = resolve([model])
        panel = read(data, spec=spec, transform=transform)
        study = prepare(dict(panel._series), models, settings)
        check_window(study)
        log = study.run(range(study.last, study.last + 1))
        for _, name, _, horizon, why in log.failures:
            raise InputError(f"Cannot forecast {name} at horizon {horizon}: {why}")
        study.report(log)
        _note_ragged_targets(study)
    table = study.table(log.rows)
    words = {"level": "level", "growth": "% growth, annualised"}.get(units)
    described = {t.series.name: words or t.series.transform.description for t in study.targets}
    return Forecast(
        forecasts=table.loc[:, "target":"upper"].assign(units=table["target"].map(described)),
        _history=_history(study),
        _df=table["df"].tolist(),
        **record(panel, notes, settings | {"level": study.level}),
    )
