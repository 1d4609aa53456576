"""Every real table, against pandas told exactly where to look."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from targetfactor import inspect, read

pytestmark = pytest.mark.filterwarnings("ignore")


def same_values(path, expected, **options):
    found = read(path, **options).to_frame(raw=True)
    expected = expected.apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all")
    found = found.dropna(axis=1, how="all")
    assert found.shape[1] == expected.shape[1]
    for (_, ours), (name, theirs) in zip(found.items(), expected.items(), strict=True):
        assert_allclose(ours.dropna(), theirs.dropna(), rtol=1e-12, err_msg=f"{path} {name}")
    return found


@pytest.mark.slow
def test_fred_files(data_dir):
    paths = [*(data_dir / "fred").glob("*.csv"), *(data_dir / "fred-md").glob("*.csv")]
    assert paths
    for path in paths:
        table = pd.read_csv(path, index_col=0, skiprows=11 if "preamble" in path.name else 0)
        table = table[table.index.astype(str).str.match(r"\d", na=False)]
        found = same_values(path, table)
        assert list(found) == [name.strip() for name in table]
        last = table.apply(pd.to_numeric, errors="coerce").last_valid_index()
        assert found.index[-1] == pd.Period(last, found.index.freq)


@pytest.mark.slow
def test_workbooks(data_dir):
    for path in [*(data_dir / "goyal").glob("*.xlsx"), *(data_dir / "nyfed").glob("2016*.xls")]:
        sheet = "Monthly" if path.suffix == ".xlsx" else 0
        table = pd.read_excel(path, sheet, index_col=0, engine="calamine")
        assert str(same_values(path, table).index[-1]) == ("2023-12" if sheet else "2016-12")
    path = data_dir / "goyal/Data2023.xlsx"
    table = pd.read_excel(path, "Quarterly", index_col=0, engine="calamine")
    assert str(same_values(path, table, sheet="Quarterly").index[-1]) == "2023Q4"


def rows(path, pattern, separator=","):
    lines = pd.Series(path.read_text("utf-8-sig").splitlines()).str.replace('"', "")
    return lines[lines.str.match(pattern)].str.split(separator, expand=True).iloc[:, 1:]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected", "span"),
    [
        ("F-F_Research_Data_Factors.CSV", lambda p: rows(p, r"\d{6},"), "1926-07 2024-12"),
        ("ons-unemployment.csv", lambda p: rows(p, r"\d{4} [A-Z]{3},"), "1971-02 2025-07"),
        ("ecb-portal-quarterly.csv", lambda p: pd.read_csv(p).iloc[:, 2:], "1999Q1 2025Q2"),
        (
            "xlsx-misnamed-NFCI-monthly.csv",
            lambda p: pd.read_excel(p, engine="calamine", index_col=0),
            "1980-01 2022-03",
        ),
        (
            "bundesbank-BBEX3.D.USD.EUR.BB.AC.000.csv",
            lambda p: rows(p, r"\d{4}-", ";")[[1]].map(lambda text: text.replace(",", ".")),
            "1999-01-04 2022-04-14",
        ),
        (
            "estat_irt_lt_mcby_m.tsv",
            lambda p: rows(p, "M,", "\t").T.map(lambda text: text.split()[0]),
            "1980-01 2025-10",
        ),
    ],
)
def test_exports(data_dir, name, expected, span):
    found = same_values(data_dir / "exports" / name, expected(data_dir / "exports" / name))
    assert f"{found.index[0]} {found.index[-1]}" == span


def test_october_2025_is_a_hole(data_dir):
    panel = inspect(data_dir / "fred-md/fred-md-2026-03.csv", start="2025-09").panel
    assert list(np.flatnonzero(panel["UNRATE"].isna())) == [1, 2]
    assert list(np.flatnonzero(panel["CPIAUCSL"].isna())) == [1, 2, 3]
