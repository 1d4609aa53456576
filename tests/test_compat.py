"""The compatibility classes, against the `ptfa` package as a black box."""

import inspect

import numpy as np
import ptfa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from targetfactor import compat, simulate


def arguments(name):
    draw = simulate(
        "mixed-frequency" if "Mixed" in name else "isotropic", n_periods=90, noise=(0.5, 0.5)
    )
    periods = [3] if "Mixed" in name else []
    return [draw.X, *([] if "PCA" in name else [draw.y + 98]), *periods], [draw.X, *periods]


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
