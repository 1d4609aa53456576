"""`blocks=True` takes the model's blocks from the specification."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from targetfactor import PTFA, InputError, inspect, nowcast, track_record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

REAL = [1, 1, 1, 1, 0, 0, 0, 0, 1]
CODES = {"series": [*"abcdefgh", "gdp"], "transformation": [1] * 8 + [2]}
SPEC = pd.DataFrame(CODES | {"Block1-Global": 1, "Block2-Real": REAL})


@pytest.mark.slow
def test_each_block_has_a_factor_that_only_its_series_load_on(vintage, tmp_path):
    found = nowcast(vintage, "gdp", spec=SPEC, blocks=True)
    assert list(found.model.get_feature_names_out()) == ["Global", "Real"]
    assert_array_equal(found.model.x_loadings_[:, 1] != 0, REAL[:8])
    assert found.model.noise_ar_.all() and not found.warnings
    assert "a factor for each block: Global, Real" in str(found)

    found.model.save(tmp_path / "model")
    assert_array_equal(nowcast(vintage, model=tmp_path / "model").nowcast, found.nowcast)


@pytest.mark.slow
def test_blocks_may_be_named_in_one_column_as_inspect_writes_them(vintage):
    written = inspect(vintage, spec=SPEC, transform="auto").spec
    assert list(written["blocks"]) == ["Global; Real" if real else "Global" for real in REAL]
    means = [nowcast(vintage, "gdp", spec=s, blocks=True).nowcast["mean"] for s in (SPEC, written)]
    assert_allclose(*means)


def test_a_specification_may_have_nothing_but_blocks(vintage):
    found = nowcast(vintage, "gdp", spec=SPEC.drop(columns="transformation"), blocks=True)
    assert list(found.model.blocks["Real"]) == REAL


@pytest.mark.slow
def test_a_template_keeps_its_other_options_and_a_track_record_takes_blocks(vintage):
    options = {"spec": SPEC, "blocks": True, "model": PTFA(5, factor_lags=2)}
    found = nowcast(vintage, "gdp", **options)
    assert found.model.transition_.shape == (2, 2, 2) and not found.model.noise_ar_.any()
    record = track_record(vintage, "gdp", "2009-08", **options)
    plain = track_record(vintage, "gdp", "2009-08", **options | {"blocks": False, "factors": 2})
    assert record.failures.empty
    assert (record.nowcasts["mean"] - plain.nowcasts["mean"]).abs().min() > 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spec": pd.DataFrame(CODES)}, "needs a specification that has blocks"),
        ({"spec": SPEC.drop(columns="Block1-Global")}, "puts e, f, g, h in no block"),
        ({"spec": SPEC, "factors": 3}, "blocks makes 2 factors"),
        ({"blocks": SPEC}, "true or false"),
    ],
)
def test_bad_blocks_are_named(vintage, options, message):
    with pytest.raises(InputError, match=message):
        nowcast(vintage, "gdp", **{"blocks": True} | options)


def test_an_entry_that_is_neither_yes_nor_no_is_named(vintage):
    found = nowcast(vintage, "gdp", spec=SPEC.assign(**{"Block2-Real": ["x", *REAL[1:]]}))
    assert any("row 2: Block2-Real takes 1 or 0, so 'x'" in note for note in found.warnings)
