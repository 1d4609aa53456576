"""Beyond the paper: what `relevance` and full noise earn out of sample, beside PLS."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.cross_decomposition import PLSRegression
from sklearn.metrics import r2_score

from ..core.threads import one_thread
from ..data.simulation import Simulation, simulate
from ..models.ptfa import PTFA
from ..notes import collecting

T = 200  # So many rows are for training, as in the paper, and as many again are the test.
POWER = 2.0  # This is the value given to `relevance`.
MOST_FACTORS = 5
DESIGNS: dict[str, dict[str, Any]] = {
    "weak-factor": {"design": "weak-factor"},
    "weak-factor, distraction=1": {"design": "weak-factor", "distraction": 1.0},
    "toeplitz": {"design": "toeplitz"},
    "isotropic": {"design": "isotropic"},
}


class Draws(NamedTuple):
    """One piece of the work: some seeds of one design."""

    design: str
    seeds: range


@dataclass(frozen=True)
class OutOfSample:
    """One model's scores on one draw."""

    design: str
    draw: int
    model: str
    factors: int
    r2_out_of_sample: float
    coverage: float | None  # This is for 90% intervals, which PLS does not have.


def _models(true_factors: int) -> list[tuple[str, Any]]:
    """List the models to fit. Full noise is slow, so it gets the true number of factors only."""
    counts = range(1, MOST_FACTORS + 1)
    return [
        *(("PLS", PLSRegression(k)) for k in counts),
        *(("PTFA", PTFA(k)) for k in counts),
        *(("relevance", PTFA(k, relevance=POWER)) for k in counts),
        ("full noise", PTFA(true_factors, noise="full")),
    ]


def _r2_and_coverage(model: Any, draw: Simulation) -> tuple[float, float | None]:
    model.fit(draw.X[:T], draw.y[:T])
    X, actual = draw.X[T:], draw.y[T:]
    if isinstance(model, PLSRegression):
        return float(r2_score(actual, model.predict(X))), None
    mean, std = model.predict(X, return_std=True)
    is_covered = np.abs(actual - mean) < ndtri(0.95) * std
    return float(r2_score(actual, mean)), float(is_covered.mean())


def score(draws: Draws) -> list[OutOfSample]:
    """Score every model on each of the draws."""
    rows = []
    with one_thread(), collecting():  # A spare factor can take a variance to its floor.
        for seed in draws.seeds:
            draw = simulate(n_periods=2 * T, seed=seed, **DESIGNS[draws.design])
            for name, model in _models(true_factors=draw.factors.shape[1]):
                r2, coverage = _r2_and_coverage(model, draw)
                rows.append(OutOfSample(draws.design, seed, name, model.n_components, r2, coverage))
    return rows


def pieces(count: int) -> list[Draws]:
    """Split `count` draws of each design into pieces of work."""
    starts = range(0, count, 50)
    return [Draws(name, range(i, min(i + 50, count))) for name in DESIGNS for i in starts]


def _of_one_design(draws: pd.DataFrame) -> pd.DataFrame:
    """Average one design's scores, beside PLS with the number of factors best in hindsight."""
    keys = ["design", "model", "factors"]
    of_pls = draws[draws["model"] == "PLS"].pivot(
        index="draw", columns="factors", values="r2_out_of_sample"
    )
    best = of_pls[of_pls.mean().idxmax()]
    gains = draws["r2_out_of_sample"] - draws["draw"].map(best)
    by_model = draws.assign(gain=gains).groupby(keys, as_index=False, sort=False)
    return by_model.agg(
        r2_out_of_sample=("r2_out_of_sample", "mean"),
        over_best_pls=("gain", "mean"),
        standard_error=("gain", "sem"),
        coverage=("coverage", "mean"),
    )


def means(scores: list[OutOfSample]) -> pd.DataFrame:
    """Average the scores by design, model and factors. `standard_error` is `over_best_pls`'s."""
    draws = pd.DataFrame(map(vars, scores)).astype({"coverage": float})
    by_design = draws.groupby("design", sort=False)
    return pd.concat([_of_one_design(part) for _, part in by_design], ignore_index=True)


def sentences(table: pd.DataFrame) -> list[str]:
    r2 = table.set_index(["design", "model", "factors"])["r2_out_of_sample"]
    weak, toeplitz = r2["weak-factor"], r2["toeplitz"]
    return [
        f"When the target hangs on a weak factor, one factor gets {weak['PTFA', 1]:.3f} out of "
        f"sample, and {weak['relevance', 1]:.3f} with relevance. PLS gets {weak['PLS', 1]:.3f} "
        f"with one, and {weak['PLS'].max():.3f} at best.",
        f"Under Toeplitz noise a full covariance gets {toeplitz['full noise'].item():.3f}, "
        f"against {toeplitz['PLS'].max():.3f} at best for PLS.",
    ]
