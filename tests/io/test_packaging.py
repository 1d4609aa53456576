"""How a table is packed: its encoding, compression, formulas, and spread over files or sheets."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from targetfactor import DataWarning, InputError, forecast, limits, read
from targetfactor.data.panel import reading_of
from targetfactor.io.given.rows import read_elasticities
from targetfactor.io.tables.dialect import Dialect

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
WHOLE = pd.DataFrame(
    {"a": np.arange(36) + 0.5, "b": np.arange(36) * 2.0},
    pd.period_range("2021-01", periods=36, freq="M", name="date"),
)
CSV = WHOLE.to_csv().encode()


@pytest.fixture
def save(tmp_path):
    def write(content, name="data.csv"):
        (path := tmp_path / name).write_bytes(content)
        return path

    return write


def is_whole(panel):
    frame = panel.to_frame()
    return frame.index.equals(WHOLE.index) and frame.to_dict() == WHOLE.to_dict()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "encodings"),
    [
        ("€", ["cp1252", "utf-8"]),
        ("GDP (£m)", ["cp1252", "utf-8-sig"]),
        ("Año", ["cp1252", "utf-8"]),
        ("São Paulo", ["cp1252"]),
        ("Veränderung", ["cp1252", "utf-16", "utf-16-be", "utf-32"]),
        ("国内生产总值", ["gbk", "utf-8"]),
        ("מדד", ["utf-8", "utf-16-le"]),
    ],
)
def test_names_survive_their_encoding(save, name, encodings):
    for encoding in encodings:
        content = WHOLE.rename(columns={"a": name}).to_csv().encode(encoding)
        assert list(read(save(content)).to_frame()) == [name, "b"], encoding


def test_bytes_that_are_no_text_name_the_option(save):
    with pytest.raises(InputError, match="--encoding"):
        read(save(np.random.default_rng(0).bytes(3000)))


def test_a_refusal_names_the_option_if_the_encoding_was_a_guess(save):
    content = "Ay;a\nŞubat 2020;1\nMayıs 2020;2\nAğustos 2020;3\n".encode("cp1254")
    with pytest.raises(InputError, match="--encoding"):
        read(save(content))
    assert read(save(content), encoding="cp1254").to_frame()["a"].tolist() == [1, 2, 3]


def test_a_file_of_totals_is_read_with_the_options_of_the_data(save):
    parts = 100 + np.random.default_rng(0).normal(size=(36, 2)).cumsum(axis=0)
    frame = pd.DataFrame(parts, WHOLE.index, ["Еда", "Прочее"])
    frame["Всего"] = parts @ [1.125, 0.875]
    data = save(frame.to_csv(sep="\t", decimal=",").encode("cp1251"))
    rows = "total\tpart\tweight\nВсего\tЕда\t1,125\nВсего\tПрочее\t0,875\n"
    totals = save(rows.encode("cp1251"), "totals.csv")
    panel = read(data, encoding="cp1251", decimal=",")
    result = forecast(panel, target="Всего", totals=totals, horizons=1)
    assert result.settings["totals"] == {"Всего": [{"Еда": 1.125, "Прочее": 0.875}]}


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV),
        bz2.compress(CSV),
        lzma.compress(CSV),
        zipped({"data.csv": CSV}),
        zipped({"d/data.csv": CSV, "data_MetaData.csv": "", "README.txt": "", "x/._data.csv": ""}),
    ],
    ids=["gz", "bz2", "xz", "zip", "zip with notes"],
)
def test_a_packed_table_is_read(save, content):
    assert is_whole(read(save(content)))


def test_packed_files_that_are_refused(save, monkeypatch):
    with pytest.raises(InputError, match=r"archive of a\.csv, b\.csv, not one table"):
        read(save(zipped({"a.csv": CSV, "b.csv": CSV})))
    with pytest.raises(InputError, match="damaged"):
        read(save(gzip.compress(CSV)[:-20]))
    monkeypatch.setattr(limits, "FILE_BYTES", len(CSV) - 1)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(save(gzip.compress(CSV)))


def test_files_for_successive_years_are_joined(save):
    pieces = [WHOLE[24:], WHOLE[:13], WHOLE[12:24]]  # in no order, and two share a month
    paths = [save(piece.to_csv().encode(), f"{n}.csv") for n, piece in enumerate(pieces)]
    with pytest.warns(DataWarning, match="Joined the successive periods of a, b"):
        assert is_whole(read(paths))
    revised = save((WHOLE[12:24] + 1).to_csv().encode(), "revised.csv")
    with pytest.raises(InputError, match=r"Two series are named 'a'.*--prefer"):
        read([paths[1], revised])


def workbook(sheets):
    with pd.ExcelWriter(buffer := io.BytesIO(), engine="xlsxwriter") as book:
        for title, frame in sheets.items():
            frame.to_excel(book, sheet_name=title)
    return buffer.getvalue()


@pytest.mark.parametrize("sheet", [None, "*"])
@pytest.mark.parametrize("form", ["%Y-%m", "%B"])
def test_sheets_for_successive_years_are_joined(save, form, sheet):
    years = {f"Year {year}": own for year, own in WHOLE.groupby(WHOLE.index.year)}
    years = {title: own.set_axis(own.index.strftime(form)) for title, own in years.items()}
    assert is_whole(read(save(workbook(years)), sheet=sheet))


def test_numbered_sheets_of_the_same_years_are_not_joined(save):
    frame = WHOLE.to_timestamp()
    with pytest.warns(DataWarning, match="read sheet 'Table 1'"):
        assert is_whole(read(save(workbook({"Table 1": frame, "Table 2": frame + 1}))))


@pytest.mark.parametrize("stored", ["", 0, 3.0])
def test_formulas_need_their_stored_values(save, stored):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        book.add_worksheet("Notes")
        sheet = book.add_worksheet("P&L")
        for i, row in enumerate([["date", "a"], ["2020-01", 1], ["2020-02", 2], ["2020-03"]]):
            sheet.write_row(i, 0, row)
        sheet.write_formula("B4", "=B3+1", None, stored)
    if stored:
        assert list(read(save(buffer.getvalue())).to_frame()["a"]) == [1, 2, 3]
    else:
        with pytest.raises(InputError, match=r"sheet P&L.*never stored, as in B4.*spreadsheet"):
            read(save(buffer.getvalue()))


def test_arrow_categories_with_unsigned_codes_as_polars_has_them():
    import pyarrow as pa

    names = pa.DictionaryArray.from_arrays(pa.array([0] * 36 + [1] * 36, pa.uint32()), ["a", "b"])
    dates, values = [*WHOLE.index.astype(str)] * 2, WHOLE.to_numpy().T.ravel()
    assert is_whole(read(pa.table({"date": dates, "series": names, "value": values})))


def test_full_width_digits_are_digits(save):
    text = "月,a\n２０２１年１月,１２００．５\n2021年２月,－３\n"
    assert list(read(save(text.encode())).to_frame()["a"].items()) == [
        *zip(WHOLE.index, [1200.5, -3], strict=False)
    ]


def test_a_bounds_column_says_what_its_marks_mean(save):
    def upper(other):
        spec = save(f"series;upper\na;1.000\nb;{other}\n".encode(), "spec.csv")
        return reading_of(read(save(CSV), spec=spec)).series["a"].upper

    assert (upper("99,5"), upper("99.5")) == (1000, 1)
    with pytest.raises(InputError, match=r"'1\.000' could have thousands or decimals"):
        upper("")


def test_remarks_under_given_rows_are_skipped_and_unfinished_rows_refused(save):
    table = "driver,target,horizon,response\na,b,1,0.5\n"
    with pytest.warns(DataWarning, match="remarks in row 3"):
        found, _ = read_elasticities(save(f"{table}Source: staff\n".encode()), Dialect())
    assert found == [("a", "b", 1, 0.5)]
    for row in ("a", "Total,,1,0.5"):
        with pytest.raises(InputError, match="row 3"):
            read_elasticities(save(f"{table}{row}\n".encode()), Dialect())
