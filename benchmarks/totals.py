"""Totals from their parts, and this month's inflation, on default settings.

python benchmarks/totals.py DATA_FOLDER [PART ...]

The parts are us-gdp, us-inflation, europe, hicp and times.
"""

import re
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from nowcast import delay, rmse
from raw_files import unpack, workbook

import targetfactor as tf

SPENDING = {"PCECC96": 1, "FPIx": 1, "INVENTORIES": 1, "GCEC1": 1, "EXPGSC1": 1, "IMPGSC1": -1}
QUARTERS = pd.period_range("2018Q2", "2019Q4", freq="Q").append(
    pd.period_range("2021Q3", "2025Q1", freq="Q")
)
EUROPEAN_SPENDING = {"HFCE": 1, "GFCE": 1, "GCF": 1, "EXPGS": 1, "IMPGS": -1}
MAIN_COMPONENTS = ["FOOD", "NRG", "TOT_X_NRG_FOOD"]
PRICES = ["CPIAUCSL", "CPIULFSL", "CPITRNSL", "CUSR0000SAC", "CUSR0000SAS"]


def raw_levels(file):
    """Read a FRED-MD or FRED-QD file without its transformation codes."""
    warnings.simplefilter("ignore")
    return tf.read(file).to_frame(raw=True)


def american_vintages(folder):
    """Yield each quarter, its monthly data before GDP came out, and the national accounts."""
    weekly = pd.read_parquet(folder / "real-time/alfred-weekly.parquet").dropna()
    gdp_ends = weekly[weekly["series"] == "GDPC1"].groupby("vintage")["date"].max()
    file = folder / "real-time/fred-qd-vintages.tar.xz"
    with tarfile.open(file) as archive, tempfile.TemporaryDirectory() as place:
        archive.extractall(place, filter="data")
        files = {tuple(map(int, re.findall(r"\d+", f.name))): f for f in Path(place).iterdir()}
        for quarter in QUARTERS:
            day = gdp_ends.index[gdp_ends < quarter.start_time][-1]
            monthly = weekly[weekly["vintage"] == day].pivot(
                index="date", columns="series", values="value"
            )
            monthly = monthly.drop(columns=["GDPC1", "A261RX1Q020SBEA", "ULCNFB"]).to_period("M")
            monthly["REAL_EXPORTS"] = monthly["BOPTEXP"] / monthly["IQ"]
            monthly["REAL_IMPORTS"] = monthly["BOPTIMP"] / monthly["IR"]
            accounts = raw_levels(files[quarter.year, quarter.month])["1985":]
            accounts["INVENTORIES"] = accounts["A014RE1Q156NBEA"] * accounts["GDPC1"] / 100
            yield quarter, monthly, accounts[["GDPC1", *SPENDING]]


def first_releases(folder):
    levels = workbook(folder / "real-time/routputMvQd.xlsx", 0).set_index("DATE")
    levels = levels.set_axis(pd.PeriodIndex(levels.index.str.replace(":", ""), freq="Q"))
    return (100 * ((levels / levels.shift()) ** 4 - 1)).bfill(axis=1).iloc[:, 0]


def inflation_vintages(folder):
    """Yield each month, what was known at its end, and its inflation in the next vintage."""
    months = pd.period_range("2013-08", "2022-12", freq="M")
    fuels = [
        pd.read_csv(folder / "inflation" / file, index_col=0, parse_dates=True).iloc[:, 0]
        for file in ("GASREGW.csv", "brent-daily.csv")
    ]
    with tempfile.TemporaryDirectory() as place:
        files = unpack(folder, list(map(str, months)), place)
        prices = {month: raw_levels(files[str(month)])["1993":][PRICES] for month in months}
    for month in months[:-1]:
        known = [
            fuel["1993" : str(month)].rename(name)
            for name, fuel in zip(("GASOLINE", "BRENT"), fuels, strict=True)
        ]
        cpi = prices[month + 1]["CPIAUCSL"]
        yield month, [prices[month], *known], 100 * (cpi[month] / cpi[month - 12] - 1)


def nowcast_of(data, target, period, **options):
    """Return one nowcast's mean and interval."""
    warnings.simplefilter("ignore")
    table = tf.nowcast(data, target, period=period, **options).nowcast
    return table[["mean", "lower", "upper"]].iloc[0]


def with_and_without_parts(cases, total, parts, actual):
    """Return the errors of GDP alone and of GDP with its parts, and how often the second covers."""
    options = {"alone": {}, "with parts": {"totals": {total: parts}}}
    table = pd.DataFrame(index=pd.PeriodIndex([quarter for quarter, *_ in cases]))
    actual = actual[table.index].to_numpy()
    for name, more in options.items():
        found = Parallel(2)(
            delayed(nowcast_of)(data, total, quarter, transform={total: "pca"}, **more)
            for quarter, *data in cases
        )
        mean, lower, upper = np.transpose(found)
        table[name] = mean - actual
    return table, ((lower <= actual) & (actual <= upper)).mean()


def us_gdp(folder):
    cases, actual = list(american_vintages(folder)), first_releases(folder)
    errors, coverage = with_and_without_parts(cases, "GDPC1", SPENDING, actual)
    gdpnow = tf.read(folder / "real-time/GDPNOW.csv").to_frame().iloc[:, 0]
    growth = (100 * ((a["GDPC1"] / a["GDPC1"].shift()) ** 4 - 1) for *_, a in cases)
    errors["GDPNow"] = gdpnow - actual
    errors["the mean"] = [each.mean() for each in growth] - actual[errors.index]
    spans = {"22 quarters": errors, "2018-2019": errors[:"2019"], "since 2022": errors["2022":]}
    print(f"US GDP, with a 90% coverage of {coverage:.0%}")
    print(pd.DataFrame({name: rmse(rows) for name, rows in spans.items()}).T.round(3))
    print("The largest errors:", errors["with parts"].sort_values(key=abs)[-3:].round(1).to_dict())


def us_inflation(folder):
    months, data, actual = zip(*inflation_vintages(folder), strict=True)
    found = Parallel(2)(
        delayed(nowcast_of)(own, "CPIAUCSL", month, units="yoy")
        for month, own in zip(months, data, strict=True)
    )
    table = pd.DataFrame(found, pd.PeriodIndex(months))
    theirs = pd.read_csv(folder / "inflation/cleveland-nowcasts.csv", parse_dates=["date"])
    is_own_month = theirs["date"].dt.month == theirs["year-month"].str[5:].astype(int)
    theirs = theirs[is_own_month].groupby(theirs["date"].dt.to_period("M"))["CPI Inflation"].last()
    errors = table[["mean"]].assign(cleveland=theirs).sub(np.array(actual), axis=0)
    is_inside = (table["lower"] <= actual) & (actual <= table["upper"])
    for name, span in {"to 2019": slice("2019"), "2020-2022": slice("2020", None)}.items():
        print(
            f"US inflation {name}: {rmse(errors[span]).round(3).to_dict()}, "
            f"90% coverage {is_inside[span].mean():.0%}"
        )


def europe(folder):
    """Nowcast German and French GDP in each month of 2010-2019 and 2022-2025, on revised values."""
    for country in ("DE", "FR"):
        sheets = workbook(folder / f"euro-area/{country}data.xlsx", None)
        table, total = sheets["data"].set_index("Time").to_period("M"), f"GDP_{country}"
        parts = {f"{name}_{country}": weight for name, weight in EUROPEAN_SPENDING.items()}
        monthly = table[sheets["info"].query("Frequency == 'M'")["Name"]]
        accounts = table[[total, *parts]].dropna()
        accounts = accounts.set_axis(accounts.index.asfreq("Q"))
        months = pd.period_range("2010-01", accounts.index[-1].asfreq("M"), freq="M")
        cases = [
            (
                month.asfreq("Q"),
                pd.DataFrame({name: monthly[name][: month - delay(name)] for name in monthly}),
                accounts[: month.asfreq("Q") - 1],
            )
            for month in months[~months.year.isin([2020, 2021])]
        ]
        growth = 100 * ((accounts[total] / accounts[total].shift()) ** 4 - 1)
        errors, coverage = with_and_without_parts(cases, total, parts, growth)
        print(f"{country}: {rmse(errors).round(3).to_dict()}, 90% coverage {coverage:.0%}")


def hicp(folder):
    """Backtest headline inflation from 2023, with the weights of 2022."""
    table = pd.read_csv(folder / "inflation/hicp-components.csv", parse_dates=["time"])
    indices = table.pivot(index="time", columns="coicop18", values="index").to_period("M")
    weights = table[table["year"] == 2022].groupby("coicop18")["coicop18_weight"].first() / 1000
    divisions = [name for name in indices if re.fullmatch(r"CP\d\d", name)]
    data, scores = indices[["TOTAL", *MAIN_COMPONENTS, *divisions]], {}
    options = {"models": "auto", "units": "yoy", "first_origin": "2022-12", "jobs": 2}
    breakdowns = {"alone": None, "three components": MAIN_COMPONENTS, "13 divisions": divisions}
    for name, parts in breakdowns.items():
        totals = parts and {"TOTAL": weights[parts].to_dict()}
        rows = tf.backtest(data, "TOTAL", [1, 3, 12], totals=totals, **options).forecasts.dropna()
        errors, is_inside = (
            rows["mean"] - rows["actual"],
            rows["actual"].between(rows["lower"], rows["upper"]),
        )
        scores[name] = {**errors.groupby(rows["horizon"]).agg(rmse), "coverage": is_inside.mean()}
    print(f"Euro-area inflation by horizon\n{pd.DataFrame(scores).T.round(3)}")


def timed(name, *arguments):
    seconds = []
    for _ in range(3 if "6" in name else 1):
        began = time.perf_counter()
        command = [sys.executable, "-m", "targetfactor", *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - began)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    print(f"{name}: {np.median(seconds):.1f} s, and {peak:.0f} MB at most so far")


def many_parts(monthly, frequency, count=300):
    """Invent a total of so many parts, each of which follows one of the monthly series."""
    rng = np.random.default_rng(0)
    changes = monthly.diff().pipe(lambda table: (table / table.std()).clip(-4, 4).fillna(0.0))
    signal = changes.to_numpy()[:, rng.integers(changes.shape[1], size=count)]
    growth = 0.002 + 0.005 * (signal + rng.standard_normal(signal.shape))
    parts = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), monthly.index).add_prefix("P")
    parts = parts.groupby(parts.index.asfreq(frequency)).mean()
    return parts.assign(TOTAL=parts.sum(axis=1) * (1 + 0.0005 * rng.standard_normal(len(parts))))


def times(folder):
    """Time whole processes on FRED-MD 2026-02, with six parts of GDP and with 300 invented ones."""
    file = folder / "fred-md/fred-md-2026-02.csv"
    accounts = raw_levels(folder / "fred-md/fred-qd-2026-02.csv")
    accounts["INVENTORIES"] = accounts["A014RE1Q156NBEA"] * accounts["GDPC1"] / 100
    with tempfile.TemporaryDirectory() as place:
        data, totals = Path(place, "parts.csv"), Path(place, "totals.csv")

        def run(name, table, total, parts, command, *more):
            table[[total, *parts]].to_csv(data)
            pd.DataFrame({"total": total, "part": list(parts), "weight": parts.values()}).to_csv(
                totals, index=False
            )
            flags = ["--target", total, "--start", "1985", "--totals", totals, *more]
            timed(name, command, file, data, *flags)

        run("A nowcast of 6 parts", accounts, "GDPC1", SPENDING, "nowcast")
        run("A forecast of 6 parts", accounts, "GDPC1", SPENDING, "forecast", "--horizons", "0-8")
        parts, monthly = {f"P{j}": 1 for j in range(300)}, raw_levels(file)["1985":]
        invented = many_parts(monthly, "M")
        run(
            "A forecast of 300 monthly parts",
            invented,
            "TOTAL",
            parts,
            "forecast",
            "--horizons",
            "1-12",
        )
        run(
            "A nowcast of 300 quarterly parts",
            many_parts(monthly[:"2025"], "Q"),
            "TOTAL",
            parts,
            "nowcast",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (times, us_gdp, us_inflation, europe, hicp):
        if part.__name__.replace("_", "-") in sys.argv[2:] or not sys.argv[2:]:
            part(Path(sys.argv[1]))
