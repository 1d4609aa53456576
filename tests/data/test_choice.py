"""Transformations that are chosen from the values, patterns of names, and the specification."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller

from targetfactor import InputError, forecast, index, inspect, read
from targetfactor.data.diagnostics import dickey_fuller

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def codes(data, transform="auto", **options):
    spec = inspect(data, transform=transform, **options).spec
    return dict(zip(spec["series"], spec["transformation"], strict=True))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_unit_root_statistic_is_statsmodels():
    x = np.random.default_rng(0).normal(size=(2000, 1)).cumsum(axis=0)
    expected = adfuller(x, maxlag=2, autolag=None)[0]
    assert dickey_fuller(x, 12).statistic[0] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("root", "drift", "code", "share"),
    [(0, 0, "1", 1), (0.8, 0, "1", 0.97), (1, 0, "2", 0.8), (1, 0.5, "2", 1)],
)
def test_stationary_series_are_left_alone_and_wandering_ones_are_not(root, drift, code, share):
    values = lfilter(
        [1], [1, -root], drift + np.random.default_rng(0).normal(size=(200, 100)), axis=0
    )
    frame = pd.DataFrame(
        values - values.mean(axis=0), pd.period_range("2000", periods=200, freq="M")
    )
    found = inspect(frame, transform="auto").spec
    assert (found["transformation"] == code).mean() >= share and set(found["seasonal"]) == {""}


def test_logs_need_steady_proportional_changes(raw):
    raw["reserves"] = raw["price"] * np.where(raw.index.year > 2008, 18, 1)
    raw["slump"] = 1.0 * (raw.index.year > 2010)
    raw["typo"] = raw["rate"].mask(raw.index == "2010-05", 500)
    expected = {"price": "5", "rate": "2", "sales": "5", "a": "1", "reserves": "5", "slump": "1"}
    assert (expected | {"typo": "2"}).items() <= codes(raw).items()


def test_answers_stay_levels_unless_the_choice_is_made_the_series_own(raw):
    assert_frame_equal(inspect(raw).panel, inspect(raw, raw=True).panel)
    level, own = (forecast(raw, "price", transform=t).forecasts.iloc[0] for t in (None, "auto"))
    assert (level["units"], own["units"]) == ("level", "log change")
    assert own["mean"] == pytest.approx(np.log(level["mean"] / raw["price"].iloc[-1]))
    assert_allclose(read(raw, transform="auto").to_frame()["price"], np.log(raw["price"]).diff())


def test_a_code_of_one_keeps_a_predictor_as_it_is(raw):
    found = forecast(raw, "a", transform={"sales": 1}).coverage["transformation"]
    assert list(found[:3]) == ["5: log change (chosen)", "2: change (chosen)", "1: level"]


def test_patterns(raw):
    raw = raw.rename(columns={"a": "p*", "b": "p[1]"})
    found = codes(raw, {"price": 6, "*": 2, "s?les": "auto", "p*": 3, "p[*": 1})
    assert found == {"price": "6", "rate": "2", "sales": "5", "p*": "3", "p[1]": "1", "c": "2"}
    with pytest.raises(InputError, match=r"matches 'IP\*'"):
        read(raw, transform={"IP*": 5})


def test_the_written_specification_reads_back(raw, tmp_path):
    raw = raw.rename(columns={"c": "=c"})
    given = {"series": ["rate"], "lower": [-9.5], "label": ["Policy rate"], "units": ["Per cent"]}
    first = inspect(raw, transform="auto", spec=pd.DataFrame(given))
    first.save(tmp_path)
    again = inspect(raw, transform="auto", spec=tmp_path / "spec.csv")
    assert_frame_equal(again.spec, first.spec)
    assert again.warnings == () and list(first.spec["seasonal"][:3]) == ["", "", "yes"]
    assert inspect(raw).spec is None


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("lower", "low", "row 2: .*not a number"),
        ("upper", -20, "row 2: .*not below"),
        ("upper", "1,000", "row 2, column 3: .*thousands"),
    ],
)
def test_a_wrong_specification_names_its_row(raw, column, value, message):
    spec = pd.DataFrame({"series": ["rate"], "lower": [-9]} | {column: [value]})
    with pytest.raises(InputError, match=message):
        read(raw, spec=spec)


def test_an_index_of_raw_levels_is_that_of_their_changes(monthly):
    levels = 100 * np.exp(np.cumsum(0.01 + 0.002 * monthly))
    stated = index(levels, "y", transform={"*": 5}).index["y"]
    assert abs(index(levels, "y").index["y"].corr(stated)) > 0.999


def test_a_specification_as_people_type_it(raw):
    given = {"series": ["rate"], "min": ["\u221210,5"], "max": ["n/a"], "seasonal": ["NSA"]}
    found = inspect(raw, transform="auto", spec=pd.DataFrame(given))
    assert found.spec["lower"][1] == -10.5 and np.isnan(found.spec["upper"][1])
    assert any("takes yes or no" in note for note in found.warnings)
