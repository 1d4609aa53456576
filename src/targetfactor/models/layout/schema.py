"""A model's series, and the conversion of their values for the core and back into tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.observations import Batch, Observations, RowSpans, split_gaps
from ...data.scaling import Scaling
from ...data.transforms import spans_between
from ...errors import InputError, listing, warn
from .timeline import AlignedData, Timing


class SeriesNames(NamedTuple):
    """The columns' names. Each list is None if those columns have none."""

    x: list[Any] | None
    y: list[Any] | None = None
    controls: list[Any] | None = None


@dataclass(frozen=True)
class Schema:
    """The names, scales and timing of the predictors, targets and controls."""

    timing: Timing
    x: Scaling
    y: Scaling
    controls: Scaling

    @cached_property
    def used(self) -> Array:
        """The columns of X that the model uses, in the core's order."""
        return np.flatnonzero(self.x.varies)

    @property
    def series(self) -> Array:
        """The model's series, as positions among all predictors and then the targets."""
        return np.r_[self.used, self.n_columns + np.arange(self.n_targets)]

    @property
    def n_columns(self) -> int:
        """The number of columns of X, including those that the model leaves out."""
        return len(self.x.mean)

    @property
    def n_targets(self) -> int:
        return len(self.y.mean)

    @property
    def n_controls(self) -> int:
        return len(self.controls.mean)

    @property
    def means(self) -> Array:
        """The means of the predictors, the targets and the controls, in one array."""
        return np.r_[self.x.mean, self.y.mean, self.controls.mean]

    @property
    def names(self) -> SeriesNames:
        return SeriesNames(self.x.names, self.y.names, self.controls.names)

    def label(self, column: int | np.integer) -> str:
        """Name one of the predictors, or of the targets that follow them, for a message."""
        target = column - self.n_columns
        return self.x.label(column) if target < 0 else f"target {self.y.label(target)}"

    def observations(self, data: AlignedData) -> Observations:
        """Standardise the data into batches: fast predictors, groups of slow ones, and targets."""
        batches, fast = [], self.x.varies.copy()
        for group in self.timing.slow:
            columns = np.array([c for c in group.columns if self.x.varies[c]], dtype=int)
            fast[columns] = False
            if len(columns):
                edges = self.timing.edges(group.period, data.first, data.stop) - data.first
                values = self._one_per_period(self.x.apply(data.X, columns), edges, columns)
                spans = spans_between(edges, group.scheme)
                importance = data.importance_between(edges)
                batches.append(self._batch(columns, values, spans, importance))
        if fast.any():
            columns = np.flatnonzero(fast)
            batches.insert(
                0, self._batch(columns, self.x.apply(data.X, columns), None, data.importance)
            )
        if self.n_targets:
            batches.append(self._targets(data))
        return Observations(len(data.X), tuple(batches), data.importance, evidence=data.evidence)

    def _batch(
        self, columns: Array, values: Array, spans: RowSpans | None, importance: Array | None
    ) -> Batch:
        if spans is not None:
            values[spans.start < 0] = np.nan
        among_used = np.searchsorted(self.used, columns)
        return Batch(among_used, *split_gaps(values), spans, importance=importance)

    def _one_per_period(self, values: Array, edges: Array, columns: Array) -> Array:
        """Return each slow period's value, whichever of the period's rows holds it."""
        starts, values = np.maximum(edges[:-1], 0), values[: edges[-1]]
        counts = np.add.reduceat(~np.isnan(values), starts, dtype=int)
        if (counts > 1).any():
            name = self.x.label(columns[np.argwhere(counts > 1)[0, 1]])
            raise InputError(
                f"{name} has several values in one of its periods. Keep one value per period, "
                "or take it out of predictor_aggregation."
            )
        return np.fmax.reduceat(values, starts)

    def _targets(self, data: AlignedData) -> Batch:
        spans, controls = None, None
        rows: Array | slice = slice(None)
        if data.edges is not None and self.timing.scheme is not None:
            spans = spans_between(data.edges, self.timing.scheme)
            rows = spans.end
        values = self.y.apply(data.Y[rows])
        if spans is not None:
            values[spans.start < 0] = np.nan
        if self.n_controls:
            controls = self.controls.apply(data.controls[rows])
            values[np.isnan(controls).any(axis=1)] = np.nan
            controls[np.isnan(controls)] = 0.0
        columns = len(self.used) + np.arange(values.shape[1])
        importance = data.importance_between(data.edges)
        return Batch(
            columns, *split_gaps(values), spans, controls, is_target=True, importance=importance
        )


def learn_schema(
    timing: Timing, data: AlignedData, names: SeriesNames, standardize: bool | str
) -> Schema:
    """Learn the scaling. Refuse a constant target or control, and drop constant predictors."""
    if len(data.rows) < 2:
        raise InputError("X has 1 sample, and a fit needs at least two.")
    of_targets = None if data.importance is None else data.target_importance()
    x = Scaling.of(data.X, names.x, standardize, data.importance)
    y = Scaling.of(data.Y, names.y, standardize, of_targets)
    controls = Scaling.of(data.controls, names.controls, standardize, of_targets)
    for kind, scaling in (("target", y), ("control", controls)):
        if not scaling.varies.all():
            bad = listing(map(scaling.label, np.flatnonzero(~scaling.varies)))
            raise InputError(f"The {kind} {bad} is constant or empty. Remove it or add data.")
    if not x.varies.all():
        bad = listing(map(x.label, np.flatnonzero(~x.varies)), 30)
        if not x.varies.any():
            raise InputError(f"Every predictor is constant or empty: {bad}. Add data.")
        warn(f"Left out predictors that are constant or empty: {bad}.", code="constant-predictors")
    lost = (np.isnan(data.controls).any(axis=1) & ~np.isnan(data.Y).all(axis=1)).sum()
    if lost:
        message = f"Left out {lost} rows of y from the fit, because their controls are missing."
        warn(message, code="controls-missing")
    return Schema(timing, x, y, controls)


def series_names(schema: Schema) -> list[Any]:
    return [*schema.x.labels("x"), *schema.y.labels("y")]


def for_every_predictor(schema: Schema, values: Array) -> Array:
    """Give a row of zeros to each predictor that was left out."""
    full = np.zeros((schema.n_columns, *values.shape[1:]))
    full[schema.used] = values
    return full


def for_every_series(schema: Schema, values: Array) -> Array:
    """Do as `for_every_predictor`, for an array of the predictors and then the targets."""
    p = len(schema.used)
    return np.concatenate([for_every_predictor(schema, values[:p]), values[p:]])


def tidy(axes: Mapping[str, Sequence[Any]], columns: Mapping[str, Array]) -> pd.DataFrame:
    """Return the arrays in `columns` as a long table. `axes` labels their axes, slowest first."""
    positions = np.indices([len(labels) for labels in axes.values()])
    keys = {
        name: pd.Index(labels, tupleize_cols=False)[position.ravel()]
        for (name, labels), position in zip(axes.items(), positions, strict=True)
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def by_series(
    schema: Schema, axes: Mapping[str, Sequence[Any]], columns: Mapping[str, Array]
) -> pd.DataFrame:
    """Return a long table of arrays by series, with a last column for predictor or target."""
    table = tidy({"series": series_names(schema), **axes}, columns)
    roles = ["predictor"] * schema.n_columns + ["target"] * schema.n_targets
    return table.assign(role=np.repeat(roles, len(table) // len(roles)))
