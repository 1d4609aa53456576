"""Numbers such as -999 that stand for a missing value."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from targetfactor import DataWarning, forecast, nowcast, read

pytestmark = pytest.mark.filterwarnings("error::targetfactor.DataWarning")
MONTHS = pd.period_range("2005-01", periods=120, freq="M", name="date")
NOISE = np.random.default_rng(0).normal(size=120).round(2)
SERIES = {"returns": 8 * NOISE, "rate": 5 + NOISE, "level": 100 * 1.04 ** np.arange(120)}


@pytest.fixture(params=["file", "table", "long table", "float32"])
def values_read(request, tmp_path):
    def values(column, **options):
        data = pd.DataFrame({"y": column}, MONTHS)
        if request.param == "file":
            data.to_csv(tmp_path / "data.csv")
            data = tmp_path / "data.csv"
        elif request.param == "long table":
            data = data.reset_index().melt("date")
        elif request.param == "float32":
            data = data.astype("float32")
        return read(data, **options).to_frame(raw=True)["y"].reindex(MONTHS)

    return values


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize(
    ("mark", "rows"), [(-999, [-3, -2, -1]), (-99.99, range(80)), (-99, [50]), (999_999, [0, 7])]
)
def test_a_far_mark_is_missing_wherever_it_stands(values_read, kind, mark, rows):
    column = SERIES[kind].copy()
    column[rows] = mark
    with pytest.warns(DataWarning, match=f"took {mark} to mark a missing value in y"):
        assert_array_equal(values_read(column).isna(), column == mark)


@pytest.mark.parametrize(
    "column",
    [
        np.r_[60 * NOISE[1:], -99],
        np.arange(20.0, -100, -1),
        np.r_[5 * NOISE[3:], -60, -99.9, -90],
        np.r_[[899.0] * 119, 999],
        np.r_[700 * NOISE[1:], -999],
    ],
    ids=["balance", "decline", "collapse", "price", "flows"],
)
def test_a_true_value_stays(values_read, column):
    assert values_read(column).notna().all()


def test_the_user_may_keep_the_marks(values_read):
    column = np.r_[NOISE[2:], -999, -99]
    assert values_read(column, missing=["only", "-999"]).tolist()[-1] == -99


def test_marks_between_quarters_leave_a_quarterly_series():
    frame = pd.DataFrame({"gdp": np.where(MONTHS.month % 3, -999, NOISE)}, MONTHS)
    with pytest.warns(DataWarning, match="-999"):
        assert read(frame).to_frame().index.freqstr == "Q-DEC"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "job", "target", "table"),
    [
        ("tail", forecast, "y", "forecasts"),
        ("head", forecast, "ret", "forecasts"),
        ("edge", nowcast, "gdp", "nowcast"),
    ],
)
def test_a_job_answers_as_if_the_marked_cells_were_empty(tmp_path, name, job, target, table):
    marked, empty = Path(__file__).parent / f"fixtures/sentinel-{name}.csv", tmp_path / "empty.csv"
    text, n_marks = re.subn(r"-999\.0|-99\.99", "", marked.read_text())
    empty.write_text(text)
    with pytest.warns(DataWarning):
        found, expected = (job(path, target).tables[table] for path in (marked, empty))
    assert n_marks >= 3 and found["mean"].abs().max() < 2
    pd.testing.assert_frame_equal(found, expected)
