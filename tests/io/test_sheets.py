"""Workbooks and the other binary formats: which sheets are read, and with which dates."""

import numpy as np
import pandas as pd
import pytest
import workbook_files
import xlsxwriter
from numpy.testing import assert_array_equal

from targetfactor import DataWarning, InputError, inspect, nowcast, read
from targetfactor.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
MONTHS = pd.period_range("2020-01", periods=6, freq="M")
ROWS = [["date", "a"], *([str(t), i + 0.5] for i, t in enumerate(MONTHS))]
QUARTERS = [["date", "q"], ["2020Q1", 7], ["2020Q2", 8]]


def workbook(path, sheets, hidden=(), **options):
    with xlsxwriter.Workbook(path, options) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
            if title in hidden:
                sheet.hide()
        sheet.activate()
    return path


def is_the_table(path, **options):
    found = read(path, **options).to_frame()
    return list(found.index) == list(MONTHS) and list(found["a"]) == [row[1] for row in ROWS[1:]]


@pytest.fixture
def book(tmp_path):
    return workbook(tmp_path / "book.xlsx", {"About": [["words"]], "M": ROWS, "Q": QUARTERS})


def names_from(capsys, out, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["inspect", *map(str, arguments), "--out", str(out)])
    assert not stop.value.code, capsys.readouterr().err
    return list(pd.read_csv(out / "coverage.csv")["series"])


@pytest.mark.parametrize("sheet", [["M", "q"], [2, 3], "M,Q", "*", {"book.xlsx": ["M", "Q"]}])
def test_several_sheets(book, sheet):
    assert read(book, sheet=sheet).names == ["a", "q"]


@pytest.mark.slow
def test_the_flag_repeats_and_may_name_its_file(book, tmp_path, capsys):
    out = tmp_path / "out"
    assert names_from(capsys, out, book, "--sheet", "Q") == ["q"]
    assert names_from(capsys, out, book, "--sheet", "M", "--sheet", "Q") == ["a", "q"]
    other = workbook(tmp_path / "other.xlsx", {"x=y": [["date", "b"], *ROWS[1:]]})
    assert names_from(capsys, out, book, other, "--sheet", "book.xlsx=Q") == ["q", "b"]
    flags = ["--sheet", f"{book}=Q", "--sheet", "x=y"]
    assert names_from(capsys, out, book, other, *flags) == ["q", "b"]
    with pytest.raises(InputError, match=r"other\.xlsx has no sheet 'Q'.*FILE=NAME"):
        read([book, other], sheet="Q")


def test_the_last_block_given_still_wins(tmp_path, capsys):
    rows = [*ROWS, [], *QUARTERS]
    path = workbook(tmp_path / "stacked.xlsx", {"Data": rows})
    assert names_from(capsys, tmp_path / "out", path, "--block", "1", "--block", "2") == ["q"]


def test_a_named_sheet_must_hold_a_table(book):
    with pytest.raises(InputError, match=r"sheet About\) holds no dated table"):
        read(book, sheet=["M", "About"])


def test_sheets_that_repeat_a_name(tmp_path):
    path = workbook(
        tmp_path / "book.xlsx", {"DE": ROWS, "FR": ROWS, "Q": [["date", "a"], *QUARTERS[1:]]}
    )
    assert read(path, sheet=["DE", "FR"]).names == ["DE a", "FR a"]
    with pytest.raises(InputError, match="--prefer"):
        read(path, sheet=["DE", "Q"])
    assert is_the_table(path, sheet=["Q", "DE"], prefer="faster")


def test_a_hidden_sheet_is_passed_over_unless_it_is_named(tmp_path):
    path = workbook(tmp_path / "book.xlsx", {"Old": QUARTERS, "New": ROWS}, hidden=["Old"])
    with pytest.warns(DataWarning, match=r"Old \(hidden\)"):
        assert is_the_table(path)
    assert read(path, sheet="*").names == ["a"] and read(path, sheet="old").names == ["q"]


def test_sheets_under_one_heading_keep_all_of_its_columns(tmp_path):
    monthly = [["date", "a", "q"], *ROWS[1:]]
    quarterly = [["date", "a", "q"], *([date, "", value] for date, value in QUARTERS[1:])]
    path = workbook(tmp_path / "book.xlsx", {"M": monthly, "Q": quarterly})
    with pytest.warns(DataWarning, match="has no numbers for q"):
        assert read(path).names == ["a", "q"]
    assert list(read(path, sheet="*").to_frame().count()) == [6, 2]


@pytest.mark.parametrize("kind", ["xlsx", "xlsb"])
@pytest.mark.parametrize("first_day", ["1899-12-30", "1904-01-01"])
def test_unformatted_days_count_from_the_workbooks_first(tmp_path, kind, first_day):
    days = (MONTHS.to_timestamp() - pd.Timestamp(first_day)).days
    rows = [ROWS[0], *([day, row[1]] for day, row in zip(days, ROWS[1:], strict=True))]
    path, from_1904 = tmp_path / "book", first_day.startswith("1904")
    if kind == "xlsx":
        workbook(path, {"Data": rows}, date_1904=from_1904)
    else:
        path.write_bytes(workbook_files.xlsb(rows, from_1904))
    assert is_the_table(path)


@pytest.mark.slow
@pytest.mark.parametrize("value", [None, 1])
def test_a_far_cell_counts_only_if_it_holds_something(tmp_path, value):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for i, row in enumerate(ROWS):
            sheet.write_row(i, 0, row)
        sheet.set_row(1_048_575, 30, bold)
        sheet.write(1_048_575, 200, value, bold)
    if value is None:
        assert is_the_table(path)
    else:
        with pytest.raises(InputError, match="over the limit"):
            read(path)


def test_ods_and_xlsb_are_read_within_the_limit(tmp_path):
    path = tmp_path / "book"
    for content in (workbook_files.ods(ROWS), workbook_files.xlsb(ROWS)):
        path.write_bytes(content)
        assert is_the_table(path)
    far = {"first_row": 1_000_000, "first_column": 16_000}
    for content in (workbook_files.ods(ROWS, 10**8), workbook_files.xlsb(ROWS, **far)):
        path.write_bytes(content)
        with pytest.raises(InputError, match="over the limit"):
            read(path)


@pytest.mark.parametrize("frequency", ["Q-MAR", "Q-NOV", "Y-JUN", "Q", "W-FRI"])
def test_parquet_has_the_periods_of_its_frame(tmp_path, frequency):
    frame = pd.DataFrame({"a": np.arange(8.0)}, pd.period_range("2020", periods=8, freq=frequency))
    frame.to_parquet(path := tmp_path / "frame.parquet")
    pd.testing.assert_frame_equal(read(path).to_frame(), read(frame).to_frame())


@pytest.mark.parametrize("version", [114, 117, 118, 119])
@pytest.mark.parametrize(
    ("unit", "frequency"), [("tm", "M"), ("tq", "Q"), ("ty", "Y"), ("td", "D")]
)
def test_stata(tmp_path, version, unit, frequency):
    periods = pd.period_range("2020", periods=9, freq=frequency)
    frame = pd.DataFrame({"t": periods.to_timestamp(), "a": [1.5, np.nan, *range(7)]})
    options = {"convert_dates": {"t": unit}, "variable_labels": {"a": "Apples"}}
    frame.to_stata(path := tmp_path / "data.dta", version=version, **options)
    found = inspect(path)
    assert list(found.panel["period"]) == list(periods)
    assert_array_equal(found.panel["a"], frame["a"])
    assert list(found.coverage["label"]) == ["Apples"]


def test_statas_labelled_values_name_a_panels_members_and_are_else_numbers(tmp_path):
    frame = pd.DataFrame({"t": MONTHS.to_timestamp(), "land": [0, 1] * 3, "a": 1.5})
    options = {"write_index": False, "value_labels": {"land": {0: "Avalon", 1: "Brill"}}}
    frame.to_stata(path := tmp_path / "data.dta", **options)
    assert read(path).names == ["land", "a"]
    frame.assign(t=MONTHS[:3].repeat(2).to_timestamp()).to_stata(path, **options)
    assert read(path).names == ["Avalon", "Brill"]


@pytest.mark.slow
def test_the_ecb_toolboxs_example_gives_a_nowcast(data_dir):
    panel = read(data_dir / "exports/ecb-toolbox-example.xlsx", sheet=["Monthly", "Quarterly"])
    pd.testing.assert_frame_equal(panel.to_frame(), panel.to_frame(raw=True))
    latest = panel.to_frame()["Name target"].dropna()
    first = nowcast(panel, "Name target").nowcast.iloc[0]
    assert str(first["period"]) == "2023Q3" and 1 < first["mean"] / latest.iloc[-1] < 1.02
