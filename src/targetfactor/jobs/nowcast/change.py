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


def change_since(old: Nowcasts, new: Nowcasts, current: Nowcasts) -> Change:
    """Split the change in each nowcast that all three have.

    `old` and `new` are the two vintages under the earlier model, by which the news is told. If that
    model has not been estimated again, `new` is `current` itself. What the dynamic model's news
    leaves is due to the bounds, and to the forecaster where that carries on from it.
    """
    change = Change({}, [])
    last = max(each.nowcaster.dataset.last for each in (old, new))
    news = News(*(each.nowcaster.between(new.dataset.first, last) for each in (old, new)))
    for name, periods in new.periods.items():
        j = new.nowcaster.position(name)
        for period in (each for each in periods if each in old.periods.get(name, ())):
            with collecting():  # The current nowcasts give the notes that still matter.
                (before, cut_before), (after, cut) = (_centre(n, name, period) for n in (old, new))
                items = news.items(j, *(each.modelled_answer(name, period) for each in (old, new)))
            rest = after - before - sum(item.impact for item in items)
            member, at = current.find(name, period)
            least = _ROUNDING * (abs(after) + member.quotes(current.plan.level).std[at])
            group = new.dataset.targets[j].group
            others = {"bounds": cut - cut_before, "forecaster": rest - (cut - cut_before)}
            items += [
                NewsItem(name, k, x, group, cells=0) for k, x in others.items() if abs(x) > least
            ]
            if new is not current:
                impact = _centre(current, name, period)[0] - after
                items.append(NewsItem(name, RE_ESTIMATION, impact, "Re-estimation", cells=0))
            change.previous_means[name, period] = before
            keys = {"target": name, "period": period}
            items.sort(key=lambda item: -abs(item.impact))
            change.news.extend(keys | vars(item) for item in items)
    return change
