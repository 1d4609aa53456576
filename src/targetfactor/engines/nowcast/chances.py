"""The quantiles of nowcasts, and the probabilities of events."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...core.arrays import Array
from ...errors import warn
from ...models.influence import target_covariances
from ...paths.events import Event
from .edition import Edition
from .periods import Wanted
from .units import as_answered

_DRAWS = 20_000


def _horizon(edition: Edition, wanted: Wanted) -> int:
    """Periods after the one in which the data ends."""
    return wanted.period - edition.periods.current


def quantile_table(edition: Edition, probabilities: list[float]) -> pd.DataFrame:
    rows = [
        (wanted, {"horizon": _horizon(edition, wanted), "quantile": p, "value": each.quantile(p)})
        for wanted, each in edition.distributions.items()
        for p in probabilities
    ]
    return edition.table(rows, ["horizon", "quantile", "value"])


def _covariance(edition: Edition, wanted: list[Wanted]) -> Array:
    """(n, n) of one target's nowcasts as they are modelled, by the main model."""
    main, target = edition.average.main, wanted[0].target
    summed = [edition.distributions[each].undoing.periods for each in wanted]
    periods = range(min(each.start for each in summed), max(each.stop for each in summed))
    positions = edition.average.positions(periods)
    cov = np.array([target_covariances(main, at, target)[positions] for at in positions])
    np.fill_diagonal(cov, main.target_cov()[positions, target, target])
    sums = np.array([np.isin(periods, each) for each in summed], dtype=float)
    return sums @ cov @ sums.T


def _by_then(edition: Edition, wanted: list[Wanted], in_each: Array) -> Array:
    """(n,) that the event happens in one of the periods so far. The draws are always the same."""
    cov = _covariance(edition, wanted)
    sizes = np.sqrt(cov.diagonal())
    correlation = cov / np.outer(sizes, sizes)
    rng = np.random.default_rng(0)
    draws = rng.multivariate_normal(0 * sizes, correlation, _DRAWS, check_valid="ignore")
    drawn = np.logical_or.accumulate(ndtr(draws) < in_each, axis=1).mean(axis=0)
    return drawn.clip(np.maximum.accumulate(in_each), in_each.cumsum())


def _note_other_units(edition: Edition, event: Event, target: int) -> None:
    """As for UNRATE>5, where the nowcast is of the rate's change."""
    dataset = edition.dataset
    answers, raw = as_answered(dataset, target), dataset.raw[dataset.n_predictors + target]
    levels, usual = (item.values[item.observed - item.first] for item in (raw, answers))
    low, high = np.quantile(usual, [0.01, 0.99])
    is_like_a_level = levels.min() <= event.threshold <= 2 * levels.max()
    if answers.code != "1" and is_like_a_level and not low <= event.threshold <= high:
        warn(
            f"The event {event.text} is about the {answers.transform.description} of "
            f"{event.target}, as its nowcast is. For the level, use --transform {event.target}=1."
        )


def probability_table(edition: Edition, events: list[Event]) -> pd.DataFrame:
    rows = []
    for event in events:
        target = edition.model.targets.index(event.target)
        if not (wanted := [each for each in edition.periods.wanted if each.target == target]):
            continue
        _note_other_units(edition, event, target)
        in_each = np.array([edition.distributions[each].probability(event) for each in wanted])
        by_then = _by_then(edition, wanted, in_each)
        for each, probability, so_far in zip(wanted, in_each, by_then, strict=True):
            chances = {"probability": probability, "by_then": so_far}
            rows.append((each, {"event": event.text, "horizon": _horizon(edition, each)} | chances))
    table = edition.table(rows, ["event", "horizon", "probability", "by_then"])
    return table[["event", "period", "horizon", "probability", "by_then", "target"]]
