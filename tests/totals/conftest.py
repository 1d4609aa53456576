import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def prices():
    """Fifteen years of levels that add up in two ways.

    total = a + b - c = u + v, and a = a1 + a2. `loose` is total with a wandering discrepancy, and
    c takes both signs.
    """
    rng, n = np.random.default_rng(0), 180
    common, *shocks = rng.normal(size=(7, n))
    a1, a2, b = (
        start * np.exp(np.cumsum(0.002 + size * (own + 0.5 * common)))
        for start, size, own in zip((60, 40, 80), (0.01, 0.004, 0.006), shocks, strict=False)
    )
    c, total = 0.5 * shocks[3], a1 + a2 + b - 0.5 * shocks[3]
    u = total * (0.3 + 0.001 * shocks[4].cumsum())
    columns = {"total": total, "a": a1 + a2, "a1": a1, "a2": a2, "b": b, "c": c}
    columns |= {"u": u, "v": total - u, "loose": total + 0.05 * shocks[5].cumsum(), "x": common}
    return pd.DataFrame(columns, pd.period_range("2005-01", periods=n, freq="M"))


@pytest.fixture(scope="session")
def economy():
    """Monthly indicators to 2024-12, and quarterly accounts in which gdp = spending - imports.

    `sales` and `customs` are those two parts in each month, with a little noise.
    """
    rng, n = np.random.default_rng(1), 240
    months, (cycle, *shocks) = (
        pd.period_range("2005-01", periods=n, freq="M"),
        rng.normal(size=(8, n)),
    )
    spending = 500 * np.exp(np.cumsum(0.002 + 0.002 * (cycle + shocks[0])))
    imports = 100 * np.exp(np.cumsum(0.002 + 0.005 * cycle + 0.02 * shocks[1]))
    monthly = pd.DataFrame(
        {
            "sales": spending * (1 + 0.0003 * shocks[2]),
            "customs": imports * (1 + 0.002 * shocks[3]),
            **{f"survey{j}": cycle + shocks[4 + j] for j in range(3)},
        },
        months,
    )
    parts = pd.DataFrame({"spending": spending, "imports": imports}, months)
    accounts = parts.groupby(months.asfreq("Q")).mean()
    return monthly, accounts.assign(gdp=accounts["spending"] - accounts["imports"])
