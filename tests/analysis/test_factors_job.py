"""`factors`, from a table to a folder."""

import json

import numpy as np
import pandas as pd
import pytest

import targetfactor as tf
from targetfactor.cli import main
from targetfactor.report.latex import escaped

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def panel():
    """Thirty series and a target, on three factors."""
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(160, 3)) * [1.5, 1.2, 1.0]
    X = factors @ rng.choice([-0.7, 0.7], (3, 30)) + rng.normal(size=(160, 30))
    y = factors @ [0.5, 1, 2] + 0.5 * rng.normal(size=160)
    months = pd.period_range("2000-01", periods=160, freq="M", name="date")
    return pd.DataFrame(X, months).add_prefix("x").assign(y=y)


@pytest.mark.slow
def test_the_criteria_follow_their_formulas_and_find_the_factors(panel):
    result = tf.factors(panel, "y", model=tf.PTFA("auto"), draws=0)
    table = result.criteria.set_index("k")
    assert table.loc[3, "chosen_by"].startswith("ic1 ic2 ic3 eigenvalue_ratio")
    alone = tf.PTFA("auto").fit(panel.drop(columns="y"), panel["y"])
    np.testing.assert_allclose(table["cv_loss"][:6], alone.cv_loss_)
    assert table.loc[alone.n_components_, "chosen_by"].endswith("cv_loss")

    X = panel.drop(columns="y").to_numpy()
    X, (n, p) = (X - X.mean(axis=0)) / X.std(axis=0), X.shape
    left, sizes, right = np.linalg.svd(X, full_matrices=False)
    misfit = np.log(np.mean((X - left[:, :2] * sizes[:2] @ right[:2]) ** 2))
    rate = (n + p) / (n * p)
    penalties = np.array([rate * np.log(1 / rate), rate * np.log(p), np.log(p) / p])
    assert list(table.loc[2, ["ic1", "ic2", "ic3"]]) == pytest.approx(misfit + 2 * penalties)
    assert table.loc[2, "eigenvalue_ratio"] == pytest.approx((sizes[1] / sizes[2]) ** 2)
    assert result.loadings["std"].isna().all()


def test_rotated_factors_and_loadings_give_the_same_common_component(panel):
    result = tf.factors(panel, "y", factors=3, model=tf.PTFA(2), rotation="promax", draws=0)
    factors = result.factors.filter(regex="_smoothed$").to_numpy()
    loadings = result.loadings["estimate"].to_numpy().reshape(-1, 3)
    expected = result.model.factors_ @ result.model.x_loadings_.T
    np.testing.assert_allclose(factors @ loadings[:-1].T, expected, atol=1e-10)


@pytest.mark.slow
def test_a_template_with_blocks_names_the_factors_of_a_quarterly_target(monthly, quarterly):
    predictors = monthly.drop(columns="y")
    blocks = pd.DataFrame({"all": True, "some": np.arange(9) < 4}, [*predictors, "gdp"])
    template = tf.PTFA(2, blocks=blocks, drift=0.01)
    result = tf.factors([predictors, quarterly], "gdp", model=template, factor_lags=1, draws=4)
    assert list(result.variance_decomposition["shock"].unique()) == [*blocks, "drift", "noise"]
    assert result.model.factor_lags == 1 and template.factor_lags == 0
    assert any("no cross-validated loss" in note for note in result.warnings)
    assert "loadings that are zero" in result._section().guide


@pytest.mark.slow
def test_the_command_writes_the_tables_of_the_function(panel, tmp_path):
    file, out = tmp_path / "panel.csv", tmp_path / "out"
    panel.iloc[:, -9:].rename(columns={"x29": r"R&D_100% \input{x}"}).to_csv(file)
    flags = "--target y --factors 2 --factor-lags 0 --relevance 2 --draws 5 --seed 1 --steps 2"
    with pytest.raises(SystemExit) as ending:
        main(["factors", str(file), *flags.split(), "--out", str(out)])
    assert ending.value.code == 0

    result = tf.factors(file, "y", factors=2, factor_lags=0, relevance=2, draws=5, seed=1, steps=2)
    assert result.model.relevance == 2
    for name in ("criteria", "loadings", "factors", "responses", "variance_decomposition"):
        written = pd.read_csv(out / f"{name}.csv").select_dtypes("float")
        pd.testing.assert_frame_equal(written, result.tables[name].select_dtypes("float"))
        assert rf"\input{{{name}.tex}}" in (out / "tables.tex").read_text("utf-8")
    assert r"R\&D\_100\% \textbackslash{}input\{x\} &" in (out / "loadings.tex").read_text("utf-8")
    assert {"scree.png", "loadings.png"} < {path.name for path in out.iterdir()}
    assert json.loads((out / "run.json").read_text("utf-8"))["settings"]["seed"] == 1


def test_latex_prints_text_as_it_stands():
    assert escaped("[a]--$^~") == r"{[}a]-{}-\$\textasciicircum{}\textasciitilde{}"


@pytest.mark.parametrize(
    "arguments",
    [
        {"rotation": "best"},
        {"draws": 1},
        {"steps": -1},
        {"factors": 0},
        {"noise": "pink"},
        {"noise_lags": 2},
        {"sparsity": "yes"},
        {"relevance": 2, "noise": "full"},
        {"model": "saved.model"},
    ],
    ids=str,
)
def test_bad_arguments_are_named(monthly, arguments):
    with pytest.raises(tf.InputError, match=next(iter(arguments))):
        tf.factors(monthly, "y", **arguments)


@pytest.mark.slow
def test_a_crash_that_some_series_lack_is_named_and_can_be_excluded(monthly):
    crashed = monthly.copy()
    crashed.loc["2005-04", list("abcdef")] -= 12 * monthly.std()[list("abcdef")]
    crashed.loc["2005-04", ["y", "g", "h"]] = np.nan
    crashed.loc["2005-04"] *= 5
    options = {"factors": 1, "draws": 0, "outliers": False, "transform": {"*": 1}}
    with pytest.warns(UserWarning):
        found = tf.factors(crashed, "y", **options)
    assert any("observed variance of g, h, y" in note for note in found.warnings)

    without = tf.factors(crashed, "y", exclude="2005-04:2005-04", n_init=2, **options)
    assert not any("observed variance" in note for note in without.warnings)
    assert without.model.n_init == 2


def test_a_crash_shows_in_the_factors_and_leaves_the_loadings_alone(panel):
    crashed = panel.copy()
    crashed.loc["2005-04", panel.columns[:20]] -= 13 * panel.std()[:20]
    options = {"model": tf.PTFA(3), "draws": 0, "transform": {"*": 1}}
    calm, found = (tf.factors(each, "y", **options) for each in (panel, crashed))
    np.testing.assert_allclose(found.loadings["estimate"], calm.loadings["estimate"], atol=0.05)
    sizes = (found.factors.set_index("period").filter(regex="_smoothed$") ** 2).sum(axis=1)
    assert str(sizes.idxmax()) == "2005-04"


def test_a_note_points_to_the_line_that_called_the_job(panel):
    with pytest.warns(tf.DataWarning) as caught:
        tf.factors(panel.assign(x0=1.0), "y", model=tf.PTFA(2), draws=0, progress=True)
    assert {warning.filename for warning in caught} == {__file__}
