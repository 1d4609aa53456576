"""The paper's Monte Carlo exercises: T = 200, ten predictors, three targets, two factors."""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.cross_decomposition import PLSRegression

from ..core.arrays import Array
from ..core.threads import one_thread
from ..data.simulation import simulate
from ..evaluation.parallel import run_pieces
from ..models.ppca import PPCA
from ..models.ptfa import PTFA
from ..notes import collecting
from . import charts, targeting
from .result import Findings
from .rolling import regression
from .settings import ReplicationSettings

T, K = 200, 2  # The paper has so many periods and factors.
DESIGNS = ("isotropic", "toeplitz", "heavy-tailed")
MEASURES = ["r2_paper", "r2_from_x", "r2_out_of_sample", "factor_recovery"]
NOISES, SHARES = (0.1, 0.5, 1.0, 2.0, 3.5, 5.0), (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_PAPER_SINGLE_DRAW = {("isotropic", "PTFA"): 0.681, ("isotropic", "PLS"): 0.565}


class _Piece(NamedTuple):
    """One piece of the work: some draws for one table, with one option of `simulate` set."""

    table: str
    option: str
    value: Any
    seeds: range


@dataclass(frozen=True)
class _Scores:
    """One model's scores on one draw."""

    draw: int
    model: str
    r2_paper: float  # This is in sample, from factors that have seen the targets.
    r2_from_x: float
    r2_out_of_sample: float
    factor_recovery: float


def _r2(actual: Array, fitted: Array) -> float:
    return float(1 - np.mean(((actual - fitted) ** 2).mean(axis=0) / actual.var(axis=0)))


def _filled(values: Array) -> Array:
    return np.where(np.isnan(values), np.nanmean(values[:T], axis=0), values)


def _draw(options: dict[str, Any], seed: int) -> list[_Scores]:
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
    fits = {}
    for name, (x, y) in inputs.items():
        model = PTFA(K).fit(x[:T], y[:T])
        fits[name] = model.fitted_values_, model.predict(x), model.factors_
    for name, factors in scores.items():
        predicted = regression(factors, Y[:T])
        fits[name] = predicted[:T], predicted, factors[:T]
    return [
        _Scores(
            draw=seed,
            model=name,
            r2_paper=_r2(truth[:T], fit),
            r2_from_x=_r2(truth[:T], predicted[:T]),
            r2_out_of_sample=_r2(truth[T:], predicted[T:]),
            factor_recovery=_r2(draw.factors[:T], regression(factors, draw.factors[:T])),
        )
        for name, (fit, predicted, factors) in fits.items()
    ]


def _pieces(table: str, option: str, value: Any, count: int) -> list[_Piece]:
    starts = range(0, count, 100)
    return [_Piece(table, option, value, range(i, min(i + 100, count))) for i in starts]


def _draws(piece: _Piece) -> list[_Scores]:
    options = {piece.option: piece.value}
    with one_thread(), collecting():  # With little noise, a variance meets its floor.
        return [scores for seed in piece.seeds for scores in _draw(options, seed)]


def _scored(piece: _Piece | targeting.Draws) -> list[_Scores] | list[targeting.OutOfSample]:
    return _draws(piece) if isinstance(piece, _Piece) else targeting.score(piece)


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
    quick = settings.quick
    many, few, step = (30, 3, 5) if quick else (1000, 100, 1)
    pieces = [piece for name in DESIGNS for piece in _pieces("draws", "design", name, many)]
    for pair in product(NOISES[::step], repeat=2):
        pieces += _pieces("noise", "noise", pair, few if quick else many)
    for pair in product(SHARES[::step], repeat=2):
        pieces += _pieces("missing", "missing", pair, few)
    all_pieces = [*pieces, *targeting.pieces(3 if quick else 300)]
    records = [_Scores, targeting.OutOfSample]
    results = run_pieces(_scored, all_pieces, settings, heavy=not quick, records=records)
    by_piece, of_targeting = results[: len(pieces)], results[len(pieces) :]

    def table(name: str, keys: list[str]) -> pd.DataFrame:
        """Gather one table's scores. `keys` name the columns for the value of the option."""
        return pd.DataFrame(
            dict(zip(keys, np.atleast_1d(piece.value).tolist(), strict=True)) | vars(scores)
            for piece, all_scores in zip(pieces, by_piece, strict=True)
            if piece.table == name
            for scores in all_scores
        )

    draws = table("draws", ["design"])
    designs = draws.groupby(["design", "model"], sort=False)[MEASURES].mean()
    designs["paper_single_draw"] = pd.Series(_PAPER_SINGLE_DRAW)
    tables = {"designs": designs.reset_index(), "draws": draws}
    for kind in ("noise", "missing"):
        keys = [f"x_{kind}", f"y_{kind}"]
        groups = table(kind, keys).groupby([*keys, "model"], as_index=False, sort=False)
        tables[kind] = groups[MEASURES].median()
    tables["em_path"] = _em_path(30)
    tables["targeting"] = targeting.means([row for rows in of_targeting for row in rows])
    ours, pls = designs.loc[("isotropic", "PTFA")], designs.loc[("isotropic", "PLS")]
    sentences = [
        f"Over {many:,} isotropic draws, the paper's in-sample R² averages {ours.r2_paper:.3f} for "
        f"PTFA and {pls.r2_paper:.3f} for PLS. PTFA's factors have seen the targets there.",
        f"From X alone PTFA gets {ours.r2_from_x:.3f}, and out of sample "
        f"{ours.r2_out_of_sample:.3f} against {pls.r2_out_of_sample:.3f} for PLS.",
        *targeting.sentences(tables["targeting"]),
    ]
    keys = ["design", "factors"]
    by_factors = tables["targeting"].pivot_table("r2_out_of_sample", keys, "model", sort=False)
    return Findings(
        subject="the simulations",
        sentences=sentences,
        tables=tables,
        shown={
            "Means over the draws": tables["designs"],
            "R² out of sample, with relevance and with full noise": by_factors.reset_index(),
        },
        charts=[
            charts.chart_of(charts.distribution, draws),
            charts.chart_of(charts.noise, tables["noise"]),
            charts.chart_of(charts.missing, tables["missing"]),
            charts.chart_of(charts.em_path, tables["em_path"]),
        ],
    )
