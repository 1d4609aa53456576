"""The change between two nowcasts: the news, and what estimating the model again did."""

from dataclasses import dataclass, fields

import pandas as pd

from ..data.dataset import Dataset
from .edition import Edition
from .model import NowcastModel
from .news import News, NewsItem
from .periods import Wanted

RE_ESTIMATION = "re-estimation"


@dataclass(frozen=True)
class Change:
    previous_means: dict[Wanted, float]
    news: pd.DataFrame  # whose impacts sum to each mean less its previous one


def no_change(edition: Edition) -> Change:
    return Change({}, edition.table([], [field.name for field in fields(NewsItem)]))


def change_to(
    edition: Edition, earlier: NowcastModel, old: Dataset, new: Dataset, wanted: list[Wanted]
) -> Change:
    """The news is as the `earlier` model saw it. Both vintages are as that model takes them."""
    first, last = new.first, max(edition.dataset.last, old.last, new.last)
    news = News(earlier, old.between(first, last), new.between(first, last))
    previous_means, rows = {}, []
    for each in wanted:
        previous_means[each], items = news.previous_mean(each), news.items(each)
        if earlier is not edition.model:
            impact = edition.distributions[each].centre - news.new_mean(each)
            name = earlier.targets[each.target]
            items.append(NewsItem(name, RE_ESTIMATION, impact, RE_ESTIMATION.capitalize(), cells=0))
        rows += [(each, vars(item)) for item in sorted(items, key=lambda item: -abs(item.impact))]
    return Change(previous_means, edition.table(rows, [field.name for field in fields(NewsItem)]))
