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
from ..jobs.functions import index
from ..models.ppca import PPCA
from . import charts
from .result import Findings
from .settings import ReplicationSettings

TARGETS = ("GDPC1", "CPIAUCSL", "UNRATE")


def _growth(level: pd.Series) -> pd.Series:
    return np.log(level).diff()


# Public data gives these of the paper's predictors, each from its ingredients by a formula.
_RECIPES: dict[str, tuple[str, Callable[..., pd.Series]]] = {
    "Federal funds rate": ("DFF", pd.Series),
    "Consumer credit ratio": ("TOTALSL,RPI,PCEPI", lambda c, y, p: c / (y * p)),
    "Prime-Libor spread": ("DPRIME,TB3MS,TEDRATE", lambda p, b, t: p - b - t),
    "Exchange rate": ("TWEXAFEGSMTHx", _growth),
    "2y-3m spread": ("DGS2,TB3MS", np.subtract),
    "Mortgage spread": ("MORTGAGE30US,DGS10", np.subtract),
    "10y-2y spread": ("T10Y2Y", pd.Series),
    "VIX": ("VIXCLSx", pd.Series),
    "TED spread": ("TEDRATE", pd.Series),
    "Wilshire 5000": ("WILL5000PRFC", _growth),
    "Paper-funds spread": ("COMPAPFFx", pd.Series),
    "S&P 500": ("S&P 500", _growth),
}
_REMARKS = {
    "Consumer credit ratio": "over personal income, not GDP",
    "Prime-Libor spread": "Libor is the bill rate plus the TED spread",
    "Exchange rate": "the Fed's index stands in for JPMNEER, which is not public",
}
_NOT_PUBLIC = {
    "JPMNEER": "Bloomberg",
    "Loan-to-deposit ratio": "Haver Analytics",
    "High-yield bond yield": "Bloomberg",
    "MOVE index": "Bloomberg",
    "CRB commodity index": "Bloomberg",
}
_INGREDIENTS = {name for names, _ in _RECIPES.values() for name in names.split(",")}
_WANTED = {*TARGETS, "NFCI", *_INGREDIENTS}
# Each kind of index has a number of factors, and a title in the figures.
_KINDS = {
    "one factor": (1, "One factor, as in the paper"),
    "targeted": (None, "Several factors and the targeted rotation"),
}


def _collect(data: list[Any]) -> Reading:
    """Read each wanted series from the first input that has it. A folder's files go by name."""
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


def _predictors(raw: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Build the paper's predictors that the data allows, and a table of what each is made from."""
    columns, sources = {}, []
    for name, (names, formula) in _RECIPES.items():
        if absent := [part for part in names.split(",") if part not in raw]:
            warn(f"{name} is left out: the data lacks {listing(absent)}.", code="series-absent")
            sources.append([name, "", f"left out: needs {listing(absent)}"])
        else:
            columns[name] = formula(*(raw[part] for part in names.split(",")))
            sources.append([name, names.replace(",", ", "), _REMARKS.get(name, "")])
    sources += [[name, "", f"not public ({owner})"] for name, owner in _NOT_PUBLIC.items()]
    if len(columns) < 2:
        raise InputError("Too few financial series. Pass a FRED-MD file and FRED's files.")
    return pd.DataFrame(columns), pd.DataFrame(sources, columns=["series", "made_from", "remark"])


def _indices(X: pd.DataFrame, targets: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Build every index and its loadings. The columns are pairs of a kind and a target."""
    model = PPCA(1).fit(X)
    sign = np.sign(model.x_loadings_[list(X).index("VIX") if "VIX" in X else 0, 0])
    component = pd.Series(sign * model.factors_[:, 0], X.index)
    indices = {("", "PCA"): (component - component.mean()) / component.std(ddof=0)}
    loadings = {("", "PCA"): pd.Series(sign * model.x_loadings_[:, 0], X.columns)}
    both = [X, targets]
    codes = dict.fromkeys(X, 1) | dict.fromkeys(TARGETS, 5)  # X is already as the paper has it.
    for kind, (factors, _) in _KINDS.items():
        for joint in (False, True):
            found = index(both, TARGETS, factors=factors, relevance=0, joint=joint, transform=codes)
            for name, part in found.loadings.groupby("target", sort=False):
                values = found.index.set_index("period")[f"{name}_smoothed"]
                sign = np.sign(values.corr(component))  # Up means tighter in every index.
                indices[kind, name] = sign * values
                loadings[kind, name] = sign * part.set_index("series")["loading"]
    return pd.DataFrame(indices), pd.DataFrame(loadings)


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """Name each column by its target and its kind, as "UNRATE, targeted"."""
    return table.set_axis([f"{name}, {kind}" if kind else name for kind, name in table], axis=1)


def _by_title(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split the columns into the figures' panels, each of which starts with PCA."""
    return {title: table[["", kind]].droplevel(0, axis=1) for kind, (_, title) in _KINDS.items()}


def fci(settings: ReplicationSettings) -> Findings:
    reading = _collect(settings.data)
    raw = pd.DataFrame({name: _monthly(item) for name, item in reading.series.items()}).sort_index()
    raw = raw.loc[: raw["CPIAUCSL"].last_valid_index()]
    X, sources = _predictors(raw)
    indices, loadings = _indices(X.loc["2000" if settings.quick else "1971" :], raw[list(TARGETS)])

    table = _flat(indices)
    correlations = pd.DataFrame({"with_pca": table.corrwith(table["PCA"])})
    if "NFCI" in raw:
        correlations["with_nfci"] = table.corrwith(raw["NFCI"])
    else:
        warn("The data lacks NFCI, so there is no outside check.", code="no-outside-check")
    tables = {
        "indices": table.rename_axis("period").reset_index(),
        "loadings": _flat(loadings).rename_axis("series").reset_index(),
        "correlations": correlations.rename_axis("index").reset_index(),
        "series": sources,
    }
    one, many = (indices[kind].corrwith(table["PCA"]) for kind in _KINDS)
    sentences = [
        f"The paper's one-factor indices correlate {one.min():.2f} to {one.max():.2f} with the "
        "first principal component; with several factors and the targeted rotation, "
        f"{many.min():.2f} to {many.max():.2f}.",
        "The indices are smoothed: each value uses the whole sample.",
    ]
    return Findings(
        subject="financial conditions",
        sentences=sentences,
        tables=tables,
        shown={"Correlations": tables["correlations"], "The paper's series": sources},
        charts=[
            charts.chart_of(charts.indices, _by_title(indices)),
            charts.chart_of(charts.loadings, _by_title(loadings)),
        ],
        reading=reading,
    )
