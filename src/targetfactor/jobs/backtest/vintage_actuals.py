"""What came of forecasts made on vintages, in their own units."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...data.series import Series
from ...engines.history import History
from ...engines.plan import Plan
from ...errors import listing, warn
from ...evaluation.outturns import Question, find_outturns
from ...io.vintages import Vintages
from .origin import ordinals_of


def _in_units(plan: Plan, code: str, span: int, raw: Series) -> Series:
    """One vintage's target as forecasts had it: under that code, or as growth over that span."""
    answered = plan.periods.answered
    if raw.calendar != plan.calendar:
        return raw.but(calendar=answered, values=np.zeros(0))
    last = raw.first + len(raw.values) - 1
    plan = replace(plan, sample=replace(plan.sample, first=raw.first), last=last)
    history = History(plan, plan.sample.target(raw.stating(code), last))
    values = history.values(history.periods, history.periods - span)
    return raw.but(calendar=answered, first=history.first, values=values)


def with_actuals(
    forecasts: pd.DataFrame, vintages: Vintages, plan: Plan, release: str
) -> pd.DataFrame:
    """With `actual`, and the `actual_vintage` that it is from."""
    periods = ordinals_of(forecasts["period"], plan.periods.answered)
    days = forecasts["day"].to_numpy().astype("datetime64[D]")
    units = forecasts["target"].map(plan.units)
    alike = forecasts[["target"]].assign(
        code=forecasts["code"].where(units == "transformed", "1"),
        span=np.where(units == "growth", periods - forecasts["base"], 0),
    )
    _note_changing_codes(alike.assign(vintage=forecasts["vintage"]))
    groups = alike.groupby(["target", "code", "span"], sort=False).indices
    questions = [
        Question(target, partial(_in_units, plan, code, span), periods[rows], days[rows])
        for (target, code, span), rows in groups.items()
    ]
    found = find_outturns(vintages, questions, release)

    actual, source = np.full(len(forecasts), np.nan), np.full(len(forecasts), None)
    for rows, outturns in zip(groups.values(), found, strict=True):
        actual[rows], source[rows] = outturns
    return forecasts.assign(actual=actual, actual_vintage=source)


def _note_changing_codes(forecasts: pd.DataFrame) -> None:
    firsts = forecasts.drop_duplicates(["target", "code"])
    for target, rows in firsts.groupby("target", sort=False):
        if len(rows) > 1:
            codes = listing(f"{row.code} from {row.vintage}" for row in rows.itertuples())
            warn(
                f"The vintages differ in the transformation of {target}: {codes}. Each forecast "
                "is scored in its own units, so the scores mix them. Give it one with --transform, "
                "or ask for other units."
            )
