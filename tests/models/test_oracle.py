"""Random combinations of options and gaps, each checked against the dense oracle."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle, ewma, floored_ewma, own_spread
from sklearn.base import clone

from targetfactor import PTFA, simulate
from targetfactor.core.parts.student_t import StudentPredictors, StudentTargets
from targetfactor.models.analysis.influence import cell_influence
from targetfactor.models.ptfa import fitted_model

pytestmark = pytest.mark.filterwarnings("ignore")


def close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-8, atol=1e-8)


N_PLAIN = 50  # cases with the paper's options alone


def beyond_the_paper(options, p, q, pick):
    """Further options, and the changes that keep clear of the combinations that are refused."""
    k, more = options["n_components"], {"noise": pick("isotropic", "diagonal", "full")}
    more |= {"drift": pick(None, 0.02, "auto"), "factor_volatility": pick(None, None, 0.85)}
    if more["noise"] == "full":
        more |= {"target_weight": None, "target_df": options["target_df"] if q == 1 else None}
    else:
        more |= {"noise_lags": pick(0, 1, 1), "predictor_df": pick(None, None, 5)}
    if more["noise"] == "isotropic":
        more["relevance"] = pick(None, 2)
    if pick(False, False, True):
        more |= {"sparsity": "auto", "shrinkage": None, "prior_cov": None}
    if pick(False, False, True):
        blocks = (np.arange(p + q)[:, None] % 3 == np.arange(k)) | (np.arange(k) == 0)
        more |= {"blocks": blocks, "prior_cov": None}
    return more


def draw_case(seed, many_factors=None):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    k, q, p = pick(1, 2, 3), pick(1, 2, 4), pick(6, 9)
    if many_factors:
        k, p = many_factors, 2 * many_factors
    scheme = pick(None, None, "mean", "sum", "growth", (0.5, 0.0, 0.2, 0.3))
    counts = [1] * 48 if scheme is None else pick([3] * 16, [2, 4, 3, 3] * 4)
    n, T = len(counts) * 3 // 4, 36
    root = np.tril(rng.normal(size=(k, k))) * 0.3 + np.eye(k)
    slow = pick(None, None, {0: (3, "growth"), 1: (3, "growth"), 4: (2, "mean")})
    options = {
        "n_components": k,
        "factor_lags": pick(0, 1, 2),
        "aggregation": scheme,
        "predictor_aggregation": slow,
        "volatility": pick(None, None, 0.9, (0.8, 0.95)),
        "noise": pick("isotropic", "diagonal"),
        "prior_cov": pick(None, root @ root.T),
        "target_weight": pick(None, None, None, 2.0),
        "shrinkage": pick(None, None, 3.0),
        "solver": pick("auto", "auto", "em"),
        "max_iter": pick(4, 12),
        "target_df": pick(None, None, 4),
    }
    if seed >= N_PLAIN:
        options |= beyond_the_paper(options, p, q, pick)
    draw = simulate(
        "dynamic",
        n_periods=48,
        n_predictors=p,
        n_targets=q,
        missing=pick((0, 0), (0.2, 0.2)),
        seed=seed,
    )
    X, Y = draw.X * 3 + 10, draw.y[np.cumsum(counts) - 1] / 50 - 1
    if pick(False, True):
        X[[5, 40]], X[-2:, :3] = np.nan, np.nan
    for column, (length, _) in (slow or {}).items():
        X[np.arange(48) % length != length - 1, column] = np.nan
    C = pick(None, rng.normal(2, 3, (len(Y), 2)))

    def part(rows):
        return {
            "periods": None if scheme is None else counts[rows],
            "controls": None if C is None else C[rows],
        }

    with own_spread():  # The oracle knows the model's own covariance, not the held-out errors'.
        model = PTFA(**options).fit(X[:T], Y[:n], **part(slice(n)))
    effect = np.zeros_like(Y) if C is None else (C - C[:n].mean(axis=0)) @ model.control_coef_.T
    return SimpleNamespace(
        model=model,
        X=X,
        Y=Y,
        T=T,
        n=n,
        counts=counts,
        effect=effect,
        slow=slow,
        old=part(slice(n)),
        new=part(slice(n, None)),
    )


@pytest.fixture(params=range(150), scope="module")
def case(request):
    return draw_case(request.param)


def with_weights_of(oracle, parts):
    """A fit that was cut short has weights of its own. Other tests check how it got them."""
    for table, kind in zip(oracle.weights, (StudentPredictors, StudentTargets), strict=True):
        if part := parts.find(kind):
            table[: len(part.weights)] = part.weights
    return oracle


def oracle_for(case, X, Y):
    """For the training rows and any later ones, whose weights and shocks come from their past."""
    model, n, training = case.model, len(Y), (case.X[: case.T], case.Y[: case.n])
    oracle = Oracle(model, X, Y, case.counts[:n], case.effect[:n], case.slow, training)
    fitted = fitted_model(model)
    if n > case.n and fitted.history:
        # The product's own answer starts the search, which ends at once only if that is right.
        guess = fitted.infer(fitted.align(X[case.T :], Y[case.n :], **case.new)).model
        with_weights_of(oracle, guess)
        if model.factor_volatility:
            oracle.shock_scale[case.T :] = guess.shock_scale()[case.T :]
    with_weights_of(oracle, fitted.model).condition()
    return oracle.adapt(case.T, case.n) if n > case.n else oracle


@pytest.mark.slow
def test_fit_matches_the_oracle(case):
    model, oracle = case.model, oracle_for(case, case.X[: case.T], case.Y[: case.n])
    close(model.log_likelihood_, oracle.log_likelihood())
    mean, cov = oracle.factors()
    close(model.factors_, mean)
    close(model.factor_cov_, cov)
    close(model.fitted_values_, oracle.targets(part="common")[0])
    close(np.r_[model.x_mean_, model.x_scale_], np.r_[oracle.x_mean, oracle.x_scale])
    if model.volatility is None and model.factor_volatility is None:
        assert np.diff(model.log_likelihood_path_).min(initial=0) > -1e-8
    if model.drift:  # the first periods may reach before the sample
        mean, cov = oracle.targets(part="drift")
        close(model.drift_[2:], mean[2:])
        close(model.drift_std_[2:] ** 2, np.einsum("tjj->tj", cov)[2:])
    if model.blocks is not None:
        assert not np.r_[model.x_loadings_, model.y_loadings_][~model.blocks].any()
    has_paths = model.volatility or model.factor_volatility or model.target_df or model.predictor_df
    if has_paths and not model.sparsity:  # under sparsity a step has seen uncertain loadings
        check_the_paths_after_an_em_step(case)


@pytest.mark.slow
def test_new_rows_match_the_oracle(case):
    model, T, n = case.model, case.T, case.n
    blind = case.Y.copy()
    blind[n:] = np.nan
    oracle = oracle_for(case, case.X, blind)
    mean, cov = model.predict(case.X[T:], return_cov=True, **case.new)
    expected = oracle.targets(filtered=True)
    close(mean, expected[0][n:])
    close(cov, expected[1][n:])
    close(model.transform(case.X[T:], periods=case.new["periods"]), oracle.factors(True)[0][T:])

    oracle = oracle_for(case, case.X, case.Y)
    for method, filtered in ((model.smooth, False), (model.filter, True)):
        found = method(case.X[T:], case.Y[n:], **case.new)
        mean, cov = oracle.factors(filtered)
        close(found.factors, mean[T:])
        close(found.factor_cov, cov[T:])
        close(found.fitted, oracle.targets(filtered, "common")[0][n:])
        close(found.predictors, oracle.predictors(filtered)[T:])
        mean, cov = oracle.targets(filtered)
        close(found.targets, mean[n:])
        close(found.target_cov, cov[n:])
    # Only a model whose rows are linked in time counts the earlier ones too.
    earlier = 0.0 if fitted_model(model).history else model.log_likelihood_
    close(earlier + found.log_likelihood, oracle.log_likelihood())


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "k"), [(1, 5), (3, 8), (61, 9), (66, 6)])
def test_more_factors_than_a_tile_has_rows_match_the_oracle(seed, k):
    case = draw_case(seed, many_factors=k)
    test_fit_matches_the_oracle(case)
    test_new_rows_match_the_oracle(case)


@pytest.mark.slow
def test_conditional_forecasts_match_the_oracle(case):
    model, T, n = case.model, case.T, case.n
    X, Y = case.X.copy(), case.Y.copy()
    X[T + 6 :], X[T:, 1::2], Y[n + 1 :] = np.nan, np.nan, np.nan
    found = model.forecast(12, X[T : T + 6], Y[n : n + 1], **case.new)
    oracle = oracle_for(case, X, Y)
    mean, cov = oracle.targets()
    close(found.targets, mean[n:])
    close(found.target_cov, cov[n:])
    close(found.factor_cov, oracle.factors()[1][T:])


def test_each_cells_influence_matches_the_oracle(case):
    X, Y, fitted = case.X[: case.T], case.Y[: case.n], fitted_model(case.model)
    inference = fitted.infer(fitted.history or fitted.align(X, Y, **case.old))
    oracle, nudge = oracle_for(case, X, Y), np.random.default_rng(0).normal(size=(case.T, 13))
    cells, seen = oracle.cells, oracle.seen
    places = cells.when[seen], (cells.side * oracle.p + cells.column)[seen]
    period = int(np.isnan(Y[2:, 0]).argmax()) + 2  # one without a value, if there is any
    part = "all" if case.model.noise_lags or case.model.noise == "full" else "common"
    part = "common" if case.model.noise == "full" and oracle.q == 1 else part

    before = oracle.targets(part=part)[0][period, 0]
    oracle.surprise += nudge[places] / np.r_[oracle.x_scale, oracle.y_scale][places[1]]
    after = oracle.condition().targets(part=part)[0][period, 0]
    close(cell_influence(inference, period, 0)[places] @ nudge[places], after - before)


def check_the_paths_after_an_em_step(case):
    model, X, Y = case.model, case.X[: case.T], case.Y[: case.n]
    before, after = (
        clone(model).set_params(solver="em", tol=0, max_iter=steps).fit(X, Y, **case.old)
        for steps in (2, 3)
    )
    controls = case.old["controls"]
    effect = 0.0 if controls is None else (controls - controls.mean(0)) @ before.control_coef_.T
    oracle = Oracle(before, X, Y, case.counts[: case.n], effect, case.slow)
    with_weights_of(oracle, fitted_model(before).model).condition()
    close(before.log_likelihood_, oracle.log_likelihood())
    for side, kind in enumerate((StudentPredictors, StudentTargets)):
        if part := fitted_model(after).model.find(kind):
            close(part.weights, oracle.expected_weights(side))
    if before.factor_volatility:
        path = floored_ewma(oracle.squared_shocks(), before.factor_volatility)
        close(after.factor_volatility_, path / path.mean())
    for side, variances in enumerate((after.x_noise_variance_, after.y_noise_variance_)):
        if before.volatility is not None and before.noise != "full":
            path, variances = oracle.volatility_path(side), variances.reshape(len(variances), -1)
            close(variances[:, 0] / variances[0, 0], path / path[0])
            if before.noise == "isotropic" and before.target_weight is None:
                close(variances[:, 0], path * oracle.noise[side][0, 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"target_df": 4},
        {"target_df": 6, "factor_lags": 1, "noise": "diagonal"},
        {"predictor_df": 5, "noise_lags": 1},
        {"volatility": (0.8, 0.95)},
        {"volatility": (0.95, 0.9), "target_df": 5, "factor_lags": 1},
    ],
    ids=str,
)
def test_a_converged_fit_has_the_paths_that_the_oracle_finds_from_scratch(options):
    draw = simulate("volatile", n_periods=50, n_predictors=5, missing=(0.1, 0.1), seed=1)
    model = PTFA(1, tol=1e-14, **options).fit(draw.X, draw.y)
    oracle = Oracle(model, draw.X, draw.y)
    if model.volatility:
        oracle.noise = [np.ones_like(table) for table in oracle.noise]
    for _ in range(60):
        oracle.condition()
        if model.volatility:
            paths = [oracle.volatility_path(side)[:, None] for side in (0, 1)]
        oracle.weights = [
            oracle.expected_weights(side) if df else oracle.weights[side]
            for side, df in enumerate(oracle.df)
        ]
        if model.volatility:
            oracle.noise = [
                path * table[0] for path, table in zip(paths, oracle.noise, strict=True)
            ]
    assert_allclose(model.log_likelihood_, oracle.condition().log_likelihood(), atol=1e-5)
    assert_allclose(model.factors_, oracle.factors()[0], atol=1e-5)


def test_the_cells_of_an_event_are_weighed_as_the_oracle_does_from_scratch():
    draw = simulate("dynamic", n_periods=40, n_predictors=8, n_targets=1, seed=3)
    X, Y, T = draw.X, draw.y, 34
    X[36] += [-30, -12, -45, 0, -20, 1, -9, 300]
    model = PTFA(2, factor_lags=1, predictor_df=4, factor_volatility=0.9).fit(X[:T], Y[:T])
    oracle = Oracle(model, X, Y, training=(X[:T], Y[:T]))
    with_weights_of(oracle, fitted_model(model).model).condition().adapt(T, T)
    assert_allclose(model.filter(X[T:], Y[T:]).factors, oracle.factors(True)[0][T:], atol=1e-7)


@pytest.mark.slow
def test_update_rolls_the_volatility_on_as_the_oracle_does():
    draw = simulate("volatile", n_periods=60, n_predictors=5, missing=(0.1, 0.1), seed=2)
    X, Y, T = np.r_[draw.X, np.full((1, 5), np.nan)], np.r_[draw.y, np.full((1, 3), np.nan)], 45
    model = PTFA(2, factor_lags=1, volatility=(0.7, 0.9)).fit(X[:T], Y[:T])
    oracle = Oracle(model, X, Y, training=(X[:T], Y[:T]))
    for _ in range(40):
        for side, table in enumerate(oracle.noise):
            squares = np.ma.masked_invalid(oracle.relative_noise(side, filtered=True)[T:])
            latest = table[T - 1, 0] / table[0, 0]
            path = ewma(squares.mean(axis=1).filled(np.nan), oracle.decay(side), latest)
            table[T:] = path[:, None] * table[0]
        oracle.condition()
    model.update(X[T:-1], Y[T:-1])
    close(model.smooth().factors, oracle.factors()[0][:-1])
    close(model.forecast(1).target_cov, oracle.targets()[1][-1:])
