"""The runs that users wait for, in CPU seconds on one thread. Not for Windows.

python benchmarks/waits.py DATA_FOLDER [WAIT ...] [--against REVISION] [--repeats N]

A run is a whole process, from its start to its printed answer, unless it times one call itself.
With --against, the runs of that git revision alternate with those of this checkout.
"""

import argparse
import compileall
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "MKL", "OMP", "NUMBA")}
ONE_THREAD["LOKY_MAX_CPU_COUNT"] = "1"
SIX_TARGETS = "INDPRO,CPIAUCSL,UNRATE,PAYEMS,FEDFUNDS,RPI"
# Between them, these two fits and their predictions need every kernel.
EVERY_PART = """
import targetfactor as tf

draw = tf.simulate("dynamic", n_periods=120, missing=(0.1, 0))
tails = {"target_df": 5, "predictor_df": 5, "volatility": 0.95, "factor_volatility": 0.95}
serial = {"noise": "diagonal", "noise_lags": 1, "drift": "auto"}
for options in (tails | serial, {"relevance": 2, "sparsity": "auto"}):
    model = tf.PTFA(2, factor_lags=1, aggregation="mean", tol=1e-3, **options)
    model.fit(draw.X, draw.y[2::3], periods=3).predict(draw.X, periods=3)
"""
ONE_CALL = """
import time
import targetfactor as tf

{before}
began = time.process_time()
{call}
print(time.process_time() - began)
"""


class Wait(NamedTuple):
    arguments: list[str]  # of Python
    kernels: str = "unused"  # or "cached" by a run that is not timed, or "compiled" in every run
    times_itself: bool = False


def command(line, *files):
    name, *options = line.split()
    return ["-m", "targetfactor", name, *map(str, files), *options]


def one_call(before, call):
    return Wait(["-c", ONE_CALL.format(before=before, call=call)], "cached", times_itself=True)


def waits(folder):
    monthly = folder / "fred-md/fred-md-2026-02.csv"
    quarterly = folder / "fred/GDPC1.csv"
    backtest = (
        f"backtest --models auto --target {SIX_TARGETS} --as level --window 180 "
        "--first-origin 2012-01 --end 2019-12 --jobs 1 --horizons"
    )
    four_models = (
        "backtest --models auto,ar,pca-ar,ridge --target INDPRO,CPIAUCSL,UNRATE --window 180 "
        "--jobs 1 --horizons 1,6,12"
    )
    nowcast = "nowcast --target GDPC1 --transform GDPC1=pca --factors 60"
    first_run = "forecast us-macro --target realgdp --model ptfa-dfm"
    three_targets = ["INDPRO", "CPIAUCSL", "UNRATE"]
    return {
        "track-record": one_call(
            "tf.nowcast('simulated-economy', 'GDP')",
            "tf.track_record('simulated-economy', 'GDP', first_origin='2025-01')",
        ),
        "save": one_call(
            f"result = tf.forecast({str(monthly)!r}, {three_targets}, range(1, 13))",
            "result.save('out')",
        ),
        "demo": Wait(command("run --out out", "{checkout}/examples/outlook.toml"), "cached"),
        "backtest": Wait(command(f"{backtest} 1-12", monthly)),
        "scattered": Wait(command(f"{backtest} 1,6,12", monthly)),
        "four-models": Wait(command(four_models, monthly)),
        "nowcast": Wait(command(nowcast, monthly, quarterly), kernels="cached"),
        "first-run": Wait(command(first_run), kernels="compiled"),
        "every-part": Wait(["-c", EVERY_PART], kernels="compiled"),
    }


def unpacked(revision, scratch):
    """A folder with the source and the examples of a git revision."""
    archive = scratch / "revision.tar"
    wanted = [revision, "src", "examples"]
    subprocess.run(["git", "archive", "-o", archive, *wanted], cwd=ROOT, check=True)
    subprocess.run(["tar", "-xf", archive], cwd=scratch, check=True)
    return scratch


def children_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cpu_seconds(wait, source):
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(source / "src")}
    arguments = [each.replace("{checkout}", str(source)) for each in wait.arguments]
    with tempfile.TemporaryDirectory() as empty:
        if wait.kernels == "compiled":
            environment["NUMBA_CACHE_DIR"] = empty
        before = children_cpu()
        run = subprocess.run(
            [sys.executable, *arguments], cwd=empty, env=environment, capture_output=True, text=True
        )
        if run.returncode:
            sys.exit(f"The run failed under {source}:\n{run.stderr}")
        return float(run.stdout) if wait.times_itself else children_cpu() - before


def report(name, wait, sources, repeats):
    """The median for each source, and how many times as fast the first is as the second."""
    if wait.kernels == "cached":
        for source in sources.values():
            cpu_seconds(wait, source)
    rounds = [[cpu_seconds(wait, source) for source in sources.values()] for _ in range(repeats)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    cells = [f"{label} {seconds:6.2f} s" for label, seconds in zip(sources, medians, strict=True)]
    if len(medians) == 2:
        cells.append(f"{medians[1] / medians[0]:.1f} times as fast")
    print(f"{name:14}" + "    ".join(cells), flush=True)


def main():
    names = list(waits(Path()))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of real files")
    parser.add_argument("waits", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--against", metavar="REVISION", help="a git revision to time as well")
    parser.add_argument("--repeats", type=int, default=1, help="runs to take the median of")
    asked = parser.parse_intermixed_args()
    if unknown := [name for name in asked.waits if name not in names]:
        parser.error(f"no wait is called {unknown[0]}. Choose from {', '.join(names)}.")

    with tempfile.TemporaryDirectory() as scratch:
        sources = {"this checkout": ROOT}
        if asked.against:
            sources[asked.against] = unpacked(asked.against, Path(scratch))
        for source in sources.values():
            compileall.compile_dir(source / "src", quiet=1)  # as installing does
        for name in asked.waits or names:
            report(name, waits(asked.folder.resolve())[name], sources, asked.repeats)


if __name__ == "__main__":
    main()
