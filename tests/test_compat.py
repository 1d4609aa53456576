"""The compatibility classes, against the `ptfa` package as a black box."""

import inspect

import numpy as np
import ptfa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import r2_score

from targetfactor import InputError, compat, simulate


def arguments(name):
    draw = simulate(
        "mixed-frequency" if "Mixed" in name else "isotropic", n_periods=90, noise=(0.5, 0.5)
    )
    periods = [3] if "Mixed" in name else []
    return [draw.X, *([] if "PCA" in name else [draw.y + 98]), *periods], [draw.X, *periods]


@pytest.mark.slow
@pytest.mark.parametrize("name", compat.__all__)
def test_same_arguments_attributes_and_shapes(name):
    ours, peer = (getattr(module, name)(2) for module in (compat, ptfa))
    for method in ("fit", "fitted", "predict"):
        mine, theirs = (inspect.signature(getattr(m, method)).parameters for m in (ours, peer))
        assert list(mine) == list(theirs)
    given, new = arguments(name)
    ours.fit(*given)
    peer.fit(*arguments(name)[0], max_iter=30, rng=np.random.default_rng(0))
    differs = {"r2_array", "Omega"} if "Dynamic" in name else {"r2_array"}  # as documented
    for attribute in {key for key, value in vars(peer).items() if value is not None} - differs:
        assert np.shape(getattr(ours, attribute)) == np.shape(getattr(peer, attribute)), attribute
    for mine, theirs in (  # the peer's ProbabilisticPCA cannot predict
        (ours.fitted(True), peer.fitted(True)),
        (
            ours.predict(*new, True),
            peer.fitted(True) if "PCA" in name else peer.predict(*new, True),
        ),
    ):
        assert [np.shape(part) for part in mine] == [np.shape(part) for part in theirs]
    assert np.corrcoef(ours.fitted().ravel(), peer.fitted().ravel())[0, 1] > 0.95


def test_the_static_fit_is_the_peers_at_convergence():
    given, _ = arguments("static")
    ours, peer = compat.ProbabilisticTFA(2), ptfa.ProbabilisticTFA(2)
    ours.fit(*given)
    peer.fit(*given, r2_stop=False, tolerance=1e-12, max_iter=5000, rng=np.random.default_rng(0))
    assert_allclose(ours.fitted(), peer.fitted(), atol=1e-4)


def test_gappy_inputs_are_not_changed():
    draw = simulate("missing")
    X, model = draw.X.copy(), compat.ProbabilisticTFA(2)
    model.fit(X, draw.y[:, 0])
    assert np.isfinite(model.predict(X)).all()
    assert_array_equal(X, draw.X)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", compat.__all__)
def test_what_the_peer_leaves_unset_is_none(name):
    ours, peer = (getattr(module, name)(2) for module in (compat, ptfa))
    assert {key: getattr(ours, key) for key in vars(peer)} == vars(peer)
    with pytest.raises(InputError, match="Call fit"):
        ours.fitted()
    ours.fit(*arguments(name)[0], max_iter=5)
    ours.fit(*arguments(name)[0], max_iter=5, track_r2=False)
    assert ours.r2_array is None and (ours.sigma2 is None) == ("PCA" not in name)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", compat.__all__)
def test_unstandardised_fits_still_describe_the_data(name):
    ours, peer = (getattr(module, name)(2) for module in (compat, ptfa))
    ours.fit(*arguments(name)[0], standardize=False, max_iter=5)
    peer.fit(*arguments(name)[0], standardize=False, max_iter=5, rng=np.random.default_rng(0))
    for attribute in {"X_mean", "X_std", "Y_mean", "Y_std"} & set(vars(peer)):
        assert_allclose(getattr(ours, attribute), getattr(peer, attribute), err_msg=attribute)
    actual = arguments(name)[0]["PCA" not in name]
    assert_allclose(ours.r2_array[-1], r2_score(actual, ours.fitted(), multioutput="raw_values"))


SIZES, NOISE = (60, 4, 2, 2), (0.5, 0.8)
DESIGNS = [
    ("simple", (*SIZES, *NOISE)),
    ("system", (*SIZES, 0.5 ** np.arange(4), [2, 0.3])),
    ("generalerrors", (*SIZES, *np.hsplit(np.random.default_rng(0).standard_t(5, (60, 6)), [4]))),
    ("missingatrandom", (*SIZES, *NOISE, 0.13)),
    ("missingatrandom", (*SIZES, *NOISE, 0.07, 0.29)),
    ("mixedfrequency", (60, 20, 3, *SIZES[1:], *NOISE)),
    ("mixedfrequency", (59, 20, 3, *SIZES[1:], *NOISE)),
    ("stochasticvolatility", (*SIZES, 0.4, 0.7, 0.8, 0.6)),
    ("dynamicfactors", (*SIZES, *NOISE, np.array([[0.5, 0.3], [0, 0.2]]), np.array([1.0, 2]))),
]


def defaults(function):
    return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]


@pytest.mark.parametrize(("design", "given"), DESIGNS, ids=[design for design, _ in DESIGNS])
def test_generated_data_is_the_peers_and_can_be_fitted(design, given):
    ours, peer = (getattr(m.generation, f"generate_data_{design}") for m in (compat, ptfa))
    assert defaults(ours) == defaults(peer)
    data = ours(*given, rng=7)  # the authors' notebook passes a seed
    for mine, theirs in zip(data, peer(*given, rng=np.random.default_rng(7)), strict=True):
        assert_allclose(np.ma.getdata(mine), np.ma.getdata(theirs), atol=1e-12)
        assert_array_equal(np.ma.getmask(mine), np.ma.getmask(theirs))

    X, Y = ((values - values.mean(axis=0)) / values.std(axis=0) for values in data[:2])
    model, periods = compat.ProbabilisticTFA(2), []
    if design == "mixedfrequency":
        model, periods = compat.ProbabilisticTFA_MixedFrequency(2), [3]
    model.fit(X, Y, *periods)
    assert r2_score(Y, model.fitted()) > 0.2


def test_every_generator_is_there():
    names = {name for name in vars(ptfa.generation) if name.startswith("generate")}
    assert names == set(compat.generation.__all__)
