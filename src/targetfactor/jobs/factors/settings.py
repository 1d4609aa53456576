"""The settings of `factors`. Its docstring says what each means."""

from collections.abc import Sequence
from dataclasses import dataclass

from ... import limits
from ...arguments import require_jobs
from ...errors import InputError, require_count, require_known
from ...io.settings import DataSettings
from ...models.ptfa import PTFA
from ...models.responses import require_steps
from ...models.rotations import ROTATIONS
from ...models.uncertainty import MOST_DRAWS


@dataclass(frozen=True, kw_only=True)
class FactorSettings(DataSettings):
    target: str | Sequence[str]
    factors: int | str | None
    factor_lags: int | None
    relevance: float | None
    noise: str | None
    noise_lags: int | None
    sparsity: str | None
    n_init: int | None
    rotation: str
    draws: int
    seed: int
    steps: int
    level: float
    jobs: int | None
    frequency: str | None
    exclude: str | Sequence[str] | None
    outliers: bool
    model: PTFA | None

    def __post_init__(self) -> None:
        if self.factors is not None and self.factors != "auto":
            require_count("factors (unless 'auto')", self.factors, 1)
        if self.factor_lags is not None:
            require_count("factor_lags", self.factor_lags, 0, limits.FACTOR_LAGS)
        require_known("rotation", self.rotation, ROTATIONS)
        if self.draws != 0:
            require_count("draws (unless 0, for none)", self.draws, 2, MOST_DRAWS)
        require_count("seed", self.seed, 0)
        require_steps(self.steps)
        require_jobs(self.jobs)
        if self.model is not None and not isinstance(self.model, PTFA):
            raise InputError(
                f"model must be a PTFA to take the options from, as PTFA(3), not {self.model!r}."
            )
