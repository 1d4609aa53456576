"""Forecasts from every past origin, scored against what happened."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..data.calendars import labels, parse_period
from ..data.panel import Grid
from ..errors import InputError, listing, warn
from ..io.sources import read
from ..notes import recording
from .forecasters import resolve
from .parallel import Runner
from .result import Result, record
from .scores import score
from .study import Log, Study, check_window, prepare

DEFAULT_MODELS = ("auto", "ar", "mean")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Backtest(Result):
    """Forecasts, scores and failed fits.

    Attributes
    ----------
    forecasts
        model, target, origin, period, horizon, mean, std, lower, upper and actual, which is
        missing where the period is still ahead.
    scores
        By model, target and horizon: n, msfe, msfe_ratio (to the baseline), r2_oos (against the
        window's mean), dm and cw with their p-values, coverage and crps.
    failures
        Each fit that gave no forecast, and why.
    """

    _kind: ClassVar[str] = "backtest"
    _notes: ClassVar[str] = (
        "msfe is the mean squared forecast error, and msfe_ratio divides it by the baseline's. "
        "r2_oos is the out-of-sample R² against the window's mean. dm_pvalue is the two-sided "
        "Diebold-Mariano test of equal accuracy with the baseline. coverage is the share of actual "
        "values inside the interval. The data is today's vintage, not what was first published."
    )
    forecasts: pd.DataFrame
    scores: pd.DataFrame
    failures: pd.DataFrame

    def _overall(self) -> pd.DataFrame:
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
        return [f"From the origins {first} to {last}, {verdict}."]

    def _shown(self) -> dict[str, pd.DataFrame]:
        columns = ["target", "horizon", "model", "n", "msfe", "msfe_ratio", "dm_pvalue", "coverage"]
        by_cell = self.scores.sort_values(["target", "horizon"], kind="stable")[columns]
        return {"Over all targets and horizons": self._overall(), "Scores": by_cell}


def origin_row(grid: Grid, period: Any, first: int, last: int) -> int:
    row = int(grid.calendar.ordinals(parse_period(period, "first_origin")[0])[0]) - grid.first
    if not first <= row <= last:
        low, high = labels(grid.calendar.index(grid.first + np.array([first, last])))
        raise InputError(f"first_origin {period} is outside the sample, {low} to {high}.")
    return row


def _first_full_origin(study: Study) -> int:
    """The first origin at which every target has a whole window, or half of its sample."""
    origins = []
    for target in study.targets:
        try:
            outcome = target.outcome(study.last, max(study.horizons), study.units)
        except InputError:
            continue
        rows = study.start + np.flatnonzero(~np.isnan(outcome.values[study.start :]))
        if len(rows):
            needed = study.window or (len(rows) + 1) // 2
            origins.append(int(rows[needed - 1]) + max(study.horizons) + target.series.lag)
    return min(max(origins, default=study.last), study.last)


def _run(study: Study, origins: range) -> dict[str, Any]:
    return vars(study.run(origins))


def run_study(study: Study, first: int, runner: Runner) -> Log:
    fits = len(study.targets) * len(study.horizons) * len(study.models)
    step = max(1, min(24, 600 // fits))
    pieces = [range(i, min(i + step, study.last + 1)) for i in range(first, study.last + 1, step)]
    size = (study.last + 1 - first) * fits * (20 if any("ptfa" in m for m in study.models) else 1)
    log = Log()
    for part in runner.map(partial(_run, study), pieces, heavy=size > 4000):
        log.extend(Log(**part))
    return log


def backtest(
    data: Any,
    target: str | Sequence[str],
    horizons: int | Sequence[int] = 1,
    *,
    models: Any = DEFAULT_MODELS,
    baseline: str | None = None,
    first_origin: Any = None,
    factors: int | str | None = None,
    lags: int | None = None,
    window: int | None = None,
    level: float = 0.9,
    units: str = "transformed",
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Backtest:
    """Repeat `forecast` from every origin up to the last, using only what was known at each.

    The other parameters are those of `forecast`. Without `window`, the window expands.

    Parameters
    ----------
    models
        Names and scikit-learn regressors, in a list or in a dict that labels them.
    baseline
        The model that the others are compared with: by default "ar", "mean" or the first.
    first_origin
        By default the first with a full window, or the middle of the sample.
    jobs, scheduler
        Processes to use (by default all cores for a long run), or a Dask scheduler's address.
    resume
        A folder that keeps finished parts, for a later run with the same settings and data.
    progress
        Whether to show a progress bar in a terminal.
    """
    settings = {
        k: v for k, v in locals().items() if k not in ("data", "spec", "resume", "progress")
    }
    with recording() as notes:
        chosen = resolve(models)
        baseline = baseline or next(m for m in ("ar", "mean", *chosen) if m in chosen)
        if baseline not in chosen:
            raise InputError(
                f"The baseline {baseline!r} is not among the models ({listing(chosen)}). Add it."
            )
        panel = read(data, spec=spec, transform=transform)
        study = prepare(dict(panel._series), chosen, settings)
        check_window(study)
        first = full = _first_full_origin(study)
        if first_origin is not None:
            first = origin_row(study.grid, first_origin, study.start, study.last)
        if window and first < full:
            warn(
                f"Before {labels(study.periods([full]))[0]} some windows have fewer than {window} "
                "pairs."
            )
        log = run_study(study, first, Runner(jobs, scheduler, resume, progress))
        study.report(log)
        if log.failures:
            model, name, origin, _, why = log.failures[0]
            example = f"{model} for {name} from {labels(study.periods([origin]))[0]}: {why}"
            if not log.rows:
                raise InputError(f"Every fit failed. The first was {example}")
            warn(f"{len(log.failures)} fits failed and have no forecast. The first was {example}")
    order = {name: i for i, name in enumerate([*chosen, *(t.series.name for t in study.targets)])}
    table = study.table(sorted(log.rows, key=lambda r: (order[r[0]], order[r[1]], r[3], r[2])))
    return Backtest(
        forecasts=table.loc[:, :"actual"],
        scores=score(table, baseline),
        failures=study.table(log.failures, ["reason"]),
        **record(panel, notes, settings | {"baseline": baseline, "level": study.level}),
    )
