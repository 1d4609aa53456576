"""The model behind a nowcast: estimated now, or loaded with the recipe for its data."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone

from ..core.arrays import Array
from ..core.threads import one_thread
from ..data.calendars import Calendar
from ..data.series import Series
from ..errors import InputError, listing, warn
from ..models.inference import Inference
from ..models.ptfa import PTFA, attach, fitted_model, load
from ..models.timeline import AlignedData as Sample
from .forecasters.regression import orthonormal, widened
from .mixed import Arranged, common_calendar
from .outcomes import t_quantile
from .result import pick, require_one_frequency


def default_model(data: Arranged, factors: int | str | None) -> PTFA:
    p, T = len(data.series) - data.n_targets, len(data.grid.values)
    k = max(1, min(7, p // 5 + 1, p - 1, T // 20)) if factors is None else factors
    # The growth triangle adds up five months, so each month's loadings are expected to be small.
    shrinkage = 10.0 if data.frequencies()["aggregation"] == "growth" else 1.0
    return PTFA(k, factor_lags=1, shrinkage=shrinkage, tol=1e-6)


def arrange(series: dict[str, Series], target: Any, frequency: str | None, start: Any) -> Arranged:
    targets = pick(series, target, "target")
    require_one_frequency(targets)
    predictors = [item for item in series.values() if item.name not in {t.name for t in targets}]
    data = Arranged.of(predictors, targets, common_calendar(predictors, targets, frequency), start)
    if (
        len({item.transform.aggregation for item in targets}) > 1
        and data.frequencies()["aggregation"]
    ):
        raise InputError(
            "The targets mix levels and changes, which aggregate differently. Run them separately."
        )
    return data


@dataclass(frozen=True)
class Desk:
    model: PTFA
    bounds: Array | None

    @classmethod
    def estimated(
        cls, data: Arranged, template: PTFA | None, factors: Any, exclude: Any, outliers: bool
    ) -> "Desk":
        model = default_model(data, factors) if template is None else clone(template)
        if factors is not None:
            model.set_params(n_components=factors)
        bounds = data.fit(model, exclude, outliers)
        if fitted_model(model).history is None:
            raise InputError("A nowcast at one frequency needs dynamics. Set factor_lags=1.")
        recipe = {
            "series": {s.name: [s.calendar.code, s.code, s.group] for s in data.series},
            "bounds": bounds,
        }
        attach(model, replace(fitted_model(model), preparation=recipe))
        return cls(model, bounds)

    @classmethod
    def stored(cls, model: PTFA | str | os.PathLike[str]) -> "Desk":
        fitted = model if isinstance(model, PTFA) else load(model)
        design = fitted_model(fitted).schema
        if not (design.timing.calendar and design.x.names and design.y.names) or len(
            design.controls.mean
        ):
            raise InputError(
                "To nowcast, a model must have been fitted to dated, named series, with dynamics "
                "or aggregation and without controls. Save one with nowcast --save-model."
            )
        return cls(fitted, (fitted_model(fitted).preparation or {}).get("bounds"))

    @property
    def calendar(self) -> Calendar:
        calendar = fitted_model(self.model).schema.timing.calendar
        assert calendar is not None
        return calendar

    @property
    def _history(self) -> Sample:
        history = fitted_model(self.model).history
        assert history is not None
        return history

    @property
    def last(self) -> int:
        """The last period that the parameters were estimated on."""
        return self._history.first + int(fitted_model(self.model).training.rows[-1])

    def conform(self, series: dict[str, Series], label: str) -> Arranged:
        """Another vintage, with the model's series, frequencies and transformations."""
        design, history = fitted_model(self.model).schema, self._history
        assert design.x.names and design.y.names
        names, recipe = (
            design.x.names + design.y.names,
            (fitted_model(self.model).preparation or {}).get("series", {}),
        )
        absent, extra = [n for n in names if n not in series], [n for n in series if n not in names]
        if len(absent) >= len(design.x.names) and not set(design.x.names) & set(series):
            raise InputError(f"{label} has none of the model's predictors ({listing(names, 4)}).")
        if absent:
            warn(f"{label} lacks {listing(absent)}, which the model uses; taken as unobserved.")
        if extra:
            warn(f"{label} has {listing(extra)}, which the model does not use.")
        conformed, recoded = [], []
        for name in names:
            low = design.timing.target_period if name in design.y.names else None
            own = low if isinstance(low, Calendar) else self.calendar
            item = series.get(name) or Series(name, own, 0, np.empty(0), label)
            if name in recipe:
                frequency, code, group = recipe[name]
                recoded += [name] if item.code not in ("1", code) else []
                item = replace(item, code=code, group=item.group or group).averaged(
                    Calendar(frequency)
                )
            conformed.append(item)
        if recoded:
            warn(f"{label} transforms {listing(recoded)} differently; the model's way was used.")
        q = len(design.y.names)
        data = Arranged.of(conformed[:-q], conformed[-q:], self.calendar, None)
        return data.between(max(history.first, data.grid.first), max(data.last, history.first))

    def infer(self, data: Arranged, values: Array | None = None) -> Inference:
        sample = fitted_model(self.model).align(
            *data.frames(data.usable(self.bounds) if values is None else values)
        )
        with one_thread():
            return fitted_model(self.model).infer(sample)

    @cached_property
    def _training(self) -> Inference:
        with one_thread():
            return fitted_model(self.model).infer(self._history)

    @cached_property
    def _noise_shares(self) -> Array:
        """(q,) each target's own noise variance over the one that it shares with the others."""
        past = self._training
        if past.model.noise.per_series:
            return np.ones(past.schema.n_targets)
        errors = (past.data.Y[past.data.target_rows] - past.target_mean()) / past.schema.y.scale
        squares = errors**2 + 1e-300
        return np.nanmean(squares, axis=0) / np.nanmean(squares)

    def quote(
        self, found: Inference, data: Arranged, period: int, target: int, level: float
    ) -> list[float]:
        """Mean, standard deviation, lower and upper bound.

        The model takes its loadings as known. Their error is that of a regression on the factors,
        so it grows when the factors stand far from anything in the training sample.
        """
        at, past = target_position(found, data, period), self._training
        noise = found.target_noise()[at, target] * found.schema.y.scale[target] ** 2
        variance = found.target_cov()[at, target, target] + (self._noise_shares[target] - 1) * noise
        seen = past.target_factors.mean[~np.isnan(past.data.Y[past.data.target_rows, target])]
        basis = orthonormal(np.vstack([seen, found.target_factors.mean[at]]))
        spare = max(len(seen) - basis.shape[1], 2)
        mean, std, df = widened(
            found.target_mean()[at, target],
            variance * len(seen) / spare,
            basis[-1] @ basis[-1],
            spare,
        )
        reach = std * float(t_quantile(min(df, found.model.target_df), level))
        return [mean, std, mean - reach, mean + reach]


def target_position(found: Inference, data: Arranged, period: int) -> int:
    """Where one of the target's own periods is among the rows that `found` predicts."""
    end = data.grid.calendar.ends(data.targets[0].calendar, np.array([period]))[0]
    return int(np.flatnonzero(found.data.target_rows == end - found.data.first)[0])
