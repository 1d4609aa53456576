"""The option `previous`: the change since one earlier vintage."""

from typing import Any

from ...arguments import as_name
from ...data.dataset import Dataset
from ...data.known import known_at
from ...data.panel import Reading
from ...engines.nowcast.change import Change, change_to
from ...engines.nowcast.edition import Edition
from ...engines.nowcast.model import NowcastModel
from ...engines.nowcast.news import require_order
from ...engines.nowcast.units import as_answered
from ...errors import InputError, listing
from ...notes import collecting

NO_PREVIOUS_MODEL = (
    "The previous vintage's nowcast uses parameters estimated on today's data. "
    "What was published then differs from it by the re-estimation. To see that as a row of the "
    "news, keep each model with --save-model and pass it as --previous-model."
)


def _previous_dataset(
    model: NowcastModel, previous: Reading, current: Reading, end: Any
) -> Dataset:
    """Transformations come from the model where it has them, and else from the current data."""
    known = dict(known_at(previous.series, end))
    for name, item in known.items():
        if not item.is_stated and name in current.series:
            now = current.series[name]
            known[name] = item.but(code=now.code, is_stated=now.is_stated)
    return model.dataset(known, "The previous vintage")


def _described(dataset: Dataset) -> str:
    targets = [as_answered(dataset, j) for j in range(dataset.n_targets)]
    names = (f"{s.calendar.name} {s.name} ({s.transform.description})" for s in targets)
    return f"{listing(names, len(targets))} from {dataset.calendar.name} data"


def _require_same_answers(old: Dataset, new: Dataset) -> None:
    if as_name(_described(old)) != as_name(_described(new)):
        raise InputError(
            f"The previous model nowcasts {_described(old)}, and this run {_described(new)}. Use "
            "the same settings, or drop previous_model."
        )


def change_since(
    edition: Edition, earlier: NowcastModel, previous: Reading, current: Reading, end: Any
) -> Change:
    """`earlier` gave the previous nowcast. It may be the edition's own model."""
    old = Edition(earlier, _previous_dataset(earlier, previous, current, end), edition.periods)
    new = edition
    if earlier is not edition.model:
        with collecting():  # a series that comes or goes is then part of the re-estimation
            dataset = earlier.dataset(known_at(current.series, end), "The data")
        _require_same_answers(dataset, edition.dataset)
        new = Edition(earlier, dataset, edition.periods)
    require_order(old.dataset, new.dataset)
    return change_to(edition, old, new, edition.periods.wanted)
