"""Layouts of statistics offices and central banks. All names and numbers are invented."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from targetfactor import DataWarning, InputError, forecast, inspect, read

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
LAYOUTS = Path(__file__).parent / "layouts"
PEARS = {"Z101A": 67.0, "Z102B": 21898, "Z103C": 9.5}
DEFLATED = {"Quote": 69.5, "Payout": 3.375, "Whole Gain Quote": 88.5, "Profit": 9.0}
CASES = {
    "sdmx-transformation-column.csv": ("2022-02", {"IX": 106.5, "PA": 3.7}),
    "metadata-rows-with-numbers.xlsx": ("2021Q4", PEARS),
    "values-taken-as-dates.xlsx": ("2021Q4", PEARS | {"Z102B": 21656}),
    "dash-means-zero.csv": ("2004-03", {"Fare level": 80.5, "Rise on month before": 0}),
    "stacked-heading-words.xlsx": (
        "2001-10",
        {"S": 7.75, "SCL": 94.6, "Deflated Smooth Scaled Profit": 8.75}
        | {f"Deflated {name}": value for name, value in DEFLATED.items()},
    ),
    "row-number-column.csv": ("2022-03-16", {"Prezzo": 13.0}),
    "empty-attribute-column.xlsx": ("2021Q2", {"Q.AV.X": 4.2}),
    "annual-beside-quarterly.xlsx": (
        "2020Q4",
        {"Takings, cash": 31.6, "Takings, fixed prices": 55.3},
    ),
    "country-by-subject-years-across.xls": (
        "2010",
        {"AVL OUT_G": 1.625, "AVL PRC_G": 3.625}
        | {"BRL OUT_G": 2.625, "BRL PRC_G": 4.625, "BRL IDLE": 6.625},
    ),
    "dates-repeat-per-group.csv": (
        "2021-08",
        {"Day Dockers": 1225, "Day Pilots": 334.7, "Night Dockers": 665, "Night Pilots": 144.7},
    ),
    "missing-mark-NC.csv": ("2021-03", {"Short loan rate": 1.25, "Long loan rate": None}),
    "stata-quarterly.dta": ("2020Q4", {"pears": 21.5, "plums": 6.25}),
    "one-name-two-unicode-forms.csv": (
        "2020-02-22/2020-02-28",
        {"Relama\u00e9": 2090.83, "Imports": 3065.43},
    ),
}
MONTHS = pd.period_range("2020-01", periods=8, freq="M")


def in_period(frame, period):
    row = frame.set_axis(frame.index.astype(str)).loc[period]
    return {name: None if np.isnan(value) else value for name, value in row.items()}


def described(path, **options):
    coverage = inspect(read(path, **options)).coverage.set_index("series")
    return coverage.reindex(columns=["label", "units"], fill_value="").T.to_dict("list")


@pytest.mark.parametrize("name", CASES)
def test_each_layout(name):
    period, expected = CASES[name]
    assert in_period(read(LAYOUTS / name).to_frame(raw=True), period) == expected


def test_the_years_beside_the_quarters_are_named_and_can_be_had():
    path = LAYOUTS / "annual-beside-quarterly.xlsx"
    with pytest.warns(DataWarning, match="annual, from column 1: 'Takings, cash', 'Takings, fixed"):
        read(path)
    for option in ({"block": "annual"}, {"date_column": "A"}):
        assert list(in_period(read(path, **option).to_frame(), "2020").values()) == [27.5, 45.5]


def test_a_dash_has_a_note_and_an_option():
    path = LAYOUTS / "dash-means-zero.csv"
    with pytest.warns(DataWarning, match=r"dash as zero \(4 cells\). --dash missing"):
        read(path)
    for option in ({"dash": "missing"}, {"missing": ["-"]}):
        assert in_period(read(path, **option).to_frame(), "2004-03")["Rise on month before"] is None


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["3", "-", "5", "..", "1"], {}, 0),
        (["+0.3", "-", "-0.2", "+0.1", "+0.4"], {}, 0),
        (["3", "-", "5", "2", "1"], {}, None),  # nothing says that it is zero
        (["3", "-", "5", "2", "1"], {"dash": "zero"}, 0),
        (["101", "-", "103", "..", "104"], {}, None),  # an index does not drop to zero
        (["-", "-", "0.2", "-0.1", ".."], {}, None),  # it had not begun
    ],
)
def test_what_a_dash_means(file, cells, options, expected):
    path = file("date,a,b", *((t, cell, 1) for t, cell in zip(MONTHS, cells, strict=False)))
    assert in_period(read(path, **options).to_frame(), "2020-02")["a"] == expected


def test_a_publishers_own_mark_recurs_and_a_slip_does_not(file):
    with pytest.warns(DataWarning, match="took 'W' to mark a missing value"):
        found = read(file("date,a", *zip(MONTHS, [1, "W", 3, "W", 5], strict=False))).to_frame()
    assert list(found["a"].dropna()) == [1, 3, 5]
    with pytest.raises(InputError, match=r"'W' is not a number.*--missing"):
        read(file("date,a", *zip(MONTHS, [1, "W", 3], strict=False)))


@pytest.mark.parametrize(
    "form",
    [
        "{y} {r}",
        "{r}/{y}",
        "{r} trimestre {y}",
        "{y} Qtr {q}",
        "Quarter {q} {y}",
        "{y}Q{q}p",
        "{m} {y}",
    ],
)
def test_quarter_words_mean_the_same_in_one_cell_as_in_two(file, form):
    quarters = pd.period_range("2019Q1", periods=8, freq="Q")
    roman, months = ["I", "II", "III", "IV"], ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"]
    words = [
        {"q": t.quarter, "r": roman[t.quarter - 1], "m": months[t.quarter - 1]} for t in quarters
    ]
    whole = [(form.format(y=t.year, **own), 1.5) for t, own in zip(quarters, words, strict=True)]
    assert list(read(file(",a", *whole)).to_frame().index) == list(quarters)
    part = form.replace("{y}", "").strip(" /p")
    split = [(t.year, part.format(**own), 1.5) for t, own in zip(quarters, words, strict=True)]
    assert list(read(file(",,a", *split)).to_frame().index) == list(quarters)


def test_one_sdmx_series_has_no_series_of_attributes(file):
    rows = [("AV", t, i + 0.5, 2015 + i // 4, 2, "Tea prices") for i, t in enumerate(MONTHS)]
    path = file("REF_AREA,TIME_PERIOD,OBS_VALUE,BASE_PER,DECIMALS,TITLE", *rows)
    assert described(path) == {"OBS_VALUE": ["Tea prices", ""]}


def test_a_line_with_no_numbers_is_named_and_is_no_series(file):
    with pytest.warns(DataWarning, match="skipped 'a', 'b', with no numbers"):
        found = read(file("date,a,a,b", *((t, "", 1.5, "NA") for t in MONTHS)))
    assert found.names == ["a"]


def test_a_slip_in_a_long_tables_name_is_mended_aloud(file):
    rows = [("OATS." if i == 3 else "oats", t, 1.5) for i, t in enumerate(MONTHS)]
    with pytest.warns(DataWarning, match=r"read 'OATS\.' as 'oats'"):
        assert read(file("series,date,value", *rows)).to_frame().count().to_dict() == {"oats": 8}
    assert read(file("series,date,value", *rows, ("OATS.", MONTHS[0], 2))).names == [
        "oats",
        "OATS.",
    ]


def test_a_trend_right_of_the_dates_is_a_series(file):
    rows = [(i + 1, t, i + 1, t.strftime("%Y%m")) for i, t in enumerate(MONTHS)]
    assert read(file("Lp.,date,trend,when", *rows)).names == ["trend"]


@pytest.mark.parametrize(
    "heading",
    [
        [",Output of all mills,Price of fine flour", ",MILL,FLOUR", ",Tonnes,Per cent"],
        [",MILL,FLOUR", "Date,Output of all mills,Price of fine flour", ",Tonnes,Per cent"],
        [
            "Title,Output of all mills,Price of fine flour",
            "Units,Tonnes,Per cent",
            "Source,Millers,Bakers",
            "Series key:,MILL,FLOUR",
        ],
    ],
)
def test_the_short_line_names_and_the_long_one_labels(file, heading):
    assert described(file(*heading, *((t, 1.5, 2.5) for t in MONTHS))) == {
        "MILL": ["Output of all mills", "Tonnes"],
        "FLOUR": ["Price of fine flour", "Per cent"],
    }


def test_a_label_given_as_the_target_leads_to_the_name(file):
    path = file("Title,Output of all mills", "CDID,MILL", *((t, 1.5) for t in MONTHS))
    with pytest.raises(InputError, match="is the label of 'MILL'"):
        forecast(path, "Output of all mills")


def test_units_are_no_short_names(file):
    path = file(",Mill output,Flour price", ",EUR,USD", *((t, 1.5, 2.5) for t in MONTHS))
    assert described(path) == {"Mill output": ["", "EUR"], "Flour price": ["", "USD"]}


def test_labels_from_a_list_above_and_from_a_long_table(file):
    rows = [(t, 1.5) for t in MONTHS]
    listed = file("id,label", "V1,Mill output", "", "date,V1", *rows)
    assert described(listed) == {"V1": ["Mill output", ""]}
    kinds = [("V1", "Mill output", "Tonnes"), ("V2", "Flour price", "Crowns")]
    long = file("id,Item,UOM,date,value", *((*kind, *row) for kind in kinds for row in rows))
    assert described(long) == {key: list(rest) for key, *rest in kinds}


@pytest.mark.parametrize("line", ["transfo,1,2", "Transformation,0,2", "Transformation,None,Log"])
def test_other_transformation_codes_are_never_taken_for_fred_mds(file, line):
    with pytest.warns(DataWarning, match="are not FRED-MD's codes") as notes:
        found = read(file(line, "date,a,b", *((t, 1.5, 2.5) for t in MONTHS))).to_frame()
    assert set(found["b"]) == {2.5}
    assert not any("label them" in str(note.message) for note in notes)


def test_a_close_call_has_a_note_and_an_option(file):
    path = file("period,published,a", *((t, (t + 1).strftime("%Y-%m-15"), 1.5) for t in MONTHS))
    with pytest.warns(DataWarning, match=r"also be in column 2 .*--date-column 2"):
        assert read(path).to_frame().index[0] == MONTHS[0]
    for column in (2, "2", "b", "Published"):
        assert read(path, date_column=column).to_frame().index[0] == MONTHS[1]


def test_two_spellings_of_one_period_are_no_close_call(file):
    path = file("day,month,a", *((t.end_time.date(), t, 1.5) for t in MONTHS))
    assert not any("--date-column" in note for note in inspect(path).warnings)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (["Quarter,b", *(f"{21000 + i**3},1.5" for i in range(9))], "not spaced as dates"),
        (["firm,sales", *(f"{1001 + i},1.5" for i in range(9))], "start in the year 1001"),
        (
            [",a", "2020-01,1", "2020-02,2", "", *(f"Reiwa 2 {'i' * n},1.5" for n in range(20))],
            "most of the numbers have no date",
        ),
    ],
)
def test_a_poor_reading_is_refused_unless_it_is_asked_for(file, rows, reason):
    with pytest.raises(InputError, match=f"{reason}.*--date-column"):
        read(file(*rows))
    assert len(read(file(*rows), date_column=1).names) == 1


def test_the_header_row_is_a_way_out(file):
    path = file(
        ",North,,South,", ",oats,rye,oats,rye", "date,1,2,3,4", *((t, 5, 6, 7, 8) for t in MONTHS)
    )
    assert read(path).names == ["1", "2", "3", "4"]
    crops = ["North oats", "North rye", "South oats", "South rye"]
    assert read(path, header_row=[1, 2]).names == read(path, header_row=2).names == crops


def test_the_header_row_may_hold_the_dates_far_down(file):
    path = file(*["A remark"] * 40, ["item", *MONTHS], ["oats", *range(8)])
    with pytest.raises(InputError, match="no dated table"):
        read(path)
    assert list(read(path, header_row=41).to_frame()["oats"]) == list(range(8))


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"header_row": 0}, "header_row must be"),
        ({"header_row": 99}, "has 10 rows"),
        ({"header_row": 1}, "row 1 holds no names"),
        ({"date_column": "when"}, "no column 'when'"),
        ({"date_column": "a"}, "column 2 holds no dates"),
        ({"date_column": {"other.csv": 1}}, "not among the data's files"),
        ({"dash": "nil"}, "Unknown meaning of a dash"),
    ],
)
def test_a_wrong_option_is_named(file, option, message):
    with pytest.raises(InputError, match=message):
        read(file("", "date,a", *((t, 1.5) for t in MONTHS)), **option)


def test_no_advice_loses_data(file):
    with pytest.raises(InputError, match="Many dates repeat") as error:
        read(file("date,firm,sales", *((t, firm, 1.5) for firm in (7, 9) for t in MONTHS)))
    assert "Keep one" not in str(error.value)
    followed = file("date,series,sales", *((t, firm, 1.5) for firm in (7, 9) for t in MONTHS))
    assert read(followed).names == ["7", "9"]
    with pytest.raises(InputError, match=r"'1\.2\.3' is not a number") as error:
        read(file("date,a", *zip(MONTHS, [1, "1.2.3", 3], strict=False)))
    assert "--missing" not in str(error.value)


def test_inspect_says_where_each_table_was_found():
    names = ["metadata-rows-with-numbers.xlsx", "dates-repeat-per-group.csv"]
    text = str(inspect([LAYOUTS / name for name in names]))
    assert "(sheet Table1): names in row 10, dates in column 1, values from row 11 to 22" in text
    assert "names in column 1, dates in row 6, values from column 3 to 18 (4 series)" in text


def test_series_too_large_to_join_are_refused_before_they_are_made(file, monkeypatch):
    monkeypatch.setattr("targetfactor.data.series.Series.from_days", None)
    days = ["1700-01-01", "1700-01-02", "1700-01-03", "2020-01-01"]
    with pytest.raises(InputError, match=r"1,000 series over .* periods pass the limit"):
        read(file("id,date,value", *((f"s{n}", day, 1) for n in range(1000) for day in days)))
