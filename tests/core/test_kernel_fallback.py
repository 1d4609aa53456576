"""The kernels give the same numbers on a numba that has lost the private features they use."""

import json
import os
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose

FIT = """
import targetfactor as tf
from targetfactor.core.smoothing import primitives

draw = tf.simulate("dynamic", n_periods=90, missing=(0.1, 0))
model = tf.PTFA(3, factor_lags=2, aggregation="growth", tol=1e9)
model.fit(draw.X, draw.y[2::3], periods=3)
numbers = [model.log_likelihood_, *model.filter().factors.ravel().tolist()]
"""
LATER_NUMBAS = {
    "no _nrt": "from numba.core import cpu; del cpu._options_mixin._nrt",
    "no vector lanes": "from llvmlite import ir; del ir.IRBuilder.insert_element",
}


@pytest.mark.slow
@pytest.mark.parametrize("loss", LATER_NUMBAS)
def test_plain_loops_take_over(loss, tmp_path):
    report = "import json; print(json.dumps([primitives.USES_VECTORS, numbers]))"
    done = subprocess.run(
        [sys.executable, "-c", "\n".join([LATER_NUMBAS[loss], FIT, report])],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("three times slower") == 1
    uses_vectors, numbers = json.loads(done.stdout)
    exec(FIT, here := {})
    assert here["primitives"].USES_VECTORS and not uses_vectors
    assert_allclose(numbers, here["numbers"], atol=1e-9)
