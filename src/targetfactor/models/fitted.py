"""The fitted model, which can infer, simulate and refit. Estimators and jobs both use it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .. import limits
from ..core import em, sampling
from ..core.arrays import Array
from ..core.model import Model
from ..core.observations import Observations
from ..core.part import EarlierSample, Part
from ..core.parts.full_noise import FullNoise
from ..core.parts.serial_noise import SerialNoise
from ..core.posterior import adapt, e_step, infer
from ..core.rotation import targeted_rotation
from ..core.threads import threads_for
from ..errors import InputError, ModelWarning, listing, warn
from .inference import Inference, SampleStatistics, Training, Validation
from .layout.inputs import Inputs, InputTable, as_table, check_columns
from .layout.schema import Schema
from .layout.timeline import AlignedData, align
from .layout.withholding import Withheld, with_revisions, withhold
from .options import FitPlan, factor_names, prior_root

_MOST_CELLS_KEPT = 2_000_000  # 16 MB; a larger sample is not kept for the bootstrap alone


class Simulated(NamedTuple):
    factors: Array  # (T, k) in the user's basis
    data: AlignedData


@dataclass(frozen=True)
class FittedModel:
    """A model's parameters, with all that is needed to apply them to new data."""

    plan: FitPlan  # how it was fitted
    schema: Schema
    model: Model  # the parts with their parameters, in the core's basis
    prior_root: Array  # lower Cholesky factor of V_F: the user's factors are it times the core's
    training: Training
    history: AlignedData | None  # the data seen so far, where new rows depend on it
    flat: bool = False  # whether y was given with one dimension
    # How a job transformed and cleaned the series. It travels with the model file.
    preparation: Mapping[str, Any] | None = None
    # The training sample, with its weights. A large static fit keeps none.
    estimated_on: AlignedData | None = None
    # Other models of the same data, which are averaged with this one. They travel with it too.
    companions: tuple["FittedModel", ...] = ()
    validation: Validation | None = None  # if its predictions were cross-validated
    # Complete models of a job's further targets, each with its own series and preparation. They
    # share this model's file, and take no part in its predictions or updates.
    other_targets: tuple["FittedModel", ...] = ()
    # These two are set if the history has had its values withheld, as for a model file.
    withheld: Withheld | None = None
    stored_statistics: SampleStatistics | None = None
    # Whether any revised value is weighed anew. A file before version 4 keeps that rule for as
    # long as it has its sample.
    reweighs_revisions: bool = False

    @property
    def factor_names(self) -> list[str]:
        return factor_names(self.model.n_factors, self.plan.blocks)

    @property
    def shares(self) -> Array:
        """The shares of this model and of its companions in a prediction. The mean has the rest."""
        return self.validation.slope * self.validation.weights if self.validation else np.ones(1)

    @property
    def members(self) -> tuple["FittedModel", ...]:
        """The models that a prediction averages, in the order of `shares`."""
        return (self, *self.companions) if self.validation else (self,)

    @property
    def common_variances(self) -> Array:
        """The (p + q,) variance of each standardised common component, in the training sample."""
        loadings = self.model.loadings.matrix
        return np.einsum("ja,ab,jb->j", loadings, self.training.factor_moment, loadings)

    @property
    def noise_variances(self) -> Array:
        """The (p + q,) unconditional variance of each standardised series' noise."""
        return self.model.noise.variances / (1 - self.model.noise_ar() ** 2)

    @cached_property
    def in_users_basis(self) -> Model:
        return self.model.rebased(np.linalg.inv(self.prior_root), self.prior_root)

    @cached_property
    def statistics(self) -> SampleStatistics:
        """The summaries of the history, which outlast its values."""
        assert self.history is not None
        return self.stored_statistics or self.infer(self.history).statistics()

    def without_sample(self) -> "FittedModel":
        """Return the model without the data, or the estimates by row, that it was fitted to."""
        # In a static Gaussian model, the factors' covariances depend on no value.
        keeps_cov = self.history is None and not any(m.parameters for m in self.model.modifiers)
        factor_cov = self.training.factor_cov if keeps_cov else None
        bare = replace(
            self,
            training=replace(self.training, estimates=None, factor_cov=factor_cov),
            estimated_on=None,
            reweighs_revisions=False,
            companions=tuple(companion.without_sample() for companion in self.companions),
            other_targets=tuple(other.without_sample() for other in self.other_targets),
        )
        if self.history is None:
            return replace(bare, model=self.model.with_each(_with_even_weights))
        with threads_for(self.history.X.size):
            history, withheld = withhold(
                self.schema, self.model, self.history, self.withheld, self._n_trained
            )
        return replace(bare, history=history, withheld=withheld, stored_statistics=self.statistics)

    @property
    def _n_trained(self) -> int:
        """The number of rows on the grid up to the last that the parameters have seen."""
        return int(self.training.rows[-1]) + 1

    def align(
        self,
        X: Any,
        y: Any = None,
        controls: Any = None,
        periods: Any = None,
        *,
        merge: bool = False,
    ) -> AlignedData:
        """Check data against the fitted columns, and put it on the grid after the history."""
        schema, owner = self.schema, "PTFA" if self.schema.n_targets else "PPCA"
        x_table = as_table(X, "X")
        check_columns(x_table, schema.x.names, schema.n_columns, "X", owner)
        tables: dict[str, InputTable] = {}
        for name, given, scaling in (("y", y, schema.y), ("controls", controls, schema.controls)):
            if given is not None:
                tables[name] = as_table(given, name, allow_flat=True)
                check_columns(tables[name], scaling.names, len(scaling.mean), name, owner)
        inputs = Inputs(x_table, tables.get("y"), tables.get("controls"), periods)
        after = partial(
            align, schema.timing, inputs, schema.n_targets, schema.n_controls, merge=merge
        )
        data, history = after(self.history), self.history
        if self.withheld is None or history is None:
            return data
        kept = len(history.X) if merge else data.first + int(data.rows[0]) - history.first
        return self.withheld.continued(schema, history, data, after(history.blank()), kept)

    def infer(self, data: AlignedData, *, filtered: bool = False) -> Inference:
        """Condition the model on all of the data or, if `filtered`, each row on its past."""
        with threads_for(data.X.size):
            if data.importance is not None:
                data = replace(data, importance=None)  # weights apply only to estimation
            obs = self.schema.observations(data)
            model = self._model_for(data, obs)
        return Inference(self.schema, self.training, self.prior_root, model, data, obs, filtered)

    def sample(self, like: AlignedData, rng: np.random.Generator) -> Simulated:
        """Simulate data with the periods, gaps and controls of `like`, in the series' own units.

        The volatility path is the fitted one. Predictors that the model leaves out are NaN.
        """
        schema, obs = self.schema, self.schema.observations(like)
        draw = sampling.draw(obs, self._model_for(like, obs), rng)
        X, Y = np.full(like.X.shape, np.nan), np.full(like.Y.shape, np.nan)
        for batch, values in zip(obs.batches, draw.values, strict=True):
            if batch.is_target:
                Y[batch.ends] = values
            else:
                X[np.ix_(batch.ends, schema.used[batch.columns])] = values
        X, Y = schema.x.mean + schema.x.scale * X, schema.y.mean + schema.y.scale * Y
        return Simulated(draw.factors @ self.prior_root.T, replace(like, X=X, Y=Y))

    def refit(self, data: AlignedData) -> "FittedModel":
        """Estimate the same model on other values of its series, starting from this fit.

        Companions are estimated again only if they enter `coef_`, and keep their weights.
        """
        schema = self.plan.schema_for(self.schema.timing, data, self.schema.names)
        members = self.members if self.history is None else (self,)
        plans = [replace(m.plan, solver=replace(m.plan.solver, n_starts=1)) for m in members]
        refitted, *others = estimate_each(plans, schema, data, members)
        return replace(
            refitted,
            plan=self.plan,
            flat=self.flat,
            preparation=self.preparation,
            companions=tuple(others),
            validation=self.validation if self.history is None else None,
        )

    def updated(self, X: Any, y: Any, controls: Any, periods: Any) -> "FittedModel":
        """Return the model with new or revised values in its history, and the same parameters.

        The noise paths after the training sample are estimated, each period's from its past.
        """
        data = self.align(X, y, controls, periods, merge=True)
        if self.history is None:
            return self
        if data.first < self.history.first:
            raise InputError("X starts before the training sample. Cut it, or fit again.")
        renew_from = max(self._n_trained, data.evidence.first_open if data.evidence else 0)
        return replace(
            self,
            model=self._adapted(self.schema.observations(data), self._past(data, renew_from)),
            history=data,
            companions=tuple(each.updated(X, y, controls, periods) for each in self.companions),
            withheld=self.withheld and self.withheld.within(data),
            stored_statistics=self.stored_statistics if data.evidence else None,
        )

    def _past(self, data: AlignedData, renew_from: int | None = None) -> EarlierSample | None:
        if (history := self.history) is None:
            return None

        def observations() -> Observations:
            if self.reweighs_revisions or data is history:
                return self.schema.observations(history)
            revised = with_revisions(self.schema, history, self.withheld, data)
            return self.schema.observations(revised)

        return EarlierSample(data.first - history.first, observations, renew_from)

    def _model_for(self, data: AlignedData, obs: Observations) -> Model:
        """Return the parts, with their volatility paths and cell weights adapted to this data."""
        if self.history is None and self.model.modifiers and self._was_trained_on(obs):
            return self.model
        return self._adapted(obs, self._past(data))

    def _adapted(self, obs: Observations, past: EarlierSample | None) -> Model:
        if self.plan.standardize is not True:
            obs = replace(obs, usual_variances=self.common_variances + self.model.noise.variances)
        return adapt(self.model, obs, past)

    def _was_trained_on(self, obs: Observations) -> bool:
        """Recognise a static model's training sample by the factors that it gives."""
        if self.training.estimates is None:
            return False
        factors = self.training.estimates.factors
        if obs.n_periods != len(factors) or not obs.batches[-1].column_counts.any():
            return False
        return np.allclose(infer(obs, self.model).factors.mean, factors, rtol=1e-8, atol=1e-9)


def _with_even_weights(part: Part) -> Part:
    """Return the part with ones in place of the weights of the training rows."""
    by_row = [p.attribute for p in part.parameters if {"periods", "target rows"} & set(p.shape)]
    return part.but(**{name: np.ones_like(getattr(part, name)) for name in by_row})


def _warm_start(earlier: FittedModel | None, schema: Schema, k: int) -> Model | None:
    """Return the earlier fit's parts, if their shapes suit this fit."""
    if earlier is None or earlier.model.n_factors != k:
        return None
    old = earlier.schema
    same_sides = (old.n_targets, old.n_controls) == (schema.n_targets, schema.n_controls)
    return earlier.model if same_sides and np.array_equal(old.used, schema.used) else None


def _fit(plan: FitPlan, schema: Schema, obs: Observations, start: Model | None) -> em.Fit:
    model = plan.model_for(schema)
    require_within_limits(obs, model)
    try:
        with np.errstate(all="ignore"):  # the loop judges each step by its objective
            if model.loadings.counts_factors and plan.blocks is None and start is None:
                return em.fit_fewest(obs, model, plan.solver)
            return em.fit(obs, model, plan.solver, start)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        raise InputError(
            f"The fit broke down ({error}): the data has too little independent variation for "
            "these options. Use fewer factors or lags, or standardize=True."
        ) from None


def _with_crashes(fit: em.Fit, calm: Observations, whole: Observations) -> em.Fit:
    """Condition a fit on the crashes that it left out, whose values are weighed as new ones."""
    obs = replace(whole.unweighted, usual_variances=calm.variances)
    model = adapt(fit.model, obs, EarlierSample(0, lambda: calm))
    return replace(fit, model=model, posterior=e_step(whole, model))


def _kept(schema: Schema, data: AlignedData) -> AlignedData | None:
    """Return a private copy of the sample, or None if it is large and the model can do without."""
    if not schema.timing.sequential and data.X.size > _MOST_CELLS_KEPT:
        return None
    may_be_the_callers = len(data.X) == len(data.rows)
    return replace(data, X=data.X.copy()) if may_be_the_callers else data


def _fit_and_rotate(
    plan: FitPlan,
    schema: Schema,
    data: AlignedData,
    obs: Observations,
    with_crashes: Observations | None,
    earlier: FittedModel | None,
) -> FittedModel:
    require_enough_data(schema, obs, len(data.rows), plan.model)
    root = prior_root(plan.prior_cov, plan.model.n_factors)
    fit = _fit(plan, schema, obs, _warm_start(earlier, schema, plan.model.n_factors))
    if (k := fit.model.n_factors) < len(root):
        plan, root = plan.with_factors(k), np.eye(k)
    rotation = targeted_rotation(fit.model, fit.posterior.factors)
    training = Training.of(schema, data, obs, fit, rotation)
    if with_crashes:  # the factors' usual size stays that of the calm rows
        fit, usual = _with_crashes(fit, obs, with_crashes), training.factor_moment
        training = replace(Training.of(schema, data, obs, fit, rotation), factor_moment=usual)
    return FittedModel(plan, schema, fit.model.rebased(rotation, rotation.T), root, training, None)


def estimate_each(
    plans: Sequence[FitPlan],
    schema: Schema,
    data: AlignedData,
    earlier: Sequence[FittedModel | None] = (),
) -> list[FittedModel]:
    """Fit by EM, from the `earlier` fits where their shapes allow, and rotate toward the targets.

    The models share one copy of the sample, and its decompositions.
    """
    with threads_for(data.X.size):
        obs = schema.observations(calm := plans[0].without_crashes(schema.timing, data))
        if (cleaned := plans[0].without_outliers(calm)) is not calm:
            obs = replace(obs, without_outliers=schema.observations(cleaned))
        whole = None if calm is data else schema.observations(data)
        starts = zip_longest(plans, earlier[: len(plans)])
        models = [_fit_and_rotate(plan, schema, data, obs, whole, start) for plan, start in starts]
    del obs, whole  # free the standardised copies before the sample takes its own
    sample = _kept(schema, data)
    history = replace(sample, importance=None) if sample and schema.timing.sequential else None
    return [replace(model, history=history, estimated_on=sample) for model in models]


def estimate(
    plan: FitPlan, schema: Schema, data: AlignedData, earlier: FittedModel | None = None
) -> FittedModel:
    """Fit one model, and warn of anything unusual in the fit."""
    [fitted] = estimate_each([plan], schema, data, [earlier])
    warn_if_unusual(fitted)
    return fitted


def require_enough_data(schema: Schema, obs: Observations, n_rows: int, model: Model) -> None:
    k, lags, p = model.n_factors, model.dynamics.lags, len(schema.used)
    if k > min(p, n_rows - 1):
        raise InputError(
            f"{k} factors are too many: {p} usable predictors and {n_rows} rows allow at most "
            f"{min(p, n_rows - 1)} (n_components={k}, n_features={p}). Use fewer factors."
        )
    if lags and (lags + 1) * k >= n_rows:
        raise InputError(
            f"factor_lags={lags} with {k} factors needs more than {(lags + 1) * k} rows, and X "
            f"has {n_rows}. Use fewer lags or factors."
        )
    targets = obs.batches[-1]
    if targets.is_target and len(scarce := np.flatnonzero(targets.seen.sum(axis=0) < 2)):
        raise InputError(
            f"The target {listing(map(schema.y.label, scarce))} has fewer than two values whose "
            "periods lie within X and whose controls are known. Add data."
        )


def require_within_limits(obs: Observations, model: Model) -> None:
    """Refuse too many series for the two parts whose cost is cubic in their number."""
    if model.find(FullNoise) and (count := len(obs.counts)) > limits.FULL_NOISE_SERIES:
        raise InputError(
            f"noise='full' takes at most {limits.FULL_NOISE_SERIES:,} series, and there are "
            f"{count:,}: its time grows with their cube. Use relevance, or noise='diagonal'."
        )
    if model.find(SerialNoise):
        count = sum(len(batch.columns) for batch in obs.batches if not batch.is_fast)
        if count > limits.NOISE_STATES:
            raise InputError(
                f"noise_lags=1 takes at most {limits.NOISE_STATES} targets and slow predictors, "
                f"and there are {count}: each needs a state. Use fewer, or noise_lags=0."
            )


def warn_if_unusual(fitted: FittedModel) -> None:
    schema, solver, dynamics = fitted.schema, fitted.plan.solver, fitted.model.dynamics
    if not fitted.training.converged:
        warn(
            f"EM stopped at its limit of {solver.max_iter} iterations before converging.",
            ConvergenceWarning,
            code="em-not-converged",
            remedy="Raise max_iter or tol, or use fewer factors.",
        )
    # A floor calls for fewer factors, unless cross-validation has found that these predict best.
    if fitted.training.cv_loss is None and len(floored := fitted.model.noise.at_floor()):
        names = map(schema.label, schema.series[floored])
        warn(
            f"The noise variance is at its floor for {listing(names)}: the factors reproduce "
            "these series exactly in the sample. Predictions remain valid.",
            ModelWarning,
            code="noise-at-floor",
            remedy="Fewer factors avoid it.",
        )
    if dynamics.lags and (radius := dynamics.largest_root()) >= 1:
        warn(
            f"The factors' VAR is not stable (largest root {radius:.4f}), so long forecasts "
            "diverge.",
            ModelWarning,
            code="unstable-var",
            remedy="Difference the trending series.",
        )
