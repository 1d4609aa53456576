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
from .auto_design import Design, Recipe, design_for
from .regression import overlap_inflation
from .task import Prediction, Task

_RECIPE = Recipe()
_INTERVAL_DF = 8.0
_CURVED_PAIRS = 300  # the latest; the cost is cubic in their number


def _local_variance(squares: Array, recipe: Recipe) -> Array:
    """From each pair's neighbours on both sides, all of them inside the window."""
    n, capped = len(squares), np.minimum(squares, 9 * squares.mean())
    reach = min(n - 1, round(4 / (1 - recipe.volatility_decay)))
    kernel = recipe.volatility_decay ** np.abs(np.arange(-reach, reach + 1))
    kernel[reach] = 0.0
    total, weight = (np.convolve(v, kernel)[reach : reach + n] for v in (capped, np.ones(n)))
    return np.maximum(total / weight / capped.mean(), 0.01) ** recipe.volatility_power


def _precisions(design: Array, y: Array, prior: Array, recipe: Recipe) -> Array:
    """Each pair's precision, by reweighted least squares."""
    precision = np.full(len(y), 1.25)
    for _ in range(2):
        weighted = design.T * precision
        coef = np.linalg.solve(weighted.dot(design) + np.diag(1 / prior), weighted.dot(y))
        squares = (y - design.dot(coef)) ** 2 + 1e-10
        local = _local_variance(squares, recipe)
        squares /= local
        scale = squares.sum() / len(y)
        for _ in range(3):
            weights = (recipe.df + 1) / (recipe.df + squares / scale)
            scale = weights.dot(squares) / len(y)
        precision = weights / (scale * local)
    return precision


def _over_priors(gram: Array, cross: Array, origin: Array, priors: Array) -> tuple[Array, ...]:
    """Each prior's posterior probability, and its mean and variance at the origin."""
    m = len(gram)
    # Bordering the posterior precision makes one Cholesky factor do both triangular solves.
    bordered = np.zeros((len(priors), m + 2, m + 2))
    bordered[:, :m, :m], bordered[:, m, :m], bordered[:, m + 1, :m] = gram, cross, origin
    diagonal = np.einsum("gii->gi", bordered)
    diagonal[:, :m] += 1 / priors
    diagonal[:, m:] = 1e100
    root = np.linalg.cholesky(bordered)
    fit, at, pivots = root[:, m, :m], root[:, m + 1, :m], np.einsum("gii->gi", root)[:, :m]
    evidence = (fit**2 - np.log(pivots**2 * priors)).sum(axis=1) / 2
    weight = np.exp(evidence - evidence.max())
    return weight / weight.sum(), (fit * at).sum(axis=1), (at**2).sum(axis=1)


def _average(design: Design, y: Array, precision: Array, odds: float) -> tuple[float, float, Array]:
    """From the last len(y) pairs: the mean and variance at the origin, and the coefficients."""
    rows, singles = design.regressors[-len(y) - 1 :], design.singles[-len(y) - 1 :]
    weighted = rows[:-1].T * precision
    gram, cross = weighted.dot(rows[:-1]), weighted.dot(y)
    weight, means, variances = _over_priors(gram, cross, rows[-1], design.priors)
    mean = weight.dot(means)

    # One more member for each predictor, which joins the controls under the likeliest prior.
    singles = singles - singles[:-1].mean(axis=0)
    shared, prior = weighted.dot(singles[:-1]), np.exp(weight.dot(np.log(design.priors)))
    inverse = np.linalg.inv(gram + np.diag(1 / prior))
    slopes = inverse.dot(shared)
    size = precision.dot(singles[:-1] ** 2) - np.einsum("ij,ij->j", shared, slopes)
    size = np.maximum(size, 0.0) + 1 / design.single_variance
    signal = (precision * y).dot(singles[:-1]) - cross.dot(slopes)
    evidence = (signal**2 / size - np.log(size * design.single_variance)) / 2
    top = evidence.max(initial=0.0)
    chance = odds / max(len(size), 1) * np.exp(evidence - top)
    shifts = (singles[-1] - rows[-1].dot(slopes)) * signal / size
    shift = chance.dot(shifts) / (chance.sum() + np.exp(-top) + 1e-300)
    return mean + shift, weight.dot(variances + (means - mean) ** 2), inverse.dot(cross)


def _curvature(rows: Array, y: Array, precision: Array, prior: Array, variance: float) -> float:
    """How far the forecast moves if a smooth function of the regressors joins the regression.

    That function has a Gaussian-process prior, under which two periods are alike if the prior on
    the coefficients makes their linear forecasts alike.
    """
    rows = rows[-_CURVED_PAIRS - 1 :] * np.sqrt(prior)
    y, precision, linear = y[-_CURVED_PAIRS:], precision[-_CURVED_PAIRS:], rows.dot(rows.T)
    kernel = 2 * linear - linear.diagonal() - linear.diagonal()[:, None]
    kernel = np.exp(kernel / max(-kernel.mean(), 1e-300))
    centre = kernel[:, :-1].mean(axis=1)
    kernel = linear + variance * (kernel - centre - centre[:, None] + centre[:-1].mean())
    curved = kernel[-1, :-1].dot(np.linalg.solve(kernel[:-1, :-1] + np.diag(1 / precision), y))
    weighted = rows[:-1].T * precision
    coef = np.linalg.solve(weighted.dot(rows[:-1]) + np.eye(len(prior)), weighted.dot(y))
    return curved - rows[-1].dot(coef)


def _noise(task: Task, errors: Array, cap: float, recipe: Recipe) -> float:
    """The next error's variance, from the errors of the pairs and then of those set aside.

    What an error has beyond the cap would swell the slow average for years, so it fades apart.
    """
    n, rows = len(task.rows), np.r_[task.rows, list(task.set_aside)]
    squares = np.minimum(errors[:n] ** 2, cap)
    recent = recipe.volatility_decay ** np.arange(n - 1, -1, -1)
    slow = squares.mean()
    slow += recipe.volatility_share * (recent.dot(squares) / recent.sum() - slow)
    shocks = np.maximum(errors**2 - cap, 0.0).dot(recipe.shock_decay ** (rows.max() - rows))
    return slow + recipe.shock_share * shocks / task.horizon**2


def _predict(task: Task, recipe: Recipe) -> Prediction:
    design = design_for(task, recipe)
    level, unit, n = task.outcome.mean(), task.outcome.std(), len(task.outcome)
    y, pairs = (task.outcome - level) / unit, design.regressors[:-1]
    prior = np.exp(np.log(design.priors).mean(axis=0))
    precision = _precisions(pairs, y, prior, recipe)
    counts = [max(round(share * n), min(n, 40)) for share in recipe.windows]
    fits = [_average(design, y[-m:], precision[-m:], recipe.single_odds) for m in counts]
    (mean, spread), coef = np.mean([fit[:2] for fit in fits], axis=0), fits[0][2]
    mean += _curvature(design.regressors, y, precision, prior, recipe.curvature)

    residuals, loadings = y - pairs.dot(coef), coef[: len(design.factor_cov)]
    inflation = overlap_inflation(residuals * np.sqrt(precision), task.horizon)
    errors = np.r_[residuals, (np.fromiter(task.set_aside.values(), float) - level) / unit]
    # Estimation error counts twice: it adds to the forecast's, and residuals understate the noise.
    variance = _noise(task, errors, 20 / precision.mean(), recipe) * (1 + inflation / n)
    variance += 2 * inflation * spread + loadings @ design.factor_cov @ loadings
    if task.is_change and recipe.drift_shrinkage:  # a drift that is lost in noise may well be none
        level -= level / (1 + n * (level / unit) ** 2 / recipe.drift_shrinkage)
    return Prediction(level + unit * mean, unit * float(np.sqrt(variance)), _INTERVAL_DF)


def auto(task: Task, recipe: Recipe = _RECIPE) -> Prediction:
    """Shrinkage pulls toward the mean, which a trending level lacks, so its change is forecast."""
    if task.is_change or not trends(task.outcome):
        return _predict(task, recipe)
    latest = shifted(task.own, task.delay)[-len(task.predictors.values) :][task.at]
    change = task.outcome - latest[:-1]
    known = ~np.isnan(change)
    if known.sum() < len(change) / 2 or not change[known].std():
        return _predict(task, recipe)
    own = np.r_[np.nan, np.diff(task.own)]
    task = replace(task, rows=task.rows[known], outcome=change[known], own=own)
    found = _predict(replace(task, set_aside={}, is_change=True), recipe)
    return found._replace(mean=found.mean + latest[-1])
