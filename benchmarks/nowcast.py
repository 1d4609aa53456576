"""GDP nowcasts on default settings, against outside records.

python benchmarks/nowcast.py DATA_FOLDER [--ablate] [PART ...]

The parts are real-time, second-month, euro-area, hopp and times. Another, many-factors, runs only
if it is named.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from raw_files import unpack, workbook

import targetfactor as tf
from targetfactor.engines.bridge import weighing
from targetfactor.engines.nowcast import default, estimation

US = {"target": "ROUTPUT", "transform": {"ROUTPUT": "pca"}, "start": "1985"}
SPANS = {"2002-2019": (2002, 2019), "2020-2021": (2020, 2021), "since 2022": (2022, 2025)}
LAST_QUARTER = pd.Period("2025Q3")
SURVEYS = ("ICONFIX", "CCONFIX", "ESENTIX", "KCONFIX", "RTCONFIX", "SCONFIX", "BCI", "CCI")
MARKET_PRICES = ("SHIX", "LTIRT", "REER42")


def rmse(errors):
    return np.sqrt((errors**2).mean())


def without_option(name):
    """Switch that option of the default model off."""
    off = {name: 1 if name == "factor_lags" else None}
    if name == "relevance":
        off["slow_relevance"] = None
    return mock.patch.object(default, "PTFA", lambda k, **options: tf.PTFA(k, **options | off))


VARIANTS = {
    "nothing": nullcontext,
    "relevance": lambda: without_option("relevance"),
    "the mean's share": lambda: mock.patch.object(default, "_DF_PER_FACTOR", 0),
    "the crisis rule": lambda: mock.patch.object(estimation.crises, "CRISIS_RANGES", np.inf),
    "forms by the target": lambda: mock.patch.object(estimation, "suited_to", lambda _, p, *a: p),
    "the limit on slow predictors": lambda: without_option("slow_relevance"),
    "telling growth rates": lambda: mock.patch.object(
        estimation, "with_rates_marked", lambda *given: given[:2]
    ),
    "bridge equations": lambda: mock.patch.object(weighing, "bridge_for", lambda *_: None),
    "Student-t noise": lambda: without_option("target_df"),
    "volatility": lambda: without_option("volatility"),
    "drift": lambda: without_option("drift"),
    "the second lag": lambda: without_option("factor_lags"),
}
FOR_SLOW_SERIES = ("the limit on slow predictors", "telling growth rates")


def one_nowcast(without, data, period, **options):
    """Return the mean and the interval, without that ingredient of the default."""
    warnings.simplefilter("ignore")
    with VARIANTS[without]():
        table = tf.nowcast(data, period=period, **options).nowcast
    return table[["mean", "lower", "upper"]].iloc[0]


def vintages(folder):
    return [folder / "real-time/fred-md-vintages.tar.xz", folder / "real-time/routputMvQd.xlsx"]


def survey(folder):
    """Return the Survey of Professional Forecasters for `compare`. It closes in mid-quarter."""
    table = workbook(folder / "real-time/spf_medianGrowth.xlsx", "RGDP")
    periods = table["YEAR"].astype(int).astype(str) + "Q" + table["QUARTER"].astype(int).astype(str)
    return pd.DataFrame({"period": periods, "step": 2, "name": "survey", "value": table["drgdp2"]})


def trade_and_stocks(folder):
    """Return revised GDP growth, and the contribution of net exports and inventories to it."""
    accounts = tf.read(folder / "fred-md/fred-qd-2026-02.csv").to_frame(raw=True)
    gdp = accounts["GDPC1"]
    inventories = accounts["A014RE1Q156NBEA"] / 100 * gdp
    unseen = accounts["EXPGSC1"] - accounts["IMPGSC1"] + inventories
    growth = 100 * ((gdp / gdp.shift()) ** 4 - 1)
    return pd.DataFrame({"revised": growth, "trade and stocks": 400 * unseen.diff() / gdp.shift()})


def real_time(folder):
    outside = [folder / "real-time" / f for f in ("nyfed-nowcasts-2002-2021.xlsx", "GDPNOW.csv")]
    began = time.perf_counter()
    found = tf.track_record(
        vintages(folder), real_time=True, compare=[*outside, survey(folder)], jobs=2, **US
    )
    seconds, rows = time.perf_counter() - began, found.nowcasts
    print(f"{rows['origin'].nunique()} origins: {seconds:.0f} s, {len(found.failures)} failures")

    rows = rows[rows["step"].isin([2, 4]) & (rows["period"] <= LAST_QUARTER)]
    rivals = ["mean", *found.comparison["rival"].replace("mean", "window_mean").unique()]
    errors = rows[rivals].sub(rows["actual"], axis=0).rename(columns={"mean": "ours"})
    is_inside, years = rows["actual"].between(rows["lower"], rows["upper"]), rows["period"].dt.year
    for name, span in SPANS.items():
        kept = years.between(*span)
        by_step = errors[kept].groupby(rows["step"]).agg(rmse)
        by_step.loc["both"] = rmse(errors[kept])
        print(f"\n{name}: 90% coverage {is_inside[kept].mean():.1%}\n{by_step.round(3)}")
    with_gdpnow = errors[(rows["step"] == 4) & (years < 2020)].dropna(subset="GDPNOW")
    print(f"\n2011Q3-2019, step 4\n{rmse(with_gdpnow).round(3).to_string()}")

    recent = errors.loc[years >= 2022, ["ours", "window_mean"]]
    squares = (recent**2).groupby(rows["period"]).sum()
    worst = squares["ours"].nlargest(3)
    print(f"\nSince 2022, {worst.sum() / squares['ours'].sum():.0%} of our squared error is in")
    others = recent[~rows["period"].reindex(recent.index).isin(worst.index)]
    print(*worst.index, "Without them:", rmse(others).round(3).to_dict())
    last = rows[rows["step"] == 4].set_index("period").loc[worst.index, ["mean", "actual"]]
    print(last.join(trade_and_stocks(folder)).round(1))


def second_month(folder):
    """`forecast` at horizon 0, from the vintage of each quarter's second month.

    That vintage has data to the month before, and so its origin is the quarter itself.
    """
    months = [str(q.asfreq("M") - 1) for q in pd.period_range("2000Q1", "2019Q4", freq="Q")]
    with tempfile.TemporaryDirectory() as place:
        data = [unpack(folder, months, place), vintages(folder)[1]]
        record = tf.backtest(
            data, horizons=0, models="auto", real_time=True, end="2020-03", jobs=2, **US
        )
    rows = record.forecasts[record.forecasts["vintage"].isin(months)]
    errors = (rows["mean"] - rows["actual"]).set_axis(rows["period"])
    print(
        f"forecast in the second month: {rmse(errors):.3f} in {len(errors)} quarters of 2000-2019, "
        f"{rmse(errors['2002':]):.3f} from 2002"
    )


def american_errors(folder, without):
    """Return the errors in each quarter's second month and in the month after its end."""
    levels = workbook(folder / "real-time/routputMvQd.xlsx", 0).set_index("DATE")
    levels = levels.set_axis(pd.PeriodIndex(levels.index.str.replace(":", ""), freq="Q"))
    first_release = (100 * ((levels / levels.shift()) ** 4 - 1)).bfill(axis=1).iloc[:, 0]
    quarters = pd.period_range("2002Q1", LAST_QUARTER, freq="Q")
    quarters = quarters[~quarters.year.isin([2020, 2021])]
    cases = [(quarter, quarter.asfreq("M") + shift) for quarter in quarters for shift in (-1, 1)]
    with tempfile.TemporaryDirectory() as place:
        files = unpack(folder, [str(month) for _, month in cases], place)
        gdp = {m: levels[f"ROUTPUT{m.year % 100:02}M{m.month}"].rename("ROUTPUT") for _, m in cases}
        found = Parallel(2)(
            delayed(one_nowcast)(without, [files[str(m)], gdp[m]], q, **US) for q, m in cases
        )
    periods = pd.PeriodIndex([quarter for quarter, _ in cases])
    return pd.DataFrame(found, periods)["mean"] - first_release[periods]


def delay(name):
    """Return a European series' publication lag in months."""
    if name.startswith(SURVEYS + MARKET_PRICES):
        return 0
    return 2 if name.startswith(("IP", "TRN")) else 1


def prepared_code(name):
    if name.startswith(SURVEYS):
        return 1
    return 2 if name.startswith(("UNE", "LTIRT")) else 5


def european_rows(folder, country, without="nothing", *, given="levels", steps=(1, 2, 3), **more):
    """Nowcast a country's GDP in each month. The data is `given` in one of three ways.

    "levels" are raw. "prepared" goes to one plain model.
    "accounts" are raw but for GDP's growth rate, and have the next 19 quarterly series beside it.
    """
    sheets = workbook(folder / f"euro-area/{country}data.xlsx", None)
    table, target = sheets["data"].set_index("Time").to_period("M"), f"GDP_{country}"
    names = sheets["info"].groupby("Frequency")["Name"].agg(list)
    monthly, quarterly = table[names["M"]], table[names["Q"][:20]].dropna(subset=target)
    quarterly = quarterly.set_axis(quarterly.index.asfreq("Q"))
    growth = 100 * ((quarterly[target] / quarterly[target].shift()) ** 4 - 1)
    if given == "accounts":
        quarterly, codes = quarterly.assign(**{target: growth}), {}
    else:
        quarterly, codes = quarterly[[target]], {target: "pca"}
    if given == "prepared":
        codes |= {name: prepared_code(name) for name in monthly}

    def at(month):
        known = {name: monthly[name][: month - delay(name)] for name in monthly}
        quarter, factors = month.asfreq("Q"), min(7, len(monthly[:month]) // 20)
        plain = tf.PTFA(factors, factor_lags=1, shrinkage=10, tol=1e-6)
        options = {"transform": codes, "model": plain if given == "prepared" else None}
        data = [pd.DataFrame(known), quarterly[: quarter - 1]]
        return delayed(one_nowcast)(without, data, quarter, target=target, **options | more)

    months = pd.period_range("2010-01", growth.index[-1].asfreq("M"), freq="M")
    months = months[~months.year.isin([2020, 2021]) & ((months.month - 1) % 3 + 1).isin(steps)]
    rows = pd.DataFrame(Parallel(2)(map(at, months)), months.asfreq("Q"))
    return rows.assign(actual=growth, past_mean=growth.expanding().mean().shift())


def european_rmse(tables, column="mean", years=slice(None)):
    """Return the geometric mean of the countries' RMSEs."""
    each = [rmse((rows[column] - rows["actual"])[years]) for rows in tables]
    return np.exp(np.log(each).mean())


def euro_area(folder):
    ours = [european_rows(folder, country) for country in ("DE", "FR")]
    rival = [european_rows(folder, country, given="prepared") for country in ("DE", "FR")]
    spans = {"2010-2019": slice("2019"), "since 2022": slice("2022", None), "both": slice(None)}
    for name, years in spans.items():
        print(
            f"Germany and France, {name}: the default {european_rmse(ours, years=years):.3f}, "
            f"one model on prepared data {european_rmse(rival, years=years):.3f}, "
            f"the mean {european_rmse(ours, 'past_mean', years):.3f}"
        )
    for country, rows in zip(("DE", "FR"), ours, strict=True):
        is_inside = rows["actual"].between(rows["lower"], rows["upper"])
        print(f"{country}: RMSE {european_rmse([rows]):.3f}, 90% coverage {is_inside.mean():.1%}")


def many_factors(folder):
    """Nowcast with the default number of factors and with 30, in each quarter's third month."""
    for country in ("DE", "FR"):
        for factors in (None, 30):
            rows = european_rows(folder, country, steps=(3,), factors=factors)
            print(f"{country}, factors={factors}: RMSE {european_rmse([rows]):.3f} in {len(rows)}")


def hopp_errors(table, lags, quarter, without):
    """Return one quarter's five errors, from two months before its end to two after."""
    warnings.simplefilter("ignore")
    end, errors = quarter.asfreq("M"), []
    with VARIANTS[without]():
        model = tf.nowcast(table[: end - 3], "gdpc1", start="1985").model
    for lag in range(-2, 3):
        cut = {name: table[name][: end - max(lags[name] - lag + 1, 0)] for name in table}
        found = tf.nowcast(pd.DataFrame(cut), model=model, period=quarter).nowcast
        errors.append(found["mean"][0] - table["gdpc1"][end])
    return errors


def hopp(folder, without="nothing"):
    table = pd.read_csv(folder / "hopp/data_tf.csv", index_col=0, parse_dates=True).to_period("M")
    table["gdpc1"] *= 100
    lags = pd.read_csv(folder / "hopp/meta_data.csv", index_col="series")["months_lag"]
    quarters = pd.period_range("2002Q1", "2022Q3", freq="Q")
    errors = Parallel(2)(delayed(hopp_errors)(table, lags, q, without) for q in quarters)
    errors = pd.DataFrame(errors, quarters)
    by_month, calm = rmse(errors), rmse(errors[quarters.year != 2020])
    print(
        f"Hopp's benchmark: {by_month.mean():.3f}, by month {by_month.round(2).tolist()}; "
        f"without 2020 {calm.mean():.3f}"
    )


def times(folder):
    """Time one whole process, and the news between two vintages under a stored model."""
    april, may = (folder / f"fred-md/fred-md-2023-0{month}.csv" for month in (4, 5))
    gdp = tf.read(folder / "fred/GDPC1.csv").to_frame()[:"2022Q4"]
    with tempfile.TemporaryDirectory() as scratch:
        file, gdp_file = Path(scratch, "desk.model"), Path(scratch, "gdp.csv")
        gdp.to_csv(gdp_file)
        flags = ["--target", "GDPC1", "--transform", "GDPC1=pca", "--start", "1985"]
        command = [sys.executable, "-m", "targetfactor", "nowcast", april, gdp_file, *flags]
        seconds = []
        for _ in range(5):
            began = time.perf_counter()
            subprocess.run([*command, "--save-model", file], check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
        print(f"One nowcast, as a process: {np.median(seconds):.1f} s, {peak:.0f} MB")
        print(f"Its model file: {file.stat().st_size / 1e3:.0f} kB")
        for _ in range(2):  # the first loads the kernels
            began = time.perf_counter()
            found = tf.nowcast([may, gdp], previous=[april, gdp], model=file)
        table, impacts = found.nowcast.set_index("period"), found.news.groupby("period")["impact"]
        gap = (table["mean"] - table["previous_mean"] - impacts.sum()).abs().max()
        print(f"News: {time.perf_counter() - began:.2f} s, impacts off by {gap:.0e}")


def ablate(folder):
    """Take out one ingredient at a time. The rules for slow series get a panel that has some."""

    def european(without, **options):
        return european_rmse([european_rows(folder, c, without, **options) for c in ("DE", "FR")])

    for without in VARIANTS:
        print(f"\nWithout {without}")
        if without not in FOR_SLOW_SERIES:
            errors = american_errors(folder, without)
            before, since = errors[errors.index.year < 2020], errors[errors.index.year > 2021]
            print(f"US 2002-2019 {rmse(before):.3f}, since 2022 {rmse(since):.3f}")
            print(f"Germany and France {european(without, steps=(1, 3)):.3f}")
        if without in ("nothing", *FOR_SLOW_SERIES):
            print(f"With their accounts {european(without, given='accounts', steps=(3,)):.3f}")
        hopp(folder, without)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pd.set_option("display.width", 200, "display.max_columns", 20)
    if "--ablate" in sys.argv:
        ablate(Path(sys.argv[1]))
    if "many-factors" in sys.argv:
        many_factors(Path(sys.argv[1]))
    for part in (times, real_time, second_month, euro_area, hopp):
        if part.__name__.replace("_", "-") in sys.argv[2:] or not sys.argv[2:]:
            part(Path(sys.argv[1]))
