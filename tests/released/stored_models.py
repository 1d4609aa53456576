"""The models that a release stores, and the questions that are put to each of them."""

import numpy as np
import pandas as pd

import targetfactor as tf

TRAINED = 84  # of the 95 months
PREDICTORS = [*"abcdef"]
OPTIONS = {
    "plain": {},
    "n_components": {"n_components": "auto"},
    "factor_lags": {"factor_lags": 2},
    "volatility": {"volatility": (0.9, 0.95)},
    "aggregation": {"aggregation": "growth", "factor_lags": 1},
    "aggregation-undated": {"aggregation": [1, 2, 1]},
    "predictor_aggregation": {"predictor_aggregation": {"slow": ("Q", "mean")}},
    "noise": {"noise": "diagonal"},
    "target_weight": {"target_weight": 3.0},
    "prior_cov": {"prior_cov": np.array([[2.0, 0.5], [0.5, 1.0]])},
    "shrinkage": {"shrinkage": 5.0},
    "control_shrinkage": {"control_shrinkage": 20.0},
    "target_df": {"target_df": 4},
    "missing": {"missing": "impute"},
    "solver": {"solver": "em"},
    "standardize": {"standardize": False},
    "stopping": {"factor_lags": 1, "tol": 1e-3, "max_iter": 3, "warm_start": True},
    "updated": {"factor_lags": 1, "volatility": 0.9, "target_df": 5, "noise": "diagonal"},
    "full-noise": {"noise": "full"},
    "full-noise-dynamic": {"noise": "full", "factor_lags": 1},
}
_BLOCKS = {
    "series": ["y", "z", *PREDICTORS, "slow", "control", "gdp", "exports", "sales"],
    "Block1-All": 1,
    "Block2-Some": [1, 0] * 6 + [1],
}
_OWN_MODEL = {"model": tf.PTFA(1, factor_lags=1)}
_DAILY_CODES = {"price": "pc1", "rate": "ch1", "y": 1}
# The arguments of each nowcast. The first two were recorded from the first release.
NOWCASTS = {
    "nowcast": {"target": "gdp", "transform": {"gdp": "cca"}},
    "nowcast-no-outliers": {
        "target": "gdp",
        "transform": {"gdp": "cca"},
        "outliers": False,
        "factors": 1,
    },
    "nowcast-chosen-transformations": {"target": "gdp", "transform": "auto", **_OWN_MODEL},
    "nowcast-pca": {"target": "gdp", "transform": {"gdp": "pca"}},
    "nowcast-unstated": {"target": "gdp"},
    "nowcast-two-pca": {
        "target": ["gdp", "exports"],
        "transform": {"gdp": "pca", "exports": "pca"},
    },
    "nowcast-two-unstated": {"target": ["gdp", "exports"]},
    "nowcast-blocks": {"target": "gdp", "spec": pd.DataFrame(_BLOCKS), "blocks": True},
    "nowcast-daily": {
        "target": "y",
        "transform": _DAILY_CODES,
        "frequency": "native",
        "factors": 1,
    },
}
TO_RECORD = ["full-noise", "full-noise-dynamic", *list(NOWCASTS)[2:]]


def generate():
    """Monthly series with gaps and one wild value, one with seasons, and three quarterly ones."""
    draw = tf.simulate("dynamic", n_periods=95, n_predictors=8, n_targets=2, missing=(0.05, 0))
    months = pd.period_range("2000-01", periods=95, freq="M", name="date")
    names = ["y", "z", *PREDICTORS, "slow", "control"]
    data = pd.DataFrame(np.c_[draw.y, draw.X], months, names)
    quarter_ends = months.month % 3 == 0
    data["control"] = draw.x_complete[:, -1]
    data["slow"] = data["slow"].where(quarter_ends)
    data["gdp"] = (100 * np.exp(data["y"].cumsum().rolling(3).mean() / 400)).where(quarter_ends)
    data["exports"] = (50 * np.exp(data["z"].cumsum().rolling(3).mean() / 200)).where(quarter_ends)
    seasons = np.resize([9, 4, 0, -3, -6, -8, -5, 0, 2, -2, 1, 8], 95)
    data["sales"] = 80 * np.exp(((0.6 + data["y"] / 4).cumsum() + seasons) / 100)
    data.loc["2003-05", "c"] = 40.0
    return data.round(4)


def generate_daily():
    """Two series on business days, and a monthly target."""
    days = pd.bdate_range("2001-01-01", "2003-09-12", name="date")
    price, rate, noise = np.random.default_rng(0).normal(size=(3, len(days)))
    data = pd.DataFrame({"price": 100 * np.exp(price.cumsum() / 100), "rate": rate.cumsum()}, days)
    y = (data["price"] / 10 + noise).groupby(days.to_period("M")).transform("mean")
    return data.assign(y=y.where(days.is_month_end)).round(3)


def read(folder, name):
    """Return the data of one stored model."""
    if name == "nowcast-daily":
        return pd.read_csv(folder / "daily.csv", index_col="date", parse_dates=True)
    data = pd.read_csv(folder / "data.csv", index_col="date")
    return data.set_axis(pd.PeriodIndex(data.index, freq="M"))


def arguments(name, data):
    """X, y and the keywords that go with them."""
    X, y, keywords = data[PREDICTORS], data[["y", "z"]], {}
    if name == "aggregation":
        y = data["y"][2::3].set_axis(data.index[2::3].asfreq("Q"))
    if name == "aggregation-undated":
        X, y, keywords = X.to_numpy(), data["y"].to_numpy()[2::3], {"periods": 3}
    if name == "predictor_aggregation":
        X = data[[*PREDICTORS, "slow"]]
    if name == "control_shrinkage":
        keywords = {"controls": data["control"]}
    return X, y, keywords


def fit(name, data):
    if name in NOWCASTS:
        return tf.nowcast(data[:-2], **NOWCASTS[name]).model
    if name != "updated":
        X, y, keywords = arguments(name, data[:TRAINED])
        return tf.PTFA(**{"n_components": 2} | OPTIONS[name]).fit(X, y, **keywords)
    model = tf.PTFA(**{"n_components": 2} | OPTIONS[name]).fit(*arguments(name, data[:72])[:2])
    return model.update(*arguments(name, data[72:TRAINED])[:2])


def revise(data):
    """Return the data with every series revised in the last tenth of its rows.

    Each row has its own factor. Under a common one, growth rates would change by rounding alone.
    """
    rows = np.arange(len(data))
    return data.mul(1 + 0.002 * np.cos(rows) * (rows >= 0.9 * len(data)), axis=0)


def answers(name, model, data):
    """Every fitted attribute, and what the model says of the months that it has not seen."""
    found = {key: value for key, value in vars(model).items() if key.endswith("_")}
    if name in NOWCASTS:
        result = tf.nowcast(data, model=model, previous=data[:-2])
        found["nowcast"] = result.nowcast[["mean", "std", "lower", "upper", "previous_mean"]]
        found["news"] = result.news["impact"]
        revised = tf.nowcast(revise(data), model=model, previous=data)
        found["revised"] = revised.nowcast[["mean", "std", "lower", "upper", "previous_mean"]]
    else:
        X, _, keywords = arguments(name, data[TRAINED:])
        found["mean"], found["std"] = model.predict(X, return_std=True, **keywords)
        found["smoothed"] = model.smooth(X, **keywords).factors
        found["forecast"] = model.forecast(len(X), **keywords).target_std
    found = {key: np.asarray(value).tolist() for key, value in found.items()}
    return found | {"options": {key: repr(value) for key, value in model.get_params().items()}}
