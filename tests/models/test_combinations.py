"""What is refused of the options beyond the paper, and that their fits are maxima."""

import numpy as np
import pytest
from oracle import Oracle

from targetfactor import PTFA, InputError, simulate

BLOCKS = np.c_[[1] * 13, [1, 0] * 6 + [1]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relevance": 2, "noise": "diagonal"}, "relevance cannot be combined"),
        ({"relevance": 2, "noise": "full"}, "relevance cannot be combined"),
        ({"noise_lags": 1, "noise": "full"}, "noise_lags cannot be combined"),
        ({"predictor_df": 4, "noise": "full"}, "predictor_df cannot be combined"),
        ({"target_df": 4, "noise": "full"}, "target_df with several targets cannot"),
        ({"target_weight": 4, "noise": "full"}, "target_weight cannot be combined"),
        ({"sparsity": "auto", "shrinkage": 1}, "sparsity cannot be combined with shrinkage"),
        ({"sparsity": "auto", "prior_cov": np.eye(2)}, "cannot be combined with prior_cov"),
        ({"blocks": BLOCKS[:, ::-1], "prior_cov": [[1, 0.5], [0.5, 1]]}, "fill in the zeros"),
        ({"relevance": -1}, "relevance must be"),
        ({"relevance": True}, "relevance must be"),
        ({"drift": "yes"}, "drift .* must be"),
        ({"drift": -0.1}, "drift .* must be"),
        ({"noise_lags": 2}, "noise_lags must be"),
        ({"predictor_df": 2}, "predictor_df must be"),
        ({"factor_volatility": 1}, "factor_volatility .* must be"),
        ({"sparsity": 0.5}, "sparsity must be"),
        ({"n_init": 0}, "n_init must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_give_the_reason(options, message):
    draw = simulate()
    with pytest.raises(InputError, match=message):
        PTFA(2, **options).fit(draw.X, draw.y)


def test_the_parts_that_are_not_linear_in_the_series_have_limits():
    values = np.random.default_rng(0).normal(size=(20, 1001))
    with pytest.raises(InputError, match="at most 1,000 series"):
        PTFA(2, noise="full").fit(values[:, 1:], values[:, 0])
    with pytest.raises(InputError, match="at most 40 targets and slow predictors"):
        PTFA(2, noise_lags=1).fit(values[:, :5], values[:, 5:46])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"noise_lags": 1, "aggregation": "growth"},
        {"noise_lags": 1, "blocks": np.c_[[1] * 7, [1, 1, 1, 0, 0, 0, 1]]},
        {"noise_lags": 1, "drift": "auto", "aggregation": "mean"},
        {"drift": 0.02},
    ],
    ids="-".join,
)
def test_the_oracles_likelihood_is_flat_at_the_fit(options):
    """An M-step that is slightly wrong still climbs, but stops short."""
    shape = {"n_periods": 90, "n_predictors": 6, "n_targets": 1}
    draw = simulate("dynamic", noise=(0.5, 0.7), missing=(0.2, 0), seed=3, **shape)
    length, rng = 3 if "aggregation" in options else 1, np.random.default_rng(0)
    walk = 0.3 * rng.normal(size=(90, 1)).cumsum(axis=0) if "drift" in options else 0.0
    y = (draw.y + walk).reshape(-1, length, 1).mean(axis=1)
    model = PTFA(2, factor_lags=1, tol=1e-12, **options)
    model.fit(draw.X, y, periods=length if length > 1 else None)

    def likelihood(name, factor):
        kept = vars(model).copy()
        setattr(model, name, getattr(model, name) * factor)
        if model.drift == 0.02:
            model.drift_variance_ = np.array([0.02 * model.y_noise_variance_])
        found = Oracle(model, draw.X, y, [length] * len(y)).log_likelihood()
        vars(model).update(kept)
        return found

    names = ["x_loadings_", "y_loadings_", "x_noise_variance_", "y_noise_variance_", "transition_"]
    for name in [*names, "noise_ar_", *(["drift_variance_"] if model.drift else [])]:
        nudge = 1e-4 * rng.normal(size=np.shape(getattr(model, name)))
        slope = (likelihood(name, 1 + nudge) - likelihood(name, 1 - nudge)) / 2e-4
        assert abs(slope) < 2e-3, name
