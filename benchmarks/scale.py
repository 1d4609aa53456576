"""Time and peak memory as the data grows, and the time of whole commands. Linux only.

python benchmarks/scale.py DATA_FOLDER [growth | large | threads | reading | commands ...]

Each fit runs in a new process. Memory is the peak above the process with its libraries loaded,
and includes the data.
"""

import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import targetfactor as tf

VARIANTS = {
    "static": ({}, 0.0),
    "missing": ({}, 0.1),
    "mixed": ({"aggregation": "mean"}, 0.0),
    "volatility": ({"volatility": 0.94}, 0.0),
    "dynamic": ({"factor_lags": 1}, 0.0),
    "dynamic-missing": ({"factor_lags": 1}, 0.1),
    "diagonal": ({"noise": "diagonal"}, 0.0),
    "relevance": ({"relevance": 2}, 0.0),
    "serial": ({"factor_lags": 1, "noise": "diagonal", "noise_lags": 1}, 0.1),
    "drift": ({"factor_lags": 1, "drift": "auto"}, 0.0),
    "robust": ({"factor_lags": 1, "predictor_df": 5, "factor_volatility": 0.94}, 0.0),
    "sparse": ({"sparsity": "auto"}, 0.0),
    "daily-quarterly": ({"factor_lags": 1, "aggregation": "growth"}, 0.1),
}
LARGE = [
    ("static", 1_000_000, 100, 7),
    ("static", 200, 50_000, 7),
    ("dynamic-missing", 10_000, 500, 5),
    ("daily-quarterly", 10_000, 500, 5),
]


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def data(name, T, p, k):
    """Built in pieces, so that making the data does not set the peak."""
    rng, (options, gaps) = np.random.default_rng(0), VARIANTS[name]
    transition = 0.7 * np.eye(k) if "factor_lags" in options else None
    draw = tf.simulate(n_periods=T, n_predictors=1, n_targets=1, n_factors=k, transition=transition)
    X, loadings, y = np.empty((T, p)), rng.normal(size=(k, p)), draw.y[:, 0]
    for rows in np.array_split(np.arange(T), 100):
        part = draw.factors[rows] @ loadings + 2 * rng.normal(size=(len(rows), p))
        X[rows] = np.where(rng.random(part.shape) < gaps, np.nan, part)
    if name == "daily-quarterly":
        days = pd.bdate_range("1985-01-01", periods=T)
        y = pd.Series(y.cumsum()).groupby(days.to_period("Q")).mean().diff()[:-1]
        return pd.DataFrame(X, days, copy=False), y, None
    return (X, y.reshape(-1, 3).mean(axis=1), 3) if name == "mixed" else (X, y, None)


def fit(name, T, p, k):
    warnings.simplefilter("ignore")
    model = tf.PTFA(k, **VARIANTS[name][0])
    X, y, periods = data(name, 600, 20, k)
    model.fit(X, y, periods=periods)
    before, times = megabytes("VmRSS"), []
    X, y, periods = data(name, T, p, k)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    while sum(times) < 1 or len(times) < 3:
        model, began = tf.PTFA(k, **VARIANTS[name][0]), time.perf_counter()
        model.fit(X, y, periods=periods)
        times.append(time.perf_counter() - began)
    seconds, peak, size = np.median(times), megabytes("VmHWM") - before, 8e-6 * T * p
    print(
        f"{name:16}{T:>9,} x {p:<7,}{seconds:8.3f} s (first {times[0]:.3f})"
        f"{model.n_iter_:4} iterations"
        f"{1000 * seconds / model.n_iter_:9.1f} ms each{peak:7.0f} MB ({peak / size:.1f} x data)"
        + ("" if model.converged_ else " NOT CONVERGED"),
        flush=True,
    )


def isolated(*case):
    process = multiprocessing.get_context("spawn").Process(target=fit, args=case)
    process.start()
    process.join()


def growth(_):
    for name in list(VARIANTS)[:-1]:
        for T, p in ((180, 126), (1800, 126), (180, 1260)):
            isolated(name, T, p, 7)


def large(_):
    for case in LARGE:
        isolated(*case)


def threads(_):
    for count in ("1", str(os.cpu_count())):
        print(f"BLAS threads: {count}", flush=True)
        os.environ["OPENBLAS_NUM_THREADS"] = count
        for name in ("static", "dynamic-missing"):
            isolated(name, 180, 126, 7)
    del os.environ["OPENBLAS_NUM_THREADS"]


def reading(folder):
    """FRED-MD, then its numbers ten times over as more rows and as more columns."""
    warnings.simplefilter("ignore")
    source = folder / "fred-md/fred-md-2026-03.csv"
    frame = tf.read(source).to_frame(raw=True)

    def report(label, path):
        seconds = np.median(timeit.repeat(lambda: tf.read(path), number=1, repeat=9))
        print(f"{label:40}{1000 * seconds:7.0f} ms", flush=True)

    report("reading FRED-MD", source)
    with tempfile.TemporaryDirectory() as scratch:
        for down, across in ((1, 1), (10, 1), (1, 10)):
            values = np.tile(frame.to_numpy(), (down, across))
            days = pd.date_range("1990-01-01", periods=len(values), name="date")
            path = Path(scratch, f"{down}-{across}.csv")
            pd.DataFrame(values, days).add_prefix("series").to_csv(path)
            report(f"reading {values.shape[0]:,} x {values.shape[1]:,}", path)


def commands(folder):
    def run(label, line, repeats=1, **environment):
        times = []
        for _ in range(repeats):
            began = time.perf_counter()
            command = [sys.executable, "-m", "targetfactor", *map(str, line)]
            subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
            times.append(time.perf_counter() - began)
        print(f"{label:40}{np.median(times):7.2f} s", flush=True)

    study = [folder / "fred-md/fred-md-2026-03.csv", "--target", "INDPRO,CPIAUCSL,UNRATE"]
    study += ["--horizons", "1,6,12"]
    with tempfile.TemporaryDirectory() as out:
        run("--help", ["--help"], 5)
        run("forecast", ["forecast", *study], 5)
        run("forecast --out", ["forecast", *study, "--out", out], 5)
        dynamic = ["forecast", "us-macro", "--target", "realgdp", "--model", "ptfa-dfm"]
        run("a dynamic fit that compiles the kernels", dynamic, NUMBA_CACHE_DIR=out)
        run("the same with the kernels cached", dynamic, NUMBA_CACHE_DIR=out)
        for jobs in (1, 2):
            options = ["--window", 180, "--models", "auto,ar,pca-ar,ridge", "--jobs", jobs]
            run(f"backtest --jobs {jobs}", ["backtest", *study, *options])


if __name__ == "__main__":
    for part in (growth, large, threads, reading, commands):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part(Path(sys.argv[1]))
