"""The paper's Monte Carlo exercises: T = 200, ten predictors, three targets, two factors."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cross_decomposition import PLSRegression

from ..core.arrays import Array
from ..core.threads import one_thread
from ..data.simulation import simulate
from ..models.ppca import PPCA
from ..models.ptfa import PTFA
from ..notes import collecting
from ..workflows.parallel import Runner
from .result import Findings

T, K = 200, 2
DESIGNS = ("isotropic", "toeplitz", "heavy-tailed")
MEASURES = ["r2_paper", "r2_from_x", "r2_out_of_sample", "factor_recovery"]
NOISES, SHARES = (0.1, 0.5, 1.0, 2.0, 3.5, 5.0), (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_PAPER_SINGLE_DRAW = {("isotropic", "PTFA"): 0.681, ("isotropic", "PLS"): 0.565}


def _r2(actual: Array, fitted: Array) -> float:
    return float(1 - np.mean(((actual - fitted) ** 2).mean(axis=0) / actual.var(axis=0)))


def _regress(scores: Array, values: Array) -> Array:
    """Fit on the first T rows, and predict every row."""
    design = np.column_stack([np.ones(len(scores)), scores])
    return design @ np.linalg.lstsq(design[:T], values[:T], rcond=None)[0]


def _filled(values: Array) -> Array:
    return np.where(np.isnan(values), np.nanmean(values[:T], axis=0), values)


def _draw(options: dict[str, Any], seed: int) -> list[list[Any]]:
    """Train on T rows and test on T more. R² is always against the complete targets."""
    draw = simulate(n_periods=2 * T, seed=seed, **options)
    X, Y, truth = _filled(draw.X), _filled(draw.y), draw.y_complete
    Z = (X - X[:T].mean(axis=0)) / X[:T].std(axis=0)
    scores = {
        "PLS": PLSRegression(K).fit(X[:T], Y[:T]).transform(X),
        "PCA": Z @ np.linalg.eigh(Z[:T].T @ Z[:T])[1][:, -K:],
        "PPCA": PPCA(K).fit(draw.X[:T]).transform(draw.X),
    }
    inputs = {"PTFA": (draw.X, draw.y)}
    if "missing" in options:
        inputs["PTFA on filled data"] = X, Y
    found = {}
    for name, (x, y) in inputs.items():
        model = PTFA(K).fit(x[:T], y[:T])
        found[name] = model.fitted_values_, model.predict(x), model.factors_
    for name, factors in scores.items():
        predicted = _regress(factors, Y)
        found[name] = predicted[:T], predicted, factors[:T]
    return [
        [
            name,
            _r2(truth[:T], fit),
            _r2(truth[:T], predicted[:T]),
            _r2(truth[T:], predicted[T:]),
            _r2(draw.factors[:T], _regress(factors, draw.factors)),
        ]
        for name, (fit, predicted, factors) in found.items()
    ]


def _draws(piece: tuple[str, list[Any], dict[str, Any], range]) -> list[list[Any]]:
    _, key, options, seeds = piece
    with one_thread(), collecting():  # with little noise a variance meets its floor
        return [[*key, seed, *row] for seed in seeds for row in _draw(options, seed)]


def _em_path(iterations: int) -> pd.DataFrame:
    rows = []
    for design in DESIGNS:
        draw, model = simulate(design), PTFA(K, solver="em", max_iter=1, warm_start=True)
        for step in range(1, iterations + 1):
            with collecting():  # one step is not convergence
                model.fit(draw.X, draw.y)
            fits = _r2(draw.y, model.fitted_values_), _r2(draw.y, model.predict(draw.X))
            rows.append([design, step, *fits, model.log_likelihood_])
    return pd.DataFrame(rows, columns=["design", "iteration", *MEASURES[:2], "log_likelihood"])


def simulation(_: list[Any], quick: bool, runner: Runner) -> Findings:
    many, few, step = (30, 3, 5) if quick else (1000, 100, 1)
    cells: list[Any] = [("draws", [name], {"design": name}, many) for name in DESIGNS]
    cells += [
        ("noise", [*pair], {"noise": pair}, few if quick else many)
        for pair in product(NOISES[::step], repeat=2)
    ]
    cells += [
        ("missing", [*pair], {"missing": pair}, few) for pair in product(SHARES[::step], repeat=2)
    ]
    pieces = [
        (*cell, range(i, min(i + 100, count)))
        for *cell, count in cells
        for i in range(0, count, 100)
    ]
    parts = runner.map(_draws, pieces, heavy=not quick)

    def table(kind: str, keys: list[str]) -> pd.DataFrame:
        rows = [
            row
            for piece, part in zip(pieces, parts, strict=True)
            if piece[0] == kind
            for row in part
        ]
        return pd.DataFrame(rows, columns=[*keys, "draw", "model", *MEASURES])

    draws = table("draws", ["design"])
    designs = draws.groupby(["design", "model"], sort=False)[MEASURES].mean()
    designs["paper_single_draw"] = pd.Series(_PAPER_SINGLE_DRAW)
    tables = {"designs": designs.reset_index(), "draws": draws}
    for kind in ("noise", "missing"):
        keys = [f"x_{kind}", f"y_{kind}"]
        tables[kind] = (
            table(kind, keys)
            .groupby([*keys, "model"], as_index=False, sort=False)[MEASURES]
            .median()
        )
    tables["em_path"] = _em_path(30)
    ours, pls = designs.loc[("isotropic", "PTFA")], designs.loc[("isotropic", "PLS")]
    headline = [
        f"Over {many:,} isotropic draws, the paper's in-sample R² averages {ours.r2_paper:.3f} for "
        f"PTFA and {pls.r2_paper:.3f} for PLS. PTFA's factors have seen the targets there.",
        f"From X alone PTFA gets {ours.r2_from_x:.3f}, and out of sample "
        f"{ours.r2_out_of_sample:.3f} against {pls.r2_out_of_sample:.3f} for PLS.",
    ]
    return Findings(headline, tables, {"Means over the draws": tables["designs"]})
