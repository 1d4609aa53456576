"""What `factors` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from ...errors import counted
from ...models.analysis.responses import DRIFT, NOISE
from ...models.ptfa import PTFA
from ...report.latex import latex_files
from ...report.result import Result
from ...report.section import Block, Chart, Columns, Section, Table, numbers, shares
from ...report.words import capitalised, interval_name
from . import charts, typeset
from .criteria import choices_in

_LARGEST_SHOWN = 3  # So many of the predictors' loadings are listed for each factor.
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
        The factors' correlations over the sample, in the rotation asked for.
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
    _block_length: float | None  # It is None unless a block bootstrap was run.

    @cached_property
    def _factor_labels(self) -> dict[str, str]:
        """What a reader calls each factor: "Factor 1" for factor0, or else its block's name."""
        return {
            name: f"Factor {i + 1}" if name == f"factor{i}" else capitalised(name)
            for i, name in enumerate(self.correlations["factor"])
        }

    def _identification(self) -> str:
        has_zeros = self.model.blocks is not None or self.model.sparsity is not None
        return f"{_BY_ZEROS if has_zeros else _RECURSIVE} {_NOT_STRUCTURAL}"

    def _errors(self) -> str:
        """Say where the standard errors and intervals come from."""
        if not (draws := self.settings["draws"]):
            return "There are no standard errors or intervals, as no draws were made."
        method = "a parametric bootstrap, which simulates the fitted model and fits it again"
        if self._block_length is not None:
            method = (
                "a block bootstrap, which fits the model again under random weights that last "
                f"about {counted(round(self._block_length), 'period')}"
            )
        return (
            f"Standard errors and {interval_name(self.settings['level'])}s are from {draws} "
            f"draws of {method}. They take the number of factors as known."
        )

    def _explained_table(self) -> Table:
        rows, step = _of_targets(self.variance_decomposition), self.settings["steps"]
        rows = rows[~rows["shock"].isin([NOISE, DRIFT]) & (rows["step"] == step)]
        explained = rows.groupby("series", sort=False)["share"].sum()
        columns: Columns = {
            "Series": self._names.cells(explained.index),
            f"Share of the forecast error variance at step {step}": shares(explained),
        }
        return Table("What the factors explain", columns)

    def _loadings_table(self, caption: str, rows: pd.DataFrame) -> Table:
        ends = zip(numbers(rows["lower"], 3), numbers(rows["upper"], 3), strict=True)
        columns: Columns = {
            "Series": self._names.cells(rows["series"]),
            "Factor": rows["factor"].map(self._factor_labels),
            "Loading": numbers(rows["estimate"], 3),
            "Standard error": numbers(rows["std"], 3),
            interval_name(self.settings["level"]): [
                low.text and f"{low.text} to {high.text}" for low, high in ends
            ],
        }
        return Table(caption, columns)

    def _criteria_table(self) -> Table:
        rows, choices = self.criteria, choices_in(self.criteria)
        columns: Columns = {
            "Factors": numbers(rows["k"], 0),
            "Share of variance": shares(rows["share"]),
            "Cumulative": shares(rows["cumulative_share"]),
            **{f"IC{i}": numbers(rows[f"ic{i}"], 3) for i in (1, 2, 3)},
            "Eigenvalue ratio": numbers(rows["eigenvalue_ratio"], 2),
            "Cross-validated loss": numbers(rows["cv_loss"], 3),
            "Chosen by": [", ".join(choices.get(k, [])) for k in rows["k"]],
        }
        return Table("Criteria for the number of factors", columns)

    def _blocks(self) -> Iterator[Block]:
        level, rotation = self.settings["level"], self.settings["rotation"]
        labels, names, loadings = self._factor_labels, self._names, self.loadings
        size = charts.factors_size(len(labels))
        paths = partial(charts.factors, table=self.factors, labels=labels, level=level)
        yield Chart("factors", paths, size=size, phone_height=size[1])
        heat_map = partial(
            charts.heat_map, table=loadings, labels=labels, rotation=rotation, names=names
        )
        yield Chart("loadings", heat_map, size=charts.heat_map_size(len(loadings) // len(labels)))

        caption = f"Loadings of the targets ({rotation} rotation)"
        yield self._loadings_table(caption, _of_targets(loadings))
        predictors = loadings[loadings["role"] == "predictor"]
        by_size = predictors.sort_values("estimate", key=abs, ascending=False, kind="stable")
        largest = [by_size[by_size["factor"] == name].head(_LARGEST_SHOWN) for name in labels]
        yield self._loadings_table("Largest loadings of the predictors", pd.concat(largest))
        if rotation == "promax":
            matrix = self.correlations.iloc[:, 1:]
            columns: Columns = {label: numbers(matrix[name], 2) for name, label in labels.items()}
            yield Table("Correlations of the factors", {"": labels.values(), **columns})

        size, on_phone = (charts.responses_size(len(labels), across) for across in (4, 2))
        shared = {"labels": labels, "names": names, "period": self.factors["period"].iloc[0]}
        for target, rows in _of_targets(self.responses).groupby("series", sort=False):
            draw = partial(charts.responses, table=rows, level=level, **shared)
            yield Chart("responses", draw, str(target), size, on_phone[1])
        yield Chart("scree", partial(charts.scree, table=self.criteria))
        yield self._criteria_table()

    def _section(self) -> Section:
        choices = choices_in(self.criteria).items()
        chosen = "; ".join(f"{k} by {', '.join(names)}" for k, names in choices)
        count = counted(len(self.correlations), "factor")
        return Section(
            command="factors",
            title="Targeted factors",
            sentences=[f"The model has {count}. The criteria choose {chosen}."],
            summary=self._explained_table(),
            blocks=list(self._blocks()),
            guide=f"{self._identification()} {self._errors()} {_SMOOTHED} {_NUMBERED}",
            main_chart="scree",
        )

    def _attachments(self, section: Section) -> dict[str, bytes]:
        """Make the charts as PNG files and the tables as LaTeX."""
        from ...report.pictures import png_files  # The parsers of markup are slow to import.

        rotation = f"in the {self.settings['rotation']} rotation"
        with_errors = "Standard errors are in parentheses. " * bool(self.settings["draws"])
        errors, shocks = with_errors + self._errors(), self._identification()
        decomposition = _of_targets(self.variance_decomposition)
        tables = {
            "criteria": typeset.criteria(self.criteria),
            "loadings": typeset.loadings(self.loadings, rotation, errors),
            "correlations": typeset.correlations(self.correlations, rotation),
            "responses": typeset.responses(_of_targets(self.responses), f"{shocks} {errors}"),
            "variance_decomposition": typeset.decomposition(decomposition, shocks),
            "factors": typeset.factors(self.factors, self._factor_labels, rotation, _SMOOTHED),
        }
        return png_files(section.charts) | latex_files(tables)


def _of_targets(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["role"] == "target"].drop(columns="role")
