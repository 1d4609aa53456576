"""The numerical core, which takes and returns arrays only.

T periods, k factors, l lags, p predictors, q targets, c controls. On standardised data,

    f_t = A_1 f_{t-1} + ... + A_l f_{t-l} + v_t,     v_t ~ N(0, I),   f_0 ~ N(mu, I)
    z_ij = L_j g_i + B_j c_i + e_ij,                 g_i = sum_s w_is f_{end_i - s}
    Var(e_ij) = variance_j * period_scale(end_i) * |w_i|^2 / cell_weight_ij

The first line belongs to the dynamics, the second to the loadings, and the third to the noise and
its modifiers. Those are the parts of a `Model`.

L stacks the paper's P over Q. A prior covariance V_F other than I only changes the factors'
basis, so the core works with I and the estimator converts at its edge.
"""
