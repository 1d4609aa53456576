"""The paper's targeted financial conditions indices, from public series."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Reading, reading_of, whole_grid
from ..data.series import Series
from ..errors import InputError, listing, warn
from ..io.sources import read
from ..jobs.index.function import index
from ..models.ppca import PPCA
from . import charts
from .result import Findings
from .settings import ReplicationSettings

TARGETS = ("GDPC1", "CPIAUCSL", "UNRATE")


def _growth(level: pd.Series) -> pd.Series:
    return np.log(level).diff()


def _same(level: pd.Series) -> pd.Series:
    return level


# For each of the paper's predictors that public data gives: the ingredients, the formula, a remark.
_RECIPES: dict[str, tuple[str, Callable[..., pd.Series], str]] = {
    "Federal funds rate": ("DFF", _same, ""),
    "Consumer credit ratio": (
        "TOTALSL,RPI,PCEPI",
        lambda c, y, p: c / (y * p),
        "over personal income, not GDP",
    ),
    "Prime-Libor spread": (
        "DPRIME,TB3MS,TEDRATE",
        lambda p, b, t: p - b - t,
        "Libor is the bill rate plus the TED spread",
    ),
    "Exchange rate": (
        "TWEXAFEGSMTHx",
        _growth,
        "the Fed's index stands in for JPMNEER, which is not public",
    ),
    "2y-3m spread": ("DGS2,TB3MS", np.subtract, ""),
    "Mortgage spread": ("MORTGAGE30US,DGS10", np.subtract, ""),
    "10y-2y spread": ("T10Y2Y", _same, ""),
    "VIX": ("VIXCLSx", _same, ""),
    "TED spread": ("TEDRATE", _same, ""),
    "Wilshire 5000": ("WILL5000PRFC", _growth, ""),
    "Paper-funds spread": ("COMPAPFFx", _same, ""),
    "S&P 500": ("S&P 500", _growth, ""),
}
_NOT_PUBLIC = {
    "JPMNEER": "Bloomberg",
    "Loan-to-deposit ratio": "Haver Analytics",
    "High-yield bond yield": "Bloomberg",
    "MOVE index": "Bloomberg",
    "CRB commodity index": "Bloomberg",
}
_WANTED = {
    *TARGETS,
    "NFCI",
    *(name for names, *_ in _RECIPES.values() for name in names.split(",")),
}


def _collect(data: list[Any]) -> Reading:
    """The wanted series, each from the first input that has it. A folder's files go by name."""
    series: dict[str, Series] = {}
    inputs: tuple[dict[str, str], ...] = ()
    for item in data:
        folder = isinstance(item, str | Path) and Path(item).is_dir()
        files = sorted(Path(item).glob("*.csv")) if folder else []
        for source in [f for f in files if f.stem in _WANTED - set(series)] if folder else [item]:
            reading = reading_of(read(source))
            series = {n: s for n, s in reading.series.items() if n in _WANTED} | series
            inputs += reading.inputs
    if absent := [name for name in TARGETS if name not in series]:
        raise InputError(f"The data lacks {listing(absent)}. Pass a FRED-MD file and FRED's GDPC1.")
    levels = {name: item.stating("1") for name, item in series.items()}
    return Reading(levels, tuple(record["name"] for record in inputs), inputs)


def _monthly(item: Series) -> pd.Series:
    values = whole_grid([item], raw=True).frame()[item.name]
    return values.groupby(values.index.asfreq("M", how="end")).mean()


def fci(settings: ReplicationSettings) -> Findings:
    reading = _collect(settings.data)
    raw = pd.DataFrame({name: _monthly(item) for name, item in reading.series.items()}).sort_index()
    raw = raw.loc[: raw["CPIAUCSL"].last_valid_index()]
    columns, sources = {}, []
    for name, (names, formula, remark) in _RECIPES.items():
        if absent := [part for part in names.split(",") if part not in raw]:
            warn(f"{name} is left out: the data lacks {listing(absent)}.")
            sources.append([name, "", f"left out: needs {listing(absent)}"])
        else:
            columns[name] = formula(*(raw[part] for part in names.split(",")))
            sources.append([name, names.replace(",", ", "), remark])
    sources += [[name, "", f"not public ({owner})"] for name, owner in _NOT_PUBLIC.items()]
    if len(columns) < 2:
        raise InputError("Too few financial series. Pass a FRED-MD file and FRED's files.")
    X = pd.DataFrame(columns).loc["2000" if settings.quick else "1971" :]
    both = [X, raw[list(TARGETS)]]
    codes = dict.fromkeys(X, 1) | dict.fromkeys(TARGETS, 5)  # X is already as the paper has it

    model = PPCA(1).fit(X)
    sign = np.sign(model.x_loadings_[list(X).index("VIX") if "VIX" in X else 0, 0])
    component = sign * model.factors_[:, 0]
    indices = {"PCA": pd.Series((component - component.mean()) / component.std(), X.index)}
    loadings = {"PCA": pd.Series(sign * model.x_loadings_[:, 0], X.columns)}
    for suffix, factors in (("one factor", 1), ("targeted", None)):
        for joint in (False, True):
            found = index(both, TARGETS, factors=factors, relevance=0, joint=joint, transform=codes)
            for name, part in found.loadings.groupby("target", sort=False):
                values = found.index.set_index("period")[f"{name}_smoothed"]
                sign = np.sign(values.corr(indices["PCA"]))  # up means tighter in every index
                indices[f"{name}, {suffix}"] = sign * values
                loadings[f"{name}, {suffix}"] = sign * part.set_index("series")["loading"]
    table = pd.DataFrame(indices)
    correlations = pd.DataFrame({"with_pca": table.corrwith(table["PCA"])})
    if "NFCI" in raw:
        correlations["with_nfci"] = table.corrwith(raw["NFCI"])
    else:
        warn("The data lacks NFCI, so there is no outside check.")
    tables = {
        "indices": table.rename_axis("period").reset_index(),
        "loadings": pd.DataFrame(loadings).rename_axis("series").reset_index(),
        "correlations": correlations.rename_axis("index").reset_index(),
        "series": pd.DataFrame(sources, columns=["series", "made_from", "remark"]),
    }
    one, many = (correlations["with_pca"].filter(like=kind) for kind in ("one factor", "targeted"))
    headline = [
        f"The paper's one-factor indices correlate {one.min():.2f} to {one.max():.2f} with the "
        "first principal component; with several factors and the targeted rotation, "
        f"{many.min():.2f} to {many.max():.2f}.",
        "The indices are smoothed: each value uses the whole sample.",
    ]
    shown = {"Correlations": tables["correlations"], "The paper's series": tables["series"]}
    return Findings(
        subject="financial conditions",
        headline=headline,
        tables=tables,
        shown=shown,
        figures=[charts.indices, charts.loadings],
        reading=reading,
    )
