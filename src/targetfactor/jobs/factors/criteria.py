"""Criteria for the number of factors, side by side."""

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.components import Components
from ...core.parts.serial_noise import SerialNoise
from ...errors import listing, warn
from ...models.attributes import of_tuning
from ...models.fitted import FittedModel
from ...models.tuning.comparison import MOST_FACTORS, compared
from ...models.tuning.folds import Folds

# Each criterion's column, and its name for a reader.
CRITERIA = {
    "ic1": "IC1",
    "ic2": "IC2",
    "ic3": "IC3",
    "eigenvalue_ratio": "eigenvalue ratio",
    "cv_loss": "cross-validation",
}


def _panel(fitted: FittedModel, X: pd.DataFrame) -> Array:
    """Standardise the predictors of the highest frequency, and drop the rows that are empty."""
    schema = fitted.schema
    slow = [column for group in schema.timing.slow for column in group.columns]
    fast = np.setdiff1d(schema.used, slow)
    if 0 < len(fast) < len(schema.used):
        warn(
            f"The eigenvalues and the criteria made from them use the {len(fast)} predictors of "
            f"the highest frequency, of {len(schema.used)}.",
            code="criteria-of-fast-series",
        )
    values = X.to_numpy()[:, fast if len(fast) else schema.used]
    values = values[~np.isnan(values).all(axis=1)]
    return (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)


def _of_the_panel(panel: Array) -> pd.DataFrame:
    """Compute the criteria that use principal components, by k.

    Gaps are filled by their common component. The criteria of Bai and Ng (2002) and of Ahn and
    Horenstein (2013) need k to be small beside the panel's size, so they are blank beyond half the
    series or a fifth of the rows.
    """
    n, p = panel.shape
    eigenvalues = Components(panel).spectrum.values
    k = np.arange(1, len(eigenvalues) + 1)
    shares = eigenvalues / eigenvalues.sum()
    table = pd.DataFrame({"eigenvalue": eigenvalues, "share": shares}, k)
    table["cumulative_share"] = shares.cumsum()

    tiny = 1e-12 * eigenvalues[0]  # Collinear series leave nothing to explain.
    unexplained = np.maximum(eigenvalues.sum() - eigenvalues.cumsum(), tiny)
    misfit, rate, smaller = np.log(unexplained / p), (n + p) / (n * p), min(n, p)
    criteria = {
        "ic1": misfit + k * rate * np.log(1 / rate),
        "ic2": misfit + k * rate * np.log(smaller),
        "ic3": misfit + k * np.log(smaller) / smaller,
        "eigenvalue_ratio": eigenvalues / np.maximum(np.r_[eigenvalues[1:], np.nan], tiny),
    }
    most = max(1, min(MOST_FACTORS, p // 2, n // 5))
    return table.join(pd.DataFrame(criteria, k).head(most))


def _most_to_validate(fitted: FittedModel) -> int:
    """Limit the factors to try, as large models are slow under mixed frequencies or AR noise."""
    timing = fitted.schema.timing
    if timing.scheme or timing.slow or fitted.model.find(SerialNoise):
        return min(fitted.model.n_factors + 2, MOST_FACTORS)
    return MOST_FACTORS


def _cross_validated(
    fitted: FittedModel, X: pd.DataFrame, y: pd.DataFrame
) -> tuple[int | None, pd.Series]:
    """Give the choice that `n_components="auto"` makes, and the loss by number of factors."""
    if (candidates := of_tuning(fitted).get("candidates_")) is not None:
        same = candidates[candidates["relevance"] == fitted.plan.relevance]
        return fitted.model.n_factors, same.set_index("n_components")["loss"]
    reason = "Blocks or sparsity set the factors."
    if fitted.plan.blocks is None and not fitted.model.loadings.counts_factors:
        data = fitted.estimated_on or fitted.align(X, y)
        folds = Folds.of(fitted.schema, data, X.index)
        plan = fitted.plan.with_options(relevance=fitted.plan.relevance)
        if plan.prior_cov is not None:
            reason = "prior_cov sets the factors."
        elif found := compared(plan, folds, _most_to_validate(fitted)):
            return int(found.counts[found.best]), pd.Series(found.losses, found.counts)
        else:
            reason = "There are too few target values to cross-validate."
    warn(f"The criteria have no cross-validated loss. {reason}", code="no-cross-validation")
    return None, pd.Series(dtype=float)


def criteria_table(fitted: FittedModel, X: pd.DataFrame, y: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the criteria by k, for the data that the model was fitted to."""
    best, loss = _cross_validated(fitted, X, y)
    table = _of_the_panel(_panel(fitted, X)).head(max(MOST_FACTORS, fitted.model.n_factors))
    table = table.reindex(range(1, max(len(table), len(loss), best or 0) + 1))
    table["cv_loss"] = loss

    choices = {name: table[name].idxmin() for name in ("ic1", "ic2", "ic3")}
    if table["eigenvalue_ratio"].notna().any():
        choices["eigenvalue_ratio"] = table["eigenvalue_ratio"].idxmax()
    if best is not None:
        choices["cv_loss"] = best
    table["chosen_by"] = [" ".join(c for c in choices if choices[c] == k) for k in table.index]
    at_limit = [
        CRITERIA[name] for name, k in choices.items() if k == table[name].last_valid_index()
    ]
    if fitted.model.loadings.counts_factors and fitted.model.n_factors == MOST_FACTORS:
        at_limit.append("sparsity")
    if at_limit:
        warn(
            f"These criteria chose the most factors that they tried, and may want more: "
            f"{listing(at_limit)}.",
            code="criteria-at-limit",
        )
    return table.rename_axis("k").reset_index()


def choices_in(table: pd.DataFrame) -> dict[int, list[str]]:
    """List each k that was chosen, with the names of the criteria that chose it."""
    return {
        row.k: [CRITERIA[name] for name in row.chosen_by.split()]
        for row in table.itertuples()
        if row.chosen_by
    }
