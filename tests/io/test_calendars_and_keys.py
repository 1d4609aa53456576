"""Publishers' ways to date a row and to say whose it is. Each value spells its own date."""

import numpy as np
import pandas as pd
import pytest

from targetfactor import DataWarning, InputError, inspect, read

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
MONTHS = pd.period_range("2018-01", "2020-12", freq="M")
QUARTERS = pd.period_range("2018Q1", "2020Q4", freq="Q")
FISCAL = MONTHS[9:33]


def value(period):
    return period.year - 1900 + period.end_time.month / 100


def row(*cells):
    return ",".join(map(str, cells))


def across(first, periods, cell=value):
    return row(first, *map(cell, periods))


def rolling(month):
    return f"{(month - 2).strftime('%b')}-{month.strftime('%b %Y')}"


LAYOUTS = {
    "fourths": ({"a": 12}, ["t,a", *(row(q.strftime("%Y.%q/4"), value(q)) for q in QUARTERS)]),
    "halves": (
        {"a": 6},
        ["t,a", *(row(f"{q.year}-S{q.quarter // 2}", value(q)) for q in QUARTERS[1::2])],
    ),
    "rolling quarters": ({"a": 36}, ["t,a", *(row(rolling(m), value(m)) for m in MONTHS)]),
    "flags": ({"a": 36}, ["t,a", *(row(m.strftime("%Y/%m p/"), value(m)) for m in MONTHS)]),
    "fiscal grid": (
        {"data": 24},
        [
            across("Fiscal year", FISCAL[:12], lambda m: m.strftime("%b")),
            across(2019, FISCAL[:12]),
            across(2020, FISCAL[12:]),
        ],
    ),
    "fiscal rows": (
        {"a": 24},
        [
            "Year,Month,a",
            *(row(m.asfreq("Y-SEP").year, m.strftime("%B"), value(m)) for m in FISCAL),
        ],
    ),
    "months joined to a letter": (
        {"I": 36},
        [
            across("year", MONTHS[:12], lambda m: m.strftime("I%b").upper()),
            *(across(year, MONTHS[MONTHS.year == year]) for year in (2018, 2019, 2020)),
        ],
    ),
    "quarters in words, out of order": (
        {"a": 12, "b": 12},
        [
            "time,part,variable,value",
            *(
                row(q.year, f"{q.quarter}. Quartal", name, value(q))
                for q in sorted(QUARTERS, key=lambda q: (q.year, q.quarter % 2))
                for name in "ab"
            ),
        ],
    ),
    "numbers as codes": (
        {"1 10": 12, "1 20": 12, "3 10": 12, "3 20": 12},
        [
            "MEASURE,ITEM,REGION,TIME_PERIOD,OBS_VALUE",
            *(row(a, b, 50, q, value(q)) for a in (1, 3) for b in (10, 20) for q in QUARTERS),
        ],
    ),
    "a short series under a long one": (
        {"North": 36, "South": 8},
        [
            "place,date,price",
            *(row("North", m, value(m)) for m in MONTHS),
            *(row("South", m, value(m)) for m in MONTHS[:8]),
        ],
    ),
    "periods under a stated frequency": (
        {"m": 36, "q": 12},
        [
            "series,frequency,yr,period,value",
            *(row("m", "monthly", m.year, m.month, value(m)) for m in MONTHS),
            *(row("q", "quarterly", q.year, q.quarter, value(q)) for q in QUARTERS),
        ],
    ),
    "a series with quarters only": (
        {"m": 36, "q": 12},
        [
            "t,m,q",
            *(row(q, 0, value(q)) for q in QUARTERS),
            *(row(m, value(m), "") for m in MONTHS),
        ],
    ),
    "words before each date": (
        {"Food": 36},
        [across("group", MONTHS, lambda m: m.strftime("Prices %YM%m")), across("Food", MONTHS)],
    ),
    "several words before the dates": (
        {"Prices Food": 12, "Prices Fuel": 12, "Weights Food": 12, "Weights Fuel": 12},
        [
            "Table 1",
            "",
            row("group", *(f"{words} {q}" for words in ("Prices", "Weights") for q in QUARTERS)),
            across("Food", [*QUARTERS, *QUARTERS]),
            across("Fuel", [*QUARTERS, *QUARTERS]),
        ],
    ),
    "sections": (
        {"Raw Sales": 12, "Adjusted Sales": 12},
        [
            across("", QUARTERS, str),
            *("Raw", across("Sales", QUARTERS), "Adjusted", across("Sales", QUARTERS)),
        ],
    ),
    "numbered lines": (
        {"Total": 12, "2 Goods": 12, "3 Goods": 12},
        [
            across("Line,", QUARTERS, str),
            *(across(start, QUARTERS) for start in ("1,Total", "2,Goods", "3,Goods")),
        ],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_value_gets_its_date(file, layout):
    counts, lines = LAYOUTS[layout]
    frame = read(file(*lines)).to_frame(raw=True)
    assert frame.count().to_dict() == counts
    for _, column in frame.items():
        assert np.allclose(column.dropna(), list(map(value, column.dropna().index)), rtol=1e-9)


@pytest.mark.parametrize(
    ("layout", "note"),
    [
        ("fiscal grid", "do not start in January"),
        ("fiscal rows", "do not start in January"),
        ("rolling quarters", "by their last month"),
        ("a series with quarters only", "read the quarterly rows of q"),
    ],
)
def test_a_choice_has_its_note(file, layout, note):
    with pytest.warns(DataWarning, match=note):
        read(file(*LAYOUTS[layout][1]))


@pytest.mark.parametrize("form", ["%Y:%m:%d", "%YM%mD%d"])
def test_days(file, form):
    days = pd.period_range("2021-01-25", periods=20, freq="D")
    frame = read(file("t,a", *(row(day.strftime(form), 1.5) for day in days))).to_frame()
    assert frame.index.equals(days)


def test_block_picks_a_frequency_of_a_long_table(file):
    rows = (row(name, t, value(t)) for name in "ab" for t in [*QUARTERS, *MONTHS])
    path = file("series,date,value", *rows)
    assert read(path).to_frame().shape == (36, 2)
    assert read(path, block="quarterly").to_frame().shape == (12, 2)
    with pytest.raises(InputError, match="no block 9"):
        read(path, block=9)


def test_quartiles_are_no_quarters(file):
    rows = (row(year, f"Quartile {n}", n + 0.5) for year in (2018, 2019) for n in (1, 2, 3, 4))
    assert read(file("year,group,value", *rows)).to_frame().shape == (2, 4)


def test_lines_may_be_headed_left_of_the_dates(file):
    heading = [
        "span,last,LR,IP",
        ".DESC,,Jobless (%),Output (2017=100)",
        ".LSOURCE,,An office,A bank",
    ]
    rows = (row(m.strftime("%Y%m"), m.end_time.date(), 1.5, value(m)) for m in MONTHS)
    labels = inspect(file(*heading, *rows)).coverage["label"]
    assert list(labels) == ["Jobless (%)", "Output (2017=100)"]
