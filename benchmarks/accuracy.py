"""Forecast accuracy of `auto` against the best of four benchmarks, and what each part earns.

python benchmarks/accuracy.py DATA_FOLDER [--ablate] [SET ...]
"""

import sys
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import targetfactor as tf
from targetfactor.engines.forecaster.forecaster import auto
from targetfactor.engines.forecaster.tuning import Tuning
from targetfactor.engines.registry import FORECASTERS

RIVALS = ["mean", "ar", "pca-ar", "ridge"]
HEADLINE = [
    "INDPRO",
    "CPIAUCSL",
    "UNRATE",
    "PAYEMS",
    "RPI",
    "DPCERA3M086SBEA",
    "CMRMTSPLx",
    "FEDFUNDS",
    "GS10",
    "M2SL",
    "PCEPI",
    "RETAILx",
]
WITHOUT = {
    "no predictors": {"factor_variances": (1e-9,), "targeted_odds": 0.0},
    "no shrinkage": {"factor_variances": (1e4,), "lag_variances": (1e4,)},
    "no Student-t noise": {"df": 1e6},
    "no clipping": {"clip": (1e6, 1e6), "lag_clip": 1e6},
    "no targeted factors": {"targeted_odds": 0.0},
    "no seasonal lags": {"seasonal_variance": 0.0},
    "no moving mean": {"moving_odds": 0.0},
    "no reversion": {"reverting_odds": 0.0},
    "no spike reversal": {"spike_reversal": 0.0},
    "constant volatility": {"variance_blends": ((1.0, 0.0, 0.0),), "shock_share": 0.0},
}


def variant(label):
    """The label, once `auto` without that part is a forecaster of that name in this process."""
    if label in WITHOUT:
        FORECASTERS[label] = partial(auto, tuning=replace(Tuning(), **WITHOUT[label]))
    return label


def study(folder, name):
    """The data, targets and settings of one set. Other targets are every nth complete series."""
    quarterly = name == "quarterly"
    panel = tf.read(
        folder / "fred-md" / ("fred-qd-2026-02.csv" if quarterly else "fred-md-2023-04.csv")
    )
    settings = {"start": "1961-07", "end": None if name == "through-2020" else "2019-12"}
    complete = panel.to_frame()["1961-07":"2019-12"].dropna(axis=1).columns
    others = [series for series in complete if series not in HEADLINE]
    targets = {"others": others[1::3], "quarterly": others[::5]}
    settings |= (
        {"horizons": [1, 2, 4], "window": 100}
        if quarterly
        else {"horizons": [1, 3, 12], "window": 180}
    )
    return panel, targets.get(name, HEADLINE), settings


def measure(folder, name, variants):
    panel, targets, settings = study(folder, name)
    variants = [variant(label) for label in variants]
    began = time.perf_counter()
    result = tf.backtest(panel, targets, models=["auto", *variants, *RIVALS], jobs=2, **settings)
    seconds = time.perf_counter() - began
    table = result.scores.set_index(["target", "horizon", "model"])
    msfe, crps = table["msfe"].unstack(), table["crps"].unstack()
    print(f"\n{name}: {len(targets)} targets, {seconds:.0f} s, {len(result.failures)} failed fits")
    for model in ["auto", *variants, *RIVALS]:
        ratio = np.log(msfe[model] / msfe[RIVALS].min(axis=1))
        by_horizon = " ".join(f"{v:.3f}" for v in np.exp(ratio.groupby("horizon").mean()))
        sharpness = np.exp(np.log(crps[model] / crps[RIVALS].min(axis=1)).mean())
        coverage = table["coverage"].xs(model, level="model")
        print(
            f"{model:22} MSFE {np.exp(ratio.mean()):.3f} (by horizon {by_horizon})"
            f"  CRPS {sharpness:.3f}"
            f"  coverage {coverage.mean():.3f} ({coverage.min():.2f} to {coverage.max():.2f})",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    names = [word for word in sys.argv[2:] if word != "--ablate"]
    for name in names or ["headline", "through-2020", "quarterly"]:
        measure(Path(sys.argv[1]), name, WITHOUT if "--ablate" in sys.argv else {})
