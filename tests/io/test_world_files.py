"""Files as statistical offices publish them, in many languages. Names and numbers are invented."""

import datetime
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date, format_skeleton, get_month_names

from targetfactor import DataWarning, InputError, read
from targetfactor.data.panel import reading_of
from targetfactor.io.vintage_names import date_in

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
LAYOUTS = Path(__file__).parent / "layouts"
YEARS = (2021, 2022, 2023)
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


def contents(*arguments, **options):
    """Return each series' values by the label of their period."""
    return {
        name: {
            str(period): value
            for period, value in zip(item.calendar.index(item.ordinals), item.values, strict=True)
            if not np.isnan(value)
        }
        for name, item in reading_of(read(*arguments, **options)).series.items()
    }


def months(language, width="wide"):
    return [get_month_names(width, "stand-alone", language)[n] for n in range(1, 13)]


def quarters(form, numerals="1234"):
    return [form.format(n) for n in numerals]


def counting(per_year):
    """What `long_rows` holds: 0.5, 1.5 and so on, from the start of 2021."""
    periods = pd.period_range("2021-01", periods=3 * per_year, freq="M" if per_year == 12 else "Q")
    return {str(period): i + 0.5 for i, period in enumerate(periods)}


def long_rows(parts, *, once=False, subtotals=()):
    rows = []
    for i, year in enumerate(YEARS):
        own = [[year, part, i * len(parts) + k + 0.5] for k, part in enumerate(parts)]
        own += [[year, label, 99] for label in subtotals]
        rows += [[year if not (once and k) else "", *row[1:]] for k, row in enumerate(own)]
    return rows


@pytest.mark.parametrize(
    ("name", "count", "period", "values"),
    [
        ("quarters-across-labelled-corner.csv", 1, "2023Q4", [569]),
        ("quarters-beside-part-year-totals.csv", 2, "2023Q4", [123, 33]),
        ("grid-russian-months.xlsx", 1, "2023-05", [100.33]),
        ("grid-with-second-block-and-footnote.xlsx", 1, "2023-05", [100.33]),
        ("legend-sheet-first.xlsx", 12, "2022-12", [107.1, 100.8]),
        ("gbk-months.csv", 2, "2023-12", [223, 196]),
        ("chinese-quarter-words.csv", 2, "2023Q4", [117, 97]),
        ("month-range-quarters.csv", 2, "2023Q4", [511, 93]),
        ("year-and-month-numbers-polish.csv", 2, "2023-12", [102.3, 202.3]),
        ("whole-line-quoted.csv", 1, "2023-12", [4.3]),
        ("long-table-mixed-codes.csv", 20, "2022-12", [111, 0.9]),
        ("footnote-after-date.csv", 1, "2023Q4", [320]),
        ("repeated-change-heading.csv", 4, "2023-12", [124, 2, 123, 0.77]),
        ("stray-number-far-right.csv", 2, "2023-12", [123, 73]),
        ("empty-key-leading-space.csv", 4, "2023Q4", [107, 113]),
    ],
)
def test_imitated_downloads(name, count, period, values):
    found = list(contents(LAYOUTS / name).values())
    assert len(found) == count and {max(each) for each in found} == {period}
    assert [each[period] for each in found[: len(values)]] == pytest.approx(values)


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("gbk-months.csv", ["存款", "贷款"]),
        ("empty-key-leading-space.csv", ["Old", "Brand new", "North Old"]),
        ("repeated-change-heading.csv", ["Adjusted index", "Adjusted index % on month"]),
    ],
)
def test_their_names(name, names):
    assert list(contents(LAYOUTS / name))[: len(names)] == names


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("stray-number-far-right.csv", "stands apart from the table"),
        ("quarters-beside-part-year-totals.csv", "skipped '6 Meses', '9 Meses', 'Anual'"),
        ("gbk-months.csv", "read as gb18030.*--encoding"),
    ],
)
def test_their_notes(name, note):
    with pytest.warns(DataWarning, match=note):
        read(LAYOUTS / name)


def test_a_53rd_week_in_a_year_of_52_is_refused():
    with pytest.raises(InputError, match=r"row 107.*2021 has 52 weeks"):
        read(LAYOUTS / "week-53-every-year.csv")


@pytest.mark.parametrize(
    "language",
    "ar cs de_AT el es fi fr he hi hr hu id ja ko lt pl pt ru th tr uk vi zh".split(),  # noqa: SIM905
)
def test_dates_as_each_language_writes_them(file, language):
    days = [datetime.date(year, month, 1) for year in YEARS for month in range(1, 13)]
    for per_year, texts in (
        (12, [format_date(day, "LLLL y", language) for day in days]),
        (12, [format_date(day, "MMM y", language) for day in days]),
        (4, [format_date(day, "QQQQ y", language) for day in days[::3]]),
        (4, [format_skeleton("yQQQ", day, locale=language) for day in days[::3]]),
    ):
        rows = (f"{text};{i + 0.5}" for i, text in enumerate(texts))
        assert contents(file("when;a", *rows)) == {"a": counting(per_year)}, texts[:2]


@pytest.mark.parametrize(
    ("parts", "form"),
    [
        ("Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez".split(), "{part} {short}"),  # noqa: SIM905
        ("Ene Feb Mar Abr May Jun Jul Ago Set Oct Nov Dic".split(), "{part}{short}"),  # noqa: SIM905
        (months("fr", "abbreviated"), "{part}-{short}"),
        ([f"{a} - {b}" for a, b in zip(months("tr"), months("en"), strict=True)], "{year} {part}"),
        (ROMAN, "{part}.{year}"),
        (months("nl"), "{year} {part}*"),
        (quarters("{} кв.", ROMAN[:4]), "{part} {year} г."),
        (quarters("{}. Vj"), "{part} {year}"),
        (quarters("Q{}"), "{year} {part} 1)"),
        (["1-3月期", "4-6月期", "7-9月期", "10-12月期"], "{year}年{part}"),
        (["I-III", "IV-VI", "VII-IX", "X-XII"], "{year} {part}"),
        (["janv.-mars", "avr.-juin", "juil.-sept.", "oct.-déc."], "{part} {year}"),
        (["Jan to Mar", "Apr to Jun", "Jul to Sep", "Oct to Dec"], "{part} {year}"),
    ],
)
def test_dates_as_offices_write_them(file, parts, form):
    rows = [[form.format(year=y, short=y % 100, part=part), x] for y, part, x in long_rows(parts)]
    assert contents(file("when,a", *rows)) == {"a": counting(len(parts))}


def test_a_word_means_the_month_that_it_does_in_its_columns_language(file):
    def read_as(*words):
        return list(contents(file("when,a", *(f"{word} 2020,1" for word in words)))["a"])

    assert read_as("wrzesień", "październik", "listopad")[-1] == "2020-11"
    assert read_as("kolovoz", "rujan", "listopad")[-1] == "2020-10"
    with pytest.raises(InputError, match=r"'listopad 2023' is Nov 2023 .* and Oct 2023"):
        read(file("when,a", *(f"listopad {year},1" for year in YEARS)))


@pytest.mark.parametrize(
    ("heading", "parts"),
    [
        (["Vuosi", "Kuukausi"], range(1, 13)),
        (["Année", "Trimestre"], range(1, 5)),
        (["年", "月"], range(1, 13)),
        (["Year", "Mes"], range(1, 13)),
        (["Yıl", "Dönem"], months("tr")),
        (["Exercice", "Période"], quarters("T{}")),
    ],
)
def test_a_year_beside_its_part_in_a_file_or_a_frame(file, heading, parts):
    rows, expected = long_rows(parts), {"a": counting(len(parts))}
    assert contents(file([*heading, "a"], *rows)) == expected
    if heading[1] not in ("Dönem", "Période"):
        assert contents(pd.DataFrame(rows, columns=[*heading, "a"])) == expected


def test_a_year_beside_its_week(file):
    found = contents(file("Jahr,Woche,a", *long_rows(range(1, 53))))["a"]
    assert (len(found), found["2022-01-03/2022-01-09"]) == (156, 52.5)


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(
    ("parts", "subtotals"),
    [
        (quarters("{} квартал", ROMAN[:4]), ["Год"]),
        (quarters("Q{}"), ["H1", "9M", "FY"]),
        (months("id"), ["Tahunan"]),
    ],
)
def test_subtotals_between_the_parts_are_skipped(file, parts, subtotals, across):
    rows = [["", "Item", "a"], *long_rows(parts, once=True, subtotals=subtotals)]
    found = contents(file(*(zip(*rows, strict=True) if across else rows)))
    assert found == {"a": counting(len(parts))}


@pytest.mark.parametrize(
    ("parts", "first"),
    [(months("en"), "{} {}"), (months("ja"), "{}年{}"), (range(1, 13), "{}/{}")],
)
def test_a_year_that_is_written_once_in_the_column_of_its_months(file, parts, first):
    rows = [[first.format(y, part) if y else part, x] for y, part, x in long_rows(parts, once=True)]
    assert contents(file(",a", *rows)) == {"a": counting(12)}


def test_a_year_on_a_row_of_its_own_above_its_months(file):
    rows = [row for y, m, x in long_rows(months("es"), once=True) for row in ([y, ""], [m, x])]
    assert contents(file("Periodo,a", *(row for row in rows if row[0]))) == {"a": counting(12)}


@pytest.mark.parametrize(
    ("parts", "name"),
    [
        (months("fi"), "data"),
        (months("eu"), "data"),
        (ROMAN, "data"),
        (range(1, 13), "data"),
        (quarters("{}. Quartal"), "data"),
        ([f"IPC {month}" for month in months("es")], "IPC"),
        (quarters("Q{} GDP"), "GDP"),
    ],
)
def test_annual_series_whose_names_run_through_a_year_are_one_series(file, parts, name):
    values = np.arange(3 * len(parts)).reshape(3, -1) + 0.5
    rows = ([year, *own] for year, own in zip(YEARS, values, strict=True))
    assert contents(file(["Year", *parts], *rows)) == {name: counting(len(parts))}


@pytest.mark.parametrize(
    ("heading", "labels"),
    [("Región", ROMAN), ("group", quarters("Q{}")), ("x", quarters("Q{}", "12345"))],
)
def test_numbered_groups_stay_annual(file, heading, labels):
    assert list(contents(file(["year", heading, "a"], *long_rows(labels)))) == labels


SPANISH_QUARTERS = quarters("{} trimestre", ["Primer", "Segundo", "Tercer", "Cuarto"])


@pytest.mark.parametrize("layout", ["beside", "across", "in one cell", "grid"])
@pytest.mark.parametrize(
    "parts",
    [
        SPANISH_QUARTERS,
        quarters("{} Quarter", ["First", "Second", "Third", "Fourth"]),
        quarters("{}. Vj."),
        ["Ene-Mar", "Abr-Jun", "Jul-Sep", "Oct-Dic"],
        ["январь", *(f"январь-{month}" for month in months("ru")[1:])],
        [f"Luna {month}" for month in months("ro")],
    ],
)
def test_other_names_for_the_parts_of_a_year(file, parts, layout):
    rows = long_rows(parts, once=layout == "across")
    values = np.reshape([row[2] for row in rows], (3, -1))
    lines = {
        "beside": [["Year", "When", "data"], *rows],
        "across": zip(["", "", "data"], *rows, strict=True),
        "in one cell": [["When", "data"], *([f"{part} {year}", x] for year, part, x in rows)],
        "grid": [["Year", *parts], *([y, *own] for y, own in zip(YEARS, values, strict=True))],
    }
    assert contents(file(*lines[layout])) == {"data": counting(len(parts))}


@pytest.mark.parametrize("order", [lambda rows: rows[::-1], sorted])
def test_ordinal_words_are_not_numbered_by_an_order_that_is_in_doubt(file, order):
    with pytest.raises(InputError, match="no dated table"):
        read(file("When,a", *([f"{q} {y}", x] for y, q, x in order(long_rows(SPANISH_QUARTERS)))))


@pytest.mark.parametrize("form", ["{} per quarter", "{} quartile", "1. {}"])
def test_four_annual_series_that_are_no_quarters_stay_apart(file, form):
    names = quarters(form, ["Sales", "Costs", "Tax", "Profit"])
    assert list(contents(file(["year", *names], *([y, 1, 5, 3, 9] for y in YEARS)))) == names


def test_annual_series_that_run_on_like_quarters_get_a_note(file):
    rows = ([2010 + i, *range(4 * i, 4 * i + 4)] for i in range(6))
    with pytest.warns(DataWarning, match="run on like the parts of a year"):
        read(file("year,winter,spring,summer,autumn", *rows))


def test_a_grid_with_unknown_months_is_refused(file):
    rows = ([year, *range(12)] for year in YEARS)
    with pytest.raises(InputError, match="only 10 of the twelve months"):
        read(file(["year", "??", "!!", *months("en")[2:]], *rows))


def test_a_grid_of_the_months_that_end_the_quarters(file):
    rows = ([year, *(4 * i + k + 0.5 for k in range(4))] for i, year in enumerate(YEARS))
    assert contents(file("Year,Mar,Jun,Sep,Dec", *rows)) == {"data": counting(4)}


@pytest.mark.parametrize(
    ("heading", "parts"),
    [
        (["Rok / Year", "Měsíc / Month"], range(1, 13)),
        (["ANIO", "MES"], range(1, 13)),
        (["Ano", "Período"], [f"{n:02}. {month}" for n, month in enumerate(months("pt"), 1)]),
        (["Год", "Период"], [month + "1" * (month == "май") for month in months("ru")]),
    ],
)
def test_other_headings_and_labels_of_split_dates(file, heading, parts):
    assert contents(file([*heading, "a"], *long_rows(parts))) == {"a": counting(12)}


def test_less_than_a_year_of_months_beside_their_years(file):
    rows = [[year, month, x] for year, month, x in long_rows(months("de"))[8:14]]
    assert contents(file(",,a", *rows)) == {"a": dict(list(counting(12).items())[8:14])}


def test_named_months_may_come_in_any_order(file):
    rows = np.random.default_rng(0).permutation(long_rows(months("de"))).tolist()
    assert contents(file("time,label,a", *rows)) == {"a": counting(12)}


def test_rolling_quarters_that_name_each_month(file):
    names = months("pt", "abbreviated")
    parts = ["-".join(names[k - back] for back in (2, 1, 0)) for k in range(12)]
    rows = ([f"{part} {year}", x] for year, part, x in long_rows(parts))
    assert contents(file("when,a", *rows)) == {"a": counting(12)}


def test_subtotals_under_a_year_on_a_row_of_its_own(file):
    own = long_rows(months("ru"), once=True, subtotals=["II полугодие", "Год"])
    rows = [row for year, month, x in own for row in ([year, ""], [month, x]) if row[0]]
    assert contents(file(",a", *rows)) == {"a": counting(12)}


@pytest.mark.parametrize("layout", ["beside", "across", "above", "newest first"])
def test_months_under_fiscal_years(file, layout):
    periods = pd.period_range("2020-04", periods=34, freq="M")
    rows = [
        [f"{(p - 3).year}-{(p + 9).year % 100}", p.strftime("%b"), i + 0.5]
        for i, p in enumerate(periods)
    ]
    above = [own for y, m, x in rows for own in [[y, ""]] * (m == "Apr") + [[m, x]]]
    lines = {
        "beside": [["Year", "Month", "a"], *rows],
        "across": zip(["", "", "a"], *rows, strict=True),
        "above": [["Month", "a"], *above],
        "newest first": [["Year", "Month", "a"], *rows[::-1]],
    }
    assert contents(file(*lines[layout])) == {"a": {str(p): i + 0.5 for i, p in enumerate(periods)}}


@pytest.mark.parametrize(
    "form", ["{year}M{n:02} {what}", "{what} {year}M{n:02}", "{month};{what};{year};[%]"]
)
def test_headings_that_hold_a_date_and_a_name(file, form):
    cells = [
        (form.format(year=year, n=n, month=months("pl")[n - 1], what=what), x)
        for what in ("Index", "Change")
        for year, n, x in long_rows(range(1, 13))
    ]
    lines = [[f'"{c}"' for c in line] for line in zip(("Region", "North"), *cells, strict=True)]
    assert list(contents(file(*map(";".join, lines))).values()) == [counting(12)] * 2
    lines[1][5] = "1.5.x"
    with pytest.raises(InputError, match="row 2, column 6"):
        read(file(*map(";".join, lines)))


def test_a_foreign_heading_picks_among_columns_of_dates(file):
    rows = [[f"{y + 1}-{n:02}-15", f"{y}{n:02}", x] for y, n, x in long_rows(range(1, 13))]
    assert contents(file("Stand,Kuukausi,a", *rows)) == {"a": counting(12)}


def test_a_letter_and_a_bracket_flag_a_date(file):
    rows = ([f"{y}.{n:02}" + " p)" * (y == 2023), x] for y, n, x in long_rows(range(1, 13)))
    assert contents(file("when,a", *rows)) == {"a": counting(12)}


def test_a_legend_is_refused_as_one(file):
    rows = ["AAA,2016-12,3", "BBB,2010-01,2", "CCC,2019-05,1", "DDD,2012-07,2"]
    for extra in ([], ["EEE,2010-01,1"]):
        with pytest.raises(InputError, match=r"like a legend.*'AAA', 'BBB'.*column 2"):
            read(file("Code,Start,Decimals", *rows, *extra))


def test_no_dated_table_names_the_cells_that_came_closest(file):
    with pytest.raises(InputError, match=r"no dated table.*column 2: '112年1月', '112年2月'"):
        read(file("name,when,a", *(f"x,112年{month}月,1.5" for month in range(1, 13))))


def test_a_vintage_may_be_named_in_any_language():
    assert date_in("daten_März_2020.csv").label == "2020-03"
    assert date_in("dane-2020-październik.csv").label == "2020-10"
    assert date_in("listopad 2020.csv") is None


@pytest.mark.slow
def test_english_files_do_not_load_the_other_languages(tmp_path):
    names = [f"series {letter}{n}" for letter in "abc" for n in range(5, 12)]
    for name, dates in {"iso": ["2020-01", "2020-02"], "years": [2020, 2021]}.items():
        pd.DataFrame(1.5, pd.Index(dates, name="date"), names).to_csv(tmp_path / f"{name}.csv")
    table = pd.DataFrame(long_rows(months("en")), columns=["year", "month", "a"])
    table.to_csv(tmp_path / "months.csv", index=False)
    script = "import sys, targetfactor as tf; [*map(tf.read, sys.argv[1:])]; print(*sys.modules)"
    command = [sys.executable, "-c", script, *tmp_path.iterdir()]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "pandas" in modules and "babel" not in modules
