"""A user's script, which mypy checks and nothing runs.

An ignore that is not needed is an error, so mypy must find each mistake that is marked here.
"""

from typing import assert_type

import targetfactor as tf

panel = assert_type(tf.read("us-macro"), tf.Panel)
assert_type(tf.forecast(panel, "unemp", horizons=[1, 4]).warnings, tuple[str, ...])
assert_type(tf.run("outlook.toml").failures, dict[str, str])
assert_type(tf.load("model.npz"), tf.PTFA)

tf.forcast(panel, "unemp")  # type: ignore[attr-defined]
tf.forecast(panel, "unemp", horizon=4)  # type: ignore[call-arg]
tf.forecast(panel, "unemp", level="high")  # type: ignore[arg-type]
tf.nowcast(panel, "unemp").drows()  # type: ignore[attr-defined]
