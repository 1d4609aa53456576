"""The paper's Monte Carlo exercises: T = 200, ten predictors, three targets, two factors.

The table "targeting" goes beyond the paper, to what `relevance`, full noise and tuning earn.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.cross_decomposition import PLSRegression

from ..core.arrays import Array
from ..core.threads import one_thread
from ..data.simulation import Simulation, simulate
from ..evaluation.parallel import run_pieces
from ..models.ppca import PPCA
from ..models.ptfa import PTFA
from ..notes import collecting
from . import charts
from .result import Findings
from .rolling import POWER, regression
from .settings import ReplicationSettings

T, K = 200, 2  # The paper has so many periods and factors. As many periods again are the test.
DESIGNS = ("isotropic", "toeplitz", "heavy-tailed")
MEASURES = ["r2_paper", "r2_from_x", "r2_out_of_sample", "factor_recovery"]
NOISES, SHARES = (0.1, 0.5, 1.0, 2.0, 3.5, 5.0), (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_PAPER_SINGLE_DRAW = {("isotropic", "PTFA"): 0.681, ("isotropic", "PLS"): 0.565}
_MOST_FACTORS = 5
_TARGETING_DESIGNS: dict[str, dict[str, Any]] = {
    "weak-factor": {"design": "weak-factor"},
    "weak-factor, distraction=1": {"design": "weak-factor", "distraction": 1.0},
    "toeplitz": {"design": "toeplitz"},
    "isotropic": {"design": "isotropic"},
}
Row = dict[str, Any]


class Draws(NamedTuple):
    """One piece of the work: some draws for one case of one table."""

    table: str
    case: Row  # the columns that name the case in the table
    options: dict[str, Any]  # the arguments of `simulate`
    seeds: range


def pieces(table: str, case: Row, options: dict[str, Any], count: int) -> list[Draws]:
    """Split `count` draws of one case into pieces of work."""
    return [Draws(table, case, options, range(i, min(i + 50, count))) for i in range(0, count, 50)]


def _r2(actual: Array, fitted: Array) -> float:
    return float(1 - np.mean(((actual - fitted) ** 2).mean(axis=0) / actual.var(axis=0)))


def _as_in_the_paper(draw: Simulation, table: str) -> Iterator[Row]:
    """Score the paper's models on one draw. R² is always against the complete targets."""
    X, Y = (np.where(np.isnan(a), np.nanmean(a[:T], axis=0), a) for a in (draw.X, draw.y))
    Z = (X - X[:T].mean(axis=0)) / X[:T].std(axis=0)
    scores = {
        "PLS": PLSRegression(K).fit(X[:T], Y[:T]).transform(X),
        "PCA": Z @ np.linalg.eigh(Z[:T].T @ Z[:T])[1][:, -K:],
        "PPCA": PPCA(K).fit(draw.X[:T]).transform(draw.X),
    }
    runs = {"PTFA": (PTFA(K), draw.X, draw.y)}
    if table == "draws":
        runs["tuned"] = PTFA(), draw.X, draw.y
    if table == "missing":
        runs["PTFA on filled data"] = PTFA(K), X, Y
    fits = {}
    for name, (model, x, y) in runs.items():
        model.fit(x[:T], y[:T])
        fits[name] = model.fitted_values_, model.predict(x), model.factors_
    for name, factors in scores.items():
        predicted = regression(factors, Y[:T])
        fits[name] = predicted[:T], predicted, factors[:T]
    for name, (fit, predicted, factors) in fits.items():
        yield {
            "model": name,
            "r2_paper": _r2(draw.y_complete[:T], fit),  # PTFA's factors have seen the targets.
            "r2_from_x": _r2(draw.y_complete[:T], predicted[:T]),
            "r2_out_of_sample": _r2(draw.y_complete[T:], predicted[T:]),
            "factor_recovery": _r2(draw.factors[:T], regression(factors, draw.factors[:T])),
        }


def _with_targeting(draw: Simulation) -> Iterator[Row]:
    """Score each model and number of factors out of sample. PLS has no 90% intervals to cover."""
    counts, X, actual = range(1, _MOST_FACTORS + 1), draw.X[T:], draw.y[T:]
    models: list[tuple[str, Any]] = [
        *(("PLS", PLSRegression(k)) for k in counts),
        *(("PTFA", PTFA(k)) for k in counts),
        *(("relevance", PTFA(k, relevance=POWER)) for k in counts),
        ("full noise", PTFA(draw.factors.shape[1], noise="full")),  # It is too slow for every k.
        ("tuned", PTFA()),
    ]
    for name, model in models:
        model.fit(draw.X[:T], draw.y[:T])
        if isinstance(model, PTFA):
            mean, std = model.predict(X, return_std=True)
            coverage = np.mean(np.abs(actual - mean) < ndtri(0.95) * std)
        else:
            mean, coverage = model.predict(X), np.nan
        k, r2 = 0 if name == "tuned" else model.n_components, _r2(actual, mean)
        yield {"model": name, "factors": k, "r2_out_of_sample": r2, "coverage": coverage}


def score(draws: Draws) -> list[Row]:
    """Score the table's models on each of the draws."""
    rows = []
    with one_thread(), collecting():  # Little noise, or a spare factor, warns of a floor.
        for seed in draws.seeds:
            draw = simulate(n_periods=2 * T, seed=seed, **draws.options)
            if draws.table == "targeting":
                scores = _with_targeting(draw)
            else:
                scores = _as_in_the_paper(draw, draws.table)
            rows += [draws.case | {"draw": seed} | row for row in scores]
    return rows


def targeting_means(draws: pd.DataFrame) -> pd.DataFrame:
    """Average the scores, and the gains over PLS with the number of factors best in hindsight."""
    gains = draws["r2_out_of_sample"].copy()
    for _, rows in draws.groupby("design"):
        of_pls = rows[rows["model"] == "PLS"].pivot_table("r2_out_of_sample", "draw", "factors")
        gains[rows.index] -= rows["draw"].map(of_pls[of_pls.mean().idxmax()])
    by_model = draws.assign(gain=gains).groupby(["design", "model", "factors"], sort=False)
    return by_model.agg(
        r2_out_of_sample=("r2_out_of_sample", "mean"),
        over_best_pls=("gain", "mean"),
        standard_error=("gain", "sem"),
        coverage=("coverage", "mean"),
    )


def _em_path(iterations: int) -> pd.DataFrame:
    rows = []
    for design in DESIGNS:
        draw, model = simulate(design), PTFA(K, solver="em", max_iter=1, warm_start=True)
        for step in range(1, iterations + 1):
            with collecting():  # A single step warns that it has not converged.
                model.fit(draw.X, draw.y)
            fits = _r2(draw.y, model.fitted_values_), _r2(draw.y, model.predict(draw.X))
            rows.append([design, step, *fits, model.log_likelihood_])
    return pd.DataFrame(rows, columns=["design", "iteration", *MEASURES[:2], "log_likelihood"])


def simulation(settings: ReplicationSettings) -> Findings:
    quick, work = settings.quick, []
    many, few, step = (30, 3, 5) if quick else (1000, 100, 1)
    for design in DESIGNS:
        work += pieces("draws", {"design": design}, {"design": design}, many)
    grids = {"noise": (NOISES, few if quick else many), "missing": (SHARES, few)}
    for kind, (values, count) in grids.items():
        for x, y in product(values[::step], repeat=2):
            work += pieces(kind, {f"x_{kind}": x, f"y_{kind}": y}, {kind: (x, y)}, count)
    for design, options in _TARGETING_DESIGNS.items():
        work += pieces("targeting", {"design": design}, options, 3 if quick else 300)
    rows: dict[str, list[Row]] = defaultdict(list)
    for piece, scores in zip(work, run_pieces(score, work, settings, heavy=not quick), strict=True):
        rows[piece.table] += scores

    draws = pd.DataFrame(rows["draws"])
    designs = draws.groupby(["design", "model"], sort=False)[MEASURES].mean()
    designs["paper_single_draw"] = pd.Series(_PAPER_SINGLE_DRAW)
    tables = {"designs": designs.reset_index(), "draws": draws}
    for kind in grids:
        groups = pd.DataFrame(rows[kind]).groupby([f"x_{kind}", f"y_{kind}", "model"], sort=False)
        tables[kind] = groups[MEASURES].median().reset_index()
    targeting = targeting_means(pd.DataFrame(rows["targeting"]))
    tables |= {"em_path": _em_path(30), "targeting": targeting.reset_index()}

    weak, toeplitz = (targeting["r2_out_of_sample"][name] for name in ("weak-factor", "toeplitz"))
    ours, pls = designs.loc[("isotropic", "PTFA")], designs.loc[("isotropic", "PLS")]
    sentences = [
        f"Over {many:,} isotropic draws, the paper's in-sample R² averages {ours.r2_paper:.3f} for "
        f"PTFA and {pls.r2_paper:.3f} for PLS. PTFA's factors have seen the targets there.",
        f"From X alone PTFA gets {ours.r2_from_x:.3f}, and out of sample "
        f"{ours.r2_out_of_sample:.3f} against {pls.r2_out_of_sample:.3f} for PLS.",
        f"When the target hangs on a weak factor, one factor gets {weak['PTFA', 1]:.3f} out of "
        f"sample, and {weak['relevance', 1]:.3f} with relevance. PLS gets {weak['PLS', 1]:.3f} "
        f"with one, and {weak['PLS'].max():.3f} at best.",
        f"Under Toeplitz noise a full covariance gets {toeplitz['full noise'].item():.3f}, "
        f"against {toeplitz['PLS'].max():.3f} at best for PLS.",
    ]
    keys = ["design", "factors"]
    by_factors = tables["targeting"].pivot_table("r2_out_of_sample", keys, "model", sort=False)
    return Findings(
        subject="the simulations",
        sentences=sentences,
        tables=tables,
        shown={
            "Means over the draws": tables["designs"],
            "R² out of sample, where 0 factors means tuned": by_factors.reset_index(),
        },
        charts=[
            charts.chart_of(charts.distribution, draws),
            charts.chart_of(charts.noise, tables["noise"]),
            charts.chart_of(charts.missing, tables["missing"]),
            charts.chart_of(charts.em_path, tables["em_path"]),
        ],
    )
