"""Fit a factor model to raw files, and report what a paper needs of it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...arguments import interval_level
from ...models.ptfa import PTFA
from .result import Factors
from .run import run_factors
from .settings import FactorSettings


def factors(
    data: Any,
    target: str | Sequence[str],
    *,
    factors: int | str | None = None,
    factor_lags: int | None = None,
    relevance: float | None = None,
    noise: str | None = None,
    noise_lags: int | None = None,
    sparsity: str | None = None,
    n_init: int | None = None,
    rotation: str = "targeted",
    draws: int = 200,
    seed: int = 0,
    steps: int = 12,
    level: float = 0.9,
    jobs: int | None = None,
    frequency: str | None = None,
    exclude: str | Sequence[str] | None = None,
    outliers: bool = True,
    model: PTFA | None = None,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
) -> Factors:
    """Fit one model to all the series: criteria for k, loadings with errors, and responses.

    The other parameters are those of `nowcast`.

    Parameters
    ----------
    factors, factor_lags, relevance, noise, noise_lags, sparsity, n_init
        The number of factors, and other options of `PTFA`; by default those of `model`.
    rotation
        Of the loadings and the factors: "targeted", "varimax" or "promax". The shocks are always
        those of the targeted rotation.
    draws, seed, jobs
        As in `PTFA.uncertainty`. With no draws, the errors and intervals are blank.
    steps
        The last step of the responses and of the variance decomposition.
    exclude
        Spans such as "2020-03:2020-12" to take as missing.
    model
        A `PTFA` whose options are copied; by default `PTFA("auto", factor_lags=1,
        noise="diagonal")`, where `relevance` takes the place of that noise.
    """
    settings = FactorSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        columns=columns,
        drop=drop,
        target=target,
        factors=factors,
        factor_lags=factor_lags,
        relevance=relevance,
        noise=noise,
        noise_lags=noise_lags,
        sparsity=sparsity,
        n_init=n_init,
        rotation=rotation,
        draws=draws,
        seed=seed,
        steps=steps,
        level=interval_level(level),
        jobs=jobs,
        frequency=frequency,
        exclude=exclude,
        outliers=outliers,
        model=model,
    )
    return run_factors(settings)
