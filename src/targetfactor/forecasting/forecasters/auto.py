"""The default forecaster: PTFA with shrinkage and Student-t noise, averaged over its priors.

Each member of the average is

    PTFA(n_components=10, shrinkage=s, control_shrinkage=d, target_df=5)

with the predictors' side held at its fit to X alone. One target among many predictors barely
moves that side, and holding it lets every target and prior share one decomposition. What is left
is a Bayesian regression on the factors and the controls, whose marginal likelihood weighs the
priors (empirical Bayes).
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...data.transforms import shifted, trends
from ...models.prediction import Prediction
from .auto_design import Tuning, design_for
from .averaging import average
from .fitted import Equation, FittedForecaster
from .problem import Problem
from .regression import overlap_inflation

_TUNING = Tuning()
_INTERVAL_DF = 8.0
_CURVED_PAIRS = 300  # the latest; the cost is cubic in their number


def _local_variance(squares: Array, tuning: Tuning) -> Array:
    """Each pair's relative variance, from its neighbours on both sides within the window."""
    n, capped = len(squares), np.minimum(squares, 9 * squares.mean())
    reach = min(n - 1, round(4 / (1 - tuning.volatility_decay)))
    kernel = tuning.volatility_decay ** np.abs(np.arange(-reach, reach + 1))
    kernel[reach] = 0.0
    total, weight = (np.convolve(v, kernel)[reach : reach + n] for v in (capped, np.ones(n)))
    return np.maximum(total / weight / capped.mean(), 0.01) ** tuning.volatility_power


def _precisions(pairs: Array, y: Array, prior: Array, tuning: Tuning) -> Array:
    """Each pair's precision under Student-t noise of changing size, by reweighted least squares."""
    precision = np.full(len(y), 1.25)
    for _ in range(2):
        weighted = pairs.T * precision
        coef = np.linalg.solve(weighted.dot(pairs) + np.diag(1 / prior), weighted.dot(y))
        squares = (y - pairs.dot(coef)) ** 2 + 1e-10
        local = _local_variance(squares, tuning)
        squares /= local
        scale = squares.sum() / len(y)
        for _ in range(3):
            weights = (tuning.df + 1) / (tuning.df + squares / scale)
            scale = weights.dot(squares) / len(y)
        precision = weights / (scale * local)
    return precision


def _curvature(rows: Array, y: Array, precision: Array, prior: Array, variance: float) -> float:
    """How far the forecast moves if a smooth function of the regressors joins the regression.

    That function has a Gaussian-process prior (Rasmussen and Williams, 2006), under which two
    periods are alike if the prior on the coefficients makes their linear forecasts alike.
    """
    rows = rows[-_CURVED_PAIRS - 1 :] * np.sqrt(prior)
    y, precision = y[-_CURVED_PAIRS:], precision[-_CURVED_PAIRS:]
    linear = rows.dot(rows.T)
    closeness = 2 * linear - linear.diagonal() - linear.diagonal()[:, None]  # -distance squared
    smooth = np.exp(closeness / max(-closeness.mean(), 1e-300))
    centre = smooth[:, :-1].mean(axis=1)
    kernel = linear + variance * (smooth - centre - centre[:, None] + centre[:-1].mean())
    curved = kernel[-1, :-1].dot(np.linalg.solve(kernel[:-1, :-1] + np.diag(1 / precision), y))

    weighted = rows[:-1].T * precision
    coef = np.linalg.solve(weighted.dot(rows[:-1]) + np.eye(len(prior)), weighted.dot(y))
    return curved - rows[-1].dot(coef)


def _noise_variance(problem: Problem, errors: Array, cap: float, tuning: Tuning) -> float:
    """Of the next error, from the errors of the pairs and then of those set aside as outliers.

    What an error has beyond the cap would swell the slow average for years, so it fades apart.
    """
    n, rows = len(problem.rows), np.r_[problem.rows, problem.outlier_rows]
    squares = np.minimum(errors[:n] ** 2, cap)
    recency = tuning.volatility_decay ** np.arange(n - 1, -1, -1)
    recent, typical = recency.dot(squares) / recency.sum(), squares.mean()
    slow = typical + tuning.volatility_share * (recent - typical)
    shocks = np.maximum(errors**2 - cap, 0.0).dot(tuning.shock_decay ** (rows.max() - rows))
    return slow + tuning.shock_share * shocks / problem.horizon**2


def _drift(problem: Problem, tuning: Tuning) -> float:
    """The mean outcome. A mean change that is lost in noise may well be none."""
    level, unit = problem.outcome.mean(), problem.outcome.std()
    if not (problem.is_change and tuning.drift_shrinkage):
        return level
    squared_t = len(problem.outcome) * (level / unit) ** 2
    return level - level / (1 + squared_t / tuning.drift_shrinkage)


def _fit(problem: Problem, tuning: Tuning) -> FittedForecaster:
    design = design_for(problem, tuning)
    level, unit, n = problem.outcome.mean(), problem.outcome.std(), len(problem.outcome)
    y, rows = (problem.outcome - level) / unit, design.regressors.values
    central_prior = np.exp(np.log(design.priors).mean(axis=0))
    precision = _precisions(rows[:-1], y, central_prior, tuning)

    sizes = [max(round(share * n), min(n, 40)) for share in tuning.windows]
    windows = [average(design, y[-m:], precision[-m:], tuning.single_odds) for m in sizes]
    curvature = _curvature(rows, y, precision, central_prior, tuning.curvature)
    mean = np.mean([window.mean for window in windows]) + curvature
    drift = _drift(problem, tuning)

    coef = windows[0].likeliest
    residuals, loadings = y - rows[:-1].dot(coef), coef[: len(design.factor_cov)]
    errors = np.r_[residuals, (problem.outlier_outcomes - level) / unit]
    inflation = overlap_inflation(residuals * np.sqrt(precision), problem.overlap)
    # Estimation error counts twice: it adds to the forecast's, and residuals understate the noise.
    variance = _noise_variance(problem, errors, 20 / precision.mean(), tuning) * (1 + inflation / n)
    variance += 2 * inflation * np.mean([window.variance for window in windows])
    variance += loadings @ design.factor_cov @ loadings
    prediction = Prediction(drift + unit * mean, unit * float(np.sqrt(variance)), _INTERVAL_DF)

    def equation() -> Equation:
        names, values = design.regressors.beside(design.singles)
        coefficients = np.mean([window.coefficients() for window in windows], axis=0)
        centring = np.mean([w.singles.coefficients @ w.singles_mean for w in windows])
        intercept = drift - unit * centring
        return Equation(intercept, names, unit * coefficients, values[-1], unit * curvature)

    return FittedForecaster(prediction, problem.rows, unit * residuals, equation)


def _from_latest(change: FittedForecaster, latest: float) -> FittedForecaster:
    """A forecast of the level, from one of its change since the latest value."""

    def equation() -> Equation:
        return replace(
            change.equation,
            names=[*change.equation.names, "own latest value"],
            coefficients=np.r_[change.equation.coefficients, 1.0],
            at_origin=np.r_[change.equation.at_origin, latest],
        )

    prediction = change.prediction._replace(mean=change.prediction.mean + latest)
    return replace(change, prediction=prediction, find_equation=equation)


def auto(problem: Problem, tuning: Tuning = _TUNING) -> FittedForecaster:
    """Shrinkage pulls toward the mean, which a trending level lacks, so its change is forecast."""
    if problem.is_change or not trends(problem.outcome):
        return _fit(problem, tuning)
    own_by_row = shifted(problem.own, problem.delay)[-len(problem.predictors.values) :]
    latest = own_by_row[problem.rows_and_origin]
    change = problem.outcome - latest[:-1]
    known = ~np.isnan(change)
    if known.sum() < len(change) / 2 or not change[known].std():
        return _fit(problem, tuning)
    in_changes = replace(
        problem,
        rows=problem.rows[known],
        outcome=change[known],
        outlier_rows=np.zeros(0, dtype=int),
        outlier_outcomes=np.zeros(0),
        own=np.r_[np.nan, np.diff(problem.own)],
        is_change=True,
    )
    return _from_latest(_fit(in_changes, tuning), latest[-1])
