"""The paper's two tables of out-of-sample errors."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.outliers import OutlierRule
from ..data.panel import Panel, reading_of
from ..errors import InputError, listing, warn
from ..evaluation.parallel import run_pieces
from ..io.sources import read
from . import charts
from .result import Findings
from .rolling import MODELS, Protocol, cleaned
from .settings import ReplicationSettings

# Herculano and Montoya-Blandón's tables, by (target, horizon, factors), for the first six MODELS.
_MACRO = {
    ("INDPRO", 1, 7): (0.8536, 0.7228, 0.8441, 0.7172, 0.7397, 0.7397),
    ("INDPRO", 6, 7): (1.3816, 0.9106, 1.0268, 0.9090, 0.9172, 0.9172),
    ("INDPRO", 12, 7): (1.4917, 0.9296, 1.0585, 0.9177, 0.9459, 0.9459),
    ("CPIAUCSL", 1, 7): (1.1560, 1.0380, 1.0246, 1.0373, 1.0503, 1.0503),
    ("CPIAUCSL", 6, 7): (1.8003, 1.0173, 1.1452, 1.0162, 1.0271, 1.0271),
    ("CPIAUCSL", 12, 7): (1.8119, 1.0095, 1.1076, 1.0159, 1.0225, 1.0225),
    ("UNRATE", 1, 7): (1.0654, 0.9182, 0.9319, 0.9094, 0.9227, 0.9227),
    ("UNRATE", 6, 7): (1.3985, 1.0392, 1.0996, 1.0342, 1.0638, 1.0638),
    ("UNRATE", 12, 7): (1.6456, 1.0215, 1.0852, 1.0132, 1.0448, 1.0448),
}
_EQUITY = {
    ("premium", 1, 1): (0.7941, 0.7329, 0.7691, 0.7319, 0.7562, 0.7528),
    ("premium", 1, 2): (0.8624, 0.7508, 0.8746, 0.7425, 0.7570, 0.7492),
    ("premium", 1, 3): (0.9253, 0.7476, 0.9150, 0.7411, 0.7569, 0.7553),
}
# The workbook builds its signals from these columns, which are no signals themselves.
_INGREDIENTS = ("price", "d12", "e12", "ret", "retx", "Rfree")
# The workbook's ReadMe says that these are estimated on the full sample.
_LOOKS_AHEAD = ("ogap", "fbm", "sntm", "tchi", "shtint")
_KEYS = ["target", "horizon", "factors"]
_RUNS = {
    "paper": "The paper's table",
    "ours": "Ours, by the paper's protocol, which looks ahead",
    "leak_free": "Ours, with no look-ahead",
}


def _piece(protocols: list[Protocol], piece: tuple[int, int, range]) -> list[Any]:
    return [protocol.run(*piece) for protocol in protocols]


def _errors(
    X: pd.DataFrame,
    Y: pd.DataFrame,
    paper: dict,
    window: int,
    outliers: bool,
    settings: ReplicationSettings,
) -> pd.DataFrame:
    """Compute the mean squared errors, in units of each target's variance over the whole sample."""
    if len(Y) < window + 24:
        raise InputError(f"The sample has {len(Y)} months, too few for a window of {window}.")
    raw = Y.to_numpy()
    Z, mean, scale = cleaned(raw, outliers)
    actual = (raw - mean) / scale
    ordinary = np.where(OutlierRule.without_exceptions(raw).cells(raw) & outliers, np.nan, actual)
    timely = X.drop(columns=list(_LOOKS_AHEAD), errors="ignore").to_numpy()
    protocols = [
        Protocol(cleaned(X.to_numpy(), outliers)[0], Z, window, False, outliers),
        Protocol(timely, actual, window, True, outliers),
    ]
    pieces = [
        (h, k, origins[i : i + 48])
        for h, k in dict.fromkeys(key[1:] for key in paper)
        for origins in [range(window + h - 1, len(Y) - h, 150 if settings.quick else 1)]
        for i in range(0, len(origins), 48)
    ]
    parts = run_pieces(partial(_piece, protocols), pieces, settings, heavy=not settings.quick)
    frames = []
    for (h, k, origins), (ours, honest) in zip(pieces, parts, strict=True):
        at = np.array(origins) + h
        errors = {
            "ours": Z[at, None] - ours,
            "leak_free": ordinary[at, None] - honest,
            "leak_free_with_outliers": actual[at, None] - honest,
        }
        keys = pd.MultiIndex.from_product([at, MODELS, Y.columns], names=["row", "model", "target"])
        squares = pd.DataFrame({name: e.ravel() ** 2 for name, e in errors.items()}, keys)
        frames.append(squares.assign(horizon=h, factors=k))
    order = [(*key, model) for key in paper for model in MODELS]
    table = pd.concat(frames).groupby([*_KEYS, "model"]).mean().loc[order].reset_index()
    published = [dict(zip(MODELS, row, strict=False)) for row in paper.values()]
    table.insert(4, "paper", [row.get(model, np.nan) for row in published for model in MODELS])
    return table if outliers else table.drop(columns="leak_free_with_outliers")


def _findings(
    subject: str, table: pd.DataFrame, panel: Panel, more: dict[str, pd.DataFrame]
) -> Findings:
    wide = {run: table.pivot_table(run, _KEYS, "model", sort=False) for run in _RUNS}
    gap = (wide["ours"]["PTFA"] / wide["paper"]["PTFA"] - 1).abs().max()
    sentences = [
        f"By the paper's protocol, PTFA's mean squared errors are within {gap:.1%} of the paper's."
    ]
    for run, lead in (("ours", "By that protocol"), ("leak_free", "With no look-ahead")):
        errors = wide[run]
        sentences.append(
            f"{lead} they average {(errors['PTFA'] / errors['PCA']).mean():.3f} times PCA's, and "
            f"beat the window's mean in {(errors['PTFA'] < errors['mean']).sum()} of "
            f"{len(errors)} cases."
        )
    errors = wide["leak_free"]
    for model, name in (("relevance", "relevance"), ("tuned", "the tuned default, PTFA(),")):
        ratios = errors[model] / errors["PTFA"]
        sentences.append(
            f"With no look-ahead, {name} takes them to between {ratios.min():.2f} and "
            f"{ratios.max():.2f} times plain PTFA's. It beats that in {(ratios < 1).sum()} of "
            f"{len(errors)} cases, and the window's mean in "
            f"{(errors[model] < errors['mean']).sum()}."
        )
    return Findings(
        subject=subject,
        sentences=sentences,
        tables={"msfe": table} | more,
        shown={caption: wide[run].reset_index() for run, caption in _RUNS.items()},
        charts=[charts.chart_of(charts.msfe, table)],
        reading=reading_of(panel),
    )


def _monthly(panel: Panel, needed: list[str], what: str) -> pd.DataFrame:
    frame = panel.to_frame()
    if absent := [name for name in needed if name not in frame]:
        raise InputError(f"The data lacks {listing(absent)}. Pass {what}.")
    if frame.index.freqstr != "M":
        raise InputError(f"The data is not monthly. Pass {what}.")
    return frame


def macro(settings: ReplicationSettings) -> Findings:
    panel, targets = read(settings.data), ["INDPRO", "CPIAUCSL", "UNRATE"]
    X = _monthly(panel, targets, "a FRED-MD file").loc["1961-07":"2023-03"]
    warn("As in the paper, outliers and gaps are filled with the mean.", code="mean-filled")
    table = _errors(X, X[targets], _MACRO, 180, True, settings)
    return _findings("macroeconomic forecasts", table, panel, {})


def equity(settings: ReplicationSettings) -> Findings:
    panel = read(settings.data)
    frame = _monthly(panel, ["ret", "Rfree"], "Goyal, Welch and Zafirov's Data2023.xlsx")
    early = frame.loc[:"1927"].dropna(axis=1, how="all").columns.drop(list(_INGREDIENTS), "ignore")
    if len(early) < 4:
        raise InputError(f"Only {len(early)} signals begin by 1927. Pass the whole workbook.")
    frame = frame.loc["1926-01":"2023-12"]
    signals = pd.DataFrame({"signal": early, "looks_ahead": early.isin(_LOOKS_AHEAD)})
    warn(
        f"The paper does not list its 26 signals; these are the {len(early)} that begin by 1927, "
        "with gaps at the mean. Estimated on the full sample, and so left out of the run with no "
        f"look-ahead: {listing(early[signals['looks_ahead']]) or 'none'}.",
        code="signals-chosen",
    )
    premium = (frame["ret"] - frame["Rfree"]).to_frame("premium")
    table = _errors(frame[early], premium, _EQUITY, 120, False, settings)
    return _findings("the equity premium", table, panel, {"signals": signals})
