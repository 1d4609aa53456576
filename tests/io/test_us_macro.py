"""The source `us-macro`, against the table that it was taken from."""

import numpy as np
from statsmodels.datasets import macrodata

import targetfactor as tf


def test_its_values_are_those_of_statsmodels():
    theirs = macrodata.load_pandas().data.drop(columns=["year", "quarter"])
    theirs.loc[0, ["infl", "realint"]] = np.nan
    ours = tf.read("us-macro").to_frame(raw=True)
    assert list(ours) == list(theirs)
    assert str(ours.index[0]) == "1959Q1"
    np.testing.assert_array_equal(ours, theirs)


def test_its_fingerprint_is_the_one_that_earlier_runs_recorded():
    (record,) = tf.inspect("us-macro").inputs
    assert record["sha256"] == "8dfb52a536d3edea7b60f3409bb53a08aea423e4763e08ee89bfa2d804dc5f2e"
