"""What a release offered still works. The recorded folders must never be rewritten."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from released import stored_models, surface

import targetfactor as tf
from targetfactor.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))
MODELS = sorted(HERE.glob("*/*.model"))
# These have come to repeat. `test_a_flag_that_came_to_repeat_means_what_it_did` holds the first
# two, and tests/io/test_sheets.py the others.
NOW_REPEAT = ("forecast --as", "backtest --as", " --sheet", " --block")
# These were required, and have come to have a default in real time.
NOW_OPTIONAL = {
    "track_record(first_origin)": "None",
    "track-record --first-origin": {"default": "None", "required": False, "repeats": False},
}


def broken(recorded, current):
    """The recorded facts that no longer hold, with what holds now."""
    faults = {}
    for key, fact in json.loads(recorded.read_text("utf-8")).items():
        now = current.get(key)
        if key.endswith(NOW_REPEAT) and now == fact | {"repeats": True, "default": "None"}:
            continue
        if key in NOW_OPTIONAL and now == NOW_OPTIONAL[key]:
            continue
        if fact != (now[: len(fact)] if isinstance(now, list) else now):
            faults[key] = fact, now
    return faults


def test_there_is_a_release_to_keep():
    assert RELEASES and len(MODELS) >= 20


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_names_signatures_flags_and_columns_are_kept(release):
    data = stored_models.read(release / "data.csv")
    assert broken(release / "surface.json", surface.describe(data)) == {}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_replications_keep_their_columns(release, data_dir):
    assert broken(release / "replications.json", surface.replications(data_dir)) == {}


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_stored_model_answers_as_it_did(path, saved_again, tmp_path):
    model = tf.load(path)
    if saved_again:
        model.save(tmp_path / "model")
        model = tf.load(tmp_path / "model")
    data = stored_models.read(path.parent / "data.csv")
    found = stored_models.answers(path.stem, model, data)
    expected = json.loads(path.with_suffix(".json").read_text("utf-8"))
    assert expected.pop("options").items() <= found["options"].items()
    for key, value in expected.items():
        if np.asarray(value).dtype.kind == "f":
            assert_allclose(found[key], value, rtol=1e-9, atol=1e-10, err_msg=key)
        else:
            assert found[key] == value, key


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_a_flag_that_came_to_repeat_means_what_it_did(command, capsys):
    def output(*flags):
        with pytest.raises(SystemExit):
            main([command, "us-macro", "--target", "cpi", "--model", "mean", *flags])
        return capsys.readouterr().out

    assert output() == output("--as", "transformed") != output("--as", "level")
    assert output("--as", "growth", "--as", "level") == output("--as", "level")
    assert output("--as", "cpi=level", "--as", "growth") == output("--as", "level")
