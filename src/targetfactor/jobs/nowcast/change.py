"""The change in some nowcasts since an earlier vintage, as rows of news that add up to it."""

from dataclasses import fields
from typing import NamedTuple

from ...engines.nowcast.news import News, NewsItem
from ...engines.nowcasts import Nowcasts
from ...evaluation.replay import Row
from ...notes import collecting

NEWS_COLUMNS = ["target", "period", *(field.name for field in fields(NewsItem))]
RE_ESTIMATION = "re-estimation"
_ROUNDING = 1e-10  # An impact below this share of the answer's size and spread is only rounding.


class Change(NamedTuple):
    """The earlier nowcasts, by target and period, and the news that leads on from them."""

    previous_means: dict[tuple[str, int], float]
    news: list[Row]


def _centre(nowcasts: Nowcasts, name: str, period: int) -> tuple[float, float]:
    """Return a nowcast, and the amount by which the target's bounds moved it."""
    member, at = nowcasts.find(name, period)
    return float(member.marginals.centre[at]), float(member.marginals.cut_by_bounds[at])


def change_since(published: Nowcasts, old: Nowcasts, new: Nowcasts, current: Nowcasts) -> Change:
    """Split the change from the `published` nowcasts to the `current` ones.

    `old` and `new` are the same two vintages under the one model by which the news is told. What
    that model's news leaves is due to the bounds, to the forecaster where it carries on, and to
    the difference between the models.
    """
    change = Change({}, [])
    last = max(each.nowcaster.dataset.last for each in (old, new))
    news = News(*(each.nowcaster.between(new.dataset.first, last) for each in (old, new)))
    for name, periods in new.periods.items():
        j = new.nowcaster.position(name)
        for period in (each for each in periods if each in old.periods.get(name, ())):
            member, at = current.find(name, period)
            with collecting():  # The current nowcasts give the notes that still matter.
                (first, _), (before, cut_before), (after, cut), (last_mean, _) = (
                    _centre(each, name, period) for each in (published, old, new, current)
                )
                items = news.items(j, *(each.modelled_answer(name, period) for each in (old, new)))
            least = _ROUNDING * (abs(after) + abs(cut) + member.quotes(current.plan.level).std[at])
            share = new.dynamic_weight(name, period)
            items = [item.at_weight(share) for item in items]
            of_bounds, group = cut - cut_before, new.dataset.targets[j].group
            of_forecaster = after - before - of_bounds - sum(item.impact for item in items)
            of_models = (before - first) + (last_mean - after)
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
    return change
