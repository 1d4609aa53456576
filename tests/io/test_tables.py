"""Small files of each kind, written here, and what must be read from them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from targetfactor import DataWarning, InputError, inspect, read

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
MONTHS = pd.period_range("2020-01", periods=3, freq="M")
EXPECTED = pd.DataFrame({"a": [1.5, 2.5, 1234.5], "b": [-4.0, np.nan, 6.0]}, MONTHS)
SAME = {
    "plain": "date,a,b\n2020-01-01,1.5,-4\n2020-02-01,2.5,\n2020-03-01,1234.5,6\n",
    "no last newline, dots": (
        "DATE,a,b\r\n2020-01-31,1.5,-4\r\n2020-02-29,2.5,.\r\n2020-03-31,1234.5,6"
    ),
    "german": "\ufeffDatum;a;b\n01.01.2020;1,5;-4\n01.02.2020;2,5;-\n01.03.2020;1.234,5;6\n",
    "quoted and padded": (
        'date, a, b\n"2020M1", " 1.5 ", (4)\n"2020M2", 2.5, N/A\n"2020M3", "1,234.5", 6\n'
    ),
    "title and notes": (
        "A title\nUnits: per cent\n\n,a,b\n"
        "202001,1.5,-4\n202002,2.5,NA\n202003,1234.5,6\n\nCopyright 2024 Someone\n"
    ),
    "newest first, short row": "month\ta\tb\nMar-20\t1234.5\t6\nFeb-20\t2.5\nJan-20\t1.5\t-4\n",
    "R's row labels": (
        '"date","a","b"\n"1","2020-01",1.5,-4\n"2","2020-02",2.5,NA\n"3","2020-03",1234.5,6\n'
    ),
    "row numbers, flags, two dates": (
        ",date,period,a,a_flag,b\n0,2020-01-31,2020 JAN,1.5,,-4\n"
        "1,2020-02-29,2020 FEB,2.5,p,\n2,2020-03-31,2020 MAR,1234.5,e,6\n"
    ),
    "across": (
        "geo\\time\t2020-01 \t2020-02 \t2020-03 \na\t1.5 \t2.5 p\t1234.5 \nb\t-4 \t: \t6 \n"
    ),
    "long": (
        "series,date,value\na,2020-01,1.5\na,2020-02,2.5\n"
        "a,2020-03,1234.5\nb,2020-01,-4\nb,2020-03,6\nb,2020-02,\n"
    ),
    "Excel days": "date,a,b\n43831,1.5,-4\n43862,2.5,\n43891,1234.5,6\n",
    "zones": (
        "time,a,b\n2020-01-01T00:00:00+09:00,1.5,-4\n"
        "2020-02-01T00:00:00+09:00,2.5,\n2020-03-01T00:00:00+09:00,1234.5,6\n"
    ),
    "year and month": "year,month,a,b\n2020,1,1.5,-4\n2020,2,2.5,\n2020,3,1234.5,6\n",
    "stacked frequencies": (
        "Title,a,b\n2018,9,9\n2019,9,9\n2019 Q3,8,8\n"
        "2019 Q4,8,8\n2020 JAN,1.5,-4\n2020 FEB,2.5,\n2020 MAR,1234.5,6\n"
    ),
}


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def same(found, expected=EXPECTED):
    assert list(found.index) == list(expected.index) and list(found) == list(expected)
    assert_array_equal(found, expected)


@pytest.mark.parametrize("kind", SAME)
def test_dialects(file, kind):
    same(read(file(SAME[kind])).to_frame())


def test_workbooks_and_parquet_are_told_by_content(file):
    frame = EXPECTED.to_timestamp().rename_axis("date")
    same(read(file(frame.to_parquet())).to_frame())
    with pd.ExcelWriter(buffer := io.BytesIO(), engine="xlsxwriter") as book:
        pd.DataFrame({"About": ["words"]}).to_excel(book, sheet_name="ReadMe", index=False)
        frame.to_excel(book, sheet_name="First", startrow=2, startcol=1)
        (2 * frame).to_excel(book, sheet_name="Second")
    with pytest.warns(DataWarning, match="read sheet 'First'. --sheet"):
        same(read(file(buffer.getvalue())).to_frame())
    same(read(file(buffer.getvalue()), sheet="second").to_frame(), 2 * EXPECTED)


def test_another_block_can_be_picked(file):
    path = file(SAME["stacked frequencies"])
    with pytest.warns(DataWarning, match="--block"):
        read(path)
    assert list(read(path, block="quarterly").to_frame()["a"]) == [8, 8]


@pytest.mark.parametrize("ending", ["", ",,\n"])
@pytest.mark.parametrize(
    ("rows", "step", "last"),
    [("Transform:,2,1\n", 1, "2020-03"), ("factors,1,0\ntransform,2,1\n", 3, "2020Q3")],
)
def test_t_code_rows(file, rows, step, last, ending):
    body = "".join(f"{step * i}/1/2020,{i * i},{i}\n" for i in (1, 2, 3))
    found = read(file(f"sasdate,a,b\n{rows}{body}{ending}")).to_frame()
    assert str(found.index[-1]) == last
    assert_array_equal(found, [[np.nan, 1], [3, 2], [5, 3]])


@pytest.mark.parametrize(
    "dates", [("yyyyq", 20194, 20201), ("date", "2019Q4", "2020Q1"), ("", "2019-Q4", "2020-Q1")]
)
def test_quarters(file, dates):
    found = read(file("{},a\n{},1\n{},2\n".format(*dates))).to_frame()
    assert list(map(str, found.index)) == ["2019Q4", "2020Q1"]


def test_day_against_month_names_the_option(file):
    path = file("date,a\n01/02/2020,1\n01/03/2020,2\n01/04/2020,3\n")
    with pytest.raises(InputError, match="--day-first"):
        read(path)
    assert str(read(path, day_first=True).to_frame().index[0]) == "2020-02"


def test_a_wrong_century_between_ordered_dates_is_mended_aloud(file):
    text = "date,a\n" + "".join(f"1973-{m:02}-01,{m}\n" for m in range(1, 13))
    with pytest.warns(DataWarning, match="row 7.*'1773-06-01' was read as 1973-06-01"):
        assert list(read(file(text.replace("1973-06", "1773-06"))).to_frame()["a"]) == list(
            range(1, 13)
        )
    with pytest.raises(InputError, match=r"row 7.*from every other date"):
        read(file(text.replace("1973-06", "1793-06")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,a\n2020-01,1\n2020-02,1O\n2020-03,3\n",
            r"data.csv, row 3, column 2 \(a\): '1O' is not a number",
        ),
        ("date,a\n2020-01,1\n2020-02,2\n2020-02,3\n2020-03,3\n", "row 3.* in row 4"),
        ("date,a,a\n2020-01,1,2\n2020-02,2,3\n", "column 2 and in .*column 3"),
        ("date,a\n2020-01,1,5\n2020-02,2,6\n", "has 2 names, but the rows have 3 fields"),
        ("date,a\n2020-01,1\n2020-02,2,6\n2020-03,3\n", "row 3, column 3.*no name"),
        ("date,a\n2020-01-01,1\n2020-02-30,2\n2020-03-01,3\n", "row 3.*not a real date"),
        ('date,a\n2020-01,"1,234"\n2020-02,"2,345"\n', "--decimal"),
        ('date,a\n2020-01,1\n2020-02,"2\n2020-03,3\n', "quote"),
        ("name,a\nx,1\ny,2\n", "no dated table"),
        ("", "no dated table"),
        ("<!DOCTYPE html><p>Moved", "web page"),
    ],
)
def test_faults_are_located(file, text, message):
    with pytest.raises(InputError, match=message):
        read(file(text))


@pytest.mark.parametrize("label", ["", "codes", "Jan"])
def test_undated_numbers_under_the_heading_are_named(file, label):
    with pytest.warns(DataWarning, match="skipped the numbers in row 2"):
        read(file(SAME["plain"].replace("b\n", f"b\n{label},5,2\n")))


@pytest.mark.parametrize("code", ["2", "2.0", "2.0e+00", "chg"])
def test_t_codes_as_people_write_them(file, code):
    found = read(file(SAME["plain"].replace("b\n", f"b\nTransform:,{code},1\n")))
    assert_array_equal(found.to_frame()["a"], EXPECTED["a"].diff())


def test_a_guessed_encoding_is_named(file):
    with pytest.warns(DataWarning, match="read as cp1252"):
        assert (
            "Löhne"
            in read(file(SAME["plain"].replace(",a,", ",Löhne,").encode("cp1252"))).to_frame()
        )


def test_files_join_by_period_and_clashes_name_both(file):
    first, second = file(SAME["plain"]), file("date,q\n2019-10-01,7\n2020-01-01,8\n", "other.csv")
    assert read([first, second]).to_frame()["q"].dropna().to_dict() == {
        MONTHS[0] - 1: 7,
        MONTHS[2]: 8,
    }
    with pytest.raises(InputError, match=r"'a': in .*data.csv.* and in .*copy.csv"):
        read([first, file(SAME["german"], "copy.csv")])


def test_specification(file):
    spec = file(
        "SeriesID,Model,Frequency,Transformation,Category\na,1,m,chg,Labour\nb,0,m,lin,Prices\n",
        "spec.csv",
    )
    found = inspect(file(SAME["plain"]), spec=spec)
    assert_array_equal(found.panel.iloc[:, 1:], EXPECTED[["a"]].diff())
    assert any("left out b" in note for note in found.warnings)
    with pytest.raises(InputError, match=r"spec\.csv, row 2: Unknown transformation"):
        read(file(SAME["plain"]), spec=file("series,transformation\na,dlog\n", "spec.csv"))


@pytest.mark.parametrize(("last", "expected"), [(4, "2001Q4"), (12, "2001-12")])
def test_a_count_within_the_year_is_a_month_unless_it_stops_at_four(file, last, expected):
    rows = [f"{year}:{i},{i}\n" for year in (2000, 2001) for i in range(1, last + 1)]
    found = read(file("date,a\n" + "".join(rows))).to_frame()
    assert (len(found), str(found.index[-1])) == (2 * last, expected)


def test_the_record_keeps_the_options_for_reading_and_the_sample(file):
    panel = read(file(SAME["german"]), decimal=",", transform={"a": 2})
    found = inspect(panel, start="2020-02")
    assert (found.settings["decimal"], found.settings["transform"]) == (",", {"a": 2})
    assert list(found.coverage["first"]) == ["2020-02", "2020-03"]
