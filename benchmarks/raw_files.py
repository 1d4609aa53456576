"""Forecasts from raw files against outside records, on default settings.

python benchmarks/raw_files.py DATA_FOLDER [--ablate] [PART ...]

The parts are all-series, fev, survey, euro-area, coverage and recessions.
"""

import resource
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import HEADLINE, WITHOUT, variant
from joblib import Parallel, delayed
from scipy.stats import norm

import targetfactor as tf

DECILES = np.arange(1, 10) / 10
YEAR = range(1, 13)
EURO_TARGETS = ["HICPOV", "HICPNEF", "PPIING", "IPMN", "SHIX", "UNETOT", "LTIRT", "ESENTIX"]


def unpack(folder, months, into):
    """Extract the FRED-MD vintages of those months, and return their paths by month."""
    files = {f"{month}.csv": month for month in months}
    with tarfile.open(folder / "real-time/fred-md-vintages.tar.xz") as archive:
        for member in archive:
            if member.name in files:
                (Path(into) / member.name).write_bytes(archive.extractfile(member).read())
    return {month: Path(into) / name for name, month in files.items()}


def workbook(path, sheet):
    return pd.read_excel(path, sheet_name=sheet, engine="calamine")


def scaled_loss(deciles, past, actual):
    """Return twice the deciles' pinball loss, over the past's mean absolute change."""
    errors = actual.to_numpy()[:, None] - deciles
    loss = 2 * np.nanmean(np.maximum(DECILES * errors, (DECILES - 1) * errors))
    return loss / past.diff().abs().mean()


def losses_at(levels, targets, cut, model):
    """Return the losses of our forecasts and of a Gaussian random walk, from `cut` rows."""
    warnings.simplefilter("ignore")
    past, future = levels.iloc[:cut], levels.iloc[cut : cut + 12]
    ours = tf.forecast(past, targets, YEAR, quantiles=DECILES, model=variant(model)).quantiles
    rows = []
    for name, table in ours.groupby("target"):
        own, actual = past[name], future[name]
        spread = np.sqrt((own.diff() ** 2).mean() * np.array(YEAR))
        walk = own.dropna().iloc[-1] + spread[:, None] * norm.ppf(DECILES)
        last = (actual - own.dropna().iloc[-1]).abs().mean() / own.diff().abs().mean()
        deciles = table["value"].to_numpy().reshape(12, 9)
        rows.append((name, scaled_loss(deciles, own, actual), scaled_loss(walk, own, actual), last))
    return pd.DataFrame(rows, columns=["series", "ours", "walk", "last value"])


def losses(levels, targets, cuts, model):
    return pd.concat(Parallel(2)(delayed(losses_at)(levels, targets, cut, model) for cut in cuts))


def fev(folder, model="auto"):
    targets = (folder / "real-time/fev-bench-fred-md-targets.txt").read_text().splitlines()
    with tempfile.TemporaryDirectory() as place:
        levels = tf.read(unpack(folder, ["2025-07"], place)["2025-07"]).to_frame(raw=True)[targets]
    table = losses(levels, targets, range(len(levels) - 240, len(levels), 12), model)
    others = table[~table["series"].isin(["TOTRESNS", "NONBORRES"])]
    print(
        f"fev-bench: {table['ours'].mean():.3f}; without reserves {others['ours'].mean():.3f}; "
        f"random walk {table['walk'].mean():.3f}; "
        f"the last value's scaled error, which should be 7.1694: {table['last value'].mean():.4f}"
    )


def year_ahead(vintage, quarter, model):
    """Forecast year-on-year inflation and the unemployment rate four quarters ahead."""
    warnings.simplefilter("ignore")
    units = {"CPIAUCSL": "yoy", "UNRATE": "level"}
    options = {"units": units, "per": "quarter", "start": "1960", "model": variant(model)}
    found = tf.forecast(vintage, list(units), 5, **options).forecasts
    assert (found["period"] == quarter + 4).all()
    return found["mean"].tolist()


def survey(folder, model="auto"):
    quarters = pd.period_range("2000Q1", "2018Q4", freq="Q")
    months = [str(quarter.asfreq("M") - 1) for quarter in quarters]
    with tempfile.TemporaryDirectory() as place:
        files = unpack(folder, [*months, "2026-01"], place)
        pairs = zip(months, quarters, strict=True)
        ours = Parallel(2)(delayed(year_ahead)(files[m], q, model) for m, q in pairs)
        final = tf.read(files["2026-01"]).to_frame(raw=True)[["CPIAUCSL", "UNRATE"]]
    final = final.groupby(final.index.asfreq("Q")).mean()
    final["CPIAUCSL"] = 100 * final["CPIAUCSL"].pct_change(4)
    actual = final.loc[quarters + 4].to_numpy()

    medians = workbook(folder / "real-time/spf_medianLevel.xlsx", ["CPI", "UNEMP"])
    cpi, unemployment = (t[t["YEAR"].between(2000, 2018)] for t in medians.values())
    rates = cpi[["CPI3", "CPI4", "CPI5", "CPI6"]].astype(float)
    theirs = np.c_[100 * ((1 + rates / 100).prod(axis=1) ** 0.25 - 1), unemployment["UNEMP6"]]
    for name, forecasts in (("ours", ours), ("the Survey", theirs)):
        inflation, rate = np.sqrt(((np.array(forecasts, float) - actual) ** 2).mean(axis=0))
        print(f"RMSE a year ahead, {name}: inflation {inflation:.3f}, unemployment {rate:.3f}")


def euro_levels(folder, country):
    sheets = workbook(folder / f"euro-area/{country}data.xlsx", None)
    monthly = sheets["info"].loc[sheets["info"]["Frequency"] == "M", "Name"]
    return sheets["data"].set_index("Time")[monthly].to_period("M")


def euro_area(folder, model="auto"):
    tables = []
    for country in ("DE", "FR"):
        levels = euro_levels(folder, country)
        cuts = [levels.index.get_loc(f"{year}-06") + 1 for year in range(2012, 2025)]
        tables.append(losses(levels, [f"{name}_{country}" for name in EURO_TARGETS], cuts, model))
    means = pd.concat(tables).groupby("series").mean()
    ratios = means["ours"] / means["walk"]
    print(
        f"Germany and France, loss over a random walk's: {np.exp(np.log(ratios).mean()):.3f} "
        f"({ratios.min():.2f} to {ratios.max():.2f})"
    )


def coverage(folder):
    american = tf.read(folder / "fred-md/fred-md-2026-03.csv").to_frame(raw=True)
    studies = {"FRED-MD": (american, HEADLINE, "2000-01")}
    for country in ("DE", "FR"):
        targets = [f"{name}_{country}" for name in EURO_TARGETS]
        studies[country] = euro_levels(folder, country), targets, "2010-01"
    for name, (levels, targets, first) in studies.items():
        found = tf.backtest(levels, targets, [1, 6, 12], models="auto", first_origin=first)
        rows = found.forecasts.dropna(subset="actual")
        inside = rows["actual"].between(rows["lower"], rows["upper"])
        is_calm = (rows["period"].dt.year < 2020) | (rows["origin"].dt.year > 2020)
        for label, kept in (("with 2020", inside), ("without", inside[is_calm])):
            shares = ", ".join(f"{share:.1%}" for share in kept.groupby(rows["horizon"]).mean())
            print(f"90% coverage of levels at 1, 6 and 12 months, {name}, {label}: {shares}")


def recessions(folder):
    from statsmodels.api import Probit, add_constant

    panel = tf.read([folder / "fred-md/fred-md-2026-03.csv", folder / "fred/USREC.csv"])
    spec = pd.DataFrame({"series": ["USREC"], "publication_lag": [12]})
    options = {"start": "1960", "end": "2025-04", "first_origin": "1985-01", "spec": spec}
    ours = tf.backtest(panel, "USREC", [0, 3, 6, 12], models=["auto", "mean"], **options)
    frame = panel.to_frame(raw=True)["1960":]
    design = add_constant(frame["GS10"] - frame["TB3MS"])
    scores = ours.scores.set_index(["model", "horizon"])["brier"]
    for horizon, rows in ours.forecasts.dropna().query("model == 'auto'").groupby("horizon"):
        outcome, probit = frame["USREC"].shift(-horizon), []
        for origin in rows["origin"]:
            known = slice(origin - 12 - horizon)
            fit = Probit(outcome[known], design[known]).fit(disp=False)
            probit.append(fit.predict(design[origin:origin]).iloc[0])
        print(
            f"Brier score {horizon} months ahead: ours {scores['auto', horizon]:.4f}, "
            f"probit on the term spread {((probit - rows['actual']) ** 2).mean():.4f}, "
            f"the past share {scores['mean', horizon]:.4f}"
        )


def all_series(folder):
    began = time.perf_counter()
    panel = tf.read(folder / "fred-md/fred-md-2026-03.csv")
    found = tf.forecast(panel, panel.names, YEAR, units="level")
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"{len(found.forecasts):,} forecasts with drivers: {seconds:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    for label in WITHOUT if "--ablate" in sys.argv else ():
        print(label, flush=True)
        for part in (fev, survey, euro_area):
            part(folder, label)
    for part in (all_series, fev, survey, euro_area, coverage, recessions):
        if part.__name__.replace("_", "-") in sys.argv[2:] or not sys.argv[2:]:
            part(folder)
