"""The constants of the default forecaster."""

from dataclasses import dataclass

from ...core.arrays import Array


@dataclass(frozen=True)
class Tuning:
    """No setting depends on the series. Prior variances are of standardised coefficients.

    A year is taken as at least four periods, so that annual data has some memory too.
    """

    df: float = 6.0  # of the noise, in estimation
    volatility_decay: float = 0.94  # of the local variance by which a training pair is weighed

    # The target's own past.
    lags: int = 12
    own_variances: tuple[float, ...] = (0.002, 0.02, 0.2, 2.0)
    lag_clip: float = 3.0  # in mean absolute deviations, of a change that is a regressor
    drift_shrinkage: float = 1.0  # in squared standard errors; pulls a mean change to zero
    reverting_odds: float = 2.0  # of a level that returns to its mean, against one that does not
    evidence_pairs: float = 60.0  # a longer window tells those two apart no more surely
    season_decays: tuple[float, ...] = (1.0, 0.9, 0.75, 0.6)  # from one year to the next
    rebound: float = 0.7  # the share of a spike that fades, once it has begun to

    # The slowly moving mean.
    mean_half_life: float = 3.0  # years
    moving_odds: float = 0.5  # against a constant mean that does as well
    mean_sharpness: float = 16.0  # the power of its loss, over the constant's, that moves its odds
    damping: float = 1.5  # for each month ahead, of the own dynamics, if the mean surely moves
    distrust: float = 0.6  # the share of the predictors' effect that is then given up far ahead

    # What the predictors add.
    factors: int = 10
    clip: tuple[float, float] = (2.0, 5.0)  # in standard deviations: with fat tails, and without
    trend_decay: float = 0.9  # of the factors' moving averages, which are controls
    memory: float = 30.0  # the years over which a training pair's weight halves
    factor_variances: tuple[float, ...] = (0.008, 0.04, 0.2, 1.0)  # 1 / shrinkage, one step ahead
    lag_variances: tuple[float, ...] = (0.002, 0.05)
    seasonal_variance: float = 0.003
    single_odds: float = 3.0  # that one predictor matters beyond the factors
    single_variance: float = 0.02
    curvature: float = 0.05  # the prior variance of a smooth function of the regressors
    curved_horizons: int = 3  # further ahead it is left out, as it is slow and earns nothing
    binary_prior: float = 10.0  # how much wider the priors are for a target of zeros and ones

    # The spread.
    running_decays: tuple[float, float] = (0.98, 0.8)  # of a slow and a fast running variance
    # Shares of the window's variance and of those two, which are weighed by their likelihood.
    variance_blends: tuple[tuple[float, float, float], ...] = (
        (1.0, 0.0, 0.0),
        (0.3, 0.5, 0.2),
        (0.05, 0.45, 0.5),
    )
    interval_dfs: tuple[float, ...] = (5.0, 10.0, 40.0)  # weighed likewise
    fast_persistence: float = 0.95  # of the fast variance's share, from one step to the next
    cap: float = 10.0  # the most that one squared error counts for, in running variances
    shock_share: float = 0.1  # of what it has beyond that, which the next period inherits
    shock_decay: float = 0.4


def lag_decay(counts: Array) -> Array:
    """The relative prior variance of the coefficient on a sum of so many of the latest values."""
    return 0.64 / counts**2.5
