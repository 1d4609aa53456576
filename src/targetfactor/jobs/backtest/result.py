"""What `backtest` returns."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...data.calendars import labels
from ...data.units import Units
from ...errors import counted
from ...report.content import Chart, Content
from ...report.result import Result
from ...report.section import Section
from ...report.style import SIZE
from . import charts
from .section import BacktestPage

_GUIDE = (
    "An error is the root of the mean squared error; over several series and horizons, ratios to "
    "the baseline's are averaged geometrically. A p-value is that of Diebold and Mariano's "
    "two-sided test of equal accuracy: a small one says that the gap is unlikely to be luck. A "
    "model may be the best if it is in the 90% model confidence set."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Backtest(Result):
    """Forecasts, scores and failed fits.

    Attributes
    ----------
    forecasts
        model, target, origin, period, horizon, mean, std, lower, upper and actual, which is
        missing where the period is still ahead. Then, in real time, vintage and actual_vintage;
        and a column for each forecaster in `compare`.
    scores
        By model, target and horizon: n, msfe, msfe_ratio (to the baseline), r2_oos (against the
        window's mean), dm and cw with their p-values, coverage, crps, pinball, mcs_pvalue, in_mcs
        and, for events and for zeros and ones, brier.
    failures
        Each fit that gave no forecast, and why. An unreadable vintage has no origin or period.
    calibration
        By model, target and horizon: the share of actual values below each decile.
    quantiles, probabilities
        As for `forecast`, with model, origin and actual; None unless asked for.
    event_scores
        By model, event and horizon: n, brier, mean_probability, frequency and brier_of_frequency.
    comparison
        By model, target, horizon and rival: n, rmse, rival_rmse, ratio, dm_statistic and p_value.
        None without `compare`.
    """

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    failures: pd.DataFrame
    calibration: pd.DataFrame
    quantiles: pd.DataFrame | None
    probabilities: pd.DataFrame | None
    event_scores: pd.DataFrame | None
    comparison: pd.DataFrame | None
    _units: dict[str, Units]  # by target

    def _overall(self) -> pd.DataFrame:
        """Each model over all targets and horizons, the most accurate first."""
        logs = self.scores.assign(msfe_ratio=np.log(self.scores["msfe_ratio"].clip(1e-300)))
        table = logs.groupby("model", sort=False)[["msfe_ratio", "r2_oos", "coverage"]].mean()
        table["msfe_ratio"] = np.exp(table["msfe_ratio"])
        return table.sort_values("msfe_ratio", kind="stable").reset_index()

    def _headline(self) -> list[str]:
        if self.scores.empty:
            return ["No forecast has an actual value to be scored against yet."]
        best, baseline = self._overall().iloc[0], self.settings["baseline"]
        first, last = labels(self.forecasts["origin"].agg(["min", "max"]))
        verdict = f"no model beat the baseline, {baseline}"
        if self.scores["model"].nunique() == 1:
            verdict = f"{best['model']} had an out-of-sample R² of {best['r2_oos']:.3f} on average"
        elif best["model"] != baseline:
            verdict = (
                f"{best['model']} was the most accurate, with {best['msfe_ratio']:.3f} times the "
                f"mean squared error of {baseline} (geometric mean over targets and horizons)"
            )
        return [f"From the origins {first} to {last}, {verdict}.", *self._vintages_in_words()]

    def _vintages_in_words(self) -> list[str]:
        if not self.settings["real_time"]:
            return []
        vintages = sorted(self.forecasts["vintage"].unique(), key=lambda v: pd.Period(v).end_time)
        return [
            f"Replayed in real time on {counted(len(vintages), 'vintage')}, {vintages[0]} to "
            f"{vintages[-1]}, and scored against the {self.settings['actual']} release."
        ]

    def _guide(self) -> str:
        data = "The data is today's vintage, not what was first published."
        if self.settings["real_time"]:
            data = (
                "Each forecast used only its own vintage. The tests take the last vintage of each "
                "origin."
            )
        return f"{_GUIDE} {data}"

    def _section(self) -> Section:
        page = BacktestPage(
            overall=self._overall(),
            forecasts=self.forecasts,
            scores=self.scores,
            event_scores=self.event_scores,
            comparison=self.comparison,
            has_calibration=len(self.calibration) > 0,
            baseline=self.settings["baseline"],
            level=self.settings["level"],
            names=self._names,
            units={
                name: self._names.units(name, units.words) for name, units in self._units.items()
            },
        )
        return page.section(self._vintages_in_words())

    def _content(self) -> Content:
        overall, baseline = self._overall(), self.settings["baseline"]
        columns = ["target", "horizon", "model", "n", "msfe", "msfe_ratio", "dm_pvalue", "coverage"]
        by_target = self.scores.sort_values(["target", "horizon"], kind="stable")
        shown = {
            "Over all targets and horizons": overall,
            "Scores": by_target[[*columns, "pinball", "in_mcs"]],
        }
        if self.event_scores is not None:
            shown["Events"] = self.event_scores.drop(columns="target")
        if self.comparison is not None:
            shown["Against others"] = self.comparison.drop(columns="dm_statistic")
        cumulative = partial(
            charts.cumulative, forecasts=self.forecasts, baseline=baseline, names=self._names
        )
        ratios = partial(charts.ratios, overall=overall, scores=self.scores, baseline=baseline)
        size = SIZE[0], 2.0 + 0.35 * len(overall)
        drawn = {
            "cumulative": Chart(cumulative),
            "ratios": Chart(ratios, per_target=False, size=size),
        }
        if len(self.calibration):
            calibration = partial(charts.calibration, table=self.calibration)
            drawn["calibration"] = Chart(calibration, per_target=False)
        return Content(
            command="backtest",
            title="Backtest",
            headline=self._headline(),
            shown=shown,
            section=self._section,
            charts=drawn,
            targets=list(self.forecasts["target"].unique()),
            guide=self._guide(),
        )
