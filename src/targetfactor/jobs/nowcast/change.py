"""The change in some nowcasts since an earlier vintage, as rows of news that add up to it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...engines.joint_nowcast import JointNowcast
from ...engines.nowcast.news import News, NewsItem, merged
from ...engines.nowcasts import Nowcasts
from ...evaluation.replay import Row
from ...notes import collecting

NEWS_COLUMNS = ["target", "period", *(field.name for field in fields(NewsItem))]
PART_COLUMNS = ["target", "period", "part", "impact", "previous", "contribution", "breakdown"]
RE_ESTIMATION = "re-estimation"
_ROUNDING = 1e-10  # An impact below this share of the answer's size and spread is only rounding.


class Change(NamedTuple):
    """The earlier nowcasts, by target and period, and the news that leads on from them."""

    previous_means: dict[tuple[str, int], float]
    news: list[Row]
    by_part: list[Row]  # They have the change in each part's contribution to a total.


def _bridge_items(old: Nowcasts, new: Nowcasts, name: str, period: int) -> Iterator[NewsItem]:
    """Yield what each indicator's new values did through the bridge equations, one at a time."""
    weighted, (member, at) = new.weighted(name, period), new.find(name, period)
    if (bridge := weighted.bridge) is None:
        return
    earlier, path, answers = old.model.as_estimated(old.known), member.path, []
    today = new.model.as_estimated(new.known)
    then = [(n, earlier.get(n, today[n].but(values=np.empty(0)))) for n in bridge.indicators]
    for undone in (dict(then[:count]) for count in range(len(then) + 1)):
        moves = weighted.of_bridge * (bridge.on(undone).mean - bridge.mean)
        # A move in the last bridged step lasts, as far as the path's own shocks do.
        lasting = path.root[:, len(moves) - 1] / (path.root[len(moves) - 1, len(moves) - 1] or 1.0)
        x = bridge.scale.modelled(path.scale.smooth(path.mean))
        x = x + np.r_[moves, moves[-1] * lasting[len(moves) :].clip(0, 1)]
        answers.append(member.conversion(bridge.scale.smooth(x[:, None]))[at, 0])
    for indicator, impact in zip(bridge.indicators, -np.diff(answers), strict=True):
        if abs(impact) > _ROUNDING * abs(answers[0]):
            [group] = [item.group for item in new.dataset.series if item.name == indicator]
            yield NewsItem(indicator, "bridge", float(impact), group, cells=0)


class _ModelNews:
    """The news in one model's answers, between two vintages."""

    def __init__(self, old: Nowcasts, new: Nowcasts) -> None:
        self.old, self.new = old, new
        last = max(each.nowcaster.dataset.last for each in (old, new))
        self.news = News(*(each.nowcaster.between(new.dataset.first, last) for each in (old, new)))

    def items(self, name: str, period: int) -> list[NewsItem]:
        old, new, share = self.old, self.new, self.new.dynamic_weight(name, period)
        base = new.find(name, period)[0].conversion.base
        answers = (each.modelled_answer(name, period, base) for each in (old, new))
        items = self.news.items(new.nowcaster.position(name), *answers)
        return [*(item.at_weight(share) for item in items), *_bridge_items(old, new, name, period)]


def _by_part(published: JointNowcast, current: JointNowcast) -> list[Row]:
    """Compare each part's contribution with the one that was published."""
    bases = {each.target.name: each.conversion.base for each in current.path.members}
    before, now = published.path.with_growth_from(bases).parts(), current.path.parts()
    if before is None or now is None:
        return []
    table = now.merge(before.rename(columns={"contribution": "previous"}))
    table["impact"] = table["contribution"] - table["previous"]
    return table[PART_COLUMNS].to_dict("records")


def change_since(
    published: JointNowcast, old: JointNowcast, new: JointNowcast, current: JointNowcast
) -> Change:
    """Split the change from the `published` nowcasts to the `current` ones.

    `old` and `new` are the same two vintages under the models by which the news is told. What
    their news leaves is due to the bounds, to the forecaster and the weights, and to the
    difference between the models. Earlier growth is measured from today's latest level.
    """
    of_own = cache(lambda name: _ModelNews(old.by_name[name], new.by_name[name]))
    of_levels = cache(lambda name: _ModelNews(old.in_levels[name], new.in_levels[name]))

    def through_parts(by_series: Mapping[str, Array], period: int) -> Iterable[NewsItem]:
        """Weigh the news in each series' levels by the answer's slopes in those."""
        for other, slopes in by_series.items():
            for at, slope in zip(new.in_levels[other].periods[other], slopes.tolist(), strict=True):
                if at <= period and slope and at in old.in_levels[other].periods[other]:
                    items = of_levels(other).items(other, at)
                    yield from (item.at_weight(slope) for item in items if item.kind != "level")

    change = Change({}, [], [])
    for name in (name for name in new.targets if name in old.targets):
        for period in sorted(
            {*new.by_name[name].periods[name]} & {*old.by_name[name].periods[name]}
        ):
            member, at = current.find(name, period)
            with collecting():  # The current nowcasts give the notes that still matter.
                found = [each.find(name, period) for each in (published, old, new, current)]
                found = [(m.with_growth_from(member.conversion.base), i) for m, i in found]
                first, before, after, last = (float(m.marginals.centre[i]) for m, i in found)
                cut_before, cut = (float(m.marginals.cut_by_bounds[i]) for m, i in found[1:3])
                items = of_own(name).items(name, period)
                slopes = new.slopes(name, period)
                if slopes and old.in_levels.keys() >= new.in_levels.keys():
                    levels = [item for item in items if item.kind == "level"]
                    items = levels + merged(through_parts(slopes, period))
            least = _ROUNDING * (abs(after) + abs(cut) + member.quotes(current.plan.level).std[at])
            of_bounds, group = cut - cut_before, member.target.series.group
            of_forecaster = after - before - of_bounds - sum(item.impact for item in items)
            of_models = (before - first) + (last - after)
            others = [
                NewsItem(name, "bounds", of_bounds, group, cells=0),
                NewsItem(name, "forecaster", of_forecaster, group, cells=0),
                NewsItem(name, RE_ESTIMATION, of_models, "Re-estimation", cells=0),
            ]
            items += [item for item in others if abs(item.impact) > least]
            change.previous_means[name, period] = first
            keys = {"target": name, "period": period}
            items.sort(key=lambda item: -abs(item.impact))
            change.news.extend(keys | vars(item) for item in items)
    with collecting():
        return change._replace(by_part=_by_part(published, current))
