"""`PTFA()` against partial least squares and ridge regression, each tuned by cross-validation.

python benchmarks/estimator.py DATA_FOLDER [PART ...]

The parts are accuracy, speed and weak-factor.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import variant
from scipy.stats import gmean, norm
from sklearn.cross_decomposition import PLSRegression
from sklearn.datasets import load_diabetes
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import targetfactor as tf

RATES = ["FEDFUNDS", "TB3MS", "GS1", "GS5", "GS10"]
PRODUCTION = ["INDPRO", "IPFINAL", "IPCONGD", "IPBUSEQ", "IPMAT"]


def next_month(X, y):
    """Pair each month's predictors with the next month's targets."""
    return X.iloc[:-1], pd.DataFrame(y).shift(-1).iloc[:-1]


def goyal_welch(folder):
    """Return the 14 predictors, the equity premium and the log variance."""
    raw = tf.read(folder / "goyal/PredictorData2023.xlsx").to_frame()
    price, dividends, earnings = (np.log(raw[name]) for name in ("Index", "D12", "E12"))
    X = raw[["svar", "b/m", "ntis", "tbl", "lty", "ltr"]].assign(
        dp=dividends - price,
        dy=dividends - price.shift(),
        ep=earnings - price,
        de=dividends - earnings,
        tms=raw["lty"] - raw["tbl"],
        dfy=raw["BAA"] - raw["AAA"],
        dfr=raw["corpr"] - raw["ltr"],
        infl=raw["infl"].shift(),
    )
    X = X.dropna()
    premium = np.log1p(raw["CRSP_SPvw"]) - np.log1p(raw["Rfree"])
    return X, premium[X.index], np.log(X["svar"])


def fred_md(folder):
    frame = tf.read(folder / "fred-md/fred-md-2023-04.csv").to_frame()["1961":"2019"]
    return frame.dropna(axis=1)


def tasks(folder):
    """Yield each task's name, predictors and targets."""
    X, premium, log_variance = goyal_welch(folder)
    yield "Equity premium", *next_month(X, premium)
    yield "Log variance", *next_month(X, log_variance)
    X = fred_md(folder)
    yield "Payrolls", *next_month(X, X["PAYEMS"])
    yield "CPI", *next_month(X, X["CPIAUCSL"])
    yield "Five interest rates", *next_month(X, X[RATES])
    yield "Five production indices", *next_month(X, X[PRODUCTION])
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    yield "Diabetes", X, y.to_frame()


def is_dated(X):
    return isinstance(getattr(X, "index", None), pd.PeriodIndex | pd.DatetimeIndex)


def splits(X):
    """Six refits on an expanding window from 40% of the rows, or five shuffled folds."""
    if not is_dated(X):
        return list(KFold(5, shuffle=True, random_state=0).split(X))
    blocks = np.array_split(np.arange(int(0.4 * len(X)), len(X)), 6)
    return [(np.arange(block[0]), block) for block in blocks]


def tuned_pls(X):
    counts = [k for k in (1, 2, 3, 5, 8) if k <= X.shape[1]]
    folds = TimeSeriesSplit(5) if is_dated(X) else KFold(5, shuffle=True, random_state=0)
    grid = {"n_components": counts}
    return GridSearchCV(PLSRegression(), grid, cv=folds, scoring="neg_mean_squared_error")


def tuned_ridge(X):
    return make_pipeline(StandardScaler(), RidgeCV(np.logspace(-3, 5, 33)))


def out_of_sample(make, X, Y):
    """Return the mean squared error, in units of each target's variance, and the 90% coverage."""
    errors, inside = [], []
    for train, test in splits(X):
        model, actual = make(X).fit(X.iloc[train], Y.iloc[train]), Y.iloc[test].to_numpy()
        if isinstance(model, tf.PTFA):
            mean, std = model.predict(X.iloc[test], return_std=True)
            inside.append(np.abs(actual - mean) < norm.ppf(0.95) * std)
        errors.append(actual - np.reshape(model.predict(X.iloc[test]), actual.shape))
    loss = np.mean(np.vstack(errors) ** 2 / Y.var().to_numpy())
    return loss, np.vstack(inside).mean() if inside else np.nan


def accuracy(folder):
    models = {
        "PTFA()": lambda X: tf.PTFA(),
        "PTFA(2)": lambda X: tf.PTFA(2),
        "PLS": tuned_pls,
        "ridge": tuned_ridge,
    }
    rows = {}
    for name, X, Y in tasks(folder):
        found = {label: out_of_sample(make, X, Y) for label, make in models.items()}
        best = min(found["PLS"][0], found["ridge"][0])
        rows[name] = {label: loss / best for label, (loss, _) in found.items()}
        rows[name]["coverage"] = found["PTFA()"][1]
    table = pd.DataFrame(rows).T
    table.loc["Geometric mean"] = gmean(table)
    print(table.round(3).to_string(), flush=True)


def speed(folder):
    """The medians of 15 alternating fits to next month's payrolls."""
    X, Y = next_month(X := fred_md(folder), X["PAYEMS"])
    for kind, data in (("DataFrames", (X, Y)), ("arrays", (X.to_numpy(), Y.to_numpy()))):
        seconds = {"PTFA()": [], "PLS": []}
        for _ in range(15):
            for name, model in (("PTFA()", tf.PTFA()), ("PLS", tuned_pls(data[0]))):
                began = time.process_time()
                model.fit(*data)
                seconds[name].append(time.process_time() - began)
        ours, theirs = (1000 * np.median(each) for each in seconds.values())
        print(f"On {kind}: PTFA() {ours:.0f} ms, the grid search {theirs:.0f} ms", flush=True)


def weak_factor_panel(n_stronger, seed, n_periods=360, n_predictors=150):
    """Next period's y follows one factor, which loads half as much as each of the others."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((n_periods + 1, n_stronger + 1))
    loadings = rng.standard_normal((n_stronger + 1, n_predictors))
    loadings[0] /= 2
    X = factors[1:] @ loadings + rng.standard_normal((n_periods, n_predictors))
    y = factors[:-1, 0] + 0.75 * rng.standard_normal(n_periods)
    frame = pd.DataFrame(X, pd.period_range("1990-01", periods=n_periods, freq="M"))
    return frame.add_prefix("x").assign(y=y)


def weak_factor(folder):
    """The R² one step ahead in backtests of 60 origins, after 300 periods, over five panels."""
    for n_stronger in (4, 14):
        squares = 0
        for seed in range(5):
            frame = weak_factor_panel(n_stronger, seed)
            models, first = (
                ["auto", variant("no targeted factors"), "pls", "mean"],
                frame.index[299],
            )
            found = tf.backtest(
                frame, "y", 1, models=models, first_origin=first, transform={"*": 1}
            )
            errors = found.forecasts["actual"] - found.forecasts["mean"]
            squares += (errors**2).groupby(found.forecasts["model"]).sum()
        r2 = 1 - squares / squares["mean"]
        print(f"Beside {n_stronger} factors: {r2.drop('mean').round(2).to_dict()}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (accuracy, speed, weak_factor):
        if part.__name__.replace("_", "-") in sys.argv[2:] or not sys.argv[2:]:
            part(Path(sys.argv[1]))
