"""How often, and by how much, another start of EM finds a better optimum than ours.

python benchmarks/optima.py DATA_FOLDER [--draws N] [ROW ...]

Each draw takes 40 random series, one of four samples and one of four numbers of factors. The target
is next period's growth. Its own series is no predictor: a VAR could reproduce it exactly, and the
likelihood would have no maximum. The best is that of the default start, 15 random ones and plain
principal components.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import targetfactor as tf
from targetfactor.core import em
from targetfactor.core.starts import modes
from targetfactor.models.ptfa import fitted_model

N_SERIES = 40
N_RANDOM_STARTS = 15
TIE = 1.0  # in log-likelihood points
FACTORS = (2, 3, 4, 6)
SAMPLES = (("1960", "2019"), ("1985", "2019"), ("2005", "2019"), ("1985", "2023"))
QUARTERLY_SAMPLES = (("1960", "2019"), ("1985", "2019"), ("1960", "2025"), ("1985", "2025"))

MONTHLY = "fred-md/fred-md-2023-04.csv", "INDPRO", SAMPLES
QUARTERLY = "fred-md/fred-qd-2026-02.csv", "GDPC1", QUARTERLY_SAMPLES
STATIC = {"noise": "diagonal"}
DYNAMIC = STATIC | {"factor_lags": 1}
ROWS = {
    "static": (MONTHLY, STATIC),
    "dynamic": (MONTHLY, DYNAMIC),
    "noise-lags": (MONTHLY, DYNAMIC | {"noise_lags": 1}),
    "blocks": (MONTHLY, DYNAMIC | {"blocks": True}),
    "quarterly-static": (QUARTERLY, STATIC),
    "quarterly-dynamic": (QUARTERLY, DYNAMIC),
    "isotropic-dynamic": (MONTHLY, {"factor_lags": 1}),
    "relevance-blocks": (MONTHLY, {"relevance": 2, "blocks": True}),
}


def blocks(k):
    """A global factor, and the others each on a run of neighbouring series and on the target."""
    runs = np.arange(N_SERIES) * max(k - 1, 2) // N_SERIES
    allowed = np.ones((N_SERIES + 1, k), dtype=bool)
    allowed[:N_SERIES, 1:] = runs[:, None] == np.arange(k - 1)
    return allowed


def draw(frame, target, samples, number):
    """X, y and the number of factors. The series keep the file's order, which is by subject."""
    first, last = samples[number % len(samples)]
    predictors = frame[first:last].drop(columns=target)
    predictors = predictors.loc[:, predictors.notna().mean() > 0.5]
    rng = np.random.default_rng(1000 + number)
    chosen = np.sort(rng.choice(predictors.shape[1], N_SERIES, replace=False))
    y = frame[target].shift(-1)[first:last]
    k = FACTORS[number // len(samples) % len(FACTORS)]
    return predictors.iloc[:, chosen].to_numpy(), y.to_numpy(), k


def objectives(X, y, k, options):
    """What EM reaches from each way to start."""
    if "blocks" in options:
        options = options | {"blocks": blocks(k)}
    default = tf.PTFA(k, **options).fit(X, y)
    fitted = fitted_model(default)
    obs = fitted.schema.observations(fitted.estimated_on)
    model = fitted.plan.model_for(fitted.schema)
    model = model._replace(noise=model.noise.for_sample(obs))

    def reached(guess):
        return em.fit(obs, model, fitted.plan.solver, model.started(obs, guess)).objective

    found = [default.log_likelihood_path_[-1]]
    for seed in range(1, 1 + N_RANDOM_STARTS):
        found.append(reached(modes.random_guess(obs, model, np.random.default_rng(seed))))
    return {
        "components": reached(model.noise.static_solution(obs, k, rough=True)),
        "default": found[0],
        "n_init=5": max(found[:5]),
        "all": max(found),
    }


def report(name, results):
    best = np.array([max(result.values()) for result in results])
    for start in (start for start in results[0] if start != "all"):
        gaps = best - [result[start] for result in results]
        lost = gaps[gaps > TIE]
        line = f"{name:20}{start:12}beaten in {len(lost):2} of {len(gaps)}"
        if len(lost):
            line += f", by a median of {np.median(lost):.0f} and at most {lost.max():.0f}"
        print(line, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--draws", type=int, default=32)
    arguments = parser.parse_intermixed_args()
    for name in arguments.rows or ROWS:
        (file, target, samples), options = ROWS[name]
        frame = tf.read(arguments.folder / file).to_frame()
        draws = (draw(frame, target, samples, number) for number in range(arguments.draws))
        report(name, [objectives(X, y, k, options) for X, y, k in draws])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main()
