"""A fitted model as a page of text."""

import numpy as np
import pandas as pd

from ..errors import listing
from .inference import factor_names
from .state import State, largest_root


class Summary(str):
    """Text that also shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def summarise(state: State, title: str) -> Summary:
    design, record, p = state.design, state.record, state.params.n_predictors
    params = state.shown
    factors, names = record.factors, factor_names(len(state.root))
    second = factors.mean.T @ factors.mean / len(factors.mean) + factors.cov.mean(axis=0)
    common = np.einsum("ja,ab,jb->j", state.params.loadings, second, state.params.loadings)
    share = common / (common + params.noise)
    outcome = "converged" if record.converged else "NOT converged"
    facts = {
        "Rows": f"{len(record.rows)} of X, {len(record.target_rows)} of y",
        "Series": f"{p} predictors, {len(design.y.mean)} targets, {len(design.controls.mean)} "
        "controls",
        "Factors": f"{len(names)}, explaining {share[:p].mean():.1%} of a predictor on average",
        "Log-likelihood": f"{record.log_likelihood:.3f} ({outcome}, iterations: "
        f"{len(record.path)})",
    }
    if design.layout.calendar and state.history:
        span = design.layout.calendar.index(state.history.first + record.rows[[0, -1]])
        facts["Sample"] = f"{span[0]} to {span[1]}, {design.layout.calendar.name}"
    if len(params.transition):
        facts["Largest VAR root"] = f"{largest_root(params.transition):.3f}"
    if not design.x.varies.all():
        facts["Left out"] = listing(map(design.x.label, np.flatnonzero(~design.x.varies)))

    labels = design.x.labels("x")
    table = pd.DataFrame(
        params.loadings, [labels[j] for j in design.used] + design.y.labels("y"), names
    ).assign(noise=params.noise, explained=share)
    leading = table.iloc[np.argsort(-np.abs(params.loadings[:p, 0]), kind="stable")[:10]]
    lines = [title, *(f"{name:<18}{fact}" for name, fact in facts.items())]
    lines += ["", "Target loadings", table.iloc[p:].round(3).to_string()]
    lines += ["", "Predictors that load most on the first factor", leading.round(3).to_string()]
    return Summary("\n".join(lines))
