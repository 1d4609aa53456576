"""The change between two nowcasts: the news, and what estimating the model again did."""

from dataclasses import dataclass, fields

import pandas as pd

from .edition import Edition
from .news import News, NewsItem
from .periods import Wanted

RE_ESTIMATION = "re-estimation"


@dataclass(frozen=True)
class Change:
    previous_means: dict[Wanted, float]
    news: pd.DataFrame  # whose impacts sum to each mean less its previous one


def no_change(edition: Edition) -> Change:
    return Change({}, edition.table([], [field.name for field in fields(NewsItem)]))


def change_to(edition: Edition, old: Edition, new: Edition, wanted: list[Wanted]) -> Change:
    """`old` and `new` are the two vintages under the earlier model, which the news is told by.

    If that model has not been estimated again, `new` is the edition itself.
    """
    first, last = new.dataset.first, max(each.dataset.last for each in (edition, old, new))
    news = News(old.between(first, last), new.between(first, last))
    previous_means, rows = {}, []
    for each in wanted:
        previous_means[each], items = news.previous_mean(each), news.items(each)
        if new is not edition:
            impact = edition.distributions[each].centre - news.new_mean(each)
            name = edition.model.targets[each.target]
            items.append(NewsItem(name, RE_ESTIMATION, impact, RE_ESTIMATION.capitalize(), cells=0))
        rows += [(each, vars(item)) for item in sorted(items, key=lambda item: -abs(item.impact))]
    return Change(previous_means, edition.table(rows, [field.name for field in fields(NewsItem)]))
