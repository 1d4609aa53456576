import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from targetfactor import PTFA, InputError, load, nowcast, simulate
from targetfactor.data.calendars import Calendar
from targetfactor.models.attributes import BY_TRAINING_ROW
from targetfactor.models.ptfa import attach, estimator_for, fitted_model
from targetfactor.models.storage import archive
from targetfactor.notes import collecting

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def saved(tmp_path, monthly):
    model = PTFA(2, factor_lags=1).fit(monthly.iloc[:30, 1:], monthly["y"][:30])
    model.save(path := tmp_path / "model")
    return model, path


@pytest.mark.slow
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
@pytest.mark.parametrize("keep_data", [False, True])
def test_a_loaded_model_is_the_same_model(tmp_path, monthly, quarterly, options, keep_data):
    X = monthly.drop(columns="y").assign(a=monthly["a"].where(monthly.index.month % 3 == 0))
    y = quarterly[:-4] if "aggregation" in options else monthly["y"][:-12]
    model = PTFA(**{"n_components": 2} | options, max_iter=20).fit(X[:-12], y)
    model.save(tmp_path / "model", keep_data=keep_data)
    loaded = load(tmp_path / "model")
    assert repr(loaded) == repr(model) and loaded.summary() == model.summary()
    rounding = 0 if keep_data else 1e-10
    assert_allclose(loaded.predict(X[-12:], True), model.predict(X[-12:], True), rounding)
    for name in (name for name in vars(model) if name.endswith("_")):
        if keep_data or name not in BY_TRAINING_ROW:
            assert_array_equal(getattr(loaded, name), getattr(model, name))


def test_the_models_of_other_targets_share_the_file(monthly, tmp_path):
    past, new = monthly[:100], monthly[100:]
    first = PTFA(2, factor_lags=1).fit(past[[*"abc"]], past["y"])
    second = PTFA(1, factor_lags=2, target_df=4).fit(past[[*"cdef"]][10:], past["h"][10:])
    companion = PTFA(2, factor_lags=1).fit(past[[*"cdef"]][10:], past["h"][10:])
    preparation = {"shares": np.array([[0.6], [0.3]]), "lower": None, "units": ["pch", 1]}
    other = replace(
        fitted_model(second), preparation=preparation, companions=(fitted_model(companion),)
    )
    attach(first, replace(fitted_model(first), other_targets=(other,)))
    first.save(tmp_path / "model")

    [found] = fitted_model(load(tmp_path / "model")).other_targets
    np.testing.assert_equal(found.preparation, preparation)
    for fitted, expected in ((found, second), (found.companions[0], companion)):
        estimator, X = estimator_for(fitted), new[[*"cdef"]]
        assert estimator.get_params() == expected.get_params()
        assert_allclose(estimator.predict(X), expected.predict(X), rtol=1e-10)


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
    with zipfile.ZipFile(path) as zipped:
        members = {member: zipped.read(member) for member in zipped.namelist()}
    with zipfile.ZipFile(path, "w") as zipped:
        for member, content in (members | {name: change(members)}).items():
            zipped.writestr(member, content)


def test_a_newer_file_says_to_upgrade(saved):
    edit(saved[1], version=5)
    with pytest.raises(InputError, match=r"version 5.*Upgrade"):
        load(saved[1])


@pytest.mark.parametrize(
    "change", [lambda m: m["noise.npy"], lambda m: m["loadings.npy"].replace(b"<f8", b"|O8")]
)
def test_wrong_shapes_and_pickles_are_refused(saved, change):
    remove_digest(saved[1])
    rewrite(saved[1], "loadings.npy", change)
    with pytest.raises(InputError, match="damaged"):
        load(saved[1])


@pytest.mark.slow
def test_damage_gives_our_error_or_the_same_model(saved, monthly):
    path, rng, X = saved[1], np.random.default_rng(0), monthly.iloc[30:35, 1:]
    whole, refused, model = path.read_bytes(), 0, load(path)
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


def document_of(path):
    with zipfile.ZipFile(path) as zipped:
        return json.loads(zipped.read("model.json"))


def remove_digest(path):
    """As the first release wrote its files."""
    document = document_of(path)
    del document["digest"]
    rewrite(path, "model.json", lambda _: json.dumps(document))


def stored_options(path):
    return document_of(path)["options"]["dict"]


def test_options_at_their_defaults_are_not_stored(saved):
    assert stored_options(saved[1]) == [["factor_lags", 1]]


@pytest.mark.parametrize("option", [["telepathy", 0.5], ["noise", "pink"]])
def test_an_unknown_option_means_a_newer_version(saved, option):
    edit(saved[1], options={"dict": [*stored_options(saved[1]), option]})
    with pytest.raises(InputError, match=f"written by a newer version.*{option[0]}.*Upgrade"):
        load(saved[1])


@pytest.mark.parametrize(
    "entry",
    [
        {"first_period": None},
        {"options_as_fitted": {"dict": [["target_df", 5]]}},
        {"options_as_fitted": {"dict": [["volatility", 0.9]]}},
    ],
)
def test_entries_that_contradict_the_arrays_are_damage(saved, entry):
    remove_digest(saved[1])
    edit(saved[1], **entry)
    with pytest.raises(InputError, match="damaged"):
        load(saved[1])


def test_options_set_after_the_fit_do_not_change_the_stored_model(monthly, tmp_path):
    X, y = monthly.drop(columns="y"), monthly["y"]
    model = PTFA(2, factor_lags=1, target_df=4, shrinkage=2.0).fit(X[:100], y[:100])
    model.set_params(n_components=5, factor_lags=0, target_df=None, volatility=0.9, shrinkage=None)
    model.save(tmp_path / "model")
    loaded = load(tmp_path / "model")
    assert loaded.get_params() == model.get_params()
    assert_allclose(loaded.predict(X[100:], True), model.predict(X[100:], True), rtol=1e-10)
    assert fitted_model(loaded).model.loadings.shrinkage == 2.0


@pytest.fixture(scope="module", params=[True], ids=["with-data"])
def nowcast_file(tmp_path_factory, request):
    """The bytes of a file with a slow predictor, heavy tails, a preparation and companions."""
    draw = simulate("dynamic", n_periods=48, n_predictors=3, n_targets=1, seed=3)
    months = pd.period_range("2000-01", periods=48, freq="M")
    data = pd.DataFrame(np.c_[draw.X, draw.y], months, [*"abcy"])
    data.loc[months.month % 3 > 0, ["a", "y"]] = np.nan
    with collecting():
        model = nowcast(data[:-1], "y").model
    fitted = fitted_model(model)
    recipe = fitted.preparation | {"shares": np.full((3, 1), 0.3)}
    attach(
        model,
        replace(fitted, preparation=recipe, companions=(replace(fitted, preparation=None),) * 2),
    )
    model.save(path := tmp_path_factory.mktemp("nowcast") / "model", keep_data=request.param)
    return path.read_bytes()


@pytest.fixture
def path(nowcast_file, tmp_path):
    (tmp_path / "model").write_bytes(nowcast_file)
    return tmp_path / "model"


def edit_entry(path, keys, value):
    """Set one value, however deep, in the document."""
    entry = document = {name: archive.decode(each) for name, each in document_of(path).items()}
    for key in keys[:-1]:
        entry = entry[key]
    entry[keys[-1]] = value
    edit(path, **{name: archive.encode(each) for name, each in document.items()})


def edit_array(path, name, change):
    def changed(members):
        np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(members[f"{name}.npy"]))))
        return buffer.getvalue()

    rewrite(path, f"{name}.npy", changed)


@pytest.mark.slow
def test_zipping_anew_or_losing_the_digest_is_no_damage(path):
    expected = load(path).x_loadings_
    edit_entry(path, ["flat"], document_of(path)["flat"])
    assert_array_equal(load(path).x_loadings_, expected)
    remove_digest(path)
    assert_array_equal(load(path).x_loadings_, expected)


@pytest.mark.parametrize(
    ("how", "where", "change"),
    [
        (edit_entry, ["options", "target_df"], 7),
        (edit_entry, ["companions", 1, "options", "target_df"], 7),
        (edit_entry, ["recipe", "series", "b", 1], "2"),
        (edit_array, "companion1/loadings", lambda values: 2 * values),
    ],
)
def test_even_a_plausible_edit_is_refused(path, how, where, change):
    how(path, where, change)
    with pytest.raises(InputError, match=r"damaged.*changed since it was saved"):
        load(path)


QUARTER = Calendar("Q")
WRONG_TIMING = {
    "first_period": [None, 361, 360.5, "360", 3 * 10**15],
    "calendar": [None, "M", Calendar("Y")],
    "aggregation": [None, 0],
    "target_period": ["Q", 0, Calendar("Y")],
    "slow_predictors": [
        *([[[column], QUARTER, "mean"]] for column in (1, 3, -3, 0.0)),
        *([[[0], period, "mean"]] for period in (None, 0, 999_999, Calendar("Y"))),
        [[[0, 0], QUARTER, "mean"]],
    ],
    "names": [[["a", "b"], ["y"], None], [["a", "b", ["c"]], ["y"], None], ["abc", "y", None]],
}
WRONG_ENTRIES = [
    *(([name], value) for name, values in WRONG_TIMING.items() for value in values),
    *((["companions", 1, name], values[0]) for name, values in WRONG_TIMING.items()),
    *((["options", "target_df"], value) for value in (None, -1, "five")),
    (["companions"], []),
    (["recipe", "series"], {}),
    *((["recipe", "series", "b"], entry) for entry in (None, ["M"], ["x", "1", ""], ["M", 9, ""])),
    (["recipe", "series", "b"], ["M", "1", "", False, ["spring"]]),
    *((["recipe", "bounds"], bounds) for bounds in ("x", np.zeros((2, 3)), -np.eye(2, 4)[::-1])),
    (["recipe", "shares"], np.ones((2, 1))),
]


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "value"), WRONG_ENTRIES, ids=range(len(WRONG_ENTRIES)))
def test_without_a_digest_an_entry_that_cannot_be_is_refused(path, keys, value):
    remove_digest(path)
    if keys[0] != "companions":  # or else their disagreement would give it away
        edit_entry(path, ["companions"], [])
        edit_entry(path, ["recipe", "shares"], np.ones((1, 1)))
        load(path)
    edit_entry(path, keys, value)
    with pytest.raises(InputError, match="damaged"):
        load(path)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("y_scale", lambda values: values + np.inf),
        ("companion1/y_scale", lambda values: values + np.inf),
        ("history_X", lambda values: values + np.inf),
        ("history_Y", lambda values: values * np.nan),
        ("history_rows", lambda values: values.astype(float)),
        ("history_edges", lambda values: values.astype(float)),
        ("factors", lambda values: values * np.nan),
        ("factor_cov", lambda values: values[None]),
    ],
)
def test_without_a_digest_an_array_that_cannot_be_is_refused(path, name, change):
    remove_digest(path)
    edit_array(path, name, change)
    with pytest.raises(InputError, match="damaged"):
        load(path)


@pytest.mark.slow
@pytest.mark.parametrize("nowcast_file", [False], indirect=True)
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("state_score", lambda values: values[:, 1:]),
        ("state_score", lambda values: values * np.nan),
        ("state_periods", lambda values: values + 48),
        ("state_first_open", lambda value: value + 48),
        ("withheld_cells", lambda values: values[1:]),
        ("withheld_totals", lambda values: values[1:]),
        ("withheld_extents", lambda values: values[1:]),
        ("statistics_factor_scatter", lambda values: values[0]),
    ],
)
def test_without_a_digest_a_state_that_cannot_be_is_refused(path, name, change):
    remove_digest(path)
    load(path)
    edit_array(path, name, change)
    with pytest.raises(InputError, match="damaged"):
        load(path)
