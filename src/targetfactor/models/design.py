"""From a sample in its own units to the standardised blocks that the core takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.observations import Block, Observations, Spans, split_gaps
from ..core.params import Array
from ..data.aggregation import spans_between
from ..errors import InputError, listing, warn
from .scaling import Scaling
from .timeline import Layout, Sample


@dataclass(frozen=True)
class Design:
    layout: Layout
    x: Scaling
    y: Scaling
    controls: Scaling

    @cached_property
    def used(self) -> Array:
        """The columns of X that the model uses, in the core's order."""
        return np.flatnonzero(self.x.varies)

    def observations(self, sample: Sample) -> Observations:
        blocks, fast = [], self.x.varies.copy()
        for group in self.layout.slow:
            columns = np.array([c for c in group.columns if self.x.varies[c]], dtype=int)
            fast[columns] = False
            if len(columns):
                edges = self.layout.edges(group.period, sample.first, sample.stop) - sample.first
                values = self._one_per_period(self.x.apply(sample.X, columns), edges, columns)
                blocks.append(self._block(columns, values, spans_between(edges, group.scheme)))
        if fast.any():
            columns = np.flatnonzero(fast)
            blocks.insert(0, self._block(columns, self.x.apply(sample.X, columns), None))
        if len(self.y.mean):
            blocks.append(self._targets(sample))
        return Observations(len(sample.X), tuple(blocks))

    def _block(self, columns: Array, values: Array, spans: Spans | None) -> Block:
        if spans is not None:
            values[spans.start < 0] = np.nan
        return Block(np.searchsorted(self.used, columns), *split_gaps(values), spans)

    def _one_per_period(self, values: Array, edges: Array, columns: Array) -> Array:
        starts, values = np.maximum(edges[:-1], 0), values[: edges[-1]]
        counts = np.add.reduceat(~np.isnan(values), starts, dtype=int)
        if (counts > 1).any():
            name = self.x.label(columns[np.argwhere(counts > 1)[0, 1]])
            raise InputError(
                f"{name} has several values in one of its periods. Keep one value per period, "
                "or take it out of predictor_aggregation."
            )
        return np.fmax.reduceat(values, starts)

    def _targets(self, sample: Sample) -> Block:
        spans, controls = None, None
        rows: Array | slice = slice(None)
        if sample.edges is not None and self.layout.scheme is not None:
            spans = spans_between(sample.edges, self.layout.scheme)
            rows = spans.end
        values = self.y.apply(sample.Y[rows])
        if spans is not None:
            values[spans.start < 0] = np.nan
        if len(self.controls.mean):
            controls = self.controls.apply(sample.controls[rows])
            values[np.isnan(controls).any(axis=1)] = np.nan
            controls[np.isnan(controls)] = 0.0
        columns = len(self.used) + np.arange(values.shape[1])
        return Block(columns, *split_gaps(values), spans, controls, is_target=True)


def design_for(
    layout: Layout, sample: Sample, names: tuple[list | None, ...], standardize: bool
) -> Design:
    """Learn the scaling, and deal with the series that cannot be used."""
    if len(sample.rows) < 2:
        raise InputError("X has 1 sample, and a fit needs at least two.")
    x, y, controls = (
        Scaling.of(values, labels, standardize)
        for values, labels in zip((sample.X, sample.Y, sample.controls), names, strict=True)
    )
    for kind, scaling in (("target", y), ("control", controls)):
        if not scaling.varies.all():
            bad = listing(map(scaling.label, np.flatnonzero(~scaling.varies)))
            raise InputError(f"The {kind} {bad} is constant or empty. Remove it or add data.")
    if not x.varies.all():
        bad = listing(map(x.label, np.flatnonzero(~x.varies)), 30)
        if not x.varies.any():
            raise InputError(f"Every predictor is constant or empty: {bad}. Add data.")
        warn(f"Left out predictors that are constant or empty: {bad}.")
    lost = (np.isnan(sample.controls).any(axis=1) & ~np.isnan(sample.Y).all(axis=1)).sum()
    if lost:
        warn(f"Left out {lost} rows of y from the fit, because their controls are missing.")
    return Design(layout, x, y, controls)
