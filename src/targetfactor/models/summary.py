"""The text that `PTFA.summary` returns."""

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..errors import listing
from .fitted import FittedModel


class Summary(str):
    """Text that also shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def _explained(fitted: FittedModel) -> Array:
    """Return the (p + q,) share of each series' variance that the factors explain."""
    common = fitted.common_variances
    noise = fitted.model.noise.variances / (1 - fitted.model.noise_ar() ** 2)
    return common / (common + noise)


def _facts(fitted: FittedModel) -> dict[str, str]:
    schema, training, model = fitted.schema, fitted.training, fitted.model
    p, calendar = len(schema.used), schema.timing.calendar
    outcome = "converged" if training.converged else "NOT converged"
    share = _explained(fitted)[:p].mean()
    facts = {
        "Rows": f"{len(training.rows)} of X, {len(training.target_rows)} of y",
        "Series": f"{p} predictors, {schema.n_targets} targets, {schema.n_controls} controls",
        "Factors": f"{model.n_factors}, explaining {share:.1%} of a predictor on average",
        "Log-likelihood": f"{training.log_likelihood:.3f} ({outcome}, iterations: "
        f"{len(training.path)})",
    }
    if calendar and fitted.history:
        first, last = calendar.index(fitted.history.first + training.rows[[0, -1]])
        facts["Sample"] = f"{first} to {last}, {calendar.name}"
    if model.dynamics.lags:
        facts["Largest VAR root"] = f"{model.dynamics.largest_root():.3f}"
    if not schema.x.varies.all():
        facts["Left out"] = listing(map(schema.x.label, np.flatnonzero(~schema.x.varies)))
    return facts


def summarise(fitted: FittedModel, title: str) -> Summary:
    schema, model, p = fitted.schema, fitted.in_users_basis, len(fitted.schema.used)
    labels = schema.x.labels("x")
    names = [labels[j] for j in schema.used] + schema.y.labels("y")
    table = pd.DataFrame(model.loadings.matrix, names, fitted.factor_names)
    table = table.assign(noise=model.noise.variances, explained=_explained(fitted)).round(3)
    leading = np.argsort(-np.abs(model.loadings.of_predictors[:, 0]), kind="stable")[:10]

    lines = [title, *(f"{name:<18}{fact}" for name, fact in _facts(fitted).items())]
    lines += ["", "Target loadings", table.iloc[p:].to_string()]
    lines += ["", "Predictors that load most on the first factor", table.iloc[leading].to_string()]
    return Summary("\n".join(lines))
