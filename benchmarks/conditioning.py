"""How much the true paths of a few series improve the forecasts of others, on default settings.

python benchmarks/conditioning.py DATA_FOLDER [PART ...]

The parts are monthly, quarterly, mixed, euro-area and round.
"""

import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from raw_files import unpack, workbook

import targetfactor as tf

US = "CPIAUCSL PCEPI UNRATE PAYEMS INDPRO GS10 GS1 HOUST DPCERA3M086SBEA WPSFD49207 CUMFNS RETAILx"
QUARTERLY = "GDPC1 PCECC96 FPIx EXPGSC1 IMPGSC1 UNRATE PAYEMS GDPCTPI PCEPILFE CPIAUCSL GS10 HOUST"
EURO = "HICPOV HICPNEF PPIING IPMN SHIX UNETOT ESENTIX"
IN_LEVELS = {"UNRATE", "GS10", "GS1", "CUMFNS", "UNETOT"}  # The others are scored in logs.
MARKETS, ACTIVITY = ["OILPRICEx", "FEDFUNDS"], ["INDPRO", "CPIAUCSL", "FEDFUNDS"]


def errors_at(panel, raw, end, targets, given):
    """Return each target's errors a year ahead, with and without each set of true paths."""
    warnings.simplefilter("ignore")
    future = {name: series[str(end + 1) : str(end + 12)] for name, series in raw.items()}
    paths = {case: [future[name] for name in names] for case, names in given.items()}
    year = len(future[targets[0]])
    options = {"units": "level", "start": "1960", "end": str(end)}
    table = tf.forecast(panel, targets, year, scenario=paths, **options).scenario
    table["actual"] = [future[name].iloc[-1] for name in table["target"]]
    table["covered"] = table["actual"].between(table["lower"], table["upper"])
    scaled = table[["actual", "baseline", "mean"]]
    scaled = scaled.where(table["target"].isin(IN_LEVELS), np.log(scaled), axis=0)
    table[["before", "after"]] = scaled[["baseline", "mean"]].sub(scaled["actual"], axis=0) ** 2
    is_given = [name in given[case] for name, case in table[["target", "scenario"]].to_numpy()]
    return table[~np.array(is_given)].assign(origins="since 2021" if end.year > 2020 else "to 2018")


def score(title, panel, targets, given, first="1990-06", frames=()):
    raw = {name: frame[name] for frame in frames or [panel.to_frame(raw=True)] for name in frame}
    spans = (first, "2018-12"), ("2021-06", "2023-12")
    origins = [month for span in spans for month in pd.period_range(*span, freq="M")[::6]]
    runs = (delayed(errors_at)(panel, raw, origin, targets.split(), given) for origin in origins)
    errors = pd.concat(Parallel(-1)(runs)).groupby(["scenario", "origins", "target"])
    means = errors[["before", "after", "covered"]].mean()
    means["ratio"] = np.log(means["after"] / means["before"]) / 2
    table = means.groupby(["scenario", "origins"])[["ratio", "covered"]].mean()
    print(f"\n{title}\n{table.assign(ratio=np.exp(table['ratio'])).round(3)}", flush=True)


def fred_md(folder):
    with tempfile.TemporaryDirectory() as into:
        return tf.read(unpack(folder, ["2025-07"], into)["2025-07"])


def monthly(folder):
    score("FRED-MD", fred_md(folder), US, {"markets": MARKETS, "activity": ACTIVITY})


def quarterly(folder):
    panel = tf.read(folder / "fred-md/fred-qd-2026-02.csv")
    activity = ["GDPC1", "CPIAUCSL", "FEDFUNDS"]
    score("FRED-QD", panel, QUARTERLY, {"markets": MARKETS, "activity": activity})


def mixed(folder):
    """Give quarterly series to monthly targets, and the other way round."""
    accounts = ["GDPC1", "PCECC96", "FPIx", "GDPCTPI"]
    slow = tf.read(folder / "fred-md/fred-qd-2026-02.csv").to_frame(raw=True)[accounts]
    frames = fred_md(folder).to_frame(raw=True)[[*US.split(), *MARKETS]], slow
    panel, given = tf.read(frames), {"GDP and its deflator": ["GDPC1", "GDPCTPI"]}
    score("Monthly, given quarterly", panel, US, given, frames=frames)
    given = {"activity": ACTIVITY}
    score("Quarterly, given monthly", panel, " ".join(accounts), given, frames=frames)


def euro_area(folder):
    given = {"markets": ["HICPNG", "LTIRT"], "activity": ["IPMN", "HICPOV", "LTIRT"]}
    for country in ("DE", "FR"):
        table = workbook(folder / f"euro-area/{country}data.xlsx", "data").set_index("Time")
        table = table.rename(columns=lambda name, code=country: name.removesuffix(f"_{code}"))
        score(country, tf.read(table.loc[:, table.notna().mean() > 0.8]), EURO, given, "2009-06")


def whole_round(folder):
    """Time 10 targets, 4 assumed series, 3 scenarios and 12 quarters, with the page."""
    start, years = time.perf_counter(), ("2026", "2027", "2028")
    levels = {"OILPRICEx": 75, "FEDFUNDS": 3.5, "EXUSUKx": 1.35, "GS10": 4.2}
    assume = {name: dict.fromkeys(years, level) for name, level in levels.items()}
    changes = {"Dear oil": ("OILPRICEx", 110), "Tight": ("FEDFUNDS", 5), "Loose": ("FEDFUNDS", 2)}
    scenarios = {key: {name: dict.fromkeys(years[1:], x)} for key, (name, x) in changes.items()}
    targets = [name for name in US.split() if name not in ("GS10", "GS1")]
    result = tf.forecast(
        folder / "fred-md/fred-md-2026-03.csv",
        targets,
        range(1, 13),
        per="quarter",
        units="yoy,UNRATE=level,CUMFNS=level",
        assume=assume,
        scenario=scenarios,
        judgement=[{"target": "CPIAUCSL", "period": "2026Q3", "add": 0.2, "reason": "Tariffs"}],
        long_run={"PCEPI": 2},
    )
    with tempfile.TemporaryDirectory() as out:
        result.save(out)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"A whole round: {time.perf_counter() - start:.1f} s, {megabytes:.0f} MB")


PARTS = {
    "round": whole_round,
    "monthly": monthly,
    "quarterly": quarterly,
    "mixed": mixed,
    "euro-area": euro_area,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[2:] or PARTS:
        PARTS[part](Path(sys.argv[1]))
