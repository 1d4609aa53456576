"""The `ptfa` package's names, on top of this library. docs/moving-from-ptfa.md compares them."""

from . import generation as generation
from .classes import (
    ProbabilisticPCA,
    ProbabilisticTFA,
    ProbabilisticTFA_DynamicFactors,
    ProbabilisticTFA_MixedFrequency,
    ProbabilisticTFA_StochasticVolatility,
)

__all__ = [
    "ProbabilisticPCA",
    "ProbabilisticTFA",
    "ProbabilisticTFA_DynamicFactors",
    "ProbabilisticTFA_MixedFrequency",
    "ProbabilisticTFA_StochasticVolatility",
]
