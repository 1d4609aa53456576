"""What `index` returns."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from ...data.calendars import labels
from ...errors import counted
from ...report.content import Chart, Content
from ...report.result import Result
from . import charts
from . import section as page

_GUIDE = (
    "The one-sided index uses the predictors up to each period, but its parameters and scale "
    "come from the whole sample. The smoothed index also uses the later predictors."
)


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

    index: pd.DataFrame
    contributions: pd.DataFrame
    loadings: pd.DataFrame
    diagnostics: pd.DataFrame

    def _headline(self) -> list[str]:
        last, lead = self.index.iloc[-1], self.settings["lead"]
        ahead = f" {counted(lead, 'period')} ahead" if lead else ""
        return [
            f"The index for {self._names.full(row.target)}{ahead} stands at "
            f"{last[row.target]:+.2f} standard deviations in {labels([last['period']])[0]}. "
            f"It correlates {row.with_first_component:.2f} with the first principal component."
            for row in self.diagnostics.itertuples()
        ]

    def _content(self) -> Content:
        targets = list(self.diagnostics["target"])
        latest = self.index[["period", *targets]].tail(6)
        names, level = self._names, self.settings["level"]
        contributions = partial(charts.contributions, table=self.contributions, names=names)
        bands = partial(charts.bands, table=self.index, level=level, names=names)
        return Content(
            command="index",
            title="Targeted index",
            headline=self._headline(),
            shown={"Latest values": latest, "Correlations": self.diagnostics},
            section=partial(page.section, self.tables, names, level, self.settings["lead"]),
            charts={"contributions": Chart(contributions), "bands": Chart(bands)},
            targets=targets,
            guide=_GUIDE,
        )
