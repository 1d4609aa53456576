"""The table of the slow targets' paths at the model's frequency."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...data.series import Series, on_periods
from ...data.totals import Breakdown, names_in
from ...engines.joint_nowcast import JointNowcast
from ...engines.nowcast.monthly_path import monthly_path
from ...paths.joint import stacked
from ...paths.totals.projection import Firmness, Projection
from ...paths.units import looks_like_a_rate


def _path_of(joint: JointNowcast, name: str) -> Series:
    """Return one target's path at the model's frequency, through its last nowcast."""
    own = joint.by_name[name]
    target, last = own.target(name), max(own.periods[name])
    levels = joint.levels(name).through(max(last, target.latest_period))
    is_summed = any(name in group.levels for group in joint.path.groups)
    if looks_like_a_rate(target) and not is_summed:
        levels = levels.but(weights=own.dataset.targets[own.nowcaster.position(name)].weights)
    weighted = own.weighted(name, last)
    indicators = weighted.bridge.indicator_levels if weighted.bridge else []
    path = monthly_path(own.nowcaster, levels, indicators)
    return path if levels.weights else _within(path, levels, *weighted.path.scale.bounds)


def _within(path: Series, slow: Series, lower: float, upper: float) -> Series:
    """Flatten the path in any slow period in which it passes a bound. Its average stays."""
    values, periods = pd.Series(path.values), slow.calendar.holding(path.calendar, path.ordinals)
    means = values.groupby(periods).transform("mean")
    shares = ((values.clip(lower, upper) - means) / (values - means)).clip(0.0, 1.0).fillna(1.0)
    shares = shares.groupby(periods).transform("min")
    return path.but(values=(means + shares * (values - means)).to_numpy())


def _adding_up(
    paths: Mapping[str, Series], breakdowns: Sequence[Breakdown], slow: Series
) -> dict[str, Series]:
    """Make the paths of totals and of their parts move together within each slow period."""
    own = [paths[name] for name in names_in(breakdowns)]
    first, last = max(s.first for s in own), min(s.first + len(s.values) - 1 for s in own)
    values = pd.DataFrame(on_periods(own, first, last), columns=names_in(breakdowns))
    within = slow.calendar.holding(own[0].calendar, np.arange(first, last + 1))
    moves = values - values.groupby(within).transform("mean")
    constraints = pd.DataFrame(
        [dict(zip(b.names, b.signed_weights, strict=True)) for b in breakdowns]
    )
    balance = Projection.of(
        constraints.reindex(columns=values.columns).fillna(0.0).to_numpy(),
        moves.std().to_numpy()[:, None] + 1e-100,
        np.full((len(own), 1), Firmness.FORECAST),
        np.zeros((len(own), 1)),
    )
    levels = (values - moves).to_numpy().T + balance(moves.to_numpy().T[:, None])[:, 0]
    pairs = zip(own, levels, strict=True)
    return {
        s.name: s.but(values=np.r_[s.values[: first - s.first], x, s.values[last + 1 - s.first :]])
        for s, x in pairs
    }


def monthly_paths(joints: Mapping[str, JointNowcast]) -> pd.DataFrame | None:
    """Return each slow target's level in the model's own periods. A binary target has none."""
    targets = {name: joint.by_name[name].target(name) for name, joint in joints.items()}
    paths = {
        name: _path_of(joints[name], name)
        for name, target in targets.items()
        if target.series.calendar != joints[name].by_name[name].dataset.calendar
        if not target.is_binary
    }
    for group in next(iter(joints.values())).path.groups:
        if whole := [each for each in group.breakdowns if paths.keys() >= set(each.names)]:
            paths |= _adding_up(paths, whole, targets[whole[0].total].series)
    tables = []
    for name, path in paths.items():
        slow = targets[name].series
        within = slow.calendar.holding(path.calendar, path.ordinals)
        table = {"target": name, "period": path.calendar.index(path.ordinals), "level": path.values}
        table |= {"within": slow.calendar.index(within)}
        tables.append(pd.DataFrame(table).assign(is_published=np.isin(within, slow.observed)))
    return stacked(tables) if tables else None
