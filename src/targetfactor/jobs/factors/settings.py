"""The options of `factors`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from ... import limits
from ...options.declaration import OneOrMore, Option
from ...options.forms import Choice, File, NameList, Number, Processes, SpanList, Text, Whole
from ..settings import FACTOR_COUNT, FrequencySettings, ModelSettings, estimator_given


@dataclass(frozen=True)
class FactorSettings(FrequencySettings, ModelSettings):
    """The options of `factors`. `PTFA` itself checks those that are passed on to it."""

    target: Annotated[OneOrMore, Option(NameList())]
    """The series to aim the factors at: one, or several of one frequency, by name or pattern."""
    _: KW_ONLY
    factors: Annotated[int | str | None, Option(FACTOR_COUNT)] = None
    """The number of factors, or "auto"."""
    factor_lags: Annotated[int | None, Option(Whole(0, limits.FACTOR_LAGS))] = None
    """The order of the factors' VAR."""
    relevance: Annotated[float | None, Option(Number("POWER"))] = None
    """Weigh each predictor by this power of its correlation with the targets."""
    noise: Annotated[str | None, Option(Text("KIND"))] = None
    """The covariance of the noise: "diagonal", "isotropic" or "full"."""
    noise_lags: Annotated[int | None, Option(Whole(0))] = None
    """With 1, the noise of each series is an AR(1)."""
    sparsity: Annotated[str | None, Option(Text("auto"))] = None
    """With "auto", some loadings are set to zero, and the factors are counted."""
    n_init: Annotated[int | None, Option(Whole(1))] = None
    """The number of starts of EM, of which the best is kept."""
    model: Annotated[Any, Option(File(), settle=estimator_given)] = None
    """A model file, which supplies the options that are not given. Without one they are "auto"
    factors, one factor lag, and diagonal noise unless there is a relevance.

    It may also be a `PTFA`."""
    rotation: Annotated[str, Option(Choice("targeted", "varimax", "promax"))] = "targeted"
    """The rotation of the loadings and factors: "targeted", "varimax" or "promax". The shocks are
    always those of the targeted rotation."""
    draws: Annotated[int, Option(Whole(2, limits.DRAWS, unless=0))] = 200
    """The number of bootstrap draws. With 0, the errors and intervals are blank."""
    seed: Annotated[int, Option(Whole(0))] = 0
    """The seed of the bootstrap's random numbers."""
    jobs: Annotated[int | None, Option(Processes(1))] = None
    """The number of processes for the bootstrap."""
    steps: Annotated[int, Option(Whole(0, limits.HORIZON))] = 12
    """The last step of the responses and of the variance decomposition."""
    exclude: Annotated[OneOrMore | None, Option(SpanList())] = None
    """Spans such as "2020-03:2020-12" to take as missing."""
