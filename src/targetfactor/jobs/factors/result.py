"""What `factors` returns."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from ...errors import counted
from ...models.ptfa import PTFA
from ...models.responses import DRIFT, NOISE
from ...report.content import Chart, Content
from ...report.latex import Typeset
from ...report.result import Result
from ...report.section import Block, Figure, Section
from . import charts, typeset
from . import section as page
from .criteria import choices_in

_LARGEST_SHOWN = 3  # loadings of each factor
_RECURSIVE = (
    "The shocks are orthonormal, in the targeted rotation: on impact only the first moves the "
    "first target, only the first two move the second, and so on."
)
_BY_ZEROS = (
    "The shocks are orthonormal, and told apart by the loadings that are zero: on impact each "
    "moves only the series that load on its factor. Factors with the same zeros are in the "
    "targeted rotation."
)
_NOT_STRUCTURAL = (
    "This identification is statistical, not structural. For a slower series, a step gives the "
    "value of a period of its own that ends then."
)
_NUMBERED = "The factors are numbered from 1 here, and from 0 in warnings and saved tables."
_SMOOTHED = (
    "The factors are smoothed: they use every period, and the targets too. Their shocks set their "
    "scale, so a persistent factor has large values and small loadings."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Factors(Result):
    """One model of all the series. A role is "predictor" or "target".

    Attributes
    ----------
    criteria
        k, eigenvalue, share, cumulative_share, ic1, ic2, ic3, eigenvalue_ratio, cv_loss, and
        chosen_by, which names the columns that choose that k.
    loadings
        series, factor, estimate, std, lower, upper, role: of the standardised series.
    factors
        period, each NAME_smoothed, then each NAME_smoothed_std. They use every period, and the
        targets too.
    correlations
        Of the factors over the sample, in the rotation asked for.
    responses
        series, shock, step, estimate, std, lower, upper, role: in each series' transformed units,
        to the shocks of `PTFA.impulse_responses`.
    variance_decomposition
        series, shock, step, share, role. A series' own noise is the shock "noise", and a
        target's drifting mean is "drift".
    model : PTFA
        Fitted to the transformed series.
    """

    criteria: pd.DataFrame
    loadings: pd.DataFrame
    factors: pd.DataFrame
    correlations: pd.DataFrame
    responses: pd.DataFrame
    variance_decomposition: pd.DataFrame
    model: PTFA
    _block_length: float | None  # of the bootstrap; None if no sample was weighted

    def _explained(self) -> pd.Series:
        """By target, the factors' share of the forecast error variance at the last step."""
        shares = _of_targets(self.variance_decomposition)
        is_last = shares["step"] == self.settings["steps"]
        of_factors = shares[~shares["shock"].isin([NOISE, DRIFT]) & is_last]
        return of_factors.groupby("series", sort=False)["share"].sum()

    def _headline(self) -> list[str]:
        choices = choices_in(self.criteria).items()
        chosen = "; ".join(f"{k} by {', '.join(names)}" for k, names in choices)
        return [
            f"The model has {counted(len(self.correlations), 'factor')}. "
            f"The criteria choose {chosen}.",
            *(
                f"The factors explain {share:.0%} of the forecast error variance of "
                f"{self._names.full(str(target))} at step {self.settings['steps']}."
                for target, share in self._explained().items()
            ),
        ]

    def _identification(self) -> str:
        has_zeros = self.model.blocks is not None or self.model.sparsity is not None
        return f"{_BY_ZEROS if has_zeros else _RECURSIVE} {_NOT_STRUCTURAL}"

    def _errors(self) -> str:
        """Where the errors and intervals come from."""
        if not (draws := self.settings["draws"]):
            return "There are no standard errors or intervals, as no draws were made."
        method = "a parametric bootstrap, which simulates the fitted model and fits it again"
        if self._block_length is not None:
            method = (
                "a block bootstrap, which fits the model again under random weights that last "
                f"about {counted(round(self._block_length), 'period')}"
            )
        return (
            f"Standard errors and {100 * self.settings['level']:g}% intervals are from {draws} "
            f"draws of {method}. They take the number of factors as known."
        )

    def _shown_loadings(self) -> dict[str, pd.DataFrame]:
        rotation, loadings = self.settings["rotation"], self.loadings.dropna(axis="columns")
        predictors = loadings[loadings["role"] == "predictor"]
        by_size = predictors.sort_values("estimate", key=abs, ascending=False, kind="stable")
        largest = pd.concat(
            by_size[by_size["factor"] == name].head(_LARGEST_SHOWN)
            for name in self.correlations["factor"]
        )
        return {
            f"Loadings of the targets ({rotation} rotation)": _of_targets(loadings),
            "Largest loadings of the predictors": largest.drop(columns="role"),
        }

    def _shown(self) -> dict[str, pd.DataFrame]:
        shown = {"Criteria for the number of factors": self.criteria, **self._shown_loadings()}
        if self.settings["rotation"] == "promax":
            shown["Correlations of the factors"] = self.correlations
        return shown

    def _section(self) -> Section:
        explained, names = self._explained(), self._names
        blocks: list[Block] = [Figure("factors"), Figure("loadings")]
        for caption, table in self._shown_loadings().items():
            blocks.append(page.loadings_table(caption, table, names))
        if self.settings["rotation"] == "promax":
            blocks.append(page.correlations_table(self.correlations))
        blocks += [Figure("responses", target) for target in explained.index]
        return Section(
            summary=page.explained_table(explained, self.settings["steps"], names),
            sentences=self._headline()[:1],
            blocks=[*blocks, Figure("scree"), page.criteria_table(self.criteria)],
        )

    def _typeset(self) -> dict[str, Typeset]:
        rotation = f"in the {self.settings['rotation']} rotation"
        with_errors = "Standard errors are in parentheses. " * bool(self.settings["draws"])
        errors = with_errors + self._errors()
        return {
            "criteria": typeset.criteria(self.criteria),
            "loadings": typeset.loadings(self.loadings, rotation, errors),
            "correlations": typeset.correlations(self.correlations, rotation),
            "responses": typeset.responses(
                _of_targets(self.responses), f"{self._identification()} {errors}"
            ),
            "variance_decomposition": typeset.decomposition(
                _of_targets(self.variance_decomposition), self._identification()
            ),
            "factors": typeset.factors(self.factors, rotation, _SMOOTHED),
        }

    def _charts(self) -> dict[str, Chart]:
        level, rotation = self.settings["level"], self.settings["rotation"]
        columns, names = list(self.correlations["factor"]), self._names
        n_series = len(self.loadings) // len(columns)
        heat_map = partial(charts.heat_map, table=self.loadings, rotation=rotation, names=names)
        of_targets = _of_targets(self.responses)
        responses = partial(charts.responses, table=of_targets, level=level, names=names)
        paths = partial(charts.factors, table=self.factors, columns=columns, level=level)
        tall = charts.factors_size(len(columns))
        return {
            "scree": Chart(partial(charts.scree, table=self.criteria), per_target=False),
            "loadings": Chart(heat_map, per_target=False, size=charts.heat_map_size(n_series)),
            "responses": Chart(
                responses,
                size=charts.responses_size(len(columns)),
                phone_height=charts.responses_size(len(columns), 2)[1],
            ),
            "factors": Chart(paths, per_target=False, size=tall, phone_height=tall[1]),
        }

    def _content(self) -> Content:
        return Content(
            command="factors",
            title="Targeted factors",
            headline=self._headline(),
            shown=self._shown(),
            section=self._section,
            charts=self._charts(),
            targets=list(_of_targets(self.loadings)["series"].unique()),
            guide=f"{self._identification()} {self._errors()} {_SMOOTHED} {_NUMBERED}",
            charts_are_files=True,
            typeset=self._typeset,
        )


def _of_targets(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["role"] == "target"].drop(columns="role")
