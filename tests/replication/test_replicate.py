import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from targetfactor import replicate
from targetfactor.replication.rolling import MODELS, Protocol

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_simulation(tmp_path):
    found = replicate("simulation", quick=True)
    means = found.tables["designs"].query("design == 'isotropic'").set_index("model")
    ours, pls = means.loc["PTFA"], means.loc["PLS"]
    assert ours["r2_paper"] > pls["r2_paper"] + 0.05 > ours["r2_from_x"] + 0.05
    assert ours["r2_out_of_sample"] == pytest.approx(pls["r2_out_of_sample"], abs=0.02)
    assert means.loc["PCA", "r2_paper"] == pytest.approx(means.loc["PPCA", "r2_paper"])
    assert (found.tables["em_path"].groupby("design")["log_likelihood"].diff().dropna() > 0).all()
    found.save(tmp_path)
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


@pytest.mark.parametrize(
    ("name", "file", "rows"),
    [("macro", "fred-md/fred-md-2023-04.csv", 9), ("equity", "goyal/Data2023.xlsx", 3)],
)
def test_forecasting_tables(data_dir, tmp_path, name, file, rows):
    found = replicate(name, data_dir / file, quick=True)
    table = found.tables["msfe"]
    assert list(table["model"]) == list(MODELS) * rows
    assert (table[["ours", "leak_free"]] > 0).all(axis=None)
    assert_allclose(*(table.loc[table["model"] == model, "ours"] for model in ("PCA", "PPCA")))
    if name == "equity":
        assert list(found.tables["signals"].query("looks_ahead")["signal"]) == ["ogap", "fbm"]
    found.save(tmp_path)


def test_financial_conditions(data_dir, tmp_path):
    found = replicate(
        "fci", [data_dir / "fred-md/fred-md-2023-04.csv", data_dir / "fred"], quick=True
    )
    assert found.tables["correlations"].set_index("index").loc["GDPC1, targeted", "with_nfci"] > 0.4
    assert "MOVE index" in repr(found)
    found.save(tmp_path)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"indices", "loadings"}
