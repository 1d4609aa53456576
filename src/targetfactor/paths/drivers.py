"""Totals and changes of the tables of drivers and of news."""

import pandas as pd

from .path import MEAN, OWN_PAST

OWN_AND_MEAN, UNGROUPED = "(own past and mean)", "Ungrouped"
_KEYS = ["target", "period", "horizon"]


def by_group(table: pd.DataFrame, column: str = "contribution") -> pd.DataFrame:
    """Return each group's total of a column, for each answer and, if there are any, vintage."""
    keys = [key for key in (*_KEYS, "group") if key in table]
    vintage = ["vintage"] if "vintage" in table else []
    named = table.assign(group=table["group"].replace("", UNGROUPED))
    totals = named.groupby(keys + vintage, as_index=False, sort=False)[[column]].sum()
    return totals[[*keys, column, *vintage]]


def with_own_netted(changes: pd.DataFrame) -> pd.DataFrame:
    """Merge the rows of the own past and the mean, as drift turns into own past once published."""
    table = changes.copy()
    table.loc[table["series"].isin([OWN_PAST, MEAN]), ["series", "group"]] = OWN_AND_MEAN
    keys = [*_KEYS, "series", "group"]
    return table.groupby(keys, as_index=False, sort=False)["contribution"].sum()


def change_table(drivers: pd.DataFrame, previous: pd.DataFrame) -> pd.DataFrame:
    """Return each driver's contribution to the change. One that a round lacks is zero there."""
    keys = ["target", "period", "series"]
    now = drivers.rename(columns={"contribution": "current"})
    before = previous.drop(columns="horizon").rename(columns={"contribution": "previous"})
    table = now.drop(columns="horizon").merge(before, "outer", on=keys, suffixes=("", "_before"))
    table = table.fillna({"current": 0.0, "previous": 0.0, "group": table["group_before"]})
    table["contribution"] = table["current"] - table["previous"]
    table = table.sort_values("contribution", key=lambda change: -change.abs(), kind="stable")
    table = drivers[_KEYS].drop_duplicates().merge(table, on=["target", "period"])
    return table[[*_KEYS, "series", "group", "contribution", "previous", "current"]]
