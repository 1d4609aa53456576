"""A release's model files and documented examples still work. Never rewrite a recorded folder."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from released import stored_models

import examples
import targetfactor as tf
from targetfactor.models.attributes import BY_TRAINING_ROW
from targetfactor.models.ptfa import attach, fitted_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HERE = Path(__file__).parent
MODELS = sorted(HERE.glob("*/*.model"))
PAGES = sorted(HERE.glob("*/examples/**/*.md"))
PROJECTS = sorted(HERE.glob("*/examples/*.toml"))


def name_of(path):
    return f"{path.relative_to(HERE).parts[0]}-{path.stem}"


def test_the_records_are_there():
    assert len(MODELS) >= 29 and len(PAGES) >= 19 and PROJECTS


@pytest.mark.parametrize(
    "path",
    [pytest.param(path, marks=[pytest.mark.slow] * ("nowcast" in path.stem)) for path in MODELS],
    ids=name_of,
)
@pytest.mark.parametrize("saved_again", ["no", "with its data", "without"])
def test_a_stored_model_answers_as_it_did(path, saved_again, tmp_path):
    model = tf.load(path)
    if saved_again != "no":
        model.save(tmp_path / "model", keep_data=saved_again == "with its data")
        model = tf.load(tmp_path / "model")
    found = stored_models.answers(path.stem, model, stored_models.read(path.parent, path.stem))
    expected = json.loads(path.with_suffix(".json").read_text("utf-8"))
    assert expected.pop("options").items() <= found["options"].items()
    if saved_again == "without":
        expected = {key: value for key, value in expected.items() if key not in BY_TRAINING_ROW}
        if model.target_df and "revised" in expected:
            # Without the values, a revised one keeps its weight. The release weighed it anew.
            revised = np.array(expected.pop("revised"))
            std = revised[:, [1]]
            assert_allclose(found["revised"] / std, revised / std, rtol=0, atol=0.02)
    for key, value in expected.items():
        if np.asarray(value).dtype.kind == "f":
            assert_allclose(found[key], value, rtol=1e-9, atol=1e-10, err_msg=key)
        else:
            assert found[key] == value, key


@pytest.mark.slow
def test_another_processors_rounding_is_no_revision():
    model = tf.load(HERE / "60847b4/nowcast-two-pca.model")
    data = stored_models.read(HERE / "60847b4", "nowcast-two-pca")
    here, there = (tf.nowcast(data * factor, model=model).nowcast for factor in (1, 1 + 1e-15))
    assert_allclose(there["mean"], here["mean"], rtol=1e-10)


def test_rounding_leaves_the_factor_volatility_of_an_earlier_file_as_it_is():
    data = stored_models.read(HERE / "60847b4", "full-noise")
    X, y = data[stored_models.PREDICTORS], data["y"]
    model = tf.PTFA(2, factor_lags=1, factor_volatility=0.9).fit(X, y)
    attach(model, replace(fitted_model(model), reweighs_revisions=True))  # as such a file has it
    here, there = (model.smooth(X * factor, y).factors for factor in (1, 1 + 1e-15))
    assert_allclose(there, here, rtol=0, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_documented_example_still_runs(page, tmp_path, monkeypatch):
    today = [examples.offline_blocks(each) for each in examples.pages(examples.ROOT)]
    then = examples.offline_blocks(page)
    if any(blocks[: len(then)] == then for blocks in today):
        pytest.skip("today's docs have the same examples, and test_docs.py runs them")
    examples.go_offline(tmp_path, monkeypatch)
    examples.run_page(page)


@pytest.mark.slow
@pytest.mark.parametrize("project", PROJECTS, ids=name_of)
def test_a_project_file_still_runs(project, tmp_path, monkeypatch):
    examples.go_offline(tmp_path, monkeypatch)
    examples.run(["run", str(project), "--out", "briefing"])
