"""The table of the releases to watch, over all the models behind a nowcast."""

import numpy as np
import pandas as pd

from ...engines.joint_nowcast import JointNowcast
from ...engines.nowcast.upcoming import shares_removed
from ...engines.nowcasts import Nowcasts
from ...paths.joint import stacked

_MOST_PARTS = 12  # Of a total's parts, only so many of the least certain are looked at.


def _of_one_series(nowcasts: Nowcasts, name: str, period: int) -> pd.DataFrame:
    """Weigh the shares of variance that the dynamic model and any bridge equation would lose."""
    member, at = nowcasts.find(name, period)
    periods = nowcasts.modelled_answer(name, period).periods
    table = shares_removed(nowcasts.nowcaster, name, periods)
    weighted = nowcasts.weighted(name, period)
    table["share"] *= nowcasts.dynamic_weight(name, period)
    if weighted.bridge and (step := member.conversion.steps[at]) <= len(weighted.of_bridge):
        shares = table["series"].map(weighted.bridge.shares_removed(step)).fillna(0.0)
        table["share"] += weighted.of_bridge[step - 1] * shares
    return table


def _of_reconciled(joint: JointNowcast, name: str, period: int) -> list[pd.DataFrame]:
    """Weigh each series' own table by that series' share in the variance of the answer."""
    variances = {}
    for other, slopes in joint.slopes(name, period).items():
        if period in (own := joint.in_levels[other]).periods[other]:
            member, at = own.find(other, period)
            variances[other] = float(slopes[at] * member.quotes(joint.plan.level).std[at]) ** 2
    shares = (pd.Series(variances, dtype=float) / (sum(variances.values()) or 1)).nlargest(
        _MOST_PARTS
    )
    tables = ((_of_one_series(joint.in_levels[n], n, period), s) for n, s in shares.items())
    return [table.assign(share=share * table["share"]) for table, share in tables]


def upcoming_releases(joint: JointNowcast, name: str, period: int) -> pd.DataFrame:
    """Return how far each predictor's next value alone would narrow one nowcast."""
    tables = _of_reconciled(joint, name, period)
    table = stacked(tables or [_of_one_series(joint.by_name[name], name, period)])
    table = table.groupby(["series", "group", "reference"], as_index=False, sort=False).sum()
    member, at = joint.find(name, period)
    left = np.sqrt(1 - table.pop("share").to_numpy(dtype=float).clip(0.0, 1.0))
    table = table.assign(
        narrowing=1 - left, std_after=member.quotes(joint.plan.level).std[at] * left
    )
    keys = member.keys.loc[[at], ["target", "period"]]
    return keys.merge(table.iloc[np.argsort(left, kind="stable")], "cross")
