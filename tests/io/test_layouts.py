"""Layouts in which a date, a name or a table is spread over several lines."""

import numpy as np
import pandas as pd
import pytest

from targetfactor import DataWarning, InputError, read

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
MONTHS = pd.period_range("2019-01", periods=24, freq="M")
QUARTERS = pd.period_range("2019Q1", periods=8, freq="Q")
ROMAN = ["I", "II", "III", "IV"]


@pytest.fixture
def table(tmp_path):
    def parse(*rows, across=False, separator=",", **options):
        rows = zip(*rows, strict=True) if across else rows
        text = "\n".join(separator.join(map(str, row)) for row in rows)
        (path := tmp_path / "prices.csv").write_text(text, options.get("encoding", "utf-8"))
        return read(path, **options).to_frame()

    return parse


def counts_up(series, index):
    """The series holds 0.5, 1.5, ... on exactly these periods."""
    return series.dropna().to_dict() == dict(zip(index, np.arange(len(index)) + 0.5, strict=True))


@pytest.mark.parametrize(
    ("heading", "index", "part"),
    [
        (["", ""], MONTHS, lambda t: t.strftime("%B")),
        (["Año", "Mes"], MONTHS, lambda t: t.month),
        (["year", "period"], MONTHS, lambda t: f"M{t.month:02}"),
        (["yr", "period"], QUARTERS, lambda t: t.quarter),
        (["", ""], QUARTERS, lambda t: f"{t.quarter}. Quartal"),
        (["Year", "Quarter"], QUARTERS, lambda t: ROMAN[t.quarter - 1]),
    ],
)
@pytest.mark.parametrize("once", [False, True])
def test_the_year_and_its_part_in_two_columns(table, heading, index, part, once):
    years = ["" if once and t.start_time.month > 1 else t.year for t in index]
    rows = [[year, part(t), i + 0.5] for i, (year, t) in enumerate(zip(years, index, strict=True))]
    found = table([*heading, "cpi"], *rows)
    assert list(found) == ["cpi"] and counts_up(found["cpi"], index)


def test_years_above_quarters(table):
    rows = [
        [t.year * (t.quarter == 1) or "", f"Q{t.quarter}", i + 0.5] for i, t in enumerate(QUARTERS)
    ]
    assert counts_up(table(["", "", "gdp"], *rows, across=True)["gdp"], QUARTERS)


def test_a_mistyped_month_is_refused_by_name(table):
    rows = [[t.year, "Mya" if t.month == 5 else t.strftime("%b"), 1] for t in MONTHS]
    with pytest.raises(InputError, match=r"row 6.*2019 Mya"):
        table(["Year", "Month", "cpi"], *rows)


@pytest.mark.parametrize("across", [False, True])
def test_a_grid_of_years_and_months(table, across):
    values = np.arange(24).reshape(2, 12) + 0.5
    heading = ["Year", *MONTHS[:12].strftime("%b"), "Annual"]
    with pytest.warns(DataWarning, match="read as prices, without Annual"):
        found = table(heading, [2019, *values[0], 9], [2020, *values[1], 9], across=across)
    assert counts_up(found["prices"], MONTHS)


def test_quintiles_are_no_quarters(table):
    names = ["Q1", "Q2", "Q3", "Q4", "Q5"]
    assert list(table(["year", *names], [2019, *range(5)], [2020, *range(5)])) == names


@pytest.mark.parametrize("form", ["%Y%m", "%YM%m"])
def test_a_thirteenth_month_is_the_years_total(table, form):
    rows = [[t.strftime(form), i + 0.5] for i, t in enumerate(MONTHS)]
    rows.insert(12, [MONTHS[0].strftime(form.replace("%m", "13")), 99])
    rows.append([MONTHS[-1].strftime(form.replace("%m", "13")), 99])
    assert counts_up(table(["date", "cpi"], *rows)["cpi"], MONTHS)


@pytest.mark.parametrize(
    ("index", "form"),
    [
        (MONTHS, "%m.%Y"),
        (MONTHS, "%Y年%m月"),
        (MONTHS, "%YMM%m"),
        (MONTHS, "%Y-%m*"),
        (QUARTERS, "%Y %qQ"),
        (QUARTERS, "%qº trimestre de %Y"),
        (QUARTERS, "%Y/0%q"),
        (QUARTERS, "%Y0%q"),
    ],
)
def test_more_ways_to_write_a_date(table, index, form):
    def written(t):
        return (
            form.replace("%Y", str(t.year))
            .replace("%m", f"{t.month:02}")
            .replace("%q", str(t.quarter))
        )

    rows = [[written(t), i + 0.5] for i, t in enumerate(index)]
    assert counts_up(table(["date", "a"], *rows)["a"], index)


def test_fiscal_years_are_dated_by_their_end(table):
    found = table(["Year", "gdp"], ["2009-10", 0.5], ["2010-11", 1.5], ["2011-12", 2.5])
    assert counts_up(found["gdp"], pd.period_range("2010", periods=3, freq="Y"))


@pytest.mark.parametrize("form", ["%Y-%m-01", "%Y%m"])
def test_tables_side_by_side_keep_their_own_dates(table, form):
    dates = [*MONTHS.strftime(form), *[""] * 6]
    rows = [[dates[i], i + 0.5, dates[i + 6], i + 0.5 if i < 18 else ""] for i in range(24)]
    found = table(["A", "", "B", ""], ["Date", "Last", "Date", "Last"], *rows)
    assert counts_up(found["A Last"], MONTHS) and counts_up(found["B Last"], MONTHS[6:])
    rows[3][3] = "oops"
    with pytest.raises(InputError, match=r"row 5, column 4 \(b\)"):
        table(["date", "a", "date", "b"], *rows)


def test_a_release_date_starts_no_table(table):
    rows = [[t, 1, t + 2, i + 0.5] for i, t in enumerate(MONTHS)]
    assert counts_up(table(["date", "a", "reported", "b"], *rows)["b"], MONTHS)


def test_repeated_names_take_the_heading_above(table):
    rows = [[t, 1, 2, i + 0.5, 4] for i, t in enumerate(MONTHS)]
    found = table(["", "Out", "", "In", ""], ["Month", "Goods", "Other", "Goods", "Other"], *rows)
    assert list(found) == ["Out Goods", "Out Other", "In Goods", "In Other"]
    assert counts_up(found["In Goods"], MONTHS)


def test_flags_between_the_dates_of_a_wide_table(table):
    rows = [
        row for i, t in enumerate(QUARTERS) for row in (["", t, i + 0.5], ["", "", "p" * (i > 4)])
    ]
    rows[1][0] = "Quarterly"
    found = table(["Frequency", "TIME", "Belgium"], *rows, across=True)
    assert counts_up(found["Belgium"], QUARTERS)


def test_two_tables_under_one_heading(table):
    levels = [["date", "a"], *([t, i + 0.5] for i, t in enumerate(QUARTERS))]
    growth = [["date", "a"], *([t, 9] for t in QUARTERS)]
    assert counts_up(table(*levels, [], *growth)["a"], QUARTERS)
    assert set(table(*levels, [], *growth, block=2)["a"]) == {9}


def test_a_panel_with_numbers_for_countries(table):
    rows = [[code, t, i + 0.5] for code in (111, 134) for i, t in enumerate(QUARTERS)]
    assert counts_up(table(["ifscode", "date", "gdp"], *rows)["134"], QUARTERS)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["983", "1.005"], [983, 1005]),
        (["1.005", "1.005.000"], [1005, 1_005_000]),
        (["0.983", "1.005"], [0.983, 1.005]),
        (["1.5", "1.005 p"], [1.5, 1.005]),
        (["1.005", "1.005,5"], [1005, 1005.5]),
    ],
)
def test_other_numbers_settle_the_dots_of_a_semicolon_file(table, cells, expected):
    found = table(["Jahr", "a"], *zip([2019, 2020], cells, strict=True), separator=";")
    assert list(found["a"]) == expected


@pytest.mark.parametrize("other", ["2.408", "12", "2.408 p", "2,408"])
def test_dots_that_may_group_thousands_are_refused_in_a_semicolon_file(table, other):
    rows = ["Datum", "a", "b"], ["01.11.2024", "4.712", other], ["01.12.2024", "4.803", other]
    with pytest.raises(InputError, match=r"'4\.712' could mark thousands.*--decimal"):
        table(*rows, separator=";")
    assert list(table(*rows, separator=";", decimal=",", day_first=True)["a"]) == [4712, 4803]


def test_sizes_and_a_given_encoding(table):
    found = table(["date", "Объём"], [2019, "949.50K"], [2020, "1.5M"], encoding="cp1251")
    assert list(found["Объём"]) == [949_500, 1_500_000]


def test_a_table_of_contents_is_passed_over(tmp_path):
    frame = pd.DataFrame({"gdp": np.arange(8) + 0.5}, QUARTERS.to_timestamp())
    contents = {"Series Start": frame.index[:3], "Series End": frame.index[-1], "Count": [8, 7, 6]}
    with pd.ExcelWriter(path := tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame(contents).to_excel(book, sheet_name="Index", index=False)
        frame.to_excel(book, sheet_name="Data")
    assert counts_up(read(path).to_frame()["gdp"], QUARTERS)


def test_whole_dates_outrank_a_fiscal_year(table):
    rows = [
        [(t + 1).year, f"Q{(t + 1).quarter}", t.end_time.date(), i + 0.5]
        for i, t in enumerate(QUARTERS)
    ]
    assert counts_up(table(["fy", "quarter", "ending", "sales"], *rows)["sales"], QUARTERS)


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        (["year,period,a", "2000,1,5", "2001,2,6", "2002,3,7"], ["a"]),
        (
            ["year,gdp,Q1,Q2,Q3,Q4", "2000,1,2,3,4,5", "2001,1,2,3,4,5"],
            ["gdp", "Q1", "Q2", "Q3", "Q4"],
        ),
        (["year,class,value", *(f"{y},{c},1" for y in (2000, 2001) for c in ROMAN)], ROMAN),
        (
            [
                "area_code,country,year,value",
                *(f"{n},{c},{y},1" for n, c in ((1, "US"), (2, "UK")) for y in (2000, 2001)),
            ],
            ["US", "UK"],
        ),
        (
            [
                "name,end,base,2000,2001",
                "A,March,2010,1,2",
                "B,June,2015,1,2",
                "C,May,2015,1,2",
                "D,July,2010,1,2",
            ],
            [*"ABCD"],
        ),
    ],
)
def test_lookalikes_stay_annual(table, lines, names):
    found = table(*(line.split(",") for line in lines))
    assert found.index[0] == pd.Period("2000", "Y") and list(found) == names
