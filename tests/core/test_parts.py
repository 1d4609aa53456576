"""A part that the library has never seen works with the loop, the accelerator and the rotation."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from targetfactor import PTFA, simulate
from targetfactor.core.part import Modifier
from targetfactor.models.fitted import estimate
from targetfactor.models.ptfa import fitted_model


def refit_with(part, model, X, y):
    fitted = fitted_model(model.fit(X, y))
    plan = replace(fitted.plan, model=fitted.plan.model._replace(modifiers=(part,)))
    return estimate(plan, fitted.schema, fitted.history or fitted.align(X, y))


@dataclass(frozen=True)
class Distrust(Modifier):
    """Predictors' cells count for next to nothing where the mask is true."""

    mask: np.ndarray

    def cell_weights(self, batch):
        return None if batch.is_target else np.where(self.mask, 1e-12, 1.0)


def test_weights_on_predictors_need_no_change_to_the_core():
    draw = simulate(n_periods=150)
    mask = np.random.default_rng(0).random(draw.X.shape) < 0.01
    model = PTFA(2, standardize="none", tol=1e-12)
    wild, calm = (
        refit_with(Distrust(mask), model, np.where(mask, value, draw.X), draw.y) for value in (8, 0)
    )
    assert len(wild.training.path) > 1  # it did not get the closed form by default
    assert_allclose(wild.model.loadings.matrix, calm.model.loadings.matrix, atol=1e-4)


@dataclass(frozen=True)
class KeepApart(Modifier):
    """Lets the first factor mix with no other, and records each change of basis."""

    bases: list

    def rotation_groups(self):
        return np.array([0, 1, 1])

    def rebased(self, basis, inverse):
        self.bases.append(basis)
        return self


@pytest.mark.parametrize("lags", [0, 1])
def test_every_rotation_is_one_that_the_parts_allow(lags):
    draw = simulate("dynamic", n_periods=400, n_factors=3, n_targets=1, missing=(0.1, 0))
    model, part = PTFA(3, factor_lags=lags, tol=1e-10), KeepApart([])
    fitted = refit_with(part, model, draw.X, draw.y)
    bases = np.array(part.bases)
    assert not bases[:, 0, 1:].any() and not bases[:, 1:, 0].any() and bases[:, 2, 1].any()
    assert fitted.training.log_likelihood == pytest.approx(model.log_likelihood_, abs=1e-3)
    assert fitted.model.loadings.of_targets[0, 2] == pytest.approx(0, abs=1e-12)
