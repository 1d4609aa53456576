"""Specifications as people and publishers write them, and the built-in labels of FRED-MD."""

import csv
import io
import tarfile
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import targetfactor as tf
from targetfactor import InputError
from targetfactor.data.calendars import Calendar
from targetfactor.data.panel import reading_of
from targetfactor.io.fred_labels import FRED_MD_GROUPS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LABELS = pd.read_csv(io.BytesIO((files("targetfactor.io") / "fred_labels.csv").read_bytes()))


@pytest.fixture
def specified(monthly, quarterly, tmp_path):
    """The reading of some data under a specification of that text."""
    data = [monthly[["a", "b", "c"]].rename(columns={"c": "retail sales"}), quarterly]

    def read(text):
        (tmp_path / "spec.csv").write_text(text, "utf-8")
        return reading_of(tf.read(data, spec=tmp_path / "spec.csv"))

    return read


@pytest.mark.parametrize(
    ("code", "aliases"),
    [
        ("M", "ME MS BME BMS BM CBME 1ME"),
        ("Q", "QE QS BQE BQS QE-DEC QS-JAN QS-OCT"),
        ("Y", "YE YS AS BYE BYS BA YE-DEC YS-JAN A-DEC"),
        ("Y-JUN", "YE-JUN YS-JUL"),
        ("B", "B C"),
    ],
)
def test_pandas_names_of_frequencies(code, aliases):
    assert {Calendar.named(alias).code for alias in aliases.split()} == {code}


def test_cells_as_spreadsheets_write_them(specified):
    found = specified(
        "series,frequency,lag,Model,tcode,group\nretail\u00a0sales,ME,1E+00,1.00,NA,NA\n"
        'a,MS,"2,0",1,2,\nb,NA,NA,0.00E+00,NA,\ngdp,QE,0,1,,\n'
    ).series
    assert {name: item.lag for name, item in found.items()} == {"a": 2, "retail sales": 1, "gdp": 0}
    assert found["retail sales"].group == "NA" and not found["retail sales"].is_stated


@pytest.mark.parametrize("lag", ["1.5", "-1", "1E+99", "inf", '"1,000"', "1_0"])
def test_a_lag_must_still_be_a_count(specified, lag):
    with pytest.raises(InputError, match="row 2: The publication lag must be"):
        specified(f"series,lag\na,{lag}\n")


def test_one_series_in_two_spellings_is_a_repeat(specified):
    with pytest.raises(InputError, match="retail sales is in row 2 and in row 3"):
        specified("series,lag\nretail sales,1\nretail\u00a0sales,2\n")


def test_the_names_are_in_the_column_that_matches_the_data(specified):
    found = specified("id,name,code,lag\n1,Apples,a,1\n2,Beans,b,2\n").series
    assert (found["b"].label, found["b"].lag, found["b"].is_stated) == ("Beans", 2, False)


def test_the_headed_column_comes_first_as_it_was_released(specified):
    found = specified("series,other,lag,class,months_lag\na,b,1,R,4\nzz,a,2,R,4\n").series
    assert (found["a"].lag, found["a"].group, found["b"].lag) == (1, "", 0)


def test_the_layout_of_fred_mds_appendix(specified):
    found = specified("id,tcode,fred,description,gsi,group\n1,2,A,Some  apples,x,3\n").series["a"]
    assert (found.code, found.label, found.group) == ("2", "Some apples", "Housing")


def test_the_new_york_feds_names_and_raw_units(specified):
    found = specified(
        "Model,SeriesID,SeriesName,Transformation,Units\n1,a,Apples,chg,%\n1,b,Beans,pch,%\n"
        "1,retail sales,Shops,chg,Level change\n1,gdp,Output,pca,Billions\n"
    )
    assert [item.label for item in found.series.values()] == ["Apples", "Beans", "Shops", "Output"]
    assert [item.units for item in found.series.values()] == ["%", "", "", "Billions"]
    assert "did not use the Units of b, retail sales" in found.notes[0].text


def test_other_publishers_codes_are_not_taken_for_ours(specified):
    found = specified("series,transfo,group\na,2,x\n")
    assert not found.series["a"].is_stated and "transfo are not FRED-MD's" in found.notes[0].text


def test_a_workbook_can_be_its_own_specification(monthly, tmp_path):
    info = {"Name": ["a", "b"], "ID": [1, 2], "Frequency": "M", "TR1": 2, "Class": ["R", "C"]}
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        monthly.to_timestamp().to_excel(book, sheet_name="data")
        pd.DataFrame(info).to_excel(book, sheet_name="info", index=False)
    found = reading_of(tf.read(path, spec=path))
    assert [found.series[name].group for name in "abc"] == ["Real", "Confidence", ""]
    assert not found.series["a"].is_stated and len(found.inputs) == 1
    assert any("TR1 are not FRED-MD's" in note.text for note in found.notes)


def fred_file(path, names, frequency="M"):
    periods = pd.period_range("2000-01", periods=8, freq=frequency)
    rows = [
        f"{p.end_time.month}/1/{p.year}" + f",{n}" * len(names) for n, p in enumerate(periods, 1)
    ]
    path.write_text(
        "\n".join(["sasdate," + ",".join(names), "Transform:" + ",2" * len(names), *rows])
    )
    return path


def test_fred_md_and_fred_qd_are_labelled_unless_a_specification_says_otherwise(tmp_path):
    names = [*LABELS["series"][LABELS["table"].isna()][:12], "PERMIT", "OILPRICEx", "mine"]
    path = fred_file(tmp_path / "2000-09.csv", names)
    spec = pd.DataFrame({"series": ["INDPRO"], "label": ["Ours"], "group": ["Own"]})
    series = reading_of(tf.read(path, spec=spec)).series
    permit, own = series["PERMIT"], series["INDPRO"]
    assert (permit.label, permit.group) == ("Building permits for homes", "Housing")
    assert (own.label, own.group, own.units, series["mine"].label) == ("Ours", "Own", "Index", "")
    quarterly = reading_of(tf.read(fred_file(tmp_path / "q.csv", names, "Q"))).series
    assert [each["OILPRICEx"].label[:4] for each in (series, quarterly)] == ["Oil ", "Real"]


def test_a_users_own_series_is_not_labelled_for_its_name(tmp_path):
    own = fred_file(tmp_path / "own.csv", ["PERMIT", "INVEST", "AAA", *"abcdefghijkl"])
    assert "label" not in tf.inspect(own).coverage


def test_the_built_in_table_has_the_appendixs_groups_and_no_repeats():
    for other in ("md", "qd"):
        assert LABELS["series"][LABELS["table"] != other].is_unique
    assert set(LABELS["group"][LABELS["table"] != "qd"]) == set(FRED_MD_GROUPS.values())


@pytest.mark.slow
def test_every_real_series_of_fred_has_a_label(data_dir):
    for name in ("fred-md-2023-04.csv", "fred-qd-2026-02.csv"):
        series = reading_of(tf.read(data_dir / "fred-md" / name)).series
        assert all(item.label and item.group for item in series.values())
    names = set()
    with tarfile.open(data_dir / "real-time/fred-md-vintages.tar.xz", "r|xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            heading = archive.extractfile(member).readline().decode()
            names.update(next(csv.reader([heading]))[1:])
    assert names == set(LABELS["series"][LABELS["table"] != "qd"])


@pytest.mark.slow
def test_fred_md_with_fred_qd_gives_a_nowcast(data_dir):
    paths = [data_dir / f"fred-md/fred-{kind}-2026-02.csv" for kind in ("md", "qd")]
    panel = tf.read(paths, prefer="faster")
    found = tf.nowcast(panel, "GDPC1", start="2005", columns=["IP*", "PAYEMS", "PCECC96"])
    assert 0 < found.nowcast["mean"][0] < 0.015


@pytest.mark.slow
def test_a_euro_area_workbook_is_its_own_specification(data_dir):
    path = data_dir / "euro-area/DEdata.xlsx"
    plain, own = (tf.nowcast(path, "GDP_DE", spec=spec, factors=2) for spec in (None, path))
    assert_frame_equal(own.nowcast, plain.nowcast)
    assert np.allclose(own.nowcast["mean"], 833_218, rtol=0.01)  # the last published level
    assert {"Real", "Nominal", "Financial", "Confidence"} <= set(own.contributions["group"])


def test_hopps_metadata(data_dir):
    found = tf.read(data_dir / "hopp/data_tf.csv", spec=data_dir / "hopp/meta_data.csv")
    gdp = reading_of(found).series["gdpc1"]
    assert (gdp.calendar.code, gdp.blocks, gdp.lag) == ("Q", ("g", "r"), 0) and gdp.label


@pytest.mark.parametrize("text", ['"(1,200.5)"', '"-1.200,5"', "\u22121\u00a0200.5", "1200.5-"])
def test_a_bound_is_read_as_the_numbers_of_a_data_file_are(specified, text):
    item = specified(f"series,lower,upper\na,{text},inf\n").series["a"]
    assert (item.lower, item.upper) == (-1200.5, np.inf)
