"""Scenarios and totals on FRED-MD, where they once gave absurd answers."""

import numpy as np
import pandas as pd
import pytest

import targetfactor as tf

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture(scope="module")
def panel(data_dir):
    return tf.read(data_dir / "fred-md/fred-md-2026-02.csv")


def test_the_true_paths_of_oil_and_rates_since_2021_do_little_harm(panel):
    """Production and payrolls once had five to six times the error of ignoring the paths."""
    raw, errors = panel.to_frame(raw=True), []
    targets = ["INDPRO", "PAYEMS", "CPIAUCSL", "GS10", "HOUST", "RETAILx"]
    for end in pd.period_range("2021-06", "2023-12", freq="M")[::6]:
        paths = raw.loc[end + 1 : end + 12, ["OILPRICEx", "FEDFUNDS"]]
        options = {"units": "level", "start": "1960", "end": str(end), "scenario": paths}
        table = tf.forecast(panel, targets, 12, **options).scenario.set_index("target")
        errors.append(np.log(table[["baseline", "mean"]].div(raw.loc[end + 12, targets], axis=0)))
    ratios = np.sqrt(sum(each**2 for each in errors).eval("mean / baseline"))
    assert np.exp(np.log(ratios).mean()) < 1.05 and ratios.max() < 2.2


@pytest.mark.parametrize("end", ["2021-01", "2023-01", "2026-01"])
def test_headline_inflation_lies_between_goods_and_services(panel, end):
    parts = {"CUSR0000SAC": 0.4, "CUSR0000SAS": 0.6}
    options = {"units": "yoy", "start": "1985", "end": end, "totals": {"CPIAUCSL": parts}}
    table = tf.forecast(panel, ["CPIAUCSL", *parts], [3, 12, 24], **options).forecasts
    rates = table.pivot(index="horizon", columns="target", values="mean")
    assert (
        rates["CPIAUCSL"]
        .between(rates[list(parts)].min(axis=1), rates[list(parts)].max(axis=1))
        .all()
    )
