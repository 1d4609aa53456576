"""Targeted indices: the combination of a panel's factors that bears on a target."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...arguments import as_name, interval_level
from .result import Index
from .run import run_index
from .settings import IndexSettings


def index(
    data: Any,
    target: str | Sequence[str],
    *,
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    factors: int | str | None = None,
    relevance: float | None = None,
    lead: int = 0,
    joint: bool = False,
    anchor: str | None = None,
    frequency: str | None = None,
    level: float = 0.9,
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
) -> Index:
    """Build one index for each target from a dynamic model, with gaps and mixed frequencies.

    The other parameters are those of `nowcast`.

    Parameters
    ----------
    factors
        By default four. With one, as in the paper, the target hardly changes the index.
    relevance
        As for `PTFA`. By default 2; but with one factor 0, which weighs all predictors alike.
    lead
        Aim at the target this many of its own periods ahead.
    joint
        One index for all the targets, at the lowest of their frequencies, rising with the first.
    anchor
        A predictor that the index should rise with, instead of the target.
    """
    settings = IndexSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        target=target,
        columns=columns,
        drop=drop,
        factors=factors,
        relevance=relevance,
        lead=lead,
        joint=joint,
        anchor=None if anchor is None else as_name(anchor),
        frequency=frequency,
        level=interval_level(level),
        outliers=outliers,
    )
    return run_index(settings)
