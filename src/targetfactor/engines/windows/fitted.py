"""What a forecaster returns. Everything is in the units of the problem's outcome."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ...core.arrays import Array
from ...models.prediction import Prediction


@dataclass(frozen=True)
class Equation:
    """The forecast's mean is intercept + coefficients @ at_origin + remainder."""

    intercept: float
    names: list[str]  # of the m regressors
    coefficients: Array  # (m,)
    at_origin: Array  # (m,) the regressors' values there
    remainder: float = 0.0  # what is not linear in them
    in_training: Array | None = None  # (pairs, m) their values there; None if those are centred


@dataclass(frozen=True)
class FittedForecaster:
    prediction: Prediction
    rows: Array  # of the pairs that its errors were measured on
    errors: Array  # each one's outcome less the fit
    find_equation: Callable[[], Equation]

    @cached_property
    def equation(self) -> Equation:
        """Worked out when first asked for, so that a backtest does not pay for it."""
        return self.find_equation()
