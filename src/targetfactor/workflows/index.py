"""Targeted indices: the combination of a panel's factors that bears on a target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .. import limits
from ..core.arrays import Array
from ..core.posterior import Moments
from ..core.threads import threads_for
from ..data.calendars import labels
from ..data.panel import cut_end
from ..errors import InputError, counted, require_count, require_known, warn
from ..io.sources import read
from ..models.inference import Inference
from ..models.influence import filtered_by_predictor
from ..models.ptfa import PTFA, fitted_model
from ..notes import recording
from .forecasters.task import Predictors
from .mixed import Arranged, common_calendar
from .result import Result, interval_level, pick, record


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Index(Result):
    """Indices with mean zero and unit variance. Their parameters come from the whole sample.

    Attributes
    ----------
    index
        period; each one-sided index, from the predictors up to that period, under its target's
        name (or "joint"); then NAME_lower, NAME_upper, NAME_smoothed with its own band, and
        first_component.
    contributions
        period, target, series, contribution: they add up to the one-sided index.
    loadings
        target, series, loading: the slope of each standardised series on the smoothed index.
    diagnostics
        Each index's correlation with the first principal component and with its target.
    """

    _kind: ClassVar[str] = "index"
    _notes: ClassVar[str] = (
        "The one-sided index uses the predictors up to each period, but its parameters and scale "
        "come from the whole sample. The smoothed index also uses the later predictors."
    )
    index: pd.DataFrame
    contributions: pd.DataFrame
    loadings: pd.DataFrame
    diagnostics: pd.DataFrame

    def _headline(self) -> list[str]:
        last, lead = self.index.iloc[-1], self.settings["lead"]
        ahead = f" {counted(lead, 'period')} ahead" if lead else ""
        return [
            f"The index for {row.target}{ahead} stands at {last[row.target]:+.2f} standard "
            f"deviations in {labels([last['period']])[0]}. It correlates "
            f"{row.with_first_component:.2f} with the first principal component."
            for row in self.diagnostics.itertuples()
        ]

    def _shown(self) -> dict[str, pd.DataFrame]:
        latest = self.index[["period", *self.diagnostics["target"]]].tail(6)
        return {"Latest values": latest, "Correlations": self.diagnostics}


def _correlation(a: Array, b: Array) -> float:
    seen = ~np.isnan(b)
    return float(np.corrcoef(a[seen], b[seen])[0, 1]) if seen.sum() > 2 else np.nan


def _banded(name: str, factors: Moments, direction: Array, reach: float) -> dict[str, Array]:
    values = factors.mean @ direction
    centre = (values - values.mean()) / values.std()
    half = reach * np.sqrt(factors.row_cov @ direction @ direction) / values.std()
    return {name: centre, f"{name}_lower": centre - half, f"{name}_upper": centre + half}


def _one_index(
    name: str,
    data: Arranged,
    factors: int | str | None,
    anchor: str | None,
    level: float,
    outliers: bool,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, list[Any]]:
    p = len(data.series) - data.n_targets
    k = max(1, min(4, p - 1)) if factors is None else factors
    # The prior keeps a spare factor from becoming the target itself.
    model = PTFA(k, factor_lags=1, shrinkage=None if k == 1 else 3.0)
    X, _ = data.frames(data.usable(data.fit(model, None, outliers)))
    state, sample = fitted_model(model), fitted_model(model).align(X)
    smoothed = state.infer(sample)
    # The first period's estimated mean comes from later data, so the one-sided index omits it.
    state = replace(state, model=state.model._replace(dynamics=state.model.dynamics.from_zero()))
    blind = state.infer(sample, filtered=True)

    # The combination of factors that explains most of the targets; with one, its own loadings.
    means, Z = smoothed.factors().mean, state.schema.x.apply(X.to_numpy())
    weights = np.linalg.eigh(
        np.atleast_2d(np.cov(means @ smoothed.model.loadings.of_targets.T, rowvar=False))
    )[1][:, -1]
    direction = weights @ smoothed.model.loadings.of_targets * (-1 if weights[0] < 0 else 1)
    if not (blind.factors().mean @ direction).std() > 0:
        raise InputError(
            f"The predictors say nothing about {name}. Check that their dates overlap."
        )
    if anchor is not None:
        reference = data.grid.values[:, data.grid.names.index(anchor)]
        direction *= -1 if _correlation(blind.factors().mean @ direction, reference) < 0 else 1

    reach = ndtri((1 + level) / 2)
    columns = _banded(name, blind.factors(), direction, reach)
    columns |= _banded(f"{name}_smoothed", smoothed.factors(), direction, reach)
    parts = np.zeros(X.shape)
    with threads_for(X.size):
        for column, part in filtered_by_predictor(blind):
            parts[:, column] = part[sample.rows] @ direction
    parts = (parts - parts.mean(axis=0)) / parts.sum(axis=1).std()
    contributions = pd.DataFrame(
        {
            "period": X.index.repeat(p),
            "target": name,
            "series": np.tile(X.columns, len(X)),
            "contribution": parts.ravel(),
        }
    )
    seen, smooth = ~np.isnan(Z), columns[f"{name}_smoothed"]
    slopes = smooth @ np.nan_to_num(Z) / np.maximum(smooth**2 @ seen, 1e-300)
    loadings = pd.DataFrame({"target": name, "series": X.columns, "loading": slopes})

    component = Predictors(Z[:, state.schema.used]).components(1)[:, 0]
    columns["first_component"] = (component - component.mean()) / component.std()
    at_target = columns[name] if blind.target_spans is None else _aggregated(columns[name], blind)
    assert state.history is not None  # its target is free of outliers
    with_target = _correlation(at_target, state.history.Y[sample.target_rows, 0])
    return pd.DataFrame(columns, X.index), contributions, loadings, [name, with_target]


def _aggregated(values: Array, found: Inference) -> Array:
    assert found.target_spans is not None
    return (found.target_spans.weights * values.take(found.target_spans.periods, mode="clip")).sum(
        axis=1
    )[found.data.target_periods]


def index(
    data: Any,
    target: str | Sequence[str],
    *,
    columns: Sequence[str] | None = None,
    factors: int | str | None = None,
    lead: int = 0,
    joint: bool = False,
    anchor: str | None = None,
    frequency: str | None = None,
    level: float = 0.9,
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | None = None,
) -> Index:
    """Build one index for each target from a dynamic model, with gaps and mixed frequencies.

    The other parameters are those of `nowcast`.

    Parameters
    ----------
    columns
        The predictors; by default every series but the targets.
    factors
        By default four. With one, as in the paper, the target hardly changes the index.
    lead
        Aim at the target this many of its own periods ahead.
    joint
        One index for all the targets, at the lowest of their frequencies, rising with the first.
    anchor
        A predictor that the index should rise with, instead of the target.
    """
    settings = {k: v for k, v in locals().items() if k not in ("data", "spec")}
    level, lead = interval_level(level), require_count("lead", lead, 0, limits.HORIZON)
    with recording() as notes:
        panel = read(data, spec=spec, transform=transform)
        series = cut_end(panel._series, end)
        targets = pick(series, target, "target")
        others = [item for item in series.values() if item.name not in {t.name for t in targets}]
        predictors = others if columns is None else pick(series, columns, "column")
        if both := [item.name for item in predictors if item.name in {t.name for t in targets}]:
            raise InputError(f"{both[0]} is a target, so take it out of columns.")
        if anchor is not None:
            require_known("anchor", anchor, [item.name for item in predictors])
        calendar = common_calendar(predictors, targets, frequency)
        groups = {item.name: [item] for item in targets}
        if joint:
            slowest = min(targets, key=lambda item: item.calendar.per_year).calendar
            groups = {"joint": [item.averaged(slowest) for item in targets]}
            if len({item.transform.aggregation for item in targets}) > 1 and slowest != calendar:
                warn(f"The joint index aggregates every target as it does {targets[0].name}.")
        found = []
        for name, group in groups.items():
            own = Arranged.of(predictors, group, calendar, start)
            ahead = f" {lead} ahead of" if lead else ""  # warnings date a value by its new row
            led = [replace(s, name=s.name + ahead, first=s.first - lead) for s in own.targets]
            own = replace(own, series=own.series[: -len(led)] + led).between(
                own.grid.first, own.last
            )
            found.append(_one_index(name, own, factors, anchor, level, outliers))
    tables, contributions, loadings, facts = zip(*found, strict=True)
    component = tables[0]["first_component"]
    component = component * (-1 if component.corr(tables[0].iloc[:, 0]) < 0 else 1)
    main, rest = [t.iloc[:, :1] for t in tables], [t.iloc[:, 1:-1] for t in tables]
    diagnostics = pd.DataFrame(list(facts), columns=["target", "with_target"])
    used = {item.name: panel._series[item.name] for item in targets + predictors}
    return Index(
        index=pd.concat([*main, *rest, component], axis=1).reset_index(allow_duplicates=True),
        contributions=pd.concat(contributions, ignore_index=True),
        loadings=pd.concat(loadings, ignore_index=True),
        diagnostics=diagnostics.assign(
            with_first_component=[component.corr(t.iloc[:, 0]) for t in main]
        ),
        **record(replace(panel, _series=used), notes, settings | {"level": level}),
    )
