import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from targetfactor import PTFA, InputError, load, nowcast
from targetfactor.models.ptfa import fitted_model

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def saved(tmp_path, monthly):
    model = PTFA(factor_lags=1).fit(monthly.iloc[:30, 1:], monthly["y"][:30])
    model.save(path := tmp_path / "model")
    return model, path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_components": "auto"},
        {"factor_lags": 2, "volatility": (0.9, 0.95), "noise": "diagonal", "target_df": 5},
        {"aggregation": "growth", "factor_lags": 1, "prior_cov": np.diag([1.0, 2.0])},
        {"aggregation": [1, 2, 1], "predictor_aggregation": {"a": ("Q", "mean")}},
        {"relevance": 2, "predictor_df": 4},
        {"noise": "full", "drift": 0.01, "factor_volatility": 0.9},
        {"n_components": 4, "sparsity": "auto", "drift": "auto", "n_init": 2},
        {"aggregation": "growth", "noise_lags": 1, "blocks": np.c_[[1] * 9, [1, 0, 0] * 3]},
        {"blocks": pd.DataFrame({"All": True, "Few": [True, False, False] * 3}, [*"yabcdefgh"])},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_loaded_model_is_the_same_model(tmp_path, monthly, quarterly, options):
    X = monthly.drop(columns="y").assign(a=monthly["a"].where(monthly.index.month % 3 == 0))
    y = quarterly[:-4] if "aggregation" in options else monthly["y"][:-12]
    model = PTFA(**options, max_iter=20).fit(X[:-12], y)
    model.save(tmp_path / "model")
    loaded = load(tmp_path / "model")
    assert repr(loaded) == repr(model) and loaded.summary() == model.summary()
    assert_array_equal(loaded.predict(X[-12:], True), model.predict(X[-12:], True))
    for name in (name for name in vars(model) if name.endswith("_")):
        assert_array_equal(getattr(loaded, name), getattr(model, name))


def test_the_first_format_still_opens():
    """These files must never be rewritten: they stand for what users have stored."""
    model = load(FIXTURES / "version-1.model")
    found = nowcast(FIXTURES / "version-1-data.csv", model=model).nowcast
    expected = pd.read_csv(FIXTURES / "version-1-nowcast.csv")
    assert list(found["period"].astype(str)) == list(expected["period"])
    assert_allclose(found["mean"], expected["mean"], rtol=1e-9)
    ahead = model.forecast(4)  # the stored spread is the model's own, at known parameters
    assert_allclose(ahead.targets["gdp"], expected["mean"], rtol=1e-9)
    assert_allclose(ahead.target_std["gdp"], expected["std"], rtol=1e-9)


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in (members | {name: change(members)}).items():
            archive.writestr(member, content)


def test_a_newer_file_says_to_upgrade(saved):
    edit(saved[1], version=4)
    with pytest.raises(InputError, match=r"version 4.*Upgrade"):
        load(saved[1])


@pytest.mark.parametrize(
    "change", [lambda m: m["noise.npy"], lambda m: m["loadings.npy"].replace(b"<f8", b"|O8")]
)
def test_wrong_shapes_and_pickles_are_refused(saved, change):
    rewrite(saved[1], "loadings.npy", change)
    with pytest.raises(InputError, match="damaged"):
        load(saved[1])


def test_damage_gives_our_error_or_the_same_model(saved, monthly):
    (model, path), rng, X = saved, np.random.default_rng(0), monthly.iloc[30:35, 1:]
    whole, refused = path.read_bytes(), 0
    for _ in range(400):
        at = int(rng.integers(len(whole)))
        path.write_bytes(
            whole[:at] + (rng.bytes(2) + whole[at + 2 :] if rng.random() < 0.9 else b"")
        )
        try:
            assert_array_equal(load(path).predict(X), model.predict(X))
        except InputError:
            refused += 1
    assert refused > 150


def edit(path, **entries):
    rewrite(path, "model.json", lambda m: json.dumps(json.loads(m["model.json"]) | entries))


def stored_options(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("model.json"))["options"]["dict"]


def test_options_at_their_defaults_are_not_stored(saved):
    assert stored_options(saved[1]) == [["factor_lags", 1]]


@pytest.mark.parametrize("option", [["telepathy", 0.5], ["noise", "pink"]])
def test_an_unknown_option_means_a_newer_version(saved, option):
    edit(saved[1], options={"dict": [*stored_options(saved[1]), option]})
    with pytest.raises(InputError, match=f"written by a newer version.*{option[0]}.*Upgrade"):
        load(saved[1])


@pytest.mark.parametrize("entry", [{"first_period": None}, {"target_df": 5}, {"decay": [0.9, 0.9]}])
def test_entries_that_contradict_the_arrays_are_damage(saved, entry):
    edit(saved[1], **entry)
    with pytest.raises(InputError, match="damaged"):
        load(saved[1])


def test_options_set_after_the_fit_do_not_change_the_stored_model(monthly, tmp_path):
    X, y = monthly.drop(columns="y"), monthly["y"]
    model = PTFA(factor_lags=1, target_df=4, shrinkage=2.0).fit(X[:100], y[:100])
    model.set_params(n_components=5, factor_lags=0, target_df=None, volatility=0.9, shrinkage=None)
    model.save(tmp_path / "model")
    loaded = load(tmp_path / "model")
    assert loaded.get_params() == model.get_params()
    assert_array_equal(loaded.predict(X[100:], True), model.predict(X[100:], True))
    assert fitted_model(loaded).model.loadings.shrinkage == 2.0
