"""The New York Fed's sample and specification: our nowcasts of GDP beside statsmodels'.

python benchmarks/new_york_fed.py DATA_FOLDER

Both have a factor for each block, one lag, and AR(1) noise. Both are estimated on the first
vintage, with no value set aside as an outlier.
"""

import sys
import time
import warnings
from pathlib import Path

import pandas as pd
from statsmodels.tsa.api import DynamicFactorMQ
from threadpoolctl import threadpool_limits

import targetfactor as tf

SPEC, VINTAGES = "Spec_US_example.xls", ["2016-12-16.xls", "2016-12-23.xls"]
TARGET, QUARTERS, START = "GDPC1", ["2016Q4", "2017Q1"], "1985-02"


def ours(folder, blocks):
    shared = {"spec": folder / SPEC, "period": QUARTERS}
    began = time.perf_counter()
    first = tf.nowcast(
        folder / VINTAGES[0], TARGET, blocks=blocks, outliers=False, start=START, **shared
    )
    seconds, model = time.perf_counter() - began, first.model
    second = tf.nowcast(folder / VINTAGES[1], model=model, **shared)
    means = [*first.nowcast["mean"], *second.nowcast["mean"]]
    return [*means, model.log_likelihood_, model.n_iter_, seconds]


def statsmodels(folder):
    spec = pd.read_excel(folder / SPEC, index_col="SeriesID", engine="calamine").query("Model == 1")
    blocks, is_slow = spec.filter(like="Block"), spec["Frequency"] == "q"

    def tables(vintage):
        frame = tf.read(folder / vintage, spec=folder / SPEC).to_frame()[START:]
        slow = frame[spec.index[is_slow]]
        return frame[spec.index[~is_slow]], slow.groupby(slow.index.asfreq("Q")).last()

    began = time.perf_counter()
    monthly, quarterly = tables(VINTAGES[0])
    factors = {name: list(blocks.columns[row > 0]) for name, row in blocks.iterrows()}
    peer = DynamicFactorMQ(monthly, endog_quarterly=quarterly, factors=factors)
    first = peer.fit(disp=False)
    seconds = time.perf_counter() - began
    monthly, quarterly = tables(VINTAGES[1])
    second = first.apply(monthly, endog_quarterly=quarterly)
    months = pd.PeriodIndex(QUARTERS, freq="Q").asfreq("M")
    means = [
        fit.get_prediction(month, month, information_set="smoothed").predicted_mean[TARGET].item()
        for fit in (first, second)
        for month in months
    ]
    return [*means, first.llf, first.mle_retvals["iter"], seconds]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1], "nyfed")
    with threadpool_limits(1):
        ours(folder, blocks=True)  # pays for imports and compilation
        rows = {
            "ours, --blocks": ours(folder, blocks=True),
            "DynamicFactorMQ": statsmodels(folder),
            "ours, default": ours(folder, blocks=False),
        }
    nowcasts = [f"{quarter} on {vintage[5:10]}" for vintage in VINTAGES for quarter in QUARTERS]
    columns = [*nowcasts, "log-likelihood", "iterations", "seconds"]
    print(pd.DataFrame(rows, columns).T.round(2).to_string())
