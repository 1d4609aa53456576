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
}
NOWCASTS = {"nowcast": {}, "nowcast-no-outliers": {"outliers": False, "factors": 1}}


def generate():
    """Monthly series with gaps and one wild value, a quarterly predictor, and quarterly gdp."""
    draw = tf.simulate("dynamic", n_periods=95, n_predictors=8, n_targets=2, missing=(0.05, 0))
    months = pd.period_range("2000-01", periods=95, freq="M", name="date")
    names = ["y", "z", *PREDICTORS, "slow", "control"]
    data = pd.DataFrame(np.c_[draw.y, draw.X], months, names)
    quarter_ends = months.month % 3 == 0
    data["control"] = draw.x_complete[:, -1]
    data["slow"] = data["slow"].where(quarter_ends)
    data["gdp"] = (100 * np.exp(data["y"].cumsum().rolling(3).mean() / 400)).where(quarter_ends)
    data.loc["2003-05", "c"] = 40.0
    return data.round(4)


def read(path):
    data = pd.read_csv(path, index_col="date")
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
        return tf.nowcast(data[:-2], "gdp", transform={"gdp": "cca"}, **NOWCASTS[name]).model
    if name != "updated":
        X, y, keywords = arguments(name, data[:TRAINED])
        return tf.PTFA(**OPTIONS[name]).fit(X, y, **keywords)
    model = tf.PTFA(**OPTIONS[name]).fit(*arguments(name, data[:72])[:2])
    return model.update(*arguments(name, data[72:TRAINED])[:2])


def answers(name, model, data):
    """Every fitted attribute, and what the model says of the months that it has not seen."""
    found = {key: value for key, value in vars(model).items() if key.endswith("_")}
    if name in NOWCASTS:
        result = tf.nowcast(data, model=model, previous=data[:-2])
        found["nowcast"] = result.nowcast[["mean", "std", "lower", "upper", "previous_mean"]]
        found["news"] = result.news["impact"]
    else:
        X, _, keywords = arguments(name, data[TRAINED:])
        found["mean"], found["std"] = model.predict(X, return_std=True, **keywords)
        found["smoothed"] = model.smooth(X, **keywords).factors
        found["forecast"] = model.forecast(len(X), **keywords).target_std
    found = {key: np.asarray(value).tolist() for key, value in found.items()}
    return found | {"options": {key: repr(value) for key, value in model.get_params().items()}}
