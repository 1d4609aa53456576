"""Panels written in random dialects read back, and damaged files never crash or mislead."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import workbook_files
from numpy.testing import assert_array_equal

from targetfactor import InputError, read

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
DATES = {
    "D": [
        "%Y-%m-%d",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d/%m/%Y",
        "%Y%m%d",
        "%d %b %Y",
        "%Y-%m-%d 00:00:00+01:00",
    ],
    "M": ["%Y-%m-01", "%m/1/%Y", "01.%m.%Y", "%Y%m", "%YM%m", "%Y %b", "%b-%y", "%Y-%m"],
    "Q": ["%YQ%q", "%Y-Q%q", "%Y Q%q", "%Y%q", "%Y-%m-%d"],
    "Y": ["%Y", "%Y-01-01"],
}


def with_metadata(body, titles, gap):
    """Codes under descriptions, with numbers, dates and a word for a period among them."""
    heading = [
        ["", *titles],
        ["Unit", *["Tonnes"] * 3],
        ["Frequency", *["Quarter"] * 3],
        ["Month collected", 3, 3, 3],
        ["First", *["1996-03-01"] * 3],
        ["Series ID", "A1", "A2", "A3"],
    ]
    return heading + body, dict(zip(heading[-1][1:], titles, strict=True))


def as_sdmx(body, titles, gap):
    heading = [
        "AREA",
        "TRANSFORMATION",
        "ITEM",
        "TIME_PERIOD",
        "PRE_BREAK",
        "OBS_VALUE",
        "DECIMALS",
    ]
    rows = [["AV", "_Z", f"I_{j}", row[0], "", row[j], 2] for j in (1, 2, 3) for row in body]
    return [heading, *rows], {f"I_{j}": title for j, title in enumerate(titles, 1)}


def with_a_counter(body, titles, gap):
    rows = [[i, *row, gap] for i, row in enumerate(body, 7)]
    return [["Lfd. Nummer", "date", *titles, "unused"], *rows], {title: title for title in titles}


def repeated_by_group(body, titles, gap):
    dates, *values = map(list, zip(*body, strict=True))
    blank = [""] * (len(dates) - 1)
    rows = [
        ["", "North", *blank, "South", *blank],
        ["Item", *dates, *dates],
        ["oats", *values[0], *values[1]],
        ["rye", *values[2], *values[0]],
    ]
    names = ["North oats", "North rye", "South oats", "South rye"]
    return rows, dict(zip(names, [titles[j] for j in (0, 2, 1, 0)], strict=True))


def by_country_and_subject(body, titles, gap):
    dates, *values = zip(*body, strict=True)
    keys = [("AVL", "OUT"), ("AVL", "PRC"), ("BRL", "OUT")]
    rows = [[*key, *own] for key, own in zip(keys, values, strict=True)]
    empty = [["CAM", subject, *[gap] * len(dates)] for subject in ("OUT", "PRC")]
    names = dict(zip(map(" ".join, keys), titles, strict=True))
    return [["ISO", "Subject", *dates], *rows, *empty], names


def with_each_date_once(body, titles, gap):
    rows = [[row[0] * (j == 0), name, row[j + 1]] for row in body for j, name in enumerate(titles)]
    return [["date", "series", "value"], *rows], {title: title for title in titles}


PUBLISHERS = {
    layout.__name__: layout
    for layout in (
        with_metadata,
        as_sdmx,
        with_a_counter,
        repeated_by_group,
        by_country_and_subject,
        with_each_date_once,
    )
}


def written(seed, layout=None):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    code = pick(*DATES)
    index = pd.period_range("1996-03-01", periods=rng.integers(35, 60), freq=code)
    values = (rng.normal(size=(len(index), 3)) * [1, 100, 5000]).round(2)
    values[1:-1][rng.random((len(index) - 2, 3)) < 0.1] = np.nan
    frame = pd.DataFrame(values, index, ["gdp", "Prix à la consommation", "rate, 10y"])
    separator, comma, gap = (
        pick(*",;\t|"),
        pick(False, True),
        pick("", "NA", ".", "#N/A", "..", ":"),
    )
    form, pad = pick("{:.2f}", "{:,.2f}"), pick("", " ")

    def number(value):
        text = form.format(value).translate(str.maketrans(".,", ",.") if comma else {})
        return gap if np.isnan(value) else text + pad

    rows = [
        [date, *map(number, row)]
        for date, row in zip(index.strftime(pick(*DATES[code])), values, strict=True)
    ]
    rows = [["date", *frame], *rows[:: pick(1, -1)]]
    layout = pick("down", "down", "numbered", "across", "long") if layout is None else layout
    if layout == "across":
        rows = list(zip(*rows, strict=True))
    elif layout == "long":
        rows = [["date", "series", "value"]] + [
            [row[0], name, row[j]] for j, name in enumerate(frame, 1) for row in rows[1:]
        ]
    elif layout == "numbered":
        rows = [[i or "", *row] for i, row in enumerate(rows)]
    elif layout in PUBLISHERS:
        rows, names = PUBLISHERS[layout](rows[1:], list(frame), gap)
        frame = frame.reindex(columns=list(names.values())).set_axis(list(names), axis=1)
    rows = [
        *pick([], [["Main indicators"], ["Source:", "An agency"], []]),
        *rows,
        *pick([], [[], ["Note: revised in 2021."]]),
    ]
    out = io.StringIO()
    csv.writer(
        out,
        delimiter=separator,
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick("\n", "\r\n", "\r"),
    ).writerows(rows)
    return frame, out.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))


@pytest.mark.parametrize(
    ("seed", "layout"),
    [*((seed, None) for seed in range(150)), *enumerate(list(PUBLISHERS) * 20)],
)
def test_random_dialects_read_back(tmp_path, seed, layout):
    frame, content = written(seed, layout)
    (path := tmp_path / "panel").write_bytes(content)
    found = read(path).to_frame()
    assert list(found) == list(frame) and list(found.index) == list(frame.index)
    assert_array_equal(found, frame)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "dta", "ods", "xlsb"])
def test_damage_gives_our_error_or_spares_the_other_cells(tmp_path, monthly, kind):
    frame, path = monthly[:40].round(3).to_timestamp(), tmp_path / f"panel.{kind}"
    rows = [["date", *frame], *([str(day.date()), *row] for day, *row in frame.itertuples())]
    writers = {
        "csv": frame.to_csv,
        "xlsx": frame.to_excel,
        "parquet": frame.to_parquet,
        "dta": lambda path: frame.to_stata(path, version=118, time_stamp=frame.index[0]),
        "ods": lambda path: path.write_bytes(workbook_files.ods(rows)),
        "xlsb": lambda path: path.write_bytes(workbook_files.xlsb(rows)),
    }
    writers[kind](path)
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(300):
        at = int(rng.integers(len(whole)))
        noise = bytes(rng.choice(list(b'\0\n",;-.09ex\xff'), rng.integers(3)).tolist())
        path.write_bytes(whole[:at] + noise + whole[at + int(rng.integers(3)) :])
        try:
            found = read(path).to_frame()
        except InputError:
            refused += 1
            continue
        found.index = found.index.to_timestamp()
        # One edit may reach one row or one name; a Parquet page has no checksum, so one column.
        wrong = found.reindex_like(frame).ne(frame)
        assert min(wrong.any(axis=1).sum() - 1, wrong.any(axis=0).sum() - 1) <= 1, path.read_bytes()
    assert 20 < refused < 300
