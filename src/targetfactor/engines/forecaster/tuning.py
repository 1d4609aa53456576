"""The constants of the default forecaster."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array


@dataclass(frozen=True)
class Tuning:
    """Constants of `auto`. They were chosen on the benchmarks, and none depends on the series.

    Prior variances are those of standardised coefficients. A year is taken as at least four
    periods, so that annual data has some memory too.
    """

    # Weights of the training pairs.
    df: float = 6.0  # degrees of freedom of the Student-t noise
    volatility_decay: float = 0.94  # decay per period of the local variance's kernel

    # The autoregressions.
    lags: int = 12
    own_variances: tuple[float, ...] = (0.002, 0.02, 0.2, 2.0)  # scales of the priors on the lags
    lag_clip: float = 3.0  # a lagged change is clipped at so many mean absolute deviations
    drift_shrinkage: float = 1.0  # shrinks the mean change to zero; in squared standard errors
    reverting_odds: float = 2.0  # prior odds that a level without a trend returns to its mean
    gap_variance: float = 0.05  # prior variance of the coefficient on the level's gap to its mean
    gap_clip: float = 3.0  # that gap is clipped at so many mean absolute gaps
    evidence_pairs: float = 60.0  # the likelihood of reversion counts as at most so many pairs
    trending: tuple[float, float] = (0.8, 0.9)  # correlations with time over which those odds end
    rising: tuple[float, float] = (0.6, 0.75)  # shares of years with a rise, over which they end
    spike_reversal: float = 0.7  # the share of a spike that fades, once it has begun to

    # The members' weights.
    member_odds: tuple[float, ...] = (1.0, 0.45, 0.5, 2.0)  # prior odds, in the order of MEMBERS
    member_evidence: float = 0.25  # the share of their scores that counts, as errors overlap
    slope_shrinkage: float = 1.0  # of the straight line's slope; in squared standard errors
    trend_reach: float = 40.0  # in steps; by then the two trends have handed most of theirs over
    member_pairs: float = 200.0  # with so few pairs half of that counts, as the fit flatters
    # The level's log odds rise as the Dickey-Fuller statistic falls below a start, which is the
    # lower the more the target is correlated with time.
    stationary_evidence: float = 1.8
    stationary_from: tuple[float, float] = (-1.5, -3.5)
    stationary_trends: tuple[float, float] = (0.2, 0.6)

    # The slowly moving mean.
    mean_half_life: float = 3.0  # in years
    loss_half_life: float = 10.0  # in years, of the errors that compare it with a constant mean
    moving_odds: float = 0.5  # its odds against a constant mean that has the same loss
    loss_power: float = 16.0  # the odds fall with this power of the ratio of the two losses
    damping: float = 1.5  # how fast, per month ahead, it takes over from the autoregressions
    long_horizon_shrinkage: float = 0.6  # the most of the predictors' correction that it removes

    # The regressions on the predictors.
    factors: int = 10
    clip: tuple[float, float] = (2.0, 5.0)  # standard deviations, with fat tails and without
    trend_decay: float = 0.9  # decay per period of the factors' moving averages
    memory: float = 30.0  # half-life of a training pair's weight, in years
    factor_variances: tuple[float, ...] = (0.008, 0.04, 0.2, 1.0)  # 1 / shrinkage at horizon one
    lag_variances: tuple[float, ...] = (0.002, 0.05)  # scales of the priors on the own lags
    seasonal_variance: float = 0.003  # prior variance of a seasonal lag's coefficient
    components: int = 30  # the principal components up to this rank may enter a targeted factor
    relevances: tuple[float, ...] = (0.0, 2.0, 8.0)  # each gives one targeted factor
    targeted_odds: float = 1.0  # prior odds that a targeted factor matters beyond the plain ones
    targeted_variance: float = 0.2  # prior variance of its coefficient
    probit_widening: float = 10.0  # multiplies the prior variances for a binary target

    # The variance of future shocks.
    running_decays: tuple[float, float] = (0.98, 0.8)  # a slow and a fast running variance
    # Candidate weights on the window's variance and on those two, averaged by their likelihood.
    variance_blends: tuple[tuple[float, float, float], ...] = (
        (1.0, 0.0, 0.0),
        (0.3, 0.5, 0.2),
        (0.05, 0.45, 0.5),
    )
    interval_dfs: tuple[float, ...] = (5.0, 10.0, 40.0)  # candidate degrees of freedom
    fast_persistence: float = 0.95  # decay per step ahead of the fast variance's weight
    cap: float = 10.0  # a squared error counts for at most so many running variances
    shock_share: float = 0.1  # the share of its excess that is added to the next variance
    shock_decay: float = 0.4  # decay per period of that addition


def lag_decay(n_lags: int) -> Array:
    """Return the relative prior variances of the coefficients on sums of 1 to `n_lags` lags.

    They fall with a power of the lag, as in a Minnesota prior. The scale and the power were chosen
    on the benchmarks.
    """
    return 0.64 / np.arange(1, n_lags + 1) ** 2.5
