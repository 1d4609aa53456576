"""How often the bootstrap's 90% intervals hold the truth, in simulations with known parameters.

python benchmarks/bootstrap.py [--samples N] [--draws N] [--simulated] [DESIGN ...]

Where the model is true, the truth is worked out here from the parameters, with statsmodels'
varimax. Where it is not, the truth is its fit to one very long sample. What the rotation fixes at
zero is not counted. --simulated draws from the fitted model in place of weighting the sample.
"""

import argparse
import itertools
import time
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.signal import lfilter
from statsmodels.multivariate.factor_rotation import rotate_factors

import targetfactor as tf
from targetfactor.models.analysis.bootstrap import Simulations
from targetfactor.models.analysis.uncertainty import uncertainty_of
from targetfactor.models.ptfa import fitted_model

N_PERIODS, N_PREDICTORS, STEPS = 240, 12, 4
BURN_IN, VERY_LONG = 200, 200_000


@dataclass(frozen=True)
class Design:
    """One target. The factors are in the targeted rotation, so it loads on the first alone."""

    strengths: tuple[float, ...]  # the typical loading of a predictor on each factor
    options: dict = field(default_factory=dict)
    persistence: tuple[float, ...] = ()
    rotation: str = "targeted"
    clusters: bool = False  # whether each predictor loads mainly on one factor
    gaps: float = 0.0  # the share of the predictors' cells
    noise_ar: float = 0.0  # of every series
    quarterly: bool = False  # whether the target is seen only as the mean of three periods


DYNAMIC = {"noise": "diagonal", "factor_lags": 1}
DESIGNS = {
    "static": Design((1.0, 0.7)),
    "varimax": Design((1.0, 0.7), rotation="varimax", clusters=True),
    "relevance": Design((1.0, 0.7), {"relevance": 2}),
    # In these three the model leaves out serial correlation that the data has.
    "serial-static": Design((1.0, 0.7), {}, (0.7, 0.7), noise_ar=0.7),
    "serial-relevance": Design((1.0, 0.7), {"relevance": 2}, (0.7, 0.7), noise_ar=0.7),
    "serial-dynamic": Design((1.0, 0.7), DYNAMIC, (0.7, 0.4), noise_ar=0.7),
    "dynamic": Design((1.0, 0.7), DYNAMIC, (0.7, 0.4)),
    "mixed-gaps": Design((1.0, 0.7), DYNAMIC, (0.7, 0.4), gaps=0.2, quarterly=True),
    "ar-noise": Design((1.0, 0.7), DYNAMIC | {"noise_lags": 1}, (0.7, 0.4), noise_ar=0.5),
    "persistent": Design((1.0, 0.7), DYNAMIC, (0.95, 0.4)),
    # In these two the rotation is hardly identified.
    "near-tie": Design((1.0, 0.72, 0.7)),
    "no-clusters": Design((1.0, 0.7), rotation="varimax"),
}


class World:
    """A design's parameters, and what an infinite sample would report."""

    def __init__(self, design):
        self.design, k = design, len(design.strengths)
        rng = np.random.default_rng(0)
        pattern = rng.normal(size=(N_PREDICTORS, k))
        if design.clusters:
            pattern = 0.2 * pattern + np.eye(k)[np.arange(N_PREDICTORS) % k]
        axes = np.linalg.qr(pattern)[0]
        self.loadings = np.vstack([axes * design.strengths * N_PREDICTORS**0.5, np.eye(1, k)])
        self.noise = np.ones(N_PREDICTORS + 1)
        if design.options.get("noise") == "diagonal":
            self.noise = rng.uniform(0.5, 1.5, N_PREDICTORS + 1)
        self.transition = np.zeros((k, k))
        if design.persistence:
            self.transition = np.diag(design.persistence) + 0.2 * np.eye(k, k=1)

    def sample(self, rng, n_periods):
        design = self.design
        factors = rng.normal(size=(BURN_IN + n_periods, len(self.transition)))
        noise = rng.normal(size=(len(factors), len(self.noise)))
        noise *= np.sqrt(self.noise * (1 - design.noise_ar**2))
        for t in range(1, len(factors)):
            factors[t] += self.transition @ factors[t - 1]
            noise[t] += design.noise_ar * noise[t - 1]
        values = (factors @ self.loadings.T + noise)[BURN_IN:]
        X, y = values[:, :-1], values[:, -1]
        X[rng.random(X.shape) < design.gaps] = np.nan
        return X, y.reshape(-1, 3).mean(axis=1) if design.quarterly else y

    def fit(self, rng, n_periods):
        model = tf.PTFA(len(self.transition), **self.design.options)
        if not self.design.quarterly:
            return model.fit(*self.sample(rng, n_periods))
        return model.set_params(aggregation="mean").fit(*self.sample(rng, n_periods), periods=3)

    def truth(self):
        """The loadings, the coefficients if the model has any, and the responses."""
        options = self.design.options
        ignores_ar = self.design.noise_ar and "noise_lags" not in options
        if ignores_ar or "noise" not in options:  # standardised series have unequal noise
            return self._from_a_long_sample()
        of_factors = solve_discrete_lyapunov(self.transition, np.eye(len(self.transition)))
        powers = [np.linalg.matrix_power(self.transition, step) for step in range(STEPS + 1)]
        covariance = self.loadings @ of_factors @ self.loadings.T + np.diag(self.noise)
        variances = covariance.diagonal().copy()
        responses = np.stack([self.loadings @ power for power in powers], axis=-1)
        if self.design.quarterly:
            own = self.loadings[-1]
            at_lags = [own @ power @ of_factors @ own for power in powers]
            variances[-1] = (3 * variances[-1] + 4 * at_lags[1] + 2 * at_lags[2]) / 9
            responses[-1] = lfilter(np.ones(3) / 3, 1, responses[-1])

        loadings = self.loadings / np.sqrt(variances)[:, None]
        if self.design.rotation == "varimax":
            unit_rows = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
            loadings = loadings @ rotate_factors(unit_rows, "varimax")[1]
        return loadings, np.linalg.solve(covariance[:-1, :-1], covariance[:-1, -1]), responses

    def _from_a_long_sample(self):
        model = self.fit(np.random.default_rng(2), VERY_LONG)
        loadings = model.loadings(self.design.rotation).to_numpy()
        responses = model.impulse_responses(STEPS)["response"].to_numpy()
        return loadings, getattr(model, "coef_", None), responses.reshape(*loadings.shape, -1)


def relabelling(truth, estimate, n_fixed):
    """The swaps and flips that give the true factors the fit's labels, the first few apart."""
    k = truth.shape[1]
    candidates = [
        np.eye(k)[:, [*range(n_fixed), *order]] * ((1,) * n_fixed + signs)
        for order in itertools.permutations(range(n_fixed, k))
        for signs in itertools.product((1, -1), repeat=k - n_fixed)
    ]
    return min(candidates, key=lambda change: np.linalg.norm(truth @ change - estimate))


def covered(table, truth):
    truth = truth.ravel()
    inside = (table["lower"] <= truth) & (truth <= table["upper"])
    return inside[np.abs(truth) > 1e-12].mean()


def one_sample(world, truth, seed, arguments):
    """The share of each kind of interval that holds the truth, the result, and any warning."""
    rotation, (loadings, coefficients, responses) = world.design.rotation, truth
    model = world.fit(np.random.default_rng([1, seed]), N_PERIODS)
    fitted = fitted_model(model)
    sampler = Simulations(fitted) if arguments.simulated else None
    settings = {"level": 0.9, "rotation": rotation, "steps": STEPS, "jobs": 1, "sampler": sampler}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = uncertainty_of(fitted, arguments.draws, seed, **settings)
    warned = any("hardly pins down" in str(warning.message) for warning in caught)

    estimate = model.loadings(rotation).to_numpy()
    change = relabelling(loadings, estimate, n_fixed=int(rotation == "targeted"))
    shares = {"loadings": covered(found.loadings, loadings @ change)}
    if found.coefficients is None:
        shares["responses"] = covered(found.responses, np.einsum("iah,ab->ibh", responses, change))
    else:
        shares["coefficients"] = covered(found.coefficients, coefficients)
    return shares, found, warned


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=", ".join(DESIGNS))
    parser.add_argument("--samples", type=int, default=60)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--simulated", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)

    print(f"Coverage in per cent, with its standard error over {arguments.samples} samples")
    for name in arguments.designs or DESIGNS:
        world, started = World(DESIGNS[name]), time.perf_counter()
        truth = world.truth()
        runs = [one_sample(world, truth, seed, arguments) for seed in range(arguments.samples)]
        line = f"{name:<17}"
        shares, results, warned = zip(*runs, strict=True)
        for kind in shares[0]:
            percent = 100 * np.array([one[kind] for one in shares])
            line += f"{kind:>14} {percent.mean():.1f} ({percent.std() / len(runs) ** 0.5:.1f})"
        if not arguments.simulated:
            line += f"  blocks of {np.median([found.block_length for found in results]):.0f},"
        failed = sum(found.failed for found in results)
        line += f" warned in {np.mean(warned):.0%}, {failed} failed draws"
        print(f"{line}, {time.perf_counter() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
