"""Other people's forecasts, set beside ours without giving either side later information.

A forecast with a date goes with the origin in whose period it was made, and the last one of that
period counts. So it is never later than ours, and never staler than one origin. One with only a
step or a horizon goes with the same of ours. One with neither goes with all of them, and is noted.
An earlier round goes with the first of our answers at its origin whose data reaches as far.

A track record with an origin at each vintage takes the latest forecast that was out by that day.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.calendars import Calendar, labels
from ..errors import InputError, counted, listing, warn
from ..io.rival_tables import LAYOUT, RivalTable, read_rival, read_rounds
from ..io.saved_runs import Wanted, folders_among
from ..io.sources import shared_dialect
from .past import origins_by

_FAR_OFF = 5  # Forecasts so many standard deviations from ours are probably in other units.
_STALE_DAYS = 31  # An older forecast has missed a whole round of monthly releases.


def _last_of_each_origin(theirs: pd.DataFrame, origins: Calendar) -> pd.DataFrame:
    """Give each forecast its origin, and keep the last. None predates the vintage it names."""
    made = np.fmax(*(theirs[key].to_numpy().astype("datetime64[D]") for key in ("made", "vintage")))
    in_order = theirs.assign(origin=origins_by(origins, made)).iloc[made.argsort(kind="stable")]
    return in_order.drop_duplicates(["target", "period", "origin"], keep="last")


@dataclass(frozen=True)
class Rival:
    """One other forecaster's forecasts."""

    name: str
    record: dict[str, str]  # its file's name and SHA-256
    forecasts: pd.DataFrame  # target, period (an ordinal), value, made, step and horizon
    rounds: tuple[dict[str, str], ...] = ()  # the records of the rounds that it is taken from

    def __post_init__(self) -> None:
        self._refuse_repeats(["target", "period", "made", "step", "horizon"])

    def _timing(self, ours: pd.DataFrame) -> str | None:
        """Return the column that says when its forecasts were made, if any does."""
        stated = [key for key in ("made", "step", "horizon") if self.forecasts[key].notna().any()]
        usable = [key for key in stated if key == "made" or key in ours]
        if stated and not usable:
            other = "step" if "step" in ours else "horizon"
            raise InputError(
                f"{self.record['name']} has a {stated[0]} for each forecast, and this job goes by "
                f"{other}. Give it a column {other}, or a column made with each forecast's day."
            )
        return usable[0] if usable else None

    def require_days(self) -> None:
        """Refuse forecasts that are timed by a step or a horizon alone, or twice on one day."""
        stated = self.forecasts[["made", "step", "horizon"]].notna().any()
        if stated.any() and not stated["made"]:
            raise InputError(
                f"{self.record['name']} has a {stated.idxmax()} for each forecast, which does not "
                "say in which week it was made. Give it a column made with each forecast's day."
            )
        self._refuse_repeats(["target", "period", "made"])

    def _refuse_repeats(self, keys: list[str]) -> None:
        if count := int(self.forecasts.duplicated(keys).sum()):
            raise InputError(
                f"{self.record['name']}: {self.name} has {counted(count, 'further forecast')} for "
                f"a period that it has already given. Tell them apart, or keep one. {LAYOUT}"
            )

    def beside(self, ours: pd.DataFrame, origins: Calendar) -> Array:
        """Return its forecast for each of our rows, or NaN.

        `ours` has target, period and origin, the last two as ordinals, and a step or a horizon. It
        may have vintage_day, if our data can be older than its origin's last day; and our mean and
        std, to check its units by.
        """
        theirs, timing = self.forecasts, self._timing(ours)
        keys = ["target", "period", *([timing] if timing else [])]
        self._refuse_repeats(keys)
        if timing == "made":
            theirs, keys = _last_of_each_origin(theirs, origins), ["target", "period", "origin"]
        paired = theirs.set_index(keys).reindex(pd.MultiIndex.from_frame(ours[keys]))
        values = paired["value"].to_numpy(dtype=float)
        self._note_pairing(timing, values, "step" if "step" in ours else "horizon")
        if timing == "made" and "vintage_day" in ours:
            self._note_later(paired, ours["vintage_day"].to_numpy())
        if "std" in ours:
            self._note_far_off(ours.assign(theirs=values).dropna(subset="theirs"))
        return values

    def _note_far_off(self, pairs: pd.DataFrame) -> None:
        is_far = (pairs["theirs"] - pairs["mean"]).abs() > _FAR_OFF * pairs["std"]
        shares = is_far.groupby(pairs["target"]).mean()
        if targets := list(shares.index[shares > 0.5]):
            warn(
                f"{self.name} in {self.record['name']} is mostly over {_FAR_OFF} standard "
                f"deviations from our forecasts of {listing(targets)}.",
                code="rival-far-off",
                remedy="Check that the units agree.",
            )

    def _note_later(self, paired: pd.DataFrame, our_days: Array) -> None:
        their_days = paired["vintage"].fillna(paired["made"]).to_numpy()
        if count := int((their_days > our_days).sum()):
            warn(
                f"{self.name} in {self.record['name']} has {counted(count, 'forecast')} made in "
                "our origin's period but after our vintage, and so may know more than ours did.",
                code="rival-later",
            )

    def _note_pairing(self, timing: str | None, values: Array, by: str) -> None:
        where = f"{self.name} in {self.record['name']}"
        if np.isnan(values).all():
            when = {"made": ", made in the period of one of our origins", None: ""}
            warn(
                f"{where} has no forecast of our periods{when.get(timing, f' at our {by}s')}.",
                code="rival-unpaired",
            )
        elif timing is None:
            warn(
                f"{where} does not say when its forecasts were made, so each is set beside ours at "
                f"every {by}, and may know more than ours did.",
                code="rival-undated",
                remedy="A column made would settle that.",
            )
        elif timing != "made":
            warn(
                f"{where} was matched by its {timing}, as it has no dates that say what it knew.",
                code="rival-by-step",
            )


def _with_targets(table: RivalTable, targets: Collection[str]) -> pd.DataFrame:
    """Return its rows for our targets. A column that is named as a target holds forecasts of it."""
    rows, where = table.forecasts.copy(), table.record["name"]
    is_named_so = (rows["target"] == "") & rows["name"].isin(list(targets))
    rows.loc[is_named_so, "target"] = rows.loc[is_named_so, "name"]
    rows.loc[is_named_so, "name"] = ""
    if (rows["target"] == "").all() and len(targets) > 1:
        raise InputError(
            f"{where} does not say which of {listing(targets)} it forecasts. Give it a column "
            "target, or name its columns as the targets."
        )
    if not is_named_so.any() and len(targets) == 1:
        rows["target"] = rows["target"].replace("", next(iter(targets)))
    is_ours = rows["target"].isin(list(targets))
    others = listing(rows["target"].where(rows["target"] != "", rows["name"])[~is_ours].unique())
    if not is_ours.any():
        raise InputError(
            f"{where} forecasts {others}, not {listing(targets)}. Correct its column target."
        )
    if others:
        warn(f"{where}: did not use the forecasts of {others}.", code="rival-unused")
    return rows[is_ours]


def _with_ordinals(rows: pd.DataFrame, where: str, calendar: Calendar) -> pd.DataFrame:
    """Number one target's periods. A day or a month may stand for the quarter that holds it."""
    days = rows["period"].to_numpy().astype("datetime64[D]")
    periods, target = calendar.ordinals(days), rows["target"].iloc[0]
    is_slower = any(Calendar(kind).per_year < calendar.per_year for kind in set(rows["kind"]))
    distinct = pd.Series(days).groupby([rows["name"].to_numpy(), periods]).nunique()
    if is_slower or distinct.max() > 1:
        [example] = labels(calendar.index(periods[:1]))
        raise InputError(
            f"{where}: its periods are not {calendar.name}, as those of {target} are here. Date "
            f"each forecast by the period that it is of, as {example}. {LAYOUT}"
        )
    return rows.assign(period=periods)


def read_rivals(
    compare: Any,
    wanted: Wanted,
    taken: Collection[str] = (),
    options: Mapping[str, Any] | None = None,
    command: str = "forecast",
) -> list[Rival]:
    """Read the option `compare`: none, one or several files, DataFrames or folders of rounds.

    No rival gets a name that is `taken`. `options` are those that the job's data was read with, and
    `command` is the one that the job replays.
    """
    items = compare if isinstance(compare, list | tuple) else [] if compare is None else [compare]
    dialect = shared_dialect(options or {})
    calendars = {name: calendar for name, (_, calendar) in wanted.items()}
    numbered = [(item, n) for n, item in enumerate(items, 1) if not folders_among(item)]
    tables = [(n, read_rival(item, n, dialect)) for item, n in numbered]
    if folders := folders_among(items):
        tables.insert(0, (0, read_rounds(folders, wanted, command)))
    rivals: list[Rival] = []
    for number, table in tables:
        where = table.record["name"]
        by_target = _with_targets(table, calendars).groupby("target", sort=False)
        rows = pd.concat(_with_ordinals(own, where, calendars[name]) for name, own in by_target)
        for given, own in rows.groupby("name", sort=False):
            choices = [f"{place} {given}".strip() for place in ("", table.stem, where, number)]
            used = {"", *taken, *(rival.name for rival in rivals)}
            name = next(choice for choice in choices if choice not in used)
            forecasts = own.drop(columns=["name", "kind"])
            rivals.append(Rival(name, table.record, forecasts, table.rounds))
    return rivals


def records_of(rivals: Sequence[Rival]) -> list[dict[str, str]]:
    """Return the record of each of their files and rounds, once."""
    records = (record for rival in rivals for record in rival.rounds or [rival.record])
    return list({record["name"]: record for record in records}.values())


def _on_vintage_days(rival: Rival, days: Array) -> Rival:
    """Move each forecast to the first vintage that is no earlier. The last one there counts.

    Before the first vintage, forecasts may be as stale as the usual wait between two.
    """
    theirs = rival.forecasts
    made = theirs["vintage"].fillna(theirs["made"]).to_numpy().astype("datetime64[D]")
    wait = np.median(np.diff(days).astype(int)) if len(days) > 1 else np.inf
    is_within = ((days[0] - made).astype(int) < wait) & (made <= days[-1])
    if not is_within.any():  # it has no dates, or none that can be paired
        return replace(rival, forecasts=theirs.assign(made=made))
    theirs = theirs.assign(made=made)[is_within]
    theirs = theirs.assign(day=days[np.searchsorted(days, made[is_within])])
    latest = theirs.groupby(["target", "period", "day"])["made"].transform("max")
    return replace(rival, forecasts=theirs.assign(made=theirs["day"])[theirs["made"] == latest])


def _standing_on(rival: Rival, ours: pd.DataFrame) -> Rival:
    """Date anew, by each of our days, the latest of its forecasts that was out by then."""
    theirs, keys = rival.forecasts, ["target", "period"]
    made, vintage = (theirs[key].to_numpy().astype("datetime64[D]") for key in ("made", "vintage"))
    # Another run knew no more than its vintage, whenever its origin ended.
    out = np.where(theirs["is_origin"] & ~np.isnat(vintage), vintage, np.fmax(made, vintage))
    pairs = ours[[*keys, "day"]].merge(theirs.assign(out=out.astype(int)), on=keys)
    pairs = pairs[pairs["out"] <= pairs["day"]].sort_values(["out", "made"])
    if pairs.empty:
        return replace(rival, forecasts=theirs.assign(made=np.fmax(made, vintage)))
    pairs = pairs.drop_duplicates([*keys, "day"], keep="last")
    if count := int((pairs["day"] - pairs["out"] > _STALE_DAYS).sum()):
        warn(
            f"At {counted(count, 'nowcast')} of ours, the latest forecast of {rival.name} in "
            f"{rival.record['name']} was over {_STALE_DAYS} days old, which favours ours.",
            code="rival-stale",
        )
    days = pairs["day"].to_numpy().astype("datetime64[D]")
    return replace(rival, forecasts=pairs.assign(made=days, vintage=days))


def with_standing_rivals(
    table: pd.DataFrame, rivals: Sequence[Rival], calendar: Calendar
) -> pd.DataFrame:
    """Return answers whose origins are days, with each rival's forecast as it stood on that day.

    A round says only in which period of `calendar` its data ends. It goes with the last of our
    answers whose data ends there, which is the only one that cannot be earlier than the round.
    """
    columns = {}
    for rival in rivals:
        if rival.rounds:
            last = table.drop_duplicates(["target", "period", "data_end"], keep="last")
            columns[rival.name] = with_rivals(last, [rival], calendar)[rival.name]
            continue
        rival.require_days()
        is_dated = rival.forecasts["made"].notna().any()
        standing = _standing_on(rival, table) if is_dated else rival
        columns[rival.name] = standing.beside(table, Calendar("D"))
    return pd.concat([table, pd.DataFrame(columns, table.index)], axis=1)


def with_rivals(
    table: pd.DataFrame, rivals: Sequence[Rival], origins: Calendar, vintages: Array | None = None
) -> pd.DataFrame:
    """Return a replay's answers with a column for each rival.

    If our answers were made on each of the days `vintages`, dated forecasts are paired by day.
    Rounds are paired by the table's `data_end`, the last day of the data behind each answer.
    """
    columns = {}
    for rival in rivals:
        theirs = rival.forecasts
        if rival.rounds:
            ends = table["data_end"].to_numpy().astype("datetime64[D]")
            made = theirs["made"].to_numpy().astype("datetime64[D]")
            theirs = theirs[np.isin(origins_by(origins, made), origins_by(origins, ends))]
            by_end = table.assign(origin=table["data_end"]).drop(
                columns="vintage_day", errors="ignore"
            )
            moved = _on_vintage_days(replace(rival, forecasts=theirs), np.unique(ends))
            columns[rival.name] = moved.beside(by_end, Calendar("D"))
        elif vintages is None or (theirs["is_origin"].all() and theirs["vintage"].isna().all()):
            columns[rival.name] = rival.beside(table, origins)
        else:
            by_day = table.assign(origin=table["day"])
            columns[rival.name] = _on_vintage_days(rival, vintages).beside(by_day, Calendar("D"))
    return pd.concat([table, pd.DataFrame(columns, table.index)], axis=1)
