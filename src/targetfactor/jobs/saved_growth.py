"""Restating a saved round's growth rates, so that they span the same periods as today's.

Growth runs from the latest published level. Once another period is out, the earlier round's figure
for that period is taken out of its figures for the later ones.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..data.calendars import Calendar, labels
from ..errors import warn
from ..io.saved_runs import SavedRun
from ..paths.units import Periods

_PARTS = ["unconditional", "assumptions", "judgement"]


def _base_of(run: SavedRun, rows: pd.DataFrame, calendar: Calendar) -> int:
    """Return the period that a round's growth of one target ran from."""
    name = rows["target"].iloc[0]
    own = run.calendars[name]
    latest = int(own.ordinals(np.array([run.last_days[name]]))[0])
    if "origin" in rows:  # A forecast's coverage table also has what a publication lag hides.
        [lag] = [
            row.get("publication_lag")
            for row in run.record["specification"]
            if row["series"] == name
        ]
        origin = int(own.ordinals(np.array([rows["data_end"].iloc[0]]))[0])
        if latest >= origin or run.settings.get("end"):
            latest = min(latest, origin - int(lag or 0))
    return Periods(own, calendar).last_ended(latest)


def _restated(parts: pd.DataFrame, old: int, new: int) -> pd.DataFrame:
    """Restate the parts that add up to growth since the period `old`, as parts of that since `new`.

    The index has the periods. Each part keeps its share of the change in the log of the level.
    """
    growth = parts.sum(axis=1) / 100
    spans = parts.index.to_numpy() - old
    in_logs = parts.mul((np.log1p(growth) / growth).fillna(1.0) * spans, axis=0)
    later = in_logs[in_logs.index > new]
    later = (later - in_logs.loc[new]).div(later.index.to_numpy() - new, axis=0)
    rate = later.sum(axis=1) / 100
    return later.mul((np.expm1(rate) / rate).fillna(1.0), axis=0)


def with_growth_from(
    base: int,
    calendar: Calendar,
    run: SavedRun,
    rows: pd.DataFrame,
    drivers: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return one target's saved answers and drivers, with growth measured from the period `base`.

    Both tables have each period's `ordinal`. Answers that cannot be restated are left out.
    """
    old, is_later = _base_of(run, rows, calendar), rows["ordinal"] > base
    if old >= base or not is_later.any():
        return rows, drivers
    if base not in set(rows["ordinal"]):
        [since], name = labels(calendar.index(np.array([base]))), rows["target"].iloc[0]
        warn(
            f"Today's growth of {name} runs from {since}, for which the previous round has no "
            "figure. So its growth over the same periods is not known.",
            code="not-in-previous-round",
            remedy="Give that round's data as previous, or ask each round for every horizon.",
        )
        return rows[~is_later], None if drivers is None else drivers[drivers["ordinal"] <= base]
    parts = _restated(rows.set_index("ordinal")[_PARTS], old, base)
    rows = _updated(rows, ["ordinal"], parts.assign(mean=parts.sum(axis=1)))
    if drivers is not None:
        wide = drivers.pivot(index="ordinal", columns="series", values="contribution").fillna(0.0)
        long = _restated(wide, old, base).melt(value_name="contribution", ignore_index=False)
        drivers = _updated(drivers, ["ordinal", "series"], long.set_index("series", append=True))
    return rows, drivers


def _updated(table: pd.DataFrame, keys: Sequence[str], values: pd.DataFrame) -> pd.DataFrame:
    """Return the table with these values in the rows whose keys are in their index."""
    keyed = table.astype(dict.fromkeys(values.columns, float)).set_index(list(keys))
    keyed.update(values)
    return keyed.reset_index()
