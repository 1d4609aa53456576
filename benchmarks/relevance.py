"""What `relevance` earns in an index, and how often intervals cover under it and under full noise.

python benchmarks/relevance.py DATA_FOLDER [PART ...]

The parts are indices and coverage.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import HEADLINE
from raw_files import EURO_TARGETS, euro_levels
from scipy.stats import norm

import targetfactor as tf
from targetfactor.replication.rolling import Protocol

PAPERS_TARGETS = ["INDPRO", "CPIAUCSL", "UNRATE"]


def panels(folder):
    """Each one's predictors and targets, transformed, and the leads to try."""
    monthly = tf.read(folder / "fred-md/fred-md-2023-04.csv").to_frame()["1961-07":"2019-12"]
    quarterly = tf.read(folder / "fred-md/fred-qd-2026-02.csv").to_frame()["1961":"2019"]
    yield "FRED-MD", monthly, monthly[HEADLINE], (0, 1, 6)
    financial = monthly.loc[:, "M1SL":"EXCAUSx"]
    real = [*PAPERS_TARGETS, "PAYEMS", "RPI", "RETAILx"]
    yield "Its financial series", financial, monthly[real], (0, 1, 6)
    yield (
        "FRED-QD",
        quarterly,
        quarterly[["GDPC1", "PCECC96", "GPDIC1", *PAPERS_TARGETS]],
        (0, 1, 2),
    )
    for country in ("DE", "FR"):
        frame = changes(euro_levels(folder, country)[:"2019-12"])
        targets = [f"{name}_{country}" for name in EURO_TARGETS]
        yield country, frame, frame[targets], (0, 1, 6)


def changes(levels):
    """Of the log where a series is always positive."""
    is_positive = levels.min() > 0
    return np.log(levels.loc[:, is_positive]).join(levels.loc[:, ~is_positive]).diff()


def later_correlation(frame, target, lead, relevance):
    """Of the one-sided index with its target, in the last third, where the fit saw no target."""
    cut = frame.index[2 * len(frame) // 3]
    hidden = frame.assign(**{target.name: target.where(target.index < cut)})
    found = tf.index(hidden, target.name, lead=lead, relevance=relevance, transform={"*": 1})
    values = found.index.set_index("period")[target.name]
    return values[cut:].corr(target.shift(-lead))


def indices(folder):
    for name, frame, targets, leads in panels(folder):
        for lead in leads:
            found, seconds = {}, {}
            for power in (0, 2):
                began = time.process_time()
                found[power] = pd.Series(
                    [later_correlation(frame, targets[t], lead, power) for t in targets]
                )
                seconds[power] = time.process_time() - began
            print(
                f"{name}, lead {lead}: correlation {found[0].mean():.3f} with equal weights and "
                f"{found[2].mean():.3f} with relevance, which is higher for "
                f"{(found[2] > found[0]).sum()} of {targets.shape[1]} targets; "
                f"{seconds[0]:.1f} s and {seconds[2]:.1f} s",
                flush=True,
            )


def coverage(folder):
    """In the leak-free macro exercise, one month ahead from every fifth origin to 2019."""
    frame = tf.read(folder / "fred-md/fred-md-2023-04.csv").to_frame()["1961-07":"2019-12"]
    actual = frame[PAPERS_TARGETS].to_numpy()
    protocol = Protocol(frame.to_numpy(), actual, window=180, leak_free=True, outliers=True)
    for options in ({}, {"relevance": 2}, {"noise": "full"}):
        inside = []
        for origin in range(180, len(frame) - 1, 5):
            X, Y, centre, scale = protocol.sample(1, origin)
            for y, outcome in zip(Y.T, (actual[origin + 1] - centre) / scale, strict=True):
                model = tf.PTFA(7, **options).fit(X[:180], y)
                mean, std = model.predict(X[-1:], return_std=True)
                inside.append(abs(outcome - mean[0]) < norm.ppf(0.95) * std[0])
        print(f"90% coverage, {options}: {np.mean(inside):.1%} of {len(inside)}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (indices, coverage):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part(Path(sys.argv[1]))
