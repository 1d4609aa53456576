"""A series is found by the names that a user may know it by."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LONG = {"MILL": "Output of mills", "FLOUR": "Price of flour", "BREAD": "Sales of bread"}


@pytest.fixture
def frame():
    rng = np.random.default_rng(3)
    months = pd.period_range("2010-01", periods=90, freq="M", name="date")
    values = rng.normal(size=(90, 1)) + rng.normal(size=(90, 3)) / 2
    frame = pd.DataFrame(values.round(4), months, list(LONG))
    frame.iloc[-1, -1] = np.nan
    return frame


@pytest.fixture
def files(frame, tmp_path):
    """One with long names and short ones, and one with the long ones alone."""
    heading, *rows = frame.rename(columns=LONG).to_csv().splitlines()
    (both := tmp_path / "both.csv").write_text("\n".join([heading, ",MILL,FLOUR,BREAD", *rows]))
    (long := tmp_path / "long.csv").write_text("\n".join([heading, *rows]))
    return both, long


def test_a_specification_may_name_a_series_by_its_label(files):
    spec = pd.DataFrame({"series": [LONG["MILL"]], "transformation": [2]})
    both, long = (tf.read(path, spec=spec).to_frame() for path in files)
    assert_frame_equal(both.rename(columns=LONG), long)


def test_a_label_given_as_the_target_leads_to_the_name(files):
    with pytest.raises(tf.InputError, match="is the label of 'MILL'"):
        tf.forecast(files[0], LONG["MILL"])


def test_short_names_are_preferred(files):
    spec = pd.DataFrame({"series": ["MILL"], "label": [LONG["MILL"]], "transformation": [2]})
    assert tf.read(files[0], spec=spec).names == list(LONG)
    assert tf.forecast(files[0], "MILL", model="ar").forecasts["target"][0] == "MILL"


def test_a_stored_model_finds_its_long_names(files, tmp_path):
    both, long = files
    made = tf.nowcast(long, LONG["BREAD"], factors=1)
    made.model.save(tmp_path / "m")
    assert_frame_equal(tf.nowcast(both, model=tmp_path / "m").nowcast, made.nowcast)


def test_an_empty_column_may_be_named(frame, tmp_path):
    frame.assign(void=np.nan).to_csv(path := tmp_path / "data.csv")
    assert tf.read(path).names == list(LONG)
    assert tf.read(path, transform={"void": 2}).to_frame()["void"].isna().all()
    assert list(tf.inspect(path, drop="void").coverage["series"]) == list(LONG)
    with_it, without = (
        tf.index(tf.read(path), "BREAD", columns=["MILL", "FLOUR", *more], factors=1).index
        for more in (["void"], [])
    )
    assert_frame_equal(with_it, without)
    with pytest.raises(tf.InputError, match="void has no observations"):
        tf.forecast(path, "void")


def test_models_take_either_unicode_form(frame):
    names = {name: unicodedata.normalize("NFD", f"{name}é") for name in LONG}
    given = frame.rename(columns=names)
    X, y = given.iloc[:, :2], given.iloc[:, 2]
    model = tf.PTFA(1, factor_lags=1).fit(X, y)
    as_read = tf.read(given).to_frame().iloc[:, :2]
    assert np.array_equal(model.predict(as_read), model.predict(X))
    now = tf.nowcast(given, y.name, factors=1, previous=given[:-1], previous_model=model)
    change = (now.nowcast["mean"] - now.nowcast["previous_mean"]).sum()
    assert now.news["impact"].sum() == pytest.approx(change)


@pytest.mark.parametrize("as_file", [False, True])
def test_two_places_are_two_series_whatever_their_dates(tmp_path, as_file):
    table = pd.DataFrame({"year": range(2000, 2008), "country": ["FR"] * 4 + ["DE"] * 4})
    table = table.assign(variable="GDP", value=np.arange(8) + 0.5)
    table.to_csv(tmp_path / "long.csv", index=False)
    assert tf.read(tmp_path / "long.csv" if as_file else table).names == ["FR GDP", "DE GDP"]


def test_a_target_on_another_sheet_leads_to_the_option(frame, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        frame[["MILL", "FLOUR"]].to_timestamp().to_excel(book, sheet_name="Monthly")
        frame[["BREAD"]].to_timestamp()[2::3].to_excel(book, sheet_name="Quarterly")
    with pytest.raises(tf.InputError, match=r"Unknown target.*--sheet picks.*Quarterly"):
        tf.nowcast(path, "BREAD")
