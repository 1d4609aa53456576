import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pages import assert_views_agree
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from targetfactor import read, replicate
from targetfactor.replication.rolling import MODELS, Protocol

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_simulation(tmp_path):
    found = replicate("simulation", quick=True)
    means = found.tables["designs"].query("design == 'isotropic'").set_index("model")
    ours, pls = means.loc["PTFA"], means.loc["PLS"]
    assert ours["r2_paper"] > pls["r2_paper"] + 0.05 > ours["r2_from_x"] + 0.05
    assert ours["r2_out_of_sample"] == pytest.approx(pls["r2_out_of_sample"], abs=0.02)
    assert means.loc["PCA", "r2_paper"] == pytest.approx(means.loc["PPCA", "r2_paper"])
    assert (found.tables["em_path"].groupby("design")["log_likelihood"].diff().dropna() > 0).all()
    weak = found.tables["targeting"].query("design == 'weak-factor' and factors == 1")
    r2 = weak.set_index("model")["r2_out_of_sample"]
    assert r2["relevance"] > r2["PTFA"] + 0.3
    assert f"{r2['relevance']:.3f} with relevance" in str(found)
    found.save(tmp_path)
    assert_views_agree(found, tmp_path)
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "distribution",
        "noise",
        "missing",
        "em_path",
    }


def test_the_leak_free_protocol_ignores_the_future(monthly):
    values = monthly.to_numpy().copy()

    def run():
        return np.array(Protocol(values, values[:, :1], 60, True, True).run(3, 2, range(80, 83)))[
            ..., 0
        ]

    before = run()
    assert before[0, MODELS.index("mean")] == pytest.approx(values[21:81, 0].mean())
    values[82:] = np.random.default_rng(0).normal(size=values[82:].shape)
    assert_array_equal(run()[:2], before[:2])
    assert (run()[2] != before[2]).all()


def without_outliers(data):
    reach = 10 * (data.quantile(0.75) - data.quantile(0.25))
    return data.mask((data - data.median()).abs() > reach)


def first_target(name, frame):
    """The paper's predictors, first target and window, and whether it removes outliers."""
    if name == "macro":
        frame = frame.loc["1961-07":"2023-03"]
        return frame, frame["INDPRO"], 180, True
    early = frame.loc[:"1927"].dropna(axis=1, how="all").columns
    signals = early.drop(["price", "d12", "e12", "ret", "retx", "Rfree"])
    frame = frame.loc["1926-01":"2023-12"]
    return frame[signals], frame["ret"] - frame["Rfree"], 120, False


def by_the_papers_protocol(X, y, window, k, clean):
    """Three models' mean squared errors one step ahead, by pandas and scikit-learn alone."""

    def prepared(data):
        data = without_outliers(data) if clean else data
        return ((data - data.mean()) / data.std(ddof=0)).fillna(0).to_numpy()

    X, y = prepared(X), prepared(y)
    models = {
        "PLS": PLSRegression(k, scale=False),
        "PCA": make_pipeline(StandardScaler(), PCA(k, svd_solver="full"), LinearRegression()),
        "mean": DummyRegressor(),
    }
    errors = {name: [] for name in models}
    for t in range(window, len(y) - 1, 150):
        varying = X[:, np.ptp(X[t - window : t], axis=0) > 0]
        for name, model in models.items():
            model.fit(varying[t - window : t], y[t - window + 1 : t + 1])
            errors[name].append(y[t + 1] - model.predict(varying[[t]])[0])
    return {name: np.mean(np.square(values)) for name, values in errors.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "file", "rows"),
    [("macro", "fred-md/fred-md-2023-04.csv", 9), ("equity", "goyal/Data2023.xlsx", 3)],
)
def test_forecasting_tables(data_dir, tmp_path, name, file, rows):
    found = replicate(name, data_dir / file, quick=True)
    table = found.tables["msfe"]
    assert list(table["model"]) == list(MODELS) * rows
    X, y, window, clean = first_target(name, read(data_dir / file).to_frame())
    first = table.query("horizon == 1").head(len(MODELS)).set_index("model")
    expected = by_the_papers_protocol(X, y, window, first["factors"].iloc[0], clean)
    assert_allclose(first.loc[list(expected), "ours"], list(expected.values()), rtol=1e-6)
    # Without look-ahead, the mean is that of the outcomes known at the origin.
    errors = (y.shift(-1) - y.rolling(window).mean())[window:-1:150]
    unit = (without_outliers(y) if clean else y).var(ddof=0)
    assert first.loc["mean", "leak_free"] == pytest.approx((errors**2).mean() / unit)
    scores = first[["ours", "leak_free"]]
    assert_allclose(scores.loc["PTFA"], scores.loc["PCA"], rtol=0.1)
    assert_allclose(*(table.loc[table["model"] == model, "ours"] for model in ("PCA", "PPCA")))
    assert set(table.loc[table["paper"].isna(), "model"]) == {"mean", "relevance", "tuned"}
    assert first.loc["relevance", "leak_free"] != first.loc["PTFA", "leak_free"]
    if name == "equity":
        assert list(found.tables["signals"].query("looks_ahead")["signal"]) == ["ogap", "fbm"]
    found.save(tmp_path)


@pytest.mark.slow
def test_financial_conditions(data_dir, tmp_path):
    found = replicate(
        "fci", [data_dir / "fred-md/fred-md-2023-04.csv", data_dir / "fred"], quick=True
    )
    assert found.tables["correlations"].set_index("index").loc["GDPC1, targeted", "with_nfci"] > 0.4
    assert "MOVE index" in str(found)
    found.save(tmp_path)
    assert_views_agree(found, tmp_path)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"indices", "loadings"}


def test_the_papers_protocol_trains_on_outcomes_up_to_the_horizon(monthly):
    values = monthly.to_numpy()
    [found] = Protocol(values, values[:, :1], 60, False, False).run(3, 2, range(80, 81))
    assert found[MODELS.index("mean")][0] == pytest.approx(values[23:83, 0].mean())
